//! RevenueCat's webhooks: JSON, under a fixed `Authorization` value or, by choice, an HMAC.

pub(crate) mod read;

use sha2::{Digest, Sha256};

use super::options::{Options, Setting, Shape};
use super::protocol::{Facts, Protocol, SetUp};
use super::timestamped::Timestamped;
use crate::formats::json::Document;
use crate::formats::key::{Key, Offered};
use crate::model::dialect::{Dialect, Subject};
use crate::model::error::Error;
use crate::model::reading::Reading;
use crate::model::reply::Reply;
use crate::model::request::{EMPTY_BODY, Request};
use crate::model::signed::Signed;
use crate::model::verdict::Verdict;

const AUTHORIZATION: &str = "authorization";
pub(crate) const HMAC: Timestamped = Timestamped {
    name: "X-RevenueCat-Webhook-Signature",
    header: "x-revenuecat-webhook-signature",
    separator: b',',
    time: "t",
    signature: "v1",
    joint: b".",
    hints: ("v1 value in X-RevenueCat-Webhook-Signature", "the webhook's signing secret"),
};
const SCHEME: Setting = Setting {
    name: "scheme",
    argument: "scheme",
    shape: Shape::Choice(&[AUTHORIZATION, "hmac"]),
    doc: "Which of RevenueCat's two proofs counts, the first by default.",
};

pub(crate) struct RevenueCat {
    /// Then the other header counts for nothing, or a sender could choose the weaker one.
    pub(crate) signs: bool,
}

impl SetUp for RevenueCat {
    const SETTINGS: &[Setting] = &[SCHEME];

    fn new(options: &mut Options) -> Result<Self, Error> {
        Ok(Self { signs: options.choice(SCHEME)? == Some("hmac") })
    }
}

impl Protocol for RevenueCat {
    fn facts(&self) -> &'static Facts {
        match self.signs {
            true => &Facts {
                header: Some(HMAC.header),
                flags_tests: true,
                max_age: Some(300),
                ..Facts::NONE
            },
            false => &Facts {
                header: Some(AUTHORIZATION),
                flags_tests: true,
                signs_body: false,
                ..Facts::NONE
            },
        }
    }

    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error> {
        if self.signs {
            return HMAC.authenticate(request, keys);
        }
        // Digests are compared, so that not even the secret's length shows.
        let mut offered = Offered::<32>::default();
        request.each_header(AUTHORIZATION, |value| {
            offered.add(value, |it| Some(Sha256::digest(it).into()))
        });
        let hints =
            ("Authorization header", "the header's whole value, with any \"Bearer \" before it");
        offered.check_password(keys, hints, |key| key.hash_after::<Sha256>(b"").into())?;
        Ok(Signed::json(request.body))
    }

    fn read(&self, signed: &Signed) -> Result<Reading, Error> {
        // The fixed header proves a request that has lost its body too.
        if signed.json.is_empty() {
            return Err(Error::malformed(EMPTY_BODY));
        }
        let reading = read::event(Document::parse_object(&signed.json)?.root().get("event"))?;
        Ok(Reading { signed_at: signed.timestamp, ..reading })
    }
}

impl Dialect for RevenueCat {
    fn reply(&self, verdict: Verdict<'_>, _subject: Option<Subject<'_>>) -> Reply {
        verdict.plain("ok")
    }
}
