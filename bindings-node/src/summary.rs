//! `bridge::summarise` and its kin as one string each, for `summary.ts`.
//!
//! Each field is one character and then its text. The character's code is 0 for null, else one more
//! than the text's length in UTF-16 units; from `LONG` on, the rest follows as digits and a colon.

use napi_derive::napi;
use tillhook::bridge;

use crate::event::Event;

/// The largest integer that a JavaScript number holds exactly.
pub const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;
const LONG: usize = 120;

fn push(summary: &mut String, text: Option<&str>) {
    let units = |text: &str| if text.is_ascii() { text.len() } else { text.encode_utf16().count() };
    let code = text.map_or(0, |text| units(text) + 1);
    summary.push(char::from(code.min(LONG) as u8));
    if code >= LONG {
        summary.push_str(&format!("{}:", code - LONG));
    }
    summary.push_str(text.unwrap_or(""));
}

#[napi(catch_unwind)]
pub fn summary(event: &Event) -> String {
    let mut summary = String::with_capacity(320);
    bridge::summarise(event, MAX_SAFE_INTEGER, |text| push(&mut summary, text));
    summary
}

#[napi(catch_unwind)]
pub fn goods(event: &Event) -> String {
    let mut summary = String::new();
    bridge::summarise_goods(&event.goods(), |text| push(&mut summary, text));
    summary
}

#[napi(catch_unwind)]
pub fn purchase(event: &Event) -> Option<String> {
    let mut summary = String::new();
    bridge::summarise_purchase(event.purchase()?, |text| push(&mut summary, text));
    Some(summary)
}
