//! Format 1 of the ledger, which users' databases hold. These values may never change. The
//! digests come from Python's hashlib.

use std::convert::Infallible;

use tillhook::testing::Signer;
use tillhook::{Database, GrantOn, Ledger, Provider, Verifier};

fn keys(provider: Provider, namespace: &str, payload: &str) -> Vec<String> {
    let mut builder = Verifier::builder(provider, "any secret");
    if provider == Provider::Xsolla {
        builder = builder.grant_on(GrantOn::Payment).accept_test(true);
    }
    let sent = Signer::new(provider, "any secret").unwrap().sign(payload).unwrap();
    let event = builder.build().unwrap().verify(&sent).unwrap();
    let mut keys = Vec::new();
    let claim = |key: &str| {
        keys.push(key.to_owned());
        Ok::<_, Infallible>(true)
    };
    Ledger::with_namespace(namespace).record(&event, claim).unwrap();
    keys
}

fn xsolla(namespace: &str, r#type: &str, transaction: &str) -> Vec<String> {
    let rest = r#""user":{"id":"u"},"purchase":{"total":{"amount":1}}"#;
    let body = format!(r#"{{"notification_type":"{type}","transaction":{transaction},{rest}}}"#);
    keys(Provider::Xsolla, namespace, &body)
}

#[test]
fn a_payment_and_its_reversal() {
    assert_eq!(
        xsolla("", "payment", r#"{"id":7}"#),
        ["/xsolla/live/7/payment/paid", "/xsolla/live/7/first"]
    );
    assert_eq!(
        xsolla("eu/1", "refund", r#"{"id":"a b/é:~","dry_run":1}"#),
        ["refund/refunded", "reversal", "first"]
            .map(|end| format!("eu%2F1/xsolla/test/a%20b%2F%C3%A9:%7E/{end}")),
    );
}

#[test]
fn long_parts_end_in_their_digest() {
    let keys = xsolla(&"n".repeat(49), "payment", &format!(r#"{{"id":"{}"}}"#, "9".repeat(73)));
    assert_eq!(
        keys[1],
        "nnnn~2aUuMERqVwz-rtSlNjAESJ_JxNTiHnDbmxEK6fxZa6g/xsolla/live/9999999999999999999999999999~9VoPJIVpWSPAv7uJkKV78ufd6usYIgiRl1QLA4mVQEE/first"
    );
    let longest =
        xsolla(&"n".repeat(999), &"t".repeat(999), &format!(r#"{{"id":"{}"}}"#, "9".repeat(999)));
    assert!(longest[0].len() <= 255);
}

#[test]
fn recurring_events_end_in_a_digest() {
    assert_eq!(
        xsolla("", "dispute", r#"{ "id": 7 }"#),
        ["/xsolla/live/7/dispute/disputed/bcgOHIaYrEOJa-8kLTLmSdBJ9KWiZWTNulKiNw0edGI"]
    );
    let balance = r#"{"notification_type":"user_balance_operation","id_operation":5}"#;
    assert_eq!(
        keys(Provider::Xsolla, "", balance),
        ["/xsolla/live//user_balance_operation/other/7y0SfeN7lCuq0GFF5UsMYZofIjJ7LrvPvsePVWSv450"]
    );
}

#[test]
fn a_joined_message_is_claimed_first() {
    let form = "amount=8&paid_amount=5&status=PARTIAL&transaction_id=7";
    assert_eq!(
        keys(Provider::Spil, "", form),
        [
            "/spil/message/f4V6m6S0L9DHR7QhSfPZ-sSvrfFPa5LVzr4BvtgdaPM",
            "/spil/live/7/PARTIAL/partially_paid/7y0SfeN7lCuq0GFF5UsMYZofIjJ7LrvPvsePVWSv450"
        ],
    );
}

#[test]
fn the_table() {
    let tables = [Database::Sqlite, Database::Postgresql, Database::Mysql].map(|database| {
        database.table_sql().strip_prefix("CREATE TABLE IF NOT EXISTS tillhook_ledger ").unwrap()
    });
    assert_eq!(
        tables,
        [
            "(claim_key TEXT NOT NULL PRIMARY KEY, claimed_at TEXT NOT NULL) WITHOUT ROWID",
            "(claim_key text COLLATE \"C\" PRIMARY KEY, claimed_at timestamptz NOT NULL)",
            "(claim_key VARCHAR(255) CHARACTER SET ascii COLLATE ascii_bin NOT NULL PRIMARY KEY, \
             claimed_at DATETIME(6) NOT NULL) ENGINE=InnoDB",
        ],
    );
}

/// Release 0.1.0 recorded it as `failed`, and left the goods.
#[test]
fn a_declined_review_shares_no_key_with_its_old_record() {
    assert_eq!(
        keys(Provider::Paymentwall, "", "uid=u&goodsid=g&type=202&ref=7")[..2],
        [
            "/paymentwall/message/s6wCjz5I9LmVQNeM6RU3Q_puT4208hFVvEoC28YtJ-I/2",
            "/paymentwall/live/7/202/refunded"
        ],
    );
}
