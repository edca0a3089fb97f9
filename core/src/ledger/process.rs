//! `process`: one transaction holds the claims and the handler's work, or the reply is no success.

use super::advice::Rule;
use super::claims::{Claims, still_claimed};
use super::exchange::{Ending, Leak, Level, Outcome, State, Storage};
use super::handled::{cause_in, conclude};
use super::journal::note::{UNMARKED, replay_claim};
use super::lines::{in_doubt, label, unmarked};
use super::link::{Link, Stop};
use super::sql::Database;
use super::statement::{Operation, Seal};
use crate::formats::text::long_excerpt;
use crate::model::action::Action;
use crate::model::event::Event;
use crate::model::fate::{End, Fate};
use crate::model::reply::Reply;

pub(super) struct Process<'a> {
    link: &'a mut Link,
    event: &'a Event,
    claims: Claims<'a>,
    /// Whether this storage can keep a payment's mark.
    marks: bool,
    /// A handler has run since the transaction was last seen whole, so it may have committed.
    is_unproven: bool,
    /// A handler's work may be committed though the transaction was not.
    has_leaked: bool,
    /// Of the last attempt, once it is known.
    action: Option<Action>,
    /// Why the last attempt was not committed, where the handler or a doubt explains that.
    cause: Option<Fate>,
}

impl<'a> Process<'a> {
    pub(super) fn new(link: &'a mut Link, event: &'a Event, claims: Claims<'a>) -> Self {
        let marks = !link.is_store() && !claims.keys.is_empty();
        Self {
            link,
            event,
            claims,
            marks,
            is_unproven: false,
            has_leaked: false,
            action: None,
            cause: None,
        }
    }

    pub(super) async fn run(mut self) -> Ending {
        let refusal = match (self.link.host.storage, self.link.host.state) {
            (Storage::Store { has_transaction: false }, _) => Some(Rule::OwnStore),
            (_, State::Open | State::Given) => Some(Rule::AlreadyInTransaction),
            (_, State::Taken) => Some(Rule::Taken),
            _ => None,
        };
        if let Some(rule) = refusal {
            self.event.fate.set(Fate::new(End::Failed, rule.as_str(), None));
            return Stop::from(rule).ending();
        }
        let (ending, fate) = match self.commit().await {
            Ok((reply, action)) => (Ending::Reply(reply), Fate::success(action)),
            Err(ending) => {
                let fate = Fate { action: self.action, ..self.fate_of(&ending) };
                (ending, fate)
            }
        };
        // A duplicate is noted afterwards too, so that rivals for its entry cannot fail it.
        let is_noted = fate.outcome == End::Succeeded && fate.action != Some(Action::Duplicate);
        if !is_noted
            && !self.link.is_store()
            && let Some(note) = self.claims.note(&fate)
        {
            Box::pin(note.keep(self.link, self.claims.ledger)).await;
        }
        self.event.fate.set(fate);
        ending
    }

    /// A rejection counts only if the provider is told of it.
    fn fate_of(&mut self, ending: &Ending) -> Fate {
        match (self.cause.take(), ending) {
            (Some(fate), _) if fate.outcome == End::InDoubt => fate,
            (_, Ending::Fail { rule, .. }) => Fate::new(End::Failed, rule.as_str(), None),
            (Some(fate), Ending::Reply(_)) => fate,
            (Some(fate), _) if fate.outcome == End::Failed => fate,
            _ => Fate::new(End::Failed, "database_error", None),
        }
    }

    async fn commit(&mut self) -> Result<(Reply, Action), Ending> {
        let mut attempts = 0;
        loop {
            let stop = match self.attempt().await {
                Ok(done) => return Ok(done),
                Err(stop) => stop,
            };
            attempts += 1;
            let again = !self.has_leaked
                && (self.does_without_marks(&stop).await
                    || self.link.waited(&stop, attempts).await);
            if !again {
                return Err(self.give_up(stop).await);
            }
        }
    }

    async fn attempt(&mut self) -> Result<(Reply, Action), Stop> {
        self.cause = None;
        self.link.begin().await?;
        let work = self.work().await;
        self.link.end(work).await
    }

