//! For the PHP package, and no part of the ABI. Each call costs PHP more than the work behind it, so
//! many fields cross at once.

pub mod events;
mod fields;
pub mod ledger;
