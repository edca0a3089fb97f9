use std::ffi::c_char;
use std::mem::MaybeUninit;

use tillhook::bridge;

use crate::boundary::{create, required, text, word};
use crate::error::{Error, guard};
use crate::event::Event;
use crate::status::{Failure, Status, misuse};

/// What the game's own records say about a purchase.
#[derive(Default)]
pub struct Order {
    fields: Vec<(String, Option<String>)>,
    /// A value that could not be set must fail the check, not drop out of it.
    spoiled: bool,
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_order_new(out: Option<&mut MaybeUninit<Box<Order>>>) -> Status {
    guard(None, || create(out, || Ok(Order::default())))
}

/// Sets "amount" (with "currency"), "user_id" or "merchant_reference". A NULL value, as from a
/// failed look-up, makes the check a misuse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_order_set(
    order: Option<&mut Order>,
    name: *const c_char,
    value: *const c_char,
    value_len: usize,
) -> Status {
    guard(None, || {
        let order = required(order, "order")?;
        // SAFETY: the caller vouches for the string, and for the pointer and its length.
        let read = || unsafe {
            let value = (!value.is_null()).then(|| text(value, value_len, "value")).transpose()?;
            Ok::<_, Failure>((word(name, "name")?.to_owned(), value.map(str::to_owned)))
        };
        let field = read().inspect_err(|_| order.spoiled = true)?;
        order.fields.retain(|(name, _)| *name != field.0);
        order.fields.push(field);
        Ok(())
    })
}

/// Gives TILLHOOK_ORDER_MISMATCH, whose reply is the matching rejection, unless the event is what
/// `order` says.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_check_order(
    event: Option<&Event>,
    order: Option<&Order>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        let (event, order) = (required(event, "event")?, required(order, "order")?);
        if order.spoiled {
            return Err(misuse("a field of the order had no name, or was not UTF-8".to_owned()));
        }
        let fields = order.fields.iter().map(|(name, value)| (name.as_str(), value.as_deref()));
        Ok(bridge::check_order(&event.core, fields)?)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_order_free(order: Option<Box<Order>>) {
    drop(order);
}
