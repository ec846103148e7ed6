//! Why a question about a solution has no answer.

use std::fmt::Display;

use crate::error::Error;
use crate::linalg::OutOfMemory;
use crate::problem::{Evaluator, Failure};
use crate::status::Status;
use crate::text::owned;

/// Why there is no sensitivity, inverse Hessian or second-order verdict. The last result is kept, and the solver stays
/// usable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SensitivityError {
    /// An argument is wrong, memory is short, or there is no solution of the problem as it now stands.
    #[error(transparent)]
    Refused(#[from] Error),
    /// The answer does not exist at this solution, or cannot be trusted.
    #[error("{0}")]
    Undetermined(String),
    /// A function is undefined at the solution, or on both sides of it.
    #[error("{0}")]
    EvaluationFailed(String),
    /// A function asked to stop.
    #[error("A callback asked to stop.")]
    Stopped,
}

impl SensitivityError {
    pub(crate) fn undetermined(sentence: impl Display) -> Self {
        owned(sentence).map_or_else(Self::from, Self::Undetermined)
    }

    pub(super) fn of_failure(failure: Failure, evaluator: &mut Evaluator) -> Self {
        if failure == Failure::End(Status::Stopped) {
            return Self::Stopped;
        }
        let _ = evaluator.note(Err(failure));
        let name = evaluator.complaints.last_undefined.unwrap_or("callback");
        owned(format_args!("The {name} failed or gave a value that is not finite at or next to the solution."))
            .map_or_else(Self::from, Self::EvaluationFailed)
    }
}

impl From<OutOfMemory> for SensitivityError {
    fn from(_: OutOfMemory) -> Self {
        Self::Refused(Error::OutOfMemory)
    }
}
