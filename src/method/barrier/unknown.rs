//! A variable or a slack of the barrier problem, with its bounds and their multipliers.

use crate::linalg::{larger, smaller};

/// How a gap to the lower bound and to the upper one changes with the value.
const SENSES: [f64; 2] = [1.0, -1.0];
/// A single bound pulls with this share of μ, so that the barrier cannot push its unknown away without limit.
const PULL: f64 = 1e-5;
/// The rows together give way by this times μ times their mean multiplier, and less if they are few.
const GIVE: f64 = 0.3;
const FEW_ROWS: f64 = 100.0;
/// A multiplier stays within this factor of μ over its gap.
const SPREAD: f64 = 1e10;

#[derive(Clone, Copy)]
pub struct Unknown {
    pub value: f64,
    pub step: f64,
    /// Its coefficient in the objective.
    cost: f64,
    /// Infinite, with a multiplier of 0, for a bound that it does not have.
    gaps: [f64; 2],
    duals: [f64; 2],
    pub is_fixed: bool,
    /// The objective has its square times this, over 2 μ.
    spring: f64,
}

impl Unknown {
    /// `dual` gives a multiplier for a gap.
    pub fn new(value: f64, (lower, upper): (f64, f64), cost: f64, dual: impl Fn(f64) -> f64) -> Self {
        let is_fixed = !(lower < value && value < upper);
        let gaps = if is_fixed { [f64::INFINITY; 2] } else { [value - lower, upper - value] };
        let mut unknown = Self { value, step: 0.0, cost, gaps, duals: [0.0; 2], is_fixed, spring: 0.0 };
        unknown.reset_duals(dual);
        unknown
    }

    /// A slack by which a row gives way to its multiplier. That keeps multipliers bounded where no point is strictly feasible.
    pub fn spring(rows: usize) -> Self {
        Self {
            spring: (FEW_ROWS + rows as f64) / GIVE,
            ..Self::new(0.0, (f64::NEG_INFINITY, f64::INFINITY), 0.0, |_| 0.0)
        }
    }

    #[inline]
    fn curvature(&self, mu: f64) -> f64 {
        self.spring / mu
    }

    pub fn reset_duals(&mut self, dual: impl Fn(f64) -> f64) {
        self.duals = self.gaps.map(|gap| if gap.is_finite() { dual(gap) } else { 0.0 });
    }

    /// The sense, gap and multiplier of each bound.
    #[inline]
    fn sides(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        (0..2).map(|k| (SENSES[k], self.gaps[k], self.duals[k])).filter(|(_, gap, _)| gap.is_finite())
    }

    /// The bounds' multiplier: positive at the upper one.
    pub fn force(&self) -> f64 {
        self.duals[1] - self.duals[0]
    }

    /// Whether it will end on a bound.
    pub fn is_active(&self) -> bool {
        self.is_fixed || self.sides().any(|(_, gap, dual)| gap < dual)
    }

    /// The Lagrangian's slope along it, without the part of f and the rows.
    pub fn imbalance(&self, mu: f64) -> f64 {
        self.cost + self.curvature(mu) * self.value + self.force()
    }

    /// The largest distance of a gap's product with its multiplier from μ.
    pub fn off_centre(&self, mu: f64) -> f64 {
        self.sides().map(|(_, gap, dual)| (gap * dual - mu).abs()).fold(0.0, larger)
    }

    /// The primal-dual approximation of its terms' curvature.
    pub fn stiffness(&self, mu: f64) -> f64 {
        if self.is_fixed {
            f64::INFINITY
        } else {
            self.sides().fold(self.curvature(mu), |sum, (_, gap, dual)| sum + dual / gap)
        }
    }

    /// The slope of its terms in the barrier function.
    pub fn slope(&self, mu: f64) -> f64 {
        self.cost
            + self.curvature(mu) * self.value
            + self.sides().map(|(sense, gap, _)| sense * mu * (PULL - gap.recip())).sum::<f64>()
    }

    /// How much those terms change in this share of its step.
    pub fn rise(&self, mu: f64, length: f64) -> f64 {
        let change = length * self.step;
        (self.cost + self.curvature(mu) * (self.value + 0.5 * change)) * change
            + self
                .sides()
                .map(|(sense, gap, _)| mu * (PULL * sense * change - (sense * change / gap).ln_1p()))
                .sum::<f64>()
    }

    fn dual_step(&self, mu: f64, (sense, gap, dual): (f64, f64, f64)) -> f64 {
        (mu - dual * sense * self.step) / gap - dual
    }

    /// The largest shares of themselves that its step takes from a gap and from a multiplier.
    pub fn rates(&self, mu: f64) -> (f64, f64) {
        self.sides().fold((0.0, 0.0), |rates, side @ (sense, gap, dual)| {
            (larger(rates.0, -sense * self.step / gap), larger(rates.1, -self.dual_step(mu, side) / dual))
        })
    }

    pub fn advance(&mut self, mu: f64, (length, dual_length): (f64, f64)) {
        let gaps = self.gaps;
        for k in (0..2).filter(|&k| gaps[k].is_finite()) {
            let dual = self.duals[k] + dual_length * self.dual_step(mu, (SENSES[k], self.gaps[k], self.duals[k]));
            self.gaps[k] += length * SENSES[k] * self.step;
            self.duals[k] = smaller(larger(dual, mu / (SPREAD * self.gaps[k])), SPREAD * mu / self.gaps[k]);
        }
        self.value += length * self.step;
    }
}
