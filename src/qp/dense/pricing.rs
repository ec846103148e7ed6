//! Which coordinate to move, once the free ones are stationary.

use super::direction::Direction;
use super::factors::Factors;
use super::position::SLOPE_NOISE;
use super::program::Program;
use crate::linalg::{OutOfMemory, filled, larger, scatter};
use crate::qp::program::State;

/// A slope within this multiple of the noise counts as zero in the search for negative curvature.
const WEAK_SLOPE: f64 = 1e3;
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

pub struct Pricing {
    /// Per coordinate: the objective's slope along its edge, and an estimate of the edge's length.
    pub slopes: Vec<f64>,
    edge_lengths: Vec<f64>,
    /// The rounding in the slopes.
    pub noise: f64,
    /// Per constraint.
    curvature_attempts: Vec<u8>,
}

impl Pricing {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let (slopes, edge_lengths) = (filled(n, 0.0)?, filled(n, 1.0)?);
        Ok(Self { slopes, edge_lengths, noise: 0.0, curvature_attempts: filled(n + m, 0)? })
    }

    #[inline]
    pub fn forget_edge_lengths(&mut self) {
        self.edge_lengths.fill(1.0);
    }

    pub fn forget_curvature_attempts(&mut self) {
        self.curvature_attempts.fill(0);
    }

    /// The edge that descends fastest for its estimated length or, given a seed, any one that descends.
    pub fn steepest_edge(
        &self,
        program: &Program,
        factors: &Factors,
        states: &[State],
        seed: Option<usize>,
    ) -> Option<Release> {
        let (mut best, mut best_score) = (None, 0.0);
        for (k, &slope) in self.slopes.iter().enumerate() {
            // Many variables are pressed against a bound, in no order that a branch could predict.
            let (v, may_be_best) = (factors.basis.coordinates[k], slope.abs() > best_score * self.edge_lengths[k]);
            let is_held = (v < program.n()) & (states[v] == if slope > 0.0 { State::AtLower } else { State::AtUpper });
            if (slope.abs() <= self.noise) | !(may_be_best | seed.is_some()) | is_held || factors.reduced.is_free(k) {
                continue;
            }
            let Some(release) = release(program, factors, states, k, slope) else { continue };
            if release.descent <= self.noise + SLOPE_NOISE * slope.abs() {
                continue;
            }
            let score = match seed {
                Some(seed) => 2.0 + scatter((k as u64) << 32 | seed as u64),
                None => release.descent / self.edge_lengths[k],
            };
            if score > best_score {
                (best, best_score) = (Some(release), score);
            }
        }
        best
    }

    /// Devex estimates, after an exchange at coordinate `k` that left the `displaced` constraint in the new
    /// coordinates.
    pub fn update_edge_lengths(&mut self, k: usize, displaced: &[f64]) {
        let length = std::mem::replace(&mut self.edge_lengths[k], 1.0);
        for (estimate, entry) in self.edge_lengths.iter_mut().zip(displaced) {
            *estimate = larger(*estimate, entry.abs() * length);
        }
        if length > 1e6 {
            self.forget_edge_lengths();
        }
    }

    /// At a stationary point: an edge without slope along which the curvature is negative. Those of positive
    /// curvature are freed on the way, so that combinations of edges are covered too. It costs O(n²) for each edge.
    pub fn curving_edge(
        &mut self,
        program: &Program,
        factors: &mut Factors,
        states: &mut [State],
        direction: &mut Direction,
    ) -> Option<Release> {
        program.hessian?;
        for k in 0..program.n() {
            let v = factors.basis.coordinates[k];
            if !self.is_weak(program, factors, states, k) || self.curvature_attempts[v] >= MAX_CURVATURE_ATTEMPTS {
                continue;
            }
            self.curvature_attempts[v] += 1;
            let (sign, state) = match states[v] {
                State::AtLower => (1.0, State::Inactive),
                State::AtUpper => (-1.0, State::Inactive),
                state => (if (self.slopes[k] > 0.0) == (self.curvature_attempts[v] == 2) { 1.0 } else { -1.0 }, state),
            };
            let curvature = factors.trace_edge(program, states, (k, sign), direction);
            if curvature < 0.0 || (curvature == 0.0 && self.opens_descent(program, factors, states, k, direction)) {
                return Some(Release { coordinate: k, sign, state, descent: 0.0 });
            }
            self.curvature_attempts[v] = MAX_CURVATURE_ATTEMPTS;
            if curvature > 0.0 {
                states[v] = state;
                factors.reduced.append(k, curvature);
            }
        }
        None
    }

    pub fn weak_slope(&self) -> f64 {
        WEAK_SLOPE * self.noise
    }

    /// Whether a coordinate that is not free could move without first-order cost.
    fn is_weak(&self, program: &Program, factors: &Factors, states: &[State], k: usize) -> bool {
        let v = factors.basis.coordinates[k];
        let is_pinned = states[v].is_active() && program.is_equality(v);
        self.slopes[k].abs() <= self.weak_slope() && !factors.reduced.is_free(k) && !is_pinned
    }

    /// Whether a step along the `flat` edge, just traced, gives another weak coordinate a downward slope, as on
    /// f = xy at the origin.
    fn opens_descent(
        &self,
        program: &Program,
        factors: &Factors,
        states: &[State],
        flat: usize,
        direction: &mut Direction,
    ) -> bool {
        let Some(hessian) = program.hessian else { return false };
        let terms: f64 = direction.p().iter().enumerate().map(|(j, p)| hessian.norm(j) * p.abs()).sum();
        factors.basis.reduce(&direction.curved, &mut direction.moves);
        let weak = (0..program.n()).filter(|&k| k != flat && self.is_weak(program, factors, states, k));
        weak.filter_map(|k| release(program, factors, states, k, direction.moves[k]))
            .any(|release| release.descent > 1e-8 * terms)
    }
}

/// The better sense in which to move a coordinate that is not free, if it may move at all.
#[inline(always)]
fn release(program: &Program, factors: &Factors, states: &[State], coordinate: usize, slope: f64) -> Option<Release> {
    let v = factors.basis.coordinates[coordinate];
    let (sign, state) = (if slope > 0.0 { -1.0 } else { 1.0 }, states[v]);
    let inward = if state == State::AtLower { 1.0 } else { -1.0 };
    let (state, cost) = if !state.is_active() {
        (state, 0.0)
    } else if sign == inward && !program.is_equality(v) {
        (State::Inactive, 0.0)
    } else if v >= program.n() {
        (if sign > 0.0 { State::Above } else { State::Below }, program.penalty * program.norm(v))
    } else {
        return None;
    };
    Some(Release { coordinate, sign, state, descent: slope.abs() - cost })
}
