//! Sequential quadratic programming: elastic subproblems within a trust region, and a line search with second-order
//! corrections. As in the paper, the Hessian is modified only when its step fails.

mod convergence;
mod damping;
mod escape;
mod iteration;
mod pace;
mod penalty;
mod plateau;
mod progress;
mod search;
mod step;
mod trust_region;

pub use iteration::{BUDGET, End, descend};
pub use pace::Pace;
