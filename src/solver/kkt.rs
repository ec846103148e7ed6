//! The optimality conditions: the only place where success is granted.

use super::run::Run;
use super::scaling::{NOISE_FACTOR, magnitude};
use super::tune::p;
use crate::options::Method;
use crate::status::Status;

/// Where the gradient and curvature both vanish, this share of the starting gradient is the scale.
const VANISHING_SHARE: f64 = 1e-3;
/// Differences turn central once the error is within this.
const NEAR_THE_END: f64 = 1e-4;
/// A point whose slopes are noisier than this share of the gradient's scale is acceptable at best.
const TRUSTED_NOISE: f64 = 1e-4;

const ROUNDING_EXCUSE: f64 = 1e-2;

/// Scale-aware errors, to be compared with the tolerances.
#[derive(Clone, Copy)]
pub struct Residuals {
    pub feasibility: f64,
    /// The largest of feasibility, stationarity and complementarity; for modh, the natural residual.
    pub error: f64,
    /// The sizes of f and of its gradient that the errors are relative to.
    pub objective_size: f64,
    pub gradient_size: f64,
    /// A variable along which the slope is unknown, or lost in noise.
    pub unverified: Option<usize>,
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

impl Run<'_> {
    /// Whether the residuals make the current point a solution; `is_final` once no more progress is possible.
    pub fn success(&self, is_final: bool) -> Option<Status> {
        let residuals = self.residuals?;
        let is_robust = self.options.method == Method::Robust;
        if self.evaluator.differenced.any() && !self.evaluator.is_central {
            None
        } else if residuals.error <= if is_robust { self.options.tolerance } else { self.options.modh_tolerance } {
            Some(if residuals.unverified.is_some() { Status::Acceptable } else { Status::Solved })
        } else {
            (is_robust && is_final && residuals.error <= self.options.acceptable_tolerance)
                .then_some(Status::Acceptable)
        }
    }

    /// Measures the residuals, with central differences if the end is near.
    pub fn assess(&mut self) -> Result<Residuals, Status> {
        let residuals = self.measure();
        let is_near = residuals.error <= NEAR_THE_END.max(self.options.tolerance).max(self.options.modh_tolerance);
        Ok(if is_near && self.sharpen_differences()? { self.measure() } else { residuals })
    }

    /// Measures the residuals at the current point and multipliers, and enters them in the report.
    pub fn measure(&mut self) -> Residuals {
        let (shape, work) = (self.shape, &mut *self.work);
        let slope = work.scaling.slope;
        let feasibility = self.feasibility_error();
        let work = &mut *self.work;
        if slope == 0.0 && feasibility <= self.options.tolerance {
            work.multipliers.fill(0.0);
        }
        work.gradients.lagrangian(1.0, &work.multipliers[shape.n..], &mut work.residual);
        // A tiny objective is judged by its own size, and a huge one no more leniently than an ordinary one.
        let unit = if shape.objective_scale > 0.0 || !self.options.automatic_scaling {
            work.scaling.objective
        } else {
            work.hessian.magnitude.max(p(21, VANISHING_SHARE) * work.scaling.objective).min(1.0)
        };
        let (objective_size, gradient_size) = (work.point.f.abs().max(unit), slope.max(unit));
        let mut residuals =
            Residuals { feasibility, error: feasibility, objective_size, gradient_size, unverified: None };
        residuals.unverified = self.unverified_variable(gradient_size);
        if self.options.method == Method::Modh {
            residuals.error = self.natural_residual();
        } else {
            residuals.error = larger(residuals.error, self.row_complementarity(&residuals));
            self.settle_bound_multipliers(&mut residuals);
        }
        self.residuals = Some(residuals);
        self.report_residuals();
        residuals
    }

    /// A row's distance from `bound` beyond rounding, relative to the bound and, for a tiny row, to its own scale.
    #[inline]
    fn row_distance(&self, i: usize, bound: f64) -> (f64, f64) {
        let (scaling, norm) = (&self.work.scaling, self.work.gradients.rows.norm(i));
        let distance = (self.work.point.values[self.shape.n + i] - bound).abs();
        let distance = (distance
            - scaling.row_noise[i].min(self.options.tolerance * norm.min(1e3 * scaling.rows[i]).max(1.0)))
        .max(0.0);
        (distance, distance / self.row_unit(i, bound))
    }

    #[inline]
    pub fn row_unit(&self, i: usize, bound: f64) -> f64 {
        let scale = self.work.scaling.rows[i];
        let is_given = self.shape.scales[self.shape.n + i] > 0.0;
        bound.abs().max(if is_given { scale } else { scale.max(self.work.gradients.rows.norm(i)).min(1.0) })
    }

    fn feasibility_error(&self) -> f64 {
        let rows = self.work.point.values.iter().enumerate().skip(self.shape.n);
        rows.fold(0.0, |error, (v, &value)| {
            let bound = self.shape.clamp(v, value);
            if bound == value { error } else { larger(error, self.row_distance(v - self.shape.n, bound).1) }
        })
    }

