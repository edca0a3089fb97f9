//! The ledger: its keys, its decision and its SQL.

pub(crate) mod decision;
mod keys;
pub(crate) mod sql;
