//! Plays Spil Games.

use sha2::Sha256;

use crate::formats::form::Form;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::spil::{SIGNATURE, Spil, TYPES, message};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::{SignedRequest, form_payload};
use crate::testing::values::Values;

impl Actor for Spil {
    fn next_step(&self, status: u16, body: &[u8]) -> NextStep {
        NextStep::done_if(status == 200 && body.trim_ascii_end() == b"[OK]")
    }

    fn sign(&self, payload: &[u8], key: &Key, _now: i64) -> Result<SignedRequest, Error> {
        let mut form = form_payload(payload)?;
        form.set(SIGNATURE, &hex::encode(key.hash_before::<Sha256>(&message(&form))));
        Ok(SignedRequest::form(&form))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        TYPES
    }

    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        let (sku, quantity) = values.only_item()?;
        let amount = values.minor_units(2)?;
        let paid = match values.kind {
            Kind::PartiallyPaid => amount / 2,
            Kind::Pending | Kind::Failed => 0,
            _ => amount,
        };
        let date = values.date().replace('T', " ");
        let form = Form::from_iter([
            ("transaction_id", values.transaction_id),
            ("amount", &amount.to_string()),
            ("paid_amount", &paid.to_string()),
            ("game_id", "410"),
            ("site_id", "52"),
            ("channel_id", "1"),
            ("package_id", "9001"),
            ("sku_type", sku),
            ("sku_unit", &quantity.to_string()),
            ("transaction_token", values.merchant_reference),
            ("custom_parameters", ""),
            ("status", values.r#type),
            ("user_id", values.user_id),
            ("internal_sku_name", sku),
            ("created", &date),
            ("lastmodified", &date),
            ("paymentMethod", "creditcard"),
            ("provider", "acquirer"),
            ("currency", values.currency),
            ("is_subscription", "0"),
            ("multiplier", "1"),
        ]);
        Ok(form.encode())
    }
}
