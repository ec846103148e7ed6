//! All the differences of a problem, which has one part for each set of functions that are differenced together.

use super::first::Differences;
use super::variable::{Accuracy, SlopeError};
use crate::linalg::{OutOfMemory, reserved};
use crate::problem::evaluator::Evaluator;
use crate::problem::functions::Functions;

#[derive(Default)]
pub struct Parts {
    all: Vec<Differences>,
    /// The functions that they were made for, and whether for batches.
    purpose: Option<(Functions, bool)>,
}

impl Parts {
    /// Makes them anew if the evaluator lacks other derivatives than the last one did.
    pub fn fit(&mut self, evaluator: &Evaluator) -> Result<(), OutOfMemory> {
        let purpose =
            evaluator.differenced.any().then(|| (evaluator.differenced, evaluator.problem.evaluates_batches()));
        if self.purpose != purpose {
            let mut all = reserved(2)?;
            for functions in evaluator.differenced_parts() {
                all.push(Differences::new(evaluator, functions)?);
            }
            *self = Self { all, purpose };
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn each(&mut self) -> impl Iterator<Item = &mut Differences> {
        self.all.iter_mut()
    }

    /// The order of the differences and their relative step, which all parts share.
    pub fn stencil(&self) -> Option<(i32, f64)> {
        self.all.first().map(|first| (first.order as i32, first.relative_step(first.order)))
    }

    pub fn are_forward(&self) -> bool {
        self.all.first().is_some_and(|first| first.order == 1)
    }

    pub fn slope_error(&self, j: usize) -> SlopeError {
        self.all.iter().map(|part| part.slope_error(j)).fold(SlopeError::default(), |sum, part| SlopeError {
            error: sum.error + part.error,
            curvature: sum.curvature + part.curvature,
        })
    }

    pub fn accuracy(&self) -> Accuracy {
        self.all.iter().map(Differences::accuracy).max().unwrap_or(Accuracy::Confirmed)
    }

    /// Goes back to forward differences, whose short steps straddle a kink less often, unless noise forbids them.
    pub fn coarsen(&mut self, precision: f64) {
        self.each()
            .filter(|part| part.order == 2 && part.relative_step(1) < 1e-6)
            .for_each(|part| part.reset(1, precision));
    }
}
