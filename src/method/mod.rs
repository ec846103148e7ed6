//! The main loops, and what they are made of. They work on the scaled problem.

mod accuracy;
mod answer;
mod barrier;
mod course;
mod covariance;
mod curvature;
mod hessian;
mod kinks;
mod line_search;
mod log;
mod merit;
pub mod modh;
pub mod robust;
mod run;
mod sqp;
mod start;
mod subproblem;
mod unsolved;
mod workspace;

pub use answer::{Answer, Remark};
pub use covariance::{Covariance, Fitted, variance};
pub use hessian::Source;
pub use log::log_summary;
pub use run::Run;
pub use start::{Start, finish, start};
pub use unsolved::keep_unfinished;
pub use workspace::Workspace;
