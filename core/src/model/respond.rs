//! The replies that an event can get.

use super::action::Action;
use super::dialect::Subject;
use super::error::Error;
use super::event::Event;
use super::reply::Reply;
use super::verdict::{Rejection, Verdict};
use crate::formats::json::Document;

impl Event {
    /// Tells the provider that the event is dealt with. Send it only after the commit. Pass the
    /// ledger's action, or `None`: some providers have a reply of their own for a duplicate.
    ///
    /// ```
    /// # let event = tillhook::bridge::example_event();
    /// assert_eq!(event.accept(None)?.status(), 204);
    /// # Ok::<(), tillhook::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A misuse on a question that wants data: see [`answer`](Self::answer).
    pub fn accept(&self, action: impl Into<Option<Action>>) -> Result<Reply, Error> {
        if let Some(question) = self.dialect.question(self.r#type()) {
            return Err(Error::misuse(format!(
                "{} wants data, not a yes: answer it with {}",
                self.r#type(),
                question.shape
            )));
        }
        let duplicate = action.into() == Some(Action::Duplicate);
        Ok(self.say(if duplicate { Verdict::Duplicate } else { Verdict::Accept }))
    }

    /// Refuses the event. The provider sees `message`, where its dialect has room for one.
    ///
    /// ```
    /// # let event = tillhook::bridge::example_event();
    /// let reply = event.reject(tillhook::Rejection::UnknownUser, None);
    /// assert_eq!(reply.status(), 400);
    /// assert!(reply.body().contains("INVALID_USER"));
    /// ```
    pub fn reject(&self, reason: Rejection, message: Option<&str>) -> Reply {
        let message = message.unwrap_or(reason.default_message());
        self.say(Verdict::Reject(reason, message))
    }

    /// Asks the provider to send the event again later.
    ///
    /// ```
    /// # let event = tillhook::bridge::example_event();
    /// assert_eq!(event.retry().status(), 500);
    /// ```
    pub fn retry(&self) -> Reply {
        self.say(Verdict::Retry)
    }

    /// Answers a question that wants data. The required keys are checked, and others pass.
    ///
    /// ```
    /// # use tillhook::{testing::*, *};
    /// # let sent = Signer::new(Provider::Xsolla, "s")?.callback(&Callback::new().r#type("get_pincode"))?;
    /// # let event = Verifier::builder(Provider::Xsolla, "s").grant_on(GrantOn::Payment).build()?.verify(&sent)?;
    /// assert_eq!(event.r#type(), "get_pincode");
    /// let reply = event.answer(&serde_json::json!({ "pin_code": "ABCD-1234" }))?;
    /// assert_eq!(reply.body(), r#"{"pin_code":"ABCD-1234"}"#);
    /// # Ok::<(), tillhook::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A misuse where the event wants no data, or `data` lacks what it wants.
    pub fn answer(&self, data: &serde_json::Value) -> Result<Reply, Error> {
        self.answer_json(&data.to_string())
    }

    fn say(&self, verdict: Verdict<'_>) -> Reply {
        self.dialect.reply(verdict, Some(Subject { signed: &self.signed, reading: &self.reading }))
    }

    pub(crate) fn answer_json(&self, json: &str) -> Result<Reply, Error> {
        let Some(question) = self.dialect.question(self.r#type()) else {
            return Err(Error::misuse("this event wants no data: accept it or reject it"));
        };
        match Document::parse(json.as_bytes()) {
            Ok(data) if (question.fits)(data.root()) => {
                Ok(Reply::json(200, data.root().to_data().to_string()))
            }
            _ => Err(Error::misuse(format!(
                "the answer to {} must be {}",
                self.r#type(),
                question.shape
            ))),
        }
    }
}
