use std::ffi::{CString, c_char, c_int, c_void};
use std::mem::MaybeUninit;

use tillhook::{Database, Ledger, Step, bridge};

use crate::boundary::{optional_word, put, required, slice, text, word};
use crate::error::{Error, guard};
use crate::event::Event;
use crate::lent::constant;
use crate::status::{Failure, Status, TILLHOOK_CLAIM_FAILED, misuse};

/// The size of a buffer for any key, with its NUL.
pub const TILLHOOK_KEY_SIZE: usize = 256;

/// Inserts `key` (ASCII, NUL-terminated) unless it is there. Returns 1 if it did, 0 if the key was
/// there, and -1 on failure. It must return: no exception and no longjmp.
pub type Claim =
    Option<unsafe extern "C" fn(context: *mut c_void, key: *const c_char, key_len: usize) -> c_int>;

pub(crate) unsafe fn ledger(name_space: *const c_char, len: usize) -> Result<Ledger, Failure> {
    // SAFETY: the caller's contract is passed on.
    Ok(Ledger::with_namespace(unsafe { text(name_space, len, "name_space") }?))
}

unsafe fn write_key(key: &str, buffer: *mut c_char) -> Result<(), Failure> {
    required((!buffer.is_null()).then_some(()), "key")?;
    assert!(key.len() < TILLHOOK_KEY_SIZE);
    // SAFETY: not null, and the caller vouches for TILLHOOK_KEY_SIZE bytes, which the key fits.
    unsafe {
        buffer.copy_from_nonoverlapping(key.as_ptr().cast(), key.len());
        buffer.add(key.len()).write(0);
    }
    Ok(())
}

/// Records `event` through `claim`, inside your transaction, and gives the action: "grant",
/// "revoke", "notify", "duplicate" or "question". Act in the same transaction, commit, and only
/// then reply. On failure, roll back. `name_space` may be empty. Under the options `restore` and
/// `subscriptions` claims are not enough, and it fails with TILLHOOK_CONFIG: use an adapter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_record(
    event: Option<&Event>,
    name_space: *const c_char,
    name_space_len: usize,
    claim: Claim,
    context: *mut c_void,
    action: Option<&mut MaybeUninit<*const c_char>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        let (event, claim) = (required(event, "event")?, required(claim, "claim")?);
        let action = required(action, "action")?;
        bridge::check_claims_suffice(&event.core)?;
        // SAFETY: the caller vouches for the pointer and its length.
        let recorded =
            unsafe { ledger(name_space, name_space_len) }?.record(&event.core, |key| {
                let terminated = CString::new(key).expect("keys hold no NUL");
                // SAFETY: the caller vouches for the function and its context; the key outlives the call.
                match unsafe { claim(context, terminated.as_ptr(), key.len()) } {
                    0 => Ok(false),
                    1 => Ok(true),
                    other => Err(Failure(
                        TILLHOOK_CLAIM_FAILED,
                        bridge::misuse(format!("`claim` returned {other}")),
                    )),
                }
            })?;
        action.write(constant(recorded.as_str()));
        Ok(())
    })
}

/// tillhook_ledger_record without a callback. `results` holds what the claims so far have said
/// (1 or 0). While `*action` is NULL, claim `key` (a buffer of TILLHOOK_KEY_SIZE), add the result,
/// and call again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_step(
    event: Option<&Event>,
    name_space: *const c_char,
    name_space_len: usize,
    results: *const u8,
    result_count: usize,
    key: *mut c_char,
    action: Option<&mut MaybeUninit<*const c_char>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        let (event, action) = (required(event, "event")?, required(action, "action")?);
        bridge::check_claims_suffice(&event.core)?;
        // SAFETY: the caller vouches for the pointers and their lengths.
        let (ledger, results) = unsafe {
            (ledger(name_space, name_space_len)?, slice(results, result_count, "results")?)
        };
        if results.iter().any(|&result| result > 1) {
            return Err(misuse("each of `results` must be 1 or 0".to_owned()));
        }
        let results: Vec<_> = results.iter().map(|&result| result == 1).collect();
        let (next, done) = match ledger.step(&event.core, &results) {
            Step::Claim(next) => (next, std::ptr::null()),
            Step::Done(done) => (String::new(), constant(done.as_str())),
        };
        // SAFETY: the caller vouches for the buffer.
        unsafe { write_key(&next, key) }?;
        action.write(done);
        Ok(())
    })
}

/// The key to claim for a purchase that was granted before tillhook, so that its retries grant
/// nothing and its refund revokes. `key` is a buffer of TILLHOOK_KEY_SIZE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_adoption_key(
    provider: *const c_char,
    name_space: *const c_char,
    name_space_len: usize,
    transaction_id: *const c_char,
    transaction_id_len: usize,
    key: *mut c_char,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    // SAFETY: the caller vouches for the string, the pointers and their lengths, and the buffer.
    guard(error, || unsafe {
        let (provider, id) = (
            word(provider, "provider")?,
            text(transaction_id, transaction_id_len, "transaction_id")?,
        );
        write_key(&ledger(name_space, name_space_len)?.adoption_key(provider.parse()?, id)?, key)
    })
}

/// A statement for "sqlite", "postgresql" or "mysql":
/// - "table" creates tillhook_ledger unless it is there;
/// - "claim" takes the key ($1 on PostgreSQL, else ?), and changes one row exactly if it is new;
/// - "begin" opens the transaction;
/// - "savepoint" and "release" go around a handler. The release fails if the transaction was lost;
/// - "rewind" takes its place when the handler refuses, and fails if that has ended the transaction.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_sql(
    database: *const c_char,
    statement: *const c_char,
    out: Option<&mut MaybeUninit<*const c_char>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the strings.
        let (database, statement) =
            unsafe { (word(database, "database")?, word(statement, "statement")?) };
        let sql = bridge::sql(database.parse()?, statement)
            .ok_or_else(|| misuse(format!("the ledger has no statement {statement:?}")))?;
        put(out, constant(sql))
    })
}

/// The statement at `index`, or NULL past the last, of those that create every table unless it is
/// there. A later release may add more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_schema_sql(
    database: *const c_char,
    index: usize,
    out: Option<&mut MaybeUninit<*const c_char>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the string.
        let database: Database = unsafe { word(database, "database") }?.parse()?;
        put(out, database.schema_sql().get(index).map_or(std::ptr::null(), |sql| constant(sql)))
    })
}

/// Says what a database's error means, from its SQLSTATE or MySQL number (or NULL) and its message.
/// `failure` is "transient", "missing_table", "transaction_lost" or "other". If `retry_ms` is not 0
/// after `attempts` failed ones, roll back, wait that long, and run the transaction again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_ledger_diagnose(
    code: *const c_char,
    message: *const c_char,
    message_len: usize,
    attempts: u32,
    failure: Option<&mut MaybeUninit<*const c_char>>,
    retry_ms: Option<&mut MaybeUninit<u32>>,
) -> Status {
    guard(None, || {
        let (failure, retry_ms) = (required(failure, "failure")?, required(retry_ms, "retry_ms")?);
        // SAFETY: the caller vouches for the string, and for the pointer and its length.
        let (code, message) = unsafe {
            (optional_word(code, "code")?, slice(message.cast(), message_len, "message")?)
        };
        let found = bridge::Failure::of(code.unwrap_or(""), &String::from_utf8_lossy(message));
        failure.write(constant(found.as_str()));
        retry_ms.write(found.retry_delay(attempts).unwrap_or(0));
        Ok(())
    })
}
