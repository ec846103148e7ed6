//! Compares the caller's derivatives with finite differences.

use std::fmt;

use super::{Derivative, Evaluator, Failure, Gradients, Point, Problem, Scratch, Shape};
use crate::linalg::{Matrix, OutOfMemory, filled, largest};
use crate::options::Options;
use crate::{Error, Status};

/// An entry is wrong if it differs by more than this, relative to its size, beyond the noise of the estimate.
const TOLERANCE: f64 = 1e-4;
/// Entries smaller than this share of their row's largest are measured against that share.
const SMALL_ENTRY: f64 = 1e-3;
const NOISE_FACTOR: f64 = 20.0;
/// Neither 0 nor 1, so that a Hessian that ignores it shows.
const SIGMA: f64 = 0.625;

/// What a derivative check concludes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// Every derivative that is provided agrees with finite differences.
    Correct = 0,
    /// Some entry does not.
    WrongEntry = 1,
    /// A Jacobian would be right in the other layout.
    TransposedJacobian = 2,
    /// The Hessian would be right if `sigma` were 1.
    IgnoredSigma = 3,
}

/// The result of a derivative check, with the worst entry. It displays as a sentence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DerivativeCheck {
    /// The conclusion.
    pub diagnosis: Diagnosis,
    /// The derivative that holds the worst entry.
    pub derivative: Derivative,
    /// The entry's row, counted from 0; always 0 in the gradient.
    pub row: usize,
    /// The entry's variable, counted from 0.
    pub column: usize,
    /// What the callback gave.
    pub given: f64,
    /// What finite differences give.
    pub estimate: f64,
    /// Their relative difference, less the noise of the estimate.
    pub error: f64,
}

impl DerivativeCheck {
    fn worse(self, other: Self) -> Self {
        if other.error > self.error { other } else { self }
    }

    fn is_correct(&self) -> bool {
        self.diagnosis == Diagnosis::Correct
    }
}

impl fmt::Display for DerivativeCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { row, column, given, estimate, error, .. } = self;
        if self.is_correct() {
            return write!(formatter, "The derivatives agree with finite differences, to a relative {error:.1e}.");
        }
        match self.derivative {
            Derivative::Gradient => write!(formatter, "The gradient's entry for x[{column}]"),
            Derivative::EqualityJacobian => write!(formatter, "The Jacobian's entry for h[{row}] and x[{column}]"),
            Derivative::InequalityJacobian => write!(formatter, "The Jacobian's entry for g[{row}] and x[{column}]"),
            Derivative::Hessian => write!(formatter, "The Hessian's entry for x[{row}] and x[{column}]"),
        }?;
        write!(formatter, " is {given:.7e}, but finite differences give {estimate:.7e}.")?;
        formatter.write_str(match self.diagnosis {
            Diagnosis::TransposedJacobian => " The Jacobian is transposed: see the option jacobian_layout.",
            Diagnosis::IgnoredSigma => " The objective's part of the Hessian is not multiplied by sigma.",
            _ => "",
        })
    }
}

/// Checks the first derivatives, and the Hessian if they are right. The inner error is why the functions could not
/// be evaluated. It works in memory of its own, so that a solver's results and warm start survive it.
pub fn check_derivatives(
    problem: &mut dyn Problem,
    shape: &Shape,
    options: &Options,
    x: &[f64],
) -> Result<Result<DerivativeCheck, Status>, Error> {
    let options = Options { max_evaluations: i32::MAX, max_time: f64::INFINITY, ..*options };
    let mut scratch = Scratch::new(shape)?;
    scratch.reserve_probes(shape)?;
    let mut checker = Checker::new(Evaluator::new(problem, shape, &options, &mut scratch)?)?;
    checker.point.x_mut().iter_mut().zip(x).enumerate().for_each(|(j, (inside, &x))| *inside = shape.clamp(j, x));
    Ok(checker.run().map_err(|failure| match failure {
        Failure::Undefined => Status::EvaluationFailed,
        Failure::End(status) => status,
    }))
}

