use super::error::{Error, ErrorCode};
use super::reply::Reply;
use super::words::words;

words! {
    /// Why the game refuses an authentic event.
    ///
    /// ```
    /// assert_eq!("unknown_user".parse(), Ok(tillhook::Rejection::UnknownUser));
    /// ```
    pub enum Rejection("rejection reason") {
        /// The game has no such player, or the order is another player's.
        UnknownUser = "unknown_user",
        /// The price is not the order's.
        WrongAmount = "wrong_amount",
        /// The game has no such order, or it is used up.
        WrongOrder = "wrong_order",
        /// Anything else that a retry will not mend.
        Invalid = "invalid",
    }
}

impl Rejection {
    pub(crate) fn default_message(self) -> &'static str {
        match self {
            Self::UnknownUser => "Unknown user",
            Self::WrongAmount => "Wrong amount",
            Self::WrongOrder => "Wrong order",
            Self::Invalid => "Invalid request",
        }
    }
}

/// What a reply has to say. Each provider puts it in its own words.
#[derive(Clone, Copy)]
pub(crate) enum Verdict<'a> {
    Accept,
    Duplicate,
    Reject(Rejection, &'a str),
    Retry,
    /// `verify` failed. The sender may be anyone, so it learns the code and no more.
    Refuse(ErrorCode),
}

impl Verdict<'_> {
    /// The dialect of providers that want one word for success. Our own word opens every other
    /// body, so that no message can pass for theirs.
    pub(crate) fn plain(self, success: &'static str) -> Reply {
        match self {
            // A sandbox event would be refused again on each retry, so it is acknowledged.
            Self::Accept | Self::Duplicate | Self::Refuse(ErrorCode::TestEvent) => {
                Reply::text(200, success)
            }
            Self::Reject(reason, message) => {
                Reply::text(400, format!("rejected ({reason}): {message}"))
            }
            Self::Retry => Reply::text(500, "try again later"),
            Self::Refuse(code) => Reply::text(400, format!("refused ({code})")),
        }
    }
}
