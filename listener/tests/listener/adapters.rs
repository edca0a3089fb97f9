//! What is special to one library or database.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};

use rusqlite::Connection;
use sqlx::Executor;
use tillhook::{Action, Database, Provider, Rejection};
use tillhook_listener::testing::{check_adapter, check_blocking_adapter};
use tillhook_listener::{BoxError, Ledger, Refusal, blocking};

use crate::support::{file, mysql, postgres, purchase, rule, sqlite};

#[tokio::test]
async fn awkward_handlers_on_sqlx_postgres() {
    check_adapter(postgres("awkward").await).await;
}

#[tokio::test]
async fn awkward_handlers_on_sqlx_mysql() {
    check_adapter(mysql("awkward").await).await;
}

#[tokio::test]
async fn awkward_handlers_on_sqlx_sqlite() {
    check_adapter(sqlite("awkward").await).await;
}

#[test]
fn awkward_handlers_on_rusqlite() {
    check_blocking_adapter(Arc::new(Mutex::new(Connection::open_in_memory().unwrap())));
}

#[test]
#[should_panic = "a handler that fails: the goods were granted 2 times"]
fn the_suite_finds_an_adapter_without_transactions() {
    struct Careless(Mutex<Connection>);

    impl blocking::Adapter for Careless {
        type Connection<'c> = &'c Connection;

        fn database(&self) -> Database {
            Database::Sqlite
        }

        fn transaction(
            &self,
            work: impl FnOnce(&mut &Connection) -> Result<(), BoxError>,
        ) -> Result<(), BoxError> {
            let db = self.0.lock().unwrap();
            db.execute_batch("BEGIN")?;
            let worked = work(&mut &*db);
            // The ledger's rows go, and the goods stay.
            if worked.is_err() {
                db.execute_batch("DELETE FROM tillhook_ledger")?;
            }
            db.execute_batch("COMMIT")?;
            worked
        }

        fn in_transaction(db: &mut &Connection) -> bool {
            !db.is_autocommit()
        }

        fn execute(db: &mut &Connection, sql: &str, with: &[String]) -> Result<u64, BoxError> {
            Ok(db.execute(sql, rusqlite::params_from_iter(with))? as u64)
        }

        fn query(
            db: &mut &Connection,
            sql: &str,
            with: &[String],
        ) -> Result<Vec<String>, BoxError> {
            let mut statement = db.prepare(sql)?;
            let rows = statement.query_map(rusqlite::params_from_iter(with), |row| row.get(0))?;
            Ok(rows.collect::<Result<_, _>>()?)
        }

        fn error_code(_: &(dyn std::error::Error + 'static)) -> Option<String> {
            None
        }
    }

    check_blocking_adapter(Careless(Mutex::new(Connection::open_in_memory().unwrap())));
}

#[tokio::test]
async fn nothing_is_prepared_under_a_name() {
    let pool = postgres("unnamed").await;
    let ledger = Ledger::new(pool.clone());
    ledger.create_table().await.unwrap();
    let reply = ledger.process(&purchase("1"), async |_, _, _| Ok(())).await.unwrap();
    assert_eq!(reply.status(), 204);
    assert!(pool.fetch_all("SELECT name FROM pg_prepared_statements").await.unwrap().is_empty());
}

#[tokio::test]
async fn a_deadlock_and_a_refusal_are_found_inside_anyhow() {
    let (ledger, calls) = (Ledger::new(postgres("wrapped").await), AtomicU32::new(0));
    ledger.create_table().await.unwrap();
    let event = purchase("1");
    let reply = ledger.process(&event, async |_, _, db| {
        if calls.fetch_add(1, Ordering::Relaxed) == 0 {
            db.execute("DO 'BEGIN RAISE deadlock_detected; END'")
                .await
                .map_err(anyhow::Error::from)?;
        }
        Err::<(), _>(anyhow::Error::from(Refusal::reject(Rejection::Invalid)).into())
    });
    assert_eq!((reply.await.unwrap().status(), calls.into_inner()), (400, 2));
}

#[tokio::test]
async fn check_sees_an_error_that_was_swallowed_after_record() {
    let (pool, event) = (postgres("swallowed").await, purchase("1"));
    let ledger = Ledger::new(pool.clone());
    ledger.create_table().await.unwrap();
    let mut tx = pool.begin().await.unwrap();
    assert_eq!(ledger.record(&event, &mut tx).await.unwrap(), Action::Grant);
    tx.execute("SELECT 1 / 0").await.unwrap_err();
    assert_eq!(rule(ledger.check(&event, &mut tx).await), "transaction_lost");
}

#[tokio::test]
async fn mysql_keeps_nothing_that_a_failing_handler_wrote_after_a_rollback() {
    let pool = mysql("rolled_back").await;
    pool.execute("CREATE TABLE goods (gems INTEGER)").await.unwrap();
    let ledger = Ledger::new(pool.clone());
    ledger.create_table().await.unwrap();
    let event = purchase("1");
    let failed = ledger.process(&event, async |_, _, db| {
        db.execute("ROLLBACK; INSERT INTO goods VALUES (100)").await?;
        Err::<(), _>("it fails".into())
    });
    failed.await.unwrap_err();
    assert!(pool.fetch_all("SELECT * FROM goods").await.unwrap().is_empty());
    assert!(pool.fetch_optional("SELECT 1 FROM DUAL WHERE @@autocommit").await.unwrap().is_some());
}

#[test]
fn rusqlite_has_every_call() {
    let (path, event) = (file("blocking"), purchase("1"));
    let mut db = Connection::open(&path).unwrap();
    let ledger = blocking::Ledger::new(|| Connection::open(&path));
    assert_eq!(rule(ledger.process(&event, |_, _, _| Ok(()))), "missing_table");
    ledger.create_table().unwrap();
    assert_eq!(ledger.adopt(Provider::Xsolla, &["2", "2", "3"]).unwrap(), 2);

    let mut tx = db.transaction().unwrap();
    assert_eq!(ledger.record(&event, &mut tx).unwrap(), Action::Grant);
    ledger.check(&event, &mut tx).unwrap();
    tx.execute_batch("ROLLBACK").unwrap();
    assert_eq!(rule(ledger.check(&event, &mut tx)), "not_in_transaction");

    assert_eq!(rule(ledger.process(&event, |_, _, db| Ok(db.execute_batch("END")?))), "in_doubt");
    assert!(!ledger.clone().namespace("other").settle(Provider::Xsolla, "1").unwrap());
    assert!(ledger.settle(Provider::Xsolla, "1").unwrap());
}

#[test]
fn a_panic_spoils_no_shared_rusqlite_connection() {
    let shared = Arc::new(Mutex::new(Connection::open_in_memory().unwrap()));
    let (ledger, event) = (blocking::Ledger::new(shared.clone()), purchase("1"));
    ledger.create_table().unwrap();
    let panicked = ledger.process::<()>(&event, |_, _, db| {
        db.execute_batch("CREATE TABLE goods (gems)")?;
        panic!("a bug")
    });
    panicked.unwrap_err();
    let reply = ledger.process(&event, |_, _, db| Ok(db.execute_batch("CREATE TABLE goods (a)")?));
    assert_eq!(reply.unwrap().status(), 204);
    assert!(shared.lock().unwrap().prepare("SELECT a FROM goods").is_ok());
}
