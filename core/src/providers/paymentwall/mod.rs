//! Paymentwall's pingbacks: a query whose `sig` is a hex hash of its `name=value` pairs, joined, and
//! the secret.

use md5::Md5;
use rust_decimal::Decimal;
use sha2::Sha256;

use crate::formats::form::{Form, occurrences};
use crate::formats::key::{Key, Offered};
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::{Item, Reason, Subscription};
use crate::model::reading::{Identity, Reading};
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::{Coverage, Signed};
use crate::model::verdict::Verdict;
use crate::providers::options::{Options, Setting, Shape};
use crate::providers::protocol::{Facts, Protocol, SetUp, kind_of};

pub(crate) const SIGNATURE: &str = "sig";
const PUBLISHED: &[&str] = &[
    "174.36.92.186",
    "174.36.92.187",
    "174.36.92.192",
    "174.36.96.66",
    "174.37.14.28",
    "216.127.71.0/24",
];
pub(crate) const REASON_CHARGEBACK: &str = "1";
pub(crate) const REASON_PARTIAL: &str = "10";
pub(crate) const TYPES: &[(&str, Kind)] = &[
    ("0", Kind::Paid),
    ("1", Kind::Paid),
    // A risk review that ends well is this payment's only word that it may be delivered.
    ("201", Kind::Paid),
    ("2", Kind::Refunded),
    ("2", Kind::ChargedBack),
    ("2", Kind::PartiallyRefunded),
    ("200", Kind::Pending),
    // A review that ends badly pays the buyer back.
    ("202", Kind::Refunded),
    ("203", Kind::Failed),
    ("12", Kind::SubscriptionUpdated),
    ("13", Kind::SubscriptionCanceled),
    ("14", Kind::SubscriptionCanceled),
];

const SIGN_VERSION: Setting = Setting {
    name: "sign_version",
    argument: "version",
    shape: Shape::Count(3),
    doc: "Paymentwall's signature version, 1 to 3, as set in the project. The default is 3.",
};

pub(crate) struct Paymentwall {
    /// The project's setting. Were it the request's choice, anyone could choose the weakest.
    pub(crate) version: u64,
}

/// All that version 1 signs, in its order.
fn first_version_names(form: &Form) -> &'static [&'static str] {
    match form.get("goodsid") {
        Some(_) => &["uid", "goodsid", "slength", "speriod", "type", "ref"],
        None => &["uid", "currency", "type", "ref"],
    }
}

/// `goodsid[10]` as its name and its place in a cart, by which it is sorted.
fn indexed(name: &[u8]) -> (&[u8], Option<u32>) {
    let parts = name.strip_suffix(b"]").and_then(|open| str::from_utf8(open).ok()?.split_once('['));
    parts
        .and_then(|(name, place)| Some((name.as_bytes(), Some(place.parse().ok()?))))
        .unwrap_or((name, None))
}

/// A widget's URL, which the player has, is signed with the same secret in the same way. Text of the
/// player's in it could be cut into a pingback, but its own two parameters stay in the message.
fn refuse_widget(message: &[u8]) -> Result<(), Error> {
    if occurrences(message, "widget=") > 0 && occurrences(message, "key=") > 0 {
        return Err(Error::malformed(
            "the signed message holds `key=` and `widget=`, as a widget's URL does, so a player \
             could have made it: if those are your own parameters, rename one",
        ));
    }
    Ok(())
}

impl SetUp for Paymentwall {
    const SETTINGS: &[Setting] = &[SIGN_VERSION];

    fn new(options: &mut Options) -> Result<Self, Error> {
        Ok(Self { version: options.count(SIGN_VERSION)?.unwrap_or(3) })
    }
}

impl Paymentwall {
    pub(crate) fn message(&self, form: &Form) -> Vec<u8> {
        let fields = match self.version {
            1 => first_version_names(form)
                .iter()
                .map(|name| (name.as_bytes(), form.bytes(name)))
                .collect(),
            _ => {
                let mut fields = form.sorted_without(SIGNATURE);
                fields.sort_by_key(|(name, _)| indexed(name));
                fields
            }
        };
        fields
            .into_iter()
            .flat_map(|(name, value)| [name, b"=", value])
            .collect::<Vec<_>>()
            .concat()
    }

