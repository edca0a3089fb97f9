//! `application/x-www-form-urlencoded`, decoded to bytes: a signature covers bytes, not text.

use std::ops::Range;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, percent_encode};
use rust_decimal::Decimal;

use super::fault::Fault;
use super::money;
use super::text::{excerpt, without_bom};

const MAX_FIELDS: usize = 1000;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

pub(crate) type Field<'a> = (&'a [u8], &'a [u8]);

#[derive(Clone, Default)]
pub(crate) struct Form {
    decoded: Vec<u8>,
    fields: Vec<(Range<usize>, Range<usize>)>,
}

impl Form {
    pub(crate) fn parse(encoded: &[u8]) -> Result<Self, Fault> {
        let mut encoded = without_bom(encoded);
        while let [rest @ .., b'\r' | b'\n'] = encoded {
            encoded = rest;
        }
        let mut form =
            Self { decoded: Vec::with_capacity(encoded.len()), fields: Vec::with_capacity(24) };
        for pair in encoded.split(|&b| b == b'&').filter(|pair| !pair.is_empty()) {
            if form.fields.len() == MAX_FIELDS {
                let message = format!("the form has more than {MAX_FIELDS} fields");
                return Err(Fault::TooLarge(message.into()));
            }
            let mut halves = pair.splitn(2, |&b| b == b'=');
            let name = form.decode(halves.next().unwrap_or_default());
            let value = form.decode(halves.next().unwrap_or_default());
            form.fields.push((name, value));
        }
        Ok(form)
    }

    fn decode(&mut self, encoded: &[u8]) -> Range<usize> {
        let start = self.decoded.len();
        for (index, word) in encoded.split(|&b| b == b'+').enumerate() {
            if index > 0 {
                self.decoded.push(b' ');
            }
            if word.contains(&b'%') {
                self.decoded.extend(percent_decode(word));
            } else {
                self.decoded.extend_from_slice(word);
            }
        }
        start..self.decoded.len()
    }

    pub(crate) fn push(&mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) {
        let start = self.decoded.len();
        self.decoded.extend_from_slice(name.as_ref());
        let middle = self.decoded.len();
        self.decoded.extend_from_slice(value.as_ref());
        self.fields.push((start..middle, middle..self.decoded.len()));
    }

    /// Gives `name` this one value, as the last field.
    pub(crate) fn set(&mut self, name: &str, value: &str) {
        self.fields.retain(|(other, _)| &self.decoded[other.clone()] != name.as_bytes());
        self.push(name, value);
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = Field<'_>> {
        let part = |range: &Range<usize>| &self.decoded[range.clone()];
        self.fields.iter().map(move |(name, value)| (part(name), part(value)))
    }

    /// The fields but `signature`, in the byte order of their names.
    pub(crate) fn sorted_without(&self, signature: &str) -> Vec<Field<'_>> {
        let mut fields = Vec::with_capacity(self.fields.len());
        fields.extend(self.iter().filter(|(name, _)| *name != signature.as_bytes()));
        fields.sort_by_key(|(name, _)| *name);
        fields
    }

    /// Parsers disagree on which of two values counts, so a name that `matters` may come once.
    pub(crate) fn refuse_repeats(&self, matters: impl Fn(&[u8]) -> bool) -> Result<(), Fault> {
        let mut names = Vec::with_capacity(self.fields.len());
        names.extend(self.iter().map(|(name, _)| name).filter(|name| matters(name)));
        names.sort_unstable_by_key(|name| (name.len(), *name));
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Fault::Malformed(
                format!(
                    "the form has the field {} more than once",
                    excerpt(&String::from_utf8_lossy(pair[0]))
                )
                .into(),
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&[u8]> {
        self.iter().rfind(|(other, _)| *other == name.as_bytes()).map(|(_, value)| value)
    }

    /// An absent field is empty.
    pub(crate) fn bytes(&self, name: &str) -> &[u8] {
        self.get(name).unwrap_or_default()
    }

    /// Text for people: what is not UTF-8 shows as U+FFFD.
    pub(crate) fn text(&self, name: &str) -> Option<String> {
        let value = self.bytes(name);
        (!value.is_empty()).then(|| String::from_utf8_lossy(value).into_owned())
    }

    /// Text that identifies: mending it could make two ids into one, so it is whole or `None`.
    pub(crate) fn id(&self, name: &str) -> Option<String> {
        str::from_utf8(self.bytes(name)).ok().filter(|id| !id.is_empty()).map(str::to_owned)
    }

    pub(crate) fn decimal(&self, name: &str) -> Option<Decimal> {
        money::decimal(self.bytes(name))
    }

    pub(crate) fn encode(&self) -> String {
        let escape = |bytes| percent_encode(bytes, ESCAPED).to_string().replace("%20", "+");
        let pairs = self.iter().map(|(name, value)| format!("{}={}", escape(name), escape(value)));
        pairs.collect::<Vec<_>>().join("&")
    }
}

impl<N: AsRef<[u8]>, V: AsRef<[u8]>> FromIterator<(N, V)> for Form {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(fields: I) -> Self {
        let mut form = Self::default();
        fields.into_iter().for_each(|(name, value)| form.push(name, value));
        form
    }
}

/// How often `needle` occurs in a joined message.
pub(crate) fn occurrences(message: &[u8], needle: &str) -> usize {
    let needle = needle.as_bytes();
    message.windows(needle.len()).filter(|at| at[0] == needle[0] && *at == needle).count()
}
