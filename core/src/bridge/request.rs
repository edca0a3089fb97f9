//! A request in the forms that hosts have.

use crate::model::error::Error;
use crate::model::request::Headers;
use crate::model::request::{Peer, Request};
use crate::verifier::checks::Verifier;

/// The only headers that `verifier` reads, in lower case. A binding need convert no others.
pub fn header_names(verifier: &Verifier) -> &[&'static str] {
    &verifier.0.header_names
}

/// The headers of [`header_names`] as one string, for boundaries where each string costs a call:
/// a header's values parted by LF, and the headers by CR.
pub struct PackedHeaders<'a> {
    names: &'a [&'static str],
    values: &'a str,
}

impl<'a> PackedHeaders<'a> {
    pub fn new(verifier: &'a Verifier, values: &'a str) -> Self {
        Self { names: header_names(verifier), values }
    }
}

impl Headers for PackedHeaders<'_> {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        let mut headers = self.names.iter().zip(self.values.split('\r'));
        if let Some((_, values)) = headers.find(|(known, _)| **known == name) {
            values.split('\n').for_each(|value| visit(value.as_bytes()));
        }
    }
}

/// Adds what hosts hand over as optional. An empty address counts as none: a host that knows it
/// to be a Unix socket passes `unix`.
pub fn with_context<'a>(
    mut request: Request<'a>,
    remote_addr: Option<&'a str>,
    now: Option<i64>,
) -> Request<'a> {
    request.peer = remote_addr.filter(|text| !text.is_empty()).map(Peer::Text);
    request.now = now;
    request
}

/// The time from hosts whose clock is a float.
pub fn unix_seconds(now: f64) -> Result<i64, Error> {
    const YEAR_5000: f64 = 1e11;
    if now.abs() < YEAR_5000 {
        return Ok(now as i64);
    }
    Err(Error::misuse("`now` must be a time in Unix seconds, not milliseconds"))
}
