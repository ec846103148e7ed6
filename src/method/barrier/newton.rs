//! The barrier problem at an iterate, and Newton's step on its optimality conditions.
//!
//! Each row is c(x) = s, where the slack s has the row's bounds. In restoration it is c(x) = s + p + q, with p > 0 and
//! q < 0, whose sizes are the objective. The slacks are eliminated, which leaves the engine's KKT matrix.

use super::filter::{Filter, Measures};
use super::phase::Place;
use super::unknown::Unknown;
use crate::linalg::{OutOfMemory, larger, prefix, reserved, smaller};
use crate::method::hessian::Hessian;
use crate::problem::{Bounds, Point, Sample, clamp, inside, magnitude};
use crate::qp::Engine;

/// The variables' equations are solved to this share of μ, and the rows' to this share of that.
const ACCURACY: f64 = 1e-3;

/// Untouched until a solve needs it.
pub struct BarrierMemory {
    unknowns: Vec<Unknown>,
    vectors: Vec<f64>,
    filter: Filter,
    /// Where the last path ended.
    pub(super) place: Option<Place>,
}

pub struct Newton<'a> {
    n: usize,
    /// The variables, each row's s, and in restoration each row's p and then its q.
    pub unknowns: &'a mut Vec<Unknown>,
    /// Per constraint: the KKT matrix's weights, and the step in x and in the rows' multipliers.
    pub weights: &'a mut [f64],
    pub change: &'a mut [f64],
    /// What the step is to take out of each row.
    pub residuals: &'a mut [f64],
    scratch: &'a mut [f64],
}

impl BarrierMemory {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            unknowns: reserved(n + 3 * m)?,
            vectors: reserved(5 * (n + m))?,
            filter: Filter::new()?,
            place: None,
        })
    }

    /// Places the slacks inside their bounds at a point whose variables are.
    pub fn start(&mut self, sample: &Sample, bounds: &Bounds) {
        let (n, len) = (bounds.n, bounds.lower.len());
        self.unknowns.clear();
        self.unknowns.extend(sample.point.values.iter().zip(bounds.pairs(..)).enumerate().map(
            |(v, (&value, bounds))| {
                let value = if v < n { value } else { inside(value, 1.0, bounds) };
                Unknown::new(value, bounds, 0.0, |gap| smaller(1.0, gap.recip()))
            },
        ));
        self.unknowns.resize(2 * len - n, Unknown::spring(len - n));
        self.place = None;
        self.filter.clear();
    }

    pub fn lend(&mut self, bounds: &Bounds) -> (Newton<'_>, &mut Filter) {
        let (n, len) = (bounds.n, bounds.lower.len());
        let mut rest = prefix(&mut self.vectors, 5 * len);
        let [weights, change, residuals] = [len, len, len - n].map(|len| rest.split_off_mut(..len).unwrap_or_default());
        (Newton { n, unknowns: &mut self.unknowns, weights, change, residuals, scratch: rest }, &mut self.filter)
    }
}

