//! A dense row-major matrix that lists the nonzeros of its sparse rows, so that products skip the zeros.

use super::mirror::Mirror;
use super::storage::{OutOfMemory, reserved};
use super::vector::{SHORT, absolute_dot, add_combination, axpy, dot, norm, rows_of, vectorised, with_length};

/// Narrower rows are always treated as dense.
pub const MIN_SPARSE_COLUMNS: usize = SHORT;
/// A row is sparse when at most one entry in this many is nonzero.
const SPARSITY: usize = 4;

#[derive(Clone, Copy, Default)]
struct Row {
    norm: f64,
    /// The row's range in `DenseMatrix::nonzeros`, if it is sparse.
    listed: Option<(u32, u32)>,
}

pub struct DenseMatrix {
    columns: usize,
    values: Vec<f64>,
    rows: Vec<Row>,
    nonzeros: Vec<u32>,
    sum_of_norms: f64,
}

impl DenseMatrix {
    /// Reserves the memory; `clear` makes the matrix usable.
    pub fn new(rows: usize, columns: usize) -> Result<Self, OutOfMemory> {
        let mut matrix = Self::without_rows(rows, columns)?;
        matrix.rows.resize(rows, Row::default());
        Ok(matrix)
    }

    /// A matrix to which `capacity` rows can be pushed.
    #[inline(always)]
    pub fn without_rows(capacity: usize, columns: usize) -> Result<Self, OutOfMemory> {
        let listed = if columns < MIN_SPARSE_COLUMNS { 0 } else { capacity * (columns / SPARSITY) + columns };
        Ok(Self {
            columns,
            values: reserved(capacity * columns)?,
            rows: reserved(capacity)?,
            nonzeros: reserved(listed)?,
            sum_of_norms: 0.0,
        })
    }

    pub fn remove_rows(&mut self) {
        self.values.clear();
        self.rows.clear();
        self.nonzeros.clear();
        self.sum_of_norms = 0.0;
    }

    /// Appends row `i` of an indexed matrix.
    pub fn push_row(&mut self, source: &Self, i: usize) {
        let listed = source.listed(i).map(|columns| {
            let start = self.nonzeros.len();
            self.nonzeros.extend_from_slice(columns);
            (start as u32, self.nonzeros.len() as u32)
        });
        self.values.extend_from_slice(source.row(i));
        self.rows.push(Row { norm: source.norm(i), listed });
        self.sum_of_norms += source.norm(i);
    }

    #[inline]
    pub fn position(&self, i: usize, j: usize) -> usize {
        i * self.columns + j
    }

