//! From an authentic Xsolla body to an event's fields.

use rust_decimal::Decimal;

use super::grant_on::GrantOn;
use crate::formats::json::Value;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::{Item, Reason, Subscription};
use crate::model::reading::{Identity, Reading};
use crate::providers::protocol::kind_of;

pub(super) const TYPE: &str = "notification_type";
/// How many of `TYPES`, from its start, are orders.
pub(crate) const ORDER_TYPES: usize = 3;
pub(crate) const TYPES: &[(&str, Kind)] = &[
    ("order_paid", Kind::Paid),
    ("order_canceled", Kind::Refunded),
    ("order_canceled", Kind::ChargedBack),
    ("payment", Kind::Paid),
    ("refund", Kind::Refunded),
    ("refund", Kind::ChargedBack),
    ("partial_refund", Kind::PartiallyRefunded),
    ("ps_declined", Kind::Failed),
    ("afs_reject", Kind::Failed),
    ("dispute", Kind::Disputed),
    ("create_subscription", Kind::SubscriptionCreated),
    ("update_subscription", Kind::SubscriptionUpdated),
    ("non_renewal_subscription", Kind::SubscriptionUpdated),
    ("cancel_subscription", Kind::SubscriptionCanceled),
    ("user_validation", Kind::Question),
    ("user_search", Kind::Question),
    ("get_pincode", Kind::Question),
    ("friends_list", Kind::Question),
    ("inventory_get", Kind::Question),
    ("partner_side_catalog", Kind::Question),
    ("user_balance_operation", Kind::Other),
    ("upgrade_refund", Kind::Other),
    ("redeem_key", Kind::Other),
    ("inventory_pull", Kind::Other),
    ("inventory_push", Kind::Other),
    ("afs_black_list", Kind::Other),
    ("payment_account_add", Kind::Other),
    ("payment_account_remove", Kind::Other),
];
const CHARGEBACK_CODE: Decimal = Decimal::TWO;

