//! Solving a model, and a copy of all that the solve leaves behind.

use std::ops::ControlFlow;

use sqp::{Report, Solver, Status};

use super::functions::{Functions, Mode};
use super::model::Model;

pub const METHODS: [(&str, &str); 2] = [("method", "robust"), ("method", "modh")];

#[derive(Clone, Debug)]
pub struct Outcome {
    pub status: Status,
    pub x: Vec<f64>,
    pub lambda: Vec<f64>,
    pub mu: Vec<f64>,
    pub z: Vec<f64>,
    pub report: Report,
    pub message: String,
}

pub struct Iterate {
    pub x: Vec<f64>,
    pub report: Report,
}

impl Functions<'_> {
    pub fn solve_from(mut self, solver: &mut Solver, start: &[f64]) -> Outcome {
        let mut x = start.to_vec();
        let status = solver.solve(&mut self, &mut x).unwrap();
        let multipliers = solver.multipliers().unwrap();
        Outcome {
            status,
            x,
            lambda: multipliers.equalities.to_vec(),
            mu: multipliers.inequalities.to_vec(),
            z: multipliers.variables.to_vec(),
            report: *solver.report().unwrap(),
            message: solver.message().to_owned(),
        }
    }

    pub fn solve(self, solver: &mut Solver) -> Outcome {
        let model = self.model;
        self.solve_from(solver, &model.start)
    }
}

impl Model {
    pub fn solver_for(&self, mode: Mode, options: &[(&str, &str)]) -> Solver {
        self.solver(&[&[mode.hessian_option()], options].concat())
    }

    pub fn solve(&self, mode: Mode, options: &[(&str, &str)]) -> Outcome {
        self.functions(mode).solve(&mut self.solver_for(mode, options))
    }

    /// Solves with exact derivatives, and keeps the start and every iterate.
    pub fn trace(&self, solver: &mut Solver) -> (Outcome, Vec<Iterate>) {
        let mut iterates = Vec::new();
        let functions = self.functions(Mode::Exact).on_iteration(|x, &report| {
            iterates.push(Iterate { x: x.to_vec(), report });
            ControlFlow::Continue(())
        });
        (functions.solve(solver), iterates)
    }
}
