//! The test problems.

pub mod generated;
pub mod hock_schittkowski;
pub mod pendulum;
pub mod planted;
