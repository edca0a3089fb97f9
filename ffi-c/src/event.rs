use std::collections::BTreeMap;
use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex, PoisonError};

use tillhook::bridge;

use crate::boundary::{put, required, word};
use crate::error::{Error, guard};
use crate::lent::{Bytes, Owned};
use crate::status::{Failure, Status, misuse};

/// Texts by item index and name.
type Lent = BTreeMap<(Option<usize>, String), Option<Owned>>;

/// An authentic callback. Only tillhook_verify makes one.
pub struct Event {
    pub(crate) core: Arc<tillhook::Event>,
    /// What was handed out. No entry is ever replaced, so its bytes stay where they are.
    lent: Mutex<Lent>,
}

impl Event {
    pub(crate) fn new(core: tillhook::Event) -> Self {
        Self { core: Arc::new(core), lent: Mutex::default() }
    }

    fn lend(
        &self,
        key: (Option<usize>, String),
        read: impl FnOnce() -> Result<Option<String>, Failure>,
    ) -> Result<Bytes, Failure> {
        let mut lent = self.lent.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(text) = lent.get(&key) {
            return Ok(Owned::lend(text.as_ref()));
        }
        Ok(Owned::lend(lent.entry(key).or_insert(read()?.map(Owned::new)).as_ref()))
    }
}

fn some(value: impl ToString) -> Option<String> {
    Some(value.to_string())
}

fn field(event: &tillhook::Event, name: &str) -> Result<Option<String>, Failure> {
    let (subscription, reason) = (event.subscription(), event.reason());
    Ok(match name {
        "provider" => some(event.provider()),
        "type" => some(event.r#type()),
        "kind" => some(event.kind()),
        "transaction_id" => event.transaction_id().and_then(some),
        "merchant_reference" => event.merchant_reference().and_then(some),
        "user_id" => event.user_id().and_then(some),
        "amount" => event.amount().and_then(some),
        "currency" => event.currency().and_then(some),
        "amount_minor" => event.amount_minor().and_then(some),
        "is_test" => some(event.is_test()),
        "idempotency_key" => event.idempotency_key(),
        "subscription.id" => subscription.and_then(|it| it.id.clone()),
        "subscription.plan_id" => subscription.and_then(|it| it.plan_id.clone()),
        "subscription.next_charge_at" => subscription.and_then(|it| it.next_charge_at.clone()),
        "subscription.ends_at" => subscription.and_then(|it| it.ends_at.clone()),
        "reason.code" => reason.and_then(|it| it.code.clone()),
        "reason.text" => reason.and_then(|it| it.text.clone()),
        "payload" => some(bridge::payload(event).within(i64::MAX as u64)),
        "unsigned" => some(serde_json::Value::from_iter(event.unsigned())),
        "json" => Some(event.to_json()),
        _ => return Err(misuse(format!("an event has no field {name:?}"))),
    })
}

/// Reads a field as UTF-8 text, or null where the callback does not say:
/// - provider, type, kind, transaction_id, merchant_reference, user_id, currency, idempotency_key;
/// - amount ("4.99"), amount_minor ("499"), is_test ("true" or "false");
/// - subscription.id, .plan_id, .next_charge_at, .ends_at; reason.code, .text;
/// - as JSON objects: payload, unsigned, json (the whole event).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_event_field(
    event: Option<&Event>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<Bytes>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the string.
        let (event, name) = (required(event, "event")?, unsafe { word(name, "name") }?);
        put(out, event.lend((None, name.to_owned()), || field(&event.core, name))?)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_item_count(
    event: Option<&Event>,
    out: Option<&mut MaybeUninit<usize>>,
) -> Status {
    guard(None, || put(out, required(event, "event")?.core.items().len()))
}

/// Reads an item's sku, quantity (a decimal), type or in_bundle, as tillhook_event_field does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_event_item_field(
    event: Option<&Event>,
    index: usize,
    name: *const c_char,
    out: Option<&mut MaybeUninit<Bytes>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the string.
        let (event, name) = (required(event, "event")?, unsafe { word(name, "name") }?);
        let item = event.core.items().get(index);
        let item = item.ok_or_else(|| misuse(format!("the event has no item {index}")))?;
        let read = || match name {
            "sku" => Ok(some(&item.sku)),
            "quantity" => Ok(some(item.quantity)),
            "type" => Ok(item.r#type.clone()),
            "in_bundle" => Ok(item.in_bundle.and_then(some)),
            _ => Err(misuse(format!("an item has no field {name:?}"))),
        };
        put(out, event.lend((Some(index), name.to_owned()), read)?)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_free(event: Option<Box<Event>>) {
    drop(event);
}
