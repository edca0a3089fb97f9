//! Plays Stripe.

use crate::formats::json::Quoted;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::stripe::{Stripe, TYPES, places};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::SignedRequest;
use crate::testing::values::Values;

impl Actor for Stripe {
    fn next_step(&self, status: u16, _body: &[u8]) -> NextStep {
        NextStep::done_if((200..300).contains(&status))
    }

    fn sign(&self, payload: &[u8], key: &Key, now: i64) -> Result<SignedRequest, Error> {
        let signature = hex::encode(key.hmac_sha256(&[now.to_string().as_bytes(), b".", payload]));
        Ok(SignedRequest::json(payload, "Stripe-Signature", format!("t={now},v1={signature}")))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        TYPES
    }

    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        let (id, now, intent) = (values.event_id(), values.now, Quoted(values.transaction_id));
        let (amount, order) =
            (values.minor_units(places(values.currency))?, Quoted(values.merchant_reference));
        let members = match values.r#type.rsplit_once('.').map_or("", |(object, _)| object) {
            "checkout.session" => format!(
                r#""id":"cs_{id}","object":"checkout.session","mode":"payment","status":"complete","payment_status":"{}","payment_intent":{intent},"client_reference_id":{order},"amount_subtotal":{amount},"amount_total":{amount},"customer_details":{{"email":"buyer@example.com","address":{{"country":"DE"}}}},"payment_method_types":["card"],"total_details":{{"amount_discount":0,"amount_shipping":0,"amount_tax":0}},"subscription":null"#,
                if values.kind == Kind::Paid { "paid" } else { "unpaid" },
            ),
            "charge" => format!(
                r#""id":"ch_{id}","object":"charge","payment_intent":{intent},"amount":{amount},"amount_refunded":{},"refunded":{}"#,
                match values.kind {
                    Kind::Refunded => amount,
                    Kind::PartiallyRefunded => amount / 2,
                    _ => 0,
                },
                values.kind == Kind::Refunded,
            ),
            "charge.dispute" => format!(
                r#""id":"du_{id}","object":"dispute","charge":"ch_{id}","payment_intent":{intent},"amount":{amount},"reason":"fraudulent","status":"{}""#,
                match values.kind {
                    Kind::ChargedBack => "lost",
                    _ if values.r#type.ends_with(".closed") => "won",
                    _ => "needs_response",
                },
            ),
            "customer.subscription" => format!(
                r#""id":{intent},"object":"subscription","items":{{"data":[{}]}}"#,
                values.lines(|sku, quantity| format!(
                    r#"{{"price":{{"id":{sku}}},"quantity":{quantity},"current_period_end":{now}}}"#
                )),
            ),
            _ => format!(r#""id":{intent},"object":"payment_intent","amount":{amount}"#),
        };
        let live = !values.is_test;
        Ok(format!(
            r#"{{"id":"evt_{id}","object":"event","type":{},"created":{now},"livemode":{live},"pending_webhooks":1,"data":{{"object":{{{members},"currency":{},"livemode":{live},"metadata":{{"user_id":{},"merchant_reference":{order}}}}}}}}}"#,
            Quoted(values.r#type),
            Quoted(&values.currency.to_ascii_lowercase()),
            Quoted(values.user_id),
        ))
    }
}
