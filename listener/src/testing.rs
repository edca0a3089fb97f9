//! The suite of awkward handlers, which tests our adapters and yours.
//!
//! Use a scratch database: the suite makes and drops the table `tillhook_trial`, and ends its own
//! connections.

use std::sync::atomic::{AtomicBool, Ordering};

use tillhook::bridge::{Move, Report, Statement, TRIAL_NAMESPACE, Task, Trials};
use tillhook::testing::{Callback, Signer};
use tillhook::{Database, Event, GrantOn, Provider, Rejection, Reply, Request, Verifier};

use crate::call::at_once;
use crate::{BoxError, Error, Refusal, blocking};

/// Plays the suite through an async adapter.
///
/// # Panics
///
/// With a line for each handler whose goods were not granted exactly once.
#[cfg(feature = "tokio")]
pub async fn check_adapter(adapter: impl crate::Adapter) {
    let database = adapter.database();
    play(database, crate::Ledger::new(adapter).namespace(TRIAL_NAMESPACE)).await;
}

/// Plays the suite through a blocking adapter.
///
/// # Panics
///
/// With a line for each handler whose goods were not granted exactly once.
pub fn check_blocking_adapter(adapter: impl blocking::Adapter) {
    let database = adapter.database();
    at_once(play(database, blocking::Ledger::new(adapter).namespace(TRIAL_NAMESPACE)));
}

/// A ledger of either kind.
trait Player {
    /// In a transaction of its own. Gives the rows, if it reads.
    async fn execute(&self, statement: &Statement) -> Result<Vec<String>, BoxError>;
    async fn deliver(&self, event: &Event, script: &Script) -> Result<Reply, Error>;
    async fn end_doubt(&self, transaction_id: &str) -> Result<bool, Error>;
}

async fn play(database: Database, player: impl Player) {
    let (mut trials, mut report, mut cause) = (Trials::new(database), Report::Done, String::new());
    let findings = loop {
        report = match trials.next(report).expect("the trials end with their findings") {
            Task::Execute(statement) => match player.execute(&statement).await {
                Ok(rows) if statement.reads => Report::Rows(rows),
                Ok(_) => Report::Count(0),
                Err(error) => {
                    cause = format!("\nThe adapter's last error: {error}");
                    Report::Done
                }
            },
            Task::Deliver { transaction_id, moves, again } => {
                let event = purchase(&transaction_id).expect("the signer and the verifier agree");
                let script = Script { moves, again: [Move::Run(again)], is_over: false.into() };
                let reply = player.deliver(&event, &script).await;
                Report::Count(reply.map_or(500, |reply| reply.status().into()))
            }
            Task::Settle(transaction_id) => {
                // If it fails, the next delivery shows that.
                let _ = player.end_doubt(&transaction_id).await;
                Report::Done
            }
            Task::End(findings) => break findings,
        };
    };
    assert!(findings.is_empty(), "{}{cause}", findings.join("\n"));
}

fn purchase(transaction_id: &str) -> Result<Event, tillhook::Error> {
    let callback = Callback::new().transaction_id(transaction_id);
    let sent = Signer::new(Provider::Xsolla, "trial")?.callback(&callback)?;
    let verifier = Verifier::builder(Provider::Xsolla, "trial").grant_on(GrantOn::OrderPaid);
    verifier.build()?.verify(Request::new(&sent.body).headers(&sent.headers))
}

struct Script {
    moves: Vec<Move>,
    again: [Move; 1],
    is_over: AtomicBool,
}

impl Script {
    /// For one call of the handler: each statement with whether its error counts, or an error.
    fn steps(&self) -> Vec<Result<(&'static str, bool), BoxError>> {
        let is_over = self.is_over.swap(true, Ordering::Relaxed);
        let step = |each: &Move| match *each {
            Move::Run(sql) => Some(Ok((sql, true))),
            Move::Swallow(sql) => Some(Ok((sql, false))),
            // The compiler lets no work keep the connection, and no handler return lazy work.
            Move::Late(_) => None,
            Move::Lazy(_) | Move::Throw => Some(Err("the handler fails".into())),
            Move::Retry => Some(Err(Refusal::retry().into())),
            Move::Reject => Some(Err(Refusal::reject(Rejection::Invalid).into())),
        };
        if is_over { &self.again } else { &self.moves[..] }.iter().filter_map(step).collect()
    }
}

impl<A: blocking::Adapter> Player for blocking::Ledger<A> {
    async fn execute(&self, statement: &Statement) -> Result<Vec<String>, BoxError> {
        let mut rows = Vec::new();
        self.adapter.transaction(|db| match statement.reads {
            true => A::query(db, &statement.sql, &[]).map(|found| rows = found),
            false => A::execute(db, &statement.sql, &[]).map(drop),
        })?;
        Ok(rows)
    }

    async fn deliver(&self, event: &Event, script: &Script) -> Result<Reply, Error> {
        self.process(event, |_, _, db| {
            for step in script.steps() {
                let (sql, counts) = step?;
                A::execute(db, sql, &[])
                    .or_else(|error| if counts { Err(error) } else { Ok(0) })?;
            }
            Ok(())
        })
    }

    async fn end_doubt(&self, transaction_id: &str) -> Result<bool, Error> {
        self.settle(Provider::Xsolla, transaction_id)
    }
}

#[cfg(feature = "tokio")]
impl<A: crate::Adapter> Player for crate::Ledger<A> {
    async fn execute(&self, statement: &Statement) -> Result<Vec<String>, BoxError> {
        struct Alone<'a, A>(std::marker::PhantomData<A>, &'a Statement, &'a mut Vec<String>);

        impl<A: crate::Adapter> crate::Work<A::Connection> for Alone<'_, A> {
            async fn run(self, db: &mut A::Connection) -> Result<(), BoxError> {
                let Self(_, statement, rows) = self;
                match statement.reads {
                    true => A::query(db, &statement.sql, &[]).await.map(|found| *rows = found),
                    false => A::execute(db, &statement.sql, &[]).await.map(drop),
                }
            }
        }

        let mut rows = Vec::new();
        self.adapter.transaction(Alone::<A>(Default::default(), statement, &mut rows)).await?;
        Ok(rows)
    }

    async fn deliver(&self, event: &Event, script: &Script) -> Result<Reply, Error> {
        self.process(event, async |_, _, db| {
            for step in script.steps() {
                let (sql, counts) = step?;
                let done = A::execute(db, sql, &[]).await;
                done.or_else(|error| if counts { Err(error) } else { Ok(0) })?;
            }
            Ok(())
        })
        .await
    }

    async fn end_doubt(&self, transaction_id: &str) -> Result<bool, Error> {
        self.settle(Provider::Xsolla, transaction_id).await
    }
}
