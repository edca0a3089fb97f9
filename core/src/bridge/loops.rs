//! What the bindings' own loops still use.

use crate::ledger::failure::Failure;
use crate::ledger::sql::Database;
use crate::model::action::Action;

/// Run before the handler, and [`RELEASE_SQL`] after it. The release fails on every database if
/// the transaction has ended or failed in between. Without it, a handler that swallows an error
/// would be acknowledged: PostgreSQL answers the COMMIT of a failed transaction with a rollback.
pub const SAVEPOINT_SQL: &str = "SAVEPOINT tillhook_handler";
pub const RELEASE_SQL: &str = "RELEASE SAVEPOINT tillhook_handler";
/// Run in place of the release when the handler refuses. If it fails as lost,
/// the handler may have committed the claims, and the refusal's reply would hide that.
pub const REWIND_SQL: &str = "ROLLBACK TO SAVEPOINT tillhook_handler";

/// SQLite takes its write lock at once: a reader that upgrades later cannot wait for it.
pub fn begin_sql(database: Database) -> &'static str {
    if database == Database::Sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" }
}

/// The claim statement with a driver's own placeholder.
pub fn claim_sql(database: Database, placeholder: &str) -> String {
    database.claim_sql().replace("$1", "?").replace('?', placeholder)
}

/// Whether an event with this action must not be acknowledged unless a handler ran.
pub fn needs_handler(action: Action) -> bool {
    !matches!(action, Action::Notify | Action::Duplicate)
}

pub use crate::ledger::process::conclude;

impl Failure {
    pub fn advice(self) -> Option<&'static str> {
        super::transaction::advice(self.as_str())
    }
}
