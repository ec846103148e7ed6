//! The C interface. `build.rs` turns these modules into `include/sqp.h`, so their doc comments address C readers.
//!
//! Every function relies on the contract that the header states: a pointer is NULL or points to what its
//! description says, and a handle is used by one thread at a time.

#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod callbacks;
mod guard;
mod handle;
mod options;
mod pointers;
mod problem;
mod results;
mod solve;
mod status;
