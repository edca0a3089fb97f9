//! An event's fields as a flat list of texts, for hosts that take one string apart faster than they
//! take calls, objects or JSON.

use rust_decimal::Decimal;

use crate::model::event::Event;
use crate::model::parts::{Good, Purchase};

/// Gives `field` each of: kind, type, transaction id, merchant reference, user id, amount, currency,
/// minor amount, time, test flag; a flag for a subscription and then its five parts, if there is one; the
/// same for a reason and its two; the idempotency key; and each item's sku, quantity, type, bundle
/// flag and player. A flag is `1` or empty. The minor amount is null past `largest_integer`.
#[inline]
pub fn summarise(event: &Event, largest_integer: u64, mut field: impl FnMut(Option<&str>)) {
    let flag = |flag: bool| if flag { "1" } else { "" };
    let minor = event.amount_minor().filter(|minor| minor.unsigned_abs() <= largest_integer);
    field(Some(event.kind().as_str()));
    field(Some(event.r#type()));
    field(event.transaction_id());
    field(event.merchant_reference());
    field(event.user_id());
    field(event.amount().as_ref().map(Decimal::array_string).as_ref().map(AsRef::as_ref));
    field(event.currency());
    field(minor.map(|minor| minor.to_string()).as_deref());
    field(event.occurred_at().map(|seconds| seconds.to_string()).as_deref());
    field(Some(flag(event.is_test())));
    field(Some(flag(event.subscription().is_some())));
    if let Some(it) = event.subscription() {
        [&it.id, &it.plan_id, &it.next_charge_at, &it.ends_at, &it.status]
            .iter()
            .for_each(|part| field(part.as_deref()));
    }
    field(Some(flag(event.reason().is_some())));
    if let Some(it) = event.reason() {
        [&it.code, &it.text].iter().for_each(|part| field(part.as_deref()));
    }
    field(event.idempotency_key().as_deref());
    for item in event.items() {
        field(Some(&item.sku));
        field(Some(item.quantity.array_string().as_ref()));
        field(item.r#type.as_deref());
        field(item.in_bundle.map(flag));
        field(item.user_id.as_deref());
    }
}

/// Gives `field` each good's player, sku and quantity.
pub fn summarise_goods(goods: &[Good], mut field: impl FnMut(Option<&str>)) {
    for good in goods {
        field(good.user_id.as_deref());
        field(Some(&good.sku));
        field(Some(good.quantity.array_string().as_ref()));
    }
}

/// Gives `field` the transaction id, merchant reference, user id, amount and currency, and then the goods.
pub fn summarise_purchase(purchase: &Purchase, mut field: impl FnMut(Option<&str>)) {
    field(Some(&purchase.transaction_id));
    field(purchase.merchant_reference.as_deref());
    field(purchase.user_id.as_deref());
    field(purchase.amount.map(|amount| amount.to_string()).as_deref());
    field(purchase.currency.as_deref());
    summarise_goods(&purchase.goods, field);
}