    /// A row with a multiplier must be on its bound, and the gap must not matter to f.
    fn row_complementarity(&self, sizes: &Residuals) -> f64 {
        let rows = self.work.multipliers.iter().enumerate().skip(self.shape.n).filter(|(_, y)| **y != 0.0);
        rows.fold(0.0, |error, (v, &y)| {
            let i = v - self.shape.n;
            let bound = if y > 0.0 { self.shape.upper[v] } else { self.shape.lower[v] };
            if !bound.is_finite() {
                return f64::INFINITY;
            }
            let (gap, relative_gap) = self.row_distance(i, bound);
            // Rounding excuses a gap only so far: multipliers that grow without limit prove nothing.
            let gap = gap.max(ROUNDING_EXCUSE * (self.work.point.values[v] - bound).abs());
            let force = y.abs() * self.work.gradients.rows.norm(i) / sizes.gradient_size;
            larger(error, larger(force.min(relative_gap), y.abs() * gap / sizes.objective_size))
        })
    }

    /// Lets each bound take up the residual where that leaves the smaller error, and enters what is left.
    fn settle_bound_multipliers(&mut self, sizes: &mut Residuals) {
        let shape = self.shape;
        let magnitude = |j: usize| crate::solver::scaling::magnitude(self.work.point.values[j]);
        let changes = self.work.gradients.objective.iter().enumerate().map(|(j, slope)| slope.abs() * magnitude(j));
        let change_size = changes.fold(sizes.objective_size, larger);
        let value_noise = self.differenced_noise();
        let noise_cap = self.options.tolerance * self.work.scaling.objective.max(self.work.hessian.first_magnitude);
        for j in 0..shape.n {
            let (x, residual) = (self.work.point.values[j], self.work.residual[j]);
            let gap = if residual > 0.0 { x - shape.lower[j] } else { shape.upper[j] - x };
            let magnitude = crate::solver::scaling::magnitude(x);
            let weight = larger(1.0_f64 / sizes.gradient_size, p(22, 1.0) * magnitude / change_size);
            let mut excess = residual.abs();
            if value_noise > 0.0 {
                excess -= value_noise * self.evaluator.difference_noise(j, x);
            }
            if gap > 0.0 && excess * weight > self.options.tolerance {
                // Rounding x alone changes the gradient by this much.
                let cap = noise_cap;
                if excess <= 1e3 * cap && self.work.hessian.is_known {
                    excess -= cap.min(
                        NOISE_FACTOR * f64::EPSILON * self.work.hessian.matrix.row_magnitude(j, self.work.point.x()),
                    );
                }
            }
            let unheld = larger(0.0, excess * weight);
            let held = larger(gap / magnitude, residual.abs() * gap / sizes.objective_size);
            let is_held = held <= unheld && gap <= self.options.acceptable_tolerance * magnitude;
            self.work.multipliers[j] = if is_held { -residual } else { 0.0 };
            sizes.error = larger(sizes.error, if is_held { held } else { unheld });
            if !is_held && residual.abs() > TRUSTED_NOISE.max(self.options.tolerance) * sizes.gradient_size {
                sizes.unverified.get_or_insert(j);
            }
        }
    }

    /// The noise in the part of the Lagrangian that is differenced, in units of the functions' precision.
    fn differenced_noise(&self) -> f64 {
        let (differenced, scaling) = (self.evaluator.differenced, &self.work.scaling);
        if !differenced.any() {
            return 0.0;
        }
        let rows = self
            .evaluator
            .rows_of(differenced)
            .map(|i| self.work.multipliers[self.shape.n + i].abs() * scaling.row_noise[i]);
        rows.fold(if differenced.objective { scaling.objective_noise } else { 0.0 }, |sum, noise| sum + noise)
            / self.options.function_precision
    }

    /// Differences cannot give the multiplier of a fixed variable, nor see a slope that drowns in their noise.
    fn unverified_variable(&self, gradient_size: f64) -> Option<usize> {
        if !self.evaluator.differenced.any() {
            return None;
        }
        let value_noise = self.differenced_noise();
        self.shape.variables().find(|&j| {
            let noise = value_noise * self.evaluator.difference_noise(j, self.work.point.values[j]);
            self.shape.is_fixed(j) || noise > TRUSTED_NOISE * gradient_size
        })
    }

    /// The norm of Φ in the paper's (64), with bounds counted as inequalities.
    fn natural_residual(&self) -> f64 {
        let (shape, work) = (self.shape, &*self.work);
        let stationarity = work.residual.iter().zip(&work.multipliers).map(|(r, z)| r + z);
        let constraints = work.point.values.iter().zip(&work.multipliers).enumerate();
        // With a single upper bound of 0, this is -min(mu, -g).
        let complementarity =
            constraints.map(|(v, (value, y))| (-y).max(value - shape.upper[v]).min(value - shape.lower[v]));
        stationarity.chain(complementarity).map(|term| term * term).sum::<f64>().sqrt()
    }

    fn report_residuals(&mut self) {
        let (shape, work, report) = (self.shape, &*self.work, &mut self.evaluator.report);
        report.objective = work.point.f;
        report.stationarity = work.residual.iter().zip(&work.multipliers).map(|(r, z)| (r + z).abs()).fold(0.0, larger);
        (report.violation, report.complementarity) = (0.0, 0.0);
        for (v, (&value, &y)) in work.point.values.iter().zip(&work.multipliers).enumerate() {
            report.violation = larger(report.violation, shape.violation(v, value));
            if y != 0.0 && !shape.is_fixed(v) {
                let slack = if y > 0.0 { shape.upper[v] - value } else { value - shape.lower[v] };
                report.complementarity = larger(report.complementarity, y.abs() * slack);
            }
        }
    }
}
