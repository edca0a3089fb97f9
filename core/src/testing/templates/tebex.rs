//! Plays Tebex.

use crate::formats::json::Quoted;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::tebex::{RECURRING, TEST_METHOD, TYPES, Tebex, VALIDATION, message};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::SignedRequest;
use crate::testing::values::Values;

impl Actor for Tebex {
    fn next_step(&self, status: u16, _body: &[u8]) -> NextStep {
        NextStep::done_if((200..300).contains(&status))
    }

    fn sign(&self, payload: &[u8], key: &Key, _now: i64) -> Result<SignedRequest, Error> {
        let signature = hex::encode(key.hmac_sha256(&[message(payload).as_bytes()]));
        Ok(SignedRequest::json(payload, "X-Signature", signature))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        TYPES
    }

    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        let (date, recurring) = (values.date(), values.r#type.starts_with(RECURRING));
        let price =
            format!(r#"{{"amount":{},"currency":{}}}"#, values.amount, Quoted(values.currency));
        let player = format!(r#"{{"id":{},"username":"Buyer"}}"#, Quoted(values.user_id));
        let reference = Quoted(&format!("tbx-r-{}", values.transaction_id)).to_string();
        let products = values.lines(|sku, quantity| {
            format!(r#"{{"id":{sku},"name":{sku},"quantity":{quantity},"variables":[],"expires_at":null,"custom":null,"username":{player}}}"#)
        });
        let (status, declined) = match values.kind {
            Kind::Failed => (
                r#"18,"description":"Declined""#,
                r#"{"code":"rejected","message":"The card was declined"}"#,
            ),
            Kind::Refunded => (r#"2,"description":"Refund""#, "null"),
            Kind::ChargedBack => (r#"3,"description":"Chargeback""#, "null"),
            _ => (r#"1,"description":"Complete""#, "null"),
        };
        let payment = format!(
            r#"{{"transaction_id":{},"status":{{"id":{status}}},"created_at":"{date}.000000Z","price":{price},"price_paid":{price},"payment_method":{{"name":"{}","refundable":true}},"customer":{{"email":"buyer@example.com","username":{player},"marketing_consent":false,"country":"DE"}},"products":[{products}],"coupons":[],"gift_cards":[],"recurring_payment_reference":{},"custom":{{"merchant_reference":{}}},"decline_reason":{declined}}}"#,
            Quoted(values.transaction_id),
            if values.is_test { TEST_METHOD } else { "PayPal" },
            if recurring { &reference } else { "null" },
            Quoted(values.merchant_reference),
        );
        let subject = match values.r#type {
            VALIDATION => "{}".to_owned(),
            _ if recurring => format!(
                r#"{{"reference":{reference},"next_payment_at":"{date}.000000Z","status":{{"id":2,"description":"Active"}},"initial_payment":{payment},"last_payment":{payment},"price":{price},"cancel_reason":null}}"#
            ),
            _ => payment,
        };
        let (id, r#type) = (values.event_id(), Quoted(values.r#type));
        Ok(format!(r#"{{"id":"{id}","type":{type},"date":"{date}+00:00","subject":{subject}}}"#))
    }
}
