//! Tebex's webhooks: JSON, with the hex HMAC-SHA256 of the body's hex SHA-256 in `X-Signature`.

use rust_decimal::Decimal;
use sha2::{Digest, Sha256};

use crate::formats::json::{Document, Quoted, Value};
use crate::formats::key::{Key, Offered};
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::{Item, Reason, Subscription};
use crate::model::reading::{Identity, Reading, Turn};
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::Signed;
use crate::model::verdict::Verdict;
use crate::providers::options::Options;
use crate::providers::protocol::{Facts, Protocol, SetUp, kind_of};

const HEADER: &str = "x-signature";
pub(crate) const VALIDATION: &str = "validation.webhook";
pub(crate) const RECURRING: &str = "recurring-payment.";
/// The only sign that nobody paid.
pub(crate) const TEST_METHOD: &str = "Test Payments";
const STATUS_COMPLETE: Decimal = Decimal::ONE;
pub(crate) const TYPES: &[(&str, Kind)] = &[
    ("payment.completed", Kind::Paid),
    ("payment.declined", Kind::Failed),
    ("payment.refunded", Kind::Refunded),
    ("payment.dispute.lost", Kind::ChargedBack),
    ("payment.dispute.opened", Kind::Disputed),
    ("payment.dispute.won", Kind::Disputed),
    ("payment.dispute.closed", Kind::Disputed),
    ("recurring-payment.started", Kind::SubscriptionCreated),
    ("recurring-payment.renewed", Kind::SubscriptionUpdated),
    ("recurring-payment.status-changed", Kind::SubscriptionUpdated),
    ("recurring-payment.cancellation.requested", Kind::SubscriptionUpdated),
    ("recurring-payment.cancellation.aborted", Kind::SubscriptionUpdated),
    ("recurring-payment.ended", Kind::SubscriptionCanceled),
    (VALIDATION, Kind::Other),
];

pub(crate) struct Tebex;

impl SetUp for Tebex {
    fn new(_options: &mut Options) -> Result<Self, Error> {
        Ok(Self)
    }
}

pub(crate) fn message(body: &[u8]) -> String {
    hex::encode(Sha256::digest(body))
}

fn buyer(payment: Value<'_>) -> Option<String> {
    payment
        .get("customer")
        .get("username")
        .get("id")
        .or(|| payment.get("custom").get("user_id"))
        .id()
}

/// A line made through the Checkout API has no package, and the id 0.
fn sku(product: Value<'_>) -> Option<String> {
    let id = product.get("id").id()?;
    Some(product.get("custom").get("sku").id().filter(|_| id == "0").unwrap_or(id))
}

fn read_payment(reading: &mut Reading, payment: Value<'_>) -> Result<(), Error> {
    let status = payment.get("status").get("id").decimal();
    if reading.kind == Kind::Paid && status.is_some_and(|status| status != STATUS_COMPLETE) {
        reading.kind = Kind::Other;
    }
    let (custom, price, declined) =
        (payment.get("custom"), payment.get("price"), payment.get("decline_reason"));
    reading.transaction_id = payment.get("transaction_id").id();
    reading.merchant_reference = custom.get("merchant_reference").id();
    // A store without player accounts sends no username, so no user is required.
    reading.user_id = buyer(payment);
    reading.amount = price.get("amount").decimal();
    reading.currency = price.get("currency").text();
    reading.require_amount("subject.price.amount")?;
    let [tax, tax_currency] = payment.get("fees").get("tax").pick(["amount", "currency"]);
    let tax = tax.decimal().filter(|tax| tax.is_sign_positive());
    let tax = tax.filter(|_| reading.currency.as_ref().is_some_and(|it| tax_currency.is(it)));
    reading.untaxed_amount =
        reading.amount.zip(tax).and_then(|(amount, tax)| amount.checked_sub(tax));
    reading.is_test = payment.get("payment_method").get("name").is(TEST_METHOD);
    reading.reason = Reason::new(declined.get("code").id(), declined.get("message").text());
    let id = payment.get("recurring_payment_reference").id();
    reading.subscription = Subscription { id, ..Subscription::default() }.unless_empty();
    for product in payment.get("products").list() {
        let line = sku(product).zip(product.get("quantity").decimal());
        let user_id = product.get("username").get("id").id();
        let item = line.map(|(sku, quantity)| Item { user_id, ..Item::new(sku, quantity, None) });
        reading.add_item(item, "subject.products[].id or .quantity")?;
    }
    Ok(())
}

impl Protocol for Tebex {
    fn facts(&self) -> &'static Facts {
        &Facts {
            header: Some(HEADER),
            published: &["18.209.80.3", "54.87.231.232"],
            flags_tests: true,
            ..Facts::NONE
        }
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        let mut offered = Offered::default();
        request.each_header(HEADER, |value| offered.add_hex(value));
        let message = message(request.body);
        let hints = ("X-Signature header", "the webhook secret under Developers, Webhooks");
        offered.check(keys, hints, |key| key.hmac_sha256(&[message.as_bytes()]))?;
        Ok(Signed::json(request.body))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        let document = Document::parse_object(&signed.json)?;
        let (root, subject) = (document.root(), document.root().get("subject"));
        let r#type =
            root.get("type").text().ok_or_else(|| Error::malformed("the body has no `type`"))?;
        let mut reading = Reading { kind: kind_of(TYPES, &r#type), r#type, ..Reading::default() };
        if reading.r#type.starts_with(RECURRING) {
            read_payment(
                &mut reading,
                subject.get("last_payment").or(|| subject.get("initial_payment")),
            )?;
            let (id, next_charge_at) =
                (subject.get("reference").id(), subject.get("next_payment_at").text());
            // A renewal through the Checkout API has lost what the game set.
            let first = subject.get("initial_payment");
            reading.user_id = reading.user_id.or_else(|| buyer(first));
            let status = subject.get("status").get("description").text();
            reading.subscription =
                Subscription { id, next_charge_at, status, ..Subscription::default() }
                    .unless_empty();
            reading.reason = Reason::new(None, subject.get("cancel_reason").text());
        } else {
            read_payment(&mut reading, subject)?;
        }
        reading.occurred_at = root.get("date").time();
        let is_won = reading.r#type == "payment.dispute.won";
        reading.turn = (is_won || reading.kind == Kind::ChargedBack).then(|| Turn {
            kind: Kind::ChargedBack,
            case: String::new(),
            undoes: is_won,
            id: root.get("id").id().unwrap_or_default(),
            at: reading.occurred_at.unwrap_or(0),
        });
        reading.identity = match root.get("id").id() {
            _ if reading.kind.moves_goods() => Identity::Transaction,
            _ if reading.r#type == VALIDATION => Identity::Unknown,
            id => id.map_or(Identity::Content, Identity::Value),
        };
        Ok(reading)
    }
}

impl Dialect for Tebex {
    fn reply(&self, verdict: Verdict<'_>, subject: Option<Subject<'_>>) -> Reply {
        // Tebex sends nothing else to a URL until it has echoed a validation's id.
        let validation = subject.filter(|subject| subject.reading.r#type == VALIDATION);
        let id = validation
            .and_then(|subject| Document::parse(&subject.signed.json).ok()?.root().get("id").id());
        match (verdict, id) {
            (Verdict::Accept | Verdict::Duplicate, Some(id)) => {
                Reply::json(200, format!(r#"{{"id":{}}}"#, Quoted(&id)))
            }
            _ => verdict.plain("ok"),
        }
    }
}
