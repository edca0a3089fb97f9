//! Plays Xsolla.

use sha1::Sha1;

use crate::formats::json::Quoted;
use crate::formats::key::Key;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::providers::xsolla::grant_on::GrantOn;
use crate::providers::xsolla::{Xsolla, questions, read};
use crate::testing::actor::{Actor, NextStep};
use crate::testing::sent::{SignedRequest, form_payload};
use crate::testing::values::Values;

impl Actor for Xsolla {
    fn next_step(&self, status: u16, _body: &[u8]) -> NextStep {
        match status {
            200 | 201 | 204 => NextStep::Done,
            400..500 => NextStep::Refusal,
            _ => NextStep::Retry,
        }
    }

    fn sign(&self, payload: &[u8], key: &Key, _now: i64) -> Result<SignedRequest, Error> {
        if let Some(mut query) = form_payload(payload).ok().filter(questions::is_friends_list) {
            let signature = key.hash_after::<Sha1>(&questions::message(&query, false));
            query.set(questions::SIGN, &hex::encode(signature));
            return Ok(SignedRequest::query(&query));
        }
        let signature = hex::encode(key.hash_after::<Sha1>(payload));
        Ok(SignedRequest::json(payload, "Authorization", format!("Signature {signature}")))
    }

    fn types(&self) -> &'static [(&'static str, Kind)] {
        match self.grant_on {
            GrantOn::OrderPaid => read::TYPES,
            GrantOn::Payment => &read::TYPES[read::ORDER_TYPES..],
        }
    }

    fn template(&self, values: &Values<'_>) -> Result<String, Error> {
        Ok(payload(values))
    }
}

const SETTINGS: &str = r#""settings":{"project_id":52010,"merchant_id":7300}"#;

