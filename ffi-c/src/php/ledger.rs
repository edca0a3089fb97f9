//! The ledger's schema and runs.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use tillhook::{Database, bridge};

use super::fields::{Fields, fields};
use crate::boundary::{bytes, create, put, required, text, word};
use crate::error::{Error, guard};
use crate::event::Event;
use crate::lent::constant;
use crate::status::Status;

/// A call of the ledger, or the trials, in the core's text protocol.
pub struct Run(Machine);

enum Machine {
    Ledger(bridge::Run),
    Trials(bridge::Trials),
}

/// Gives a field for each statement of the schema.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_schema_packed(
    database: *const c_char,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    fields(error, || {
        // SAFETY: the caller vouches for the string.
        let database: Database = unsafe { word(database, "database") }?.parse()?;
        Ok(Fields::lend(|to| database.schema_sql().iter().for_each(|sql| to.push(Some(sql)))))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_advice(
    name: *const c_char,
    out: Option<&mut MaybeUninit<*const c_char>>,
) -> Status {
    guard(None, || {
        // SAFETY: the caller vouches for the string.
        let advice = bridge::advice(unsafe { word(name, "name") }?);
        put(out, constant(required(advice, "name")?))
    })
}

/// `bridge::start`, and the first instruction. `event` is NULL for a call that takes none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_run_new(
    call: *const c_char,
    call_len: usize,
    event: Option<&Event>,
    out: Option<&mut MaybeUninit<Box<Run>>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    fields(error, || {
        // SAFETY: the caller vouches for the pointer and its length.
        let call = unsafe { text(call, call_len, "the namespace or an id") }?;
        let mut run = bridge::start(call, event.map(|event| event.core.clone()))?;
        let first = Fields::of_instruction(&bridge::advance(&mut run, "done")?);
        create(out, || Ok(Run(Machine::Ledger(run)))).map(|()| first)
    })
}

/// The trials, which are played on a ledger of `name_space`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_run_trials(
    database: *const c_char,
    name_space: Option<&mut MaybeUninit<*const c_char>>,
    out: Option<&mut MaybeUninit<Box<Run>>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the string.
        let trials =
            bridge::Trials::new(bridge::read_storage(unsafe { word(database, "database") }?)?);
        put(name_space, constant(bridge::TRIAL_NAMESPACE))?;
        create(out, || Ok(Run(Machine::Trials(trials))))
    })
}

/// Gives the fields of the next instruction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_run_next(
    run: Option<&mut Run>,
    report: *const c_char,
    report_len: usize,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    fields(error, || {
        // SAFETY: the caller vouches for the pointer and its length.
        let (run, report) =
            (required(run, "run")?, unsafe { bytes(report, report_len, "report") }?);
        // A driver's message can be in any encoding.
        let report = String::from_utf8_lossy(report);
        let instruction = match &mut run.0 {
            Machine::Ledger(run) => bridge::advance(run, &report),
            Machine::Trials(trials) => bridge::advance_trials(trials, &report),
        }?;
        Ok(Fields::of_instruction(&instruction))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_run_free(run: Option<Box<Run>>) {
    drop(run);
}
