//! Sequential quadratic programming: elastic subproblems within a trust region, and a line search with second-order
//! corrections. As in the paper, the Hessian is modified only when its step fails.

mod convergence;
mod damping;
mod end;
mod escape;
mod iteration;
mod judge;
mod pace;
mod penalty;
mod plateau;
mod progress;
mod recovery;
mod search;
mod step;
mod trust_region;
mod valley;

pub use end::End;
pub use iteration::{BUDGET, descend};
pub use pace::Pace;
