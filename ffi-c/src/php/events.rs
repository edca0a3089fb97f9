//! Events, their replies and their errors.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use tillhook::bridge;

use super::fields::{Fields, fields};
use crate::boundary::{bytes, create, optional_word, required, text, word};
use crate::error::{Error, guard};
use crate::event::Event;
use crate::reply::Reply;
use crate::status::{Failure, Status, misuse};
use crate::verifier::Verifier;

/// Takes one text off the front: its length in eight bytes, the lowest first, and then its bytes.
fn unpack<'a>(packed: &mut &'a [u8]) -> Result<&'a [u8], Failure> {
    let mut take = || {
        let (len, rest) = packed.split_first_chunk()?;
        *packed = rest;
        packed.split_off(..usize::try_from(u64::from_le_bytes(*len)).ok()?)
    };
    take().ok_or_else(|| misuse("the request is cut short".to_owned()))
}

/// tillhook_verify with no request to build. `rest` is for `unpack`: the query, the address, the time
/// or nothing, and each header's name and value. Gives the fields of `bridge::summarise`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_verify_packed(
    verifier: Option<&Verifier>,
    body: *const c_char,
    body_len: usize,
    rest: *const c_char,
    rest_len: usize,
    out: Option<&mut MaybeUninit<Box<Event>>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    fields(error, || {
        // SAFETY: the caller vouches for the pointers and their lengths.
        let (body, mut packed) =
            unsafe { (bytes(body, body_len, "body")?, bytes(rest, rest_len, "rest")?) };
        let (query, address) =
            (unpack(&mut packed)?, String::from_utf8_lossy(unpack(&mut packed)?));
        let now = unpack(&mut packed)?.try_into().ok().map(i64::from_le_bytes);
        let mut headers = Vec::new();
        while !packed.is_empty() {
            headers.push((unpack(&mut packed)?, unpack(&mut packed)?));
        }
        let request = tillhook::Request::new(body).headers(&headers).query(query);
        let request = bridge::with_context(request, Some(&address), now);
        let event = required(verifier, "verifier")?.core.verify(request)?;
        let summary = Fields::of_event(&event);
        create(out, || Ok(Event::new(event))).map(|()| summary)
    })
}

/// Fails unless the provider has a key set for a `keys` function to fill.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_check_keys_function(
    verifier: Option<&Verifier>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || Ok(bridge::check_keys_function(&required(verifier, "verifier")?.core)?))
}

/// Gives the fields of `bridge::summarise`.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_packed(event: Option<&Event>) -> *const c_char {
    fields(None, || Ok(Fields::of_event(&required(event, "event")?.core)))
}

/// `bridge::reopen`, which checks no signature. Gives the fields of `bridge::summarise`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_reopen_packed(
    verifier: Option<&Verifier>,
    ticket: *const c_char,
    out: Option<&mut MaybeUninit<Box<Event>>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    fields(error, || {
        // SAFETY: the caller vouches for the string.
        let ticket = unsafe { word(ticket, "ticket") }?;
        let event = bridge::reopen(&required(verifier, "verifier")?.core, ticket)?;
        let summary = Fields::of_event(&event);
        create(out, || Ok(Event::new(event))).map(|()| summary)
    })
}

/// Gives `bridge::delivery`.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_delivery_packed(event: Option<&Event>) -> *const c_char {
    fields(None, || {
        let delivery = bridge::delivery(&required(event, "event")?.core);
        Ok(Fields::lend(|to| to.push(Some(&delivery))))
    })
}

/// Gives `bridge::refused_delivery` and `bridge::refusal`, each empty if there is none.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_error_refusal_packed(error: Option<&Error>) -> *const c_char {
    fields(None, || {
        let cause = &required(error, "error")?.cause;
        let parts = [bridge::refused_delivery(cause), bridge::refusal(cause)];
        Ok(Fields::lend(|to| parts.iter().for_each(|it| to.push(it.as_deref().or(Some(""))))))
    })
}

/// tillhook_event_accept and tillhook_reply_take in one, as nearly every request ends so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_event_accept_packed(
    event: Option<&Event>,
    action: *const c_char,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    fields(error, || {
        // SAFETY: the caller vouches for the string.
        let action = unsafe { optional_word(action, "action") }?;
        Ok(Fields::of_reply(&bridge::accept(&required(event, "event")?.core, action)?))
    })
}

/// Gives the fields of `bridge::summarise_goods`: an empty string for no goods.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_goods_packed(event: Option<&Event>) -> *const c_char {
    fields(None, || {
        let goods = required(event, "event")?.core.goods();
        Ok(Fields::lend(|to| bridge::summarise_goods(&goods, |it| to.push(it))))
    })
}

/// Gives the fields of `bridge::summarise_purchase`: an empty string while there is no purchase.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_purchase_packed(event: Option<&Event>) -> *const c_char {
    fields(None, || {
        let purchase = required(event, "event")?.core.purchase();
        Ok(Fields::lend(|to| {
            if let Some(purchase) = purchase {
                bridge::summarise_purchase(purchase, |it| to.push(it));
            }
        }))
    })
}

/// Frees the reply, and gives its fields.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_reply_take(reply: Option<Box<Reply>>) -> *const c_char {
    fields(None, || Ok(Fields::of_reply(&required(reply, "reply")?.core)))
}

/// A message with tillhook's own names in camel case.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_respell(
    message: *const c_char,
    message_len: usize,
) -> *const c_char {
    // SAFETY: the caller vouches for the pointer and its length.
    let message = unsafe { text(message, message_len, "message") }.unwrap_or("");
    Fields::lend(|to| to.push(Some(&bridge::respell(message, bridge::Case::Camel))))
}
