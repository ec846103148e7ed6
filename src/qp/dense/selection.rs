//! A program's variables and some of its rows, copied out as a program of their own.

use super::program::Program;
use crate::linalg::{DenseMatrix, OutOfMemory, filled, reserved};

pub struct Selection {
    /// Each constraint's number in the whole program.
    pub originals: Vec<usize>,
    /// Per constraint of the whole program.
    is_selected: Vec<bool>,
    rows: DenseMatrix,
    lower: Vec<f64>,
    upper: Vec<f64>,
    tolerance: Vec<f64>,
}

impl Selection {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            originals: reserved(n + m)?,
            is_selected: filled(n + m, false)?,
            rows: DenseMatrix::without_rows(m, n)?,
            lower: reserved(n + m)?,
            upper: reserved(n + m)?,
            tolerance: reserved(n + m)?,
        })
    }

    #[inline]
    pub fn contains(&self, v: usize) -> bool {
        self.is_selected[v]
    }

    /// Leaves the variables alone.
    pub fn reset(&mut self, program: &Program) {
        self.originals.drain(..).for_each(|v| self.is_selected[v] = false);
        self.rows.remove_rows();
        [&mut self.lower, &mut self.upper, &mut self.tolerance].into_iter().for_each(Vec::clear);
        (0..program.n()).for_each(|j| self.add(program, j));
    }

    /// Adds a constraint that it does not contain.
    pub fn add(&mut self, program: &Program, v: usize) {
        self.originals.push(v);
        self.is_selected[v] = true;
        self.lower.push(program.lower[v]);
        self.upper.push(program.upper[v]);
        self.tolerance.push(program.tolerance[v]);
        if let Some(i) = v.checked_sub(program.n()) {
            self.rows.push_row(program.rows, i);
        }
    }

    /// Follows a change in the bounds.
    pub fn copy_bounds(&mut self, program: &Program) {
        for (k, &v) in self.originals.iter().enumerate() {
            (self.lower[k], self.upper[k]) = (program.lower[v], program.upper[v]);
            self.tolerance[k] = program.tolerance[v];
        }
    }

    pub fn program<'a>(&'a self, whole: &Program<'a>) -> Program<'a> {
        let Self { rows, lower, upper, tolerance, .. } = self;
        Program { rows, lower, upper, tolerance, multipliers: &[], ..*whole }
    }
}
