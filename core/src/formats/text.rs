//! Text from outside.

pub(crate) fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

pub(crate) fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Outside text for a message: quoted, escaped and short, so that it cannot forge a log line.
pub(crate) fn excerpt(text: &str) -> String {
    quoted(text, 64)
}

/// As [`excerpt`], with room for any id that someone may search for, or a sentence.
pub(crate) fn long_excerpt(text: &str) -> String {
    quoted(text, 256)
}

fn quoted(text: &str, longest: usize) -> String {
    match text.char_indices().nth(longest) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}
