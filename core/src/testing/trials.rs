//! The suite of awkward handlers. The core has the handlers' scripts and the judgement; a host plays
//! them through an adapter, on a real database.

#![allow(missing_docs)]

use crate::ledger::coroutine::{Coroutine, Port};
use crate::ledger::exchange::Report;
use crate::ledger::sql::Database;
use crate::ledger::statement::{Operation, Statement};
use crate::model::error::Error;

/// Of the ledger that a host plays the trials on.
pub const TRIAL_NAMESPACE: &str = "tillhook-trial";
const GOODS: &str = "INSERT INTO tillhook_trial (gems) VALUES (100)";
const BAD: &str = "INSERT INTO tillhook_trial (gems) VALUES (NULL)";
const COUNT: &str = "SELECT 'a grant' FROM tillhook_trial";
const MARKS: &str = "SELECT claim_key FROM tillhook_ledger \
                     WHERE claim_key > 'tillhook-trial/doubt/' AND claim_key < 'tillhook-trial/doubt0'";
const FORGET: &str = "DELETE FROM tillhook_ledger \
                      WHERE claim_key > 'tillhook-trial/' AND claim_key < 'tillhook-trial0'";
const DROP: &str = "DROP TABLE IF EXISTS tillhook_trial";

/// One thing that a handler does, through the object that it was given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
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

#[derive(Clone, Debug)]
pub enum Task {
    /// Run it in a transaction of its own, on a connection that works.
    Execute(Statement),
    /// Process Xsolla's `order_paid` with this id. The handler's first call makes the moves, and any
    /// later one runs `again`. Once all its work has ended, report the status as `Count`.
    Deliver {
        transaction_id: String,
        moves: Vec<Move>,
        again: &'static str,
    },
    Settle(String),
    /// A line for each trial that broke the promise.
    End(Vec<String>),
}

/// How a trial has to end, beyond keeping the promise.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Due {
    AcknowledgedAtOnce,
    AcknowledgedOnRetry,
    /// The handler ended the transaction, so the payment may be in doubt.
    Either,
}

fn scripts(database: Database) -> Vec<(&'static str, Due, Vec<Move>)> {
    use Due::{AcknowledgedAtOnce as AtOnce, AcknowledgedOnRetry as OnRetry, Either};
    use Move::{Late, Lazy, Reject, Retry, Run, Swallow, Throw};

    let (deadlock, cut) = match database {
        Database::Sqlite => ("INSERT INTO tillhook_trial (gems) VALUES (-1)", None),
        Database::Postgresql => (
            "DO 'BEGIN RAISE deadlock_detected; END'",
            Some("SELECT pg_terminate_backend(pg_backend_pid())"),
        ),
        Database::Mysql => (
            "SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213, MESSAGE_TEXT = 'Deadlock found'",
            Some("KILL CONNECTION_ID()"),
        ),
    };
    let (goods, commit, rollback) = (Run(GOODS), Run("COMMIT"), Run("ROLLBACK"));
    let mut scripts = vec![
        ("grants", AtOnce, vec![goods]),
        (
            "uses a savepoint",
            AtOnce,
            vec![Run("SAVEPOINT own"), goods, Run("RELEASE SAVEPOINT own")],
        ),
        ("is deadlocked", AtOnce, vec![goods, Run(deadlock)]),
        ("fails", OnRetry, vec![goods, Throw]),
        ("asks for a retry", OnRetry, vec![goods, Retry]),
        ("rejects", OnRetry, vec![goods, Reject]),
        ("meets a database error", OnRetry, vec![goods, Run(BAD)]),
        ("swallows an error last", OnRetry, vec![goods, Swallow(BAD)]),
        ("swallows an error first", OnRetry, vec![Swallow(BAD), goods]),
        ("fails while work goes on", OnRetry, vec![Late(GOODS), Throw]),
        ("refuses while work goes on", OnRetry, vec![Late(GOODS), Retry]),
        ("returns lazy work", OnRetry, vec![Lazy(GOODS)]),
        ("rolls back and fails", OnRetry, vec![goods, rollback, Throw]),
        ("swallows a deadlock last", Either, vec![goods, Swallow(deadlock)]),
        ("swallows a deadlock first", Either, vec![Swallow(deadlock), goods]),
        ("commits first", Either, vec![commit, goods]),
        ("commits last", Either, vec![goods, commit]),
        ("commits and fails", Either, vec![commit, Throw]),
        ("commits its goods and fails", Either, vec![goods, commit, Throw]),
        ("commits and rejects", Either, vec![commit, Reject]),
        ("commits and is deadlocked", Either, vec![commit, Run(deadlock)]),
        ("rolls back first", Either, vec![rollback, goods]),
        ("rolls back and commits", Either, vec![rollback, goods, Swallow("COMMIT")]),
        ("rolls back last", Either, vec![goods, rollback]),
        ("nests a transaction", Either, vec![Run("BEGIN"), goods, commit]),
        ("nests a transaction that fails", Either, vec![Run("BEGIN"), goods, Throw]),
    ];
    if let Some(cut) = cut {
        scripts.push(("is cut off", OnRetry, vec![goods, Run(cut)]));
        scripts.push(("is cut off unawares", Either, vec![Swallow(cut), Swallow(GOODS)]));
    }
    scripts
}

