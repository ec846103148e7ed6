//! Completing a symmetric matrix, stored in full, of which either triangle or both may have been written.

/// Two entries that should mirror each other, but are both nonzero and differ.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Asymmetry {
    /// The row is the greater index.
    pub row: usize,
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

/// Merges mirror images, the lower triangle deciding, and keeps the pair that differs most in the variables' `units`.
pub struct Mirror<'a> {
    units: &'a [f64],
    /// Whether a zero has become a nonzero.
    pub has_filled: bool,
    pub worst: Asymmetry,
    pub difference: f64,
}

impl<'a> Mirror<'a> {
    pub fn new(units: &'a [f64]) -> Self {
        Self { units, has_filled: false, worst: Asymmetry::default(), difference: 0.0 }
    }

    #[inline]
    pub fn merge(&mut self, values: &mut [f64], n: usize, row: usize, column: usize) {
        let (lower, upper) = (values[row * n + column], values[column * n + row]);
        if lower == upper {
            return;
        }
        let value = if lower == 0.0 { upper } else { lower };
        (values[row * n + column], values[column * n + row]) = (value, value);
        if lower == 0.0 || upper == 0.0 {
            self.has_filled = true;
            return;
        }
        let difference = (lower - upper).abs() * self.units[row] * self.units[column];
        if difference > self.difference {
            (self.worst, self.difference) = (Asymmetry { row, column, lower, upper }, difference);
        }
    }

    /// In tiles, so that the columns stay in the cache.
    pub fn merge_all(&mut self, values: &mut [f64], n: usize) {
        const TILE: usize = 16;
        for start in (0..n.div_ceil(TILE)).map(|tile| tile * TILE) {
            for row in start + 1..n {
                (start..row.min(start + TILE)).for_each(|column| self.merge(values, n, row, column));
            }
        }
    }
}