struct Checker<'a> {
    evaluator: Evaluator<'a>,
    point: Point,
    probe: Point,
    given: Gradients,
    /// Estimates from two step sizes, whose difference shows their own error.
    estimates: [Gradients; 2],
    hessian: Matrix,
    hessian_estimates: [Matrix; 2],
    multipliers: Vec<f64>,
}

impl<'a> Checker<'a> {
    fn new(evaluator: Evaluator<'a>) -> Result<Self, OutOfMemory> {
        let shape = evaluator.shape;
        let square = || Matrix::new(shape.n, shape.n);
        Ok(Self {
            evaluator,
            point: Point::new(shape)?,
            probe: Point::new(shape)?,
            given: Gradients::new(shape)?,
            estimates: [Gradients::new(shape)?, Gradients::new(shape)?],
            hessian: square()?,
            hessian_estimates: [square()?, square()?],
            multipliers: filled(shape.m, 0.0)?,
        })
    }

    fn run(&mut self) -> Result<DerivativeCheck, Failure> {
        self.evaluator.values(&mut self.point)?;
        self.evaluator.given_gradients(self.point.x(), &mut self.given)?;
        let first_order = self.check_first_derivatives()?;
        if !first_order.is_correct() || !self.evaluator.problem.provides(Derivative::Hessian) {
            return Ok(first_order);
        }
        self.evaluator.complete_gradients(&self.point, &mut self.given)?;
        // Unequal weights, each scaled so that no function hides another.
        let objective_size = largest(&self.given.objective).max(1e-3 * self.point.f.abs());
        for (i, multiplier) in self.multipliers.iter_mut().enumerate() {
            let balance = objective_size / self.given.rows.norm(i);
            *multiplier = (0.5 + (0.618 * (i + 1) as f64).fract()) * if balance.is_normal() { balance } else { 1.0 };
        }
        let mut hessian = self.check_hessian(SIGMA)?;
        if !hessian.is_correct() && self.check_hessian(1.0)?.is_correct() {
            hessian.diagnosis = Diagnosis::IgnoredSigma;
        }
        Ok(first_order.worse(hessian))
    }

    fn check_first_derivatives(&mut self) -> Result<DerivativeCheck, Failure> {
        for (estimate, fineness) in self.estimates.iter_mut().zip([0, 1]) {
            estimate.rows.clear();
            self.evaluator.fineness = fineness;
            self.evaluator.difference(&self.point, self.evaluator.present, estimate)?;
        }
        let (shape, differenced) = (self.evaluator.shape, self.evaluator.differenced);
        let [coarse, fine] = &self.estimates;
        let noise = |value: f64, j: usize| value.abs() * self.evaluator.difference_noise(j, self.point.values[j]);
        let objective = if differenced.objective { &fine.objective } else { &self.given.objective };
        let estimates = [&coarse.objective[..], &fine.objective];
        let mut worst =
            self.compare_row(Derivative::Gradient, 0, |j| objective[j], estimates, |j| noise(self.point.f, j));
        for (derivative, first, count, is_differenced) in [
            (Derivative::EqualityJacobian, 0, shape.n_eq, differenced.equalities),
            (Derivative::InequalityJacobian, shape.n_eq, shape.m - shape.n_eq, differenced.inequalities),
        ] {
            let compare = |offset: &dyn Fn(usize, usize) -> usize| {
                let rows = (0..count).map(|i| {
                    let entry = |j: usize| self.given.rows.row(first + offset(i, j) / shape.n)[offset(i, j) % shape.n];
                    let estimates = [coarse.rows.row(first + i), fine.rows.row(first + i)];
                    self.compare_row(derivative, i, entry, estimates, |j| {
                        noise(self.point.values[shape.n + first + i], j)
                    })
                });
                rows.reduce(DerivativeCheck::worse)
            };
            let Some(mut block) = compare(&|i, j| i * shape.n + j).filter(|_| !is_differenced) else { continue };
            // The second undoes the evaluator's own transposition of a Jacobian that was row-major after all.
            let transposed: [&dyn Fn(usize, usize) -> usize; 2] =
                [&|i, j| j * count + i, &|i, j| (i * shape.n + j) % count * shape.n + (i * shape.n + j) / count];
            if !block.is_correct() && transposed.into_iter().filter_map(compare).any(|check| check.is_correct()) {
                block.diagnosis = Diagnosis::TransposedJacobian;
            }
            worst = worst.worse(block);
        }
        Ok(worst)
    }

