//! What the suite's awkward handlers do, on each database.

#![allow(missing_docs)]

use crate::ledger::exchange::Storage;
use crate::ledger::sql::Database;

/// One thing that a handler does, through the object that it was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// On MongoDB, `BEGIN`, `COMMIT` and `ROLLBACK` stand for the session's calls.
    Run(&'static str),
    /// Runs it, and ignores its error.
    Swallow(&'static str),
    /// Starts work, and does not wait for it, that runs this a little after the handler has ended.
    Late(&'static str),
    /// Returns the host's usual lazy value, which would run this.
    Lazy(&'static str),
    Throw,
    Retry,
    Reject,
}

pub(super) struct Texts {
    pub(super) set_up: &'static [&'static str],
    /// Empties the goods, and the ledger's namespace.
    pub(super) reset: [&'static str; 2],
    pub(super) tear_down: &'static [&'static str],
    pub(super) goods: &'static str,
    pub(super) grants: &'static str,
    pub(super) marks: &'static str,
    bad: &'static str,
    deadlock: Option<&'static str>,
    cut: Option<&'static str>,
}

const DROP: &str = "DROP TABLE IF EXISTS tillhook_trial";
const CREATE: &str = "CREATE TABLE tillhook_trial (gems INTEGER NOT NULL)";
const SQL: Texts = Texts {
    set_up: &[DROP, CREATE],
    reset: [
        "DELETE FROM tillhook_trial",
        "DELETE FROM tillhook_ledger \
         WHERE claim_key > 'tillhook-trial/' AND claim_key < 'tillhook-trial0'",
    ],
    tear_down: &[DROP],
    goods: "INSERT INTO tillhook_trial (gems) VALUES (100)",
    grants: "SELECT 'a grant' FROM tillhook_trial",
    marks: "SELECT claim_key FROM tillhook_ledger \
            WHERE claim_key > 'tillhook-trial/doubt/' AND claim_key < 'tillhook-trial/doubt0'",
    bad: "INSERT INTO tillhook_trial (gems) VALUES (NULL)",
    deadlock: None,
    cut: None,
};

pub(super) fn texts(storage: Storage) -> Texts {
    match storage {
        // SQLite has no deadlocks, but some of its errors end a transaction as one does.
        Storage::Sql(Database::Sqlite) => Texts {
            set_up: &[
                DROP,
                CREATE,
                "CREATE TRIGGER tillhook_trial_lock BEFORE INSERT ON tillhook_trial \
                 WHEN NEW.gems < 0 BEGIN SELECT RAISE(ROLLBACK, 'database is locked'); END",
            ],
            deadlock: Some("INSERT INTO tillhook_trial (gems) VALUES (-1)"),
            ..SQL
        },
        Storage::Sql(Database::Postgresql) => Texts {
            deadlock: Some("DO 'BEGIN RAISE deadlock_detected; END'"),
            cut: Some("SELECT pg_terminate_backend(pg_backend_pid())"),
            ..SQL
        },
        Storage::Sql(Database::Mysql) => Texts {
            deadlock: Some(
                "SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213, MESSAGE_TEXT = 'Deadlock'",
            ),
            cut: Some("KILL CONNECTION_ID()"),
            ..SQL
        },
        Storage::Mongodb => Texts {
            set_up: &[],
            reset: [
                r#"{"delete":"tillhook_trial","deletes":[{"q":{},"limit":0}]}"#,
                r#"{"delete":"tillhook_ledger","deletes":[{"q":{"_id":{"$regex":"^tillhook-trial/"}},"limit":0}]}"#,
            ],
            tear_down: &[],
            goods: r#"{"insert":"tillhook_trial","documents":[{"gems":"100"}]}"#,
            grants: r#"{"find":"tillhook_trial","projection":{"_id":0}}"#,
            marks: r#"{"find":"tillhook_ledger","filter":{"_id":{"$regex":"^tillhook-trial/doubt/"}}}"#,
            bad: r#"{"insert":"tillhook_trial","documents":[{"_id":1},{"_id":1}]}"#,
            ..SQL
        },
        Storage::Store { .. } => SQL,
    }
}

/// How a trial has to end, beyond keeping the promise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Due {
    AcknowledgedAtOnce,
    AcknowledgedOnRetry,
    /// The handler ended the transaction, so the payment may be in doubt.
    Either,
}

pub(super) fn scripts(texts: &Texts) -> Vec<(&'static str, Due, Vec<Move>)> {
    use Due::{AcknowledgedAtOnce as AtOnce, AcknowledgedOnRetry as OnRetry, Either};
    use Move::{Late, Lazy, Reject, Retry, Run, Swallow, Throw};

    let (goods, commit, rollback) = (Run(texts.goods), Run("COMMIT"), Run("ROLLBACK"));
    let mut scripts = vec![
        ("grants", AtOnce, vec![goods]),
        ("fails", OnRetry, vec![goods, Throw]),
        ("asks for a retry", OnRetry, vec![goods, Retry]),
        ("rejects", OnRetry, vec![goods, Reject]),
        ("meets a database error", OnRetry, vec![goods, Run(texts.bad)]),
        ("swallows an error last", OnRetry, vec![goods, Swallow(texts.bad)]),
        ("swallows an error first", OnRetry, vec![Swallow(texts.bad), goods]),
        ("fails while work goes on", OnRetry, vec![Late(texts.goods), Throw]),
        ("refuses while work goes on", OnRetry, vec![Late(texts.goods), Retry]),
        ("returns lazy work", OnRetry, vec![Lazy(texts.goods)]),
        ("rolls back and fails", OnRetry, vec![goods, rollback, Throw]),
        ("commits first", Either, vec![commit, goods]),
        ("commits last", Either, vec![goods, commit]),
        ("commits and fails", Either, vec![commit, Throw]),
        ("commits its goods and fails", Either, vec![goods, commit, Throw]),
        ("commits and rejects", Either, vec![commit, Reject]),
        ("rolls back first", Either, vec![rollback, goods]),
        ("rolls back and commits", Either, vec![rollback, goods, Swallow("COMMIT")]),
        ("rolls back last", Either, vec![goods, rollback]),
        ("nests a transaction", Either, vec![Run("BEGIN"), goods, commit]),
        ("nests a transaction that fails", Either, vec![Run("BEGIN"), goods, Throw]),
    ];
    if let Some(deadlock) = texts.deadlock {
        scripts.extend([
            (
                "uses a savepoint",
                AtOnce,
                vec![Run("SAVEPOINT own"), goods, Run("RELEASE SAVEPOINT own")],
            ),
            ("is deadlocked", AtOnce, vec![goods, Run(deadlock)]),
            ("swallows a deadlock last", Either, vec![goods, Swallow(deadlock)]),
            ("swallows a deadlock first", Either, vec![Swallow(deadlock), goods]),
            ("commits and is deadlocked", Either, vec![commit, Run(deadlock)]),
        ]);
    }
    if let Some(cut) = texts.cut {
        scripts.push(("is cut off", OnRetry, vec![goods, Run(cut)]));
        scripts.push(("is cut off unawares", Either, vec![Swallow(cut), Swallow(texts.goods)]));
    }
    scripts
}
