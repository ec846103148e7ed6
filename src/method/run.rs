//! One solve: the iterate, what is known of it, and the steps that all the loops take between iterations.

use std::mem::swap;

use super::answer::{Answer, Grade, Remark};
use super::barrier::BarrierMemory;
use super::course::WarmState;
use super::curvature::CurvatureSearch;
use super::hessian::Hessian;
use super::line_search::LineSearch;
use super::log::{has_table, log_iteration};
use super::merit::Merit;
use super::subproblem::{Request, Subproblem};
use super::workspace::Workspace;
use crate::linalg::larger;
use crate::options::{Method, Options};
use crate::problem::{Accuracy, Bounds, Model, Sample, magnitude};
use crate::qp::Outcome;
use crate::report::{Strategy, count};
use crate::status::Status;
use crate::verdict::{Certificate, Doubt, Evidence, Slopes, Stage, certify, removable_share};

/// Its methods return `Err(status)` to end the solve early. `Workspace` describes the parts.
pub struct Run<'a> {
    pub model: Model<'a>,
    pub answer: &'a mut Answer,
    pub options: &'a Options,
    pub(super) current: &'a mut Sample,
    pub(super) multipliers: &'a mut Vec<f64>,
    pub(super) last_step: &'a mut Vec<f64>,
    pub(super) origin: &'a mut [f64],
    pub(super) slopes: &'a mut Slopes,
    pub(super) hessian: &'a mut Hessian,
    pub(super) subproblem: &'a mut Subproblem,
    pub(super) search: &'a mut LineSearch,
    pub(super) curvature: &'a mut CurvatureSearch,
    pub(super) barrier: Option<&'a mut BarrierMemory>,
    /// For the current iterate and multipliers, and whether its errors have been left for `check` to find.
    pub(super) certificate: Certificate,
    pub(super) is_unchecked: bool,
    /// Whether there is a current iterate, with its derivatives.
    pub has_started: bool,
    /// Whether it has taken over the last solve's units.
    pub(super) keeps_units: bool,
    pub(super) warm: &'a mut WarmState,
    /// Whether the last solve gave up on the tolerance at this very start.
    pub(super) is_exhausted: bool,
    /// Whether the last step left the Jacobians as they were.
    pub(super) has_same_rows: bool,
    /// The last iteration that the caller was shown.
    announced: Option<i32>,
}

impl<'a> Run<'a> {
    #[inline]
    pub fn new(model: Model<'a>, work: &'a mut Workspace, answer: &'a mut Answer, is_warm: bool) -> Self {
        Self {
            options: model.options(),
            model,
            answer,
            current: &mut work.current,
            multipliers: &mut work.multipliers,
            last_step: &mut work.last_step,
            origin: &mut work.origin,
            slopes: &mut work.slopes,
            hessian: &mut work.hessian,
            subproblem: &mut work.subproblem,
            search: &mut work.search,
            curvature: &mut work.curvature,
            barrier: Some(&mut work.barrier),
            certificate: Certificate::default(),
            is_unchecked: false,
            has_started: false,
            keeps_units: is_warm,
            warm: &mut work.warm,
            is_exhausted: false,
            has_same_rows: false,
            announced: None,
        }
    }

    #[inline]
    pub fn bounds(&self) -> &Bounds {
        self.model.bounds()
    }

    #[inline]
    pub fn n(&self) -> usize {
        self.origin.len()
    }

    #[inline]
    pub fn x(&self) -> &[f64] {
        self.current.point.x()
    }

    /// Whether the solve began warm, before any limit cut it short.
    #[inline]
    pub(super) fn is_warm(&self) -> bool {
        self.warm.course.is_warm
    }

    #[inline]
    pub fn has_rows(&self) -> bool {
        self.model.constraints() > 0
    }

    #[inline]
    pub fn iterations(&self) -> i32 {
        self.model.report().iterations
    }

