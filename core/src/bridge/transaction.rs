//! The rules of a host's `process`: when to try again, what a handler's result means, and how to
//! tell that the transaction is still the one that holds the claims.

use std::hash::{BuildHasher, RandomState};

use super::advice::advice;
use crate::ledger::sql::Database;
use crate::model::action::Action;
use crate::model::error::Error;
use crate::model::event::Event;
use crate::model::reply::Reply;

/// Run before the handler, and [`RELEASE_SQL`] after it. The release fails on every database if
/// the transaction has ended or failed in between. Without it, a handler that swallows an error
/// would be acknowledged: PostgreSQL answers the COMMIT of a failed transaction with a rollback.
pub const SAVEPOINT_SQL: &str = "SAVEPOINT tillhook_handler";
pub const RELEASE_SQL: &str = "RELEASE SAVEPOINT tillhook_handler";
/// Run in place of the release when the handler refuses. If it fails as [`Failure::TransactionLost`],
/// the handler may have committed the claims, and the refusal's reply would hide that.
pub const REWIND_SQL: &str = "ROLLBACK TO SAVEPOINT tillhook_handler";

const ATTEMPTS: u32 = 6;

/// SQLite takes its write lock at once: a reader that upgrades later cannot wait for it.
pub fn begin_sql(database: Database) -> &'static str {
    if database == Database::Sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" }
}

/// The claim statement with a driver's own placeholder.
pub fn claim_sql(database: Database, placeholder: &str) -> String {
    database.claim_sql().replace("$1", "?").replace('?', placeholder)
}

/// What a driver's error means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// A deadlock, a serialization failure or a busy database: the transaction may be run again.
    Transient,
    MissingTable,
    /// The savepoint is gone, or the transaction had failed.
    TransactionLost,
    Other,
}

impl Failure {
    /// `code` is the SQLSTATE or MySQL's error number, and may be empty; SQLite goes by `message`.
    pub fn of(code: &str, message: &str) -> Self {
        let says = |words| message.contains(words);
        match code {
            "40001" | "40P01" | "1213" | "1205" | "1020" => Self::Transient,
            _ if says("database is locked") || says("database table is locked") => Self::Transient,
            "25P02" | "25P01" | "3B001" => Self::TransactionLost,
            _ if says("tillhook_handler") => Self::TransactionLost,
            "42P01" | "42S02" | "1146" if says("tillhook_ledger") => Self::MissingTable,
            _ if says("no such table") && says("tillhook_ledger") => Self::MissingTable,
            _ => Self::Other,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Transient => "transient",
            Self::MissingTable => "missing_table",
            Self::TransactionLost => "transaction_lost",
            Self::Other => "other",
        }
    }

    /// What to tell the user in place of the driver's words.
    pub fn advice(self) -> Option<&'static str> {
        advice(self.as_str())
    }

    /// Milliseconds to wait after `attempts` failed ones, or `None` to give up. The wait is
    /// partly random, so that two rivals do not meet again.
    pub fn retry_delay(self, attempts: u32) -> Option<u32> {
        (self == Self::Transient && attempts < ATTEMPTS).then(|| {
            let least = 5 << attempts;
            least + (RandomState::new().hash_one(attempts) % u64::from(least)) as u32
        })
    }
}

/// Whether an event with this action must not be acknowledged unless a handler ran.
pub fn needs_handler(action: Action) -> bool {
    !matches!(action, Action::Notify | Action::Duplicate)
}

/// The reply once the handler has returned. `result` is its return value as JSON, which counts
/// only for a question.
pub fn conclude(event: &Event, action: Action, result: &str) -> Result<Reply, Error> {
    match result {
        _ if action != Action::Question => event.accept(action),
        "true" => event.accept(action),
        "" | "null" | "false" => Err(Error::misuse(
            "the handler gave no answer to a question: return true or the answer's data, or raise \
             Reject to say no",
        )),
        data => event.answer_json(data),
    }
}
