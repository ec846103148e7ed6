//! What the caller says of a problem besides its functions: sizes, bounds, scales and patterns.

use std::fmt;
use std::ops::Range;

use super::bounds::Bounds;
use super::interface::Derivative;
use crate::error::{Error, Subscript, check_array, require};
use crate::linalg::{OutOfMemory, collected, copied, grow};

/// The most variables, and entries of a Jacobian, that are stored in full.
pub const MAX_DENSE_VARIABLES: usize = 20_000;
pub const MAX_ENTRIES: usize = 400_000_000;
/// The most variables of any problem, and the most rows.
const MAX_SIZE: usize = 10_000_000;
/// A bound of this magnitude or more is no bound.
const INFINITE_BOUND: f64 = 1e20;

/// Places among the patterns. h and g have 0 and 1.
pub const RESIDUALS: usize = 2;
pub const HESSIAN: usize = 3;

/// The row and column of each value that a callback writes.
pub type Entries = Vec<(u32, u32)>;

pub struct Shape {
    pub n: usize,
    pub n_eq: usize,
    pub n_ineq: usize,
    /// All the rows: equalities, inequalities, and last a fit's residuals, which count as constraints without bounds.
    pub m: usize,
    pub bounds: Bounds,
    /// The typical magnitude of each constraint and of f, or 0; empty if the caller gave none.
    scales: Vec<f64>,
    /// For the Jacobians of the three blocks of rows, and the Hessian.
    pub patterns: [Option<Entries>; 4],
    /// For each row, whether it is left to differences though its Jacobian is given; empty if none is.
    differenced_rows: Vec<bool>,
    /// The number by which the caller knows the first variable or row.
    pub index_base: usize,
    /// Whether the caller made it as a dense problem.
    is_dense: bool,
}

impl Shape {
    pub fn new(n: usize, n_eq: usize, n_ineq: usize, is_dense: bool) -> Result<Self, Error> {
        const ADVICE: &str = "a sparse problem can be made with sqp_create_sparse";
        let m = n_eq.saturating_add(n_ineq);
        require!(n > 0, "n is 0, but a problem needs at least one variable.");
        require!(
            !is_dense || n <= MAX_DENSE_VARIABLES,
            "n is {n}, but the dense linear algebra takes at most {MAX_DENSE_VARIABLES} variables; {ADVICE}."
        );
        require!(n <= MAX_SIZE, "n is {n}, but the limit is {MAX_SIZE} variables.");
        require!(m <= MAX_SIZE, "n_eq + n_ineq is {m}, but the limit is {MAX_SIZE} constraints.");
        require!(
            !is_dense || m.saturating_mul(n) <= MAX_ENTRIES,
            "The dense Jacobian would be {m} by {n}, but the limit is {MAX_ENTRIES} entries; {ADVICE}."
        );
        let bounds = Bounds::new(n, n_eq, m)?;
        Ok(Self {
            n,
            n_eq,
            n_ineq,
            m,
            bounds,
            scales: Vec::new(),
            patterns: Default::default(),
            differenced_rows: Vec::new(),
            index_base: 0,
            is_dense,
        })
    }

    #[inline]
    pub fn fits_dense(&self) -> bool {
        self.n <= MAX_DENSE_VARIABLES && self.m.saturating_mul(self.n) <= MAX_ENTRIES
    }

    pub fn expects_sparsity(&self) -> bool {
        !self.is_dense || self.patterns.iter().any(Option::is_some)
    }

    /// The share of the entries of the Jacobians and the Hessian that may be nonzero.
    pub fn fill(&self, has_hessian: bool) -> f64 {
        let count = |block: usize, rows: usize, copies: usize| {
            self.patterns[block].as_ref().map_or(rows as f64 * self.n as f64, |given| (copies * given.len()) as f64)
        };
        let hessian = if has_hessian { count(HESSIAN, self.n, 2) } else { 0.0 };
        ((0..HESSIAN).map(|block| count(block, self.block_rows(block).len(), 1)).sum::<f64>() + hessian)
            / (self.n as f64 * (self.n + self.m) as f64)
    }

    pub fn variables(&self) -> Range<usize> {
        0..self.n
    }

    pub fn equalities(&self) -> Range<usize> {
        self.n..self.n + self.n_eq
    }

    pub fn inequalities(&self) -> Range<usize> {
        self.n + self.n_eq..self.n + self.n_eq + self.n_ineq
    }

    pub fn residuals(&self) -> Range<usize> {
        self.n + self.n_eq + self.n_ineq..self.n + self.m
    }

    #[inline]
    pub fn is_fit(&self) -> bool {
        self.m > self.n_eq + self.n_ineq
    }

