//! The questions that a solver answers about its last solution.

use std::iter::{once, repeat_n};

use super::handle::{FINITE, Solver};
use super::machinery::{Machinery, Storage};
use super::result::Activity;
use crate::error::{Error, Subscript, require};
use crate::linalg::{Boxed, collected, reserve_thread_buffer};
use crate::method::{Remark, Source};
use crate::problem::{HESSIAN, Problem, Shape, Structure};
use crate::sensitivity::{Analysis, Moved, SensitivityError, Solved, Verdict};
use crate::verdict::Doubt;

/// A problem that was solved with limited memory gets a full Hessian up to this many variables.
const MAX_UNPATTERNED: usize = 2000;

/// The derivatives of the solution by one quantity, in the caller's units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity<'a> {
    /// Of the optimal f.
    pub objective: f64,
    /// Of the variables.
    pub x: &'a [f64],
    /// Of the multipliers of h.
    pub lambda: &'a [f64],
    /// Of the multipliers of g.
    pub mu: &'a [f64],
    /// Of the multipliers of the bounds. That of a fixed variable is NaN if differences would have to move it.
    pub z: &'a [f64],
}

/// The bound that a variable or constraint is on. Each is counted from the option `index_base`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// That of `x[j]`.
    Variable(usize),
    /// The right-hand side of `h[i] = 0`.
    Equality(usize),
    /// That of `g[i]`.
    Inequality(usize),
}

/// What kind of point the solution is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SecondOrder<'a> {
    /// What the curvature says.
    pub verdict: Verdict,
    /// The direction of zero or negative curvature, of length 1 in the caller's units. Zeros at a strict minimiser.
    pub direction: &'a [f64],
    /// The Lagrangian's second derivative along it.
    pub curvature: f64,
}

