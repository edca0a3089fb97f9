//! Xsolla: its webhooks, and the token with which a checkout starts.

pub(crate) mod grant_on;
mod protocol;
pub(crate) mod questions;
pub(crate) mod read;
pub(crate) mod token;

pub(crate) use protocol::Xsolla;
