//! Mistakes that show in a secret or a body, named when a signature then fails.

use crate::formats::text::without_bom;
use crate::providers::protocol::Protocol;

/// None of them is refused at set-up: a secret is any text that the provider was given.
pub(super) fn in_secret(secret: &str, protocol: &dyn Protocol) -> Option<&'static str> {
    let is_quote = |c: char| "\"'`“”‘’".contains(c);
    let bare = secret.trim_matches(is_quote);
    protocol.mistaken_secret(bare).or((secret.starts_with(is_quote) && secret.ends_with(is_quote)).then_some(
        "the secret has quotes around it, as some ways of loading an env file leave them: remove them",
    ))
}

/// Looks at the start only, so that a forgery stays cheap to refuse.
pub(super) fn in_body(body: &[u8]) -> Option<&'static str> {
    let start = &without_bom(body)[..without_bom(body).len().min(96)];
    let is_base64 = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/-_\r\n".contains(byte);
    let unpadded = start.trim_ascii_end();
    let unpadded = unpadded.strip_suffix(b"==").or(unpadded.strip_suffix(b"=")).unwrap_or(unpadded);
    let size = start.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    Some(match start {
        [0x1f, 0x8b, ..] | [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            "the body is still compressed (gzip, deflate or zstd): undo its Content-Encoding first"
        }
        _ if size > 0 && start[size..].starts_with(b"\r\n") => {
            "the body is still in HTTP's chunks: undo its Transfer-Encoding first"
        }
        _ if unpadded.len() >= 16 && unpadded.iter().all(is_base64) => {
            "the body is still in Base64, as gateways and queues pass it on: decode it first"
        }
        [b'%', b'7', b'B' | b'b', ..] => "the body is still percent-encoded: decode it first",
        [b'"', ..] => "the body is still inside a JSON string: decode that string first",
        [b'b', b'\'' | b'"', ..] => "the body is Python's str() of the bytes: pass the bytes",
        _ if start.starts_with(b"[object ") || start.starts_with(br#"{"type":"Buffer""#) => {
            "the body is an object that JavaScript turned into text: pass the bytes"
        }
        _ => return None,
    })
}
