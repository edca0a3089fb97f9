use super::error::Error;
use super::words::words;

words! {
    /// What the game has to do about an event.
    ///
    /// ```
    /// assert_eq!(tillhook::Action::Grant.as_str(), "grant");
    /// ```
    pub enum Action("action") {
        /// Hand out the goods. Said at most once per payment.
        Grant = "grant",
        /// Take back what was granted. Said only while the player holds the goods.
        Revoke = "revoke",
        /// News that moves no goods.
        Notify = "notify",
        /// Dealt with before: do nothing, and accept.
        Duplicate = "duplicate",
        /// The provider waits for an answer. Nothing was recorded.
        Question = "question",
        /// Under the option `restore`: the reversal that took or withheld the goods is undone, so hand
        /// them out.
        Restore = "restore",
    }
}