impl Newton<'_> {
    /// The unknowns that take up row `i`.
    #[inline]
    fn slacks(&self, i: usize) -> impl Iterator<Item = &Unknown> {
        self.unknowns[self.n + i..].iter().step_by(self.residuals.len())
    }

    /// What row `i` is short of at a point that this share of the step leads to.
    #[inline]
    fn residual(&self, point: &Point, i: usize, length: f64) -> f64 {
        self.slacks(i).fold(point.functions()[i], |rest, slack| rest - (slack.value + length * slack.step))
    }

    /// Keeps this share of the residuals, and adds those at a point that `length` of the step leads to.
    pub fn add_residuals(&mut self, share: f64, point: &Point, length: f64) {
        for i in 0..self.residuals.len() {
            self.residuals[i] =
                self.residual(point, i, length) + if share > 0.0 { share * self.residuals[i] } else { 0.0 };
        }
    }

    /// θ at a point that `length` of the step leads to, and the rise of the barrier's terms on the way.
    pub fn measures(&self, point: &Point, mu: f64, length: f64) -> Measures {
        let theta = (0..self.residuals.len()).map(|i| self.residual(point, i, length).abs()).sum();
        Measures {
            theta,
            phi: if length > 0.0 { self.unknowns.iter().map(|unknown| unknown.rise(mu, length)).sum() } else { 0.0 },
        }
    }

    /// Gives each row the p and q that are best for its residual at this μ, or else a spring.
    pub fn set_elastic(&mut self, point: &Point, mu: Option<f64>) {
        self.unknowns.truncate(self.weights.len());
        let Some(mu) = mu else {
            return self
                .unknowns
                .resize(self.weights.len() + self.residuals.len(), Unknown::spring(self.residuals.len()));
        };
        self.add_residuals(0.0, point, 0.0);
        for (sense, bounds) in [(1.0, (0.0, f64::INFINITY)), (-1.0, (f64::NEG_INFINITY, 0.0))] {
            self.unknowns.extend(self.residuals.iter().map(|&residual| {
                let least = 0.5 * mu * (1.0 + mu / (mu.hypot(residual) + residual.abs()));
                Unknown::new(sense * (least + larger(0.0, sense * residual)), bounds, sense, |gap| mu / gap)
            }));
        }
    }

    /// θ without p and q.
    pub fn plain_violation(&self, point: &Point) -> f64 {
        self.unknowns[self.n..self.weights.len()]
            .iter()
            .zip(point.functions())
            .map(|(slack, value)| (value - slack.value).abs())
            .sum()
    }

    /// The largest error in the optimality conditions but for complementarity, and that which μ leaves in it. Large
    /// multipliers make up for large errors. `slopes` is the gradient of `sigma f + y'c`.
    pub fn error(&self, slopes: impl Iterator<Item = f64>, y: &[f64], mu: f64) -> f64 {
        let others = slopes.chain(y.iter().cycle().map(|y| -y));
        let unknowns = self.unknowns.iter().zip(others).filter(|(unknown, _)| !unknown.is_fixed);
        let dual = unknowns
            .map(|(unknown, slope)| larger((slope + unknown.imbalance(mu)).abs(), unknown.off_centre(mu)))
            .fold(0.0, larger);
        let forces = self.unknowns.iter().map(|unknown| unknown.force().abs()).chain(y.iter().map(|y| y.abs()));
        let size = larger(1.0, 1e-2 * forces.sum::<f64>() / (self.unknowns.len() + y.len()) as f64);
        self.residuals.iter().fold(dual / size, |error, residual| larger(error, residual.abs()))
    }

    /// Sets the weights, with `damping` added to the curvature of each variable, relative to its magnitude.
    pub fn weigh(&mut self, mu: f64, damping: f64) {
        for v in 0..self.weights.len() {
            self.weights[v] = match v.checked_sub(self.n) {
                None => self.unknowns[v].stiffness(mu) + damping / magnitude(self.unknowns[v].value).powi(2),
                Some(i) => self.slacks(i).map(|slack| slack.stiffness(mu).recip()).sum(),
            };
        }
    }

    /// Finds the step that takes out the residuals, with the matrix that the engine has factorised, and returns the slope
    /// of φ along it.
    pub fn aim(
        &mut self,
        engine: &mut Engine,
        (sample, hessian): (&Sample, Option<&Hessian>),
        (sigma, y): (f64, &[f64]),
        mu: f64,
    ) -> f64 {
        let n = self.n;
        sample.lagrangian_gradient(sigma, y, &mut self.change[..n]);
        for v in 0..self.change.len() {
            self.change[v] = match v.checked_sub(n) {
                _ if self.weights[v] == f64::INFINITY => 0.0,
                None => -self.change[v] - self.unknowns[v].slope(mu),
                Some(i) => {
                    self.slacks(i).map(|slack| (y[i] - slack.slope(mu)) / slack.stiffness(mu)).sum::<f64>()
                        - self.residuals[i]
                }
            };
        }
        let program = Hessian::program(hessian, sample, sigma);
        let accuracy = ACCURACY * mu;
        engine.solve_factorised((&program, self.weights), self.change, (accuracy, ACCURACY * accuracy), self.scratch);
        let (m, mut slope) = (y.len(), 0.0);
        for (k, unknown) in self.unknowns.iter_mut().enumerate().filter(|(_, unknown)| !unknown.is_fixed) {
            unknown.step = match k.checked_sub(n).map(|k| k % m) {
                None => self.change[k],
                // The slack of a row without bounds follows it.
                Some(i) if self.weights[n + i] == f64::INFINITY => {
                    if k < n + m {
                        self.residuals[i] + sample.jacobian.row_dot(i, &self.change[..n])
                    } else {
                        0.0
                    }
                }
                Some(i) => (y[i] + self.change[n + i] - unknown.slope(mu)) / unknown.stiffness(mu),
            };
            slope += unknown.step * (unknown.slope(mu) + sample.gradient.get(k).map_or(0.0, |slope| sigma * slope));
        }
        slope
    }

    /// The primal and the dual length that keep a share of each gap and multiplier, and are at most 1.
    pub fn reach(&self, mu: f64) -> (f64, f64) {
        let share = clamp(1.0 - mu, (0.99, 1.0));
        let rates = self.unknowns.iter().map(|unknown| unknown.rates(mu));
        let (primal, dual) =
            rates.fold((share, share), |most, rates| (larger(most.0, rates.0), larger(most.1, rates.1)));
        (share / primal, share / dual)
    }
}
