//! The subproblem's Hessian: exact, differenced or quasi-Newton, and the shift that modifies it.

use super::run::Run;
use super::scaling::NOISE_FACTOR;
use crate::linalg::{Matrix, OutOfMemory, filled, larger};
use crate::options::HessianSource;
use crate::problem::{Derivative, Failure};
use crate::report::count;
use crate::status::Status;

/// A Hessian that is undefined at this many iterates in a row gives way to BFGS.
const MAX_FAILURES: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Exact,
    Differences,
    QuasiNewton,
}

pub struct Hessian {
    pub source: Source,
    pub matrix: Matrix,
    /// Whether `matrix` holds a Hessian, at this iterate or the last.
    pub is_known: bool,
    /// The largest change in a slope for a unit step; 0 if unknown.
    pub magnitude: f64,
    /// Its first value, from before the multipliers could grow.
    pub first_magnitude: f64,
    /// `shift` times `metric` is added to the diagonal.
    pub shift: f64,
    pub metric: Vec<f64>,
    /// BFGS updates since the last reset, and Hessians differenced at this iterate.
    pub updates: u32,
    pub evaluations_here: u32,
    failures: u32,
}

impl Hessian {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let (matrix, metric) = (Matrix::new(n, n)?, filled(n, 1.0)?);
        Ok(Self {
            source: Source::Exact,
            matrix,
            is_known: false,
            magnitude: 0.0,
            first_magnitude: 0.0,
            shift: 0.0,
            metric,
            updates: 0,
            evaluations_here: 0,
            failures: 0,
        })
    }

    /// How much rounding x alone changes the Lagrangian's slope along variable `j`; 0 if unknown.
    #[inline]
    pub fn slope_rounding(&self, j: usize, x: &[f64]) -> f64 {
        if self.is_known { NOISE_FACTOR * f64::EPSILON * self.matrix.row_magnitude(j, x) } else { 0.0 }
    }

    pub fn set_magnitude(&mut self, magnitude: f64) {
        self.magnitude = magnitude;
        if self.first_magnitude == 0.0 {
            self.first_magnitude = magnitude;
        }
    }
}

impl Run<'_> {
    pub fn start_hessian(&mut self) {
        let source = match self.options.hessian {
            HessianSource::Auto if self.evaluator.problem.provides(Derivative::Hessian) => Source::Exact,
            HessianSource::Differences => Source::Differences,
            _ => Source::QuasiNewton,
        };
        let hessian = &mut self.work.hessian;
        let is_kept = self.is_warm && hessian.source == source && hessian.is_known;
        (hessian.source, hessian.shift, hessian.failures) = (source, 0.0, 0);
        (hessian.is_known, hessian.evaluations_here) = (is_kept, 0);
    }

    pub fn is_quasi_newton(&self) -> bool {
        self.work.hessian.source == Source::QuasiNewton
    }

    /// Brings the Lagrangian's Hessian up to date, unshifted. Where it is undefined a diagonal stands in.
    pub fn update_hessian(&mut self) -> Result<(), Status> {
        self.unshift_hessian();
        if self.is_quasi_newton() {
            if !self.work.hessian.is_known {
                self.reset_quasi_newton();
            }
        } else if self.evaluate_hessian(1.0)? {
            self.work.hessian.failures = 0;
            self.measure_hessian();
        } else {
            self.work.hessian.failures += 1;
            if self.work.hessian.failures >= MAX_FAILURES {
                self.work.hessian.source = Source::QuasiNewton;
            }
            self.reset_quasi_newton();
        }
        Ok(())
    }

    /// Evaluates the Hessian of `sigma f + multipliers'(h, g)`, by differences if there is no other way.
    pub fn evaluate_hessian(&mut self, sigma: f64) -> Result<bool, Status> {
        let (work, evaluator) = (&mut *self.work, &mut self.evaluator);
        let (multipliers, matrix) = (&work.multipliers[self.shape.n..], &mut work.hessian.matrix);
        work.hessian.is_known = false;
        let result = if work.hessian.source == Source::Exact {
            evaluator.hessian(work.point.x(), sigma, multipliers, matrix)
        } else {
            let (at, probe) = ((&work.point, &work.gradients), (&mut work.trial, &mut work.trial_gradients));
            // A second Hessian at one iterate must not repeat the first one's probes.
            work.hessian.evaluations_here += 1;
            let step = evaluator.hessian_step() * f64::from(work.hessian.evaluations_here);
            evaluator.difference_hessian(at, probe, sigma, multipliers, step, matrix)
        };
        work.subproblem.note_new_hessian();
        work.hessian.is_known = Failure::is_defined(result)?;
        Ok(work.hessian.is_known)
    }

    fn measure_hessian(&mut self) {
        let (shape, hessian) = (self.shape, &mut self.work.hessian);
        let movable = shape.variables().filter(|&j| !shape.is_fixed(j));
        hessian.set_magnitude(movable.map(|j| hessian.matrix.norm(j)).fold(0.0, larger));
    }

    pub fn unshift_hessian(&mut self) {
        if std::mem::take(&mut self.work.hessian.shift) > 0.0 {
            self.work.subproblem.note_new_hessian();
        }
    }

    pub fn modify_hessian(&mut self, shift: f64) {
        self.work.hessian.shift = shift;
        self.work.subproblem.note_new_hessian();
        let report = &mut self.evaluator.report;
        count(&mut report.hessian_modifications, 1);
        report.last_modified_iteration = report.iterations.saturating_add(1);
    }
}
