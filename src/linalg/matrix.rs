//! A Jacobian or Hessian, however it is stored.

use super::dense::DenseMatrix;
use super::mirror::{Asymmetry, Mirror};
use super::pattern::Pattern;
use super::sparse::SparseMatrix;
use super::storage::OutOfMemory;
use super::vector::larger;

/// Mirror images count as different if they differ by this share of their rows.
const ASYMMETRY: f64 = 1e-4;

/// After its entries have been written, one of `index`, `index_scaled` and `symmetrise` makes a matrix usable. Each
/// returns false if an entry is not finite, or too large to square.
pub enum Matrix {
    Dense(DenseMatrix),
    Sparse(SparseMatrix),
}

impl Matrix {
    /// Sparse if there is a pattern.
    #[inline(always)]
    pub fn new(rows: usize, columns: usize, pattern: Option<&Pattern>) -> Result<Self, OutOfMemory> {
        Ok(match pattern {
            Some(pattern) => Self::Sparse(SparseMatrix::new(pattern.try_clone()?)?),
            None => Self::Dense(DenseMatrix::new(rows, columns)?),
        })
    }

    /// Zeroes the entries and lends them for filling. They are stored row by row.
    #[inline]
    pub fn clear(&mut self) -> &mut [f64] {
        match self {
            Self::Dense(matrix) => matrix.clear(),
            Self::Sparse(matrix) => {
                matrix.entries_mut().fill(0.0);
                matrix.entries_mut()
            }
        }
    }

    pub fn height(&self) -> usize {
        match self {
            Self::Dense(matrix) => matrix.height(),
            Self::Sparse(matrix) => matrix.pattern().height(),
        }
    }

    pub fn entries(&self) -> &[f64] {
        match self {
            Self::Dense(matrix) => matrix.entries(),
            Self::Sparse(matrix) => matrix.entries(),
        }
    }

    #[inline]
    pub fn entries_mut(&mut self) -> &mut [f64] {
        match self {
            Self::Dense(matrix) => matrix.entries_mut(),
            Self::Sparse(matrix) => matrix.entries_mut(),
        }
    }

    /// Where entry (i, j) is among the entries, or else where it would go.
    #[inline]
    pub fn find(&self, i: usize, j: usize) -> Result<usize, usize> {
        match self {
            Self::Dense(matrix) => Ok(matrix.position(i, j)),
            Self::Sparse(matrix) => matrix.pattern().find(i, j),
        }
    }

    #[inline]
    pub fn position(&self, i: usize, j: usize) -> usize {
        self.find(i, j).unwrap_or_else(|position| position)
    }