    #[inline]
    pub(super) fn merit(&self) -> Merit {
        Merit::at(&self.current.point, self.bounds())
    }

    #[inline]
    pub fn tolerance(&self) -> f64 {
        if self.options.method == Method::Modh { self.options.modh_tolerance } else { self.options.tolerance }
    }

    #[inline]
    pub fn acceptable_tolerance(&self) -> f64 {
        larger(self.options.acceptable_tolerance, self.options.tolerance)
    }

    /// The Lagrangian's largest curvature at the current point, as far as it has been seen.
    fn local_curvature(&self) -> f64 {
        let differenced = self.x().iter().enumerate().filter(|_| self.model.has_differences());
        let seen = differenced.map(|(j, &x)| self.model.slope_error(j).curvature * magnitude(x).powi(2));
        seen.fold(self.hessian.curvature, larger)
    }

    /// The certificate of the current point and multipliers. With `is_consistent`, for the end of all progress.
    pub(super) fn certify(&mut self, is_consistent: Option<bool>) -> Certificate {
        let last_step = (!self.last_step.is_empty()).then_some(&self.last_step[..]);
        let is_noisy = self.model.is_noisy() || self.options.function_precision > f64::EPSILON;
        let evidence = Evidence {
            curvature: self.local_curvature(),
            sample: self.current,
            bounds: self.model.bounds(),
            units: &self.model.scales().units,
            size_limits: |v| self.model.size_limits(v),
            hessian: self.hessian.is_known.then(|| (&self.hessian.matrix, self.hessian.sized_matrix().is_some())),
            first_size: |i| {
                if i + 1 < self.current.sizes.len() {
                    self.model.first_size(i)
                } else {
                    self.warm.course.first.0.abs() / self.model.scales().objective()
                }
            },
            is_noisy,
            has_noisy_slopes: is_noisy && (self.model.has_differences() || self.model.is_fit()),
            slope_error: |j| self.model.slope_error(j),
            tolerance: self.options.tolerance,
            stage: is_consistent.map_or(Stage::Converging(last_step), |is_consistent| Stage::Final { is_consistent }),
        };
        let (z, y) = self.multipliers.split_at_mut(self.origin.len());
        certify(&evidence, self.slopes, (z, y), self.options.method == Method::Modh)
    }

    /// Renews the Lagrangian's slopes, and what is known of their errors.
    pub(super) fn measure_slopes(&mut self) {
        let y = &self.multipliers[self.n()..];
        self.model.appraise(self.current, y);
        self.slopes.measure(self.current, 1.0, y);
    }

    /// Renews the certificate.
    pub(super) fn measure(&mut self) {
        self.measure_slopes();
        (self.certificate, self.is_unchecked) = (self.certify(None), false);
        if self.options.method == Method::Modh {
            let values = &self.current.point.values;
            self.certificate.error = self.slopes.natural_residual(self.model.bounds(), values, self.multipliers);
        }
    }

    /// As `measure`, but leaves the errors until `check` is called.
    pub(super) fn glance(&mut self) {
        let certificate = Certificate::unchecked(self.current, self.hessian.curvature, &self.multipliers[self.n()..]);
        (self.certificate, self.is_unchecked) = (certificate, true);
    }

    /// Does again whichever of the two was done last.
    pub(super) fn renew(&mut self) {
        if self.is_unchecked { self.glance() } else { self.measure() }
    }

    /// Completes the certificate.
    pub(super) fn check(&mut self) -> &Certificate {
        if self.is_unchecked {
            self.measure();
        }
        &self.certificate
    }

