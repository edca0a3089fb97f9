//! Many fields as one C string, valid until this thread's next call: 0xFF parts them, 0xFE is null
//! and 0xFD a NUL. UTF-8 has no byte past 0xF4.

use std::cell::RefCell;
use std::ffi::c_char;
use std::mem::MaybeUninit;

use tillhook::bridge;

use crate::error::{Error, guard};
use crate::status::{Failure, TILLHOOK_OK};

pub(super) struct Fields(Vec<u8>);

impl Fields {
    pub(super) fn lend(write: impl FnOnce(&mut Self)) -> *const c_char {
        thread_local!(static FIELDS: RefCell<Fields> = const { RefCell::new(Fields(Vec::new())) });
        FIELDS.with_borrow_mut(|fields| {
            fields.0.clear();
            write(fields);
            fields.0.pop();
            fields.0.iter_mut().for_each(|byte| *byte = if *byte == 0 { 0xfd } else { *byte });
            fields.0.push(0);
            fields.0.as_ptr().cast()
        })
    }

    pub(super) fn push(&mut self, field: Option<&str>) {
        self.0.extend_from_slice(field.map_or(&[0xfe], str::as_bytes));
        self.0.push(0xff);
    }

    pub(super) fn of_instruction(instruction: &str) -> *const c_char {
        let part = |byte| if byte == 0 { 0xff } else { byte };
        Self::lend(|to| to.0.extend(instruction.bytes().chain([0]).map(part)))
    }

    pub(super) fn of_event(event: &tillhook::Event) -> *const c_char {
        Self::lend(|to| bridge::summarise(event, i64::MAX as u64, |it| to.push(it)))
    }

    /// Its status, its content type or nothing, and its body.
    pub(super) fn of_reply(reply: &tillhook::Reply) -> *const c_char {
        let status = reply.status().to_string();
        let parts = [&*status, reply.headers().next().map_or("", |it| it.1), reply.body()];
        Self::lend(|to| parts.into_iter().for_each(|part| to.push(Some(part))))
    }
}

/// Gives the fields that `body` lends, or else one field: 0xFC and the status.
pub(super) fn fields(
    error: Option<&mut MaybeUninit<Box<Error>>>,
    body: impl FnOnce() -> Result<*const c_char, Failure>,
) -> *const c_char {
    let mut lent = std::ptr::null();
    match guard(error, || body().map(|fields| lent = fields)) {
        TILLHOOK_OK => lent,
        status => Fields::lend(|to| {
            to.0.push(0xfc);
            to.push(Some(&status.to_string()));
        }),
    }
}
