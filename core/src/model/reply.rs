use std::borrow::Cow;
use std::fmt;

/// The HTTP response that the provider expects.
///
/// ```
/// use tillhook::{Provider, Request, Verifier};
///
/// let verifier = Verifier::builder(Provider::Spil, "secret").build()?;
/// let reply = verifier.verify(Request::new("")).unwrap_err().reply();
/// let response: http::Response<String> = reply.into();
/// assert_eq!(response.status(), 400);
/// assert_eq!(response.headers()["content-type"], "text/plain; charset=utf-8");
/// # Ok::<(), tillhook::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
#[must_use = "the provider is waiting for this reply"]
pub struct Reply {
    status: u16,
    content_type: Option<&'static str>,
    body: Cow<'static, str>,
}

impl Reply {
    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.status
    }

    /// The headers to set, as name and value.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.content_type.map(|value| ("Content-Type", value)).into_iter()
    }

    /// The body, which may be empty.
    pub fn body(&self) -> &str {
        &self.body
    }

    pub(crate) fn empty(status: u16) -> Self {
        Self { status, content_type: None, body: Cow::Borrowed("") }
    }

    pub(crate) fn text(status: u16, body: impl Into<Cow<'static, str>>) -> Self {
        Self { status, content_type: Some("text/plain; charset=utf-8"), body: body.into() }
    }

    pub(crate) fn json(status: u16, body: impl Into<Cow<'static, str>>) -> Self {
        Self { status, content_type: Some("application/json"), body: body.into() }
    }
}

/// Leaves the body out: it can echo the callback or carry a game key.
impl fmt::Debug for Reply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reply").field("status", &self.status).finish_non_exhaustive()
    }
}

impl From<Reply> for http::Response<String> {
    fn from(reply: Reply) -> Self {
        let mut response = Self::new(reply.body.into_owned());
        *response.status_mut() = http::StatusCode::from_u16(reply.status)
            .unwrap_or(http::StatusCode::INTERNAL_SERVER_ERROR);
        if let Some(value) = reply.content_type {
            let value = http::HeaderValue::from_static(value);
            response.headers_mut().insert(http::header::CONTENT_TYPE, value);
        }
        response
    }
}
