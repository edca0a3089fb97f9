//! The webhooks: JSON, with the hex SHA-1 of body and secret in `Authorization`; and one GET.

use sha1::Sha1;

use super::grant_on::{GRANT_ON, GrantOn};
use super::questions::{self, SECRET_HINT};
use super::read::{self, TYPE};
use crate::formats::form::Form;
use crate::formats::json::{Document, Quoted};
use crate::formats::key::{Key, Offered};
use crate::model::dialect::{Dialect, Question, Subject};
use crate::model::error::{Error, ErrorCode};
use crate::model::reading::Reading;
use crate::model::reply::Reply;
use crate::model::request::Request;
use crate::model::signed::{Coverage, Signed};
use crate::model::verdict::{Rejection, Verdict};
use crate::providers::options::{Options, SUBSCRIPTIONS, Setting};
use crate::providers::protocol::{Facts, Protocol, SetUp};

const HEADER: &str = "authorization";
const PUBLISHED: &[&str] = &[
    "185.30.20.0/22",
    "34.102.38.178",
    "34.94.43.207",
    "35.236.73.234",
    "34.94.69.44",
    "34.102.22.197",
];

pub(crate) struct Xsolla {
    pub(crate) grant_on: GrantOn,
    subscriptions: bool,
}

impl SetUp for Xsolla {
    const SETTINGS: &[Setting] = &[GRANT_ON, SUBSCRIPTIONS];

    fn new(options: &mut Options) -> Result<Self, Error> {
        let subscriptions = options.flag(SUBSCRIPTIONS)?;
        match options.choice(GRANT_ON)? {
            Some(word) => Ok(Self { grant_on: word.parse()?, subscriptions }),
            None if options.for_signer => Ok(Self { grant_on: GrantOn::OrderPaid, subscriptions }),
            None => Err(Error::config(
                "xsolla needs `grant_on`, since one purchase can bring two webhooks. Choose \
                 \"order_paid\" if every purchase goes through Xsolla's Store (its catalogue, cart \
                 or Web Shop). Choose \"payment\" if you open Pay Station with a merchant token or \
                 sell subscriptions, alone or beside a Store account made after 2025-01-22",
            )),
        }
    }
}

/// What follows the scheme in `Signature <hex>`.
fn credentials(header: &[u8]) -> Option<&[u8]> {
    let (scheme, rest) = header.split_at_checked("signature".len())?;
    let separated = rest.first().is_some_and(u8::is_ascii_whitespace);
    (scheme.eq_ignore_ascii_case(b"signature") && separated).then(|| rest.trim_ascii())
}

impl Protocol for Xsolla {
    fn remembers(&self) -> bool {
        self.subscriptions
    }

    fn facts(&self) -> &'static Facts {
        &Facts { header: Some(HEADER), published: PUBLISHED, flags_tests: true, ..Facts::NONE }
    }

    fn mistaken_secret(&self, secret: &str) -> Option<&'static str> {
        (secret.len() == 40 && secret.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(
            "the secret has 40 hex digits, as an API key has: use the project's webhook secret key",
        )
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        if request.body.is_empty() {
            let query = Form::parse(request.query)?;
            if query.get(TYPE).is_some() {
                return questions::authenticate_query(query, keys);
            }
        }
        let mut offered = Offered::default();
        request
            .each_header(HEADER, |value| offered.add_hex(credentials(value).unwrap_or_default()));
        let hints = ("`Authorization: Signature` header", SECRET_HINT);
        offered.check(keys, hints, |key| key.hash_after::<Sha1>(request.body).into())?;
        Ok(Signed::json(request.body))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        if signed.form.get(TYPE).is_some() {
            return Ok(questions::read_query(&signed.form));
        }
        read::notification(
            Document::parse_object(&signed.json)?.root(),
            self.grant_on,
            self.subscriptions,
        )
    }
}

impl Dialect for Xsolla {
    fn reply(&self, verdict: Verdict<'_>, subject: Option<Subject<'_>>) -> Reply {
        let error = |status, code: &str, message| {
            let message = Quoted(message);
            Reply::json(status, format!(r#"{{"error":{{"code":"{code}","message":{message}}}}}"#))
        };
        match verdict {
            Verdict::Accept | Verdict::Duplicate | Verdict::Refuse(ErrorCode::TestEvent) => {
                Reply::empty(204)
            }
            Verdict::Reject(Rejection::UnknownUser, message) => {
                let catalog =
                    subject.is_some_and(|subject| subject.reading.r#type == "partner_side_catalog");
                error(if catalog { 404 } else { 400 }, "INVALID_USER", message)
            }
            Verdict::Reject(Rejection::WrongAmount, message) => {
                error(400, "INCORRECT_AMOUNT", message)
            }
            Verdict::Reject(Rejection::WrongOrder, message) => {
                error(400, "INCORRECT_INVOICE", message)
            }
            Verdict::Reject(Rejection::Invalid, message) => {
                error(400, "INVALID_PARAMETER", message)
            }
            Verdict::Refuse(ErrorCode::MissingSignature | ErrorCode::BadSignature) => {
                error(400, "INVALID_SIGNATURE", "Invalid signature")
            }
            // A 4xx on an order is final and can refund the buyer, so the rest ask for a retry.
            Verdict::Refuse(code) => error(500, "SERVER_ERROR", code.as_str()),
            Verdict::Retry => error(500, "SERVER_ERROR", "Try again later"),
        }
    }

    fn coverage(&self, _form: &Form, name: &[u8]) -> Coverage {
        if name == questions::SIGN.as_bytes() { Coverage::Signature } else { Coverage::Signed }
    }

    fn question(&self, r#type: &str) -> Option<Question> {
        questions::wanting_data(r#type)
    }
}
