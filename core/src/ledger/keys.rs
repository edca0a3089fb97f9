//! The ledger's keys, format 1. Users' tables hold them, so nothing here may ever change.

use crate::model::event::Event;
use crate::model::identity::{LONGEST_NAME, digest, push_part};

/// `namespace/`, which opens every key in the table.
pub(super) fn prefix(namespace: &str) -> String {
    let mut key = String::new();
    push_part(&mut key, namespace, LONGEST_NAME);
    key
}

/// `provider/message/digest`. It takes in no field, since another cut could change any of them.
pub(super) fn message(event: &Event) -> Option<String> {
    let joined = event.signed.joined.as_ref()?;
    Some(format!("{}/message/{}", event.provider(), digest(joined)))
}
