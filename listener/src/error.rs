//! How a handler refuses, and how a call fails.

use std::fmt;

use tillhook::Rejection;
use tillhook::bridge::{Outcome, Rule};

/// What handlers and adapters fail with, so that `?` takes any error.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// A handler's error that rolls back and gives a reply of its own.
#[derive(Clone, Debug)]
#[must_use = "a refusal refuses only as the handler's error"]
pub struct Refusal(Grounds);

/// A refusal's source, since a wrapper such as anyhow's hides an error's type but not its source.
#[derive(Clone, Debug)]
pub(crate) struct Grounds {
    reason: Option<Rejection>,
    message: Option<String>,
}

impl Refusal {
    /// Says no, in the provider's dialect.
    pub fn reject(reason: Rejection) -> Self {
        Self(Grounds { reason: Some(reason), message: None })
    }

    /// Asks the provider to send the event again later.
    pub fn retry() -> Self {
        Self(Grounds { reason: None, message: None })
    }

    /// For the log and, with a rejection, for the provider.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self(Grounds { message: Some(message.into()), ..self.0 })
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the handler refuses")
    }
}

impl std::error::Error for Refusal {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.0)
    }
}

impl Grounds {
    pub(crate) fn outcome(&self) -> Outcome {
        match self.reason {
            Some(reason) => Outcome::Rejected(reason, self.message.clone()),
            None => Outcome::Retry(self.message.clone()),
        }
    }
}

impl fmt::Display for Grounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.reason.map_or("retry", Rejection::as_str))?;
        self.message.iter().try_for_each(|message| write!(f, ": {message}"))
    }
}

impl std::error::Error for Grounds {}

/// Why a call of the ledger failed. After `process`, send `event.retry()`.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The handler's own error, its panic, or the database's error.
    Failed(BoxError),
    /// A rule of the ledger was broken.
    #[non_exhaustive]
    Broken {
        /// Its name, such as `missing_table`, `transaction_lost`, `in_doubt` or `broken_story`.
        rule: &'static str,
        /// What happened, and what to do about it.
        message: String,
        /// The error that showed it.
        cause: Option<BoxError>,
    },
}

impl Error {
    pub(crate) fn broken(rule: Rule) -> Self {
        Self::Broken { rule: rule.as_str(), message: rule.advice().to_owned(), cause: None }
    }
}

impl From<tillhook::Error> for Error {
    fn from(error: tillhook::Error) -> Self {
        Self::Broken { rule: Rule::Misuse.as_str(), message: error.to_string(), cause: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(_) => f.write_str("the handler or the database failed"),
            Self::Broken { message, .. } => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Failed(cause) | Self::Broken { cause: Some(cause), .. } => Some(&**cause),
            Self::Broken { .. } => None,
        }
    }
}

/// The error, and each one that it wraps.
pub(crate) fn chain<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'a (dyn std::error::Error + 'static)> {
    std::iter::successors(Some(error), |error| error.source())
}
