//! Spil Games' callback notifications: a form whose `hash` is the hex SHA-256 of the secret and
//! nine of its fields.

use std::cmp::Ordering;

use rust_decimal::Decimal;
use sha2::Sha256;

use crate::formats::form::{Form, occurrences};
use crate::formats::key::{Key, Offered};
use crate::formats::money;
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::Item;
use crate::model::reading::{Identity, Reading};
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::{Coverage, Signed};
use crate::model::verdict::Verdict;
use crate::providers::options::Options;
use crate::providers::protocol::{Facts, Protocol, SetUp, kind_of};

pub(crate) const SIGNATURE: &str = "hash";
/// In the order in which they are hashed.
const SIGNED: [&str; 9] = [
    "amount",
    "paid_amount",
    "currency",
    "sku_unit",
    "sku_type",
    "status",
    "transaction_token",
    "user_id",
    "transaction_id",
];
pub(crate) const TYPES: &[(&str, Kind)] = &[
    ("PAID", Kind::Paid),
    ("PARTIAL", Kind::PartiallyPaid),
    ("OPEN", Kind::Pending),
    ("FAILED", Kind::Failed),
    ("REFUND", Kind::Refunded),
    ("CHARGEBACK", Kind::ChargedBack),
    ("IGNORE", Kind::Other),
    ("NOT_REFUNDABLE", Kind::Other),
];

pub(crate) struct Spil;

impl SetUp for Spil {
    fn new(_options: &mut Options) -> Result<Self, Error> {
        Ok(Self)
    }
}

pub(crate) fn message(form: &Form) -> Vec<u8> {
    SIGNED.map(|name| form.bytes(name)).concat()
}

/// The hash is no HMAC and its fields have no separators. Extending it needs SHA-256's padding,
/// which is not text; and leading zeros would give digits more ways to move between fields.
fn refuse_ambiguity(form: &Form) -> Result<(), Error> {
    for name in SIGNED {
        let value = form.bytes(name);
        if value.contains(&0) || str::from_utf8(value).is_err() {
            return Err(Error::malformed(format!(
                "`{name}` holds a NUL or is not UTF-8, as when a seen hash is extended"
            )));
        }
    }
    for name in ["amount", "paid_amount", "transaction_id"] {
        let value = form.bytes(name);
        if !matches!(value, [b'0'] | [b'1'..=b'9', ..]) || !value.iter().all(u8::is_ascii_digit) {
            return Err(Error::malformed(format!(
                "`{name}` must be plain digits without leading zeros"
            )));
        }
    }
    Ok(())
}

/// To pass for paid, another callback must shed its status or its uneven amounts. What it sheds can
/// only land in `currency` or `sku_type`, as `sku_unit` must be a number.
fn refuse_unpaid_cut(form: &Form) -> Result<(), Error> {
    let (currency, sku) = (form.bytes("currency"), form.bytes("sku_type"));
    let mut statuses = TYPES.iter().filter(|(_, kind)| *kind != Kind::Paid);
    if currency.first().is_some_and(u8::is_ascii_digit)
        || statuses.any(|(status, _)| occurrences(currency, status) + occurrences(sku, status) > 0)
    {
        return Err(Error::malformed(
            "`currency` opens with a digit, or it or `sku_type` holds a status such as FAILED, as \
             when an unpaid callback is cut again into a paid one: keep those words out of SKU names",
        ));
    }
    Ok(())
}

impl Protocol for Spil {
    fn facts(&self) -> &'static Facts {
        &Facts::NONE
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        let mut form = Form::parse(request.body)?;
        form.refuse_repeats(|name| self.coverage(&form, name) != Coverage::Unsigned)?;
        let message = message(&form);
        let offered = Offered::hex(form.bytes(SIGNATURE));
        let hints = ("`hash` field", "the one under Publisher Information");
        offered.check(keys, hints, |key| key.hash_before::<Sha256>(&message).into())?;
        for name in SIGNED {
            if form.get(name).is_none() {
                form.push(name, "");
            }
        }
        Ok(Signed::form(form, message))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        let form = &signed.form;
        refuse_ambiguity(form)?;
        let r#type = form.text("status").unwrap_or_default();
        // Without leading zeros, the longer number is the larger.
        let size = |name| (form.bytes(name).len(), form.bytes(name));
        let kind = match (kind_of(TYPES, &r#type), size("paid_amount").cmp(&size("amount"))) {
            (Kind::Paid, Ordering::Less) => Kind::PartiallyPaid,
            (Kind::Paid, Ordering::Greater) => Kind::Other,
            (kind, _) => kind,
        };
        if kind == Kind::Paid {
            refuse_unpaid_cut(form)?;
        }
        let mut reading = Reading {
            r#type,
            kind,
            transaction_id: form.id("transaction_id"),
            merchant_reference: form.id("transaction_token"),
            user_id: form.id("user_id"),
            amount: form.decimal("amount").and_then(|cents| money::shift(cents, 2)),
            currency: form.text("currency"),
            identity: match kind {
                Kind::PartiallyPaid | Kind::Other => {
                    Identity::Value(form.id("paid_amount").unwrap_or_default())
                }
                _ => Identity::Transaction,
            },
            ..Reading::default()
        };
        reading.require_user("user_id")?;
        reading.require_amount("amount")?;
        let quantity = form.decimal("sku_unit");
        reading.require(quantity.is_some_and(|quantity| quantity >= Decimal::ZERO), "sku_unit")?;
        let line = form.id("sku_type").zip(quantity);
        reading.items.extend(line.map(|(sku, quantity)| Item::new(sku, quantity, None)));
        Ok(reading)
    }
}

impl Dialect for Spil {
    fn reply(&self, verdict: Verdict<'_>, _subject: Option<Subject<'_>>) -> Reply {
        // Spil has no rejection: anything but [OK] is sent again every hour for a week.
        let rejected = matches!(verdict, Verdict::Reject(..));
        (if rejected { Verdict::Accept } else { verdict }).plain("[OK]")
    }

    fn same_user(&self, one: &str, other: &str) -> bool {
        one.to_lowercase() == other.to_lowercase()
    }

    fn coverage(&self, _form: &Form, name: &[u8]) -> Coverage {
        if name == SIGNATURE.as_bytes() {
            Coverage::Signature
        } else if SIGNED.iter().any(|signed| signed.as_bytes() == name) {
            Coverage::Signed
        } else {
            Coverage::Unsigned
        }
    }
}
