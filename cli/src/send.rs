use clap::Args;
use serde_json::{Value, json};
use tillhook::bridge::{self, NextStep};
use tillhook::{Event, Good, Kind};

use crate::Misuse;
use crate::account::AccountArguments;
use crate::http::{Destination, Response};
use crate::output::{Report, Text, paint, shorten, tame};
use crate::values::Content;

/// Send a realistic signed callback, and show what the provider would do next
#[derive(Args)]
#[command(after_help = "Examples:
  tillhook send xsolla http://127.0.0.1:8000/xsolla --transaction-id 42 --item sword
  tillhook send xsolla http://127.0.0.1:8000/xsolla --transaction-id 42 --item sword --kind refunded
  tillhook send carry1st http://127.0.0.1:8000/carry1st --body callback.json
  tillhook send apple http://127.0.0.1:8000/apple/receipt --receipt -H 'Authorization: Bearer ...'")]
pub struct Send {
    #[command(flatten)]
    account: AccountArguments,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    content: Content,
}

impl Send {
    pub fn run(self) -> Result<Report, Misuse> {
        let account = self.account.load()?;
        let (provider, signer, client) =
            (account.provider, account.signer()?, self.destination.client()?);
        let sent = self.content.sign(&signer)?;
        let response = client.send(&sent);
        let next = match &response {
            Ok(it) if self.content.receipt => clients_next_step(it),
            Ok(it) => bridge::next_step(&signer, it.status, &it.body),
            Err(_) => NextStep::Retry,
        };
        let (verifier, is_receipt) = (bridge::verifier_of(&signer), self.content.receipt);
        let event = if is_receipt {
            verifier.verify_receipt(&sent.body, self.content.user_id(), None).ok()
        } else {
            verifier.verify(&sent).ok()
        };
        let kind = event.as_ref().map(|event| event.kind());
        let is_question = kind == Some(Kind::Question);
        let (word, title, meaning) = match next {
            NextStep::Done if is_receipt => ("done", "done", "may finish the purchase"),
            NextStep::Refusal if is_receipt => {
                ("refusal", "refusal", "must not finish the purchase")
            }
            NextStep::Done => ("done", "done", "would take it for delivered"),
            _ if is_question => ("refusal", "final refusal", "would take this for a no"),
            NextStep::Retry => ("retry", "retry", "would send it again later"),
            NextStep::Refusal => ("refusal", "final refusal", "would not send it again"),
        };
        let sender = if is_receipt { "the client" } else { provider.as_str() };
        let good = next == NextStep::Done;
        let transaction = event.as_ref().and_then(|event| event.transaction_id());
        let mut text = format!(
            "sent   {} {}\n       {}{}{}\nreply  {}\nnext   {}: {sender} {meaning}",
            sent.method,
            client.url.full(&sent),
            shorten(&String::from_utf8_lossy(&sent.body), 90),
            transaction.map(|id| format!("\n       transaction {}", tame(id))).unwrap_or_default(),
            event.as_ref().map(goods).unwrap_or_default(),
            response.as_ref().map_or_else(|why| tame(why), |response| response.brief(2000)),
            paint(good, title),
        );
        let reverses = kind.is_some_and(|it| matches!(it, Kind::Refunded | Kind::ChargedBack));
        if response.as_ref().is_ok_and(|it| it.status >= 500) {
            text += "\nnote   the listener's log has the cause";
        } else if reverses && self.content.has_new_id() {
            text += "\nnote   the id is new: to reverse a purchase, pass its --transaction-id";
        }
        if let Some(note) = event.as_ref().and_then(note_on_goods) {
            text += &format!("\nnote   {note}");
        }
        let json = json!({
            "next": word,
            "transaction_id": transaction,
            "status": response.as_ref().ok().map(|it| it.status),
            "body": response.as_ref().ok().map(|it| it.text()),
            "error": response.as_ref().err(),
        });
        Ok(Report { good, text: Text::Styled(text), json })
    }
}

/// A line for each, since the body is cut short before them.
fn goods(event: &Event) -> String {
    let line = |Good { user_id, sku, quantity, .. }: Good| {
        let player = user_id.map(|id| format!(" for {id}")).unwrap_or_default();
        format!("\n       {}", tame(&format!("{quantity} x {sku}{player}")))
    };
    event.goods().into_iter().map(line).collect()
}

/// A handler that only loops over the goods would acknowledge such a purchase and give nothing.
pub fn note_on_goods(event: &Event) -> Option<&'static str> {
    (event.kind() == Kind::Paid && event.goods().is_empty())
        .then_some("the purchase lists no goods, so the listener must grant from its own order")
}

/// What the game's client makes of the reply to its receipt.
fn clients_next_step(response: &Response) -> NextStep {
    let reply: Value = serde_json::from_slice(&response.body).unwrap_or_default();
    match response.status {
        200 if reply["finish"] == true => NextStep::Done,
        400 | 403 => NextStep::Refusal,
        _ => NextStep::Retry,
    }
}
