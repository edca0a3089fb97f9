//! Plays Carry1st.

use crate::formats::json::Quoted;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::carry1st::{Carry1st, TYPES, trimmed};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::SignedRequest;
use crate::testing::values::Values;

impl Actor for Carry1st {
    fn next_step(&self, status: u16, _body: &[u8]) -> NextStep {
        NextStep::done_if(matches!(status, 200 | 208))
    }

    fn sign(&self, payload: &[u8], key: &Key, _now: i64) -> Result<SignedRequest, Error> {
        let signature = hex::encode(key.hmac_sha256(&[trimmed(payload)]));
        Ok(SignedRequest::json(payload, "X-SIGNATURE", signature))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        TYPES
    }

    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        let (sku, quantity) = values.only_item()?;
        Ok(format!(
            r#"{{"reference":{},"externalReference":{},"playerId":{},"productBundleId":7,"amount":{},"currency":{},"tokensPurchased":{quantity},"digitalCurrency":{{"name":{sku},"code":{sku}}},"status":{}}}"#,
            Quoted(values.transaction_id),
            Quoted(values.merchant_reference),
            Quoted(values.user_id),
            values.minor_units(2)?,
            Quoted(values.currency),
            Quoted(values.r#type),
            sku = Quoted(sku),
        ))
    }
}
