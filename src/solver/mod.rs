//! The solver that callers hold, and the iteration behind it.

mod bfgs;
mod hessian;
mod kkt;
mod line_search;
mod log;
mod merit;
mod modh;
mod noise;
mod result;
mod robust;
mod run;
mod scaling;
mod start;
mod subproblem;

pub use result::{Activity, Parts};

use crate::error::{Error, check_array, require};
use crate::linalg::{Boxed, reserve_thread_buffer};
use crate::options::{Method, Options};
use crate::problem::{DerivativeCheck, Evaluator, Problem, Rescaling, Scratch, Shape, check_derivatives};
use crate::report::Report;
use crate::status::Status;
use result::Solution;
use run::{Run, Workspace};

/// A problem's sizes, bounds and options, the memory to solve it in, and the last result.
///
/// Solvers share nothing, and a second solve allocates nothing.
pub struct Solver {
    shape: Shape,
    options: Options,
    /// Present if the caller gave scales for the variables.
    rescaling: Option<Boxed<Rescaling>>,
    scratch: Boxed<Scratch>,
    work: Boxed<Workspace>,
    solution: Boxed<Solution>,
    /// Per constraint, for the next solve only; empty if the caller gave none.
    given_multipliers: Vec<f64>,
}

impl Solver {
    /// A solver for `n` variables, `n_eq` equalities h(x) = 0 and `n_ineq` inequalities g(x) <= 0.
    pub fn new(n: usize, n_eq: usize, n_ineq: usize) -> Result<Self, Error> {
        let shape = Shape::new(n, n_eq, n_ineq)?;
        Ok(Self {
            options: Options::default(),
            rescaling: None,
            scratch: Boxed::new(Scratch::new(&shape)?)?,
            work: Boxed::new(Workspace::new(&shape)?)?,
            solution: Boxed::new(Solution::new(&shape)?)?,
            given_multipliers: Vec::new(),
            shape,
        })
    }

