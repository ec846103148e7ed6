//! Why an evaluation gave no result.

use super::interface::Interrupt;
use crate::status::Status;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    Undefined,
    /// The solve must end.
    End(Status),
}

impl Failure {
    /// Splits a result into whether the functions were defined, and a reason to end the solve.
    #[inline]
    pub fn is_defined(result: Result<(), Self>) -> Result<bool, Status> {
        match result {
            Ok(()) => Ok(true),
            Err(Self::Undefined) => Ok(false),
            Err(Self::End(status)) => Err(status),
        }
    }

    pub fn status(self) -> Status {
        match self {
            Self::Undefined => Status::EvaluationFailed,
            Self::End(status) => status,
        }
    }
}

impl From<Interrupt> for Failure {
    fn from(interrupt: Interrupt) -> Self {
        match interrupt {
            Interrupt::Undefined => Self::Undefined,
            Interrupt::Stop => Self::End(Status::Stopped),
        }
    }
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self::End(status)
    }
}
