//! The one interface to the engines.

use super::dense::ActiveSet;
use super::program::{Changed, Outcome, Program, State};
use super::solution::Solution;
use super::sparse::SparseEngine;
use crate::error::Error;
use crate::linalg::{Boxed, DenseMatrix, Matrix, SparseMatrix};

/// An engine takes matrices that are stored as those it was made for.
pub enum Engine {
    Dense(Boxed<ActiveSet>),
    Sparse(Boxed<SparseEngine>),
}

enum Pair<'e, 'a> {
    Dense(&'e mut ActiveSet, Program<'a, DenseMatrix>),
    Sparse(&'e mut SparseEngine, Program<'a, SparseMatrix>),
}

impl Engine {
    pub fn new(n: usize, m: usize, hessian: &Matrix, rows: &Matrix) -> Result<Self, Error> {
        Ok(match (hessian, rows) {
            (Matrix::Sparse(hessian), Matrix::Sparse(rows)) => {
                Self::Sparse(Boxed::new(SparseEngine::new(hessian, rows)?)?)
            }
            _ => Self::Dense(Boxed::new(ActiveSet::new(n, m)?)?),
        })
    }

    /// The engine with the program in its own form.
    #[inline(always)]
    fn pair<'e, 'a>(&'e mut self, program: &Program<'a>) -> Pair<'e, 'a> {
        match (self, program.hessian, program.rows) {
            (Self::Dense(engine), None, Matrix::Dense(rows)) => Pair::Dense(engine, program.with_matrices(None, rows)),
            (Self::Dense(engine), Some(Matrix::Dense(hessian)), Matrix::Dense(rows)) => {
                Pair::Dense(engine, program.with_matrices(Some(hessian), rows))
            }
            (Self::Sparse(engine), None, Matrix::Sparse(rows)) => {
                Pair::Sparse(engine, program.with_matrices(None, rows))
            }
            (Self::Sparse(engine), Some(Matrix::Sparse(hessian)), Matrix::Sparse(rows)) => {
                Pair::Sparse(engine, program.with_matrices(Some(hessian), rows))
            }
            _ => unreachable!("the matrices are not stored for this engine"),
        }
    }

    /// Solves from the working set of the last solution.
    #[inline]
    pub fn solve(&mut self, program: &Program, changed: Changed) -> Outcome {
        match self.pair(program) {
            Pair::Dense(engine, program) => engine.solve(&program, changed),
            Pair::Sparse(engine, program) => engine.solve(&program, changed),
        }
    }

    /// Factorises the KKT matrix of a program,
    ///
    /// ```text
    /// [ H + diag(stiffness)   J'               ]
    /// [ J                     -diag(softness)  ]
    /// ```
    ///
    /// whose `weights` are each variable's stiffness and each row's softness. An infinite one holds its variable still, or
    /// drops its row. Returns whether the inertia is that of a minimiser, and the factorisations that it took.
    pub fn factorise(&mut self, program: &Program, weights: &[f64]) -> (bool, usize) {
        match self.pair(program) {
            Pair::Dense(engine, program) => (engine.condensed().factorise(&program, weights), 1),
            Pair::Sparse(engine, program) => engine.strategy.factorise(&program, weights),
        }
    }

    /// Overwrites a right-hand side with the solution for the matrix last factorised, to within `accuracy` in the variables'
    /// equations and in the rows' if it can. `scratch` has room for two right-hand sides.
    pub fn solve_factorised(
        &mut self,
        (program, weights): (&Program, &[f64]),
        x: &mut [f64],
        accuracy: (f64, f64),
        scratch: &mut [f64],
    ) {
        match self.pair(program) {
            Pair::Dense(engine, program) => engine.condensed().solve((&program, weights), x, accuracy, scratch),
            Pair::Sparse(engine, program) => engine.strategy.solve_factorised(&program, x, accuracy),
        }
    }

    #[inline]
    pub fn solution(&self) -> &Solution {
        match self {
            Self::Dense(engine) => engine.solution(),
            Self::Sparse(engine) => &engine.strategy.solution,
        }
    }

    /// The step and the multipliers that a solve with `Effort::Correction` reached, even if it did not accept them.
    pub fn attempt(&self) -> (&[f64], &[f64]) {
        match self {
            Self::Dense(engine) => (engine.solution().step(), &engine.solution().multipliers),
            Self::Sparse(engine) => engine.strategy.attempt(),
        }
    }

    /// The guess for the next solve.
    #[inline]
    pub fn states_mut(&mut self) -> &mut [State] {
        match self {
            Self::Dense(engine) => engine.states_mut(),
            Self::Sparse(engine) => &mut engine.strategy.solution.states,
        }
    }

    /// Drops what the last solve left besides its states, since it no longer fits.
    #[inline]
    pub fn forget(&mut self) {
        if let Self::Sparse(engine) = self {
            engine.strategy.forget();
        }
    }

    /// Takes note that the next program may have other bounds than the last.
    #[inline]
    pub fn forget_bounds(&mut self) {
        if let Self::Sparse(engine) = self {
            engine.strategy.forget_sides();
        }
    }

    /// Takes note of new units, in which each value, and last the objective, is multiplied by its factor.
    #[inline]
    pub fn rescale(&mut self, factors: &[f64]) {
        if let Self::Sparse(engine) = self {
            engine.strategy.rescale(factors);
        }
    }

    /// The multipliers with which the last working set comes nearest to balancing `gradient` alone.
    pub fn fit_multipliers(
        &mut self,
        rows: &Matrix,
        gradient: &[f64],
        is_equality: impl Fn(usize) -> bool,
        out: &mut [f64],
    ) {
        match (self, rows) {
            (Self::Dense(engine), Matrix::Dense(rows)) => engine.fit_multipliers(rows, gradient, is_equality, out),
            (engine, _) => out.copy_from_slice(&engine.solution().multipliers),
        }
    }

    /// Sets `shift` to a diagonal that makes a dense `hessian` positive definite. The next solve factors anew.
    pub fn convexifying_shift(&mut self, hessian: &Matrix, shift: &mut [f64]) {
        if let (Self::Dense(engine), Matrix::Dense(hessian)) = (self, hessian) {
            engine.convexifying_shift(hessian, shift);
        }
    }
}
