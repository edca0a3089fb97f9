//! Plays PlayerIO.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::formats::form::Form;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::playerio::{PlayerIo, RESULT, SIGNATURE, TYPES, join};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::{SignedRequest, form_payload};
use crate::testing::values::Values;

impl Actor for PlayerIo {
    fn next_step(&self, status: u16, body: &[u8]) -> NextStep {
        NextStep::done_if(status == 200 && body.starts_with(b"ok"))
    }

    fn sign(&self, payload: &[u8], key: &Key, _now: i64) -> Result<SignedRequest, Error> {
        let mut form = form_payload(payload)?;
        let signature = key.hmac_sha256(&[&join(&form.sorted_without(SIGNATURE))]);
        form.set(SIGNATURE, &URL_SAFE_NO_PAD.encode(signature));
        Ok(SignedRequest::form(&form))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        TYPES
    }

    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        let (sku, quantity) = values.only_item()?;
        let mut form = Form::from_iter([
            ("name", format!("{quantity} {sku}").as_str()),
            ("description", "For use in the game"),
            ("currency", &values.currency.to_ascii_lowercase()),
            ("amount", &values.minor_units(2)?.to_string()),
            ("transactionid", values.merchant_reference),
            ("gameuserid", values.user_id),
            (RESULT, values.r#type),
            ("paymenttransactionid", values.transaction_id),
            ("version", "V1_HMACSHA256"),
            ("timestamp", &values.now.to_string()),
        ]);
        if values.kind == Kind::Failed {
            form.push("paymenterrormessage", "The card was declined");
        }
        Ok(form.encode())
    }
}
