//! Stripe's webhooks, for Checkout: JSON, with a timestamp and hex HMAC-SHA256s of `timestamp.body`
//! in `Stripe-Signature`.

use crate::formats::json::{Document, Value};
use crate::formats::key::{Key, Offered};
use crate::formats::money;
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::{Error, ErrorCode};
use crate::model::kind::Kind;
use crate::model::parts::{Reason, Subscription};
use crate::model::reading::{Identity, Reading};
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::Signed;
use crate::model::verdict::Verdict;
use crate::providers::options::Options;
use crate::providers::protocol::{Facts, Protocol, SetUp, kind_of};

const HEADER: &str = "stripe-signature";
const COMPLETED: &str = "checkout.session.completed";
const REFUNDED: &str = "charge.refunded";
/// One purchase also sends `payment_intent.succeeded` and more, so only a session is ever paid.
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
    ("payment_intent.succeeded", Kind::Other),
    ("charge.succeeded", Kind::Other),
];

pub(crate) struct Stripe;

impl SetUp for Stripe {
    fn new(_options: &mut Options) -> Result<Self, Error> {
        Ok(Self)
    }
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

fn kind(r#type: &str, object: Value<'_>) -> Kind {
    match kind_of(TYPES, r#type) {
        Kind::Paid if object.get("payment_status").is("paid") => Kind::Paid,
        Kind::Paid if object.get("payment_status").is("unpaid") => Kind::Pending,
        Kind::Paid => Kind::Other,
        Kind::Refunded => {
            let sums = object.get("amount_refunded").decimal().zip(object.get("amount").decimal());
            let whole =
                object.get("refunded").flag().or(sums.map(|(refunded, paid)| refunded >= paid));
            if whole == Some(true) { Kind::Refunded } else { Kind::PartiallyRefunded }
        }
        Kind::ChargedBack if !object.get("status").is("lost") => Kind::Disputed,
        kind => kind,
    }
}

/// The payment intent ties a session to its charge, refunds and disputes.
fn transaction_id(r#type: &str, object: Value<'_>) -> Option<String> {
    let own =
        ["checkout.session.", "payment_intent.", "charge."].iter().any(|it| r#type.starts_with(it));
    let other = || object.get("charge").or(|| object.get(if own { "id" } else { "charge" }));
    reference(object.get("payment_intent").or(other))
}

fn subscription(r#type: &str, object: Value<'_>) -> Option<Subscription> {
    if !r#type.starts_with("customer.subscription.") {
        return Subscription {
            id: reference(object.get("subscription")),
            ..Subscription::default()
        }
        .unless_empty();
    }
    let line = object.get("items").get("data").elements().next().unwrap_or(object);
    let subscription = Subscription {
        id: object.get("id").id(),
        plan_id: reference(line.get("price").or(|| line.get("plan"))),
        next_charge_at: object
            .get("current_period_end")
            .or(|| line.get("current_period_end"))
            .text(),
        ends_at: object.get("ended_at").or(|| object.get("cancel_at")).text(),
    };
    subscription.unless_empty()
}

impl Protocol for Stripe {
    fn facts(&self) -> &'static Facts {
        &Facts { header: Some(HEADER), flags_tests: true, max_age: Some(300), ..Facts::NONE }
    }

    fn mistaken_secret(&self, secret: &str) -> Option<&'static str> {
        Some(match secret.split_once('_')?.0 {
            "sk" | "rk" | "pk" => {
                "the secret is an API key: use the endpoint's signing secret, which starts with whsec_"
            }
            "we" => {
                "the secret is the endpoint's id: use its signing secret, which starts with whsec_"
            }
            _ => return None,
        })
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        let (mut offered, mut timestamp) = (Offered::default(), None);
        request.each_header(HEADER, |header| {
            // Only v1 counts: taking v0 too would let a sender choose the scheme.
            for part in header.split(|&b| b == b',').map(<[u8]>::trim_ascii) {
                timestamp = timestamp.or(part.strip_prefix(b"t="));
                offered.add_hex(part.strip_prefix(b"v1=").unwrap_or_default());
            }
        });
        let timestamp = timestamp.unwrap_or_default();
        let hints =
            ("v1 value in Stripe-Signature", "this endpoint's whsec_ secret, not an API key");
        offered.check(keys, hints, |key| key.hmac_sha256(&[timestamp, b".", request.body]))?;
        // Digits only, so that the message has one cut.
        let Some(timestamp) = str::from_utf8(timestamp).ok().and_then(|digits| digits.parse().ok())
        else {
            return Err(Error::new(
                ErrorCode::BadSignature,
                "Stripe-Signature has no readable timestamp `t`",
            ));
        };
        Ok(Signed { timestamp: Some(timestamp), ..Signed::json(request.body) })
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        let document = Document::parse_object(&signed.json)?;
        let (root, object) = (document.root(), document.root().get("data").get("object"));
        let r#type =
            root.get("type").text().ok_or_else(|| Error::malformed("the body has no `type`"))?;
        let (kind, metadata, failure) =
            (kind(&r#type, object), object.get("metadata"), object.get("last_payment_error"));
        let currency = object.get("currency").text();
        let amount = match r#type.as_str() {
            REFUNDED => object.get("amount_refunded"),
            _ => object.get("amount_total").or(|| object.get("amount")),
        };
        let amount = amount.decimal().zip(currency.as_deref());
        let reading = Reading {
            kind,
            transaction_id: transaction_id(&r#type, object),
            merchant_reference: object
                .get("client_reference_id")
                .or(|| metadata.get("merchant_reference"))
                .id(),
            user_id: metadata.get("user_id").id(),
            amount: amount.and_then(|(units, currency)| money::shift(units, places(currency))),
            currency,
            is_test: root.get("livemode").or(|| object.get("livemode")).flag() == Some(false),
            subscription: subscription(&r#type, object),
            reason: Reason::new(
                object.get("reason").or(|| failure.get("code")).id(),
                failure.get("message").text(),
            ),
            identity: match root.get("id").id() {
                _ if kind.moves_goods() => Identity::Transaction,
                id => id.map_or(Identity::Content, Identity::Value),
            },
            signed_at: signed.timestamp,
            r#type,
            ..Reading::default()
        };
        reading.require_amount("amount_total or currency")?;
        Ok(reading)
    }
}

impl Dialect for Stripe {
    fn reply(&self, verdict: Verdict<'_>, _subject: Option<Subject<'_>>) -> Reply {
        verdict.plain("ok")
    }
}
