//! Xsolla's checkout token, in plain text.

use crate::model::error::Error;
use crate::providers::xsolla::token::TokenRequest;

/// `merchant_id` is text, since settings often hold it so; `payload` is JSON.
pub fn token_request(
    merchant_id: &str,
    api_key: &str,
    payload: &str,
) -> Result<TokenRequest, Error> {
    let merchant_id = merchant_id.trim().parse();
    let merchant_id =
        merchant_id.map_err(|_| Error::config("`merchant_id` must be a whole number"))?;
    TokenRequest::from_json(merchant_id, api_key, payload)
}

/// A response's status from hosts whose numbers are wider.
pub fn http_status(status: f64) -> Result<u16, Error> {
    let whole = Some(status as u16).filter(|&whole| f64::from(whole) == status);
    whole.ok_or_else(|| Error::misuse("`status` must be an HTTP status"))
}
