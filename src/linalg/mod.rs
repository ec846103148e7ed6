//! Dense linear algebra: faer's kernels, and the factor updates that it lacks.

mod blocked;
mod factor;
mod matrix;
mod storage;
mod vector;

pub use blocked::{View, add_product, add_upper_product, reserve_thread_buffer};
pub use factor::Factor;
pub use matrix::Matrix;
pub use storage::{Boxed, OutOfMemory, filled, prefix, reserved};
pub use vector::{add_combination, axpy, dot, larger, largest, norm, rows_of, smaller};
