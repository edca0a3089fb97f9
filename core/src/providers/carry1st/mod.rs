//! Carry1st's summary webhook: JSON, with a hex HMAC-SHA256 of the trimmed body in `X-SIGNATURE`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use rust_decimal::Decimal;

use crate::formats::json::{Document, Quoted};
use crate::formats::key::{Key, Offered, Secret};
use crate::formats::money;
use crate::formats::text::{lossy, without_bom};
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::parts::Item;
use crate::model::reading::Reading;
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::Signed;
use crate::model::verdict::Verdict;
use crate::providers::options::Options;
use crate::providers::protocol::{Facts, Protocol, SetUp, kind_of};

const HEADER: &str = "x-signature";
pub(crate) const TYPES: &[(&str, Kind)] = &[
    ("SUCCESSFUL", Kind::Paid),
    ("PENDING", Kind::Pending),
    ("NEW", Kind::Pending),
    ("FAILED", Kind::Failed),
];

pub(crate) struct Carry1st;

impl SetUp for Carry1st {
    fn new(_options: &mut Options) -> Result<Self, Error> {
        Ok(Self)
    }
}

/// White space as Carry1st's examples trim it: ASCII, the vertical tab included.
pub(crate) fn trimmed(body: &[u8]) -> &[u8] {
    let is_text = |byte: &u8| !matches!(byte, b' ' | b'\t'..=b'\r');
    let start = body.iter().position(is_text).unwrap_or(0);
    &body[start..body.iter().rposition(is_text).map_or(0, |last| last + 1)]
}

impl Protocol for Carry1st {
    fn facts(&self) -> &'static Facts {
        &Facts { header: Some(HEADER), ..Facts::NONE }
    }

    /// The key is the Base64 text of `username:password`, and Base64 has no colon.
    fn key(&self, secret: Secret) -> Secret {
        if secret.contains(':') { Secret::new(STANDARD.encode(secret.as_bytes())) } else { secret }
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        let body = trimmed(request.body);
        let mut offered = Offered::default();
        request.each_header(HEADER, |value| offered.add_hex(value));
        let hints = ("X-SIGNATURE header", "the product's Basic Auth `username:password`");
        offered.check(keys, hints, |key| key.hmac_sha256(&[body]))?;
        Ok(Signed::json(body))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        let document = Document::parse_object(&signed.json)?;
        let root = document.root();
        let r#type = root.get("status").text().unwrap_or_default();
        let mut reading = Reading {
            kind: kind_of(TYPES, &r#type),
            r#type,
            transaction_id: root.get("reference").id(),
            merchant_reference: root.get("externalReference").id(),
            user_id: root.get("playerId").id(),
            amount: root.get("amount").decimal().and_then(|cents| money::shift(cents, 2)),
            currency: root.get("currency").text(),
            ..Reading::default()
        };
        reading.require_user("playerId")?;
        reading.require_amount("amount")?;

        let (code, tokens) = (root.get("digitalCurrency").get("code"), root.get("tokensPurchased"));
        let bundle = root.get("productBundleExternalId").or(|| root.get("productBundleId"));
        if !code.is_blank() && !tokens.is_blank() {
            let line = code.id().zip(tokens.decimal());
            let item =
                line.map(|(sku, quantity)| Item::new(sku, quantity, Some("virtual_currency")));
            reading.add_item(item, "digitalCurrency.code or tokensPurchased")?;
        } else if !bundle.is_blank() {
            let item = bundle.id().map(|sku| Item::new(sku, Decimal::ONE, Some("bundle")));
            reading.add_item(item, "productBundleExternalId or productBundleId")?;
        }
        Ok(reading)
    }
}

impl Dialect for Carry1st {
    fn reply(&self, verdict: Verdict<'_>, subject: Option<Subject<'_>>) -> Reply {
        let echo = || lossy(subject.map_or(b"{}", |subject| without_bom(&subject.signed.json)));
        let (code, message) = match verdict {
            Verdict::Accept => return Reply::json(200, echo()),
            Verdict::Duplicate => return Reply::json(208, echo()),
            Verdict::Reject(reason, message) => (reason.as_str(), message),
            Verdict::Retry => ("retry", "Try again later"),
            Verdict::Refuse(code) => (code.as_str(), "The request was refused"),
        };
        let (code, message) = (code.to_ascii_uppercase(), Quoted(message));
        Reply::json(400, format!(r#"{{"errorMessage":{message},"errorCode":"{code}"}}"#))
    }
}
