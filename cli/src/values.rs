//! The flags that say what a callback holds.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use tillhook::bridge;
use tillhook::testing::{Callback, SignedRequest, Signer};
use ureq::http::{HeaderName, HeaderValue};

use crate::{Misuse, files, http};

pub const DEFAULT_USER: &str = "player-1";

#[derive(Args)]
#[command(next_help_heading = "The purchase")]
pub struct Purchase {
    /// The player [default: player-1]
    #[arg(long, visible_alias = "user", value_name = "ID")]
    user_id: Option<String>,
    /// The id that the game gave the order [default: order-1]
    #[arg(long, value_name = "ID")]
    pub merchant_reference: Option<String>,
    /// The price [default: 4.99]
    #[arg(long)]
    amount: Option<String>,
    /// [default: USD]
    #[arg(long, value_name = "CODE")]
    currency: Option<String>,
    /// A line of the purchase; repeat it for more [default: gems=100]
    #[arg(long = "item", value_name = "SKU[=QUANTITY]")]
    items: Vec<String>,
    /// Flag it as sandbox
    #[arg(long)]
    test: bool,
}

impl Purchase {
    pub fn callback(&self) -> Result<Callback, Misuse> {
        let items = self.items.iter().map(|item| item.rsplit_once('=').unwrap_or((item, "1")));
        let items: Vec<_> =
            items.map(|(sku, quantity)| json!({ "sku": sku, "quantity": quantity })).collect();
        let values = json!({
            "user_id": self.user_id,
            "merchant_reference": self.merchant_reference,
            "amount": self.amount,
            "currency": self.currency,
            "items": items,
            "is_test": self.test,
        });
        Ok(bridge::callback(&values.to_string())?)
    }
}

#[derive(Args)]
#[command(next_help_heading = "The callback")]
pub struct Content {
    /// What happened: paid (the default), refunded, charged_back, failed, ...
    #[arg(long)]
    kind: Option<String>,
    /// The provider's own word for it, such as user_validation
    #[arg(long = "type", value_name = "TYPE")]
    r#type: Option<String>,
    /// The provider's id of the payment [default: a new one]
    #[arg(long, value_name = "ID")]
    transaction_id: Option<String>,
    /// Sign this file's bytes instead (- for standard input)
    #[arg(long, value_name = "FILE", conflicts_with_all = ["kind", "type", "transaction_id", "Purchase"])]
    body: Option<PathBuf>,
    /// Play the game's client, which posts a store's receipt, in place of the store
    #[arg(long)]
    pub receipt: bool,
    /// A header to add, such as the player's login; repeat it for more
    #[arg(long = "header", short = 'H', value_name = "NAME: VALUE")]
    headers: Vec<String>,
    #[command(flatten)]
    purchase: Purchase,
}

impl Content {
    pub fn sign(&self, signer: &Signer) -> Result<SignedRequest, Misuse> {
        let verifier = bridge::verifier_of(signer);
        if self.receipt && !bridge::has_receipts(verifier) {
            return Err(Misuse(format!("{} has no receipts", verifier.provider())));
        }
        let mut sent = match &self.body {
            Some(path) => signer.sign(read_body(path)?)?,
            // Only the core makes a request, so a receipt takes over a callback's.
            None if self.receipt => {
                let mut sent = signer.callback(&Callback::new())?;
                sent.body = signer.receipt(&self.callback()?)?.into_bytes();
                sent
            }
            None => signer.callback(&self.callback()?)?,
        };
        if self.receipt {
            (sent.method, sent.query) = ("POST", String::new());
            sent.headers = vec![("Content-Type".into(), "text/plain".into())];
        }
        for (name, value) in http::headers(&self.headers)? {
            if HeaderName::try_from(&name).is_err() || HeaderValue::try_from(&value).is_err() {
                return Err(Misuse("a --header has characters that HTTP does not allow".into()));
            }
            sent.headers.retain(|(own, _)| !own.eq_ignore_ascii_case(&name));
            sent.headers.push((name, value.trim().to_owned()));
        }
        Ok(sent)
    }

    pub fn has_new_id(&self) -> bool {
        self.transaction_id.is_none() && self.body.is_none()
    }

    /// The player whom a receipt names, if the flags say so.
    pub fn user_id(&self) -> &str {
        self.purchase.user_id.as_deref().filter(|id| !id.is_empty()).unwrap_or(DEFAULT_USER)
    }

    fn callback(&self) -> Result<Callback, Misuse> {
        let mut callback = self.purchase.callback()?;
        if let Some(kind) = &self.kind {
            callback = callback.kind(kind.parse()?);
        }
        if let Some(r#type) = &self.r#type {
            callback = callback.r#type(r#type);
        }
        if let Some(id) = &self.transaction_id {
            callback = callback.transaction_id(id);
        }
        Ok(callback)
    }
}

fn read_body(path: &Path) -> Result<Vec<u8>, Misuse> {
    let body = files::read(path)?;
    if files::utf16(&body).is_some() {
        return Err(Misuse(
            "the body's file is UTF-16, which no provider sends: save it as UTF-8".into(),
        ));
    }
    Ok(body)
}
