//! The test problems.

pub mod hock_schittkowski;
