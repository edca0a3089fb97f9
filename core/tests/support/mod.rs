//! The smallest host: runs a call of the ledger on SQLite, outside any transaction of its own.

use std::sync::Arc;

use rusqlite::{Connection, params_from_iter};
use tillhook::bridge::{Ending, Host, Instruction, Report, Run, State};
use tillhook::{Action, Database, Event, Ledger};

pub fn database() -> Connection {
    let db = Connection::open_in_memory().unwrap();
    Database::Sqlite.schema_sql().iter().for_each(|sql| db.execute_batch(sql).unwrap());
    db
}

pub fn record(db: &Connection, event: &Arc<Event>) -> Action {
    let storage = Database::Sqlite.into();
    let host = Host { storage, placeholder: "?".into(), state: State::Given, is_listener: false };
    let (mut run, mut report) = (Run::record(Ledger::new(), Arc::clone(event), host), Report::Done);
    loop {
        let statement = match run.next(report).unwrap() {
            Instruction::Execute(statement) => statement,
            Instruction::End(Ending::Action(action)) => return action,
            other => panic!("{other:?}"),
        };
        let mut prepared = db.prepare_cached(&statement.sql).unwrap();
        let parameters = params_from_iter(&statement.parameters);
        report = if statement.reads {
            Report::Rows(
                prepared.query_map(parameters, |row| row.get(0)).unwrap().flatten().collect(),
            )
        } else {
            Report::Count(prepared.execute(parameters).unwrap() as i64)
        };
    }
}

pub fn adopt(db: &Connection, provider: &str, transaction_id: &str) {
    let key = Ledger::new().adoption_key(provider.parse().unwrap(), transaction_id).unwrap();
    db.execute(Database::Sqlite.claim_sql(), [key]).unwrap();
}
