//! The suite of awkward handlers. The core has the handlers' scripts and the judgement; a host plays
//! them through an adapter, on a real database.

#![allow(missing_docs)]

use super::scripts::{Due, Move, Texts, scripts, texts};
use crate::ledger::coroutine::{Coroutine, Port};
use crate::ledger::exchange::{Report, Storage};
use crate::ledger::mongodb;
use crate::ledger::statement::{Operation, Statement};
use crate::model::error::Error;

/// Of the ledger that a host plays the trials on.
pub const TRIAL_NAMESPACE: &str = "tillhook-trial";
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

pub struct Trials(Coroutine<Task, Report>);

impl Trials {
    pub fn new(storage: impl Into<Storage>) -> Self {
        let storage = storage.into();
        let judge = |port| Judge { port, storage, texts: texts(storage) };
        Self(Coroutine::new(|port| judge(port).run()))
    }

    /// Takes the report on the last task (at first, `Done`), and gives the next.
    pub fn next(&mut self, report: Report) -> Result<Task, Error> {
        self.0.resume(report).ok_or_else(|| Error::misuse("the trials have ended"))
    }
}

struct Judge {
    port: Port<Task, Report>,
    storage: Storage,
    texts: Texts,
}

impl Judge {
    async fn run(self) -> Task {
        if let Err(finding) = self.set_up().await {
            return Task::End(vec![finding]);
        }
        let mut findings = Vec::new();
        for (number, (name, due, moves)) in scripts(&self.texts).into_iter().enumerate() {
            if let Err(finding) = self.trial((number + 1).to_string(), due, moves).await {
                findings.push(format!("a handler that {name}: {finding}"));
            }
        }
        findings
            .extend(self.run_all(&[&self.texts.reset, self.texts.tear_down].concat()).await.err());
        Task::End(findings)
    }

    async fn set_up(&self) -> Result<(), String> {
        self.execute(Operation::CreateTable(0)).await?;
        self.run_all(self.texts.set_up).await
    }

    async fn run_all(&self, texts: &[&'static str]) -> Result<(), String> {
        for text in texts {
            self.execute(Operation::Text(text, false)).await?;
        }
        Ok(())
    }

    async fn trial(&self, id: String, due: Due, moves: Vec<Move>) -> Result<(), String> {
        self.run_all(&self.texts.reset).await?;
        if !self.deliver(&id, moves).await? && due == Due::AcknowledgedAtOnce {
            return Err("it was not acknowledged".to_owned());
        }
        if !self.deliver(&id, vec![Move::Run(self.texts.goods)]).await? {
            if due != Due::Either
                || self.execute(Operation::Text(self.texts.marks, true)).await? == 0
            {
                return Err("the provider's retry was not acknowledged".to_owned());
            }
            // What an operator does about a payment in doubt.
            if self.execute(Operation::Text(self.texts.grants, true)).await? == 0 {
                self.execute(Operation::Text(self.texts.goods, false)).await?;
            }
            self.port.ask(Task::Settle(id.clone())).await;
        }
        match self.deliver(&id, vec![Move::Run(self.texts.goods)]).await? {
            true => Ok(()),
            false => Err("a repeated delivery was not acknowledged".to_owned()),
        }
    }

    /// Whether it was acknowledged.
    async fn deliver(&self, id: &str, moves: Vec<Move>) -> Result<bool, String> {
        let task = Task::Deliver { transaction_id: id.to_owned(), moves, again: self.texts.goods };
        let is_acknowledged = matches!(self.port.ask(task).await, Report::Count(200..300));
        match self.execute(Operation::Text(self.texts.grants, true)).await? {
            0 if is_acknowledged => Err("it was acknowledged without its goods".to_owned()),
            0 | 1 => Ok(is_acknowledged),
            grants => Err(format!("the goods were granted {grants} times")),
        }
    }

    /// Gives the number of rows that it read.
    async fn execute(&self, operation: Operation) -> Result<usize, String> {
        let statement = match self.storage {
            Storage::Sql(database) => operation.statement(database, "?"),
            _ => mongodb::command(operation),
        };
        let (sql, reads) = (statement.sql.clone(), statement.reads);
        match self.port.ask(Task::Execute(statement)).await {
            Report::Rows(rows) if reads => Ok(rows.len()),
            Report::Count(_) if !reads => Ok(0),
            _ => Err(format!("the adapter could not run {sql}")),
        }
    }
}