    async fn work(&mut self) -> Result<(Reply, Action), Stop> {
        let (mut action, is_marked) =
            self.claims.make(self.link, Seal::Process, self.marks).await?;
        if let Some(key) =
            replay_claim(self.claims.ledger, self.event).filter(|_| self.claims.keys.is_empty())
            && !self.link.changed(Operation::Claim(key)).await?
        {
            action = Action::Duplicate;
        }
        self.action = Some(action);
        let reply = if action != Action::Duplicate {
            let reply = self.handle(action).await?;
            self.claims.succeed(self.link, action).await?;
            reply
        } else if self.is_unproven && !self.marks {
            // Without a mark, a rival's claim cannot be told from our own first attempt's.
            return Err(Rule::InDoubt.into());
        } else {
            self.event.accept(action).map_err(Stop::Misused)?
        };
        if is_marked && (action == Action::Duplicate || !self.is_sealed_by_mark()) {
            self.unmark(Operation::Remove).await?;
        }
        Ok((reply, action))
    }

    async fn handle(&mut self, action: Action) -> Result<Reply, Stop> {
        if self.needs_savepoint() {
            self.link.run(Operation::Savepoint(Seal::Process)).await?;
        }
        self.is_unproven = true;
        let (outcome, leak) = self.link.handle(action).await?;
        self.has_leaked |= leak == Leak::Seen;
        self.cause = cause_in(&outcome, action);
        let why = |word: &str, message: Option<String>| {
            message.map_or_else(
                || word.to_owned(),
                |message| format!("{word} {}", long_excerpt(&message)),
            )
        };
        let (reply, why) = match outcome {
            Outcome::Threw(thrown) => return Err(Stop::Threw(thrown)),
            Outcome::Returned(result) => return self.conclude(action, &result, leak).await,
            Outcome::Absent if action == Action::Notify => {
                return self.conclude(action, "", leak).await;
            }
            Outcome::Absent => {
                let event = label(self.event);
                let which = match action {
                    Action::Question => "a question handler for that type".to_owned(),
                    _ => format!("a `{action}` handler"),
                };
                let line = format!(
                    "no handler for this {action}, so {event} is not acknowledged: \
                     give the listener {which}"
                );
                self.link.log(Level::Error, line).await;
                self.is_unproven = false;
                return Err(Stop::Refused(self.event.retry()));
            }
            Outcome::Rejected(reason, message) => {
                (self.event.reject(reason, message.as_deref()), why(reason.as_str(), message))
            }
            Outcome::Retry(message) => (self.event.retry(), why("Retry", message)),
            Outcome::Mismatch(message, reply) => (reply, message),
        };
        if self.link.host.is_listener {
            let line = format!("the handler refused {}: {why}", label(self.event));
            self.link.log(Level::Warning, line).await;
        }
        // A refusal can be final, so it must not hide a commit. But a handler may well turn a
        // database's error into one, after which PostgreSQL and ORMs take no statement.
        match self.break_seal(Operation::Rewind).await {
            Err(stop) if stop.has_ended() => Err(stop),
            _ => Err(Stop::Refused(reply)),
        }
    }

    async fn conclude(&mut self, action: Action, result: &str, leak: Leak) -> Result<Reply, Stop> {
        let reply = conclude(self.event, action, result).map_err(Stop::Misused)?;
        self.break_seal(Operation::Release)
            .await
            .inspect_err(|stop| self.has_leaked |= stop.has_ended() && leak == Leak::IfEnded)?;
        Ok(reply)
    }

    /// On PostgreSQL the claims set the seal, and removing the mark checks it. On MongoDB the adapter
    /// is the seal.
    fn is_sealed_by_mark(&self) -> bool {
        self.marks && self.link.database().is_none_or(|database| database == Database::Postgresql)
    }

    /// Elsewhere the claims have set one.
    fn needs_savepoint(&self) -> bool {
        self.link.database().is_some_and(|database| {
            self.claims.keys.is_empty() || (database == Database::Postgresql && !self.marks)
        })
    }

