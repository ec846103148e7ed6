//! One side of a constraint in the interior-point method.
//!
//! With the sign + for an upper bound, it asks that sign (value - bound) + slack - excess = 0. Its force y adds
//! sign y to the constraint's multiplier, and lies between a floor and the penalty. The slack is complementary to the
//! force's distance from its floor, and the excess, which only rows have, to that from the penalty. The floor is 0, or
//! minus the penalty for an equality, which is one side.

use crate::linalg::larger;

/// A primal and a dual number that stay positive, and whose product goes to 0.
#[derive(Clone, Copy, Default)]
pub struct Pair {
    pub primal: f64,
    pub dual: f64,
    pub primal_step: f64,
    pub dual_step: f64,
    /// The product that the step aims at, divided by the dual.
    aim: f64,
}

impl Pair {
    pub fn new(primal: f64, dual: f64) -> Self {
        Self { primal, dual, ..Self::default() }
    }

    #[inline]
    pub fn product(&self) -> f64 {
        self.primal * self.dual
    }

    /// Without a target, it aims at the product that it has.
    #[inline]
    fn take_aim(&mut self, target: Option<(f64, f64)>) {
        let second_order = self.primal_step * self.dual_step;
        self.aim = target.map_or(self.primal, |(product, share)| (product - share * second_order) / self.dual);
    }

    #[inline]
    fn follow(&mut self, dual_step: f64) {
        (self.dual_step, self.primal_step) = (dual_step, self.aim - self.primal * (1.0 + dual_step / self.dual));
    }
}

#[derive(Clone, Copy)]
pub struct Side {
    pub constraint: u32,
    pub is_elastic: bool,
    pub is_equality: bool,
    pub sign: f64,
    pub bound: f64,
    pub force: f64,
    pub slack: Pair,
    pub excess: Pair,
    /// How the force follows the value: its step is (sign Δvalue + offset) stiffness.
    pub stiffness: f64,
    pub offset: f64,
}

impl Side {
    /// A side with this force, whose pairs are still to be placed.
    pub fn new(constraint: usize, (is_elastic, is_equality): (bool, bool), sign: f64, force: f64) -> Self {
        let (constraint, slack, excess) = (constraint as u32, Pair::default(), Pair::default());
        Self {
            constraint,
            is_elastic,
            is_equality,
            sign,
            bound: 0.0,
            force,
            slack,
            excess,
            stiffness: 0.0,
            offset: 0.0,
        }
    }

    #[inline]
    pub fn index(&self) -> usize {
        self.constraint as usize
    }

    /// How far `value` is inside the bound.
    #[inline]
    pub fn gap(&self, value: f64) -> f64 {
        self.sign * (self.bound - value)
    }

    /// Sets the pairs from a slack and a force, for an elastic side with the others at this `product`.
    pub fn place(&mut self, (slack, force): (f64, f64), penalty: f64, product: f64) {
        (self.force, self.slack) = (force, Pair::new(slack, force));
        if self.is_elastic {
            self.force = force.clamp(-0.9 * penalty, 0.9 * penalty);
            let (above_floor, below_penalty) =
                (self.force + if self.is_equality { penalty } else { 0.0 }, penalty - self.force);
            self.slack = Pair::new(if self.is_equality { product / above_floor } else { slack }, above_floor);
            self.excess = Pair::new(product / below_penalty, below_penalty);
        }
    }

    #[inline]
    pub fn pairs(&self) -> impl Iterator<Item = &Pair> {
        std::iter::once(&self.slack).chain(self.is_elastic.then_some(&self.excess))
    }

    /// The error in its equation, beyond rounding.
    #[inline]
    pub fn residual(&self, value: f64) -> f64 {
        (self.slack.primal - self.excess.primal - self.gap(value)).abs() - 1e-12 * self.slack.primal
    }

    #[inline]
    pub fn linearise(&mut self) {
        let excess = if self.is_elastic { self.excess.primal / self.excess.dual } else { 0.0 };
        self.stiffness = self.slack.dual / larger(self.slack.primal + excess * self.slack.dual, 1e-100);
    }

    /// Aims at a product, less a share of the second-order term of the last step.
    #[inline]
    pub fn take_aim(&mut self, value: f64, target: Option<(f64, f64)>) {
        self.slack.take_aim(target);
        if self.is_elastic {
            self.excess.take_aim(target);
        }
        self.offset = self.slack.aim - self.excess.aim - self.gap(value);
    }

    #[inline]
    pub fn follow(&mut self, force_step: f64) {
        self.slack.follow(force_step);
        if self.is_elastic {
            self.excess.follow(-force_step);
        }
    }

    #[inline(always)]
    pub fn advance(&mut self, (primal, dual): (f64, f64)) {
        self.force += dual * self.slack.dual_step;
        for pair in [&mut self.slack, &mut self.excess] {
            pair.primal += primal * pair.primal_step;
            pair.dual += dual * pair.dual_step;
        }
    }
}
