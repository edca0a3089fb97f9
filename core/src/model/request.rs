use std::collections::HashMap;
use std::fmt;
use std::net::IpAddr;
use std::time::{SystemTime, UNIX_EPOCH};

/// Seconds by which a signed time may be ahead of our clock.
pub(crate) const CLOCK_SKEW: i64 = 300;

pub(crate) const EMPTY_BODY: &str = "the body is empty: something has read it already";

/// A request's headers. Implemented for [`http::HeaderMap`], for `HashMap`, and for slices, arrays
/// and vectors of pairs.
///
/// ```
/// use tillhook::Headers;
///
/// let mut found = Vec::new();
/// [("X-Signature", "ab")].each("x-signature", &mut |value| found.push(value.to_vec()));
/// assert_eq!(found, [b"ab"]);
/// ```
pub trait Headers: Sync {
    /// Calls `visit` with each value of the header `name` (given in lower case), in order.
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8]));
}

impl Headers for http::HeaderMap {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        self.get_all(name).iter().for_each(|value| visit(value.as_bytes()));
    }
}

fn each_pair<'a, K: AsRef<[u8]> + 'a, V: AsRef<[u8]> + 'a>(
    pairs: impl Iterator<Item = (&'a K, &'a V)>,
    name: &str,
    visit: &mut dyn FnMut(&'a [u8]),
) {
    pairs
        .filter(|(key, _)| key.as_ref().eq_ignore_ascii_case(name.as_bytes()))
        .for_each(|(_, value)| visit(value.as_ref()));
}

impl<K: AsRef<[u8]> + Sync, V: AsRef<[u8]> + Sync> Headers for &[(K, V)] {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        each_pair(self.iter().map(|(key, value)| (key, value)), name, visit);
    }
}

impl<K: AsRef<[u8]> + Sync, V: AsRef<[u8]> + Sync, const N: usize> Headers for [(K, V); N] {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        each_pair(self.iter().map(|(key, value)| (key, value)), name, visit);
    }
}

impl<K: AsRef<[u8]> + Sync, V: AsRef<[u8]> + Sync> Headers for Vec<(K, V)> {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        each_pair(self.iter().map(|(key, value)| (key, value)), name, visit);
    }
}

impl<K: AsRef<[u8]> + Sync, V: AsRef<[u8]> + Sync, S: Sync> Headers for HashMap<K, V, S> {
    fn each<'a>(&'a self, name: &str, visit: &mut dyn FnMut(&'a [u8])) {
        each_pair(self.iter(), name, visit);
    }
}

/// The socket's peer, parsed only if the verifier checks addresses.
#[derive(Clone, Copy)]
pub(crate) enum Peer<'a> {
    Address(IpAddr),
    Text(&'a str),
}

/// A callback as it arrived, borrowed.
///
/// ```
/// use tillhook::Request;
///
/// let incoming = http::Request::post("/hook?game=1").body(b"{}".to_vec()).unwrap();
/// let request = Request::from(&incoming).remote_addr([203, 0, 113, 7].into());
///
/// // The same from its parts.
/// let request = Request::new(incoming.body()).headers(incoming.headers()).query("game=1");
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Request<'a> {
    pub(crate) body: &'a [u8],
    pub(crate) query: &'a [u8],
    pub(crate) peer: Option<Peer<'a>>,
    pub(crate) now: Option<i64>,
    headers: Option<&'a dyn Headers>,
}

impl<'a> Request<'a> {
    /// Starts from the raw body: the bytes on the wire, never parsed and written again.
    pub fn new(body: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self { body: body.as_ref(), query: b"", peer: None, now: None, headers: None }
    }

    /// Sets the headers.
    pub fn headers(self, headers: &'a impl Headers) -> Self {
        Self { headers: Some(headers), ..self }
    }

    /// Sets the raw query string, with or without its `?`.
    pub fn query(self, query: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        let query = query.as_ref();
        Self { query: query.strip_prefix(b"?").unwrap_or(query), ..self }
    }

    /// Sets the address of the socket's peer, which `allowed_addresses` needs.
    pub fn remote_addr(self, address: IpAddr) -> Self {
        Self { peer: Some(Peer::Address(address)), ..self }
    }

    /// Sets the time in Unix seconds, in place of the system's clock.
    pub fn now(self, unix_seconds: i64) -> Self {
        Self { now: Some(unix_seconds), ..self }
    }

    pub(crate) fn time(&self) -> i64 {
        self.now.unwrap_or_else(unix_now)
    }

    /// A blank one does not count: packed headers cannot tell it from a missing one.
    pub(crate) fn has_header(&self, name: &str) -> bool {
        let mut is_found = false;
        self.each_header(name, |value| is_found |= !value.is_empty());
        is_found
    }

    pub(crate) fn each_header(&self, name: &str, mut visit: impl FnMut(&'a [u8])) {
        if let Some(headers) = self.headers {
            headers.each(name, &mut |value| visit(value.trim_ascii()));
        }
    }
}

impl<'a, B: AsRef<[u8]>> From<&'a http::Request<B>> for Request<'a> {
    fn from(request: &'a http::Request<B>) -> Self {
        let query = request.uri().query().unwrap_or("");
        Self::new(request.body()).headers(request.headers()).query(query)
    }
}

impl fmt::Debug for Request<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").field("body_len", &self.body.len()).finish_non_exhaustive()
    }
}

pub(crate) fn unix_now() -> i64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    i64::try_from(elapsed.as_secs()).unwrap_or(i64::MAX)
}