impl Solver {
    /// The derivatives of the last solution by a parameter that the problem's functions read, and that is now `value`.
    ///
    /// `set` gives the parameter other values for differences, and `value` again at the end, whatever happens. The first
    /// question after a solve evaluates and factorises the KKT matrix, and later ones reuse it. None changes the last
    /// result or the warm start.
    ///
    /// ```
    /// use sqp::{Evaluation, Problem, Solver};
    ///
    /// /// The cost of ordering x items at a time, which is least at the root of the fee.
    /// struct Orders {
    ///     fee: f64,
    /// }
    ///
    /// impl Problem for Orders {
    ///     fn objective(&mut self, x: &[f64]) -> Evaluation<f64> {
    ///         Ok(self.fee / x[0] + x[0])
    ///     }
    /// }
    ///
    /// let (mut orders, mut solver) = (Orders { fee: 4.0 }, Solver::new(1, 0, 0)?);
    /// solver.set_bounds(Some(&[0.1]), None)?;
    /// solver.solve(&mut orders, &mut [1.0])?;
    /// let by_fee = solver.sensitivity(&mut orders, 4.0, |orders, fee| orders.fee = fee)?;
    /// assert!((by_fee.x[0] - 0.25).abs() < 1e-5);
    /// # Ok::<(), sqp::SensitivityError>(())
    /// ```
    pub fn sensitivity<P: Problem>(
        &mut self,
        problem: &mut P,
        value: f64,
        set: impl FnMut(&mut P, f64),
    ) -> Result<Sensitivity<'_>, SensitivityError> {
        check_finite("The parameter", value)?;
        let (analysis, shape) = self.regular_analysis(problem)?;
        let objective = analysis.by_parameter(shape, &mut Moved { problem, value, set })?;
        Ok(Sensitivity::new(objective, analysis, shape))
    }

    /// The derivatives of the last solution by a bound, or by both if they are equal. They are 0 if it is on neither.
    pub fn bound_sensitivity(
        &mut self,
        problem: &mut dyn Problem,
        bound: Bound,
    ) -> Result<Sensitivity<'_>, SensitivityError> {
        let v = bound.constraint(&self.shape)?;
        let (analysis, shape) = self.regular_analysis(problem)?;
        Ok(Sensitivity::new(analysis.by_bound(shape, v)?, analysis, shape))
    }

    /// As [`sensitivity`](Self::sensitivity), from the partial derivatives by the parameter at the solution: those of f,
    /// of the gradient of `f + lambda'h + mu'g`, of h and of g. `None` means zeros.
    pub fn exact_sensitivity(
        &mut self,
        problem: &mut dyn Problem,
        f: f64,
        gradient: Option<&[f64]>,
        h: Option<&[f64]>,
        g: Option<&[f64]>,
    ) -> Result<Sensitivity<'_>, SensitivityError> {
        let shape = &self.shape;
        let parts = [("gradient", gradient, shape.n), ("h", h, shape.n_eq), ("g", g, shape.n_ineq)];
        check_finite("The derivative of f", f)?;
        parts.into_iter().try_for_each(|(name, part, len)| shape.check_array(name, part, len, FINITE))?;
        let partials = parts.into_iter().flat_map(|(_, part, len)| {
            part.unwrap_or_default().iter().copied().chain(repeat_n(0.0, if part.is_none() { len } else { 0 }))
        });
        let (analysis, shape) = self.regular_analysis(problem)?;
        Ok(Sensitivity::new(
            analysis.by_partials(partials.chain(repeat_n(0.0, shape.residuals().len())).chain(once(f)))?,
            analysis,
            shape,
        ))
    }

    /// Writes to the square `block` these rows and columns of Z (ZᵀHZ)⁻¹ Zᵀ, where H is the Lagrangian's Hessian and Z
    /// spans the null space of the active constraints. For a negative log-likelihood that is the covariance.
    ///
    /// The variables are counted from the option `index_base`. An error leaves `block` untouched.
    pub fn inverse_hessian(
        &mut self,
        problem: &mut dyn Problem,
        variables: &[usize],
        block: &mut [f64],
    ) -> Result<(), SensitivityError> {
        let signed = variables.iter().map(|&j| i64::try_from(j).unwrap_or(i64::MAX));
        self.signed_inverse_hessian(problem, signed, block)
    }

    pub(crate) fn signed_inverse_hessian(
        &mut self,
        problem: &mut dyn Problem,
        variables: impl ExactSizeIterator<Item = i64> + Clone,
        block: &mut [f64],
    ) -> Result<(), SensitivityError> {
        let variables = check_block(&self.shape, variables, block.len())?;
        block.copy_from_slice(&self.regular_analysis(problem)?.0.inverse_hessian(&variables)?);
        Ok(())
    }

    /// Whether the last solution is a strict local minimiser, and if not, a direction that shows it.
    pub fn second_order(&mut self, problem: &mut dyn Problem) -> Result<SecondOrder<'_>, SensitivityError> {
        let (analysis, shape) = self.analysis(problem)?;
        let (verdict, curvature) = analysis.second_order(shape)?;
        Ok(SecondOrder { verdict, direction: &analysis.dx, curvature })
    }

    fn regular_analysis(&mut self, problem: &mut dyn Problem) -> Result<(&mut Analysis, &Shape), SensitivityError> {
        let (analysis, shape) = self.analysis(problem)?;
        analysis.check_regular(shape)?;
        Ok((analysis, shape))
    }

    fn analysis(&mut self, problem: &mut dyn Problem) -> Result<(&mut Analysis, &Shape), SensitivityError> {
        reserve_thread_buffer(self.shape.n)?;
        let analysis = match self.analysis.take() {
            Some(analysis) if analysis.suits(problem) => analysis,
            _ => Boxed::new(self.analyse(problem)?)?,
        };
        Ok((self.analysis.insert(analysis), &self.shape))
    }

    /// What the last solve worked with, if it succeeded and the problem is still the same.
    pub(super) fn solved_machinery(&self) -> Result<&Machinery, SensitivityError> {
        self.report()?;
        let changed =
            "The functions, user data, bounds, patterns or loss have been set since the last solve: solve again.";
        let machinery = self.machinery.as_deref().filter(|_| !self.is_outdated).ok_or(Error::InvalidState(changed))?;
        match self.conclusion.ended.filter(|(status, _)| !status.is_success()) {
            Some((status, _)) => {
                Err(SensitivityError::undetermined(format_args!("The last solve did not succeed. {status}")))
            }
            None => Ok(machinery),
        }
    }

    fn analyse(&self, problem: &mut dyn Problem) -> Result<Analysis, SensitivityError> {
        let Self { shape, options, answer, conclusion, .. } = self;
        let machinery = self.solved_machinery()?;
        if let Remark::Kink(j) | Remark::Doubt(Doubt::Kink(j)) = answer.remark {
            return Err(SensitivityError::undetermined(format_args!(
                "A function looks nonsmooth at the solution: its slope along {} jumps.",
                shape.name(j)
            )));
        }
        // What the caller says of a fit's Hessian is about its constraints alone.
        let has_hessian = Source::choose(problem, shape, options) == Source::Exact && !shape.is_fit();
        if shape.is_fit() && (shape.n > MAX_UNPATTERNED || !shape.fits_dense()) {
            return Err(Error::InvalidState(
                "The fit is too large for its whole Hessian to be differenced: use sqp_get_covariance.",
            )
            .into());
        }
        if machinery.storage == Storage::LimitedMemory && shape.patterns[HESSIAN].is_none() && shape.n > MAX_UNPATTERNED
        {
            let advice = "The Hessian has no pattern, and is too large to be differenced in full: give one with \
                          sqp_set_pattern, and solve again.";
            return Err(Error::InvalidState(advice).into());
        }
        let solved = Solved {
            shape,
            options: *options,
            memory: &machinery.memory,
            values: &answer.values,
            multipliers: &answer.multipliers,
            is_on_bound: &|v| conclusion.activity[v] != Activity::Inactive,
            has_hessian,
        };
        let structure = match shape.is_fit() {
            true => Structure::dense(shape)?.with_full_hessian(),
            false => Storage::choose(shape, options, Source::Differences)?.structure(shape)?,
        };
        Analysis::new(problem, &solved, structure)
    }
}

