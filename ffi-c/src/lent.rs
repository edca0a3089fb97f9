//! Text that C may read, and does not own.

use std::collections::BTreeMap;
use std::ffi::{CString, c_char};
use std::sync::{Mutex, PoisonError};

/// A pointer and a length. In what tillhook hands out, a NUL follows the last byte, and `data` is
/// NULL for a value that is null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Bytes {
    pub data: *const c_char,
    pub len: usize,
}

/// Bytes that a handle owns, with a NUL after them.
#[derive(Clone)]
pub struct Owned(Vec<u8>);

impl Owned {
    pub fn new(bytes: impl AsRef<[u8]>) -> Self {
        Self([bytes.as_ref(), b"\0"].concat())
    }

    pub fn lend(this: Option<&Self>) -> Bytes {
        this.map_or(Bytes { data: std::ptr::null(), len: 0 }, |owned| Bytes {
            data: owned.0.as_ptr().cast(),
            len: owned.0.len() - 1,
        })
    }
}

impl AsRef<[u8]> for Owned {
    fn as_ref(&self) -> &[u8] {
        &self.0[..self.0.len() - 1]
    }
}

/// A C string that lives for good. The core has only so many constants, so this stays small.
pub fn constant(text: &'static str) -> *const c_char {
    static KNOWN: Mutex<BTreeMap<&str, CString>> = Mutex::new(BTreeMap::new());
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.entry(text).or_insert_with(|| CString::new(text).unwrap_or_default()).as_ptr()
}
