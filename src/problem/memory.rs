//! What the model keeps between solves.

use super::differences::{Noise, Parts, TABLE_POINTS};
use super::evaluator::Buffers;
use super::scaling::{Scales, Units};
use super::shape::Shape;
use crate::linalg::{OutOfMemory, reserved};

pub struct Memory {
    pub scales: Scales,
    pub(super) buffers: Buffers,
    pub(super) knowledge: Knowledge,
}

/// What has been learnt about the functions.
pub struct Knowledge {
    pub units: Units,
    pub noise: Noise,
    pub differences: Parts,
    /// Room for a few points.
    pub scratch: Vec<f64>,
    pub jacobians: u64,
}

impl Memory {
    #[inline(always)]
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let knowledge = Knowledge {
            units: Units::new(shape.n + shape.m)?,
            noise: Noise::new(shape.m)?,
            differences: Parts::default(),
            scratch: reserved(TABLE_POINTS * (shape.n + shape.m + 1))?,
            jacobians: 0,
        };
        Ok(Self { scales: Scales::new(shape)?, buffers: Buffers::new(shape)?, knowledge })
    }

    /// Gives each constraint the unit of its `source`, unless its own is given. Writes to `factors` each variable's new unit
    /// over its source's old one.
    pub fn shift(&mut self, shape: &Shape, source: impl Fn(usize) -> usize, factors: &mut [f64], scratch: &mut [f64]) {
        let units = &mut self.scales.units[..shape.n + shape.m];
        scratch[..units.len()].copy_from_slice(units);
        for (v, unit) in units.iter_mut().enumerate().filter(|(v, _)| shape.given_scale(*v).is_none()) {
            *unit = scratch[source(v)];
        }
        factors.iter_mut().enumerate().for_each(|(j, factor)| *factor = units[j] / scratch[source(j)]);
        self.scales.version += 1;
        self.knowledge.units.shift(source, scratch);
    }

    pub fn is_noisy(&self) -> bool {
        self.knowledge.noise.is_significant
    }

    /// The scaled noise that the last solve measured in row `i` or, after the rows, in f.
    pub fn noise(&self, i: usize) -> f64 {
        self.knowledge.noise.level(i, &self.scales)
    }
}
