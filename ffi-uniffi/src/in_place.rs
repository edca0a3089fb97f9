//! The calls of every callback, for JNA, where each buffer that crosses costs as much as verifying
//! does. Only integers cross here. The host lends `room` bytes at `address`, which open with the
//! argument. The result is written over that: its length in four bytes and then, if it fits, its
//! UniFFI encoding. The host fetches one that does not fit by a plain call.

use uniffi::Lower;

use crate::UniFfiTag;
use crate::event::Event;
use crate::ledger::Run;
use crate::records::Failure;
use crate::verifier::Verifier;

/// Gives `call` the argument, and writes the first of the two values that it returns.
fn exchange<Written: Lower<UniFfiTag>, Returned>(
    address: i64,
    room: i32,
    length: i32,
    call: impl FnOnce(&[u8]) -> Result<(Written, Returned), Failure>,
) -> Result<Returned, Failure> {
    let room = usize::try_from(room).expect("room is not negative");
    // SAFETY: only `lend` in the Kotlin package makes these calls. It has just allocated and filled
    // that much memory, shares it with nobody, and frees it after the call.
    let memory = unsafe { std::slice::from_raw_parts_mut(address as *mut u8, room) };
    let (written, returned) = call(&memory[..length as usize])?;
    let mut encoded = Vec::with_capacity(512);
    Written::write(written, &mut encoded);
    let (head, rest) = memory.split_at_mut(4);
    head.copy_from_slice(&i32::try_from(encoded.len()).unwrap_or(i32::MAX).to_ne_bytes());
    if let Some(start) = rest.get_mut(..encoded.len()) {
        start.copy_from_slice(&encoded);
    }
    Ok(returned)
}

fn text(argument: &[u8]) -> String {
    String::from_utf8_lossy(argument).into_owned()
}

#[uniffi::export]
impl Verifier {
    /// Takes the body and then the context, and writes the event's fields.
    fn verify_in_place(
        &self,
        address: i64,
        room: i32,
        length: i32,
        body_length: i32,
        now: i64,
    ) -> Result<Event, Failure> {
        exchange(address, room, length, |request| {
            let (body, context) = request.split_at(body_length as usize);
            self.verify(body, context, now).map(|event| (event.fields(), event))
        })
    }
}

#[uniffi::export]
impl Event {
    /// A negative `length` stands for no action.
    fn accept_in_place(&self, address: i64, room: i32, length: i32) -> Result<(), Failure> {
        exchange(address, room, length.max(0), |action| {
            Ok((self.accept((length >= 0).then(|| text(action)))?, ()))
        })
    }

    /// Writes the first instruction.
    fn start_in_place(&self, address: i64, room: i32, length: i32) -> Result<Run, Failure> {
        exchange(address, room, length, |call| {
            let run = self.start(text(call))?;
            Ok((run.advance_and_keep("done")?, run))
        })
    }
}

#[uniffi::export]
impl Run {
    fn advance_in_place(&self, address: i64, room: i32, length: i32) -> Result<(), Failure> {
        exchange(address, room, length, |report| Ok((self.advance_and_keep(&text(report))?, ())))
    }
}
