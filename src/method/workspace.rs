//! The memory of the iteration. A warm start takes over what the last solve left in it.

use super::barrier::BarrierMemory;
use super::course::WarmState;
use super::curvature::CurvatureSearch;
use super::hessian::Hessian;
use super::line_search::LineSearch;
use super::subproblem::Subproblem;
use crate::error::Error;
use crate::linalg::{Boxed, filled, gather, reserved};
use crate::problem::{Sample, Shape, Structure};
use crate::verdict::Slopes;

pub struct Workspace {
    pub(super) current: Sample,
    /// Per constraint.
    pub(super) multipliers: Vec<f64>,
    /// The step that led to the current iterate; empty if there was none.
    pub(super) last_step: Vec<f64>,
    /// Where the solve began, in the caller's units.
    pub(super) origin: Vec<f64>,
    pub(super) slopes: Slopes,
    pub hessian: Boxed<Hessian>,
    pub(super) subproblem: Subproblem,
    pub(super) search: Boxed<LineSearch>,
    pub(super) curvature: CurvatureSearch,
    pub(super) barrier: BarrierMemory,
    pub(super) warm: Boxed<WarmState>,
}

impl Workspace {
    #[inline]
    pub fn new(shape: &Shape, structure: &Structure) -> Result<Self, Error> {
        let (n, m) = (shape.n, shape.m);
        let sample = || Sample::new(shape, structure.new_jacobian(shape)?);
        let (current, hessian) = (sample()?, Boxed::new(Hessian::new(shape, structure)?)?);
        Ok(Self {
            multipliers: filled(n + m, 0.0)?,
            last_step: reserved(n)?,
            origin: filled(n, 0.0)?,
            slopes: Slopes::new(n)?,
            subproblem: Subproblem::new(n, m, &hessian.matrix, &current.jacobian)?,
            search: Boxed::new(LineSearch::new(n, m, sample()?)?)?,
            curvature: CurvatureSearch::new(n)?,
            barrier: BarrierMemory::new(n, m)?,
            warm: Boxed::new(WarmState::new(n, m)?)?,
            current,
            hessian,
        })
    }

    /// The sample at a fit's solution, with the relative error of its Jacobian.
    pub fn final_sample(&self) -> Option<(&Sample, f64)> {
        self.warm.final_error.map(|error| (&self.current, error))
    }

    /// Lets each constraint take over from its `source`. `factors` are the variables' new units over their sources'.
    pub fn shift(&mut self, source: impl Fn(usize) -> usize, factors: &[f64], scratch: &mut [f64]) {
        gather(&mut self.warm.multipliers, &source, scratch);
        (self.warm.has_working_set, self.warm.is_cut_short, self.warm.final_error) = (false, false, None);
        self.hessian.take_over(source, factors, scratch);
    }
}
