//! Which coordinate to move, once the free ones are stationary.

use super::{Program, QpSolver, State};
use crate::linalg::{larger, largest};

/// Slopes below this share of the gradient's terms are rounding.
const SLOPE_NOISE: f64 = 1e-12;
/// A slope within this multiple of the noise counts as zero in the search for negative curvature.
const WEAK_SLOPE: f64 = 1e3;
/// After this many steps of zero length, the choice is shuffled, which breaks any cycle.
const MAX_DEGENERATE_STEPS: usize = 30;
/// One try for each sense of an edge, and one after a degenerate exchange.
const MAX_CURVATURE_ATTEMPTS: u8 = 3;

#[derive(Clone, Copy)]
pub struct Release {
    pub coordinate: usize,
    /// The sense in which it moves, and the state that its constraint then has.
    pub sign: f64,
    pub state: State,
    /// How fast the objective falls.
    pub descent: f64,
}

impl QpSolver {
    #[inline(always)]
    pub(super) fn slope_noise(&self, program: &Program) -> f64 {
        let mut terms = larger(largest(&self.curved), program.sigma * largest(program.gradient));
        if let Some(hessian) = program.hessian.filter(|_| self.iterations > 1) {
            // Hd has been summed over several steps, from terms that may be far larger.
            terms =
                terms.max(1e-3 * self.step().iter().enumerate().map(|(j, d)| hessian.norm(j) * d.abs()).sum::<f64>());
        }
        if self.violated_rows > 0 {
            let rows = self.state[self.n..].iter().enumerate().filter(|(_, state)| state.violation_slope() != 0.0);
            let heaviest = rows.map(|(i, _)| program.weights[i] * program.rows.norm(i)).fold(0.0, f64::max);
            terms = terms.max(program.penalty * heaviest);
        }
        SLOPE_NOISE * terms
    }

    /// The better sense in which to move a coordinate that is not free, if it may move at all.
    #[inline(always)]
    fn release(&self, program: &Program, coordinate: usize, slope: f64) -> Option<Release> {
        let v = self.basis.coordinates[coordinate];
        let (sign, state) = (if slope > 0.0 { -1.0 } else { 1.0 }, self.state[v]);
        let inward = if state == State::AtLower { 1.0 } else { -1.0 };
        let (state, cost) = if !state.is_active() {
            (state, 0.0)
        } else if sign == inward && !program.is_equality(v) {
            (State::Inactive, 0.0)
        } else if v >= self.n {
            let cost = program.penalty * program.weights[v - self.n] * program.rows.norm(v - self.n);
            (if sign > 0.0 { State::Above } else { State::Below }, cost)
        } else {
            return None;
        };
        Some(Release { coordinate, sign, state, descent: slope.abs() - cost })
    }

    /// The edge that descends fastest for its estimated length.
    pub(super) fn steepest_edge(&self, program: &Program, noise: f64, degenerate_steps: usize) -> Option<Release> {
        let (mut best, mut best_score) = (None, 0.0);
        for (k, &slope) in self.slopes.iter().enumerate() {
            let may_be_best =
                degenerate_steps > MAX_DEGENERATE_STEPS || slope.abs() > best_score * self.edge_lengths[k];
            if slope.abs() <= noise || !may_be_best || self.reduced.is_free(k) {
                continue;
            }
            let Some(release) = self.release(program, k, slope) else { continue };
            if release.descent <= noise + SLOPE_NOISE * slope.abs() {
                continue;
            }
            let score = if degenerate_steps > MAX_DEGENERATE_STEPS {
                shuffle(k, self.iterations)
            } else {
                release.descent / self.edge_lengths[k]
            };
            if score > best_score {
                (best, best_score) = (Some(release), score);
            }
        }
        best
    }

    /// Devex estimates, after an exchange at coordinate `k`.
    pub(super) fn update_edge_lengths(&mut self, k: usize) {
        let length = std::mem::replace(&mut self.edge_lengths[k], 1.0);
        for (estimate, entry) in self.edge_lengths.iter_mut().zip(&self.basis.expressed) {
            let inherited = entry.abs() * length;
            *estimate = if inherited > *estimate { inherited } else { *estimate };
        }
        if length > 1e6 {
            self.edge_lengths.fill(1.0);
        }
    }

    /// At a stationary point: an edge without slope along which the curvature is negative. Those of positive
    /// curvature are freed on the way, so that combinations of edges are covered too.
    pub(super) fn curving_edge(&mut self, program: &Program, noise: f64) -> Option<Release> {
        if !program.second_order || program.hessian.is_none() {
            return None;
        }
        for k in 0..self.n {
            let v = self.basis.coordinates[k];
            if !self.is_weak(program, k, noise) || self.curvature_attempts[v] >= MAX_CURVATURE_ATTEMPTS {
                continue;
            }
            self.curvature_attempts[v] += 1;
            let (sign, state) = match self.state[v] {
                State::AtLower => (1.0, State::Inactive),
                State::AtUpper => (-1.0, State::Inactive),
                state => (if (self.slopes[k] > 0.0) == (self.curvature_attempts[v] == 2) { 1.0 } else { -1.0 }, state),
            };
            let release = Release { coordinate: k, sign, state, descent: 0.0 };
            let (_, curvature) = self.trace_edge(program, k, sign);
            if curvature < 0.0 || (curvature == 0.0 && self.opens_descent(program, release, noise)) {
                return Some(release);
            }
            self.curvature_attempts[v] = MAX_CURVATURE_ATTEMPTS;
            if curvature > 0.0 {
                self.state[v] = state;
                self.reduced.append(k, curvature);
            }
        }
        None
    }

    /// Whether a coordinate that is not free could move without first-order cost.
    fn is_weak(&self, program: &Program, k: usize, noise: f64) -> bool {
        let v = self.basis.coordinates[k];
        let is_pinned = self.state[v].is_active() && program.is_equality(v);
        self.slopes[k].abs() <= WEAK_SLOPE * noise && !self.reduced.is_free(k) && !is_pinned
    }

    /// Whether a step along the flat edge just traced gives another weak coordinate a downward slope, as on f = xy at the origin.
    fn opens_descent(&mut self, program: &Program, flat: Release, noise: f64) -> bool {
        let Some(hessian) = program.hessian else { return false };
        let terms: f64 = self.rate[..self.n].iter().enumerate().map(|(j, p)| hessian.norm(j) * p.abs()).sum();
        self.basis.reduce(&self.curved_rate, &mut self.moves);
        (0..self.n)
            .filter(|&k| k != flat.coordinate && self.is_weak(program, k, noise))
            .any(|k| self.release(program, k, self.moves[k]).is_some_and(|release| release.descent > 1e-8 * terms))
    }
}

/// A positive pseudo-random score.
fn shuffle(coordinate: usize, iteration: usize) -> f64 {
    const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;
    let mixed = ((coordinate as u64) << 32 | iteration as u64).wrapping_mul(MIXER);
    ((mixed ^ (mixed >> 29)).wrapping_mul(MIXER) >> 40) as f64 + 1.0
}
