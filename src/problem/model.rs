//! The problem as the method sees it: scaled, with all its first derivatives, and with a bound on its noise.

use std::time::Instant;

use super::bounds::Bounds;
use super::differences::{Accuracy, At, Differences, SlopeError, TABLE_POINTS};
use super::evaluator::{Complaints, Evaluator};
use super::failure::Failure;
use super::history::History;
use super::interface::Problem;
use super::loss::Loss;
use super::memory::{Knowledge, Memory};
use super::sample::{Point, ROUNDING, Sample};
use super::scaling::{Scales, guess, power_of_two};
use super::shape::{RESIDUALS, Shape};
use super::structure::Structure;
use crate::linalg::{Matrix, OutOfMemory, larger, largest, norm, prefix, smaller};
use crate::options::{Method, Options};
use crate::report::Report;
use crate::status::Status;

/// How often the differences at one point may be shortened.
const MAX_CHECKS: usize = 8;

pub struct Model<'a> {
    pub(super) evaluator: Evaluator<'a>,
    knowledge: &'a mut Knowledge,
    /// Whether the units are the model's to choose.
    is_scaled: bool,
    /// What has been done at the current iterate.
    is_noise_measured: bool,
    is_checked: bool,
}

impl<'a> Model<'a> {
    #[inline(always)]
    pub fn new(
        problem: &'a mut dyn Problem,
        description: (&'a Shape, &'a Options, &'a Structure),
        memory: &'a mut Memory,
    ) -> Result<Self, OutOfMemory> {
        let Memory { scales, buffers, knowledge } = memory;
        let evaluator = Evaluator::new(problem, description, scales, buffers)?;
        let options = evaluator.options;
        knowledge.differences.fit(&evaluator)?;
        // A panic in a callback may have taken it.
        knowledge
            .scratch
            .try_reserve_exact(TABLE_POINTS * evaluator.scales.units.len() - knowledge.scratch.len())
            .map_err(|_| OutOfMemory)?;
        let is_scaled = options.method == Method::Robust && options.automatic_scaling;
        Ok(Self { evaluator, knowledge, is_scaled, is_noise_measured: false, is_checked: false })
    }

    #[inline]
    pub fn scales(&self) -> &Scales {
        self.evaluator.scales
    }

    #[inline]
    pub fn bounds(&self) -> &Bounds {
        &self.evaluator.scales.bounds
    }

    #[inline]
    pub fn options(&self) -> &'a Options {
        self.evaluator.options
    }

    #[inline]
    pub fn is_sparse(&self) -> bool {
        self.evaluator.structure.is_sparse
    }

    #[inline]
    pub fn is_fit(&self) -> bool {
        self.evaluator.shape.is_fit()
    }

    pub fn loss(&self) -> Loss {
        Loss::of(self.options())
    }

    /// The number of rows in h and g.
    #[inline]
    pub fn constraints(&self) -> usize {
        self.evaluator.shape.block_rows(1).end
    }

    #[inline]
    pub fn report(&self) -> &Report {
        &self.evaluator.report
    }

    pub fn report_mut(&mut self) -> &mut Report {
        &mut self.evaluator.report
    }