    /// The rows of the whole Jacobian that belong to h, to g, or to the residuals.
    #[inline]
    pub fn block_rows(&self, block: usize) -> Range<usize> {
        let starts = [0, self.n_eq, self.n_eq + self.n_ineq, self.m];
        starts[block]..starts[block + 1]
    }

    #[inline]
    pub fn block_of(&self, row: usize) -> usize {
        usize::from(row >= self.n_eq) + usize::from(row >= self.n_eq + self.n_ineq)
    }

    /// A copy with this many residuals.
    pub fn with_residuals(&self, count: usize) -> Result<Self, Error> {
        let (n, kept) = (self.n, self.residuals().start);
        require!(count <= MAX_SIZE, "count is {count}, but the limit is {MAX_SIZE} residuals.");
        let listed = self.patterns[RESIDUALS].iter().flatten().map(|&(i, _)| i as usize + 1).max().unwrap_or(0);
        require!(
            count >= listed || count == 0,
            "count is {count}, but the residuals' pattern has {listed} rows: replace it first."
        );
        let m = kept - n + count;
        let mut bounds = Bounds::new(n, 0, m)?;
        bounds.upper.fill(f64::INFINITY);
        bounds.lower[..kept].copy_from_slice(&self.bounds.lower[..kept]);
        bounds.upper[..kept].copy_from_slice(&self.bounds.upper[..kept]);
        let old_place = |v: usize| {
            if v < kept {
                v
            } else if v < n + m {
                usize::MAX
            } else {
                n + self.m
            }
        };
        let scales = collected(n + m + 1, (0..).map(|v| self.given_scale(old_place(v)).unwrap_or(0.0)))?;
        let marks = self.differenced_rows.iter().copied().take(m);
        let mut patterns: [Option<Entries>; 4] = Default::default();
        for (place, given) in self.patterns.iter().enumerate().filter(|&(place, _)| place != RESIDUALS || count > 0) {
            patterns[place] = given.as_deref().map(copied).transpose()?;
        }
        Ok(Self { m, bounds, scales, patterns, differenced_rows: collected(marks.len(), marks)?, ..*self })
    }

    /// Checks that an optional array has `len` entries, each what `wanted` describes.
    #[inline]
    pub fn check_array(
        &self,
        name: &str,
        array: Option<&[f64]>,
        len: usize,
        (wanted, is_valid): (&str, impl Fn(f64) -> bool),
    ) -> Result<(), Error> {
        check_array(name, array, len, wanted, self.index_base, is_valid)
    }

