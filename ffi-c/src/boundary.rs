//! Pointers in and out. Handles and outputs cross as `Option<&T>`, `Option<Box<T>>` and
//! `Option<&mut MaybeUninit<T>>`, which have a pointer's layout, so only bytes need `unsafe`.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use crate::lent::{Bytes, Owned};
use crate::status::{Failure, misuse};

pub fn required<T>(pointer: Option<T>, name: &str) -> Result<T, Failure> {
    pointer.ok_or_else(|| misuse(format!("`{name}` is NULL")))
}

/// Hands the caller a new handle. Nothing is made unless there is a place for it.
pub fn create<T>(
    out: Option<&mut MaybeUninit<Box<T>>>,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    required(out, "out")?.write(Box::new(make()?));
    Ok(())
}

pub fn put<T>(out: Option<&mut MaybeUninit<T>>, value: T) -> Result<(), Failure> {
    required(out, "out")?.write(value);
    Ok(())
}

/// NULL stands for none only together with a length of 0.
pub unsafe fn slice<'a, T>(data: *const T, len: usize, name: &str) -> Result<&'a [T], Failure> {
    if len == 0 {
        return Ok(&[]);
    }
    if data.is_null() || len > isize::MAX as usize / size_of::<T>() {
        return Err(misuse(format!("`{name}` is NULL with a length, or its length is impossible")));
    }
    // SAFETY: not null, and the caller vouches for `len` elements.
    Ok(unsafe { std::slice::from_raw_parts(data, len) })
}

pub unsafe fn bytes<'a>(data: *const c_char, len: usize, name: &str) -> Result<&'a [u8], Failure> {
    // SAFETY: the caller's contract is passed on.
    unsafe { slice(data.cast(), len, name) }
}

pub unsafe fn text<'a>(data: *const c_char, len: usize, name: &str) -> Result<&'a str, Failure> {
    // SAFETY: the caller's contract is passed on.
    str::from_utf8(unsafe { bytes(data, len, name) }?)
        .map_err(|_| misuse(format!("`{name}` is not UTF-8")))
}

/// A NUL-terminated string, or `None` for NULL.
pub unsafe fn optional_word<'a>(
    word: *const c_char,
    name: &str,
) -> Result<Option<&'a str>, Failure> {
    // SAFETY: not null, and the caller vouches for the NUL.
    let word = (!word.is_null()).then(|| unsafe { CStr::from_ptr(word) }.to_str());
    word.transpose().map_err(|_| misuse(format!("`{name}` is not UTF-8")))
}

pub unsafe fn word<'a>(word: *const c_char, name: &str) -> Result<&'a str, Failure> {
    // SAFETY: the caller's contract is passed on.
    required(unsafe { optional_word(word, name) }?, name)
}

pub fn header(
    headers: &[(Owned, Owned)],
    index: usize,
    name: Option<&mut MaybeUninit<Bytes>>,
    value: Option<&mut MaybeUninit<Bytes>>,
) -> Result<(), Failure> {
    let (name, value) = (required(name, "name")?, required(value, "value")?);
    name.write(Owned::lend(headers.get(index).map(|header| &header.0)));
    value.write(Owned::lend(headers.get(index).map(|header| &header.1)));
    Ok(())
}
