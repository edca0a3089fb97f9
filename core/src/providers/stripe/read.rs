//! From an authentic Stripe body to an event's fields.

use rust_decimal::Decimal;

use crate::formats::json::Value;
use crate::formats::money;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::{Item, Reason, Subscription};
use crate::model::reading::{Identity, Link, Reading, Turn};
use crate::providers::protocol::kind_of;

const COMPLETED: &str = "checkout.session.completed";
const REFUNDED: &str = "charge.refunded";
pub(crate) const SUCCEEDED: &str = "payment_intent.succeeded";
pub(crate) const INVOICE_PAID: &str = "invoice.paid";
/// Without options. One purchase sends several events, and only its session is paid.
pub(crate) const TYPES: &[(&str, Kind)] = &[
    (COMPLETED, Kind::Paid),
    (COMPLETED, Kind::Pending),
    ("checkout.session.async_payment_succeeded", Kind::Paid),
    ("checkout.session.async_payment_failed", Kind::Failed),
    ("checkout.session.expired", Kind::Failed),
    ("payment_intent.payment_failed", Kind::Failed),
    (REFUNDED, Kind::Refunded),
    (REFUNDED, Kind::PartiallyRefunded),
    ("charge.dispute.closed", Kind::ChargedBack),
    ("charge.dispute.created", Kind::Disputed),
    ("charge.dispute.updated", Kind::Disputed),
    ("charge.dispute.closed", Kind::Disputed),
    ("charge.dispute.funds_withdrawn", Kind::Disputed),
    ("charge.dispute.funds_reinstated", Kind::Disputed),
    ("customer.subscription.created", Kind::SubscriptionCreated),
    ("customer.subscription.updated", Kind::SubscriptionUpdated),
    ("customer.subscription.deleted", Kind::SubscriptionCanceled),
    (SUCCEEDED, Kind::Other),
    ("charge.succeeded", Kind::Other),
];

pub(crate) struct Rules {
    pub(crate) grants_intents: bool,
    pub(crate) grants_invoices: bool,
    pub(super) accounts: Option<Vec<String>>,
}

/// The decimal places of Stripe's amounts, which are not ISO 4217's: ISK and UGX have two here, and
/// MGA has none.
pub(crate) fn places(currency: &str) -> u32 {
    match currency.to_ascii_uppercase().as_str() {
        "BIF" | "CLP" | "DJF" | "GNF" | "JPY" | "KMF" | "KRW" | "MGA" | "PYG" | "RWF" | "VND"
        | "VUV" | "XAF" | "XOF" | "XPF" => 0,
        "BHD" | "JOD" | "KWD" | "OMR" | "TND" => 3,
        _ => 2,
    }
}

/// An id, or the object that it was expanded into.
fn reference(value: Value<'_>) -> Option<String> {
    value.id().or_else(|| value.get("id").id())
}

/// The first word of a type: `checkout`, `charge`, `invoice`.
fn family(r#type: &str) -> &str {
    r#type.split('.').next().unwrap_or("")
}

