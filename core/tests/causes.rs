//! A mistake is named in the error, in words that survive each host's spelling.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use tillhook::bridge::{self, Case, NextStep};
use tillhook::testing::{Callback, SignedRequest, Signer};
use tillhook::{Error, ErrorCode, GrantOn, Provider, Request, Verifier, VerifierBuilder};

fn builder(provider: Provider, secret: &str) -> VerifierBuilder {
    let builder = Verifier::builder(provider, secret);
    if provider == Provider::Xsolla { builder.grant_on(GrantOn::OrderPaid) } else { builder }
}

fn sent(provider: Provider, callback: Callback) -> SignedRequest {
    Signer::new(provider, "hush").unwrap().callback(&callback.transaction_id("7001")).unwrap()
}

fn refusal<'a>(builder: VerifierBuilder, request: impl Into<Request<'a>>) -> Error {
    builder.build().unwrap().verify(request).unwrap_err()
}

#[test]
fn quotes_around_a_secret() {
    for &provider in Provider::ALL.iter().filter(|&&it| bridge::has_secret(it)) {
        for secret in ["\"hush\"", " 'hush'\n", "“hush”"] {
            let message =
                refusal(builder(provider, secret), &sent(provider, Callback::new())).to_string();
            assert!(message.contains("quotes") && !message.contains("hush"), "{message}");
        }
        let other = refusal(builder(provider, "it's another"), &sent(provider, Callback::new()));
        assert!(!other.to_string().contains("quotes"));
    }
}

#[test]
fn a_password_is_not_blamed_on_the_body() {
    for (provider, signs_body) in [(Provider::RevenueCat, false), (Provider::Tebex, true)] {
        let error = refusal(builder(provider, "another"), &sent(provider, Callback::new()));
        assert_eq!(error.to_string().contains("the body"), signs_body, "{error}");
    }
}

#[test]
fn an_api_key_for_a_signing_secret() {
    let hex = "0123456789".repeat(4);
    for (provider, key) in [
        (Provider::Stripe, "sk_live_1"),
        (Provider::Stripe, "'rk_test_1'"),
        (Provider::Xsolla, &hex),
    ] {
        let message = refusal(builder(provider, key), &sent(provider, Callback::new())).to_string();
        assert!(message.starts_with("the secret") && message.contains("an API key"), "{message}");
    }
}

#[test]
fn a_body_that_is_still_encoded() {
    for provider in [Provider::Stripe, Provider::Spil] {
        let sent = sent(provider, Callback::new());
        let text = String::from_utf8(sent.body.clone()).unwrap();
        for (body, cause) in [
            (STANDARD.encode(&text).into_bytes(), "Base64"),
            (b"\x1f\x8b\x08\0\0\0\0\0".to_vec(), "compressed"),
            (format!("{:x}\r\n{}", text.len(), &text[..40]).into_bytes(), "chunks"),
            (serde_json::Value::from(&text[..40]).to_string().into_bytes(), "JSON string"),
            (b"[object Object]".to_vec(), "JavaScript"),
        ] {
            let error =
                refusal(builder(provider, "hush"), Request::new(&body).headers(&sent.headers));
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}

#[test]
fn a_body_that_something_has_read_is_asked_for_again() {
    for &provider in Provider::ALL.iter().filter(|&&it| bridge::has_secret(it)) {
        let sent = sent(provider, Callback::new());
        if sent.body.is_empty() {
            continue;
        }
        let emptied = Request::new("").headers(&sent.headers).query("game=1");
        let error = refusal(builder(provider, "hush"), emptied);
        let (reply, signer) = (error.reply(), Signer::new(provider, "hush").unwrap());
        let next = bridge::next_step(&signer, reply.status(), reply.body().as_bytes());
        assert!(next == NextStep::Retry, "{provider}: {error}");
        // A form's signature goes with its body.
        let words =
            if error.code() == ErrorCode::MissingSignature { "raw body" } else { "read it" };
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn an_authentic_refusal_names_its_transaction() {
    let stripe = || builder(Provider::Stripe, "hush");
    let usual = sent(Provider::Stripe, Callback::new());
    let body = r#"{"type":"checkout.session.completed","data":{"object":{"payment_status":"paid","payment_intent":"7001"}}}"#;
    let errors = [
        refusal(stripe(), &sent(Provider::Stripe, Callback::new().is_test(true))),
        refusal(stripe(), &sent(Provider::Stripe, Callback::new().now(1))),
        refusal(stripe(), &Signer::new(Provider::Stripe, "hush").unwrap().sign(body).unwrap()),
        refusal(
            stripe().allowed_addresses(["10.0.0.1"]),
            Request::from(&usual).remote_addr([10, 0, 0, 2].into()),
        ),
    ];
    let codes =
        [ErrorCode::TestEvent, ErrorCode::Stale, ErrorCode::Malformed, ErrorCode::UntrustedAddress];
    for (error, code) in errors.iter().zip(codes) {
        assert_eq!(error.code(), code);
        assert!(error.to_string().ends_with(r#"(transaction "7001")"#), "{error}");
    }
    assert!(!refusal(builder(Provider::Stripe, "another"), &usual).to_string().contains("7001"));
}

#[test]
fn a_unix_socket_is_a_proxy_only_if_it_is_trusted() {
    let mut sent = sent(Provider::Carry1st, Callback::new());
    let verify = |sent: &SignedRequest, proxy, peer| {
        let builder = builder(Provider::Carry1st, "hush").allowed_addresses(["192.0.2.1"]);
        let request = bridge::with_context(sent.into(), Some(peer), None);
        builder
            .trusted_proxies([proxy])
            .build()
            .unwrap()
            .verify(request)
            .map(drop)
            .map_err(|it| it.to_string())
    };
    assert!(verify(&sent, "unix", "unix").unwrap_err().contains("set X-Forwarded-For"));
    sent.headers.push(("X-Forwarded-For".into(), "192.0.2.1".into()));
    assert_eq!(verify(&sent, "unix", "unix"), Ok(()));
    assert_eq!(verify(&sent, "unix", "unix:/run/game.sock"), Ok(()));
    assert!(verify(&sent, "127.0.0.1", "unix").unwrap_err().contains(r#"add "unix" to"#));
    assert!(verify(&sent, "unix", "127.0.0.1").unwrap_err().contains("127.0.0.1 is not in"));
}

#[test]
fn only_our_own_names_are_respelled() {
    let text = r#"`grant_on` is "order_paid", `notification_type` is "a \" `max_age`": call `create_table`"#;
    let camel = text.replace("grant_on", "grantOn").replace("create_table", "createTable");
    assert_eq!(bridge::respell(text, Case::Camel), camel);
    assert_eq!(
        bridge::respell("`record` `max_age` `whsec_`", Case::Pascal),
        "`Record` `MaxAge` `whsec_`"
    );
}
