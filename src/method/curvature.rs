//! Looking for negative curvature at a KKT point from products with the Hessian alone.
//!
//! An iteration ends at a saddle when symmetry has kept its steps in a subspace. So the search is skipped where the steps
//! have spanned the constraints' null space. Otherwise conjugate gradients run in it until they meet such a direction.

use super::hessian::Hessian;
use super::subproblem::{Request, Subproblem};
use crate::linalg::{OutOfMemory, axpy, dot, larger, norm, prefix, reserved, rows_of, scatter};
use crate::problem::{Bounds, Failure, Model, Rescaling, Sample, magnitude, relative_size};
use crate::qp::{Curvature, Outcome};
use crate::status::Status;

/// The span of the steps is kept for up to this many variables.
const MAX_TRACKED: usize = 32;
/// A step explores a new direction if it goes this far along it.
const NEW_DIRECTION: f64 = 1e-5;
/// A multiplier or a curvature below this share of the gradient's size may be zero.
pub const WEAK: f64 = 1e-6;
/// The search ends once its residual has fallen to this share: negative curvature would have kept it larger.
const CONVERGED: f64 = 1e-2;
const PROJECTION: Request = Request::new(1.0, f64::INFINITY, Curvature::Followed);

pub struct CurvatureSearch {
    n: usize,
    /// An orthonormal basis of the steps so far, with room for one more vector.
    explored: Vec<f64>,
    rank: usize,
    /// Room for the direction, the residual, and the Lagrangian's gradient at two probes.
    vectors: Vec<f64>,
}

/// A stationary point of `sigma f + multipliers'(x, h, g)`.
pub struct Stationary<'a> {
    pub sample: &'a Sample,
    pub sigma: f64,
    pub multipliers: &'a [f64],
    /// The size of the gradients that the multipliers balance.
    pub size: f64,
    /// A row whose multiplier is this large is violated, and constrains nothing.
    pub penalty: f64,
}

impl Stationary<'_> {
    /// The range of constraint `v`'s change along a direction that costs nothing to first order.
    fn cone(&self, bounds: &Bounds, v: usize) -> (f64, f64) {
        let (value, force) = (self.sample.point.values[v], self.multipliers[v].abs());
        let norm = v.checked_sub(bounds.n).map_or(magnitude(value), |i| self.sample.jacobian.norm(i));
        if v >= bounds.n && force >= self.penalty {
            (f64::NEG_INFINITY, f64::INFINITY)
        } else if bounds.is_fixed(v) || force * norm > WEAK * self.size {
            (0.0, 0.0)
        } else {
            let side = |gap: f64| if gap <= WEAK * norm { 0.0 } else { f64::INFINITY };
            (-side(value - bounds.lower[v]), side(bounds.upper[v] - value))
        }
    }

    fn is_held(&self, bounds: &Bounds, v: usize) -> bool {
        self.cone(bounds, v) == (0.0, 0.0)
    }

    /// Whether some inequality is active without a multiplier.
    fn has_weak_constraint(&self, bounds: &Bounds) -> bool {
        (0..bounds.lower.len()).map(|v| self.cone(bounds, v)).any(|(lower, upper)| (lower == 0.0) != (upper == 0.0))
    }
}

