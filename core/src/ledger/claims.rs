//! Makes an event's claims inside an open transaction, and seals it.
//!
//! `process` adds the payment's *mark* to the claims, and removes it as its last statement. So a mark
//! is only ever committed by a handler that commits, and always together with the claims: whoever
//! finds one knows that the payment is in doubt, even if the server that wrote it has died.

use std::convert::Infallible;

use super::advice::Rule;
use super::decision::Ledger;
use super::failure::Failure;
use super::link::{Link, Stop};
use super::memory::Memory;
use super::sql::Database;
use super::statement::{Operation, Seal};
use crate::model::action::Action;
use crate::model::event::Event;

pub(super) struct Claims<'a> {
    ledger: &'a Ledger,
    event: &'a Event,
    /// What the decision claims if every key is new. Empty for an event that is not recorded.
    pub(super) keys: Vec<String>,
    /// And what it then says.
    if_all_new: Action,
}

impl<'a> Claims<'a> {
    pub(super) fn new(ledger: &'a Ledger, event: &'a Event) -> Self {
        let mut keys = Vec::new();
        let Ok(if_all_new) = ledger.by_keys(event, |key| {
            keys.push(key.to_owned());
            Ok::<_, Infallible>(true)
        });
        Self { ledger, event, keys, if_all_new }
    }

    pub(super) fn mark(&self) -> String {
        self.ledger.mark_of(self.event)
    }

    /// Gives the action, and whether the mark was set. `marks` asks for that.
    pub(super) async fn make(
        &self,
        link: &Link,
        seal: Seal,
        marks: bool,
    ) -> Result<(Action, bool), Stop> {
        match link.database() {
            Some(Database::Postgresql) if !self.keys.is_empty() => {
                self.at_once(link, seal, marks).await
            }
            Some(database) if !self.keys.is_empty() => {
                set_savepoint(link, database, seal).await?;
                let made = self.with_mark(link, seal, marks).await;
                if seal == Seal::Record {
                    close_savepoint(link, database, made.is_ok()).await?;
                }
                made
            }
            None if !self.keys.is_empty() && !link.is_store() => {
                // MongoDB has no savepoint, but one snapshot: a mark that it hides fails the claim.
                if self.is_marked(link, seal).await? {
                    return Err(Rule::InDoubt.into());
                }
                let action = self.one_by_one(link).await?;
                let marks = marks && action != Action::Duplicate;
                Ok((action, marks && link.changed(Operation::Claim(self.mark())).await?))
            }
            _ => Ok((self.one_by_one(link).await?, false)),
        }
    }

    pub(super) async fn one_by_one(&self, link: &Link) -> Result<Action, Stop> {
        if self.event.is_remembered && link.is_store() {
            return Err(Rule::NeedsMemory.into());
        }
        let mut claimed = 0;
        while claimed < self.keys.len()
            && link.changed(Operation::Claim(self.keys[claimed].clone())).await?
        {
            claimed += 1;
        }
        self.action(link, claimed).await
    }

    async fn action(&self, link: &Link, claimed: usize) -> Result<Action, Stop> {
        let (by_keys, claimed) = (self.decide(claimed), &self.keys[..claimed]);
        if !self.event.is_remembered {
            return Ok(by_keys);
        }
        let memory = Memory { link, ledger: self.ledger, event: self.event, claimed };
        // Boxed, so that a call which has no use for it stays small.
        let action = Box::pin(memory.action(by_keys)).await;
        if action
            .as_ref()
            .is_err_and(|stop| stop.breaks(Rule::InDoubt) || stop.breaks(Rule::BrokenStory))
        {
            // The transaction is well, and the caller of `record` may yet commit it.
            for key in claimed {
                link.run(Operation::Remove(key.clone())).await?;
            }
        }
        action
    }

    /// The decision claims no further once a key was there, so the number of new ones settles it.
    fn decide(&self, claimed: usize) -> Action {
        if claimed == self.keys.len() {
            return self.if_all_new;
        }
        let is_new =
            |key: &str| Ok::<_, Infallible>(self.keys[..claimed].iter().any(|it| it == key));
        let Ok(action) = self.ledger.by_keys(self.event, is_new);
        action
    }

    /// A duplicate only reads the mark: on MySQL, several that wait to write one key deadlock.
    async fn with_mark(
        &self,
        link: &Link,
        seal: Seal,
        marks: bool,
    ) -> Result<(Action, bool), Stop> {
        let action = self.one_by_one(link).await?;
        let marks = marks && action != Action::Duplicate;
        let in_doubt = match marks {
            true => !link.changed(Operation::Claim(self.mark())).await?,
            false => self.is_marked(link, seal).await?,
        };
        if in_doubt { Err(Rule::InDoubt.into()) } else { Ok((action, marks)) }
    }

    /// One round trip claims every key. In the rare case that the decision then has no use for one
    /// that was new, it is given back.
    async fn at_once(&self, link: &Link, seal: Seal, marks: bool) -> Result<(Action, bool), Stop> {
        let mark = marks.then(|| self.mark());
        let all: Vec<_> = mark.iter().chain(&self.keys).cloned().collect();
        let new = link.among(&all, Operation::ClaimAll(all.clone(), seal)).await?;
        let in_doubt = match &mark {
            Some(mark) => !new.contains(mark),
            None => self.is_marked(link, seal).await?,
        };
        let claimed = self.keys.iter().take_while(|key| !in_doubt && new.contains(key)).count();
        for key in self.keys[claimed..].iter().filter(|key| new.contains(key)) {
            link.run(Operation::Remove(key.clone())).await?;
        }
        if in_doubt {
            Err(Rule::InDoubt.into())
        } else {
            Ok((self.action(link, claimed).await?, marks))
        }
    }

    pub(super) async fn is_marked(&self, link: &Link, seal: Seal) -> Result<bool, Stop> {
        // The caller of `record` may have read before, which fixes MySQL's snapshot.
        let is_old = seal == Seal::Record && link.database() == Some(Database::Mysql);
        let find =
            |key| if is_old { Operation::FindSealed(key, seal) } else { Operation::Find(key) };
        match link.finds(&self.mark(), find).await {
            // MySQL lets a user claim who may not read, and such a user commits no marks.
            Err(stop) if stop.failure() == Failure::Denied => Ok(false),
            found => found,
        }
    }
}

async fn set_savepoint(link: &Link, database: Database, seal: Seal) -> Result<(), Stop> {
    if database == Database::Sqlite {
        link.run(Operation::TakeWriteLock).await?;
        return link.run(Operation::Savepoint(seal)).await;
    }
    // Under autocommit MySQL forgets a savepoint at once, whatever a framework has said.
    link.run(Operation::Savepoint(seal)).await?;
    link.run(Operation::Rewind(seal)).await.map_err(|stop| match stop.failure() {
        Failure::Ended => Stop::Broke(Rule::NotInTransaction, stop.cause()),
        _ => stop,
    })
}

/// The caller of `record` may commit after an error, so no half of a claim is left.
async fn close_savepoint(link: &Link, database: Database, went_well: bool) -> Result<(), Stop> {
    if !went_well && link.run(Operation::Rewind(Seal::Record)).await.is_err() {
        return Ok(()); // The transaction is gone, and the claims with it.
    }
    // MySQL keeps the newest savepoint of a name, for `check`. SQLite would pile them up.
    if database == Database::Sqlite {
        link.run(Operation::Release(Seal::Record)).await?;
    }
    Ok(())
}
