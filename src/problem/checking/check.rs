//! Checking the caller's derivatives: all of them on request, and the first ones in a solve that gets nowhere.

use super::comparison::{Claim, Comparison, FirstDerivatives, Mismatch, Reading, SecondDerivatives, has_coloured_rows};
use super::diagnosis::{DerivativeCheck, Diagnosis};
use crate::linalg::{Matrix, OutOfMemory, Pattern, filled, larger, largest, scatter};
use crate::problem::differences::Colouring;
use crate::problem::failure::Failure;
use crate::problem::interface::Derivative;
use crate::problem::model::Model;
use crate::problem::sample::Sample;
use crate::problem::shape::HESSIAN;
use crate::status::Status;

/// An entry is wrong if it differs by more than this, relative to its size, beyond the noise of the estimate.
const TOLERANCE: f64 = 1e-4;
/// A solve blames an entry from this error.
const GROSS_ERROR: f64 = 1e-2;
/// From this many variables, those of one colour are compared together.
const MANY_VARIABLES: usize = 200;
/// Neither 0 nor 1, so that a Hessian that ignores it shows.
const SIGMA: f64 = 0.625;

/// Compares the given first derivatives at an iterate with differences, in three evaluations unless they disagree.
pub fn find_wrong_derivative(model: &mut Model, sample: &Sample) -> Result<Option<DerivativeCheck>, Status> {
    if !model.evaluator.given.any() && !has_coloured_rows(&model.evaluator) {
        return Ok(None);
    }
    let found = model.with_scratch(|model, scratch| {
        let mut comparison = Comparison { x: sample.point.x(), scratch, allows_kinks: true };
        let claim = &mut FirstDerivatives { sample, reading: Reading::AsStored };
        let worst = comparison.worst_entry(model, claim, 0..sample.gradient.len(), TOLERANCE)?;
        (worst.error > GROSS_ERROR).then(|| diagnose_first(model, sample, &mut comparison, worst)).transpose()
    });
    if let Err(Failure::End(status)) = found { Err(status) } else { Ok(found.unwrap_or_default()) }
}

/// Looks for an entry that the pattern of a differenced row lacks, among the rows that have multipliers `y`. It takes three
/// evaluations unless one is missing.
pub fn find_missing_entry(model: &mut Model, sample: &Sample, y: &[f64]) -> Result<Option<DerivativeCheck>, Status> {
    if !has_coloured_rows(&model.evaluator) || (largest(y) == 0.0 && !model.is_fit()) {
        return Ok(None);
    }
    let found = model.with_scratch(|model, scratch| {
        let mut comparison = Comparison { x: sample.point.x(), scratch, allows_kinks: true };
        let claim = &mut FirstDerivatives { sample, reading: Reading::Coloured(y) };
        let worst = comparison.along(model, claim, 0..sample.gradient.len(), None)?;
        let missing =
            if worst.error > TOLERANCE { outside_pattern(model, sample, &mut comparison, worst.row)? } else { None };
        Ok(missing.map(|missing| describe(model, false, missing)))
    });
    if let Err(Failure::End(status)) = found { Err(status) } else { Ok(found.unwrap_or_default()) }
}

/// The largest derivative of a coloured row by a variable that its pattern lacks, if there is any.
fn outside_pattern(
    model: &mut Model,
    sample: &Sample,
    comparison: &mut Comparison,
    row: usize,
) -> Result<Option<Mismatch>, Failure> {
    let Some(pattern) = &model.evaluator.structure.jacobian else { return Ok(None) };
    let unlisted = (0..sample.gradient.len()).filter(|&j| pattern.find(row, j).is_err());
    let claim = &mut FirstDerivatives { sample, reading: Reading::AsStored };
    let first = comparison.along(model, claim, unlisted.clone(), Some(row))?;
    Ok(Some(comparison.narrow(model, claim, unlisted, first, TOLERANCE)?).filter(|worst| worst.error > GROSS_ERROR))
}

/// Checks the first derivatives at the caller's `x`, and the Hessian if they are right.
pub fn check_derivatives(model: &mut Model, x: &[f64]) -> Result<Result<DerivativeCheck, Status>, OutOfMemory> {
    let (shape, structure) = (model.evaluator.shape, model.evaluator.structure);
    let sample = || Sample::new(shape, structure.new_jacobian(shape)?);
    let colour = |pattern: &Option<Pattern>| match pattern {
        Some(rows) if shape.n >= MANY_VARIABLES => Colouring::of_columns(rows, &rows.transposed()?).map(Some),
        _ => Ok(None),
    };
    let has_hessian = model.evaluator.problem.provides(Derivative::Hessian);
    let mut checker = Checker {
        sample: sample()?,
        second: if has_hessian { Some((sample()?, structure.new_hessian(shape.n)?)) } else { None },
        colourings: [colour(&structure.jacobian)?, colour(&structure.hessian)?],
        multipliers: filled(shape.n + shape.m, 0.0)?,
        gradient: filled(shape.n, 0.0)?,
        scratch: filled(5 * (shape.n + shape.m + 1), 0.0)?,
    };
    Ok(checker.run(model, x).map_err(Failure::status))
}