    pub fn set_bounds(
        &mut self,
        range: Range<usize>,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<(), Error> {
        self.check_array("lower", lower, range.len(), ("a number", |bound| !bound.is_nan()))?;
        self.check_array("upper", upper, range.len(), ("a number", |bound| !bound.is_nan()))?;
        let pair = |i: usize| {
            let finite = |side: Option<&[f64]>| side.map(|side| side[i]).filter(|bound| bound.abs() < INFINITE_BOUND);
            (finite(lower).unwrap_or(f64::NEG_INFINITY), finite(upper).unwrap_or(f64::INFINITY))
        };
        for (i, v) in range.clone().enumerate() {
            let (lower, upper) = pair(i);
            require!(
                lower <= upper,
                "The bounds of {} cross: lower is {lower:?} and upper is {upper:?}.",
                self.name(v)
            );
        }
        for (i, v) in range.enumerate() {
            (self.bounds.lower[v], self.bounds.upper[v]) = pair(i);
        }
        Ok(())
    }

    pub fn set_scales(&mut self, f: f64, [x, h, g]: [Option<&[f64]>; 3]) -> Result<(), Error> {
        const WANTED: &str = "0, or between 1e-30 and 1e30";
        let is_scale = |scale: f64| scale == 0.0 || (1e-30..=1e30).contains(&scale);
        require!(is_scale(f), "f_scale is {f:?}, but must be {WANTED}.");
        let mut scales = Vec::new();
        self.gather([("x_scale", x), ("h_scale", h), ("g_scale", g)], (WANTED, is_scale), &mut scales)?;
        scales[self.n + self.m] = f;
        self.scales = scales;
        Ok(())
    }

    /// Checks optional arrays for the variables, h and g, and joins them, with zeros for one that is missing and for f.
    pub fn gather(
        &self,
        parts: [(&str, Option<&[f64]>); 3],
        wanted: (&str, impl Fn(f64) -> bool + Copy),
        all: &mut Vec<f64>,
    ) -> Result<(), Error> {
        let parts = parts.into_iter().zip([self.variables(), self.equalities(), self.inequalities()]);
        parts.clone().try_for_each(|((name, part), range)| self.check_array(name, part, range.len(), wanted))?;
        grow(all, self.n + self.m + 1)?;
        all[self.residuals()].fill(0.0);
        for ((_, part), range) in parts {
            match part {
                Some(part) => all[range].copy_from_slice(part),
                None => all[range].fill(0.0),
            }
        }
        Ok(())
    }

    /// The typical magnitude that the caller gave for a constraint, or for f, which comes after them.
    #[inline]
    pub fn given_scale(&self, v: usize) -> Option<f64> {
        self.scales.get(v).copied().filter(|scale| *scale > 0.0)
    }

    /// The number of rows of a derivative that may have a pattern, and its place among the patterns.
    pub fn block(&self, derivative: Derivative) -> Result<(usize, usize), Error> {
        require!(derivative != Derivative::Gradient, "The gradient has no pattern: only Jacobians and the Hessian do.");
        Ok(match derivative {
            Derivative::EqualityJacobian => (self.n_eq, 0),
            Derivative::InequalityJacobian => (self.n_ineq, 1),
            Derivative::ResidualJacobian => (self.residuals().len(), RESIDUALS),
            _ => (self.n, HESSIAN),
        })
    }

    /// Takes the row and column of each entry, as the caller counts them.
    pub fn set_pattern(
        &mut self,
        derivative: Derivative,
        entries: impl ExactSizeIterator<Item = (i64, i64)> + Clone,
    ) -> Result<(), Error> {
        let ((height, place), count, base) = (self.block(derivative)?, entries.len(), self.index_base as i64);
        require!(place != RESIDUALS || height > 0, "There are no residuals yet: call sqp_set_residuals first.");
        require!(count <= MAX_ENTRIES, "The pattern has {count} entries, but the limit is {MAX_ENTRIES}.");
        let fit = |base: i64, (row, column): (i64, i64)| {
            (base..base + height as i64).contains(&row) && (base..base + self.n as i64).contains(&column)
        };
        if let Some((k, (row, column))) = entries.clone().enumerate().find(|&(_, entry)| !fit(base, entry)) {
            let hint = match entries.clone().all(|entry| fit(1 - base, entry)) {
                true if base == 0 => " The indices look counted from 1: count from 0, or set the option index_base.",
                true => " The indices look counted from 0: count from 1, or set the option index_base.",
                false => "",
            };
            let (at, n) = (Subscript(k, self.index_base), self.n);
            require!(
                false,
                "rows{at} is {row} and columns{at} is {column}, but the matrix has {height} rows and {n} columns, \
                 counted from {base}.{hint}"
            );
        }
        let from_zero = entries.map(|(row, column)| ((row - base) as u32, (column - base) as u32));
        self.patterns[place] = Some(collected(count, from_zero).map_err(|OutOfMemory| Error::OutOfMemory)?);
        Ok(())
    }

    /// Takes the rows of one Jacobian, as the caller counts them.
    pub fn set_differenced_rows(
        &mut self,
        derivative: Derivative,
        rows: impl Iterator<Item = i64> + Clone,
    ) -> Result<(), Error> {
        let ((height, place), base) = (self.block(derivative)?, self.index_base as i64);
        require!(place != HESSIAN, "Only rows of the Jacobians can be left to differences.");
        for (k, row) in rows.clone().enumerate() {
            let at = Subscript(k, self.index_base);
            require!(
                (base..base + height as i64).contains(&row),
                "rows{at} is {row}, but the matrix has {height} rows, counted from {base}."
            );
        }
        let marks = (0..self.m).map(|i| self.is_differenced(i));
        self.differenced_rows = collected(self.m, marks)?;
        let range = self.block_rows(place);
        let marks = &mut self.differenced_rows[range];
        marks.fill(false);
        rows.for_each(|row| marks[(row - base) as usize] = true);
        Ok(())
    }

    #[inline]
    pub fn is_differenced(&self, row: usize) -> bool {
        self.differenced_rows.get(row) == Some(&true)
    }

    /// Those of `rows` that are left to differences.
    pub fn differenced_among(&self, rows: Range<usize>) -> impl Iterator<Item = usize> {
        (rows.start..rows.end.min(self.differenced_rows.len())).filter(|&i| self.differenced_rows[i])
    }

    /// `x[j]`, `h[i]` or `g[i]`.
    pub fn name(&self, v: usize) -> Name {
        match v.checked_sub(self.n) {
            None => Name('x', Subscript(v, self.index_base)),
            Some(i) if i < self.n_eq => Name('h', Subscript(i, self.index_base)),
            Some(_) if v >= self.residuals().start => Name('r', Subscript(v - self.residuals().start, self.index_base)),
            Some(i) => Name('g', Subscript(i - self.n_eq, self.index_base)),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Name(char, Subscript);

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}{}", self.0, self.1)
    }
}