    #[inline]
    pub(super) fn set(&mut self, position: usize, value: f64) {
        self.values[position] = value;
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn entries(&self) -> &[f64] {
        &self.values
    }

    /// Zeroes the entries and lends them for filling. `index` must follow.
    pub fn clear(&mut self) -> &mut [f64] {
        // Below this many entries, one sweep is quicker than a visit to each nonzero.
        if self.values.len() < 1024 || self.columns < MIN_SPARSE_COLUMNS {
            self.values.clear();
            self.values.resize(self.rows.len() * self.columns, 0.0);
            return self.entries_mut();
        }
        for (values, row) in self.values.chunks_exact_mut(self.columns).zip(&mut self.rows) {
            match row.listed.take() {
                Some((start, end)) => {
                    self.nonzeros[start as usize..end as usize].iter().for_each(|&j| values[j as usize] = 0.0)
                }
                None => values.fill(0.0),
            }
        }
        &mut self.values
    }

    /// Lends the entries for changing. Rows count as dense, and their norms are stale, until `index`.
    pub fn entries_mut(&mut self) -> &mut [f64] {
        if self.columns >= MIN_SPARSE_COLUMNS {
            self.rows.iter_mut().for_each(|row| row.listed = None);
        }
        &mut self.values
    }

    /// Finds each row's norm and nonzeros. False if an entry is not finite, or too large to square.
    #[must_use]
    pub fn index(&mut self) -> bool {
        self.list_sparse_rows();
        with_length(
            self.columns,
            #[inline(always)]
            |n| self.measure_rows(n),
        )
    }

    #[inline]
    pub(super) fn list_sparse_rows(&mut self) {
        if self.columns >= MIN_SPARSE_COLUMNS {
            self.list_wide_rows();
        }
    }

    fn list_wide_rows(&mut self) {
        let Self { columns, values, rows, nonzeros, .. } = self;
        nonzeros.clear();
        vectorised(
            #[inline(always)]
            || {
                for (values, row) in values.chunks_exact(*columns).zip(rows) {
                    let start = nonzeros.len();
                    row.listed = list_nonzeros(values, nonzeros).then_some((start as u32, nonzeros.len() as u32));
                    nonzeros.truncate(row.listed.map_or(start, |(_, end)| end as usize));
                }
            },
        );
    }

    #[inline(always)]
    fn measure_rows(&mut self, n: usize) -> bool {
        let mut total = 0.0;
        for (row, values) in self.rows.iter_mut().zip(rows_of(&self.values, n)) {
            row.norm = match row.listed.filter(|_| n >= MIN_SPARSE_COLUMNS) {
                Some((start, end)) => {
                    let columns = &self.nonzeros[start as usize..end as usize];
                    columns.iter().fold(0.0, |sum, &j| sum + values[j as usize].powi(2)).sqrt()
                }
                None => norm(values),
            };
            total += row.norm;
        }
        self.sum_of_norms = total;
        total.is_finite()
    }

    /// Multiplies each entry by a factor of its row and of its column, and finds the norms. The rows must be listed.
    pub(super) fn scale(&mut self, row_factor: impl Fn(usize) -> f64, column_factors: &[f64]) -> bool {
        with_length(
            self.columns,
            #[inline(always)]
            |n| self.scale_rows(row_factor, &column_factors[..n]),
        )
    }

    #[inline(always)]
    fn scale_rows(&mut self, row_factor: impl Fn(usize) -> f64, column_factors: &[f64]) -> bool {
        let (mut total, mut rest) = (0.0, &mut self.values[..]);
        for (i, row) in self.rows.iter_mut().enumerate() {
            let Some(values) = rest.split_off_mut(..column_factors.len()) else { break };
            let factor = row_factor(i);
            row.norm = if let Some((start, end)) = row.listed.filter(|_| values.len() >= MIN_SPARSE_COLUMNS) {
                let columns = self.nonzeros[start as usize..end as usize].iter().map(|&j| j as usize);
                let squares = columns.map(|j| {
                    values[j] *= factor * column_factors[j];
                    values[j] * values[j]
                });
                squares.sum::<f64>().sqrt()
            } else {
                values.iter_mut().zip(column_factors).for_each(|(entry, column)| *entry *= factor * column);
                norm(values)
            };
            total += row.norm;
        }
        self.sum_of_norms = total;
        total.is_finite()
    }

    /// Completes a symmetric matrix from either triangle, and lists its rows.
    pub(super) fn symmetrise(&mut self, mirror: &mut Mirror) {
        let n = self.columns;
        self.list_sparse_rows();
        if n < MIN_SPARSE_COLUMNS || 4 * self.rows.iter().filter(|row| row.listed.is_none()).count() > n {
            mirror.merge_all(&mut self.values, n);
        } else {
            for (i, row) in self.rows.iter().enumerate() {
                let mut merge = |j: usize| mirror.merge(&mut self.values, n, i.max(j), i.min(j));
                match row.listed {
                    Some((start, end)) => {
                        self.nonzeros[start as usize..end as usize].iter().for_each(|&j| merge(j as usize))
                    }
                    None => (0..n).for_each(merge),
                }
            }
        }
        if mirror.has_filled {
            self.list_sparse_rows();
        }
    }

    pub fn sum_of_norms(&self) -> f64 {
        self.sum_of_norms
    }

    /// Whether two indexed matrices have the same entries.
    pub fn equals(&self, other: &Self) -> bool {
        let rows = || 0..self.rows.len();
        let are_same = |a: &[f64], b: &[f64]| a.iter().zip(b).fold(true, |all, (a, b)| all & (a == b));
        if self.columns < MIN_SPARSE_COLUMNS {
            return self.sum_of_norms == other.sum_of_norms && are_same(&self.values, &other.values);
        }
        self.sum_of_norms == other.sum_of_norms
            && rows().all(|i| match self.listed(i) {
                Some(columns) if other.listed(i) == Some(columns) => {
                    columns.iter().all(|&j| self.row(i)[j as usize] == other.row(i)[j as usize])
                }
                _ => are_same(self.row(i), other.row(i)),
            })
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.columns..][..self.columns]
    }

    /// The Euclidean norm of row `i`.
    #[inline]
    pub fn norm(&self, i: usize) -> f64 {
        self.rows[i].norm
    }

    #[inline]
    fn listed(&self, i: usize) -> Option<&[u32]> {
        self.rows[i].listed.map(|(start, end)| &self.nonzeros[start as usize..end as usize])
    }

    pub fn is_dense(&self, i: usize) -> bool {
        self.rows[i].listed.is_none()
    }

    #[inline]
    pub fn for_each_nonzero(&self, i: usize, mut visit: impl FnMut(usize, f64)) {
        let row = self.row(i);
        match self.listed(i) {
            Some(columns) => columns.iter().for_each(|&j| visit(j as usize, row[j as usize])),
            None => row.iter().enumerate().filter(|(_, a)| **a != 0.0).for_each(|(j, &a)| visit(j, a)),
        }
    }

