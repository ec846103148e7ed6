//! The weights of a finite difference.

/// The weights that give the first two derivatives at 0 of the parabola through 0 and two offsets, or of the line if
/// one offset is 0.
pub struct Stencil {
    pub(super) offsets: [f64; 2],
    pub(super) first: [f64; 2],
    pub(super) second: [f64; 2],
}

impl Stencil {
    pub fn new(offsets: [f64; 2]) -> Self {
        let [a, b] = offsets;
        let (first, second) = if a == 0.0 || b == 0.0 {
            (offsets.map(|offset| if offset == 0.0 { 0.0 } else { offset.recip() }), [0.0; 2])
        } else {
            ([b / (b - a) / a, a / (a - b) / b], [2.0 / (a - b) / a, 2.0 / (b - a) / b])
        };
        Self { offsets, first, second }
    }

    /// Drops the change at a probe that was not made.
    pub(super) fn used(&self, changes: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|k| if self.offsets[k] == 0.0 { 0.0 } else { changes[k] })
    }

    pub fn slope(&self, [a, b]: [f64; 2]) -> f64 {
        self.first[0] * a + self.first[1] * b
    }

    /// The error in a derivative with these weights, for a unit of noise in each value.
    pub(super) fn amplification([a, b]: [f64; 2]) -> f64 {
        a.abs() + b.abs() + (a + b).abs()
    }
}
