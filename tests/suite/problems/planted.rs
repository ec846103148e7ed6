//! Random nonlinear programs, built backwards from a solution and its multipliers.

use fastrand::Rng;

use crate::support::{Dual, DualNum, INF, Model, dot, signed, signed_vector, square, squares};

/// Each share is the chance that a variable or row has the property.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recipe {
    pub n: usize,
    pub n_eq: usize,
    pub n_ineq: usize,
    /// Whether the variables have no bounds.
    pub is_free: bool,
    pub fixed_share: f64,
    pub zero_row_share: f64,
    /// Among the active bounds and inequalities, those whose multiplier is zero.
    pub weak_share: f64,
    /// Otherwise the equalities are curved and the inequalities bend either way.
    pub is_convex: bool,
    pub seed: u64,
}

/// A bound or row, as its distances from the planted value and its multiplier.
struct Side {
    below: f64,
    above: f64,
    multiplier: f64,
}

impl Recipe {
    fn equality(rng: &mut Rng) -> Side {
        Side { below: 0.0, above: 0.0, multiplier: signed(rng) }
    }

    fn inequality(&self, rng: &mut Rng) -> Side {
        let mut slack = || if rng.bool() { INF } else { 0.1 + rng.f64() };
        let (below, above) = (slack(), slack());
        let size = if rng.f64() < self.weak_share { 0.0 } else { 0.1 + rng.f64() };
        match rng.u8(..4) {
            0 => Side { below: 0.0, above, multiplier: -size },
            1 => Side { below, above: 0.0, multiplier: size },
            _ => Side { below, above, multiplier: 0.0 },
        }
    }

    /// The model and its solution. The Lagrangian is strictly convex, which makes that the only global minimum.
    pub fn build(&self) -> (Model, Vec<f64>) {
        let (n, rng) = (self.n, &mut Rng::with_seed(self.seed));
        let solution: Vec<f64> = (0..n).map(|_| 3.0 * signed(rng)).collect();
        let centre = solution.clone();
        let offset = move |x: &[Dual]| -> Vec<Dual> { x.iter().zip(&centre).map(|(&x, c)| x - *c).collect() };
        // Far from the solution, a nonconvex program may have other minima of f or of the violation.
        let reach = if self.is_convex { 3.0 } else { 0.1 };
        let start: Vec<f64> = solution.iter().map(|x| x + reach * signed(rng)).collect();
        let mut model = Model::new("planted", &start, squares).optimum(0.0);

        let mut slope = vec![0.0; n];
        for j in (0..n).filter(|_| !self.is_free) {
            let side = if rng.f64() < self.fixed_share { Self::equality(rng) } else { self.inequality(rng) };
            (model.lower[j], model.upper[j]) = (solution[j] - side.below, solution[j] + side.above);
            slope[j] = -side.multiplier;
        }
        let mut concavity = 0.0;
        for i in 0..self.n_eq + self.n_ineq {
            let mut side = if i < self.n_eq { Self::equality(rng) } else { self.inequality(rng) };
            let weight = if rng.f64() < self.zero_row_share { 0.0 } else { 1.0 };
            let (normal, axis, offset) = (signed_vector(rng, n), signed_vector(rng, n), offset.clone());
            let mut bend = 0.3 * signed(rng) / n as f64;
            if self.is_convex && i < self.n_eq {
                bend = 0.0;
            } else if self.is_convex && side.multiplier < 0.0 {
                (bend, side.above) = (-bend.abs(), INF);
            } else if self.is_convex {
                (bend, side.below) = (bend.abs(), INF);
            }
            slope.iter_mut().zip(&normal).for_each(|(slope, a)| *slope -= side.multiplier * weight * a);
            concavity += (-side.multiplier * bend).max(0.0) * axis.iter().map(|a| a * a).sum::<f64>();
            let row = move |x: &[Dual]| {
                let d = offset(x);
                (dot(&d, &normal) + square(dot(&d, &axis)) * bend) * weight
            };
            model = if i < self.n_eq { model.zero(row) } else { model.between(-side.below, side.above, row) };
        }
        let axis = signed_vector(rng, n);
        model.objective = std::sync::Arc::new(move |x| {
            let d = offset(x);
            dot(&d, &slope) + squares(&d) * (0.5 + concavity) + (dot(&d, &axis) * 0.5).cosh() - 1.0
        });
        (model, solution)
    }
}
