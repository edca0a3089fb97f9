//! The journal's answers, laid out for people. Every value passes through `text`.

use serde_json::Value;

use super::list;
use crate::output::{paint, tame};

const IN_DOUBT: &str = "In doubt: a handler committed and then failed. See whether the player has \
                        the goods, put that right, and call the ledger's `settle`.";

fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => tame(text),
        other => tame(&other.to_string()),
    }
}

fn joined(parts: impl IntoIterator<Item = String>, between: &str) -> String {
    Vec::from_iter(parts.into_iter().filter(|part| !part.is_empty())).join(between)
}

fn when(is_so: bool, text: &str) -> String {
    if is_so { text.into() } else { String::new() }
}

/// Unix seconds in UTC, by Howard Hinnant's `civil_from_days`.
fn time(seconds: &Value) -> String {
    let Some(seconds) = seconds.as_u64() else { return String::new() };
    let days = seconds / 86_400 + 719_468;
    let (era, day) = (days / 146_097, days % 146_097);
    let year = (day - day / 1460 + day / 36_524 - day / 146_096) / 365;
    let day = day - (365 * year + year / 4 - year / 100);
    let month = (5 * day + 2) / 153;
    let (day, month) = (day - (153 * month + 2) / 5 + 1, (month + 2) % 12 + 1);
    let year = era * 400 + year + u64::from(month <= 2);
    let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
}

/// One long cell, such as a purchase token, does not widen its whole column.
fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows = Vec::from_iter(rows);
    let widths: [usize; N] = std::array::from_fn(|at| {
        let widths = rows.iter().map(|row| row[at].chars().count());
        widths.filter(|width| *width <= 40).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned()
    };
    Vec::from_iter(rows.iter().map(line)).join("\n")
}

fn headed<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    table([head.map(String::from)].into_iter().chain(rows))
}

fn id(it: &Value) -> String {
    text(&it["transaction_id"]) + &when(it["is_test"] == true, " (sandbox)")
}

fn state(payment: &Value) -> String {
    text(&payment["state"]).replace('_', " ") + &when(payment["is_in_doubt"] == true, ", in doubt")
}

fn price(payment: &Value) -> String {
    joined([text(&payment["amount"]), text(&payment["currency"])], " ")
}

fn goods(payment: &Value) -> String {
    let good = |good: &Value| {
        let is_gift = !good["user_id"].is_null() && good["user_id"] != payment["user_id"];
        let gift = when(is_gift, &format!(" for {}", text(&good["user_id"])));
        format!("{} x {}{gift}", text(&good["quantity"]), text(&good["sku"]))
    };
    joined(list(&payment["goods"]).iter().map(good), ", ")
}

fn outcome(it: &Value) -> String {
    joined([text(&it["outcome"]).replace('_', " "), text(&it["code"])], ": ")
}

pub fn story(payment: &Value) -> String {
    let is_in_doubt = payment["is_in_doubt"] == true;
    let state = paint(payment["state"] == "granted" && !is_in_doubt, &state(payment));
    let title = format!("{state} {} {}", text(&payment["provider"]), id(payment));
    let facts = [
        ("player", text(&payment["user_id"])),
        ("reference", text(&payment["merchant_reference"])),
        ("amount", price(payment)),
        ("goods", goods(payment)),
    ];
    let facts = facts.into_iter().filter(|(_, value)| !value.is_empty());
    let facts = table(facts.map(|(name, value)| [format!("  {name}"), value]));
    let entry = |it: &Value| {
        let repeats = format!("{} times, last at {}", text(&it["times"]), time(&it["last_at"]));
        let notes = [
            when(it["is_replay"] == true, "replay"),
            when(it["times"] != 1, &repeats),
            text(&it["message"]),
        ];
        [time(&it["at"]), text(&it["type"]), text(&it["action"]), outcome(it), joined(notes, "; ")]
    };
    let history = match list(&payment["history"]) {
        [] => {
            "The journal has no entry for it. It is off unless the listener sets `journal`.".into()
        }
        all => headed(["time (UTC)", "type", "action", "outcome", ""], all.iter().map(entry)),
    };
    joined([joined([title, facts], "\n"), history, when(is_in_doubt, IN_DOUBT)], "\n\n")
}

pub fn payments(payments: &[Value]) -> String {
    let head = ["time (UTC)", "provider", "id", "state", "amount", "player", "reference", "goods"];
    let row = |it: &Value| {
        let [provider, player, reference] =
            ["provider", "user_id", "merchant_reference"].map(|name| text(&it[name]));
        let at = time(&it["history"][0]["at"]);
        [at, provider, id(it), state(it), price(it), player, reference, goods(it)]
    };
    headed(head, payments.iter().map(row))
}

pub fn failing(failing: &[Value]) -> String {
    let head = ["since (UTC)", "last", "times", "provider", "id", "type", "outcome", "player"];
    let row = |it: &Value| {
        let [times, provider, kind, player] =
            ["times", "provider", "type", "user_id"].map(|name| text(&it[name]));
        [time(&it["at"]), time(&it["last_at"]), times, provider, id(it), kind, outcome(it), player]
    };
    let doubts = failing.iter().filter(|it| it["outcome"] == "in_doubt").count();
    let failed = failing.len() - doubts;
    let total = paint(false, &format!("{failed} failing, {doubts} in doubt"));
    let advice = when(failed > 0, "Failed: mend the cause, and call the listener's `replay`.");
    let ending = joined([total, advice, when(doubts > 0, IN_DOUBT)], "\n");
    format!("{}\n\n{ending}", headed(head, failing.iter().map(row)))
}
