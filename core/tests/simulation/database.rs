//! A model of how each database treats transactions, for the statements that the ledger sends.

use std::collections::BTreeSet;

use tillhook::Database;
use tillhook::bridge::{Failure, Report};

#[derive(Clone, Default)]
pub struct Data {
    pub keys: BTreeSet<String>,
    pub gems: i32,
    /// PostgreSQL's settings that end with the transaction.
    seals: BTreeSet<String>,
}

#[derive(Default)]
struct Transaction {
    data: Data,
    savepoints: Vec<(String, Data)>,
    is_aborted: bool,
}

pub struct Connection<'a> {
    database: Database,
    pub committed: &'a mut Data,
    /// Outside a transaction, whether a statement commits by itself or opens one.
    pub autocommits: bool,
    transaction: Option<Transaction>,
    is_dead: bool,
}

impl<'a> Connection<'a> {
    pub fn new(database: Database, committed: &'a mut Data, autocommits: bool) -> Self {
        Self { database, committed, autocommits, transaction: None, is_dead: false }
    }

    pub fn is_idle(&self) -> bool {
        self.transaction.is_none()
    }

    /// As a pool does, it replaces a dead connection.
    pub fn begin(&mut self) {
        self.is_dead = false;
        self.transaction =
            Some(Transaction { data: self.committed.clone(), ..Transaction::default() });
    }

    /// PostgreSQL says nothing when it rolls a failed transaction back in place of committing it.
    pub fn commit(&mut self) -> Result<(), Failure> {
        if let Some(Transaction { data, is_aborted: false, .. }) = self.transaction.take() {
            *self.committed = Data { seals: BTreeSet::new(), ..data };
        }
        if self.is_dead { Err(Failure::Other) } else { Ok(()) }
    }

    pub fn rollback(&mut self) {
        self.transaction = None;
    }

    pub fn cut(&mut self) -> Failure {
        (self.transaction, self.is_dead) = (None, true);
        Failure::Other
    }

    /// What a statement's failure does to the transaction.
    pub fn fail(&mut self, failure: Failure) -> Failure {
        match (self.database, &mut self.transaction) {
            (Database::Postgresql, Some(transaction)) => transaction.is_aborted = true,
            (Database::Mysql, _) if failure == Failure::Transient => self.rollback(),
            _ => {}
        }
        failure
    }

    pub fn add_gems(&mut self, gems: i32) -> Result<(), Failure> {
        self.statement(false, |transaction| {
            transaction.data.gems += gems;
            Ok(())
        })
    }

    pub fn execute(&mut self, sql: &str, keys: &[String]) -> Result<Report, Failure> {
        let name = sql.rsplit(' ').next().unwrap();
        let seal = sql.split('\'').nth(1);
        self.statement(
            sql.starts_with("ROLLBACK TO"),
            |Transaction { data, savepoints, is_aborted }| {
                let saved = savepoints.iter().rposition(|(it, _)| it == name).ok_or(Failure::Ended);
                let is_sealed = seal.is_none_or(|seal| data.seals.contains(seal));
                let keys = keys.iter().cloned();
                let rows: Vec<_> = match sql.split(' ').next().unwrap() {
                    "INSERT" => {
                        data.seals.extend(seal.map(str::to_owned));
                        keys.filter(|key| data.keys.insert(key.clone())).collect()
                    }
                    "SELECT" => keys.filter(|key| is_sealed && data.keys.contains(key)).collect(),
                    "DELETE" => keys.filter(|key| is_sealed && data.keys.remove(key)).collect(),
                    word => {
                        match word {
                            "SAVEPOINT" => savepoints.push((name.to_owned(), data.clone())),
                            "RELEASE" => savepoints.truncate(saved?),
                            "ROLLBACK" => {
                                (*data, *is_aborted) = (savepoints[saved?].1.clone(), false)
                            }
                            _ => panic!("the model has no {sql}"),
                        }
                        Vec::new()
                    }
                };
                let reads = sql.starts_with("SELECT") || sql.contains("RETURNING");
                Ok(if reads { Report::Rows(rows) } else { Report::Count(rows.len() as i64) })
            },
        )
    }

    fn statement<T>(
        &mut self,
        revives: bool,
        work: impl FnOnce(&mut Transaction) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        if self.is_dead {
            return Err(Failure::Other);
        }
        let commits = self.is_idle() && self.autocommits;
        if self.is_idle() {
            self.begin();
        }
        let transaction = self.transaction.as_mut().unwrap();
        let result = if transaction.is_aborted && !revives {
            Err(Failure::Aborted)
        } else {
            work(transaction)
        };
        let result = result.map_err(|failure| self.fail(failure));
        if commits {
            self.commit()?;
        }
        result
    }
}