pub(super) fn notification(
    root: Value<'_>,
    grant_on: GrantOn,
    subscriptions: bool,
) -> Result<Reading, Error> {
    let Some(r#type) = root.get(TYPE).text() else {
        return Err(Error::malformed(
            "the body has no `notification_type` (the Web Shop's user check needs a URL of its own)",
        ));
    };
    let reading = Reading { kind: kind_of(TYPES, &r#type), r#type, ..Reading::default() };
    match reading.r#type.as_str() {
        "order_paid" | "order_canceled" => order(reading, root, grant_on),
        _ => {
            // On an older account a subscription has no order, so its payment has to count.
            let subscribes = subscriptions && !root.get("purchase").get("subscription").is_hollow();
            transaction(reading, root, grant_on == GrantOn::Payment || subscribes)
        }
    }
}

fn order(mut reading: Reading, root: Value<'_>, grant_on: GrantOn) -> Result<Reading, Error> {
    let [order, billing, user, items] = root.pick(["order", "billing", "user", "items"]);
    let [invoice, mode, currency_type, amount] =
        order.pick(["invoice_id", "mode", "currency_type", "amount"]);
    let transaction = billing.get("transaction");
    // An invoice without `billing` means that a `payment` came first.
    let has_billing = billing.is_object() && !billing.is_blank();
    let counts = grant_on == GrantOn::OrderPaid || has_billing || invoice.is_blank();
    settle(&mut reading, counts, billing.get("refund_details").or(|| root.get("refund_details")));

    let payment = invoice.or(|| transaction.get("id"));
    reading.transaction_id = if payment.is_blank() {
        order.get("id").id().map(|id| format!("order:{id}"))
    } else {
        payment.id().or_else(|| transaction.get("id").id())
    };
    reading.merchant_reference = transaction.get("external_id").id();
    reading.user_id = user.get("external_id").id();
    reading.require_user("user.external_id")?;
    reading.is_test = mode.is("sandbox") || is_dry_run(transaction);
    reading.subscription = subscription(billing);

    let is_free = currency_type.is_blank() && payment.is_blank() && amount.is_blank();
    if (currency_type.is("real") || currency_type.is_blank()) && !is_free {
        price(&mut reading, order);
        reading.require_amount("order.amount")?;
    }
    for line in items.list() {
        let [sku, quantity, r#type, in_bundle, amount] =
            line.pick(["sku", "quantity", "type", "is_bundle_content", "amount"]);
        // Where there is no flag, a bundle's content shows by having no price of its own.
        let is_unpriced = || !r#type.is("bundle") && amount.decimal().is_none();
        reading.goods.lists_contents =
            reading.goods.lists_contents || in_bundle.flag().unwrap_or_else(is_unpriced);
        let item = sku.id().zip(quantity.decimal()).map(|(sku, quantity)| Item {
            sku,
            quantity,
            r#type: r#type.text(),
            in_bundle: in_bundle.flag(),
            user_id: None,
        });
        reading.add_item(item, "items[].sku or items[].quantity")?;
    }
    hand_over(&mut reading, billing);
    Ok(reading)
}

fn transaction(mut reading: Reading, root: Value<'_>, counts: bool) -> Result<Reading, Error> {
    let counts = counts || !reading.kind.moves_goods();
    settle(&mut reading, counts, root.get("refund_details"));

    let (transaction, purchase) = (root.get("transaction"), root.get("purchase"));
    let user = root.get("user");
    reading.transaction_id = transaction.get("id").id();
    reading.merchant_reference = transaction.get("external_id").id();
    reading.user_id = user
        .get("id")
        .or(|| user.get("user_id"))
        .or(|| root.get("user_id"))
        .or(|| root.get("payload").get("user").get("id"))
        .id();
    reading.require_user("user.id")?;
    reading.is_test = is_dry_run(transaction);
    reading.subscription = subscription(root);
    match reading.kind {
        // No source says which field holds the refunded part.
        Kind::PartiallyRefunded => {}
        Kind::Disputed => price(&mut reading, transaction.get("total")),
        _ => price(&mut reading, purchase.get("total")),
    }
    reading.require_amount("purchase.total.amount")?;
    purchased_items(&mut reading, purchase)?;
    moved_items(&mut reading, root);
    hand_over(&mut reading, root);
    reading.identity = identity(&reading, root);
    Ok(reading)
}

/// Reads why, and gives an event that does not count under `grant_on` the kind `other`.
fn settle(reading: &mut Reading, counts: bool, details: Value<'_>) {
    let code = details.get("code");
    reading.reason = Reason::new(code.id(), details.get("reason").text());
    if !counts {
        reading.kind = Kind::Other;
    } else if reading.kind == Kind::Refunded && code.decimal() == Some(CHARGEBACK_CODE) {
        reading.kind = Kind::ChargedBack;
    }
}

/// Who gets the goods, and when. `payment` has `purchase` and `transaction`.
fn hand_over(reading: &mut Reading, payment: Value<'_>) {
    let [purchase, transaction, refund] =
        payment.pick(["purchase", "transaction", "refund_details"]);
    let gift = purchase.get("gift");
    reading.goods.is_gift = !gift.get("receiver_id").or(|| gift.get("receiver_email")).is_blank();
    reading.goods.sells_plan = reading.kind.moves_goods();
    if reading.goods.is_gift {
        reading.items.iter_mut().for_each(|item| item.user_id = gift.get("receiver_id").id());
    }
    let date = match reading.r#type.as_str() {
        "payment" | "order_paid" => transaction.get("payment_date"),
        "create_subscription" => payment.get("subscription").get("date_create"),
        _ => refund.get("date"),
    };
    reading.occurred_at = date.time();
}

fn is_dry_run(transaction: Value<'_>) -> bool {
    transaction.get("dry_run").flag() == Some(true)
}

fn price(reading: &mut Reading, total: Value<'_>) {
    let [amount, currency] = total.pick(["amount", "currency"]);
    (reading.amount, reading.currency) = (amount.decimal(), currency.text());
}

fn subscription(parent: Value<'_>) -> Option<Subscription> {
    let found = parent.get("subscription").or(|| parent.get("purchase").get("subscription"));
    if found.is_blank() {
        return None;
    }
    let subscription = Subscription {
        id: found.get("subscription_id").id(),
        plan_id: found.get("plan_id").id(),
        next_charge_at: found.get("date_next_charge").text(),
        ends_at: found.get("date_end").text(),
        status: found.get("status").text(),
    };
    subscription.unless_empty()
}

fn item(sku: Value<'_>, quantity: Option<Decimal>, r#type: Option<&str>) -> Option<Item> {
    Some(Item::new(sku.id()?, quantity?, r#type))
}

fn purchased_items(reading: &mut Reading, purchase: Value<'_>) -> Result<(), Error> {
    let part = |name| purchase.get(name).list().filter(|line| !line.is_hollow());
    for line in part("virtual_currency") {
        // `quantity` counts coins, so they go by their name and not by their package's sku.
        let coins =
            item(line.get("name"), line.get("quantity").decimal(), Some("virtual_currency"));
        reading.add_item(coins, "purchase.virtual_currency.name or .quantity")?;
    }
    for line in purchase.get("virtual_items").get("items").list() {
        let good = item(line.get("sku"), line.get("amount").decimal(), Some("virtual_good"));
        reading.add_item(good, "purchase.virtual_items.items[].sku or .amount")?;
    }
    for line in part("pin_codes") {
        let upgrade = || line.get("upgrade").get("digital_content_to").get("digital_content");
        let key =
            item(line.get("digital_content").or(upgrade), Some(Decimal::ONE), Some("game_key"));
        reading.add_item(key, "purchase.pin_codes.digital_content")?;
    }
    Ok(())
}

/// The items of balance and inventory events. An inventory's line is one instance.
fn moved_items(reading: &mut Reading, root: Value<'_>) {
    let (lines, unit) = match reading.r#type.as_str() {
        "user_balance_operation" => (root.get("items"), None),
        "inventory_pull" | "inventory_push" => {
            (root.get("payload").get("items").or(|| root.get("items")), Some(Decimal::ONE))
        }
        _ => return,
    };
    let read = |line: Value<'_>| item(line.get("sku"), line.get("amount").decimal().or(unit), None);
    reading.items.extend(lines.list().filter_map(read));
}

fn identity(reading: &Reading, root: Value<'_>) -> Identity {
    match reading.r#type.as_str() {
        "payment" | "refund" | "afs_reject" | "ps_declined" => Identity::Transaction,
        "user_balance_operation" => {
            root.get("id_operation").id().map_or(Identity::Unknown, Identity::Value)
        }
        "create_subscription" => {
            let id = reading.subscription.as_ref().and_then(|subscription| subscription.id.clone());
            id.map_or(Identity::Content, Identity::Value)
        }
        // Two of these can have the same body.
        "partial_refund" if root.get("refund_details").get("date").is_blank() => Identity::Unknown,
        "inventory_pull" | "inventory_push" => Identity::Unknown,
        // Nor can we say of a new type that names no transaction.
        new if reading.transaction_id.is_none() && TYPES.iter().all(|(known, _)| *known != new) => {
            Identity::Unknown
        }
        _ => Identity::Content,
    }
}
