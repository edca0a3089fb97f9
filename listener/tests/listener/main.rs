//! One program, so that sqlx is linked once. `make test-listener` starts its databases.

mod adapters;
mod calls;
mod service;
mod support;
