//! Finite differences that stay within the bounds and step around undefined points.

use super::evaluator::Functions;
use super::{Evaluator, Failure, Gradients, Point, Scratch, Shape};
use crate::linalg::{Matrix, OutOfMemory, reserved};

/// How much shorter the steps of central differences get at each refinement.
const REFINEMENT: f64 = 16.0;

impl Scratch {
    pub(super) fn reserve_probes(&mut self, shape: &Shape) -> Result<(), OutOfMemory> {
        if self.probes.is_empty() {
            let mut probes = reserved(2)?;
            probes.extend([Point::new(shape)?, Point::new(shape)?]);
            self.probes = probes;
        }
        Ok(())
    }
}

impl Evaluator<'_> {
    /// The step that balances rounding against truncation in a well-scaled function, relative to a variable's magnitude.
    fn relative_step(&self) -> f64 {
        let precision = self.options.function_precision;
        if self.fineness == 0 { precision.sqrt() } else { precision.cbrt() / REFINEMENT.powi(self.fineness - 1) }
    }

    /// A step in variable `j` of which two fit on one side within the bounds, signed towards that side.
    fn step(&self, j: usize, x: f64, relative: f64) -> f64 {
        let (below, above) = (x - self.shape.lower[j], self.shape.upper[j] - x);
        let step = (relative * self.shape.magnitude(j, x)).min(0.5 * below.max(above));
        if above >= 2.0 * step { step } else { -step }
    }

    /// The error that noise in the values, at unit magnitude, puts into a derivative by variable `j`.
    pub fn difference_noise(&self, j: usize, x: f64) -> f64 {
        let step = self.step(j, x, self.relative_step()).abs();
        if step > 0.0 { self.options.function_precision / step } else { 0.0 }
    }

    /// Writes the derivatives of `functions`. Those by a fixed variable cannot be had, and are zero.
    pub(super) fn difference(
        &mut self,
        point: &Point,
        functions: Functions,
        gradients: &mut Gradients,
    ) -> Result<(), Failure> {
        let mut probes = std::mem::take(&mut self.scratch.probes);
        probes.iter_mut().for_each(|probe| probe.copy_from(point));
        let (n, rows, relative) = (self.shape.n, self.rows_of(functions), self.relative_step());
        let jacobian = gradients.rows.entries_mut();
        let result = (0..n).try_for_each(|j| {
            let weights = self.probe_variable(j, point, functions, relative, &mut probes)?;
            let slope = |value: &dyn Fn(&Point) -> f64| -> f64 {
                let terms = probes.iter().zip(weights).filter(|(_, weight)| *weight != 0.0);
                terms.fold(0.0, |sum, (probe, weight)| sum + weight * (value(probe) - value(point)))
            };
            if functions.objective {
                gradients.objective[j] = slope(&|point| point.f);
            }
            rows.clone().for_each(|i| jacobian[i * n + j] = slope(&|point| point.values[n + i]));
            Ok(())
        });
        self.scratch.probes = probes;
        result
    }

    /// Evaluates one probe along variable `j`, or two for a formula of second order, and returns their weights.
    fn probe_variable(
        &mut self,
        j: usize,
        point: &Point,
        functions: Functions,
        relative: f64,
        probes: &mut [Point],
    ) -> Result<[f64; 2], Failure> {
        let (x, wanted) = (point.values[j], if self.fineness == 0 { 1 } else { 2 });
        let step = self.step(j, x, relative);
        let (mut offsets, mut found, mut has_failed) = ([0.0; 2], 0, false);
        for multiple in [1.0, -1.0, 2.0, -2.0, 1e-3, -1e-3] {
            let moved = x + multiple * step;
            if moved == x || moved != self.shape.clamp(j, moved) || moved - x == offsets[0] {
                continue;
            }
            probes[found].values[j] = moved;
            let result = self.some_values(&mut probes[found], functions);
            probes[found].values[j] = x;
            if Failure::is_defined(result).map_err(Failure::End)? {
                offsets[found] = moved - x;
                found += 1;
            } else {
                has_failed = true;
            }
            if found == wanted {
                break;
            }
        }
        match (found, offsets) {
            _ if found < wanted && has_failed => Err(Failure::Undefined),
            (0, _) => Ok([0.0, 0.0]),
            (1, [a, _]) => Ok([a.recip(), 0.0]),
            // The slope at 0 of the parabola through 0, a and b.
            (_, [a, b]) => Ok([b / (b - a) / a, a / (a - b) / b]),
        }
    }

    /// The relative step for `difference_hessian`: the root of the gradients' precision.
    pub fn hessian_step(&self) -> f64 {
        let loss = if self.differenced.any() { self.relative_step() } else { 1.0 };
        (self.options.function_precision / loss).sqrt()
    }

    /// The Hessian of `sigma f + multipliers'(h, g)` by forward differences of its gradient.
    pub fn difference_hessian(
        &mut self,
        (point, gradients): (&Point, &Gradients),
        (probe, probe_gradients): (&mut Point, &mut Gradients),
        sigma: f64,
        multipliers: &[f64],
        relative_step: f64,
        hessian: &mut Matrix,
    ) -> Result<(), Failure> {
        let n = self.shape.n;
        let entries = hessian.clear();
        probe.copy_from(point);
        for (j, row) in entries.chunks_exact_mut(n).enumerate() {
            let x = point.values[j];
            let moved = self.shape.clamp(j, x + self.step(j, x, relative_step));
            if moved == x {
                continue;
            }
            probe.values[j] = moved;
            self.check_time().map_err(Failure::End)?;
            if self.differenced.any() {
                self.some_values(probe, self.differenced)?;
            }
            self.gradients(probe, probe_gradients)?;
            probe.values[j] = x;
            probe_gradients.lagrangian(sigma, multipliers, row);
            let at_point = &mut probe_gradients.objective;
            gradients.lagrangian(sigma, multipliers, at_point);
            row.iter_mut().zip(at_point).for_each(|(entry, base)| *entry = (*entry - *base) / (moved - x));
        }
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let mean = 0.5 * (entries[i * n + j] + entries[j * n + i]);
            (entries[i * n + j], entries[j * n + i]) = (mean, mean);
        }
        if hessian.index() { Ok(()) } else { Err(Failure::Undefined) }
    }
}