    pub fn shape(&self) -> &'a Shape {
        self.evaluator.shape
    }

    pub fn complaints(&self) -> Complaints {
        self.evaluator.complaints
    }

    pub fn has_given_derivatives(&self) -> bool {
        self.evaluator.given.any()
    }

    pub fn with_deadline(mut self, deadline: Option<Instant>) -> Self {
        self.evaluator.deadline = deadline;
        self
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.evaluator.deadline
    }

    pub fn check_time(&self) -> Result<(), Status> {
        self.evaluator.check_time()
    }

    /// The caller's side, for the log, with the figures so far.
    pub fn audience(&mut self) -> (&mut dyn Problem, &Report) {
        (self.evaluator.problem, &self.evaluator.report)
    }

    pub fn is_observed(&self) -> bool {
        self.evaluator.problem.observes()
    }

    /// Shows an iterate to the caller.
    pub fn observe(&mut self, point: &Point, multipliers: &[f64]) -> Result<(), Status> {
        self.evaluator.observe(&point.values, multipliers)
    }

    /// Evaluates the functions at a point's x, and says whether they are defined. See `Evaluator::new_values`.
    pub fn evaluate(&mut self, point: &mut Point) -> Result<bool, Status> {
        Failure::is_defined(self.evaluator.new_values(&mut point.values))
    }

    /// The same at a point that has been seen before.
    pub fn evaluate_again(&mut self, point: &mut Point) -> Result<(), Failure> {
        self.evaluator.values(&mut point.values, self.evaluator.present)
    }

    /// The caller's Hessian of `sigma f + y'(h, g)`.
    pub fn hessian(&mut self, x: &[f64], sigma: f64, y: &[f64], hessian: &mut Matrix) -> Result<(), Failure> {
        self.evaluator.hessian(x, sigma, y, hessian)
    }

    /// Lets an earlier solve's point, whose values are in the caller's units, count as seen. `scaled` is scratch.
    pub fn recall(&mut self, values: &[f64], scaled: &mut [f64]) {
        let Evaluator { scales, buffers, options, .. } = &mut self.evaluator;
        scaled.iter_mut().zip(values).enumerate().for_each(|(v, (scaled, value))| *scaled = value * scales.one(v));
        buffers.history.offer(scaled, scales, options.tolerance);
    }

    /// The points that have been evaluated.
    pub fn history(&self) -> &History {
        &self.evaluator.buffers.history
    }

    #[inline]
    pub fn has_differences(&self) -> bool {
        !self.knowledge.differences.is_empty()
    }

    pub fn is_noisy(&self) -> bool {
        self.knowledge.noise.is_significant
    }

    /// Lends the room for a few points to a job that evaluates values only.
    pub(super) fn with_scratch<T>(&mut self, job: impl FnOnce(&mut Self, &mut [f64]) -> T) -> T {
        let (mut scratch, len) = (std::mem::take(&mut self.knowledge.scratch), self.scales().units.len());
        let result = job(self, prefix(&mut scratch, TABLE_POINTS * len));
        self.knowledge.scratch = scratch;
        result
    }

    /// Starts a solve from the caller's `x`, which it moves within its bounds and writes to `scaled`.
    pub fn start(&mut self, x: &[f64], keeps_units: bool, scaled: &mut [f64]) {
        let Evaluator { shape, options, scales, .. } = &mut self.evaluator;
        if !keeps_units {
            scales.units.fill(1.0);
            for (j, (unit, &x)) in scales.units.iter_mut().zip(x).enumerate().filter(|_| self.is_scaled) {
                *unit = guess(shape.bounds.clamp(j, x), shape.bounds.of(j));
            }
            for (v, unit) in scales.units.iter_mut().enumerate().filter(|_| options.method == Method::Robust) {
                *unit = shape.given_scale(v).map_or(*unit, power_of_two);
            }
        }
        scales.scale_bounds(&shape.bounds);
        self.knowledge.units.start(keeps_units);
        for (j, (scaled, &x)) in scaled.iter_mut().zip(x).enumerate() {
            *scaled = scales.bounds.clamp(j, (x * scales.one(j)).clamp(f64::MIN, f64::MAX));
        }
    }

    /// As `start`, within a solve.
    pub fn restart(&mut self, x: &[f64], keeps_choice: bool, scaled: &mut [f64]) {
        self.start(x, false, scaled);
        self.knowledge.units.restart(keeps_choice);
        if keeps_choice && self.is_scaled {
            for (j, x) in scaled.iter_mut().enumerate().filter(|(j, _)| self.evaluator.shape.given_scale(*j).is_none())
            {
                let (old, new) = (self.evaluator.scales.units[j], self.knowledge.units.chosen(j));
                (*x, self.evaluator.scales.units[j]) = (*x * old / new, new);
            }
            self.evaluator.scales.scale_bounds(&self.evaluator.shape.bounds);
        }
        self.evaluator.scales.version += 1;
        (self.is_noise_measured, self.is_checked) = (false, false);
    }

    /// Makes the next restart take the caller's units where far smaller ones were chosen. False if there are none.
    pub fn doubt_small_units(&mut self) -> bool {
        self.is_scaled && self.knowledge.units.doubt_small(self.evaluator.shape)
    }

    /// Forgets what was learnt of the functions' noise, since they may be other functions now.
    pub fn forget_functions(&mut self) {
        self.knowledge.noise.clear();
        let precision = self.options().function_precision;
        self.knowledge.differences.each().for_each(|differences| differences.reset(1, precision));
    }

    /// Evaluates the first derivatives at a point whose values are known. `y` holds the rows' multipliers.
    #[inline]
    pub fn differentiate(&mut self, sample: &mut Sample, y: &[f64]) -> Result<(), Failure> {
        self.given_derivatives(sample)?;
        // Before the differences, which weigh their changes against the noise in the values.
        self.measure(sample);
        if self.has_differences() {
            self.each_differences(sample, y, |differences, evaluator, at| {
                differences.differentiate(evaluator, at).map(|()| true)
            })?;
        }
        Ok(())
    }

    fn given_derivatives(&mut self, sample: &mut Sample) -> Result<(), Failure> {
        self.knowledge.jacobians += 1;
        sample.jacobian_version = self.knowledge.jacobians;
        self.evaluator.derivatives(sample)?.map_err(|culprit| {
            self.evaluator.complaints.last_undefined = Some(culprit);
            Failure::Undefined
        })
    }

    /// Runs a job that says whether it changed any derivative, and returns whether it did.
    fn each_differences(
        &mut self,
        sample: &mut Sample,
        y: &[f64],
        job: impl Fn(&mut Differences, &mut Evaluator, &mut At) -> Result<bool, Failure>,
    ) -> Result<bool, Failure> {
        let Knowledge { differences, scratch, jacobians, .. } = &mut *self.knowledge;
        let scratch = prefix(scratch, 2 * sample.point.values.len());
        let mut at = At { sample, y, scratch };
        let result = differences
            .each()
            .try_fold(false, |any, differences| Ok(any | job(differences, &mut self.evaluator, &mut at)?));
        *jacobians += 1;
        sample.jacobian_version = *jacobians;
        let is_finite = sample.jacobian.index() && norm(&sample.gradient).is_finite();
        self.evaluator.note(result.and(if is_finite { Ok(()) } else { Err(Failure::Undefined) }))?;
        self.measure(sample);
        result
    }

    #[inline]
    fn measure(&self, sample: &mut Sample) {
        sample.measure(self.bounds(), self.options().function_precision);
        if self.evaluator.differenced.has_constraints() {
            self.allow_for_fixed_terms(sample);
        }
        if self.knowledge.noise.is_present() {
            let sizes = sample.sizes.iter_mut().enumerate();
            sizes.for_each(|(i, size)| size.noise += self.knowledge.noise.level(i, self.scales()));
        }
        if self.is_fit() {
            sample.sum_residuals(
                self.bounds(),
                self.loss(),
                (self.scales().objective().recip(), self.options().function_precision),
            );
        }
    }

    /// Differences cannot see the terms of fixed variables, so a row that has no others is taken to be of size 1.
    fn allow_for_fixed_terms(&self, sample: &mut Sample) {
        let (bounds, m) = (self.bounds(), self.constraints());
        if (0..bounds.n).any(|j| bounds.is_fixed(j)) {
            for i in (0..m).filter(|&i| sample.jacobian.norm(i) == 0.0) {
                sample.sizes[i].noise += 1e3 * ROUNDING * self.scales().one(bounds.n + i);
            }
        }
    }

    /// The gradient of `sigma f + y'(h, g)` at the x of `probe`, which is no iterate. One far from the iterate
    /// `may_be_coarse`.
    pub fn probe_gradient(
        &mut self,
        probe: &mut Sample,
        (sigma, y): (f64, &[f64]),
        may_be_coarse: bool,
        out: &mut [f64],
    ) -> Result<(), Failure> {
        self.evaluator.check_time()?;
        let mut functions = self.evaluator.differenced;
        functions.blocks[RESIDUALS] = self.is_fit();
        if functions.any() {
            self.evaluator.values(&mut probe.point.values, functions)?;
        }
        self.given_derivatives(probe)?;
        if self.is_fit() {
            self.measure(probe);
        }
        if self.has_differences() {
            self.each_differences(probe, y, |differences, evaluator, at| {
                differences.probe(evaluator, at, may_be_coarse).map(|()| true)
            })?;
        }
        probe.lagrangian_gradient(sigma, y, out);
        Ok(())
    }

    /// The relative step for differences of gradients: the root of their precision.
    pub fn second_step(&self) -> f64 {
        let precision = self.options().function_precision;
        self.knowledge.differences.stencil().map_or(precision, |(order, step)| step.powi(order)).sqrt()
    }

    /// The error in the Jacobian's rows, relative to their norms.
    #[inline]
    pub fn jacobian_error(&self) -> f64 {
        if self.evaluator.differenced.has_constraints() {
            smaller(1e-2, 10.0 * self.second_step().powi(2))
        } else {
            0.0
        }
    }

    /// The error in a fit's Jacobian, relative to the lengths of its columns.
    pub fn residual_jacobian_error(&self, sample: &Sample) -> f64 {
        let stencil = self.knowledge.differences.stencil().filter(|_| self.evaluator.differenced.blocks[RESIDUALS]);
        let Some((order, step)) = stencil else { return 0.0 };
        let rows = self.evaluator.shape.block_rows(RESIDUALS);
        let [noise, size] =
            rows.fold([0.0; 2], |sums, i| [sums[0] + sample.sizes[i].noise, sums[1] + sample.jacobian.norm(i)]);
        step.powi(order) + if size > 0.0 { 0.25 * noise / (step * size) } else { 0.0 }
    }

    /// Takes note of a new iterate.
    #[inline]
    pub fn move_to(&mut self, sample: &mut Sample, y: &[f64]) -> Result<(), Status> {
        (self.is_noise_measured, self.is_checked) = (false, false);
        self.knowledge.differences.each().for_each(|differences| differences.move_to(sample.point.x()));
        // A residual changes its size all the time, while the model behind it does not.
        let watched = if self.is_fit() { self.constraints() } else { sample.sizes.len() };
        if self
            .knowledge
            .noise
            .is_outdated(&sample.point.functions()[..watched], &self.scales().units[self.bounds().n..])
        {
            self.measure_noise(sample, y)?;
        }
        Ok(())
    }

    /// Brings `slope_error` up to date with the multipliers.
    #[inline]
    pub fn appraise(&mut self, sample: &Sample, y: &[f64]) {
        self.knowledge.differences.each().for_each(|differences| differences.appraise(&self.evaluator, sample, y));
    }

    #[inline]
    pub fn slope_error(&self, j: usize) -> SlopeError {
        self.knowledge.differences.slope_error(j)
    }

    /// What is known of the derivatives at the current iterate.
    #[inline]
    pub fn accuracy(&self) -> Accuracy {
        self.knowledge.differences.accuracy()
    }

    /// Whether the differences are forward ones.
    #[inline]
    pub fn is_coarse(&self) -> bool {
        self.knowledge.differences.are_forward()
    }

    /// See `Parts::coarsen`.
    pub fn coarsen(&mut self) {
        self.knowledge.differences.coarsen(self.evaluator.options.function_precision);
    }

    /// Whether `sharpen` has nothing left to do here.
    #[inline]
    pub fn is_sharp(&self) -> bool {
        !self.has_differences() || self.is_checked
    }

    /// Makes the differences more accurate: central if they are not, and otherwise checked by shorter steps, to within
    /// `allowed` in the Lagrangian's slopes. Returns whether they or the noise changed.
    pub fn sharpen(&mut self, sample: &mut Sample, y: &[f64], allowed: f64) -> Result<bool, Status> {
        self.try_to_sharpen(sample, y, allowed).map_err(Failure::status)
    }

    fn try_to_sharpen(&mut self, sample: &mut Sample, y: &[f64], allowed: f64) -> Result<bool, Failure> {
        if self.is_sharp() {
            return Ok(false);
        }
        if self.is_coarse() {
            return self.each_differences(sample, y, |differences, evaluator, at| {
                differences.centre(evaluator, at, allowed).map(|()| true)
            });
        }
        let mut has_changed = self.refresh(sample, y)?;
        let has_lengthened = self.each_differences(sample, y, Differences::lengthen)?;
        let is_flat = self.evaluator.differenced.objective && largest(&sample.gradient) == 0.0;
        if (has_lengthened || is_flat || self.knowledge.noise.is_present()) && self.measure_noise(sample, y)? {
            return Ok(true);
        }
        for _ in 0..MAX_CHECKS {
            self.appraise(sample, y);
            if !self
                .each_differences(sample, y, |differences, evaluator, at| differences.check(evaluator, at, allowed))?
            {
                break;
            }
            if self.measure_noise(sample, y)? {
                return Ok(true);
            }
            has_changed = true;
        }
        if matches!(self.accuracy(), Accuracy::Kinked(_)) && self.measure_noise(sample, y)? {
            return Ok(true);
        }
        self.knowledge.differences.each().for_each(Differences::abandon_check);
        self.is_checked = true;
        Ok(has_changed || has_lengthened)
    }

    /// At the start: lengthens the steps that moved nothing, and looks for noise if that was needed.
    pub fn calibrate(&mut self, sample: &mut Sample, y: &[f64]) -> Result<(), Failure> {
        if self.has_differences() && self.each_differences(sample, y, Differences::lengthen)? {
            self.measure_noise(sample, y)?;
        }
        Ok(())
    }

    /// Measures the noise, unless that has been done at this iterate or the caller has stated it, and adapts the
    /// differences. Returns whether it is markedly other than was thought.
    pub fn measure_noise(&mut self, sample: &mut Sample, y: &[f64]) -> Result<bool, Status> {
        if std::mem::replace(&mut self.is_noise_measured, true) || self.options().function_precision > f64::EPSILON {
            return Ok(false);
        }
        let Knowledge { noise, scratch, .. } = &mut *self.knowledge;
        let (was_noisy, table) = (noise.is_significant, prefix(scratch, TABLE_POINTS * sample.point.values.len()));
        let has_changed = noise.measure(&mut self.evaluator, sample, table)?;
        (self.evaluator.report.objective_noise, self.evaluator.report.constraint_noise) =
            noise.measured(self.evaluator.shape.block_rows(1).end);
        self.measure(sample);
        if !has_changed || !self.has_differences() {
            return Ok(has_changed);
        }
        self.knowledge.differences.each().for_each(|differences| differences.move_to(sample.point.x()));
        let result =
            if was_noisy == self.is_noisy() { self.refresh(sample, y) } else { self.restart_differences(sample, y) };
        self.is_checked = false;
        result.map(|_| true).map_err(Failure::status)
    }

    /// Takes central differences with steps for the noise just found. If the last ones were made of noise, so were the units.
    fn restart_differences(&mut self, sample: &mut Sample, y: &[f64]) -> Result<bool, Failure> {
        let (mut precision, mut were_noise) = (f64::EPSILON, false);
        for (i, (size, value)) in sample.sizes.iter().zip(sample.point.functions()).enumerate() {
            let is_swamped = size.noise > 1e-2 * f64::EPSILON.sqrt() * larger(1.0, sample.steepness(i))
                && self.knowledge.noise.level(i, self.scales()) > 0.0;
            let relative = size.noise / (value.abs() + if is_swamped { 0.0 } else { sample.steepness(i) });
            (precision, were_noise) =
                (larger(precision, if relative < 0.1 { relative } else { 0.0 }), were_noise || is_swamped);
        }
        if were_noise {
            self.knowledge.units.are_open = true;
        }
        self.each_differences(sample, y, |differences, evaluator, at| {
            differences.reset(2, smaller(1e-2, precision));
            differences.differentiate(evaluator, at).map(|()| true)
        })?;
        self.each_differences(sample, y, Differences::lengthen)
    }

    /// Whether the next revision of the units is their first choice.
    pub fn are_units_open(&self) -> bool {
        self.is_scaled && self.knowledge.units.are_open
    }

    /// Revises the units, as `Units::revise` describes, and brings the sample and multipliers into them. If any has
    /// changed, `scales().rescaling()` then tells how to carry anything else across.
    #[inline]
    pub fn revise_units(
        &mut self,
        (sample, multipliers): (&mut Sample, &mut [f64]),
        curvature: (Option<&Matrix>, f64),
    ) -> Result<bool, Status> {
        let (is_first, Evaluator { shape, scales, .. }) = (self.are_units_open(), &mut self.evaluator);
        if !(self.is_scaled && self.knowledge.units.revise((shape, scales), sample, curvature)) {
            return Ok(false);
        }
        scales.apply(&shape.bounds);
        scales.rescaling().carry_multipliers(multipliers);
        self.knowledge.differences.each().for_each(|differences| differences.rescale(scales.rescaling()));
        scales.carry_sample(sample);
        self.knowledge.jacobians += 1;
        sample.jacobian_version = self.knowledge.jacobians;
        self.measure(sample);
        // Differences with steps that were far off may have misled the choice.
        let has_changed = self.refresh(sample, &multipliers[sample.gradient.len()..]).map_err(Failure::status)?;
        self.knowledge.units.are_open = has_changed && is_first;
        Ok(true)
    }

    /// The size that row `i` had when the units were chosen.
    #[inline]
    pub fn first_size(&self, i: usize) -> f64 {
        let v = self.bounds().n + i;
        if self.is_scaled { self.knowledge.units.chosen(v) * self.scales().one(v) } else { f64::INFINITY }
    }

    /// The least and the greatest size that errors in constraint `v`, or in f, may be relative to: the caller's scale,
    /// or else anything up to the caller's 1.
    #[inline]
    pub fn size_limits(&self, v: usize) -> (f64, f64) {
        let (given, one) = (self.evaluator.shape.given_scale(v), self.scales().one(v));
        let most = given.unwrap_or(1.0) * one;
        (if given.is_none() && self.options().automatic_scaling { 0.0 } else { most }, most)
    }

    /// `size_limits` for f.
    pub fn objective_limits(&self) -> (f64, f64) {
        self.size_limits(self.bounds().lower.len())
    }

    /// Differences again where the steps are far from those now wanted. Returns whether there were any.
    fn refresh(&mut self, sample: &mut Sample, y: &[f64]) -> Result<bool, Failure> {
        if !self.has_differences() {
            return Ok(false);
        }
        self.appraise(sample, y);
        let has_changed = self.each_differences(sample, y, Differences::refresh)?;
        self.is_checked &= !has_changed;
        Ok(has_changed)
    }
}