struct Checker {
    sample: Sample,
    /// A probe and a Hessian, if the caller gives one.
    second: Option<(Sample, Matrix)>,
    /// For the Jacobian and the Hessian.
    colourings: [Option<Colouring>; 2],
    multipliers: Vec<f64>,
    gradient: Vec<f64>,
    scratch: Vec<f64>,
}

impl Checker {
    fn run(&mut self, model: &mut Model, x: &[f64]) -> Result<DerivativeCheck, Failure> {
        let n = x.len();
        model.start(x, false, self.sample.point.x_mut());
        model.forget_functions();
        model.evaluator.new_values(&mut self.sample.point.values)?;
        if let Err(failure) = model.differentiate(&mut self.sample, &self.multipliers[n..]) {
            return if failure == Failure::Undefined { self.find_infinite_entry(model) } else { Err(failure) };
        }
        model.revise_units((&mut self.sample, &mut self.multipliers), (None, 0.0))?;

        let (sample, colouring) = (&self.sample, self.colourings[0].as_ref());
        let mut comparison = Comparison { x: sample.point.x(), scratch: &mut self.scratch, allows_kinks: false };
        let claim = &mut FirstDerivatives { sample, reading: Reading::AsStored };
        let worst = worst_of_groups(model, claim, &mut comparison, colouring)?;
        let first = diagnose_first(model, sample, &mut comparison, worst)?;
        if !first.is_correct() {
            return Ok(first);
        }

        // Unequal weights, so that no function hides another.
        self.multipliers[n..][..model.constraints()]
            .iter_mut()
            .enumerate()
            .for_each(|(i, y)| *y = 1.0 + 0.5 * scatter(i as u64));
        if model.is_coarse() {
            model.sharpen(&mut self.sample, &self.multipliers[n..], 0.0)?;
        }
        model.appraise(&self.sample, &self.multipliers[n..]);
        let Some(mut second) = self.check_hessian(model, if model.is_fit() { 0.0 } else { SIGMA })? else {
            return Ok(first);
        };
        if second.diagnosis == Diagnosis::WrongEntry
            && !model.is_fit()
            && self.check_hessian(model, 1.0)?.is_some_and(|c| c.is_correct())
        {
            second.diagnosis = Diagnosis::IgnoredSigma;
        }
        Ok(first.worse(second))
    }

    /// Names a first derivative that is not finite, or else passes the failure on.
    fn find_infinite_entry(&mut self, model: &mut Model) -> Result<DerivativeCheck, Failure> {
        let Self { sample, scratch, .. } = self;
        let (m, mut found) = (sample.sizes.len() - 1, None);
        for i in 0..m {
            sample.jacobian.for_each_nonzero(i, |j, a| found = found.or((!a.is_finite()).then_some((i, j, a))));
        }
        let in_gradient = sample.gradient.iter().enumerate().find(|(_, slope)| !slope.is_finite());
        let (row, column, given) = in_gradient.map(|(j, &slope)| (m, j, slope)).or(found).ok_or(Failure::Undefined)?;
        sample.gradient.fill(0.0);
        sample.jacobian.clear();
        let mut comparison = Comparison { x: sample.point.x(), scratch, allows_kinks: false };
        let claim = &mut FirstDerivatives { sample, reading: Reading::AsStored };
        let mut mismatch = comparison.along(model, claim, column..column + 1, Some(row))?;
        (mismatch.given, mismatch.error) = (given, f64::INFINITY);
        Ok(describe(model, false, mismatch))
    }

