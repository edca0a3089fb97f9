//! Plays Paymentwall.

use md5::Md5;
use rust_decimal::Decimal;
use sha2::Sha256;

use crate::formats::form::Form;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::paymentwall::{
    Paymentwall, REASON_CHARGEBACK, REASON_PARTIAL, SIGNATURE, TYPES,
};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::{SignedRequest, form_payload};
use crate::testing::values::Values;

impl Actor for Paymentwall {
    fn next_step(&self, status: u16, body: &[u8]) -> NextStep {
        NextStep::done_if(status == 200 && body.trim_ascii_end() == b"OK")
    }

    fn sign(&self, payload: &[u8], key: &Key, _now: i64) -> Result<SignedRequest, Error> {
        let mut form = form_payload(payload)?;
        if self.version > 1 && form.get("sign_version").is_none() {
            form.push("sign_version", self.version.to_string());
        }
        let signature = match self.version {
            3 => hex::encode(key.hash_after::<Sha256>(&self.message(&form))),
            _ => hex::encode(key.hash_after::<Md5>(&self.message(&form))),
        };
        form.set(SIGNATURE, &signature);
        Ok(SignedRequest::query(&form))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        TYPES
    }

    /// One of something is goods. Any other quantity is virtual currency, which has no sku.
    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        let (sku, quantity) = values.only_item()?;
        let reason = match values.kind {
            Kind::Refunded => Some("9"),
            Kind::ChargedBack => Some(REASON_CHARGEBACK),
            Kind::PartiallyRefunded => Some(REASON_PARTIAL),
            _ => None,
        };
        let coins = if reason.is_some() { -quantity } else { quantity }.to_string();
        let goods = quantity == Decimal::ONE;
        let fields = [
            ("uid", Some(values.user_id)),
            if goods { ("goodsid", Some(sku)) } else { ("currency", Some(&coins)) },
            ("slength", goods.then_some("")),
            ("speriod", goods.then_some("")),
            ("type", Some(values.r#type)),
            ("ref", Some(values.transaction_id)),
            ("merchant_reference", Some(values.merchant_reference)),
            ("reason", reason),
            ("is_test", values.is_test.then_some("1")),
        ];
        Ok(Form::from_iter(fields.into_iter().filter_map(|(name, value)| Some((name, value?))))
            .encode())
    }
}