    #[inline]
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        self.find(i, j).map_or(0.0, |position| self.entries()[position])
    }

    /// Writes an entry that is in the pattern, after `clear` or `entries_mut`.
    #[inline]
    pub fn set_entry(&mut self, i: usize, j: usize, value: f64) {
        let position = self.position(i, j);
        match self {
            Self::Dense(matrix) => matrix.set(position, value),
            Self::Sparse(matrix) => matrix.entries_mut()[position] = value,
        }
    }

    #[must_use]
    pub fn index(&mut self) -> bool {
        match self {
            Self::Dense(matrix) => matrix.index(),
            Self::Sparse(matrix) => matrix.scale(|_| 1.0, |_| 1.0),
        }
    }

    /// Multiplies each entry by a factor of its row and of its column.
    #[must_use]
    #[inline]
    pub fn index_scaled(&mut self, row_factor: impl Fn(usize) -> f64, column_factors: &[f64]) -> bool {
        match self {
            Self::Dense(matrix) => {
                matrix.list_sparse_rows();
                matrix.scale(row_factor, column_factors)
            }
            Self::Sparse(matrix) => matrix.scale(row_factor, |j| column_factors[j]),
        }
    }

    /// Completes a full matrix from either triangle, the lower one deciding, and multiplies entry (i, j) by
    /// `factor units[i] units[j]`. Also returns the worst pair of entries that contradict each other.
    #[must_use]
    pub fn symmetrise(&mut self, factor: f64, units: &[f64]) -> (bool, Option<Asymmetry>) {
        let mut mirror = Mirror::new(units);
        let is_finite = match self {
            Self::Dense(matrix) => {
                matrix.symmetrise(&mut mirror);
                matrix.scale(|i| factor * units[i], units)
            }
            Self::Sparse(matrix) => {
                mirror.merge_all(matrix.entries_mut(), units.len());
                matrix.scale(|i| factor * units[i], |j| units[j])
            }
        };
        let rows = larger(self.norm(mirror.worst.row), self.norm(mirror.worst.column));
        (is_finite, (factor * mirror.difference > ASYMMETRY * rows).then_some(mirror.worst))
    }

    /// The Euclidean norm of row `i`.
    #[inline]
    pub fn norm(&self, i: usize) -> f64 {
        match self {
            Self::Dense(matrix) => matrix.norm(i),
            Self::Sparse(matrix) => matrix.norm(i),
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        match self {
            Self::Dense(matrix) => matrix.sum_of_norms() == 0.0,
            Self::Sparse(matrix) => matrix.sum_of_norms() == 0.0,
        }
    }

    /// Whether two matrices of one pattern have the same entries.
    #[inline]
    pub fn equals(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Dense(matrix), Self::Dense(other)) => matrix.equals(other),
            _ => self.entries() == other.entries(),
        }
    }

    /// Whether each diagonal entry outweighs the rest of its row, which makes a symmetric matrix semidefinite.
    pub fn is_diagonally_dominant(&self, rows: usize) -> bool {
        (0..rows).all(|i| {
            let mut sum = 0.0;
            self.for_each_nonzero(i, |_, entry| sum += entry.abs());
            (2.0 + 1e-14) * self.entry(i, i) >= sum
        })
    }

    #[inline]
    pub fn for_each_nonzero(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(matrix) => matrix.for_each_nonzero(i, visit),
            Self::Sparse(matrix) => matrix.row(i).filter(|(_, a)| *a != 0.0).for_each(|(j, a)| visit(j, a)),
        }
    }

    /// As `for_each_nonzero`, but zeros may be among them.
    #[inline]
    pub fn for_each_entry(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Dense(matrix) if matrix.is_dense(i) => {
                matrix.row(i).iter().enumerate().for_each(|(j, &a)| visit(j, a))
            }
            Self::Dense(matrix) => matrix.for_each_nonzero(i, visit),
            Self::Sparse(matrix) => matrix.row(i).for_each(|(j, a)| visit(j, a)),
        }
    }

    #[inline(always)]
    pub fn row_dot(&self, i: usize, x: &[f64]) -> f64 {
        match self {
            Self::Dense(matrix) => matrix.row_dot(i, x),
            Self::Sparse(matrix) => matrix.row_dot(i, x),
        }
    }

    /// The sum of |a_ij x_j| over row `i`.
    #[inline(always)]
    pub fn row_magnitude(&self, i: usize, x: &[f64]) -> f64 {
        match self {
            Self::Dense(matrix) => matrix.row_magnitude(i, x),
            Self::Sparse(matrix) => matrix.row(i).map(|(j, a)| (a * x[j]).abs()).sum(),
        }
    }

    /// y = A x, for a symmetric matrix.
    #[inline]
    pub fn symmetric_product(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Dense(matrix) => matrix.symmetric_product(x, y),
            Self::Sparse(matrix) => matrix.product(x, y),
        }
    }

    /// y += Aᵀ x
    #[inline]
    pub fn add_transposed_product(&self, y: &mut [f64], x: &[f64]) {
        match self {
            Self::Dense(matrix) => matrix.add_transposed_product(y, x),
            Self::Sparse(matrix) => matrix.add_transposed_product(y, x),
        }
    }
}