    fn check_hessian(&mut self, model: &mut Model, sigma: f64) -> Result<Option<DerivativeCheck>, Failure> {
        let Self { sample, second: Some((probe, hessian)), colourings, multipliers, gradient, scratch } = self else {
            return Ok(None);
        };
        let (x, y) = (sample.point.x(), &multipliers[gradient.len()..]);
        model.evaluator.hessian(x, sigma, y, hessian)?;
        sample.lagrangian_gradient(sigma, y, gradient);
        let terms = (0..y.len()).map(|i| y[i] * sample.jacobian.norm(i)).fold(largest(&sample.gradient), larger);
        let claim = &mut SecondDerivatives { probe, sigma, y, gradient, terms, hessian };
        let mut comparison = Comparison { x, scratch, allows_kinks: false };
        let Some(pair) = model.evaluator.complaints.asymmetry else {
            let worst = worst_of_groups(model, claim, &mut comparison, colourings[1].as_ref())?;
            return Ok(Some(describe(model, true, worst)));
        };
        let mut mismatch = comparison.along(model, claim, pair.column..pair.column + 1, Some(pair.row))?;
        (mismatch.row, mismatch.column) = (pair.row, pair.column);
        let mut check = describe(model, true, mismatch);
        if (pair.upper - check.estimate).abs() > (pair.lower - check.estimate).abs() {
            (check.row, check.column, check.given) = (pair.column, pair.row, pair.upper);
        }
        let error = (pair.lower - pair.upper).abs() / larger(pair.lower.abs(), pair.upper.abs());
        Ok(Some(DerivativeCheck { diagnosis: Diagnosis::AsymmetricHessian, error, ..check }))
    }
}

fn worst_of_groups(
    model: &mut Model,
    claim: &mut dyn Claim,
    comparison: &mut Comparison,
    colouring: Option<&Colouring>,
) -> Result<Mismatch, Failure> {
    let mut worst = Mismatch::default();
    for group in 0..Colouring::count(colouring, comparison.x.len()) {
        // In a row that many of the variables share, one wrong entry is diluted.
        let next = comparison.worst_entry(model, claim, Colouring::members(colouring, group), 1e-3 * TOLERANCE)?;
        worst = if next.error > worst.error || group == 0 { next } else { worst };
    }
    Ok(worst)
}

/// Describes the worst entry of the first derivatives, and tests whether its Jacobian is right in the other layout.
fn diagnose_first(
    model: &mut Model,
    sample: &Sample,
    comparison: &mut Comparison,
    mut worst: Mismatch,
) -> Result<DerivativeCheck, Failure> {
    if worst.error > TOLERANCE && worst.row < model.evaluator.shape.m && model.evaluator.is_differenced(worst.row) {
        // A missing entry spoils another of its colour.
        worst = outside_pattern(model, sample, comparison, worst.row)?.unwrap_or(worst);
    }
    let (mut check, shape) = (describe(model, false, worst), model.evaluator.shape);
    let block = shape.block_of(worst.row);
    if check.diagnosis == Diagnosis::WrongEntry && worst.row < shape.m && shape.patterns[block].is_none() {
        let claim = &mut FirstDerivatives { sample, reading: Reading::Transposed(block) };
        if comparison.along(model, claim, shape.variables(), None)?.error <= TOLERANCE {
            check.diagnosis = Diagnosis::TransposedJacobian;
        }
    }
    Ok(check)
}

/// A mismatch in the caller's terms.
fn describe(model: &Model, is_hessian: bool, mismatch: Mismatch) -> DerivativeCheck {
    let (shape, structure, scales) = (model.evaluator.shape, model.evaluator.structure, model.scales());
    let Mismatch { row, column, given, estimate, error, .. } = mismatch;
    let (derivative, first_row, pattern) = match row {
        _ if is_hessian => (Derivative::Hessian, 0, structure.hessian.as_ref()),
        _ if row == shape.m => (Derivative::Gradient, row, None),
        _ => (
            Derivative::JACOBIANS[shape.block_of(row)],
            shape.block_rows(shape.block_of(row)).start,
            structure.jacobian.as_ref(),
        ),
    };
    let unit = scales.one(column) * if is_hessian { scales.multiplier_unit(row) } else { scales.units[shape.n + row] };
    // The Hessian's diagonal is always stored.
    let is_diagonal = is_hessian && row == column;
    let is_missing = match &shape.patterns[HESSIAN] {
        Some(entries) if is_diagonal => !entries.contains(&(row as u32, row as u32)),
        _ => pattern.is_some_and(|pattern| pattern.find(row, column).is_err()),
    };
    let diagnosis = match error > TOLERANCE {
        false => Diagnosis::Correct,
        true if is_missing => Diagnosis::MissingEntry,
        true => Diagnosis::WrongEntry,
    };
    let (given, estimate, index_base) = (given * unit, estimate * unit, shape.index_base);
    DerivativeCheck { diagnosis, derivative, row: row - first_row, column, given, estimate, error, index_base }
}