impl<'a> Sensitivity<'a> {
    fn new(objective: f64, analysis: &'a Analysis, shape: &Shape) -> Self {
        let [z, lambda, mu] = [shape.variables(), shape.equalities(), shape.inequalities()].map(|v| &analysis.dy[v]);
        Self { objective, x: &analysis.dx, lambda, mu, z }
    }
}

impl Bound {
    /// Its place among the variables and rows.
    fn constraint(self, shape: &Shape) -> Result<usize, Error> {
        let (index, range, kind) = match self {
            Self::Variable(j) => (j, shape.variables(), "variables"),
            Self::Equality(i) => (i, shape.equalities(), "equalities"),
            Self::Inequality(i) => (i, shape.inequalities(), "inequalities"),
        };
        let (base, count) = (shape.index_base, range.len());
        require!(
            (base..base + count).contains(&index),
            "The index is {index}, but the problem has {count} {kind}, counted from {base}."
        );
        Ok(range.start + index - base)
    }
}

fn check_finite(name: &str, value: f64) -> Result<(), Error> {
    require!(value.is_finite(), "{name} is {value:?}, but must be finite.");
    Ok(())
}

/// Returns the variables counted from 0.
pub(super) fn check_block(
    shape: &Shape,
    variables: impl ExactSizeIterator<Item = i64> + Clone,
    len: usize,
) -> Result<Vec<usize>, Error> {
    let (count, base, n) = (variables.len(), shape.index_base as i64, shape.n);
    require!(count.checked_mul(count) == Some(len), "block has {len} entries, but must be {count} by {count}.");
    for (k, j) in variables.clone().enumerate() {
        require!(
            (base..base + n as i64).contains(&j),
            "variables{} is {j}, but the problem has {n} variables, counted from {base}.",
            Subscript(k, shape.index_base)
        );
    }
    Ok(collected(count, variables.map(|j| (j - base) as usize))?)
}
