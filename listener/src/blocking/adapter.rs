use tillhook::Database;

use crate::BoxError;

/// Lets the ledger run through a database library that blocks.
///
/// Check yours with `testing::check_blocking_adapter`.
pub trait Adapter {
    /// What runs statements inside a transaction, and what a handler gets.
    type Connection<'c>;

    /// Whose SQL it speaks.
    fn database(&self) -> Database;

    /// The library's first placeholder: `?`, or one that counts up, such as `$1`.
    fn placeholder(&self) -> &str {
        if self.database() == Database::Postgresql { "$1" } else { "?" }
    }

    /// Runs `work` in a new transaction. Commits if it succeeds, and rolls back if it fails.
    fn transaction(
        &self,
        work: impl FnOnce(&mut Self::Connection<'_>) -> Result<(), BoxError>,
    ) -> Result<(), BoxError>;

    /// Whether a transaction is open, without which `record` and `check` refuse.
    fn in_transaction(db: &mut Self::Connection<'_>) -> bool;

    /// Runs a statement, not prepared under a name, and gives the number of changed rows.
    fn execute(
        db: &mut Self::Connection<'_>,
        sql: &str,
        parameters: &[String],
    ) -> Result<u64, BoxError>;

    /// As `execute`, and gives the first column of each row.
    fn query(
        db: &mut Self::Connection<'_>,
        sql: &str,
        parameters: &[String],
    ) -> Result<Vec<String>, BoxError>;

    /// PostgreSQL's SQLSTATE or MySQL's error number, if this is the library's error. SQLite needs
    /// none.
    fn error_code(error: &(dyn std::error::Error + 'static)) -> Option<String>;
}
