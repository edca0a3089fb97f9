//! The suite of awkward handlers has to fail a loop that has only a savepoint to go by.

use rusqlite::Connection;
use tillhook::bridge::{self, Move, Report, TRIAL_NAMESPACE, Task, Trials};
use tillhook::testing::{Callback, Signer};
use tillhook::{Action, Database, Event, Ledger, Provider};

fn sql(name: &str) -> &'static str {
    bridge::sql(Database::Sqlite, name).unwrap()
}

/// Whether it committed. Work that is left running goes to `late`.
fn process(
    db: &Connection,
    event: &Event,
    moves: &[Move],
    late: &mut Vec<&str>,
) -> rusqlite::Result<bool> {
    db.execute_batch(sql("begin"))?;
    let claim = |key: &str| db.execute(sql("claim"), [key]).map(|rows| rows == 1);
    if Ledger::with_namespace(TRIAL_NAMESPACE).record(event, claim)? != Action::Duplicate {
        db.execute_batch(sql("savepoint"))?;
        for each in moves {
            match *each {
                Move::Run(sql) => db.execute_batch(sql)?,
                Move::Swallow(sql) => drop(db.execute_batch(sql)),
                Move::Late(sql) => late.push(sql),
                Move::Lazy(_) => {}
                Move::Throw | Move::Retry | Move::Reject => return Ok(false),
            }
        }
        db.execute_batch(sql("release"))?;
    }
    db.execute_batch("COMMIT").map(|()| true)
}

#[test]
fn the_trials_find_each_kind_of_fault() {
    let (db, signer) =
        (Connection::open_in_memory().unwrap(), Signer::new(Provider::Xsolla, "s").unwrap());
    let (mut trials, mut report) = (Trials::new(Database::Sqlite), Report::Done);
    let findings = loop {
        report = match trials.next(report).unwrap() {
            Task::Execute(statement) if statement.reads => {
                let mut query = db.prepare(&statement.sql).unwrap();
                Report::Rows(query.query_map([], |row| row.get(0)).unwrap().flatten().collect())
            }
            Task::Execute(statement) => {
                db.execute_batch(&statement.sql).map(|()| Report::Count(0)).unwrap()
            }
            Task::Deliver { transaction_id, moves, .. } => {
                let sent =
                    signer.callback(&Callback::new().transaction_id(transaction_id)).unwrap();
                let (event, mut late) =
                    (bridge::verifier_of(&signer).verify(&sent).unwrap(), Vec::new());
                let committed = process(&db, &event, &moves, &mut late) == Ok(true);
                if !db.is_autocommit() {
                    db.execute_batch("ROLLBACK").unwrap();
                }
                late.iter().for_each(|sql| db.execute_batch(sql).unwrap());
                Report::Count(if committed { 204 } else { 500 })
            }
            Task::Settle(_) => Report::Done,
            Task::End(findings) => break findings.join("\n"),
        };
    };
    for finding in [
        "fails while work goes on: the goods were granted 2 times",
        "returns lazy work: it was acknowledged without its goods",
        "commits and fails: it was acknowledged without its goods",
        "swallows a deadlock first: the goods were granted 2 times",
    ] {
        assert!(findings.contains(finding), "{finding} is not in\n{findings}");
    }
    assert!(!findings.contains("that grants:") && !findings.contains("that fails:"), "{findings}");
}
