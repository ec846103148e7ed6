//! Assertions on an outcome that rely on the formulas alone, never on the solver's own residuals.

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};

use sqp::Status;

use super::functions::Mode;
use super::model::{Model, gradient, value};
use super::outcome::Outcome;

/// Runs every case, so that one failure does not hide the others.
#[track_caller]
pub fn each<T: Debug>(cases: impl IntoIterator<Item = T>, test: impl Fn(&T)) {
    let mut cases = cases.into_iter().peekable();
    assert!(cases.peek().is_some(), "there are no cases");
    let failed: Vec<T> = cases
        .filter(|case| catch_unwind(AssertUnwindSafe(|| test(case))).is_err())
        .inspect(|case| eprintln!("in the case {case:?}"))
        .collect();
    assert!(failed.is_empty(), "{} cases failed: {failed:?}", failed.len());
}

pub fn pairs<A: Clone, B: Clone>(first: impl IntoIterator<Item = A>, second: &[B]) -> Vec<(A, B)> {
    first.into_iter().flat_map(|a| second.iter().map(move |b| (a.clone(), b.clone()))).collect()
}

#[track_caller]
pub fn in_every_mode(models: impl IntoIterator<Item = Model>, test: impl Fn(&Model, Mode)) {
    each(pairs(models, &Mode::ALL), |(model, mode)| test(model, *mode));
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    largest(a.iter().zip(b).map(|(a, b)| a - b))
}

#[track_caller]
pub fn assert_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let allowed = tolerance * largest(expected.iter().copied()).max(1.0);
    assert!(distance(actual, expected) <= allowed, "{actual:?} is not within {allowed:e} of {expected:?}");
}

pub fn bits(x: &[f64]) -> Vec<u64> {
    x.iter().map(|x| x.to_bits()).collect()
}

/// `Debug` tells any two numbers apart, and unlike `==` it tells 0 from -0 and lets NaN equal itself.
#[track_caller]
pub fn assert_same_bits<T: Debug>(a: &T, b: &T) {
    assert_eq!(format!("{a:?}"), format!("{b:?}"));
}

#[track_caller]
pub fn assert_mentions(message: &str, part: &str) {
    assert!(message.contains(part), "{message:?} does not mention {part:?}");
}

impl Outcome {
    #[track_caller]
    pub fn assert_status(&self, status: Status) {
        assert_eq!(self.status, status, "{self:?}");
    }

    /// The largest relative error in feasibility, stationarity, and the multipliers' signs and complementarity.
    fn kkt_error(&self, model: &Model, skips_fixed: bool) -> f64 {
        let x = &self.x;
        let rows = model.rows().map(|row| (value(&row.formula, x), row.lower, row.upper, gradient(&row.formula, x)));
        let unit = |j| (0..x.len()).map(|k| f64::from(k == j)).collect();
        let bounds = (0..x.len()).map(|j| (x[j], model.lower[j], model.upper[j], unit(j)));
        let constraints: Vec<_> = rows.chain(bounds).zip(self.lambda.iter().chain(&self.mu).chain(&self.z)).collect();

        let mut residual = gradient(&model.objective, x);
        let force = |normal: &[f64], y: f64| largest(normal.iter().map(|a| a * y));
        let forces = constraints.iter().map(|((.., normal), y)| force(normal, **y));
        let scale = largest(forces.chain(residual.iter().copied())).max(1.0);
        let mut errors = Vec::new();
        for ((value, lower, upper, normal), &y) in constraints {
            let nearest = value.clamp(lower, upper);
            let (size, slack) = (nearest.abs().max(1.0), if y > 0.0 { upper - value } else { value - lower });
            errors.extend([(value - nearest) / size, (force(&normal, y) / scale).min(slack / size)]);
            residual.iter_mut().zip(normal).for_each(|(r, a)| *r += y * a);
        }
        let judged = (0..x.len()).filter(|&j| !(skips_fixed && model.lower[j] == model.upper[j]));
        largest(judged.map(|j| residual[j] / scale).chain(errors))
    }

    #[track_caller]
    pub fn assert_kkt(&self, model: &Model, tolerance: f64) {
        assert!(model.is_within_bounds(&self.x), "out of bounds: {self:?}");
        // That is how the solver says that differences cannot give a fixed variable's multiplier.
        let skips_fixed = self.status == Status::Acceptable && self.report.gradient_evaluations == 0;
        let error = self.kkt_error(model, skips_fixed);
        assert!(error <= tolerance, "the KKT error is {error:e}: {self:?}");
    }

    #[track_caller]
    pub fn assert_optimal_value(&self, model: &Model) {
        let f = value(&model.objective, &self.x);
        assert_eq!(self.report.objective, f);
        let is_near = |optimum: &f64| (f - optimum).abs() <= 1e-6 * optimum.abs().max(1.0);
        assert!(model.optima.iter().any(is_near), "f should be one of {:?}: {self:?}", model.optima);
    }

    /// Success, at a KKT point with one of the model's optimal values.
    #[track_caller]
    pub fn assert_solves(&self, model: &Model) {
        assert!(self.status.is_success(), "{self:?}");
        self.assert_optimal_value(model);
        self.assert_kkt(model, if self.status == Status::Solved { 1e-6 } else { 1e-5 });
    }
}