    /// Fails unless the transaction that holds the claims is still open and well. Without this, a
    /// swallowed error would be acknowledged: PostgreSQL turns the COMMIT into a rollback.
    async fn break_seal(&mut self, leave_savepoint: fn(Seal) -> Operation) -> Result<(), Stop> {
        if self.is_sealed_by_mark() {
            self.unmark(Operation::RemoveSealed).await?;
        } else if !self.link.is_store() {
            self.link.run(leave_savepoint(Seal::Process)).await?;
        } else {
            // A store shows a rollback or a failed transaction, but never a commit.
            return still_claimed(self.link, &self.claims).await;
        }
        self.is_unproven = false;
        Ok(())
    }

    async fn unmark(&self, remove: fn(String) -> Operation) -> Result<(), Stop> {
        let was_there = self.link.remove(remove(self.claims.mark())).await?;
        if was_there { Ok(()) } else { Err(Rule::TransactionLost.into()) }
    }

    /// Format 1 never deleted, so a database's user may lack the right to.
    async fn does_without_marks(&mut self, stop: &Stop) -> bool {
        if !self.marks || !stop.breaks(Rule::MayNotDelete) {
            return false;
        }
        self.link.log(Level::Warning, Rule::MayNotDelete.advice().to_owned()).await;
        (self.marks, self.is_unproven) = (false, false);
        true
    }

    /// Before any word of the failure, finds out whether it has left the payment in doubt.
    async fn give_up(&mut self, stop: Stop) -> Ending {
        let (event, cause) = (self.event, stop.cause().map(|thrown| thrown.id));
        let is_lost = stop.breaks(Rule::TransactionLost);
        let lost =
            if is_lost { format!("{}. ", Rule::TransactionLost.advice()) } else { String::new() };
        let doubt = |this: &mut Self, is_marked: bool| {
            this.note_doubt(is_marked);
            let what = if is_marked { in_doubt(event) } else { unmarked(event) };
            Ending::Fail { rule: Rule::InDoubt, message: format!("{lost}{what}"), cause }
        };
        if !self.is_unproven && !self.has_leaked && stop.breaks(Rule::InDoubt) {
            self.link.log(Level::Error, in_doubt(event)).await;
            self.note_doubt(true);
            return Ending::Reply(event.retry());
        }
        if self.claims.keys.is_empty() || !(self.is_unproven || self.has_leaked) {
            return stop.ending();
        }
        if !self.marks {
            let is_open = is_lost || self.has_leaked || stop.breaks(Rule::InDoubt);
            return if is_open { doubt(self, false) } else { stop.ending() };
        }
        if stop.breaks(Rule::InDoubt) {
            return doubt(self, true);
        }
        match self.look_for_mark().await {
            Ok(true) => doubt(self, true),
            Err(_) if self.has_leaked => doubt(self, false),
            Err(failed) if matches!(stop, Stop::Refused(_)) => failed.ending(),
            _ => stop.ending(),
        }
    }

    fn note_doubt(&mut self, is_marked: bool) {
        let code = if is_marked { Rule::InDoubt.as_str() } else { UNMARKED };
        self.cause = Some(Fate::new(End::InDoubt, code, None));
    }

    /// In a transaction of its own. After a leak it commits claims and mark, so that no retry
    /// writes the goods again.
    async fn look_for_mark(&mut self) -> Result<bool, Stop> {
        for attempts in 1.. {
            let mut found = self.link.begin().await.map(|()| false);
            if found.is_ok() {
                let work = self.find_or_set_mark().await;
                found = self.link.end(work).await;
            }
            match found {
                Err(stop) if self.has_leaked && self.link.waited(&stop, attempts).await => {}
                found => return found,
            }
        }
        unreachable!("the attempts are limited")
    }

    async fn find_or_set_mark(&self) -> Result<bool, Stop> {
        if !self.has_leaked {
            return self.claims.is_marked(self.link, Seal::Process).await;
        }
        self.link.changed(Operation::Claim(self.claims.mark())).await?;
        let (by_keys, claimed) = self.claims.one_by_one(self.link, Seal::Process).await?;
        self.claims.action(self.link, by_keys, &claimed).await.map(|_| true)
    }
}
