//! The library as its users see it, through the Rust API and the C ABI.

mod problems;
mod support;

mod collection;
mod reports;
#[allow(dead_code)]
mod table1;
