//! For the PHP package, and no part of the ABI. Each call costs PHP more than the work behind it, so
//! fields cross as one string, parted by 0xFF. UTF-8 has neither that byte nor 0xFE.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use tillhook::bridge;

use crate::boundary::{bytes, create, put, required, text, word};
use crate::error::{Error, guard};
use crate::event::Event;
use crate::lent::{Bytes, Owned, constant};
use crate::status::Status;

/// A call of the ledger, or the trials, in the core's text protocol.
pub struct Run {
    machine: Machine,
    instruction: Vec<u8>,
}

enum Machine {
    Ledger(bridge::Run),
    Trials(bridge::Trials),
}

/// The fields of `bridge::summarise`, each ended by 0xFF, with 0xFE for null.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_event_summary(
    event: Option<&Event>,
    out: Option<&mut MaybeUninit<Bytes>>,
) -> Status {
    guard(None, || {
        let event = required(event, "event")?;
        let summary = event.summary.get_or_init(|| {
            let mut bytes = Vec::with_capacity(320);
            bridge::summarise(&event.core, i64::MAX as u64, |text| {
                bytes.extend_from_slice(text.map_or(&[0xfe], str::as_bytes));
                bytes.push(0xff);
            });
            Owned::new(bytes)
        });
        put(out, Owned::lend(Some(summary)))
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

/// `bridge::start`. `event` is NULL for a call that takes none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_run_new(
    call: *const c_char,
    call_len: usize,
    event: Option<&Event>,
    out: Option<&mut MaybeUninit<Box<Run>>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the pointer and its length.
        let call = unsafe { text(call, call_len, "the namespace or an id") }?;
        let run = bridge::start(call, event.map(|event| event.core.clone()))?;
        create(out, || Ok(Run { machine: Machine::Ledger(run), instruction: Vec::new() }))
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
        let trials = bridge::Trials::new(unsafe { word(database, "database") }?.parse()?);
        put(name_space, constant(bridge::TRIAL_NAMESPACE))?;
        create(out, || Ok(Run { machine: Machine::Trials(trials), instruction: Vec::new() }))
    })
}

/// The next instruction, valid until the next call, or NULL on failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_run_next(
    run: Option<&mut Run>,
    report: *const c_char,
    report_len: usize,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> *const c_char {
    let mut next = std::ptr::null();
    guard(error, || {
        // SAFETY: the caller vouches for the pointer and its length.
        let (run, report) =
            (required(run, "run")?, unsafe { bytes(report, report_len, "report") }?);
        // A driver's message can be in any encoding.
        let report = String::from_utf8_lossy(report);
        let instruction = match &mut run.machine {
            Machine::Ledger(run) => bridge::advance(run, &report),
            Machine::Trials(trials) => bridge::advance_trials(trials, &report),
        }?;
        run.instruction.clear();
        run.instruction.reserve(instruction.len() + 1);
        run.instruction.extend(instruction.bytes().map(|byte| if byte == 0 { 0xff } else { byte }));
        run.instruction.push(0);
        next = run.instruction.as_ptr().cast();
        Ok(())
    });
    next
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_run_free(run: Option<Box<Run>>) {
    drop(run);
}