    /// Bounds the variables. `None`, or an entry of magnitude 1e20 or more, means no bound on that side.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<(), Error> {
        self.shape.set_bounds(self.shape.variables(), lower, upper)
    }

    /// Replaces g(x) <= 0 by `lower <= g(x) <= upper`, with the conventions of [`set_bounds`](Self::set_bounds).
    pub fn set_inequality_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<(), Error> {
        self.shape.set_bounds(self.shape.inequalities(), lower, upper)
    }

    /// Gives the typical magnitudes of f, x, h and g. `None` or 0 leaves one to the solver.
    pub fn set_scales(&mut self, f: f64, x: Option<&[f64]>, h: Option<&[f64]>, g: Option<&[f64]>) -> Result<(), Error> {
        const WANTED: &str = "0, or between 1e-30 and 1e30";
        let is_scale = |scale: f64| scale == 0.0 || (1e-30..=1e30).contains(&scale);
        require!(is_scale(f), "f_scale is {f:?}, but must be {WANTED}.");
        let shape = &self.shape;
        let parts = [
            ("x_scale", x, shape.variables()),
            ("h_scale", h, shape.equalities()),
            ("g_scale", g, shape.inequalities()),
        ];
        parts.iter().try_for_each(|(name, part, range)| check_array(name, *part, range.len(), WANTED, is_scale))?;
        if x.is_some() && self.rescaling.is_none() {
            self.rescaling = Some(Boxed::new(Rescaling::new(shape)?)?);
        }
        parts.into_iter().for_each(|(_, part, range)| copy_or_zero(&mut self.shape.scales[range], part));
        self.work.reusable_by = None;
        self.shape.objective_scale = f;
        Ok(())
    }

    /// Gives the next solve its first multipliers, and by their signs its first working set. `None` means zeros.
    pub fn set_multipliers(
        &mut self,
        lambda: Option<&[f64]>,
        mu: Option<&[f64]>,
        z: Option<&[f64]>,
    ) -> Result<(), Error> {
        let shape = &self.shape;
        let parts =
            [("lambda", lambda, shape.equalities()), ("mu", mu, shape.inequalities()), ("z", z, shape.variables())];
        parts
            .iter()
            .try_for_each(|(name, part, range)| check_array(name, *part, range.len(), "finite", f64::is_finite))?;
        self.given_multipliers.clear();
        self.given_multipliers.try_reserve_exact(shape.n + shape.m).map_err(|_| Error::OutOfMemory)?;
        self.given_multipliers.resize(shape.n + shape.m, 0.0);
        parts.into_iter().for_each(|(_, part, range)| copy_or_zero(&mut self.given_multipliers[range], part));
        Ok(())
    }

    /// Sets an option from text. Names and words ignore case and surrounding blanks.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), Error> {
        self.options.set_text(name, value)
    }

    /// Sets an option that is a number, or a yes or no as 1 or 0.
    pub fn set_numeric_option(&mut self, name: &str, value: f64) -> Result<(), Error> {
        self.options.set_number(name, value)
    }

    /// An option's value, as text that [`set_option`](Self::set_option) takes.
    pub fn option(&self, name: &str) -> Result<String, Error> {
        self.options.text(name)
    }

    /// The value of an option that [`set_numeric_option`](Self::set_numeric_option) can set.
    pub fn numeric_option(&self, name: &str) -> Result<f64, Error> {
        self.options.number(name, false)
    }

    pub(crate) fn integer_option(&self, name: &str) -> Result<i32, Error> {
        self.options.number(name, true).map(|number| number as i32)
    }

    /// Solves from the start `x`, and leaves the result there. After an early end that is the best point seen.
    /// An error leaves `x` and the last result untouched.
    pub fn solve(&mut self, problem: &mut dyn Problem, x: &mut [f64]) -> Result<Status, Error> {
        let Self { shape: given, options, rescaling, scratch, work, solution, given_multipliers } = self;
        check_array("x", Some(x), given.n, "finite", f64::is_finite)?;
        if options.method == Method::Modh {
            modh::check_applicable(given, options)?;
        }
        reserve_thread_buffer(given.n)?;
        let mut rescaled;
        let (shape, problem): (&Shape, &mut dyn Problem) = match rescaling {
            Some(rescaling) if options.method == Method::Robust => {
                rescaled = rescaling.apply(given, problem, options.jacobian_layout);
                (rescaled.0, &mut rescaled.1)
            }
            _ => (given, problem),
        };
        let evaluator = Evaluator::new(problem, shape, options, scratch)?;
        let is_warm = options.warm_start && work.reusable_by == Some(options.method);
        // A panic in a callback must not leave half a result.
        solution.report = None;
        work.reusable_by = None;
        let mut run = Run::new(shape, options, evaluator, work, is_warm);
        let ended = run.start(x, given_multipliers).and_then(|()| match options.method {
            Method::Robust => robust::solve(&mut run),
            Method::Modh => modh::solve(&mut run),
        });
        given_multipliers.clear();
        let status = run.conclude(ended.unwrap_or_else(|early| early), solution);
        for (j, (x, value)) in x.iter_mut().zip(&mut solution.values).enumerate() {
            *value = given.clamp(j, *value * shape.unit(j));
            *x = *value;
        }
        Ok(status)
    }

    /// Compares the derivatives that `problem` provides with finite differences at `x`, moved within its bounds.
    /// The inner error is [`Status::EvaluationFailed`] or [`Status::Stopped`]. The last result is kept.
    pub fn check_derivatives(
        &self,
        problem: &mut dyn Problem,
        x: &[f64],
    ) -> Result<Result<DerivativeCheck, Status>, Error> {
        check_array("x", Some(x), self.shape.n, "finite", f64::is_finite)?;
        check_derivatives(problem, &self.shape, &self.options, x)
    }

    /// The figures of the last solve.
    pub fn report(&self) -> Result<&Report, Error> {
        self.solution.report.as_ref().ok_or(Error::InvalidState("There is no result yet: solve the problem first."))
    }

    /// Why the last solve ended as it did, naming the constraints or function concerned. Empty before a solve.
    pub fn message(&self) -> &str {
        self.solution.message.as_str()
    }

    /// z, lambda and mu of the Lagrangian `f + lambda'h + mu'g + z'x`: positive at an upper bound.
    pub fn multipliers(&self) -> Result<Parts<'_, f64>, Error> {
        self.parts(&self.solution.multipliers)
    }

    /// x, h(x) and g(x) at the result. The last two are NaN if they could not be evaluated.
    pub fn values(&self) -> Result<Parts<'_, f64>, Error> {
        self.parts(&self.solution.values)
    }

    /// Which bounds the result is on or beyond.
    pub fn active_set(&self) -> Result<Parts<'_, Activity>, Error> {
        self.parts(&self.solution.activity)
    }

    /// After [`Status::Infeasible`], the bounds and constraints that cannot hold together near x. Otherwise none.
    pub fn conflicts(&self) -> Result<Parts<'_, bool>, Error> {
        self.parts(&self.solution.conflicts)
    }

    fn parts<'a, T>(&self, all: &'a [T]) -> Result<Parts<'a, T>, Error> {
        let shape = &self.shape;
        self.report()?;
        Ok(Parts {
            variables: &all[shape.variables()],
            equalities: &all[shape.equalities()],
            inequalities: &all[shape.inequalities()],
        })
    }
}

fn copy_or_zero(target: &mut [f64], source: Option<&[f64]>) {
    match source {
        Some(source) => target.copy_from_slice(source),
        None => target.fill(0.0),
    }
}
