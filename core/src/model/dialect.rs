//! What an event needs to know of its provider.

use super::reading::Reading;
use super::reply::Reply;
use super::signed::{Coverage, Signed};
use super::verdict::Verdict;
use crate::formats::form::Form;
use crate::formats::json::Value;

/// It holds no secret, so events may keep it.
pub(crate) trait Dialect: Send + Sync + std::panic::RefUnwindSafe {
    /// `subject` is `None` where `verify` failed.
    fn reply(&self, verdict: Verdict<'_>, subject: Option<Subject<'_>>) -> Reply;

    /// What the signature does for a form's field.
    fn coverage(&self, _form: &Form, _name: &[u8]) -> Coverage {
        Coverage::Signed
    }

    /// What an event of this type must be answered with, if it wants data.
    fn question(&self, _type: &str) -> Option<Question> {
        None
    }

    fn same_user(&self, one: &str, other: &str) -> bool {
        one == other
    }
}

/// The event that a reply is to.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) signed: &'a Signed,
    pub(crate) reading: &'a Reading,
}

pub(crate) struct Question {
    /// The answer's form, for error messages.
    pub(crate) shape: &'static str,
    pub(crate) fits: fn(Value<'_>) -> bool,
}
