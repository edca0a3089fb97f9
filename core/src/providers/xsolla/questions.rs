//! Xsolla's questions: the answers that they want, and the one that comes as a GET.

use sha1::Sha1;

use super::read::TYPE;
use crate::formats::form::Form;
use crate::formats::json::Value;
use crate::formats::key::{Key, Offered};
use crate::formats::text::without_bom;
use crate::model::dialect::Question;
use crate::model::error::{Error, ErrorCode};
use crate::model::kind::Kind;
use crate::model::reading::Reading;
use crate::model::signed::Signed;

pub(crate) const SIGN: &str = "sign";
pub(super) const SECRET_HINT: &str = "the project's webhook secret key, not the API key";
const FRIENDS_LIST: &str = "friends_list";
const MAX_FRIENDS: usize = 2000;

pub(super) fn wanting_data(r#type: &str) -> Option<Question> {
    let (shape, fits): (_, fn(Value<'_>) -> bool) = match r#type {
        "user_search" => {
            (r#"{"user": {"id": ...}}"#, |data| data.get("user").get("id").id().is_some())
        }
        "get_pincode" => (r#"{"pin_code": ...}"#, |data| data.get("pin_code").id().is_some()),
        "inventory_get" => (r#"{"user": ..., "items": [...]}"#, |data| {
            !data.get("user").is_blank() && data.get("items").is_array()
        }),
        FRIENDS_LIST => {
            (r#"[{"friends": [...], "total": n}], with 2,000 friends at most"#, |data| {
                let page = |page: Value<'_>| {
                    page.get("friends").is_array() && page.get("total").decimal().is_some()
                };
                let friends = data.elements().map(|page| page.get("friends").elements().count());
                !data.is_blank() && is_array_of(data, page) && friends.sum::<usize>() <= MAX_FRIENDS
            })
        }
        "partner_side_catalog" => (r#"[{"sku" or "item_id": ..., "quantity": n}, ...]"#, |data| {
            is_array_of(data, |line| {
                line.get("sku").or(|| line.get("item_id")).id().is_some()
                    && line.get("quantity").decimal().is_some()
            })
        }),
        _ => return None,
    };
    Some(Question { shape, fits })
}

fn is_array_of(data: Value<'_>, fits: impl Fn(Value<'_>) -> bool) -> bool {
    data.is_array() && data.elements().all(fits)
}

pub(crate) fn is_friends_list(query: &Form) -> bool {
    query.bytes(TYPE) == FRIENDS_LIST.as_bytes()
}

/// The values in the order of their names. Xsolla does not say whether the type goes first.
pub(crate) fn message(query: &Form, type_first: bool) -> Vec<u8> {
    let mut fields = query.sorted_without(SIGN);
    if type_first {
        fields.sort_by_key(|(name, _)| *name != TYPE.as_bytes());
    }
    fields.iter().flat_map(|(_, value)| *value).copied().collect()
}

pub(super) fn authenticate_query(query: Form, keys: &[Key]) -> Result<Signed, Error> {
    query.refuse_repeats(|_| true)?;
    if !is_friends_list(&query) {
        return Err(Error::new(
            ErrorCode::MissingSignature,
            "only friends_list comes as a query string: every other type is a signed JSON body",
        ));
    }
    let offered = Offered::hex(query.bytes(SIGN));
    let check = |type_first| {
        let message = message(&query, type_first);
        let hints = ("`sign` parameter", SECRET_HINT);
        offered.check(keys, hints, |key| key.hash_after::<Sha1>(&message).into()).map(|()| message)
    };
    let message = check(false).or_else(|_| check(true))?;
    // Bodies are signed the same way, so a seen body could be cut into a query.
    if without_bom(&message).trim_ascii_start().starts_with(b"{") {
        let cause = "the `sign` parameter is the signature of a JSON body, not of a query";
        return Err(Error::new(ErrorCode::BadSignature, cause));
    }
    Ok(Signed::form(query, message))
}

pub(super) fn read_query(query: &Form) -> Reading {
    let (r#type, user_id) = (FRIENDS_LIST.to_owned(), query.id("user"));
    Reading { r#type, kind: Kind::Question, user_id, ..Reading::default() }
}
