//! The optimality conditions: the only place where success is granted.

use super::hessian::Source;
use super::noise::GradientCheck;
use super::run::Run;
use super::scaling::magnitude;
use crate::linalg::{larger, smaller};
use crate::options::Method;
use crate::problem::clamp;
use crate::status::Status;

/// Where the gradient and curvature both vanish, this share of the starting gradient is the scale.
const VANISHING_SHARE: f64 = 1e-3;
/// Differences turn central once the error is within this.
const NEAR_THE_END: f64 = 1e-4;
/// A point whose slopes are noisier than this share of the gradient's scale is acceptable at best.
pub const TRUSTED_NOISE: f64 = 1e-4;
/// While progress is possible, rounding excuses a slope of at most this share of the gradient's scale.
const EXCUSED_ROUNDING: f64 = 1e-6;
/// The share of a row's gap that counts towards complementarity even if it is rounding. Multipliers that grow
/// without limit would otherwise prove anything.
const UNEXCUSED_GAP: f64 = 1e-2;

/// Scale-aware errors, to be compared with the tolerances.
#[derive(Clone, Copy)]
pub struct Residuals {
    pub feasibility: f64,
    /// The largest of feasibility, stationarity and complementarity; for modh, the natural residual.
    pub error: f64,
    /// The same with all the rounding in the gradient excused, which only counts once progress has ended.
    pub final_error: f64,
    /// The sizes of f and of its gradient that the errors are relative to.
    pub objective_size: f64,
    pub gradient_size: f64,
    /// A variable along which the slope is unknown, or lost in noise.
    pub unverified: Option<usize>,
}

