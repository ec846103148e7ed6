//! The working set's factorisation, by variable reduction.
//!
//! n constraints, the *coordinates*, determine the step. The variables that are not among them are *basic*, and
//! the tableau T gives these in terms of the coordinates. Moving one coordinate alone traces an *edge*; the edges
//! of the inactive coordinates span the null space Z of the working set. A row's coordinate is its value over
//! its norm, so that pivots compare.

use super::program::{Program, State};
use crate::linalg::{Matrix, OutOfMemory, axpy, dot, filled, largest, prefix, reserved};

/// A guessed row is left out unless it has a pivot of this size, relative to the terms that may have cancelled.
const INDEPENDENCE: f64 = 1e-8;
/// The same for a pivot that is an entry of the row itself, and so exact.
const TINY_PIVOT: f64 = 1e-17;
/// A pivot may be this much smaller than the best one, if that keeps the tableau sparse.
const PIVOT_THRESHOLD: f64 = 0.25;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Coordinate(u32),
    /// A variable, with its row of the tableau.
    Basic(u32),
    /// A row that is no coordinate.
    Outside,
}

pub struct Basis {
    n: usize,
    /// The constraint behind each coordinate.
    pub coordinates: Vec<usize>,
    /// The variable behind each row of the tableau.
    pub basic: Vec<usize>,
    pub place: Vec<Place>,
    /// One constraint in terms of the coordinates, from `express`.
    pub expressed: Vec<f64>,
    tableau: Vec<f64>,
    /// About how many nonzeros each column of the tableau has; 0 is exact.
    fill: Vec<u32>,
    nonzeros: Vec<usize>,
}

