//! The LDLᵀ factorisation of a positive definite matrix M, with O(n²) updates.
//!
//! It is held as the upper triangle R = D^½ Lᵀ, so that every update is a sweep of plane rotations.

use std::ops::Range;

use super::blocked::{self, LDLT_BLOCK, View, add_upper_product, has_thread_buffer};
use super::dense::DenseMatrix;
use super::storage::{OutOfMemory, filled, prefix, reserved};
use super::vector::{SHORT, axpy, dot, largest, rotate, with_length};

/// Below this size, or with few nonzeros, a plain loop beats the blocked kernels.
const MIN_BLOCKED: usize = 40;

pub struct Factor {
    size: usize,
    stride: usize,
    values: Vec<f64>,
    /// A row outside the triangle: updates gather into it, change it, and rotate it back in.
    spike: Vec<f64>,
    panel: Vec<f64>,
}

impl Factor {
    pub fn new(capacity: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            size: 0,
            stride: capacity,
            values: reserved(capacity * capacity)?,
            spike: filled(capacity, 0.0)?,
            panel: reserved(if capacity < MIN_BLOCKED { 0 } else { LDLT_BLOCK * capacity })?,
        })
    }

    /// Lends `size` rows, and their stride, in which to write the upper triangle of M for `decompose`.
    #[inline]
    pub fn load(&mut self, size: usize) -> (&mut [f64], usize) {
        self.size = size;
        (prefix(&mut self.values, size * self.stride), self.stride)
    }

    /// Row `i` of R, from its diagonal on.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.stride..][i..self.size]
    }

    /// Factors the loaded matrix, leaving out each row and column whose entry of D would not exceed its `floor`.
    /// `kept` holds one label for each row, and loses those left out.
    pub fn decompose(&mut self, floor: &[f64], kept: &mut Vec<usize>) {
        let (size, stride) = (self.size, self.stride);
        let mut start = 0;
        if size < SHORT {
            with_length(
                size,
                #[inline(always)]
                |size| self.eliminate_short(size, &floor[..size]),
            );
            start = size;
        }
        while start < size {
            let end = size.min(start + LDLT_BLOCK);
            let is_full = |row: &[f64]| 3 * row.iter().filter(|a| **a != 0.0).count() > row.len();
            if size - start >= MIN_BLOCKED && is_full(self.row(start + MIN_BLOCKED / 4)) {
                self.eliminate_block(start, end, floor);
            } else {
                self.eliminate(start..end, size, |i| floor[i]);
            }
            start = end;
        }
        if (0..size).all(|i| self.values[i * stride + i] > 0.0) {
            return;
        }
        let pivots = &mut self.spike[..size];
        pivots.iter_mut().enumerate().for_each(|(i, pivot)| *pivot = self.values[i * stride + i]);
        self.size = 0;
        for i in (0..size).filter(|&i| pivots[i] > 0.0) {
            for (k, j) in (i..size).filter(|&j| pivots[j] > 0.0).enumerate() {
                self.values[self.size * (stride + 1) + k] = self.values[i * stride + j];
            }
            kept[self.size] = kept[i];
            self.size += 1;
        }
        kept.truncate(self.size);
    }

    /// Finishes `rows`, and updates those before `reach`. A row left out becomes zero.
    fn eliminate(&mut self, rows: Range<usize>, reach: usize, floor: impl Fn(usize) -> f64) {
        let (size, stride) = (self.size, self.stride);
        for i in rows {
            let (above, below) = self.values.split_at_mut((i + 1) * stride);
            let row = &mut above[i * stride..][i..size];
            if row[0] <= floor(i) || row[0].is_nan() {
                row.fill(0.0);
                continue;
            }
            let width = row.iter().rposition(|a| *a != 0.0).map_or(1, |last| last + 1);
            let inverse_root = row[0].sqrt().recip();
            row[..width].iter_mut().for_each(|a| *a *= inverse_root);
            for k in 1..width.min(reach - i) {
                if row[k] != 0.0 {
                    axpy(&mut below[(k - 1) * stride + i..][k..width], -row[k], &row[k..width]);
                }
            }
        }
    }

    /// As `eliminate` for a whole matrix that is too small to search for zeros.
    #[inline(always)]
    fn eliminate_short(&mut self, size: usize, floor: &[f64]) {
        let (stride, mut rest) = (self.stride, &mut self.values[..]);
        for (i, &floor) in floor.iter().enumerate() {
            let Some(row) = rest.split_off_mut(..stride).map(|row| &mut row[i..size]) else { break };
            if row[0] <= floor || row[0].is_nan() {
                row.fill(0.0);
                continue;
            }
            let inverse_root = row[0].sqrt().recip();
            row.iter_mut().for_each(|a| *a *= inverse_root);
            for k in 1..size - i {
                axpy(&mut rest[(k - 1) * stride + i..][k..size - i], -row[k], &row[k..]);
            }
        }
    }

    /// As `eliminate` with every later row in reach, through faer.
    fn eliminate_block(&mut self, start: usize, end: usize, floor: &[f64]) {
        let (size, stride, height) = (self.size, self.stride, end - start);
        let width = size - end;
        if !((width == 0 || has_thread_buffer()) && self.factor_definite_block(start..end, floor)) {
            self.eliminate(start..end, end, |i| floor[i]);
        } else if width > 0 {
            blocked::solve_beside_triangle(&mut self.values[start * (stride + 1)..], height, width, stride);
        }
        if width == 0 {
            return;
        }
        let (above, below) = self.values.split_at_mut(end * stride);
        let rows = &above[start * stride + end..];
        let negated = prefix(&mut self.panel, height * width);
        for (k, negated) in negated.chunks_exact_mut(width).enumerate() {
            negated.iter_mut().zip(&rows[k * stride..]).for_each(|(to, from)| *to = -from);
        }
        let left = View::new(negated, height, width, width).transpose();
        add_upper_product(&mut below[end..], stride, left, View::new(rows, height, width, stride));
    }

    /// Factors a block on the diagonal with faer's LDLᵀ, unless its D shows that some row must be left out.
    fn factor_definite_block(&mut self, rows: Range<usize>, floor: &[f64]) -> bool {
        let (start, size, stride) = (rows.start, rows.len(), self.stride);
        let block = &mut self.values[start * (stride + 1)..];
        let copy = prefix(&mut self.panel, size * size);
        for i in 0..size {
            copy[i * size..][i..size].copy_from_slice(&block[i * stride..][i..size]);
        }
        if !(blocked::ldlt(copy, size, size) && (0..size).all(|i| copy[i * (size + 1)] > floor[start + i])) {
            return false;
        }
        for i in 0..size {
            let (from, to) = (&copy[i * size..][i..size], &mut block[i * stride..][i..size]);
            let root = from[0].sqrt();
            to.iter_mut().zip(from).for_each(|(to, from)| *to = root * from);
            to[0] = root;
        }
        true
    }

    /// The diagonal that the modified Cholesky factorisation of Gill and Murray adds to `matrix`, which it factors.
    pub fn convexifying_shift(&mut self, matrix: &DenseMatrix, shift: &mut [f64]) {
        let n = shift.len();
        let (values, stride) = self.load(n);
        let (mut diagonal, mut off_diagonal) = (0.0_f64, 0.0_f64);
        for i in 0..n {
            let row = &matrix.row(i)[i..];
            values[i * stride..][i..n].copy_from_slice(row);
            (diagonal, off_diagonal) = (diagonal.max(row[0].abs()), off_diagonal.max(largest(&row[1..])));
        }
        // No entry of R may exceed the root of this.
        let bound = diagonal.max(off_diagonal / ((n * n - 1).max(1) as f64).sqrt()).max(f64::EPSILON);
        let least_pivot = 1e-4 * (diagonal + off_diagonal).max(1.0);
        for (i, shift) in shift.iter_mut().enumerate() {
            let row = self.row(i);
            let pivot = row[0].abs().max(largest(&row[1..]).powi(2) / bound).max(least_pivot);
            *shift = pivot - row[0];
            self.values[i * stride + i] = pivot;
            self.eliminate(i..i + 1, n, |_| 0.0);
        }
    }

    /// out = M v, with the digits of R.
    pub fn product(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        (0..self.size).for_each(|i| axpy(&mut out[i..], dot(self.row(i), &v[i..]), self.row(i)));
    }

    /// b <- R⁻ᵀ b
    pub fn forward(&self, b: &mut [f64]) {
        with_length(
            self.size,
            #[inline(always)]
            |size| {
                let b = &mut b[..size];
                for i in 0..size {
                    if b[i] != 0.0 {
                        let row = &self.values[i * self.stride..][i..size];
                        b[i] /= row[0];
                        let (done, rest) = b.split_at_mut(i + 1);
                        axpy(rest, -done[i], &row[1..]);
                    }
                }
            },
        );
    }

    /// b <- R⁻¹ b
    pub fn backward(&self, b: &mut [f64]) {
        with_length(
            self.size,
            #[inline(always)]
            |size| {
                let b = &mut b[..size];
                for i in (0..size).rev() {
                    let row = &self.values[i * self.stride..][i..size];
                    b[i] = (b[i] - dot(&row[1..], &b[i + 1..])) / row[0];
                }
            },
        );
    }

    /// Borders M with a column m, given w = R⁻ᵀ m and the new entry of D.
    pub fn append(&mut self, w: &[f64], pivot: f64) {
        let (last, stride) = (self.size, self.stride);
        let (values, _) = self.load(last + 1);
        w.iter().enumerate().for_each(|(i, &w)| values[i * stride + last] = w);
        values[last * stride + last] = pivot.sqrt();
    }

    /// Restricts M to the vectors whose entry `j` is -t'u, where u holds the other entries. No `t` means zero.
    pub fn restrict(&mut self, j: usize, t: Option<&[f64]>) {
        let (size, stride) = (self.size, self.stride);
        let mut weight = self.values[j * stride + j];
        self.spike[..j].fill(0.0);
        self.spike[j..size - 1].copy_from_slice(&self.values[j * stride..][j + 1..size]);
        for i in j + 1..size {
            self.values.copy_within(i * stride + i..i * stride + size, (i - 1) * (stride + 1));
        }
        self.size -= 1;
        for i in (0..j).rev() {
            let entry = self.values[i * stride + j];
            self.values.copy_within(i * stride + j + 1..i * stride + size, i * stride + j);
            if t.is_some() {
                weight = self.gather(i, entry, weight);
            }
        }
        if let Some(t) = t {
            axpy(&mut self.spike[..size - 1], -weight, t);
        }
        self.absorb();
    }

    /// `append` followed by `restrict` of the new entry, for a pivot of any sign. It overwrites `t`.
    /// False if the result is not safely positive definite, which leaves the factor unusable.
    #[must_use]
    pub fn append_and_restrict(&mut self, w: &[f64], pivot: f64, t: &mut [f64]) -> bool {
        let weight = self.gather_all(w, pivot.max(0.0).sqrt());
        axpy(&mut self.spike[..self.size], -weight, t);
        self.absorb();
        if !(0..self.size).all(|i| self.row(i)[0] > 0.0) {
            return false;
        }
        if pivot < 0.0 {
            // M + pivot t t' is positive definite if |a| < 1, where R'a = sqrt(-pivot) t.
            t.iter_mut().for_each(|t| *t *= (-pivot).sqrt());
            self.forward(t);
            let remainder = 1.0 - dot(t, t);
            if remainder < 1e-6 || remainder.is_nan() {
                return false;
            }
            self.gather_all(t, remainder.sqrt());
        }
        true
    }

    fn gather_all(&mut self, column: &[f64], weight: f64) -> f64 {
        self.spike[..self.size].fill(0.0);
        (0..self.size).rev().fold(weight, |weight, i| self.gather(i, column[i], weight))
    }

    /// Rotates row `i` with the spike so that a column with `entry` there and `weight` in the spike ends up
    /// in the spike alone. Returns its new weight.
    fn gather(&mut self, i: usize, entry: f64, weight: f64) -> f64 {
        let length = (entry * entry + weight * weight).sqrt();
        if entry != 0.0 && length > 0.0 {
            let row = &mut self.values[i * self.stride..][i..self.size];
            rotate(&mut self.spike[i..self.size], row, weight / length, entry / length);
        }
        length
    }

    /// Makes R this multiple of the identity.
    pub fn start_from_diagonal(&mut self, size: usize, diagonal: f64) {
        let (values, stride) = self.load(size);
        values.fill(0.0);
        (0..size).for_each(|i| values[i * (stride + 1)] = diagonal);
    }

    /// M += (a row)(a row)', by the rotations of a QR factorisation. M need not be definite.
    pub fn add_row(&mut self, a: f64, row: &[f64]) {
        self.spike.iter_mut().zip(row).for_each(|(spike, entry)| *spike = a * entry);
        self.absorb();
    }

    /// Rotates the spike into the triangle: M += spike spike'.
    fn absorb(&mut self) {
        for i in 0..self.size {
            if self.spike[i] != 0.0 {
                let (row, spike) = (&mut self.values[i * self.stride..][i..self.size], &mut self.spike[i..self.size]);
                let length = (row[0] * row[0] + spike[0] * spike[0]).sqrt();
                if length > 0.0 {
                    let (c, s) = (row[0] / length, spike[0] / length);
                    rotate(row, spike, c, s);
                }
            }
        }
    }
}
