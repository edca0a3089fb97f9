//! Arguments that cross as text.

use rust_decimal::Decimal;
use serde_json::{Map, Value};

use crate::formats::money;
use crate::formats::text::excerpt;
use crate::model::error::{Error, ErrorCode};

pub(super) fn object(json: &str, code: ErrorCode, what: &str) -> Result<Map<String, Value>, Error> {
    if json.is_empty() {
        return Ok(Map::new());
    }
    serde_json::from_str(json)
        .map_err(|_| Error::new(code, format!("{what} must be a JSON object")))
}

pub(super) fn decimal(name: &str, text: &str) -> Result<Decimal, Error> {
    money::decimal(text.as_bytes()).ok_or_else(|| {
        Error::misuse(format!("`{name}` must be a decimal such as \"4.99\", not {}", excerpt(text)))
    })
}
