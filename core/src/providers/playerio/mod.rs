//! PlayerIO's server callbacks: a form whose `auth` is the base64url HMAC-SHA256 of its other
//! pairs, sorted and joined.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::formats::form::{Field, Form, occurrences};
use crate::formats::key::{Key, Offered};
use crate::formats::money;
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::Reason;
use crate::model::reading::Reading;
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::{Coverage, Signed};
use crate::model::verdict::Verdict;
use crate::providers::options::Options;
use crate::providers::protocol::{Facts, Protocol, SetUp, kind_of};

pub(crate) const SIGNATURE: &str = "auth";
pub(crate) const RESULT: &str = "paymentresult";
/// Retries last three days, and may keep their first timestamp.
const MAX_AGE: u64 = 4 * 24 * 60 * 60;
pub(crate) const TYPES: &[(&str, Kind)] = &[
    ("success", Kind::Paid),
    ("failure", Kind::Failed),
    ("refunded", Kind::Refunded),
    ("charged back", Kind::ChargedBack),
];

pub(crate) struct PlayerIo;

impl SetUp for PlayerIo {
    fn new(_options: &mut Options) -> Result<Self, Error> {
        Ok(Self)
    }
}

pub(crate) fn join(fields: &[Field<'_>]) -> Vec<u8> {
    fields.iter().flat_map(|&(name, value)| [name, value]).collect::<Vec<_>>().concat()
}

impl Protocol for PlayerIo {
    fn facts(&self) -> &'static Facts {
        &Facts { max_age: Some(MAX_AGE), ..Facts::NONE }
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        let form = Form::parse(request.body)?;
        form.refuse_repeats(|_| true)?;
        let mut offered = Offered::default();
        offered.add(form.bytes(SIGNATURE), |text| {
            URL_SAFE_NO_PAD.decode(text.strip_suffix(b"=").unwrap_or(text)).ok()?.try_into().ok()
        });
        let check = |message: Vec<u8>| {
            let hints = ("`auth` field", "the Game Secret from the Canvas Setup page");
            offered.check(keys, hints, |key| key.hmac_sha256(&[&message])).map(|()| message)
        };
        let mut fields = form.sorted_without(SIGNATURE);
        let message = check(join(&fields)).or_else(|error| {
            // PlayerIO does not say how names with capitals sort.
            if !fields.iter().any(|(name, _)| name.iter().any(u8::is_ascii_uppercase)) {
                return Err(error);
            }
            fields.sort_by_cached_key(|(name, _)| name.to_ascii_lowercase());
            check(join(&fields))
        })?;
        Ok(Signed::form(form, message))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        let form = &signed.form;
        // The player chooses some values, and could hide a second result in one of them.
        if occurrences(signed.joined.as_deref().unwrap_or_default(), RESULT) > 1 {
            return Err(Error::malformed(
                "the signed message holds `paymentresult` more than once, so a failure could be \
                 cut again into a success: keep that word out of your own parameters",
            ));
        }
        let signed_at = form.decimal("timestamp").and_then(|time| i64::try_from(time).ok());
        if signed_at.is_none() {
            return Err(Error::malformed("`timestamp` is missing or not a number"));
        }
        let r#type = form.text(RESULT).unwrap_or_default();
        let kind = kind_of(TYPES, &r#type);
        let reading = Reading {
            r#type,
            kind,
            transaction_id: form.id("paymenttransactionid"),
            merchant_reference: form.id("transactionid"),
            user_id: form.id("gameuserid"),
            amount: form.decimal("amount").and_then(|cents| money::shift(cents, 2)),
            currency: form.text("currency"),
            reason: Reason::new(None, form.text("paymenterrormessage")),
            signed_at,
            occurred_at: signed_at
                .filter(|_| !kind.is_reversal())
                .and_then(|seconds| seconds.checked_mul(1000)),
            // A reversal may bear its payment's timestamp.
            never_too_old: kind.is_reversal(),
            ..Reading::default()
        };
        reading.require_user("gameuserid")?;
        reading.require_amount("amount")?;
        Ok(reading)
    }
}

impl Dialect for PlayerIo {
    fn reply(&self, verdict: Verdict<'_>, _subject: Option<Subject<'_>>) -> Reply {
        verdict.plain("ok")
    }

    fn coverage(&self, _form: &Form, name: &[u8]) -> Coverage {
        if name == SIGNATURE.as_bytes() { Coverage::Signature } else { Coverage::Signed }
    }
}