impl Run<'_> {
    /// Whether the residuals make the current point a solution; `is_final` once no more progress is possible.
    #[inline]
    pub fn success(&self, is_final: bool) -> Option<Status> {
        let residuals = self.residuals.as_ref()?;
        let is_final = is_final && self.options.method == Method::Robust;
        let error = if is_final { residuals.final_error } else { residuals.error };
        if self.evaluator.differenced.any() && self.gradient_check != GradientCheck::Agreed {
            None
        } else if error <= self.tolerance() && residuals.unverified.is_none() {
            Some(Status::Solved)
        } else {
            (error <= self.tolerance() || (is_final && error <= self.options.acceptable_tolerance))
                .then_some(Status::Acceptable)
        }
    }

    fn tolerance(&self) -> f64 {
        if self.options.method == Method::Robust { self.options.tolerance } else { self.options.modh_tolerance }
    }

    /// Measures the residuals, with central differences if the end is near and checked ones if it seems reached.
    pub fn assess(&mut self) -> Result<Residuals, Status> {
        let mut residuals = self.measure();
        // Each round raises the fineness or settles the gradients.
        while !self.are_gradients_settled() {
            let threshold = larger(self.tolerance(), if self.evaluator.fineness == 0 { NEAR_THE_END } else { 0.0 });
            if residuals.error > threshold || residuals.error.is_nan() {
                break;
            }
            self.sharpen_differences()?;
            residuals = self.residuals.unwrap_or(residuals);
        }
        Ok(residuals)
    }

    /// Measures the residuals at the current point and multipliers, and enters them in the report.
    pub fn measure(&mut self) -> Residuals {
        let (shape, work) = (self.shape, &*self.work);
        // A tiny objective is judged by its own size, and a huge one no more leniently than an ordinary one.
        let unit = if shape.objective_scale > 0.0 || !self.options.automatic_scaling {
            work.scaling.objective
        } else {
            smaller(1.0, larger(work.hessian.magnitude, VANISHING_SHARE * work.scaling.objective))
        };
        let (objective_size, gradient_size) = (larger(unit, work.point.f.abs()), larger(unit, work.scaling.slope));
        let mut residuals = Residuals {
            feasibility: 0.0,
            error: 0.0,
            final_error: 0.0,
            objective_size,
            gradient_size,
            unverified: None,
        };
        self.measure_rows(&mut residuals);
        if self.work.scaling.slope == 0.0 && residuals.feasibility <= self.options.tolerance {
            // Without a gradient to balance, zero multipliers are exact.
            self.work.multipliers.fill(0.0);
            self.measure_rows(&mut residuals);
        }
        let work = &mut *self.work;
        work.gradients.lagrangian(1.0, &work.multipliers[shape.n..], &mut work.residual);
        self.measure_variables(&mut residuals);
        if self.options.method == Method::Modh {
            residuals.error = self.natural_residual();
        }
        self.evaluator.report.objective = self.work.point.f;
        self.residuals = Some(residuals);
        residuals
    }

    /// Feasibility, and complementarity: a row with a multiplier must be on its bound, with a gap that does not
    /// matter to f.
    fn measure_rows(&mut self, residuals: &mut Residuals) {
        let (n, work) = (self.shape.n, &*self.work);
        let per_objective = residuals.objective_size.recip();
        let (mut feasibility, mut slackness, mut violation, mut product) = (0.0, 0.0, 0.0, 0.0);
        let rows = work.point.values[n..].iter().zip(&work.multipliers[n..]).zip(self.shape.bounds(n..));
        for (i, ((&value, &y), (lower, upper))) in rows.enumerate() {
            let nearest = clamp(value, (lower, upper));
            if y == 0.0 && nearest == value {
                continue;
            }
            // Rounding is excused up to what a step of the tolerance's length would change.
            let (norm, row) = (work.gradients.rows.norm(i), &work.scaling.rows[i]);
            let reach = larger(1.0, smaller(norm, 1e3 * row.first_size));
            let rounding = smaller(row.noise, self.options.tolerance * reach);
            let relative_gap = |bound: f64| ((value - bound).abs() - rounding) / larger(row.unit, bound.abs());
            violation = larger(violation, (value - nearest).abs());
            feasibility = larger(feasibility, relative_gap(nearest));
            if y != 0.0 {
                let bound = if y > 0.0 { upper } else { lower };
                let gap = (value - bound).abs();
                slackness = larger(slackness, y.abs() * larger(gap - rounding, UNEXCUSED_GAP * gap) * per_objective);
                if bound != nearest {
                    slackness =
                        larger(slackness, smaller(y.abs() * norm / residuals.gradient_size, relative_gap(bound)));
                    product = larger(product, y.abs() * gap);
                }
            }
        }
        (residuals.feasibility, residuals.error) = (feasibility, larger(feasibility, slackness));
        (self.evaluator.report.violation, self.evaluator.report.complementarity) = (violation, product);
    }

    /// Stationarity. A slope must be small beside the gradient, and so must the change in f that it promises over
    /// the variable's magnitude. The robust method lets a bound take up the slope where that leaves the smaller error.
    fn measure_variables(&mut self, residuals: &mut Residuals) {
        let (shape, options, n) = (self.shape, self.options, self.shape.n);
        residuals.final_error = residuals.error;
        let mut value_noise = 0.0;
        if self.evaluator.differenced.any() {
            value_noise = self.value_noise();
            residuals.unverified = self.unverified_variable(residuals, value_noise);
        }
        let work = &mut *self.work;
        let (x, slopes, multipliers) = (&work.point.values[..n], &work.residual[..n], &mut work.multipliers[..n]);
        let changes = work.gradients.objective.iter().zip(x).map(|(slope, &x)| slope.abs() * magnitude(x));
        let (per_gradient, per_change) =
            (residuals.gradient_size.recip(), changes.fold(residuals.objective_size, larger).recip());
        let max_rounding = options.tolerance * larger(work.scaling.objective, work.hessian.first_magnitude);
        let trusted = larger(TRUSTED_NOISE, options.tolerance) * residuals.gradient_size;
        let is_f_rounding =
            work.point.f.abs() <= 1e3 * work.scaling.objective_noise && options.function_precision == f64::EPSILON;
        let (mut stationarity, mut product) = (0.0, self.evaluator.report.complementarity);
        for (j, (lower, upper)) in shape.bounds(..n).enumerate() {
            let (slope, size) = (if slopes[j].is_nan() { f64::INFINITY } else { slopes[j].abs() }, magnitude(x[j]));
            let gap = if slopes[j] > 0.0 { x[j] - lower } else { upper - x[j] };
            let weight = larger(per_gradient, size * per_change);
            let (mut excess, mut rounding) = (slope, 0.0);
            if value_noise > 0.0 {
                excess -= value_noise * self.evaluator.difference_noise(j, x[j]);
            }
            if excess <= 1e3 * max_rounding && excess * weight > options.tolerance && gap > 0.0 {
                rounding = smaller(max_rounding, work.hessian.slope_rounding(j, x));
                // An approximate Hessian may be far too large, so f must bear it out.
                if work.hessian.source != Source::Exact && !is_f_rounding {
                    rounding = smaller(rounding, larger(trusted, options.tolerance * work.point.f.abs() / size));
                }
            }
            let (mut error, mut z) =
                ((excess - smaller(rounding, EXCUSED_ROUNDING * residuals.gradient_size)) * weight, 0.0);
            if gap <= options.acceptable_tolerance * size && slope.is_finite() {
                let held = larger(gap / size, slope * gap / residuals.objective_size);
                if held <= larger(0.0, error) {
                    (error, z) = (held, -slopes[j]);
                }
            }
            residuals.error = larger(residuals.error, error);
            residuals.final_error =
                larger(residuals.final_error, if z == 0.0 { (excess - rounding) * weight } else { error });
            if options.method == Method::Robust {
                multipliers[j] = z;
                if z == 0.0 && slope > trusted && residuals.unverified.is_none() {
                    residuals.unverified = Some(j);
                }
            }
            let (z, left) = (multipliers[j], (slopes[j] + multipliers[j]).abs());
            stationarity = larger(stationarity, shape.units.get(j).map_or(left, |unit| left / unit));
            product = larger(product, z * (if z > 0.0 { upper } else { lower } - x[j]));
        }
        (self.evaluator.report.stationarity, self.evaluator.report.complementarity) = (stationarity, product);
    }

    /// The norm of Φ in the paper's (64), with bounds counted as inequalities.
    fn natural_residual(&self) -> f64 {
        let work = &*self.work;
        let stationarity = work.residual.iter().zip(&work.multipliers).map(|(r, z)| r + z);
        let constraints = work.point.values.iter().zip(&work.multipliers).zip(self.shape.bounds(..));
        // With a single upper bound of 0, this is -min(mu, -g).
        let complementarity =
            constraints.map(|((value, y), (lower, upper))| (-y).max(value - upper).min(value - lower));
        stationarity.chain(complementarity).map(|term| term * term).sum::<f64>().sqrt()
    }
}
