//! A program on the crate of 0.1.0. Types are spelled out, so that a changed one fails to compile.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::convert::Infallible;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::IpAddr;
use std::str::FromStr;
use std::time::Duration;

use serde_json::{Value, json};
use tillhook::testing::{Callback, SignedRequest, Signer};
use tillhook::xsolla::{Token, TokenError, TokenRequest};
use tillhook::{
    Action, Database, Decimal, Error, ErrorCode, Event, GrantOn, Headers, Item, Kind, Ledger,
    Order, Provider, Reason, Rejection, Reply, Request, Step, Subscription, Verifier,
    VerifierBuilder,
};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const NOW: i64 = 1_700_000_000;

fn shared<T: Clone + Debug + Send + Sync + Unpin + 'static>() {}
fn value<T: Clone + Debug + Eq + Send + Sync + Unpin + 'static>() {}
fn copied<T: Copy + Debug + Send + Sync>() {}
fn word<T: Copy + Debug + Display + Eq + Hash + FromStr<Err = Error> + Send + Sync>(it: T) -> T {
    it.to_string().parse().unwrap()
}

macro_rules! words {
    ($type:ident: $($variant:ident $word:literal)+) => {$({
        const WORD: &str = $type::$variant.as_str();
        const ALL: &[$type] = $type::ALL;
        assert_eq!((WORD, $type::$variant.to_string().as_str()), ($word, $word));
        assert!(ALL.contains(&$type::$variant) && word($type::$variant) == $type::$variant);
    })+};
}

fn names() {
    words!(Provider: Xsolla "xsolla" PlayerIo "playerio" Spil "spil" Carry1st "carry1st"
        Tebex "tebex" Paymentwall "paymentwall" Stripe "stripe");
    words!(Kind: Paid "paid" PartiallyPaid "partially_paid" Pending "pending" Failed "failed"
        Refunded "refunded" PartiallyRefunded "partially_refunded" ChargedBack "charged_back"
        Disputed "disputed" SubscriptionCreated "subscription_created"
        SubscriptionUpdated "subscription_updated" SubscriptionCanceled "subscription_canceled"
        Question "question" Other "other");
    words!(Action: Grant "grant" Revoke "revoke" Notify "notify" Duplicate "duplicate"
        Question "question");
    words!(Rejection: UnknownUser "unknown_user" WrongAmount "wrong_amount"
        WrongOrder "wrong_order" Invalid "invalid");
    words!(ErrorCode: TooLarge "too_large" MissingSignature "missing_signature"
        BadSignature "bad_signature" UntrustedAddress "untrusted_address" Malformed "malformed"
        Stale "stale" TestEvent "test_event" OrderMismatch "order_mismatch" Config "config"
        Misuse "misuse");
    words!(GrantOn: OrderPaid "order_paid" Payment "payment");
    words!(Database: Sqlite "sqlite" Postgresql "postgresql" Mysql "mysql");
    assert_eq!(Kind::default(), Kind::Other);
    assert_eq!("no such".parse::<Kind>().unwrap_err().code(), ErrorCode::Misuse);

    shared::<(Verifier, VerifierBuilder, Event, Ledger, Signer, Callback, TokenRequest)>();
    value::<(Error, Reply, Item, Reason, Subscription, Step, SignedRequest, Token, TokenError)>();
    copied::<(Request<'_>, Order<'_>)>();
}

fn xsolla() -> VerifierBuilder {
    Verifier::builder(Provider::Xsolla, "s").grant_on(GrantOn::OrderPaid)
}

fn event(callback: Callback) -> Result<Event, Error> {
    xsolla().build()?.verify(&Signer::new(Provider::Xsolla, "s")?.callback(&callback)?)
}

struct OneHeader(String);

impl Headers for OneHeader {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        if name == "authorization" {
            visit(self.0.as_bytes());
        }
    }
}

