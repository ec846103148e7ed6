//! How far a solve has come, and what a warm start takes over from it.

use super::answer::Answer;
use super::sqp::Pace;
use crate::linalg::{OutOfMemory, filled};

/// With this, a solve that a limit has cut short goes on where it stopped.
#[derive(Default)]
pub struct Course {
    /// Its place in the default method's list of attempts, and within that attempt.
    pub attempt: usize,
    pub leg: Leg,
    /// Whether it began warm.
    pub is_warm: bool,
    /// f at the start and its largest slope there, in the caller's units.
    pub first: (f64, f64),
    /// The least violation that the first attempt reached.
    pub reached: f64,
    /// Whether a derivative looked wrong where that ended.
    pub doubts_derivatives: bool,
}

#[derive(Default)]
pub enum Leg {
    #[default]
    Sqp,
    ResumedSqp(Pace),
    Barrier,
    ResumedBarrier,
}

pub struct WarmState {
    /// Per constraint, in the caller's units: the last ones that were fit to start from.
    pub multipliers: Vec<f64>,
    /// Whether the engine's working set belongs to them.
    pub has_working_set: bool,
    /// Whether the workspace holds the last iterate of a solve that was cut short.
    pub is_cut_short: bool,
    /// The relative error of the Jacobian, if the workspace holds the solution of a fit.
    pub final_error: Option<f64>,
    pub course: Course,
    /// The answer that a solve had when it was cut short, while it looked for a better one.
    pub set_aside: Answer,
}

impl WarmState {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (multipliers, set_aside) = (filled(n + m, 0.0)?, Answer::new(n, m)?);
        Ok(Self {
            multipliers,
            has_working_set: false,
            is_cut_short: false,
            final_error: None,
            course: Course::default(),
            set_aside,
        })
    }
}