impl Rules {
    pub(super) fn read(&self, root: Value<'_>) -> Result<Reading, Error> {
        let [r#type, id, created, account, data] =
            root.pick(["type", "id", "created", "account", "data"]);
        let r#type = r#type.text().ok_or_else(|| Error::malformed("the body has no `type`"))?;
        refuse_thin(root, &r#type)?;
        let object = data.get("object");
        let is_foreign =
            |listed: &Vec<String>| account.id().is_some_and(|id| !listed.contains(&id));
        let kind = match self.kind(&r#type, object) {
            Kind::Paid if self.accounts.as_ref().is_some_and(is_foreign) => Kind::Other,
            kind => kind,
        };
        let (metadata, failure) = (metadata(&r#type, object), object.get("last_payment_error"));
        let currency = object.get("currency").text();
        let price = |units: Option<Decimal>| money::shift(units?, places(currency.as_deref()?));
        let (amount, untaxed_amount) =
            (price(amount(&r#type, object).decimal()), price(untaxed(object)));
        let mut reading = Reading {
            kind,
            transaction_id: transaction_id(&r#type, object),
            merchant_reference: object
                .get("client_reference_id")
                .or(|| metadata.get("merchant_reference"))
                .id(),
            user_id: metadata.get("user_id").id(),
            amount,
            untaxed_amount,
            currency,
            is_test: root.get("livemode").or(|| object.get("livemode")).flag() == Some(false),
            subscription: subscription(&r#type, object),
            reason: Reason::new(
                object.get("reason").or(|| failure.get("code")).id(),
                failure.get("message").text(),
            ),
            identity: match id.id() {
                _ if kind.moves_goods() => Identity::Transaction,
                id => id.map_or(Identity::Content, Identity::Value),
            },
            occurred_at: created.time(),
            r#type,
            ..Reading::default()
        };
        reading.require_amount("the amount or currency")?;
        reading.turn = turn(&reading, id, object);
        match family(&reading.r#type) {
            "checkout" => {
                // A subscription's session claims its first invoice, which `subscriptions` would grant.
                let mut ids = object.pick(["id", "invoice"]).into_iter().filter_map(reference);
                reading.alias = ids.find(|id| Some(id) != reading.transaction_id.as_ref());
            }
            "invoice" => {
                let is_whole = object.get("lines").get("has_more").flag() != Some(true);
                reading.require(is_whole, "a part of lines.data")?;
                reading.items = periods(object).filter_map(item).collect();
                reading.link = link(
                    object.get("payment_intent").or(|| object.get("charge")),
                    object.get("id"),
                );
            }
            "invoice_payment" => reading.link = link(payment_of(object), object.get("invoice")),
            _ => {}
        }
        reading.link =
            reading.link.filter(|_| self.grants_invoices && reading.r#type.ends_with(".paid"));
        Ok(reading)
    }

    fn kind(&self, r#type: &str, object: Value<'_>) -> Kind {
        let is_prevented = || {
            object.get("status").is("prevented")
                && object
                    .get("payment_method_details")
                    .get("card")
                    .get("case_type")
                    .is("resolution")
        };
        match kind_of(TYPES, r#type) {
            Kind::Paid => self.session_kind(object),
            Kind::Refunded => {
                let sums =
                    object.get("amount_refunded").decimal().zip(object.get("amount").decimal());
                let whole =
                    object.get("refunded").flag().or(sums.map(|(refunded, paid)| refunded >= paid));
                if whole == Some(true) { Kind::Refunded } else { Kind::PartiallyRefunded }
            }
            // The dispute was kept off by paying the buyer back.
            Kind::ChargedBack | Kind::Disputed if is_prevented() => Kind::ChargedBack,
            Kind::ChargedBack if !object.get("status").is("lost") => Kind::Disputed,
            _ if r#type == SUCCEEDED && self.grants_intents => {
                // From basil on, an invoice's intent does not name it, but has no metadata either.
                let is_invoiced =
                    !object.get("invoice").is_blank() || object.get("metadata").is_blank();
                if self.grants_invoices && is_invoiced { Kind::Other } else { Kind::Paid }
            }
            _ if r#type == INVOICE_PAID
                && self.grants_invoices
                && !subscription_of(object).is_blank() =>
            {
                Kind::Paid
            }
            kind => kind,
        }
    }

    fn session_kind(&self, session: Value<'_>) -> Kind {
        let [status, mode, subscription] = session.pick(["payment_status", "mode", "subscription"]);
        let subscribes = mode.is("subscription") || !subscription.is_blank();
        if status.is("unpaid") {
            Kind::Pending
        } else if subscribes && (self.grants_invoices || self.grants_intents) {
            Kind::Other
        } else if status.is("paid") || (status.is("no_payment_required") && mode.is("payment")) {
            Kind::Paid
        } else {
            Kind::Other
        }
    }
}

/// A thin event holds only an id. Acknowledging one about money would lose it for good.
fn refuse_thin(root: Value<'_>, r#type: &str) -> Result<(), Error> {
    const MONEY: [&str; 6] =
        ["checkout", "payment_intent", "charge", "refund", "invoice", "invoice_payment"];
    if !root.get("object").is("v2.core.event")
        || !MONEY.contains(&family(r#type.trim_start_matches("v1.")))
    {
        return Ok(());
    }
    let about =
        Reading { transaction_id: root.get("related_object").get("id").id(), ..Reading::default() };
    Err(about.named_in(Error::malformed(
        "this is a thin event, which holds only an id: have the destination send snapshot events",
    )))
}

/// The payment intent ties a session to its charge, refunds and disputes.
fn transaction_id(r#type: &str, object: Value<'_>) -> Option<String> {
    let own = || match family(r#type) {
        "checkout" | "payment_intent" | "charge" | "invoice" => object.get("id"),
        "invoice_payment" => payment_of(object),
        _ => object.get("charge"),
    };
    reference(object.get("payment_intent").or(|| object.get("charge")).or(own))
}

fn payment_of(invoice_payment: Value<'_>) -> Value<'_> {
    let [intent, charge] = invoice_payment.get("payment").pick(["payment_intent", "charge"]);
    intent.or(|| charge)
}

fn link(payment: Value<'_>, invoice: Value<'_>) -> Option<Link> {
    Some(Link { from: reference(payment)?, to: reference(invoice)? })
}

fn amount<'a>(r#type: &str, object: Value<'a>) -> Value<'a> {
    match (r#type, family(r#type)) {
        (REFUNDED, _) => object.get("amount_refunded"),
        // A capture can be of a part.
        (SUCCEEDED, _) => object.get("amount_received").or(|| object.get("amount")),
        (_, "invoice" | "invoice_payment") => object.get("amount_paid"),
        _ => object.get("amount_total").or(|| object.get("amount")),
    }
}

/// Of a session or an invoice.
fn untaxed(object: Value<'_>) -> Option<Decimal> {
    let [total, details, excluding] =
        object.pick(["amount_total", "total_details", "total_excluding_tax"]);
    excluding
        .decimal()
        .or_else(|| total.decimal()?.checked_sub(details.get("amount_tax").decimal()?))
}

/// From basil on, this is under `parent`.
fn subscription_details(invoice: Value<'_>) -> Value<'_> {
    invoice.get("parent").get("subscription_details").or(|| invoice.get("subscription_details"))
}

fn subscription_of(object: Value<'_>) -> Value<'_> {
    object.get("subscription").or(|| subscription_details(object).get("subscription"))
}

fn metadata<'a>(r#type: &str, object: Value<'a>) -> Value<'a> {
    match family(r#type) {
        "invoice" => subscription_details(object).get("metadata").or(|| object.get("metadata")),
        _ => object.get("metadata"),
    }
}

/// An invoice's lines but for prorations, which settle a period that was granted already.
fn periods(invoice: Value<'_>) -> impl Iterator<Item = Value<'_>> {
    invoice.get("lines").get("data").elements().filter(|line| {
        let parents =
            line.get("parent").pick(["subscription_item_details", "invoice_item_details"]);
        parents.iter().chain([line]).all(|it| it.get("proration").flag() != Some(true))
    })
}

fn price_of(line: Value<'_>) -> Option<String> {
    reference(
        line.get("price")
            .or(|| line.get("pricing").get("price_details").get("price"))
            .or(|| line.get("plan")),
    )
}

fn item(line: Value<'_>) -> Option<Item> {
    let quantity = line.get("quantity").decimal().unwrap_or(Decimal::ONE);
    Some(Item::new(price_of(line)?, quantity, None)).filter(|_| quantity > Decimal::ZERO)
}

fn subscription(r#type: &str, object: Value<'_>) -> Option<Subscription> {
    if !r#type.starts_with("customer.subscription.") {
        // One-off lines, such as a set-up fee, come first.
        let recurs = |line: &Value<'_>| {
            line.get("type").is("subscription")
                || line.get("parent").get("type").is("subscription_item_details")
        };
        let line = periods(object).find(recurs);
        return Some(Subscription {
            id: Some(reference(subscription_of(object))?),
            plan_id: line.and_then(price_of),
            next_charge_at: line.and_then(|line| line.get("period").get("end").text()),
            ..Subscription::default()
        });
    }
    let line = object.get("items").get("data").elements().next().unwrap_or(object);
    let subscription = Subscription {
        id: object.get("id").id(),
        plan_id: price_of(line),
        next_charge_at: object
            .get("current_period_end")
            .or(|| line.get("current_period_end"))
            .text(),
        ends_at: object.get("ended_at").or(|| object.get("cancel_at")).text(),
        status: object.get("status").text(),
    };
    subscription.unless_empty()
}

fn turn(reading: &Reading, event_id: Value<'_>, object: Value<'_>) -> Option<Turn> {
    let [id, status] = object.pick(["id", "status"]);
    let at = reading.occurred_at.unwrap_or(0);
    let turn = |kind, case: Option<String>, undoes, id: Option<String>, at| {
        Some(Turn { kind, case: case.unwrap_or_default(), undoes, id: id.unwrap_or_default(), at })
    };
    let r#type = reading.r#type.as_str();
    let is_refund = family(r#type) == "refund" || r#type == "charge.refund.updated";
    match reading.kind {
        // It names no refund, so only its time tells which failure is its own.
        Kind::Refunded => turn(Kind::Refunded, None, false, event_id.id(), at),
        Kind::ChargedBack => turn(Kind::ChargedBack, id.id(), false, id.id(), at),
        // A win is final, however late the loss is told.
        Kind::Disputed if status.is("won") => {
            turn(Kind::ChargedBack, id.id(), true, id.id(), i64::MAX)
        }
        _ if is_refund && (status.is("failed") || status.is("canceled")) => {
            turn(Kind::Refunded, None, true, id.id(), at)
        }
        _ => None,
    }
}