fn verifying() -> Outcome {
    let strict: Verifier = Verifier::builder(Provider::Xsolla, String::from("new"))
        .also_secret("s")
        .grant_on(GrantOn::OrderPaid)
        .accept_test(true)
        .allowed_addresses(["published", "192.0.2.0/24"])
        .trusted_proxies(vec![IpAddr::from([10, 0, 0, 1])])
        .retry_unverified(true)
        .max_body(4096_usize)
        .build()?;
    assert_eq!((strict.provider(), strict.max_body()), (Provider::Xsolla, 4096_usize));
    let signer: Signer = Signer::new(Provider::Xsolla, "s")?;
    let price: rust_decimal::Decimal = Decimal::new(1999, 2);
    let callback = Callback::default()
        .kind(Kind::Paid)
        .transaction_id("7")
        .merchant_reference(String::from("order-7"))
        .user_id("ada")
        .amount(price)
        .currency("EUR")
        .item("sword", 2)
        .is_test(true)
        .now(NOW);
    let sent: SignedRequest = signer.callback(&callback)?;
    let SignedRequest { method, query, mut headers, body, .. } = sent.clone();
    let _: (&'static str, &String, &Vec<(String, String)>, &Vec<u8>) =
        (method, &query, &headers, &body);
    assert_eq!((method, query.as_str()), ("POST", ""));
    headers.push(("X-Forwarded-For".into(), "192.0.2.1".into()));
    let request = Request::new(&body).headers(&headers).query(&query).now(NOW);
    let paid: Event = strict.verify(request.remote_addr([10, 0, 0, 1].into()))?;

    assert_eq!((paid.provider(), paid.kind()), (Provider::Xsolla, Kind::Paid));
    assert_eq!((paid.r#type(), paid.transaction_id()), ("order_paid", Some("7")));
    assert_eq!((paid.merchant_reference(), paid.user_id()), (Some("order-7"), Some("ada")));
    assert_eq!((paid.amount(), paid.currency()), (Some(price), Some("EUR")));
    assert_eq!((paid.amount_minor(), paid.is_test()), (Some(1999_i64), true));
    assert_eq!(paid.idempotency_key(), Some(String::from("xsolla/test/7/order_paid/paid")));
    let items: &[Item] = paid.items();
    let Item { sku, quantity, r#type, in_bundle, .. } = items[0].clone();
    let wanted = (String::from("sword"), Decimal::TWO, Some(String::from("virtual_good")));
    assert_eq!(((sku, quantity, r#type), in_bundle), (wanted, None::<bool>));
    let (payload, unsigned): (Value, BTreeMap<String, String>) = (paid.payload(), paid.unsigned());
    assert!(payload["order"]["id"] == 7 && unsigned.is_empty());
    let whole: String = paid.to_json();
    assert_eq!(whole.parse::<Value>()?["amount"], "19.99");

    let refund = event(Callback::new().kind(Kind::Refunded))?;
    let reason: Option<&Reason> = refund.reason();
    let Reason { code, text, .. } = reason.unwrap().clone();
    let _: [&Option<String>; 2] = [&code, &text];
    assert!(code.unwrap() == "9" && text.is_some());
    let began = event(Callback::new().kind(Kind::SubscriptionCreated).transaction_id("7"))?;
    let subscription: Option<&Subscription> = began.subscription();
    let Subscription { id, plan_id, next_charge_at, ends_at, .. } = subscription.unwrap().clone();
    let fields: [Option<String>; 4] = [id, plan_id, ends_at, next_charge_at];
    assert_eq!(fields[..3], [Some("7".into()), Some("gems".into()), Subscription::default().id]);

    let plain = xsolla().build()?;
    let text = r#"{"notification_type":"new"}"#;
    let signature = "Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c";
    assert!(signer.sign(text)?.headers.contains(&("Authorization".into(), signature.into())));
    let pairs = [("Authorization", signature)];
    let http = http::Request::post("/").header("Authorization", signature).body(text)?;
    plain.verify(Request::new(text).headers(&pairs))?;
    plain.verify(Request::new(text).headers(&&pairs[..]))?;
    plain.verify(Request::new(text).headers(&HashMap::from(pairs)))?;
    plain.verify(Request::new(text).headers(http.headers()))?;
    plain.verify(Request::new(text.as_bytes()).headers(&OneHeader(signature.into())))?;
    assert_eq!(plain.verify(&http)?.kind(), Kind::Other);
    assert_eq!(plain.verify(Request::from(&http))?.r#type(), "new");

    for name in ["playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe"] {
        let sent = Signer::new(name.parse()?, "a:b")?.callback(&Callback::new())?;
        let read = Verifier::builder(name.parse()?, "a:b").build()?.verify(&sent)?;
        assert_eq!((read.kind(), read.accept(None)?.status()), (Kind::Paid, 200));
    }
    let first = Verifier::builder(Provider::Paymentwall, "s").sign_version(1_u8);
    let query = Signer::with_options(first.clone())?.callback(&Callback::new())?.query + "&x=1";
    assert_eq!(first.build()?.verify(Request::new("").query(&query))?.unsigned()["x"], "1");

    let order = Order::new().price(price, "eur").user_id("ada").merchant_reference("order-7");
    let () = paid.check_order(order)?;
    let done: Reply = paid.accept(Action::Grant)?;
    assert_eq!((done.status(), done.body(), paid.retry().status()), (204_u16, "", 500));
    assert_eq!(paid.accept(Some(Action::Duplicate))?, done);
    let no: Reply = paid.reject(Rejection::UnknownUser, Some("who"));
    assert!(no.headers().any(|it: (&str, &str)| it == ("Content-Type", "application/json")));
    let response: http::Response<String> = no.into();
    assert!(response.status() == 400 && response.body().contains("INVALID_USER"));
    let question = event(Callback::new().r#type("user_search"))?;
    assert_eq!(question.answer(&json!({"user": {"id": "ada"}}))?.status(), 200);

    let forged = Signer::new(Provider::Xsolla, "a guess")?.callback(&Callback::new())?;
    let old = Signer::new(Provider::Stripe, "s")?.callback(&Callback::new().now(NOW))?;
    let (stripe, late) = (Verifier::builder(Provider::Stripe, "s"), Request::from(&old));
    stripe.clone().max_age(Duration::from_secs(600)).build()?.verify(late.now(NOW + 500))?;
    let errors: [(ErrorCode, Option<Error>); 10] = [
        (ErrorCode::TooLarge, xsolla().max_body(9).build()?.verify(&sent).err()),
        (ErrorCode::MissingSignature, plain.verify(Request::new(text)).err()),
        (ErrorCode::BadSignature, plain.verify(&forged).err()),
        (ErrorCode::UntrustedAddress, strict.verify(request.remote_addr([0; 4].into())).err()),
        (ErrorCode::Malformed, plain.verify(&signer.sign(b"[")?).err()),
        (ErrorCode::Stale, stripe.build()?.verify(late.now(NOW + 500)).err()),
        (ErrorCode::TestEvent, plain.verify(&sent).err()),
        (ErrorCode::OrderMismatch, paid.check_order(order.user_id("eve")).err()),
        (ErrorCode::Config, Verifier::builder(Provider::Xsolla, "s").build().err()),
        (ErrorCode::Misuse, paid.check_order(Order::default()).err()),
    ];
    for (code, error) in errors {
        assert_eq!(error.map(|error| error.code()), Some(code));
    }
    let reply: Reply = plain.verify(&forged).unwrap_err().reply();
    let retry = xsolla().retry_unverified(true).build()?.verify(&forged).unwrap_err().reply();
    assert_eq!((reply.status(), retry.status()), (400, 500));
    Ok(())
}

fn ledger() -> Outcome {
    const SQL: [&str; 2] = [Database::Sqlite.table_sql(), Database::Mysql.claim_sql()];
    assert!(SQL.iter().all(|sql| sql.contains("tillhook_ledger")));
    let ledger = Ledger::with_namespace("eu");
    let adopted: String = ledger.adoption_key(Provider::Xsolla, "1")?;
    let old = ["eu/xsolla/live/9/order_paid/paid", "eu/xsolla/live/9/first", &adopted];
    let mut recorded = HashSet::from(old.map(String::from));
    let mut stepped = recorded.clone();
    for (id, kind, wanted) in [
        ("9", Kind::Paid, Action::Duplicate),
        ("9", Kind::Refunded, Action::Revoke),
        ("1", Kind::Paid, Action::Notify),
        ("2", Kind::Paid, Action::Grant),
        ("2", Kind::Question, Action::Question),
    ] {
        let event = event(Callback::new().transaction_id(id).kind(kind))?;
        let claim = |key: &str| Ok(recorded.insert(key.to_owned()));
        assert_eq!(ledger.record::<Infallible>(&event, claim), Ok(wanted));
        let mut results: Vec<bool> = Vec::new();
        // Step is exhaustive, so a new variant breaks a program.
        let action = loop {
            match ledger.step(&event, &results) {
                Step::Claim(key) => results.push(stepped.insert(key)),
                Step::Done(action) => break action,
            }
        };
        assert_eq!(action, wanted);
    }
    assert_eq!(Ledger::new().record(&event(Callback::new())?, |_| Err("down")), Err("down"));
    assert_eq!(Ledger::default().adoption_key(Provider::Spil, "77")?, "/spil/live/77/first");
    Ok(())
}

fn token() -> Outcome {
    let payload = json!({"settings": {"project_id": 1}, "user": {"id": {"value": "ada"}}});
    let request: Result<TokenRequest, Error> = TokenRequest::new(7300_u64, "key", &payload);
    let request = request?;
    let (url, body): (&str, &str) = (request.url(), request.body());
    assert_eq!(url, "https://api.xsolla.com/merchant/v2/merchants/7300/token");
    assert_eq!(body.parse::<Value>()?, payload);
    assert!(request.headers().any(|it| it == ("Authorization", "Basic NzMwMDprZXk=")));
    let Token { token, url, .. } = request.read_response(200_u16, br#"{"token":"t"}"#)?;
    let found: [String; 2] = [token, url];
    assert_eq!(found, ["t", "https://secure.xsolla.com/paystation4/?token=t"]);
    let body =
        br#"{"message":"no","request_id":"r","extended_message":{"property_errors":{"a":["b"]}}}"#;
    let TokenError { status, message, request_id, field_errors, .. } =
        request.read_response(422, body).unwrap_err();
    assert_eq!((status, message, request_id), (422_u16, String::from("no"), Some("r".to_owned())));
    assert_eq!(field_errors, BTreeMap::from([("a".to_owned(), vec!["b".to_owned()])]));
    Ok(())
}

fn main() -> Outcome {
    names();
    verifying()?;
    ledger()?;
    token()?;
    println!("ok");
    Ok(())
}
