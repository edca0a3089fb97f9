//! One pass over a body that checks its syntax and notes where each value lies.
//!
//! `serde_json` cannot do this job: it fails a whole document on a lone surrogate, a stray byte or
//! a number such as `1e999`, and sets no depth limit on what it skips. Here a string's content is
//! judged only when someone reads it. Tests hold this scanner against `serde_json`.

use super::marks::{marks, next_mark};
use crate::formats::fault::Fault;

const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tag {
    Null,
    False,
    True,
    Number,
    String,
    Array,
    Object,
}

impl Tag {
    fn closer(self) -> u8 {
        if self == Self::Object { b'}' } else { b']' }
    }
}

/// A run of the body's bytes. For a string, those between the quotes.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub(super) start: u32,
    pub(super) end: u32,
}

/// A value. Its children follow it directly, and `next` is the index just past them.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) tag: Tag,
    pub(super) key: Span,
    pub(super) value: Span,
    pub(super) next: u32,
}

enum Stop {
    Syntax(usize),
    TooDeep,
}

/// The values, and whether any string has an escape.
pub(super) fn scan(bytes: &[u8]) -> Result<(Vec<Node>, bool), Fault> {
    if u32::try_from(bytes.len()).is_err() {
        return Err(Fault::TooLarge("the JSON is longer than 4 GiB".into()));
    }
    let mut nodes = Vec::with_capacity(bytes.len() / 12 + 4);
    let mut has_escapes = false;
    match document(bytes, &marks(bytes), &mut nodes, &mut has_escapes) {
        Ok(()) => Ok((nodes, has_escapes)),
        Err(Stop::Syntax(at)) => Err(Fault::Malformed(
            format!("the body is not JSON: it goes wrong at byte {at}").into(),
        )),
        Err(Stop::TooDeep) => Err(Fault::TooLarge(
            format!("the JSON is nested more than {MAX_DEPTH} levels deep").into(),
        )),
    }
}

/// Offsets fit 32 bits, so this only spares the overflow check, in the loop where a request spends
/// most of its time.
#[inline(always)]
fn after(at: usize) -> usize {
    at.wrapping_add(1)
}

#[inline(always)]
fn span(start: usize, end: usize) -> Span {
    Span { start: start as u32, end: end as u32 }
}

#[inline(never)]
fn document(
    bytes: &[u8],
    marks: &[u64],
    nodes: &mut Vec<Node>,
    has_escapes: &mut bool,
) -> Result<(), Stop> {
    // `closer` is the byte that ends the innermost container. While a container is open, its
    // `next` holds its parent's index.
    let (mut parent, mut closer, mut depth) = (0, 0, 0);
    let mut at = 0;
    loop {
        let mut key = Span::default();
        if closer == b'}' {
            let start = after(expect(bytes, at, b'"')?);
            let end = string_end(bytes, marks, start, has_escapes)?;
            key = span(start, end);
            at = after(expect(bytes, after(end), b':')?);
        }
        let (start, first) = token(bytes, at);
        let next = after(nodes.len()) as u32;
        if first == b'"' {
            let end = string_end(bytes, marks, after(start), has_escapes)?;
            nodes.push(Node { tag: Tag::String, key, value: span(after(start), end), next });
            at = after(end);
        } else if first <= b'9' {
            at = number_end(bytes, start)?;
            nodes.push(Node { tag: Tag::Number, key, value: span(start, at), next });
        } else if first == b'{' || first == b'[' {
            if depth == MAX_DEPTH {
                return Err(Stop::TooDeep);
            }
            let tag = if first == b'{' { Tag::Object } else { Tag::Array };
            let index = nodes.len() as u32;
            nodes.push(Node { tag, key, value: Span::default(), next: parent });
            (parent, closer, depth, at) = (index, tag.closer(), depth + 1, after(start));
            if token(bytes, at).1 != closer {
                continue;
            }
        } else {
            let tag;
            (tag, at) = word(bytes, start)?;
            nodes.push(Node { tag, key, value: Span::default(), next });
        }
        // After a value: a comma, the end of its container, or the end of the document.
        loop {
            let (found, byte) = token(bytes, at);
            if depth == 0 {
                return if found == bytes.len() { Ok(()) } else { Err(Stop::Syntax(found)) };
            }
            at = after(found);
            if byte == b',' {
                break;
            } else if byte != closer {
                return Err(Stop::Syntax(found));
            }
            let end = nodes.len() as u32;
            parent = std::mem::replace(&mut nodes[parent as usize].next, end);
            closer = nodes[parent as usize].tag.closer();
            depth -= 1;
        }
    }
}