impl CurvatureSearch {
    #[inline]
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let explored = reserved(if n <= MAX_TRACKED { n * n } else { 0 })?;
        Ok(Self { n, explored, rank: 0, vectors: reserved(4 * n)? })
    }

    /// Lends a vector of n entries.
    pub fn scratch(&mut self) -> &mut [f64] {
        prefix(&mut self.vectors, self.n)
    }

    pub fn forget_steps(&mut self) {
        self.rank = 0;
    }

    /// Takes note of a step.
    #[inline]
    pub fn explore(&mut self, from: &[f64], to: &[f64]) {
        self.insert(NEW_DIRECTION, |step| step.iter_mut().enumerate().for_each(|(j, out)| *out = to[j] - from[j]));
    }

    /// Adds to the basis the vector that `write` makes of zeros, if it has a part of this length outside the span.
    #[inline]
    fn insert(&mut self, least: f64, write: impl FnOnce(&mut [f64])) {
        if self.rank < self.n && self.n <= MAX_TRACKED {
            let new = &mut prefix(&mut self.explored, self.n * self.n)[self.rank * self.n..][..self.n];
            new.fill(0.0);
            write(new);
            self.keep_if_independent(least);
        }
    }

    fn keep_if_independent(&mut self, least: f64) {
        let (basis, rest) = self.explored.split_at_mut(self.rank * self.n);
        let new = &mut rest[..self.n];
        orthogonalise(new, basis);
        let length = norm(new);
        if length > least {
            new.iter_mut().for_each(|entry| *entry /= length);
            self.rank += 1;
        }
    }

    pub fn rescale(&mut self, rescaling: Rescaling) {
        for k in 0..std::mem::take(&mut self.rank) {
            self.explored.copy_within(k * self.n..(k + 1) * self.n, self.rank * self.n);
            let vector = self.explored[self.rank * self.n..].iter_mut().zip(rescaling.variables());
            vector.for_each(|(entry, factor)| *entry *= factor);
            self.keep_if_independent(0.0);
        }
    }

    /// Starts the residual as a random vector across the steps and the gradients of the held constraints. Returns the
    /// dimension that is left for it.
    fn start(&mut self, bounds: &Bounds, point: &Stationary) -> usize {
        let (n, steps) = (self.n, self.rank);
        // Beyond a weak bound nothing is known, wherever the steps have been.
        let is_weak = point.has_weak_constraint(bounds);
        if steps == n && !is_weak {
            return 0;
        }
        self.rank = if is_weak { 0 } else { steps };
        let kept = self.rank;
        for v in (0..bounds.lower.len()).filter(|&v| point.is_held(bounds, v)) {
            match v.checked_sub(n).map(|i| (i, &point.sample.jacobian)) {
                None => self.insert(WEAK, |normal| normal[v] = 1.0),
                Some((i, rows)) => {
                    self.insert(WEAK * rows.norm(i), |normal| rows.for_each_entry(i, |j, a| normal[j] = a))
                }
            }
        }
        let residual = &mut prefix(&mut self.vectors, 4 * n)[n..2 * n];
        residual.iter_mut().enumerate().for_each(|(j, entry)| *entry = scatter(j as u64));
        orthogonalise(residual, &self.explored[..self.rank * n]);
        n - std::mem::replace(&mut self.rank, kept)
    }

    /// Returns a negative p'Hp, if it finds one within `budget` products. `hessian` must be positive definite, and serves
    /// as the preconditioner. The subproblem's bounds and working set are lost, and `probe` is scratch.
    pub fn find(
        &mut self,
        model: &mut Model,
        point: &Stationary,
        (subproblem, hessian, probe): (&mut Subproblem, &Hessian, &mut Sample),
        budget: usize,
    ) -> Result<Option<f64>, Status> {
        let (n, sample) = (self.n, point.sample);
        let budget = self.start(model.bounds(), point).min(budget);
        if budget == 0 {
            return Ok(None);
        }
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        subproblem.restrict(|v| if point.is_held(model.bounds(), v) { (0.0, 0.0) } else { free });
        let mut vectors = self.vectors.chunks_exact_mut(n);
        let [p, residual, base, product] = std::array::from_fn(|_| vectors.next().unwrap_or_default());
        let (mut first, mut last) = (0.0, f64::INFINITY);
        p.fill(0.0);
        for round in 0..budget {
            if subproblem.solve(model, (sample, residual, &[]), hessian, PROJECTION)? != Outcome::Solved {
                break;
            }
            let descent = subproblem.solution().step();
            let square = -dot(residual, descent);
            first = larger(first, square);
            if square <= CONVERGED * CONVERGED * first || subproblem.solution().freedom == 0 {
                break;
            }
            p.iter_mut().zip(descent).for_each(|(p, descent)| *p = descent + square / last * *p);
            let size = relative_size(p.iter().copied(), sample.point.x());
            if !Failure::is_defined(multiply(model, point, probe, (p, size), (round == 0, base), product))? {
                break;
            }
            let curvature = dot(p, product) / (size * size);
            if curvature < -WEAK * point.size {
                p.iter_mut().for_each(|p| *p /= size);
                return Ok(Some(curvature));
            }
            if curvature <= WEAK * point.size {
                break;
            }
            axpy(residual, square / (curvature * size * size), product);
            last = square;
        }
        Ok(None)
    }

    /// Leaves as the subproblem's step the direction last found, in this `sense`, bent into the cone of feasible ones.
    pub fn project(
        &mut self,
        model: &mut Model,
        point: &Stationary,
        (subproblem, hessian): (&mut Subproblem, &Hessian),
        sense: f64,
    ) -> Result<bool, Status> {
        let (p, rest) = self.vectors.split_at_mut(self.n);
        let gradient = &mut rest[..self.n];
        hessian.product(p, gradient);
        subproblem.restrict(|v| point.cone(model.bounds(), v));
        let request = Request { sigma: -sense, ..PROJECTION };
        Ok(subproblem.solve(model, (point.sample, gradient, &[]), hessian, request)? == Outcome::Solved)
    }
}

/// Writes Hp, from the difference of the Lagrangian's gradient between two probes. The first lies just inside the
/// bounds, so that the second can go either way; its gradient is kept in `base`.
fn multiply(
    model: &mut Model,
    point: &Stationary,
    probe: &mut Sample,
    (p, size): (&[f64], f64),
    (is_first, base): (bool, &mut [f64]),
    product: &mut [f64],
) -> Result<(), Failure> {
    let (x, step) = (point.sample.point.x(), model.second_step().sqrt().min(0.1));
    let y = &point.multipliers[x.len()..];
    let place = |probe: &mut Sample, bounds: &Bounds, length: f64| {
        for (j, moved) in probe.point.x_mut().iter_mut().enumerate() {
            let margin = if point.is_held(bounds, j) { 0.0 } else { 1.25 * step * magnitude(x[j]) };
            let inside = x[j].max(bounds.lower[j] + margin).min(bounds.upper[j] - margin);
            *moved = bounds.clamp(j, inside + length * p[j]);
        }
    };
    if is_first {
        place(probe, model.bounds(), 0.0);
        if probe.point.x() == x {
            point.sample.lagrangian_gradient(point.sigma, y, base);
        } else {
            model.probe_gradient(probe, (point.sigma, y), true, base)?;
        }
    }
    place(probe, model.bounds(), step / size);
    model.probe_gradient(probe, (point.sigma, y), true, product)?;
    product.iter_mut().zip(base).for_each(|(product, base)| *product = (*product - *base) * size / step);
    Ok(())
}

/// Takes out of `vector` its parts along an orthonormal basis.
fn orthogonalise(vector: &mut [f64], basis: &[f64]) {
    rows_of(basis, vector.len()).for_each(|known| axpy(vector, -dot(vector, known), known));
}
