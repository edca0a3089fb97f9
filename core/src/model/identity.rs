//! An event's key, and the parts that every key is made of. Users' tables hold them (format 1), so
//! nothing here may ever change.
//!
//! A key is parts joined by `/`. No part holds a `/`, and each has a fixed longest length, so keys
//! are ASCII, at most 255 bytes, and equal only where all their parts are.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use sha2::{Digest, Sha256};

use super::event::Event;
use super::kind::Kind;
use super::provider::Provider;
use super::reading::Identity;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b':');
pub(crate) const LONGEST_NAME: usize = 48;
const LONGEST_ID: usize = 72;
const DIGEST_LENGTH: usize = 43;

pub(crate) fn digest(bytes: &[u8]) -> String {
    URL_SAFE_NO_PAD.encode(Sha256::digest(bytes))
}

/// A long part keeps its start, then `~` (which is otherwise escaped) and the whole's digest.
pub(crate) fn push_part(key: &mut String, text: &str, longest: usize) {
    let start = key.len();
    key.extend(utf8_percent_encode(text, ESCAPED));
    if key.len() - start > longest {
        key.truncate(start + longest - DIGEST_LENGTH - 1);
        key.push('~');
        key.push_str(&digest(text.as_bytes()));
    }
    key.push('/');
}

/// `provider/mode/transaction/`, which every key of one payment shares.
pub(crate) fn payment(provider: Provider, is_test: bool, transaction_id: &str) -> String {
    let mut key = String::with_capacity(96);
    key.push_str(provider.as_str());
    key.push_str(if is_test { "/test/" } else { "/live/" });
    push_part(&mut key, transaction_id, LONGEST_ID);
    key
}

impl Event {
    /// The same on every retry of this event, and different for any other. `None` on questions,
    /// and where a retry cannot be told from a new event.
    pub fn idempotency_key(&self) -> Option<String> {
        // `provider/mode/transaction/type/kind`, then `/digest` for an event that can recur.
        let occurrence = match &self.reading.identity {
            _ if self.kind() == Kind::Question => return None,
            Identity::Unknown => return None,
            Identity::Transaction => self.transaction_id().map(|_| None)?,
            Identity::Value(value) => Some(digest(value.as_bytes())),
            Identity::Content => Some(digest(self.payload_data().sorted().to_string().as_bytes())),
        };
        let mut key = payment(self.provider(), self.is_test(), self.transaction_id().unwrap_or(""));
        push_part(&mut key, self.r#type(), LONGEST_NAME);
        key.push_str(self.kind().as_str());
        if let Some(occurrence) = occurrence {
            key.push('/');
            key.push_str(&occurrence);
        }
        Some(key)
    }
}