/// The byte at `at`, or 0 past the end, which no rule accepts.
#[inline(always)]
fn byte(bytes: &[u8], at: usize) -> u8 {
    bytes.get(at).copied().unwrap_or(0)
}

/// The next byte that is not white space, and its offset.
#[inline(always)]
fn token(bytes: &[u8], at: usize) -> (usize, u8) {
    match bytes.get(at) {
        Some(&byte) if byte > b' ' => (at, byte),
        _ => token_after_space(bytes, at),
    }
}

#[cold]
#[inline(never)]
fn token_after_space(bytes: &[u8], mut at: usize) -> (usize, u8) {
    while let Some(b' ' | b'\n' | b'\r' | b'\t') = bytes.get(at) {
        at += 1;
    }
    (at, byte(bytes, at))
}

/// The offset of the next token, which must be `wanted`.
#[inline(always)]
fn expect(bytes: &[u8], at: usize, wanted: u8) -> Result<usize, Stop> {
    if bytes.get(at) == Some(&wanted) {
        return Ok(at);
    }
    let (at, byte) = token_after_space(bytes, at);
    if byte == wanted { Ok(at) } else { Err(Stop::Syntax(at)) }
}

/// The offset of the closing quote of the string whose text begins at `start`.
#[inline(always)]
fn string_end(
    bytes: &[u8],
    marks: &[u64],
    start: usize,
    has_escapes: &mut bool,
) -> Result<usize, Stop> {
    match next_mark(marks, start) {
        Some(at) if bytes.get(at) == Some(&b'"') => Ok(at),
        _ => {
            *has_escapes = true;
            escaped_string_end(bytes, marks, start).ok_or(Stop::Syntax(start))
        }
    }
}

#[cold]
#[inline(never)]
fn escaped_string_end(bytes: &[u8], marks: &[u64], start: usize) -> Option<usize> {
    let mut at = next_mark(marks, start)?;
    while byte(bytes, at) == b'\\' {
        at = next_mark(marks, at + 2)?;
    }
    Some(at)
}

#[inline(never)]
fn word(bytes: &[u8], at: usize) -> Result<(Tag, usize), Stop> {
    match bytes[at..] {
        [b'n', b'u', b'l', b'l', ..] => Ok((Tag::Null, at + 4)),
        [b't', b'r', b'u', b'e', ..] => Ok((Tag::True, at + 4)),
        [b'f', b'a', b'l', b's', b'e', ..] => Ok((Tag::False, at + 5)),
        _ => Err(Stop::Syntax(at)),
    }
}

#[inline(always)]
fn number_end(bytes: &[u8], mut at: usize) -> Result<usize, Stop> {
    if byte(bytes, at) == b'-' {
        at = after(at);
    }
    at = if byte(bytes, at) == b'0' { after(at) } else { digits_end(bytes, at)? };
    if byte(bytes, at) == b'.' {
        at = digits_end(bytes, after(at))?;
    }
    if matches!(byte(bytes, at), b'e' | b'E') {
        at = digits_end(bytes, at + 1 + usize::from(matches!(byte(bytes, at + 1), b'+' | b'-')))?;
    }
    Ok(at)
}

#[inline(always)]
fn digits_end(bytes: &[u8], start: usize) -> Result<usize, Stop> {
    let mut at = start;
    while byte(bytes, at).is_ascii_digit() {
        at = after(at);
    }
    if at > start { Ok(at) } else { Err(Stop::Syntax(at)) }
}
