//! A host with an awkward handler, on which one chosen step goes wrong.

use std::sync::Arc;

use tillhook::bridge::{
    self, Ending, Failure, Host, Instruction, Leak, Outcome, Report, Run, State, Storage, Thrown,
};
use tillhook::{Action, Database, Event, Ledger, Rejection};

use crate::database::{Connection, Data};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Habit {
    Write,
    Commit,
    Rollback,
    Swallow(Failure),
    Throw(Failure),
    Retry,
    Reject,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Error(Failure),
    CutBefore,
    /// The step is done, and its answer is lost.
    CutAfter,
    Crash,
}

pub struct Server<'a> {
    database: Database,
    db: Connection<'a>,
    event: &'a Arc<Event>,
    /// For the handler's first call. Later ones just write.
    habits: Option<&'a [Habit]>,
    fault: Option<(usize, Fault)>,
    pub steps: usize,
    /// Whether another server gets the same delivery whenever this one holds no lock.
    pub has_rival: bool,
    /// The handler wrote after it had rolled back, on a connection that commits by itself.
    pub has_strayed: bool,
    pub is_acknowledged_by_rival: bool,
    /// It committed after it had rolled back.
    pub saw_leak: bool,
}

fn thrown(failure: Failure) -> Thrown {
    Thrown { id: 0, failure }
}

impl<'a> Server<'a> {
    pub fn new(
        database: Database,
        data: &'a mut Data,
        autocommits: bool,
        event: &'a Arc<Event>,
    ) -> Self {
        let db = Connection::new(database, data, autocommits);
        let (habits, fault) = (None, None);
        Self {
            database,
            db,
            event,
            habits,
            fault,
            steps: 0,
            has_rival: false,
            has_strayed: false,
            saw_leak: false,
            is_acknowledged_by_rival: false,
        }
    }

    pub fn awkward(self, habits: &'a [Habit], fault: Option<(usize, Fault)>) -> Self {
        Self { habits: Some(habits), fault, ..self }
    }

    fn step<T>(
        &mut self,
        act: impl FnOnce(&mut Connection<'a>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        if self.has_rival && self.db.is_idle() && self.steps > 0 {
            let status = Server::new(self.database, self.db.committed, false, self.event).process();
            self.is_acknowledged_by_rival |= status == 204;
        }
        self.steps += 1;
        match self.fault {
            Some((at, Fault::Crash)) if at <= self.steps => Err(self.db.cut()),
            Some((at, Fault::Error(failure))) if at == self.steps => Err(self.db.fail(failure)),
            Some((at, Fault::CutBefore)) if at == self.steps => Err(self.db.cut()),
            Some((at, Fault::CutAfter)) if at == self.steps => {
                act(&mut self.db).and_then(|_| Err(self.db.cut()))
            }
            _ => act(&mut self.db),
        }
    }

    fn begin(&mut self) -> Result<(), Failure> {
        self.step(|db| {
            db.begin();
            Ok(())
        })
        .inspect_err(|_| self.db.rollback())
    }

    fn commit(&mut self) -> Result<(), Failure> {
        self.step(Connection::commit).inspect_err(|_| self.db.rollback())
    }

    fn handle(&mut self, action: Action) -> Result<Outcome, Failure> {
        let gems = i32::from(action == Action::Grant) - i32::from(action == Action::Revoke);
        let (mut has_committed, mut is_undone) = (false, false);
        for habit in self.habits.take().unwrap_or(&[Habit::Write]) {
            is_undone |= self.db.is_idle() && !has_committed;
            match *habit {
                Habit::Write => {
                    self.has_strayed |= is_undone && self.db.autocommits;
                    self.step(|db| db.add_gems(gems))?;
                }
                Habit::Commit => {
                    self.saw_leak |= is_undone;
                    has_committed = true;
                    self.step(Connection::commit)?;
                }
                Habit::Rollback => self.db.rollback(),
                Habit::Swallow(failure) => drop(self.db.fail(failure)),
                Habit::Throw(failure) => return Err(self.db.fail(failure)),
                Habit::Retry => return Ok(Outcome::Retry(None)),
                Habit::Reject => return Ok(Outcome::Rejected(Rejection::Invalid, None)),
            }
        }
        Ok(Outcome::Returned(String::new()))
    }

    fn leak(&self) -> Leak {
        match (self.saw_leak, self.db.autocommits) {
            (true, _) => Leak::Seen,
            (false, true) => Leak::IfEnded,
            (false, false) => Leak::None,
        }
    }

    /// Gives the reply's status.
    pub fn process(&mut self) -> u16 {
        let storage = Storage::Sql(self.database);
        let host =
            Host { storage, placeholder: "?".into(), state: State::Unknown, is_listener: true };
        let mut run = Run::process(Ledger::new(), Arc::clone(self.event), host);
        let mut report = Ok(Report::Done);
        loop {
            report = match run.next(report.unwrap_or_else(|it| Report::Failed(thrown(it)))).unwrap()
            {
                Instruction::Begin => self.begin().map(|()| Report::Begun(State::Unknown)),
                Instruction::Execute(it) => self.step(|db| db.execute(&it.sql, &it.parameters)),
                Instruction::Handle(action) => {
                    let outcome =
                        self.handle(action).unwrap_or_else(|it| Outcome::Threw(thrown(it)));
                    Ok(Report::Handled(outcome, self.leak()))
                }
                Instruction::Commit => self.commit().map(|()| Report::Done),
                Instruction::Rollback => {
                    self.db.rollback();
                    Ok(Report::Done)
                }
                Instruction::Wait(_) | Instruction::Log(..) => Ok(Report::Done),
                Instruction::Claim(_) => panic!("a database is no store"),
                Instruction::End(ending) => {
                    assert!(self.db.is_idle(), "a transaction was left open");
                    return if let Ending::Reply(reply) = ending { reply.status() } else { 500 };
                }
            };
        }
    }

    /// The control: a loop that has only a savepoint to go by.
    pub fn process_naively(&mut self) -> u16 {
        for _ in 0..6 {
            let attempt = self.naive_attempt();
            self.db.rollback();
            match attempt {
                Err(Failure::Transient) => {}
                status => return status.unwrap_or(500),
            }
        }
        500
    }

    fn naive_attempt(&mut self) -> Result<u16, Failure> {
        let (database, event) = (self.database, self.event);
        let sql = |name| bridge::sql(database, name).unwrap();
        self.begin()?;
        let action = Ledger::new().record(event, |key| {
            Ok(matches!(self.step(|db| db.execute(sql("claim"), &[key.into()]))?, Report::Count(1)))
        })?;
        if action != Action::Duplicate {
            self.step(|db| db.execute(sql("savepoint"), &[]))?;
            if !matches!(self.handle(action)?, Outcome::Returned(_)) {
                return self.step(|db| db.execute(sql("rewind"), &[])).map(|_| 500);
            }
            self.step(|db| db.execute(sql("release"), &[]))?;
        }
        self.commit().map(|()| 204)
    }
}
