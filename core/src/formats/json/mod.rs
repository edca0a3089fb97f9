//! JSON: read leniently and without copying, and written exactly.

mod data;
mod document;
mod marks;
mod scan;
mod text;

pub use data::Data;
pub(crate) use document::{Document, Value};
pub(crate) use text::{Object, Quoted};