impl Basis {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            n,
            coordinates: filled(n, 0)?,
            basic: reserved(n.min(m) + 1)?,
            place: filled(n + m, Place::Outside)?,
            expressed: filled(n, 0.0)?,
            tableau: reserved(n.min(m) * n)?,
            fill: filled(n, 0)?,
            nonzeros: reserved(n)?,
        })
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.tableau[i * self.n..][..self.n]
    }

    /// The change in a constraint's value for a unit change in its coordinate.
    #[inline(always)]
    pub fn unit(&self, rows: &Matrix, constraint: usize) -> f64 {
        if constraint < self.n { 1.0 } else { rows.norm(constraint - self.n) }
    }

    /// Factors the working set in `state`, from which it drops what is dependent. Equalities have priority
    /// over bounds, and bounds over inequalities.
    pub fn build(&mut self, program: &Program, state: &mut [State]) {
        let n = self.n;
        self.basic.clear();
        self.fill.fill(0);
        self.place[n..].fill(Place::Outside);
        for j in 0..n {
            self.coordinates[j] = j;
            self.place[j] = Place::Coordinate(j as u32);
        }
        let mut spare = state[..n].iter().filter(|state| !state.is_active()).count();
        for equalities in [true, false] {
            for row in n..state.len() {
                if !state[row].is_active() || program.is_equality(row) != equalities {
                    continue;
                }
                let has_room = if equalities { self.basic.len() < n } else { spare > 0 };
                let pivot = if has_room && self.unit(program.rows, row) > 0.0 && !program.is_overdue() {
                    let inherited = self.express(program.rows, row);
                    let floor = (INDEPENDENCE * inherited).max(TINY_PIVOT) * largest(&self.expressed).max(1.0);
                    let among_bounds = || self.sparse_pivot(floor, |j| !program.is_equality(j));
                    self.sparse_pivot(floor, |j| !state[j].is_active()).or_else(|| equalities.then(among_bounds)?)
                } else {
                    None
                };
                match pivot {
                    Some(j) => {
                        spare -= usize::from(!state[j].is_active());
                        state[j] = State::Inactive;
                        self.exchange(j, row);
                    }
                    None => state[row] = State::Inactive,
                }
            }
        }
    }

    /// Among the eligible variables that are still coordinates, a large pivot whose column has few nonzeros.
    fn sparse_pivot(&self, floor: f64, is_eligible: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut best, mut best_size, mut largest_size) = (None, 0.0, floor);
        let is_candidate = |j: usize| self.coordinates[j] == j && is_eligible(j);
        for (j, entry) in self.expressed.iter().enumerate() {
            if entry.abs() > largest_size && is_candidate(j) {
                (best, largest_size) = (Some(j), entry.abs());
                best_size = largest_size;
            }
        }
        let mut best = best?;
        if self.fill[best] > 0 {
            for (j, entry) in self.expressed.iter().enumerate() {
                let size = entry.abs();
                if size >= PIVOT_THRESHOLD * largest_size
                    && (self.fill[j], -size) < (self.fill[best], -best_size)
                    && is_candidate(j)
                {
                    (best, best_size) = (j, size);
                }
            }
        }
        Some(best)
    }

    /// Writes a constraint in terms of the coordinates into `expressed`. Returns its weight on basic variables.
    pub fn express(&mut self, rows: &Matrix, constraint: usize) -> f64 {
        let mut inherited = 0.0;
        let Self { n, expressed, tableau, place, .. } = self;
        expressed.fill(0.0);
        let mut add = |constraint: usize, a: f64| match place[constraint] {
            Place::Coordinate(k) => expressed[k as usize] += a,
            Place::Basic(i) => {
                inherited += a.abs();
                axpy(expressed, a, &tableau[i as usize * *n..][..*n]);
            }
            Place::Outside => unreachable!("a variable is a coordinate or basic"),
        };
        if place[constraint] == Place::Outside {
            let inverse_norm = rows.norm(constraint - *n).recip();
            rows.for_each_nonzero(constraint - *n, |j, a| add(j, a * inverse_norm));
        } else {
            add(constraint, 1.0);
        }
        inherited.min(1.0)
    }

    /// Makes the constraint last expressed coordinate `k`. Afterwards `expressed` holds the one that it displaced.
    pub fn exchange(&mut self, k: usize, entering: usize) {
        let (n, leaving) = (self.n, self.coordinates[k]);
        if let Place::Basic(i) = self.place[entering] {
            let (i, last) = (i as usize, self.basic.len() - 1);
            self.tableau.copy_within(last * n..(last + 1) * n, i * n);
            self.place[self.basic[last]] = Place::Basic(i as u32);
            self.basic.swap_remove(i);
        }
        let inverse_pivot = self.expressed[k].recip();
        let was_filled = self.fill[k] > 0;
        self.expressed[k] = -1.0;
        let mut count = 0;
        for (entry, fill) in self.expressed.iter_mut().zip(&mut self.fill) {
            *entry *= -inverse_pivot;
            let is_nonzero = u32::from(*entry != 0.0);
            *fill = fill.saturating_add(is_nonzero);
            count += is_nonzero;
        }
        if was_filled {
            self.substitute(k, 8 * (count as usize) < n);
        }
        self.place[leaving] = Place::Outside;
        if leaving < n {
            let i = self.basic.len();
            prefix(&mut self.tableau, (i + 1) * n)[i * n..].copy_from_slice(&self.expressed);
            self.place[leaving] = Place::Basic(i as u32);
            self.basic.push(leaving);
        }
        self.coordinates[k] = entering;
        self.place[entering] = Place::Coordinate(k as u32);
    }

    /// Replaces the old coordinate `k` by `expressed` throughout the tableau.
    fn substitute(&mut self, k: usize, is_sparse: bool) {
        if is_sparse {
            self.nonzeros.clear();
            self.nonzeros.extend((0..self.n).filter(|&j| self.expressed[j] != 0.0));
        }
        for row in self.tableau.chunks_exact_mut(self.n).take(self.basic.len()) {
            if row[k] == 0.0 {
                continue;
            }
            let a = std::mem::take(&mut row[k]);
            if is_sparse {
                self.nonzeros.iter().for_each(|&j| row[j] += a * self.expressed[j]);
            } else {
                axpy(row, a, &self.expressed);
            }
        }
    }

    /// The change in the variables for given `moves` of the coordinates.
    pub fn expand(&mut self, moves: &[f64], change: &mut [f64]) {
        self.nonzeros.clear();
        for (k, (&constraint, &amount)) in self.coordinates.iter().zip(moves).enumerate() {
            if constraint < self.n {
                change[constraint] = amount;
            }
            if amount != 0.0 {
                self.nonzeros.push(k);
            }
        }
        let is_sparse = 6 * self.nonzeros.len() < self.n;
        for (row, &j) in self.tableau.chunks_exact(self.n).zip(&self.basic) {
            change[j] =
                if is_sparse { self.nonzeros.iter().map(|&k| row[k] * moves[k]).sum() } else { dot(row, moves) };
        }
    }

    /// The slope of a gradient along every edge.
    pub fn reduce(&self, gradient: &[f64], slopes: &mut [f64]) {
        for (slope, &constraint) in slopes.iter_mut().zip(&self.coordinates) {
            *slope = gradient.get(constraint).copied().unwrap_or(0.0);
        }
        for (row, &j) in self.tableau.chunks_exact(self.n).zip(&self.basic) {
            if gradient[j] != 0.0 {
                axpy(slopes, gradient[j], row);
            }
        }
    }

    /// The slope of a gradient along the `chosen` edges, in their order.
    pub fn reduce_along(&mut self, gradient: &[f64], chosen: &[usize], slopes: &mut [f64]) {
        if 6 * chosen.len() >= self.n {
            let mut all = std::mem::take(&mut self.expressed);
            self.reduce(gradient, &mut all);
            slopes.iter_mut().zip(chosen).for_each(|(slope, &k)| *slope = all[k]);
            self.expressed = all;
            return;
        }
        for (slope, &k) in slopes.iter_mut().zip(chosen) {
            *slope = gradient.get(self.coordinates[k]).copied().unwrap_or(0.0);
        }
        for (row, &j) in self.tableau.chunks_exact(self.n).zip(&self.basic) {
            if gradient[j] != 0.0 {
                slopes.iter_mut().zip(chosen).for_each(|(slope, &k)| *slope += gradient[j] * row[k]);
            }
        }
    }
}
