//! The tableau, its exchanges and its products.

use std::ops::Range;

use crate::linalg::{
    DenseMatrix, MIN_SPARSE_COLUMNS, OutOfMemory, add_combination, axpy, dot, filled, prefix, reserved, rows_of,
    with_length,
};

/// Panels pay from this many variables.
pub const MIN_PANEL_WIDTH: usize = 64;
pub const MAX_PANEL: usize = 48;

/// Dense rows enter in panels of this many, so that the work on the rest of the tableau is two matrix products. A
/// tableau that outgrows the cache is passed over less often.
pub fn panel_height(n: usize) -> usize {
    (n / 32).clamp(16, MAX_PANEL) / 4 * 4
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Coordinate(u32),
    /// A variable, with its row of the tableau.
    Basic(u32),
    /// A row that is no coordinate.
    Outside,
}

pub struct Basis {
    pub(super) n: usize,
    /// The constraint behind each coordinate.
    pub coordinates: Vec<usize>,
    /// The variable behind each row of the tableau.
    pub basic: Vec<usize>,
    pub place: Vec<Place>,
    /// One constraint in terms of the coordinates, from `express`.
    pub expressed: Vec<f64>,
    pub(super) tableau: Vec<f64>,
    /// About how many nonzeros each column of the tableau has; 0 is exact.
    pub(super) fill: Vec<u64>,
    nonzeros: Vec<usize>,
    /// The left factor of a panel's products.
    pub(super) gathered: Vec<f64>,
    /// Exchanges since the last build, each of which adds rounding.
    pub age: usize,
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
            nonzeros: reserved(if n < MIN_SPARSE_COLUMNS { 0 } else { n })?,
            gathered: reserved(if n < MIN_PANEL_WIDTH { 0 } else { panel_height(n) * n.min(m) })?,
            age: 0,
        })
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.tableau[i * self.n..][..self.n]
    }

    /// The rows of a tableau that is `n` wide, and stale ones after them.
    #[inline]
    pub fn rows(&self, n: usize) -> impl Iterator<Item = &[f64]> {
        rows_of(&self.tableau, n)
    }

    /// Writes a constraint in terms of the coordinates into `expressed`. Returns its weight on basic variables.
    pub fn express(&mut self, rows: &DenseMatrix, constraint: usize) -> f64 {
        with_length(
            self.n,
            #[inline(always)]
            |n| self.express_in(n, rows, constraint),
        )
    }

    #[inline(always)]
    fn express_in(&mut self, n: usize, rows: &DenseMatrix, constraint: usize) -> f64 {
        let (expressed, tableau, place) = (&mut self.expressed[..n], &self.tableau[..], &self.place[..]);
        if let Place::Basic(i) = place[constraint] {
            expressed.copy_from_slice(&tableau[i as usize * n..][..n]);
            return 1.0;
        }
        if let Place::Coordinate(k) = place[constraint] {
            expressed.fill(0.0);
            expressed[k as usize] = 1.0;
            return 0.0;
        }
        let (row, inverse_norm) = (constraint - n, rows.norm(constraint - n).recip());
        let mut inherited = 0.0;
        if n < MIN_SPARSE_COLUMNS || rows.is_dense(row) {
            let entries = &rows.row(row)[..n];
            for (out, &v) in expressed.iter_mut().zip(&self.coordinates[..n]) {
                *out = entries.get(v).map_or(0.0, |a| a * inverse_norm);
            }
            let terms = self.basic.iter().map(|&j| entries[j]).zip(rows_of(tableau, n));
            add_combination(
                expressed,
                terms.inspect(|(a, _)| inherited += a.abs()).map(|(a, row)| (a * inverse_norm, row)),
            );
        } else {
            expressed.fill(0.0);
            rows.for_each_nonzero(
                row,
                #[inline(always)]
                |j, a| match place[j] {
                    Place::Basic(i) => {
                        inherited += a.abs();
                        axpy(expressed, a * inverse_norm, &tableau[i as usize * n..][..n]);
                    }
                    Place::Coordinate(k) => expressed[k as usize] += a * inverse_norm,
                    Place::Outside => {}
                },
            );
        }
        (inherited * inverse_norm).min(1.0)
    }

    /// Makes the constraint last expressed coordinate `k`. Afterwards `expressed` holds the one that it displaced.
    pub fn exchange(&mut self, k: usize, entering: usize) {
        let n = self.n;
        if let Place::Basic(i) = self.place[entering] {
            let (i, last) = (i as usize, self.basic.len() - 1);
            self.tableau.copy_within(last * n..(last + 1) * n, i * n);
            self.place[self.basic[last]] = Place::Basic(i as u32);
            self.basic.swap_remove(i);
        }
        let was_filled = self.fill[k] > 0;
        with_length(
            n,
            #[inline(always)]
            |n| {
                let nonzeros = self.invert(n, k);
                if was_filled {
                    self.substitute(n, k, 0..self.basic.len(), 8 * nonzeros < n && n >= MIN_SPARSE_COLUMNS);
                }
            },
        );
        self.enter(k, entering);
    }

    /// Solves `expressed` for coordinate `k`, and counts its nonzeros.
    #[inline]
    pub(super) fn invert(&mut self, n: usize, k: usize) -> usize {
        let factor = -std::mem::replace(&mut self.expressed[k], -1.0).recip();
        let mut count = 0;
        for (entry, fill) in self.expressed[..n].iter_mut().zip(&mut self.fill[..n]) {
            *entry *= factor;
            let is_nonzero = u64::from(*entry != 0.0);
            *fill += is_nonzero;
            count += is_nonzero;
        }
        count as usize
    }

    /// Records the exchange, with `expressed` as the row of a variable that leaves.
    #[inline(always)]
    pub(super) fn enter(&mut self, k: usize, entering: usize) {
        let (n, i, leaving) = (self.n, self.basic.len(), std::mem::replace(&mut self.coordinates[k], entering));
        self.place[leaving] = Place::Outside;
        if leaving < n {
            prefix(&mut self.tableau, (i + 1) * n)[i * n..].copy_from_slice(&self.expressed);
            self.place[leaving] = Place::Basic(i as u32);
            self.basic.push(leaving);
        }
        self.place[entering] = Place::Coordinate(k as u32);
        self.age += 1;
    }

    /// Replaces the old coordinate `k` by `expressed` in some rows of the tableau.
    #[inline(always)]
    pub(super) fn substitute(&mut self, n: usize, k: usize, rows: Range<usize>, is_sparse: bool) {
        if is_sparse {
            self.nonzeros.clear();
            self.nonzeros.extend((0..self.n).filter(|&j| self.expressed[j] != 0.0));
        }
        for i in rows {
            let row = &mut self.tableau[i * n..][..n];
            if row[k] == 0.0 {
                continue;
            }
            let a = std::mem::take(&mut row[k]);
            if is_sparse {
                self.nonzeros.iter().for_each(|&j| row[j] += a * self.expressed[j]);
            } else {
                axpy(row, a, &self.expressed[..n]);
            }
        }
    }

    /// The change in the variables for given `moves` of the coordinates.
    pub fn expand(&mut self, moves: &[f64], change: &mut [f64]) {
        with_length(
            self.n,
            #[inline(always)]
            |n| {
                let (moves, change) = (&moves[..n], &mut change[..n]);
                for (&constraint, &amount) in self.coordinates[..n].iter().zip(moves) {
                    if let Some(change) = change.get_mut(constraint) {
                        *change = amount;
                    }
                }
                let rows = rows_of(&self.tableau, n).zip(&self.basic);
                let moving = || (0..n).filter(|&k| moves[k] != 0.0);
                if n >= MIN_SPARSE_COLUMNS && self.basic.len() >= 6 && 6 * moving().count() < n {
                    self.nonzeros.clear();
                    self.nonzeros.extend(moving());
                    rows.for_each(|(row, &j)| {
                        change[j] = self.nonzeros.iter().fold(0.0, |sum, &k| sum + row[k] * moves[k])
                    });
                } else {
                    for (row, &j) in rows {
                        change[j] = dot(row, moves);
                    }
                }
            },
        );
    }

    /// The slope of a gradient along every edge.
    pub fn reduce(&self, gradient: &[f64], slopes: &mut [f64]) {
        with_length(
            self.n,
            #[inline(always)]
            |n| {
                let (gradient, slopes) = (&gradient[..n], &mut slopes[..n]);
                for (slope, &constraint) in slopes.iter_mut().zip(&self.coordinates[..n]) {
                    *slope = gradient.get(constraint).copied().unwrap_or(0.0);
                }
                let terms = self.basic.iter().map(|&j| gradient[j]).zip(rows_of(&self.tableau, n));
                add_combination(slopes, terms);
            },
        );
    }

    /// The slope of a gradient along the `chosen` edges, in their order.
    #[inline(always)]
    pub fn reduce_along(&mut self, gradient: &[f64], chosen: &[usize], slopes: &mut [f64]) {
        if chosen.len() >= 6 && 6 * chosen.len() >= self.n {
            let mut all = std::mem::take(&mut self.expressed);
            self.reduce(gradient, &mut all);
            slopes.iter_mut().zip(chosen).for_each(|(slope, &k)| *slope = all[k]);
            self.expressed = all;
            return;
        }
        for (slope, &k) in slopes.iter_mut().zip(chosen) {
            *slope = gradient.get(self.coordinates[k]).copied().unwrap_or(0.0);
        }
        for (row, &j) in rows_of(&self.tableau, self.n).zip(&self.basic) {
            if gradient[j] != 0.0 {
                slopes.iter_mut().zip(chosen).for_each(|(slope, &k)| *slope += gradient[j] * row[k]);
            }
        }
    }
}