    /// The pairs have no separators, so one could be folded into its neighbour: a test's flag
    /// could vanish, or a player's own text pass for another type or reference.
    fn refuse_other_cuts(&self, signed: &Signed) -> Result<(), Error> {
        const DECISIVE: [&str; 9] = [
            "uid=",
            "goodsid=",
            "goodsid[",
            "currency=",
            "type=",
            "ref=",
            "reason=",
            "is_test=",
            "sign_version=",
        ];
        let form = &signed.form;
        let hides = |value: &[u8]| {
            value.contains(&b'=') && DECISIVE.iter().any(|pair| occurrences(value, pair) > 0)
        };
        let mut fields =
            form.iter().filter(|(name, _)| self.coverage(form, name) == Coverage::Signed);
        // A name can also be split over two fields, which leaves it in the message and not in the form.
        let message = signed.joined.as_deref().unwrap_or_default();
        let split =
            |name: &str| form.get(name).is_none() && occurrences(message, &format!("{name}=")) > 0;
        let is_reversal = form.bytes("type") == b"2";
        if fields.any(|(name, value)| name.contains(&b'=') || hides(value))
            || split("is_test")
            || split("sign_version")
            || (is_reversal && split("reason"))
        {
            return Err(Error::malformed(
                "a signed parameter holds another's `name=`, so the pingback could be cut in two \
                 ways: keep such text out of user ids and your own parameters",
            ));
        }
        Ok(())
    }
}

impl Protocol for Paymentwall {
    fn facts(&self) -> &'static Facts {
        &Facts { published: PUBLISHED, flags_tests: true, ..Facts::NONE }
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        let form = Form::parse(request.query)?;
        form.refuse_repeats(|_| true)?;
        let (message, signature) = (self.message(&form), form.bytes(SIGNATURE));
        let hints = ("`sig` parameter for this `sign_version`", "the project's secret key");
        match self.version {
            3 => Offered::hex(signature)
                .check(keys, hints, |key| key.hash_after::<Sha256>(&message).into())?,
            _ => Offered::hex(signature)
                .check(keys, hints, |key| key.hash_after::<Md5>(&message).into())?,
        }
        Ok(Signed::form(form, message))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        refuse_widget(signed.joined.as_deref().unwrap_or_default())?;
        self.refuse_other_cuts(signed)?;
        let form = &signed.form;
        let field = |name: &str| {
            form.id(name).filter(|_| self.coverage(form, name.as_bytes()) == Coverage::Signed)
        };
        let r#type = field("type").ok_or_else(|| Error::malformed("the pingback has no `type`"))?;
        let reason = field("reason");
        let kind = match (kind_of(TYPES, &r#type), reason.as_deref().filter(|_| r#type == "2")) {
            (Kind::Refunded, Some(REASON_CHARGEBACK)) => Kind::ChargedBack,
            (Kind::Refunded, Some(REASON_PARTIAL)) => Kind::PartiallyRefunded,
            (kind, _) => kind,
        };
        let plan_id = field("speriod").and(field("goodsid"));
        let mut reading = Reading {
            is_read_anew: r#type == "202",
            r#type,
            kind,
            transaction_id: field("ref"),
            merchant_reference: field("merchant_reference"),
            user_id: field("uid"),
            is_test: field("is_test").is_some_and(|flag| flag != "0"),
            subscription: Subscription { plan_id, ..Subscription::default() }.unless_empty(),
            reason: Reason::new(reason, None),
            // Two partial reversals of one payment can be the same query.
            identity: if kind == Kind::PartiallyRefunded {
                Identity::Unknown
            } else {
                Identity::Transaction
            },
            ..Reading::default()
        };
        reading.require_user("uid")?;
        let cart = (0..)
            .map(|place| format!("goodsid[{place}]"))
            .take_while(|name| form.get(name).is_some());
        for name in cart {
            let item = field(&name).map(|sku| Item::new(sku, Decimal::ONE, Some("goods")));
            reading.add_item(item, "goodsid[]")?;
        }
        if !reading.items.is_empty() {
            return Ok(reading);
        }
        let item = match form.get("goodsid") {
            Some(_) => field("goodsid").map(|sku| Item::new(sku, Decimal::ONE, Some("goods"))),
            None => form
                .decimal("currency")
                .map(|coins| Item::new("currency".to_owned(), coins, Some("virtual_currency"))),
        };
        reading.add_item(item, "goodsid or currency")?;
        Ok(reading)
    }
}

impl Dialect for Paymentwall {
    fn reply(&self, verdict: Verdict<'_>, _subject: Option<Subject<'_>>) -> Reply {
        verdict.plain("OK")
    }

    fn coverage(&self, form: &Form, name: &[u8]) -> Coverage {
        if name == SIGNATURE.as_bytes() {
            Coverage::Signature
        } else if self.version > 1
            || first_version_names(form).iter().any(|it| it.as_bytes() == name)
        {
            Coverage::Signed
        } else {
            Coverage::Unsigned
        }
    }
}
