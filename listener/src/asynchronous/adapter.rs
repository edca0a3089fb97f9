use tillhook::Database;

use crate::BoxError;

/// Lets the ledger run through an async database library. sqlx's pools are adapters.
///
/// Check yours with `testing::check_adapter`.
pub trait Adapter: Send + Sync {
    /// What runs statements, and what a handler gets.
    type Connection: Send + 'static;

    /// Whose SQL it speaks.
    fn database(&self) -> Database;

    /// The library's first placeholder: `?`, or one that counts up, such as `$1`.
    fn placeholder(&self) -> &str {
        if self.database() == Database::Postgresql { "$1" } else { "?" }
    }

    /// Runs `work` in a new transaction. Commits if it succeeds, and rolls back if it fails or if
    /// the future is dropped.
    fn transaction(
        &self,
        work: impl Work<Self::Connection>,
    ) -> impl Future<Output = Result<(), BoxError>> + Send;

    /// Whether a transaction is open, without which `record` and `check` refuse.
    fn in_transaction(db: &mut Self::Connection) -> bool;

    /// Runs a statement, not prepared under a name, and gives the number of changed rows.
    fn execute(
        db: &mut Self::Connection,
        sql: &str,
        parameters: &[String],
    ) -> impl Future<Output = Result<u64, BoxError>> + Send;

    /// As `execute`, and gives the first column of each row.
    fn query(
        db: &mut Self::Connection,
        sql: &str,
        parameters: &[String],
    ) -> impl Future<Output = Result<Vec<String>, BoxError>> + Send;

    /// PostgreSQL's SQLSTATE or MySQL's error number, if this is the library's error. SQLite needs
    /// none.
    fn error_code(error: &(dyn std::error::Error + 'static)) -> Option<String>;
}

/// What the ledger gives an [`Adapter`] to run in a transaction.
pub trait Work<Connection>: Send {
    /// Runs the claims and the handler.
    fn run(self, db: &mut Connection) -> impl Future<Output = Result<(), BoxError>> + Send;
}
