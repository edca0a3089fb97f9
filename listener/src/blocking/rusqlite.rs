//! rusqlite's adapters: one connection to share, or a function that opens one.

use std::sync::{Arc, Mutex, PoisonError};

use rusqlite::{Connection, Transaction, TransactionBehavior, params_from_iter};
use tillhook::Database;
use tillhook::bridge::Rule;

use super::Adapter;
use crate::{BoxError, Error};

fn transact(
    connection: &mut Connection,
    work: impl FnOnce(&mut Transaction<'_>) -> Result<(), BoxError>,
) -> Result<(), BoxError> {
    if !connection.is_autocommit() {
        return Err(Error::broken(Rule::AlreadyInTransaction).into());
    }
    // A reader that upgrades later cannot wait for the write lock.
    let mut transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let worked = work(&mut transaction);
    if worked.is_ok() { transaction.commit() } else { transaction.rollback() }?;
    worked
}

/// All of an adapter but where its connection comes from.
macro_rules! adapter {
    (|$source:ident| $connection:expr) => {
        type Connection<'c> = Transaction<'c>;

        fn database(&self) -> Database {
            Database::Sqlite
        }

        fn transaction(
            &self,
            work: impl FnOnce(&mut Transaction<'_>) -> Result<(), BoxError>,
        ) -> Result<(), BoxError> {
            let $source = self;
            transact(&mut $connection, work)
        }

        fn in_transaction(db: &mut Transaction<'_>) -> bool {
            !db.is_autocommit()
        }

        fn execute(db: &mut Transaction<'_>, sql: &str, with: &[String]) -> Result<u64, BoxError> {
            Ok(db.execute(sql, params_from_iter(with))? as u64)
        }

        fn query(
            db: &mut Transaction<'_>,
            sql: &str,
            with: &[String],
        ) -> Result<Vec<String>, BoxError> {
            let mut statement = db.prepare(sql)?;
            let rows = statement.query_map(params_from_iter(with), |row| row.get(0))?;
            Ok(rows.collect::<Result<_, _>>()?)
        }

        fn error_code(_: &(dyn std::error::Error + 'static)) -> Option<String> {
            None
        }
    };
}

/// One connection, on which requests take turns.
impl Adapter for Arc<Mutex<Connection>> {
    // Another's panic spoils nothing, unless it left a transaction open, and that is refused.
    adapter!(|shared| shared.lock().unwrap_or_else(PoisonError::into_inner));
}

/// Opens a connection for each transaction.
impl<F: Fn() -> rusqlite::Result<Connection>> Adapter for F {
    adapter!(|open| open()?);
}
