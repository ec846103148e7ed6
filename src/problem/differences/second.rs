//! The Hessian of the Lagrangian from differences of its gradient.

use super::colouring::Colouring;
use crate::linalg::{Matrix, OutOfMemory, filled};
use crate::problem::bounds::magnitude;
use crate::problem::failure::Failure;
use crate::problem::model::Model;
use crate::problem::sample::Sample;
use crate::problem::structure::Structure;

pub struct SecondDifferences {
    /// `None` moves one variable at a time.
    colouring: Option<Colouring>,
    /// The Lagrangian's gradient at the point, and its change at a probe.
    base: Vec<f64>,
    change: Vec<f64>,
}

impl SecondDifferences {
    pub fn new(n: usize, structure: &Structure) -> Result<Self, OutOfMemory> {
        let colouring = structure.hessian.as_ref().map(Colouring::of_symmetric).transpose()?;
        Ok(Self { colouring, base: filled(n, 0.0)?, change: filled(n, 0.0)? })
    }

    /// Writes the Hessian of `sigma f + y'(h, g)`, with steps `stretch` times the usual ones. `probe` is scratch.
    pub fn evaluate(
        &mut self,
        model: &mut Model,
        (sample, probe): (&Sample, &mut Sample),
        (sigma, y, stretch): (f64, &[f64], f64),
        hessian: &mut Matrix,
    ) -> Result<(), Failure> {
        let (x, relative) = (sample.point.x(), stretch * model.second_step());
        let n = x.len();
        sample.lagrangian_gradient(sigma, y, &mut self.base);
        probe.point.x_mut().copy_from_slice(x);
        hessian.clear();
        for group in 0..Colouring::count(self.colouring.as_ref(), n) {
            let members = || Colouring::members(self.colouring.as_ref(), group);
            for j in members() {
                let step = model.bounds().inward_step(j, x[j], relative * magnitude(x[j]));
                probe.point.values[j] = model.bounds().clamp(j, x[j] + step);
            }
            if members().all(|j| probe.point.values[j] == x[j]) {
                continue;
            }
            model.probe_gradient(probe, (sigma, y), false, &mut self.change)?;
            self.change.iter_mut().zip(&self.base).for_each(|(change, base)| *change -= base);
            for j in members() {
                let step = std::mem::replace(&mut probe.point.values[j], x[j]) - x[j];
                let mut add = |i: usize, share: f64| {
                    let entry = hessian.entry(i, j) + if step == 0.0 { 0.0 } else { share * self.change[i] / step };
                    hessian.set_entry(i, j, entry);
                    hessian.set_entry(j, i, entry);
                };
                match (&self.colouring, &model.evaluator.structure.hessian) {
                    // In a row of a higher colour, this is the only variable of its own.
                    (Some(Colouring { colours, .. }), Some(pattern)) => {
                        pattern.row(j).filter(|&i| colours[i] >= colours[j]).for_each(|i| add(i, 1.0));
                    }
                    _ => (0..n).for_each(|i| add(i, if i == j || model.bounds().is_fixed(i) { 1.0 } else { 0.5 })),
                }
            }
        }
        if hessian.index() { Ok(()) } else { Err(Failure::Undefined) }
    }
}