    /// The status that a certificate's errors deserve, if they are within `tolerance` and the derivatives can be trusted.
    pub(super) fn grade(&self, certificate: &Certificate, tolerance: f64) -> Option<Grade> {
        let lost_slope = certificate.lost_slope.filter(|_| self.options.method == Method::Robust);
        let doubt = match self.model.accuracy() {
            Accuracy::Rough(_) | Accuracy::Unchecked => return None,
            Accuracy::Kinked(j) => Some(Doubt::Kink(j)),
            _ if self.model.is_noisy() => Some(Doubt::Noise),
            _ if lost_slope.is_some() => lost_slope.map(Doubt::Rounding),
            Accuracy::OneSided(j) => Some(Doubt::Multiplier(j)),
            Accuracy::Confirmed => None,
        };
        let is_solved = doubt.is_none() && certificate.error <= self.tolerance();
        (certificate.error <= tolerance).then_some((if is_solved { Status::Solved } else { Status::Acceptable }, doubt))
    }

    /// The share of the violation, weighted by the rows' multipliers `y`, that a step could remove to first order.
    pub(super) fn removable_share(&mut self, y: impl Fn(&Self) -> &[f64]) -> f64 {
        let mut slopes = Slopes(std::mem::take(&mut self.slopes.0));
        let error = |j: usize| self.model.slope_error(j).error;
        let share = removable_share((self.current, self.bounds()), y(self), error, &mut slopes);
        slopes.measure(self.current, 1.0, &self.multipliers[self.n()..]);
        *self.slopes = slopes;
        share
    }

    /// Chooses the units if they are open, as they are at the start and when the differences prove to have been wrong.
    /// All that was learnt from those is then forgotten.
    #[inline]
    pub(super) fn settle_units(&mut self) -> Result<(), Status> {
        if self.has_started && self.model.are_units_open() {
            self.hessian.forget();
            self.multipliers.fill(0.0);
        }
        // The number of revisions is limited.
        while self.model.are_units_open() {
            self.revise_units()?;
        }
        Ok(())
    }

    /// Revises the units, and says whether any has changed.
    #[inline]
    pub(super) fn revise_units(&mut self) -> Result<bool, Status> {
        let curvature = (self.hessian.sized_matrix(), self.hessian.curvature);
        let has_changed = self.model.revise_units((self.current, self.multipliers), curvature)?;
        if has_changed {
            let rescaling = self.model.scales().rescaling();
            self.last_step.iter_mut().zip(rescaling.variables()).for_each(|(step, factor)| *step *= factor);
            self.hessian.rescale(rescaling, self.model.bounds());
            self.subproblem.engine.rescale(rescaling.factors);
            self.curvature.rescale(rescaling);
        }
        Ok(has_changed)
    }

    /// Shows the current iterate to the log and the iteration callback, once.
    #[inline]
    pub(super) fn announce(&mut self) -> Result<(), Status> {
        let iteration = self.iterations();
        let is_watched = has_table(self.options) || self.model.is_observed();
        if !is_watched || self.announced.replace(iteration) == Some(iteration) {
            return Ok(());
        }
        // Watching must not change the iteration.
        let before = (self.certificate, self.is_unchecked);
        let residuals = self.check().residuals;
        (self.certificate, self.is_unchecked) = before;
        let objective = self.current.point.f() * self.model.scales().objective();
        let report = self.model.report_mut();
        (report.objective, report.violation) = (objective, residuals.violation);
        (report.stationarity, report.complementarity) = (residuals.stationarity, residuals.complementarity);
        log_iteration(self.model.audience(), self.options);
        self.model.observe(&self.current.point, self.multipliers)
    }

    #[inline]
    pub(super) fn check_iteration_limit(&self) -> Result<(), Status> {
        let own_limit = if self.options.method == Method::Modh { self.options.modh_max_iterations } else { i32::MAX };
        if self.iterations() >= self.options.max_iterations.min(own_limit) {
            Err(Status::IterationLimit)
        } else {
            Ok(())
        }
    }

    /// Evaluates the Hessian of `sigma f + y'(h, g)` at this iterate, unless that has been done or it is approximated.
    #[inline]
    pub(super) fn update_hessian(&mut self, sigma: f64) -> Result<(), Status> {
        let y = &self.multipliers[self.origin.len()..];
        self.hessian.update(&mut self.model, (self.current, &mut self.search.trial), sigma, y)
    }

