//! An event as data. None of it is built until someone asks.

use std::collections::BTreeMap;

use super::event::Event;
use super::parts::Good;
use super::signed::Coverage;
use crate::formats::json::{Data, Document, Object};
use crate::formats::text::lossy;

impl Event {
    /// Every field that the signature covers. An integer past 64 bits is a string. A fraction is
    /// a float here: [`to_json`](Self::to_json) has its exact digits.
    ///
    /// ```
    /// # let event = tillhook::bridge::example_event();
    /// assert_eq!(event.payload()["order"]["status"], "paid");
    /// ```
    pub fn payload(&self) -> serde_json::Value {
        self.payload_data().within(i64::MAX as u64).into()
    }

    /// Fields that arrived outside the signature. Anyone may have written them.
    ///
    /// ```
    /// # let event = tillhook::bridge::example_event();
    /// assert!(event.unsigned().is_empty()); // Xsolla signs the whole body
    /// ```
    pub fn unsigned(&self) -> BTreeMap<String, String> {
        self.form_fields(Coverage::Unsigned).collect()
    }

    /// The whole event as a JSON object, with `amount` and `quantity` as strings.
    ///
    /// ```
    /// # let event = tillhook::bridge::example_event();
    /// assert!(event.to_json().starts_with(r#"{"provider":"xsolla","type":"order_paid","#));
    /// ```
    pub fn to_json(&self) -> String {
        self.json_around(&self.payload_data())
    }

    pub(crate) fn json_around(&self, payload: &Data) -> String {
        let mut json = Object::new();
        json.text("provider", Some(self.provider().as_str()));
        json.text("type", Some(self.r#type()));
        json.text("kind", Some(self.kind().as_str()));
        json.text("transaction_id", self.transaction_id());
        json.text("merchant_reference", self.merchant_reference());
        json.text("user_id", self.user_id());
        json.text("amount", self.amount().map(|amount| amount.to_string()).as_deref());
        json.text("currency", self.currency());
        json.raw("amount_minor", self.amount_minor());
        let items = self.items().iter().map(|item| {
            let mut json = Object::new();
            json.text("sku", Some(&item.sku));
            json.text("quantity", Some(&item.quantity.to_string()));
            json.text("type", item.r#type.as_deref());
            json.raw("in_bundle", item.in_bundle);
            json.text("user_id", item.user_id.as_deref());
            json.finish()
        });
        json.raw("items", Some(format_args!("[{}]", items.collect::<Vec<_>>().join(","))));
        json.raw("goods", Some(goods_json(&self.goods())));
        json.raw("occurred_at", self.occurred_at());
        json.raw("is_test", Some(self.is_test()));
        let subscription = self.subscription().map(|it| {
            Object::of(&[
                ("id", &it.id),
                ("plan_id", &it.plan_id),
                ("next_charge_at", &it.next_charge_at),
                ("ends_at", &it.ends_at),
                ("status", &it.status),
            ])
        });
        json.raw("subscription", subscription);
        json.raw(
            "reason",
            self.reason().map(|it| Object::of(&[("code", &it.code), ("text", &it.text)])),
        );
        json.text("idempotency_key", self.idempotency_key().as_deref());
        json.raw("payload", Some(payload));
        json.raw("unsigned", Some(self.form_data(Coverage::Unsigned)));
        json.finish()
    }

    fn form_fields(&self, coverage: Coverage) -> impl Iterator<Item = (String, String)> {
        let fields = self.signed.form.iter();
        let fields = fields
            .filter(move |(name, _)| self.dialect.coverage(&self.signed.form, name) == coverage);
        fields.map(|(name, value)| (lossy(name), lossy(value)))
    }

    fn form_data(&self, coverage: Coverage) -> Data {
        Data::object(self.form_fields(coverage).map(|(name, value)| (name, Data::Text(value))))
    }

    pub(crate) fn payload_data(&self) -> Data {
        if self.signed.json.is_empty() {
            return self.form_data(Coverage::Signed);
        }
        let document = Document::parse(&self.signed.json).expect("it parsed when it was verified");
        document.root().to_data()
    }
}

fn goods_json(goods: &[Good]) -> String {
    let goods = goods.iter().map(|good| {
        let (sku, quantity) = (Some(good.sku.clone()), Some(good.quantity.to_string()));
        Object::of(&[("user_id", &good.user_id), ("sku", &sku), ("quantity", &quantity)])
    });
    format!("[{}]", goods.collect::<Vec<_>>().join(","))
}