    #[inline(always)]
    pub fn row_dot(&self, i: usize, x: &[f64]) -> f64 {
        let row = self.row(i);
        match self.listed(i) {
            Some(columns) => columns.iter().fold(0.0, |sum, &j| sum + row[j as usize] * x[j as usize]),
            None => dot(row, x),
        }
    }

    /// The sum of |a_ij x_j| over row `i`, which sets the rounding error of its product with x.
    #[inline(always)]
    pub fn row_magnitude(&self, i: usize, x: &[f64]) -> f64 {
        let row = self.row(i);
        match self.listed(i) {
            Some(columns) => columns.iter().map(|&j| (row[j as usize] * x[j as usize]).abs()).sum(),
            None => absolute_dot(row, x),
        }
    }

    /// y += a (row i)
    #[inline]
    pub fn add_row(&self, y: &mut [f64], a: f64, i: usize) {
        let row = self.row(i);
        match self.listed(i) {
            Some(columns) => columns.iter().for_each(|&j| y[j as usize] += a * row[j as usize]),
            None => axpy(y, a, row),
        }
    }

    /// y = A x, but 0 in the rows to be skipped.
    #[inline]
    pub fn product(&self, x: &[f64], y: &mut [f64], is_skipped: impl Fn(usize) -> bool) {
        if self.columns < MIN_SPARSE_COLUMNS {
            self.narrow_product(x, y);
            y.iter_mut().enumerate().filter(|&(i, _)| is_skipped(i)).for_each(|(_, y)| *y = 0.0);
        } else {
            y.iter_mut().enumerate().for_each(|(i, y)| *y = if is_skipped(i) { 0.0 } else { self.row_dot(i, x) });
        }
    }

    fn narrow_product(&self, x: &[f64], y: &mut [f64]) {
        with_length(
            self.columns,
            #[inline(always)]
            |n| {
                let x = &x[..n];
                for (y, row) in y.iter_mut().zip(rows_of(&self.values, n)) {
                    *y = dot(row, x);
                }
            },
        );
    }

    /// y = A x, for a symmetric matrix.
    #[inline]
    pub fn symmetric_product(&self, x: &[f64], y: &mut [f64]) {
        if self.columns < MIN_SPARSE_COLUMNS {
            self.narrow_product(x, y);
        } else {
            y.fill(0.0);
            self.add_wide_rows(y, x);
        }
    }

    /// y += Aᵀ x
    pub fn add_transposed_product(&self, y: &mut [f64], x: &[f64]) {
        if self.columns >= MIN_SPARSE_COLUMNS {
            return self.add_wide_rows(y, x);
        }
        with_length(
            self.columns,
            #[inline(always)]
            |n| {
                let terms = x.iter().copied().zip(rows_of(&self.values, n));
                add_combination(&mut y[..n], terms);
            },
        );
    }

    fn add_wide_rows(&self, y: &mut [f64], x: &[f64]) {
        if self.nonzeros.is_empty() && self.sum_of_norms > 0.0 {
            return add_combination(y, x.iter().copied().zip(rows_of(&self.values, self.columns)));
        }
        let terms = rows_of(&self.values, self.columns).zip(&self.rows).zip(x).filter(|(_, a)| **a != 0.0);
        let mut has_dense = false;
        for ((values, row), a) in terms.clone() {
            let Some((start, end)) = row.listed else {
                has_dense = true;
                continue;
            };
            self.nonzeros[start as usize..end as usize].iter().for_each(|&j| y[j as usize] += a * values[j as usize]);
        }
        if has_dense {
            add_combination(y, terms.filter(|((_, row), _)| row.listed.is_none()).map(|((values, _), &a)| (a, values)));
        }
    }
}

/// Appends the columns of the nonzeros, giving up with `false` once the row proves dense.
#[inline(always)]
fn list_nonzeros(row: &[f64], list: &mut Vec<u32>) -> bool {
    const CHUNK: usize = 8;
    let limit = list.len() + row.len() / SPARSITY;
    // A full row shows in its first entries, which are quicker to count than to list.
    if row[0] != 0.0 && row[..=row.len() / SPARSITY].iter().fold(true, |all, value| all & (*value != 0.0)) {
        return false;
    }
    let (chunks, rest) = row.as_chunks::<CHUNK>();
    let mut append = |first: usize, values: &[f64]| {
        let mut mask = values.iter().enumerate().fold(0_u32, |mask, (j, value)| mask | u32::from(*value != 0.0) << j);
        while mask != 0 {
            list.push(first as u32 + mask.trailing_zeros());
            mask &= mask - 1;
        }
        list.len() <= limit
    };
    for (k, chunk) in chunks.iter().enumerate() {
        // The shift drops the sign of a zero.
        if chunk.iter().fold(0, |bits, value| bits | value.to_bits()) << 1 != 0 && !append(k * CHUNK, chunk) {
            return false;
        }
    }
    append(chunks.len() * CHUNK, rest)
}
