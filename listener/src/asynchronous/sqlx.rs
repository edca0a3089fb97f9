//! sqlx's pools as adapters.

use sqlx::error::DatabaseError;
use sqlx::pool::PoolConnection;
use sqlx::{AssertSqlSafe, Connection, Executor, Pool, Row, SqlStr};
use tillhook::Database;
use tillhook::bridge::Rule;

use super::{Adapter, Work};
use crate::{BoxError, Error};

/// A connection that goes back to its pool only if it is known to be outside any transaction.
struct Lease<DB: sqlx::Database> {
    connection: PoolConnection<DB>,
    is_clean: bool,
}

impl<DB: sqlx::Database> Drop for Lease<DB> {
    fn drop(&mut self) {
        if !self.is_clean {
            self.connection.close_on_drop();
        }
    }
}

/// The statement that begins, and one that puts the session back afterwards.
fn bracket(database: Database) -> (&'static str, Option<&'static str>) {
    match database {
        // A reader that upgrades later cannot wait for the write lock.
        Database::Sqlite => ("BEGIN IMMEDIATE", None),
        // A deadlock ends the transaction, and what a handler wrote next would commit by itself.
        Database::Mysql => (
            "SET @tillhook_autocommit = @@autocommit, autocommit = 0; BEGIN",
            Some("SET autocommit = @tillhook_autocommit"),
        ),
        _ => ("BEGIN", None),
    }
}

async fn transact<DB: sqlx::Database>(
    pool: &Pool<DB>,
    database: Database,
    work: impl Work<DB::Connection>,
) -> Result<(), BoxError>
where
    for<'c> &'c mut DB::Connection: Executor<'c, Database = DB>,
{
    let (begin, restore) = bracket(database);
    // If this future is dropped, only SQLite's driver is sure to roll back: the others can miss a
    // BEGIN that is under way. And closing could end a database that is in memory.
    let is_clean = database == Database::Sqlite;
    let mut lease = Lease { connection: pool.acquire().await?, is_clean };
    if lease.connection.is_in_transaction() {
        lease.is_clean = false;
        return Err(Error::broken(Rule::AlreadyInTransaction).into());
    }
    let mut transaction = lease.connection.begin_with(SqlStr::from_static(begin)).await?;
    let worked = work.run(&mut *transaction).await;
    let ended =
        if worked.is_ok() { transaction.commit().await } else { transaction.rollback().await };
    // Under a nested transaction that the handler left open, sqlx has only ended a savepoint.
    let is_open = lease.connection.is_in_transaction();
    lease.is_clean = false;
    ended?;
    if is_open {
        return Err(Error::broken(Rule::TransactionLost).into());
    }
    lease.is_clean = match restore {
        Some(restore) => lease.connection.execute(SqlStr::from_static(restore)).await.is_ok(),
        None => true,
    };
    worked
}

fn database_error<'a>(
    error: &'a (dyn std::error::Error + 'static),
) -> Option<&'a dyn DatabaseError> {
    // A wrapper such as anyhow's hides sqlx's own error, but not its source.
    let source = error.downcast_ref::<Box<dyn DatabaseError>>().map(Box::as_ref);
    source.or_else(|| error.downcast_ref::<sqlx::Error>()?.as_database_error())
}

macro_rules! adapter {
    ($driver:ty, $database:expr, $code:expr) => {
        impl Adapter for Pool<$driver> {
            type Connection = <$driver as sqlx::Database>::Connection;

            fn database(&self) -> Database {
                $database
            }

            async fn transaction(&self, work: impl Work<Self::Connection>) -> Result<(), BoxError> {
                transact(self, $database, work).await
            }

            fn in_transaction(db: &mut Self::Connection) -> bool {
                db.is_in_transaction()
            }

            async fn execute(
                db: &mut Self::Connection,
                sql: &str,
                parameters: &[String],
            ) -> Result<u64, BoxError> {
                let done = match parameters {
                    // MySQL cannot prepare every statement.
                    [] => db.execute(AssertSqlSafe(sql)).await,
                    _ => db.execute(unnamed!(sql, parameters)).await,
                };
                Ok(done?.rows_affected())
            }

            async fn query(
                db: &mut Self::Connection,
                sql: &str,
                parameters: &[String],
            ) -> Result<Vec<String>, BoxError> {
                let rows = db.fetch_all(unnamed!(sql, parameters)).await?;
                // Unchecked, since sqlx takes MySQL's `ascii_bin` for bytes.
                Ok(rows.iter().map(|row| row.try_get_unchecked(0)).collect::<Result<_, _>>()?)
            }

            fn error_code(error: &(dyn std::error::Error + 'static)) -> Option<String> {
                database_error(error).and_then($code)
            }
        }
    };
}

/// Behind a pooler, a statement's name could be another client's.
macro_rules! unnamed {
    ($sql:expr, $parameters:expr) => {{
        let query = sqlx::query(AssertSqlSafe($sql)).persistent(false);
        $parameters.iter().fold(query, |query, parameter| query.bind(parameter))
    }};
}

#[cfg(feature = "sqlx-postgres")]
adapter!(sqlx::Postgres, Database::Postgresql, |error| error.code().map(String::from));

#[cfg(feature = "sqlx-mysql")]
adapter!(sqlx::MySql, Database::Mysql, |error| {
    Some(error.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>()?.number().to_string())
});

#[cfg(feature = "sqlx-sqlite")]
adapter!(sqlx::Sqlite, Database::Sqlite, |_| None);