fn payload(values: &Values<'_>) -> String {
    let (user_id, date) = (Quoted(values.user_id), format!(r#""{}+00:00""#, values.date()));
    let user = format!(r#""user":{{"id":{user_id},"email":"buyer@example.com","country":"DE"}}"#);
    let id = values.numeric_id();
    let sku = Quoted(values.items.first().map_or("", |(sku, _)| sku));
    let market = |items: String| {
        format!(
            r#""project_id":52010,"payload":{{"user":{{"id":{user_id}}},{items}"secondary_market":{{"id":"3"}}}}"#
        )
    };
    let members = match values.r#type {
        "order_paid" | "order_canceled" => order(values, &date),
        "payment" | "refund" | "partial_refund" => {
            let items =
                values.lines(|sku, quantity| format!(r#"{{"sku":{sku},"amount":{quantity}}}"#));
            let items = format!(r#""virtual_items":{{"items":[{items}],{}}},"#, money(values));
            format!("{user},{}", billing(values, &date, &items))
        }
        "afs_reject" | "ps_declined" => format!(
            r#"{SETTINGS},{user},{},"refund_details":{{"code":8,"reason":"Declined by the payment system"}}"#,
            transaction(values, &date),
        ),
        "dispute" => format!(
            r#""action":"adding",{SETTINGS},{user},"transaction":{{"id":{id},"date_create":{date},"dry_run":{},"total":{{{}}}}},"dispute":{{"incoming_date":{date},"reason":"fraud","type":"retrieval","status":"new"}}"#,
            u8::from(values.is_test),
            money(values),
        ),
        r#type if r#type.ends_with("_subscription") => {
            let ended = values.kind == Kind::SubscriptionCanceled;
            format!(
                r#"{SETTINGS},{user},"subscription":{{"subscription_id":{id},"plan_id":{sku},"date_create":{date},"{}":{date}}}"#,
                if ended { "date_end" } else { "date_next_charge" },
            )
        }
        "user_search" => format!(r#"{SETTINGS},"user":{{"public_id":{user_id}}}"#),
        "get_pincode" => {
            format!(r#"{SETTINGS},{user},"pin_code":{{"digital_content":{sku},"DRM":"steam"}}"#)
        }
        "friends_list" => format!(r#""user":{user_id},"query":"","offset":0,"limit":20"#),
        "partner_side_catalog" => format!(r#""user":{{"user_id":{user_id},"country":"DE"}}"#),
        "inventory_get" => market(String::new()),
        "inventory_pull" | "inventory_push" => market(format!(
            r#""items":[{}],"#,
            values.lines(|sku, _| format!(r#"{{"sku":{sku},"instance_id":{sku}}}"#))
        )),
        "user_balance_operation" => format!(
            r#"{user},"operation_type":"inGamePurchase","id_operation":{id},"virtual_currency_balance":{{"old_value":"900","new_value":"650","diff":"-250"}},"items_operation_type":"add","items":[{}]"#,
            values.lines(|sku, quantity| format!(r#"{{"sku":{sku},"amount":"{quantity}"}}"#)),
        ),
        "upgrade_refund" => format!(
            r#""purchase":{{"pin_codes":[{{"purchase_type":"regular","digital_content":{sku},"DRM":"steam",{},"transaction":{{"id":{id}}}}}]}},"ownership":{{"digital_content":null,"DRM":null}}"#,
            money(values),
        ),
        "redeem_key" => format!(
            r#"{SETTINGS},"key":{},"sku":{sku},"user_id":{user_id},"activation_date":{date},"user_country":"DE""#,
            Quoted(values.transaction_id),
        ),
        "afs_black_list" => format!(
            r#""event":{{"action":"adding","date_of_last_action":{date},"parameter":"email","parameter_value":"buyer@example.com","reason":"chargeback","transaction_id":{id}}}"#
        ),
        "payment_account_add" | "payment_account_remove" => format!(
            r#"{SETTINGS},{user},"payment_account":{{"id":{id},"name":"buyer@example.com","payment_method":"24","type":"paypal"}}"#
        ),
        _ => format!("{SETTINGS},{user}"),
    };
    format!(r#"{{"notification_type":{},{members}}}"#, Quoted(values.r#type))
}

fn money(values: &Values<'_>) -> String {
    format!(r#""currency":{},"amount":{}"#, Quoted(values.currency), values.amount)
}

fn transaction(values: &Values<'_>, date: &str) -> String {
    format!(
        r#""transaction":{{"id":{},"external_id":{},"payment_date":{date},"payment_method":1380,"payment_method_name":"Bank card","dry_run":{},"agreement":88120}}"#,
        values.numeric_id(),
        Quoted(values.merchant_reference),
        u8::from(values.is_test),
    )
}

/// A payment's members, which stand alone in `payment` and under `billing` in an order.
fn billing(values: &Values<'_>, date: &str, items: &str) -> String {
    let total = money(values);
    let none = format!(r#"{{"currency":{},"amount":0,"percent":0}}"#, Quoted(values.currency));
    let fees = [
        "vat",
        "sales_tax",
        "direct_wht",
        "country_wht",
        "xsolla_fee",
        "payment_method_fee",
        "repatriation_commission",
        "user_acquisition_fee",
    ];
    let fees = fees.map(|name| format!(r#""{name}":{none}"#)).join(",");
    let refund = |code: u8, reason: &str| {
        format!(r#","refund_details":{{"code":{code},"reason":"{reason}","date":{date}}}"#)
    };
    let refund = match values.kind {
        Kind::Refunded | Kind::PartiallyRefunded => refund(9, "Cancellation by the user request"),
        Kind::ChargedBack => refund(2, "Chargeback"),
        _ => String::new(),
    };
    format!(
        r#"{SETTINGS},"purchase":{{{items}"total":{{{total}}}}},{},"payment_details":{{"payment":{{{total}}},"payment_method_sum":{{{total}}},"payout":{{{total}}},"payout_currency_rate":"1",{fees}}}{refund}"#,
        transaction(values, date),
    )
}

fn order(values: &Values<'_>, date: &str) -> String {
    let items = values.lines(|sku, quantity| {
        format!(r#"{{"sku":{sku},"type":"virtual_good","is_pre_order":false,"quantity":{quantity},"amount":null,"promotions":[]}}"#)
    });
    let paid = values.r#type == "order_paid";
    format!(
        r#""items":[{items}],"order":{{"id":{},"mode":"{}","currency_type":"real","currency":{},"amount":"{}","status":"{}","platform":"xsolla","comment":null,"invoice_id":{},"promotions":[]}},"user":{{"external_id":{},"email":"buyer@example.com","country":"DE"}},"billing":{{"notification_type":"{}",{}}}"#,
        values.numeric_id(),
        if values.is_test { "sandbox" } else { "default" },
        Quoted(values.currency),
        values.amount,
        if paid { "paid" } else { "canceled" },
        Quoted(values.transaction_id),
        Quoted(values.user_id),
        if paid { "payment" } else { "refund" },
        billing(values, date, ""),
    )
}