    fn check_hessian(&mut self, sigma: f64) -> Result<DerivativeCheck, Failure> {
        let Self { evaluator, point, probe, given, estimates, hessian, hessian_estimates, multipliers } = self;
        evaluator.hessian(point.x(), sigma, multipliers, hessian)?;
        let mut steps = [0.0; 2];
        for ((estimate, step), stretch) in hessian_estimates.iter_mut().zip(&mut steps).zip([2.0, 1.0]) {
            *step = stretch * evaluator.hessian_step();
            evaluator.difference_hessian(
                (point, given),
                (probe, &mut estimates[0]),
                sigma,
                multipliers,
                *step,
                estimate,
            )?;
        }
        // The gradients are good to about the square of the step.
        let row_terms = multipliers.iter().enumerate().map(|(i, y)| y * given.rows.norm(i));
        let value_terms = if evaluator.differenced.any() { point.f.abs() } else { 0.0 };
        let noise = steps[1] * (row_terms.fold(largest(&given.objective), f64::max) + value_terms);
        let shape = self.evaluator.shape;
        let rows = (0..shape.n).filter(|&i| !shape.is_fixed(i)).map(|i| {
            let estimates = [self.hessian_estimates[0].row(i), self.hessian_estimates[1].row(i)];
            let magnitude = |j: usize| shape.magnitude(j, self.point.values[j]);
            self.compare_row(
                Derivative::Hessian,
                i,
                |j| self.hessian.row(i)[j],
                estimates,
                |j| noise / magnitude(i).min(magnitude(j)),
            )
        });
        Ok(rows.fold(Self::agreement(Derivative::Hessian), DerivativeCheck::worse))
    }

    fn agreement(derivative: Derivative) -> DerivativeCheck {
        DerivativeCheck {
            diagnosis: Diagnosis::Correct,
            derivative,
            row: 0,
            column: 0,
            given: 0.0,
            estimate: 0.0,
            error: 0.0,
        }
    }

    fn compare_row(
        &self,
        derivative: Derivative,
        row: usize,
        given: impl Fn(usize) -> f64,
        [coarse, fine]: [&[f64]; 2],
        noise: impl Fn(usize) -> f64,
    ) -> DerivativeCheck {
        let floor = (SMALL_ENTRY * largest(fine)).max(f64::MIN_POSITIVE);
        let entries = (0..fine.len()).filter(|&j| !self.evaluator.shape.is_fixed(j)).map(|column| {
            let (given, estimate) = (given(column), fine[column]);
            let uncertainty = NOISE_FACTOR * noise(column) + 2.0 * (coarse[column] - estimate).abs();
            let excess = ((given - estimate).abs() - uncertainty).max(0.0);
            let error =
                if given.is_finite() { excess / given.abs().max(estimate.abs()).max(floor) } else { f64::INFINITY };
            let diagnosis = if error > TOLERANCE { Diagnosis::WrongEntry } else { Diagnosis::Correct };
            DerivativeCheck { diagnosis, derivative, row, column, given, estimate, error }
        });
        entries.reduce(DerivativeCheck::worse).unwrap_or(Self::agreement(derivative))
    }
}
