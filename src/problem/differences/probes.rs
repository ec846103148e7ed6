//! The points of a finite-difference derivative: within the bounds, around undefined places, and in batches.

use super::colouring::Colouring;
use crate::linalg::{OutOfMemory, filled};
use crate::problem::bounds::Bounds;
use crate::problem::evaluator::{Evaluator, screen, unscaled};
use crate::problem::failure::Failure;
use crate::problem::functions::Functions;
use crate::problem::shape::Shape;

/// The multiples of its step by which a variable is moved, in the order of trying.
const MULTIPLES: [f64; 6] = [1.0, -1.0, 2.0, -2.0, 1e-3, -1e-3];
/// A batch holds no more numbers than this, or else two points.
const MAX_BATCH_NUMBERS: usize = 1 << 24;

pub struct Probes {
    pub functions: Functions,
    /// `None` moves one variable at a time.
    colouring: Option<Colouring>,
    /// The signed step of each variable in the next sweep; 0 leaves it out.
    pub steps: Vec<f64>,
    /// Room for the points of a batch and their values, and how many points that is.
    batch: Vec<f64>,
    capacity: usize,
}

impl Probes {
    pub fn new(
        shape: &Shape,
        functions: Functions,
        colouring: Option<Colouring>,
        has_batches: bool,
    ) -> Result<Self, OutOfMemory> {
        let (steps, width) = (filled(shape.n, 0.0)?, shape.n + shape.m + 1);
        let mut probes = Self { functions, colouring, steps, batch: Vec::new(), capacity: 0 };
        if has_batches {
            probes.capacity = (2 * probes.group_count()).min(MAX_BATCH_NUMBERS / width).max(2);
            probes.batch = filled(probes.capacity * width, 0.0)?;
        }
        Ok(probes)
    }

    fn group_count(&self) -> usize {
        Colouring::count(self.colouring.as_ref(), self.steps.len())
    }

    /// The variables of a group that have a step.
    fn members(&self, group: usize) -> impl Iterator<Item = usize> + Clone {
        Colouring::members(self.colouring.as_ref(), group).filter(|&j| self.steps[j] != 0.0)
    }

    /// Moves a group's variables to their places for this attempt. False if none has a place left.
    fn place(&self, bounds: &Bounds, base: &[f64], (group, attempt): (usize, usize), x: &mut [f64]) -> bool {
        let mut has_moved = false;
        for j in self.members(group) {
            let places = MULTIPLES.iter().map(|multiple| base[j] + multiple * self.steps[j]);
            x[j] = places.filter(|&x| x != base[j] && x == bounds.clamp(j, x)).nth(attempt).unwrap_or(base[j]);
            has_moved |= x[j] != base[j];
        }
        has_moved
    }

    /// Evaluates `order` probes, 1 or 2, for each variable that has a step. `read` gets the variable and its probes, or
    /// `None` if the functions are undefined there. `scratch` has room for two points.
    pub fn sweep(
        &mut self,
        evaluator: &mut Evaluator,
        (base, order): (&[f64], usize),
        scratch: &mut [f64],
        mut read: impl FnMut(&Bounds, usize, Option<[&[f64]; 2]>) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (first, second) = scratch[..2 * base.len()].split_at_mut(base.len());
        let mut probes = [first, second];
        probes.iter_mut().for_each(|probe| probe.copy_from_slice(base));
        // The groups before `fetched` have their first probes in the batch.
        let (mut fetched, mut in_batch, mut taken) = (0, 0, 0);
        for group in 0..self.group_count() {
            if self.capacity > 0 && group == fetched {
                (fetched, in_batch) = self.fetch(evaluator, (base, order), group, probes[0])?;
                taken = 0;
            }
            let (mut found, mut has_failed) = (0, false);
            for attempt in 0..MULTIPLES.len() {
                if found == order || !self.place(&evaluator.scales.bounds, base, (group, attempt), probes[found]) {
                    break;
                }
                let result = if attempt < order && taken < in_batch {
                    taken += 1;
                    self.take(evaluator, (taken - 1, in_batch), probes[found])
                } else {
                    evaluator.values(probes[found], self.functions)
                };
                let is_defined = Failure::is_defined(result)?;
                (found, has_failed) = (found + usize::from(is_defined), has_failed || !is_defined);
            }
            let is_defined = found == order || !has_failed;
            for j in self.members(group) {
                read(&evaluator.scales.bounds, j, is_defined.then_some([&*probes[0], &*probes[1]]))?;
                (probes[0][j], probes[1][j]) = (base[j], base[j]);
            }
        }
        Ok(())
    }

    /// The lengths of x, of f or the residuals, of h and of g for one point of a batch.
    fn widths(&self, shape: &Shape) -> [usize; 4] {
        let wanted = |is_wanted: bool, len: usize| if is_wanted { len } else { 0 };
        let (first, blocks) =
            (wanted(self.functions.gives_objective(), shape.residuals().len().max(1)), self.functions.blocks);
        [shape.n, first, wanted(blocks[0], shape.n_eq), wanted(blocks[1], shape.n_ineq)]
    }

    /// Evaluates in one call the first probes of as many groups as fit. Returns the next group and the number of points.
    fn fetch(
        &mut self,
        evaluator: &mut Evaluator,
        (base, order): (&[f64], usize),
        mut group: usize,
        x: &mut [f64],
    ) -> Result<(usize, usize), Failure> {
        let (shape, mut count) = (evaluator.shape, 0);
        while group < self.group_count() && count + order <= self.capacity {
            for attempt in 0..order {
                if self.place(&evaluator.scales.bounds, base, (group, attempt), x) {
                    let point = self.batch[count * shape.n..].iter_mut();
                    point.zip(unscaled(shape, evaluator.scales, &x[..shape.n])).for_each(|(out, x)| *out = x);
                    count += 1;
                }
            }
            self.members(group).for_each(|j| x[j] = base[j]);
            group += 1;
        }
        // Near the limit on evaluations the points go one by one, so that it is met exactly.
        if count == 0 || !evaluator.may_evaluate(count) {
            return Ok((group, 0));
        }
        let (widths, mut rest) = (self.widths(shape), &mut self.batch[..]);
        let [x, f, h, g] = widths.map(|width| rest.split_off_mut(..count * width).unwrap_or_default());
        evaluator.batch(count, x, [f, h, g])?;
        Ok((group, count))
    }

    /// Takes the values of point `k` of the `count` in the batch.
    fn take(&self, evaluator: &mut Evaluator, (k, count): (usize, usize), values: &mut [f64]) -> Result<(), Failure> {
        let (shape, mut rest) = (evaluator.shape, &self.batch[..]);
        let [_, f, h, g] =
            self.widths(shape).map(|width| &rest.split_off(..count * width).unwrap_or_default()[k * width..][..width]);
        for (output, start) in [(f, shape.residuals().start), (h, shape.n), (g, shape.n + shape.n_eq)] {
            screen(output)?;
            values[start..][..output.len()].copy_from_slice(output);
        }
        evaluator.receive(values, self.functions)
    }
}