    #[inline]
    pub(super) fn linearise(&mut self, radius: f64) {
        self.subproblem.linearise(&self.model, self.current, radius);
    }

    #[inline]
    pub(super) fn forget_trust_region(&mut self) {
        self.subproblem.forget_trust_region(self.model.bounds(), self.current.point.x());
    }

    #[inline]
    pub(super) fn solve_subproblem(&mut self, request: Request) -> Result<Outcome, Status> {
        let at = (&*self.current, &self.current.gradient[..], &self.multipliers[..]);
        self.subproblem.solve(&mut self.model, at, self.hessian, request)
    }

    /// Solves the last subproblem again, with the residuals as curved as the trial point shows them.
    pub(super) fn solve_bent_fit(&mut self, request: Request) -> Result<Outcome, Status> {
        let (current, gradient, weights) = (&*self.current, self.curvature.scratch(), self.hessian.residual_weights());
        let (old, new, values) =
            (current.residuals(), self.search.trial.residuals(), &self.subproblem.solution().values);
        let predicted = &values[values.len() - old.len()..];
        current.combine_residuals(|i| current.force(i) + weights[i] * (new[i] - old[i] - predicted[i]), gradient);
        self.subproblem.solve(&mut self.model, (current, gradient, self.multipliers), self.hessian, request)
    }

    /// Makes the trial point, whose gradients are known, the next iterate, and the path's multipliers its own.
    pub(super) fn move_to_trial(&mut self, strategy: Strategy, step_length: f64, penalty: f64) -> Result<(), Status> {
        swap(self.multipliers, &mut self.search.multipliers);
        let (current, trial, y) = (&mut *self.current, &mut self.search.trial, &self.multipliers[self.origin.len()..]);
        let hessian_shift = self.hessian.reported_shift(self.model.scales());
        self.hessian.move_to(&self.model, [current, trial], (f64::from(strategy != Strategy::Restoration), y));
        if self.hessian.is_quasi_newton() {
            self.search
                .kinks
                .compare([current, trial], self.model.scales().objective(), |j| self.model.slope_error(j).error);
        }
        if self.hessian.is_quasi_newton() || self.model.is_fit() {
            self.curvature.explore(current.point.x(), trial.point.x());
        }
        self.last_step.clear();
        self.last_step.extend(trial.point.x().iter().zip(current.point.x()).map(|(to, from)| to - from));
        let scales = self.model.scales();
        let changes = self.last_step.iter().zip(&scales.units).map(|(step, unit)| step.abs() * unit);
        let (step_norm, penalty) = (changes.fold(0.0, larger), penalty * scales.objective());
        self.model.report_mut().count_step(strategy, [step_norm, step_length, penalty, hessian_shift]);
        // Linear constraints keep their factorisation.
        self.has_same_rows = trial.jacobian.equals(&current.jacobian);
        if self.has_same_rows {
            trial.jacobian_version = current.jacobian_version;
        }
        swap(current, trial);
        self.has_started = false;
        self.model.move_to(current, y)?;
        self.has_started = true;
        Ok(())
    }

    /// Counts factorisations that belong to no subproblem.
    pub(super) fn count_factorisations(&mut self, amount: usize) {
        count(&mut self.model.report_mut().qp_iterations, amount);
    }

    /// Makes the current iterate the answer.
    pub(super) fn keep(&mut self, status: Option<Status>, doubt: Option<Doubt>) {
        let residuals = self.has_started.then_some(self.certificate.residuals);
        self.answer.set(self.model.scales(), &self.current.point.values, self.multipliers, residuals);
        (self.answer.status, self.answer.remark) = (status, doubt.map_or(Remark::None, Remark::Doubt));
    }
}
