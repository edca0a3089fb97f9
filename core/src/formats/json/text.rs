//! JSON strings in, and JSON text out.

use std::borrow::Cow;
use std::fmt::{self, Write};

/// Stands for an escape that means nothing. It is never valid UTF-8, so strict readers refuse it
/// and lenient ones show U+FFFD.
const UNDECODABLE: u8 = 0xff;

/// The bytes that the text between a string's quotes stands for.
#[cold]
pub(super) fn unescape(mut text: &[u8]) -> Cow<'_, [u8]> {
    let mut bytes = Vec::with_capacity(text.len());
    while let Some(at) = text.iter().position(|&b| b == b'\\') {
        bytes.extend_from_slice(&text[..at]);
        let (character, length) = escape(&text[at..]);
        match character {
            Some(character) => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            None => bytes.push(UNDECODABLE),
        }
        text = &text[at + length..];
    }
    bytes.extend_from_slice(text);
    Cow::Owned(bytes)
}

/// The character for the escape that opens `text`, and the escape's length.
fn escape(text: &[u8]) -> (Option<char>, usize) {
    let character = match text.get(1) {
        Some(&byte @ (b'"' | b'\\' | b'/')) => char::from(byte),
        Some(b'b') => '\u{8}',
        Some(b'f') => '\u{c}',
        Some(b'n') => '\n',
        Some(b'r') => '\r',
        Some(b't') => '\t',
        _ => {
            let Some(first) = code_unit(text) else { return (None, 1) };
            let units = [first, code_unit(&text[6..]).unwrap_or(0)];
            let character = char::decode_utf16(units).next().and_then(Result::ok);
            return (character, 6 * character.map_or(1, char::len_utf16));
        }
    };
    (Some(character), 2)
}

fn code_unit(text: &[u8]) -> Option<u16> {
    let mut bytes = [0; 2];
    hex::decode_to_slice(text.strip_prefix(b"\\u")?.get(..4)?, &mut bytes).ok()?;
    Some(u16::from_be_bytes(bytes))
}

/// Displays as a JSON string.
pub(crate) struct Quoted<'a>(pub(crate) &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.bytes().fold(false, |found, b| found | (b < b' ') | (b == b'"') | (b == b'\\')) {
            return f.write_str(&serde_json::to_string(self.0).map_err(|_| fmt::Error)?);
        }
        ["\"", self.0, "\""].into_iter().try_for_each(|part| f.write_str(part))
    }
}

/// Writes a JSON object whose names need no escapes.
pub(crate) struct Object(String);

impl Object {
    pub(crate) fn new() -> Self {
        Self(String::with_capacity(512))
    }

    pub(crate) fn of(members: &[(&str, &Option<String>)]) -> String {
        let mut object = Self::new();
        members.iter().for_each(|(name, text)| object.text(name, text.as_deref()));
        object.finish()
    }

    pub(crate) fn text(&mut self, name: &str, text: Option<&str>) {
        self.raw(name, text.map(Quoted));
    }

    /// `json` must display as JSON.
    pub(crate) fn raw(&mut self, name: &str, json: Option<impl fmt::Display>) {
        self.0.extend([if self.0.is_empty() { "{\"" } else { ",\"" }, name, "\":"]);
        match json {
            Some(json) => write!(self.0, "{json}").expect("a String takes any text"),
            None => self.0.push_str("null"),
        }
    }

    pub(crate) fn finish(self) -> String {
        self.0 + "}"
    }
}