pub struct Trials(Coroutine<Task, Report>);

impl Trials {
    pub fn new(database: Database) -> Self {
        Self(Coroutine::new(|port| async move { Task::End(Judge { port, database }.run().await) }))
    }

    /// Takes the report on the last task (at first, `Done`), and gives the next.
    pub fn next(&mut self, report: Report) -> Result<Task, Error> {
        self.0.resume(report).ok_or_else(|| Error::misuse("the trials have ended"))
    }
}

struct Judge {
    port: Port<Task, Report>,
    database: Database,
}

impl Judge {
    async fn run(self) -> Vec<String> {
        if let Err(finding) = self.set_up().await {
            return vec![finding];
        }
        let mut findings = Vec::new();
        for (number, (name, due, moves)) in scripts(self.database).into_iter().enumerate() {
            if let Err(finding) = self.trial((number + 1).to_string(), due, moves).await {
                findings.push(format!("a handler that {name}: {finding}"));
            }
        }
        for sql in [FORGET, DROP] {
            findings.extend(self.execute(Operation::Text(sql, false)).await.err());
        }
        findings
    }

    async fn set_up(&self) -> Result<(), String> {
        self.execute(Operation::CreateTable).await?;
        let create = "CREATE TABLE tillhook_trial (gems INTEGER NOT NULL)";
        // SQLite has no deadlocks, but some of its errors end a transaction as one does.
        let trigger = "CREATE TRIGGER tillhook_trial_lock BEFORE INSERT ON tillhook_trial \
                       WHEN NEW.gems < 0 BEGIN SELECT RAISE(ROLLBACK, 'database is locked'); END";
        for sql in
            [DROP, create].into_iter().chain((self.database == Database::Sqlite).then_some(trigger))
        {
            self.execute(Operation::Text(sql, false)).await?;
        }
        Ok(())
    }

    async fn trial(&self, id: String, due: Due, moves: Vec<Move>) -> Result<(), String> {
        for sql in [FORGET, "DELETE FROM tillhook_trial"] {
            self.execute(Operation::Text(sql, false)).await?;
        }
        if !self.deliver(&id, moves).await? && due == Due::AcknowledgedAtOnce {
            return Err("it was not acknowledged".to_owned());
        }
        if !self.deliver(&id, vec![Move::Run(GOODS)]).await? {
            if due != Due::Either || self.execute(Operation::Text(MARKS, true)).await? == 0 {
                return Err("the provider's retry was not acknowledged".to_owned());
            }
            // What an operator does about a payment in doubt.
            if self.execute(Operation::Text(COUNT, true)).await? == 0 {
                self.execute(Operation::Text(GOODS, false)).await?;
            }
            self.port.ask(Task::Settle(id.clone())).await;
        }
        match self.deliver(&id, vec![Move::Run(GOODS)]).await? {
            true => Ok(()),
            false => Err("a repeated delivery was not acknowledged".to_owned()),
        }
    }

    /// Whether it was acknowledged.
    async fn deliver(&self, id: &str, moves: Vec<Move>) -> Result<bool, String> {
        let task = Task::Deliver { transaction_id: id.to_owned(), moves, again: GOODS };
        let is_acknowledged = matches!(self.port.ask(task).await, Report::Count(200..300));
        match self.execute(Operation::Text(COUNT, true)).await? {
            0 if is_acknowledged => Err("it was acknowledged without its goods".to_owned()),
            0 | 1 => Ok(is_acknowledged),
            grants => Err(format!("the goods were granted {grants} times")),
        }
    }

    /// Gives the number of rows that it read.
    async fn execute(&self, operation: Operation) -> Result<usize, String> {
        let statement = operation.statement(self.database, "?");
        let (sql, reads) = (statement.sql.clone(), statement.reads);
        match self.port.ask(Task::Execute(statement)).await {
            Report::Rows(rows) if reads => Ok(rows.len()),
            Report::Count(_) if !reads => Ok(0),
            _ => Err(format!("the adapter could not run {sql}")),
        }
    }
}
