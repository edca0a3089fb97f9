//! The ledger's state machine and its trials, in the text of `bridge::transaction` and `bridge::trials`.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tillhook::{Database, Rejection, bridge};

use crate::records::Failure;

/// One call of a host's ledger.
#[derive(uniffi::Object)]
pub struct Run {
    machine: Mutex<bridge::Run>,
    kept: Mutex<String>,
}

impl Run {
    pub fn start(call: &str, event: Option<Arc<tillhook::Event>>) -> Result<Self, Failure> {
        Ok(Self { machine: Mutex::new(bridge::start(call, event)?), kept: Mutex::default() })
    }

    /// A step cannot be taken twice, and its instruction may not fit the host's memory.
    pub fn advance_and_keep(&self, report: &str) -> Result<String, Failure> {
        let instruction = bridge::advance(&mut locked(&self.machine), report)?;
        locked(&self.kept).clone_from(&instruction);
        Ok(instruction)
    }
}

#[uniffi::export]
impl Run {
    /// For the calls that take no event. `Event::start` has the others.
    #[uniffi::constructor]
    fn new(call: String) -> Result<Self, Failure> {
        Self::start(&call, None)
    }

    /// Takes the report on the last instruction (at first, `done`), and gives the next.
    fn advance(&self, report: String) -> Result<String, Failure> {
        Ok(bridge::advance(&mut locked(&self.machine), &report)?)
    }

    /// The last instruction of a call in place.
    fn kept(&self) -> String {
        locked(&self.kept).clone()
    }
}

#[derive(uniffi::Object)]
pub struct Trials(Mutex<bridge::Trials>);

#[uniffi::export]
impl Trials {
    #[uniffi::constructor]
    fn new(database: String) -> Result<Self, Failure> {
        Ok(Self(Mutex::new(bridge::Trials::new(bridge::read_storage(&database)?))))
    }

    fn advance(&self, report: String) -> Result<String, Failure> {
        Ok(bridge::advance_trials(&mut locked(&self.0), &report)?)
    }
}

/// A machine that has panicked has ended, and says so.
fn locked<T>(machine: &Mutex<T>) -> MutexGuard<'_, T> {
    machine.lock().unwrap_or_else(PoisonError::into_inner)
}

#[uniffi::export]
fn trial_namespace() -> String {
    bridge::TRIAL_NAMESPACE.into()
}

/// A statement by name, such as `table` or `begin`.
#[uniffi::export]
fn sql(database: String, name: String) -> Result<String, Failure> {
    Ok(bridge::sql(database.parse()?, &name).expect("hosts name only statements that exist").into())
}

#[uniffi::export]
fn schema_sql(database: String) -> Result<Vec<String>, Failure> {
    Ok(database.parse::<Database>()?.schema_sql().iter().map(|&sql| sql.to_owned()).collect())
}

#[uniffi::export]
fn ends_transaction(database: String, sql: String) -> Result<bool, Failure> {
    Ok(bridge::ends_transaction(database.parse()?, &sql))
}

/// The text for a broken rule of the ledger.
#[uniffi::export]
fn advice(name: String) -> String {
    bridge::advice(&name).expect("hosts name only rules that exist").into()
}

/// A message with tillhook's own names as Kotlin spells them.
#[uniffi::export]
fn in_camel_case(text: String) -> String {
    bridge::respell(&text, bridge::Case::Camel)
}

/// And as C# does.
#[uniffi::export]
fn in_pascal_case(text: String) -> String {
    bridge::respell(&text, bridge::Case::Pascal)
}

#[uniffi::export]
fn check_rejection(reason: String) -> Result<(), Failure> {
    Ok(reason.parse::<Rejection>().map(drop)?)
}
