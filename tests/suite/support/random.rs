//! Seeded numbers.

use fastrand::Rng;

pub fn seeds(count: u64) -> Vec<u64> {
    (0..count).collect()
}

/// Uniform in -1..1.
pub fn signed(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

pub fn signed_vector(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| signed(rng)).collect()
}

/// Each entry moved by up to `share` of its magnitude, or of 1.
pub fn moved(rng: &mut Rng, x: &[f64], share: f64) -> Vec<f64> {
    x.iter().map(|x| x + share * x.abs().max(1.0) * signed(rng)).collect()
}
