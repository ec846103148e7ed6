//! The dense engine: the iteration, on all the rows or on those that pass the screen.

use super::condensed::Condensed;
use super::iteration::Iteration;
use super::program::Program;
use super::screen::Screen;
use crate::linalg::{Boxed, DenseMatrix, OutOfMemory};
use crate::qp::program::{Changed, Outcome, State};
use crate::qp::solution::Solution;

pub struct ActiveSet {
    iteration: Iteration,
    screen: Option<Boxed<Screen>>,
}

impl ActiveSet {
    #[inline]
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let screen = if Screen::is_worthwhile(n, m) { Some(Boxed::new(Screen::new(n, m)?)?) } else { None };
        Ok(Self { iteration: Iteration::new(n, m)?, screen })
    }

    #[inline]
    pub fn solve(&mut self, program: &Program, changed: Changed) -> Outcome {
        match &mut self.screen {
            Some(screen) => screen.solve(&mut self.iteration, program, changed),
            None if self.iteration.solve_directly(program, changed) => Outcome::Solved,
            None => self.iteration.solve(program, changed),
        }
    }

    #[inline]
    pub fn solution(&self) -> &Solution {
        self.screen.as_ref().map_or(self.iteration.solution(), |screen| &screen.solution)
    }

    #[inline]
    pub fn states_mut(&mut self) -> &mut [State] {
        match &mut self.screen {
            Some(screen) => &mut screen.solution.states,
            None => self.iteration.states_mut(),
        }
    }

    pub fn convexifying_shift(&mut self, hessian: &DenseMatrix, shift: &mut [f64]) {
        self.iteration.convexifying_shift(hessian, shift);
    }

    pub fn condensed(&mut self) -> Condensed<'_> {
        self.iteration.condensed()
    }

    /// The multipliers with which the working set balances `gradient` in the basic variables.
    pub fn fit_multipliers(
        &mut self,
        rows: &DenseMatrix,
        gradient: &[f64],
        is_equality: impl Fn(usize) -> bool,
        out: &mut [f64],
    ) {
        let original = |v: usize| self.screen.as_ref().map_or(v, |screen| screen.original(v));
        self.iteration.fit_multipliers((rows, original), gradient, is_equality, out);
    }
}
