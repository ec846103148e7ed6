//! The caller's functions, and the layer that presents them with variables, rows and f of order 1 and known noise.

mod bounds;
mod checking;
mod differences;
mod evaluator;
mod failure;
mod functions;
mod history;
mod interface;
mod iterate;
mod loss;
mod memory;
mod model;
mod sample;
mod scaling;
mod shape;
mod structure;

pub(crate) use bounds::{Bounds, clamp, inside, magnitude, relative_size, violation};
pub use checking::{DerivativeCheck, Diagnosis};
pub(crate) use checking::{check_derivatives, find_missing_entry, find_wrong_derivative};
pub(crate) use differences::{Accuracy, Colouring, Incidence, Probes, SecondDifferences, SlopeError, find_patterns};
pub(crate) use evaluator::{Buffers, Complaints, Evaluator};
pub(crate) use failure::Failure;
pub(crate) use functions::Functions;
pub use interface::{Derivative, Evaluation, Interrupt, Problem};
pub use iterate::Iterate;
pub(crate) use loss::Loss;
pub(crate) use memory::Memory;
pub(crate) use model::Model;
pub(crate) use sample::{Point, ROUNDING, Sample};
pub(crate) use scaling::{Rescaling, Scales};
pub(crate) use shape::{HESSIAN, Shape};
pub(crate) use structure::Structure;
