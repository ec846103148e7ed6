//! The solver's public face.

use std::time::{Duration, Instant};

use super::machinery::{Machinery, Storage};
use super::result::{Activity, Conclusion, Parts};
use crate::error::{Error, require};
use crate::linalg::{Boxed, grow};
use crate::method::{Answer, Run, Source, Start, finish, modh, robust, start};
use crate::options::{Method, Options};
use crate::problem::{
    Derivative, DerivativeCheck, Loss, Memory, Model, Problem, Shape, check_derivatives, find_patterns,
};
use crate::report::Report;
use crate::sensitivity::Analysis;
use crate::status::Status;

pub(super) const FINITE: (&str, fn(f64) -> bool) = ("finite", f64::is_finite);

pub(super) fn signed(index: &usize) -> i64 {
    i64::try_from(*index).unwrap_or(i64::MAX)
}

/// A problem's sizes, bounds and options, the memory to solve it in, and the last result.
///
/// Solvers share nothing, and a second solve allocates nothing.
pub struct Solver {
    pub(super) shape: Shape,
    pub(super) options: Options,
    /// `None` until a solve lays it out for the patterns.
    pub(super) machinery: Option<Boxed<Machinery>>,
    pub(super) answer: Answer,
    pub(super) conclusion: Boxed<Conclusion>,
    /// The method that may start warm from what the last solve left.
    pub(super) reusable_by: Option<Method>,
    /// Per constraint, and whether the next solve is still to use them.
    pub(super) given_multipliers: (Vec<f64>, bool),
    /// For shifts; empty until one is asked for.
    pub(super) scratch: Vec<f64>,
    /// `None` until the first question about the last solution.
    pub(super) analysis: Option<Boxed<Analysis>>,
    /// Whether the result is that of another problem than the present one.
    pub(super) is_outdated: bool,
}

impl Solver {
    /// A solver for `n` variables, `n_eq` equalities h(x) = 0 and `n_ineq` inequalities g(x) <= 0.
    pub fn new(n: usize, n_eq: usize, n_ineq: usize) -> Result<Self, Error> {
        let shape = Shape::new(n, n_eq, n_ineq, true)?;
        let machinery = Machinery::new(&shape, Storage::Dense)?;
        Self::with_shape(shape, Some(machinery))
    }

    /// As [`new`](Self::new), for a problem with [patterns](Self::set_pattern). It reserves nothing that grows as n² or
    /// mn, and leaves most allocations to the first solve.
    pub fn new_sparse(n: usize, n_eq: usize, n_ineq: usize) -> Result<Self, Error> {
        Self::with_shape(Shape::new(n, n_eq, n_ineq, false)?, None)
    }

    #[inline(always)]
    fn with_shape(shape: Shape, machinery: Option<Boxed<Machinery>>) -> Result<Self, Error> {
        Ok(Self {
            options: Options::default(),
            machinery,
            answer: Answer::new(shape.n, shape.m)?,
            conclusion: Boxed::new(Conclusion::new(shape.n + shape.m)?)?,
            reusable_by: None,
            given_multipliers: (Vec::new(), false),
            scratch: Vec::new(),
            analysis: None,
            is_outdated: false,
            shape,
        })
    }

    /// Says where a Jacobian or the Hessian may be nonzero. Its method then writes one value for each entry, in this
    /// order; without the method, it comes from differences that move many variables at once.
    ///
    /// Entries come in any order, counted from the option `index_base`, and repeated ones add up. One of the Hessian may
    /// lie in either triangle, and stands for its mirror image too. The next solve starts cold.
    pub fn set_pattern(&mut self, derivative: Derivative, rows: &[usize], columns: &[usize]) -> Result<(), Error> {
        let (count, other) = (rows.len(), columns.len());
        require!(count == other, "rows has {count} entries, but columns has {other}.");
        self.set_signed_pattern(derivative, rows.iter().map(signed).zip(columns.iter().map(signed)))
    }

    pub(crate) fn set_signed_pattern(
        &mut self,
        derivative: Derivative,
        entries: impl ExactSizeIterator<Item = (i64, i64)> + Clone,
    ) -> Result<(), Error> {
        self.shape.set_pattern(derivative, entries)?;
        self.machinery = None;
        self.outdate();
        Ok(())
    }

    /// Leaves these rows of a Jacobian to finite differences, while its method gives the others. That keeps a dense row, such
    /// as a linear one, out of the colouring.
    ///
    /// The rows count from the option `index_base`, and replace those of an earlier call. The method's layout does not change,
    /// and what it writes for these rows is ignored. The next solve starts cold.
    pub fn set_differenced_rows(&mut self, derivative: Derivative, rows: &[usize]) -> Result<(), Error> {
        self.set_signed_differenced_rows(derivative, rows.iter().map(signed))
    }

    pub(crate) fn set_signed_differenced_rows(
        &mut self,
        derivative: Derivative,
        rows: impl Iterator<Item = i64> + Clone,
    ) -> Result<(), Error> {
        self.shape.set_differenced_rows(derivative, rows)?;
        self.machinery = None;
        self.outdate();
        Ok(())
    }

    /// Finds the [pattern](Self::pattern) of each Jacobian that `problem` does not provide, from values near `x`, and
    /// sets it. Fixed variables, and terms that are constant near `x`, are missed.
    /// The inner error is [`Status::EvaluationFailed`] or [`Status::Stopped`], and then nothing has changed.
    pub fn find_patterns(&mut self, problem: &mut dyn Problem, x: &[f64]) -> Result<Result<(), Status>, Error> {
        self.shape.check_array("x", Some(x), self.shape.n, FINITE)?;
        Ok(find_patterns(problem, &self.shape, x)?.map(|found| {
            for (block, found) in found.into_iter().enumerate().filter(|(_, found)| found.is_some()) {
                (self.shape.patterns[block], self.machinery) = (found, None);
                self.outdate();
            }
        }))
    }

    /// The row and column of each entry of a pattern, counted from the option `index_base`.
    pub fn pattern(&self, derivative: Derivative) -> Option<impl ExactSizeIterator<Item = (usize, usize)> + Clone> {
        let ((_, place), base) = (self.shape.block(derivative).ok()?, self.shape.index_base);
        Some(self.shape.patterns[place].as_ref()?.iter().map(move |&(i, j)| (i as usize + base, j as usize + base)))
    }

    /// Notes that the problem has changed, so that the last result has no sensitivities.
    pub(crate) fn outdate(&mut self) {
        (self.analysis, self.is_outdated) = (None, true);
    }

    /// Bounds the variables. `None`, or an entry of magnitude 1e20 or more, means no bound on that side.
    pub fn set_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<(), Error> {
        self.shape.set_bounds(self.shape.variables(), lower, upper).map(|()| self.outdate())
    }

    /// Replaces g(x) <= 0 by `lower <= g(x) <= upper`, with the conventions of [`set_bounds`](Self::set_bounds).
    pub fn set_inequality_bounds(&mut self, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<(), Error> {
        self.shape.set_bounds(self.shape.inequalities(), lower, upper).map(|()| self.outdate())
    }

    /// Gives the typical magnitudes of f, x, h and g. `None` or 0 leaves one to the solver.
    pub fn set_scales(&mut self, f: f64, x: Option<&[f64]>, h: Option<&[f64]>, g: Option<&[f64]>) -> Result<(), Error> {
        self.shape.set_scales(f, [x, h, g])?;
        self.reusable_by = None;
        Ok(())
    }

    /// Gives the next solve its first multipliers, and by their signs its first working set. `None` means zeros.
    pub fn set_multipliers(
        &mut self,
        lambda: Option<&[f64]>,
        mu: Option<&[f64]>,
        z: Option<&[f64]>,
    ) -> Result<(), Error> {
        self.shape.gather([("z", z), ("lambda", lambda), ("mu", mu)], FINITE, &mut self.given_multipliers.0)?;
        self.given_multipliers.1 = true;
        Ok(())
    }

    /// Sets an option from text. Names and words ignore case and surrounding blanks.
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let loss = Loss::of(&self.options);
        self.options.set_text(name, value).map(|()| self.apply_options(loss))
    }

    /// Sets an option that is a number, or a yes or no as 1 or 0.
    pub fn set_numeric_option(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let loss = Loss::of(&self.options);
        self.options.set_number(name, value).map(|()| self.apply_options(loss))
    }

    fn apply_options(&mut self, old_loss: Loss) {
        self.is_outdated |= self.shape.is_fit() && Loss::of(&self.options) != old_loss;
        (self.shape.index_base, self.analysis) = (self.options.index_base as usize, None);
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

    /// Does the ordering, analysis and allocation that the next solve of `problem` would do, and evaluates nothing.
    /// `max_time` cannot interrupt it. Call it on the thread that will solve.
    ///
    /// After it no solve, shift, or setting of bounds or multipliers allocates, until a pattern, the differenced rows, what
    /// `problem` provides, or one of the options `method`, `engine`, `hessian` and `jacobian_layout` changes.
    pub fn reserve(&mut self, problem: &mut dyn Problem) -> Result<(), Error> {
        let Self { shape, options, machinery, reusable_by, .. } = self;
        let (Machinery { structure, memory, .. }, _) =
            Machinery::ready(machinery, reusable_by, (shape, options), problem)?;
        Model::new(problem, (shape, options, structure), memory)?;
        grow(&mut self.given_multipliers.0, shape.n + shape.m + 1)?;
        self.reserve_shift()
    }

    /// Solves from the start `x`, and leaves the result there. After an early end that is the best point seen, unless the
    /// option `early_result` asks for the last iterate; a warm solve from it goes on where this one stopped.
    /// An error leaves `x` and the last result untouched.
    pub fn solve(&mut self, problem: &mut dyn Problem, x: &mut [f64]) -> Result<Status, Error> {
        let Self { shape, options, machinery, answer, conclusion, reusable_by, given_multipliers, .. } = self;
        let allowed = options.max_time.is_finite().then(|| Duration::try_from_secs_f64(options.max_time).ok());
        let deadline = allowed.flatten().and_then(|allowed| Instant::now().checked_add(allowed));
        shape.check_array("x", Some(x), shape.n, FINITE)?;
        let (Machinery { structure, memory, work, .. }, source) =
            Machinery::ready(machinery, reusable_by, (shape, options), problem)?;
        let model = Model::new(problem, (shape, options, structure), memory)?.with_deadline(deadline);
        let has_same_bounds = !std::mem::take(&mut self.is_outdated);
        // A panic in a callback must not leave half a result.
        (conclusion.ended, self.analysis) = (None, None);
        let is_warm = reusable_by.take() == Some(options.method) && options.warm_start;
        let mut run = Run::new(model, work, answer, is_warm);
        let multipliers = std::mem::take(&mut given_multipliers.1).then_some(&given_multipliers.0[..]);
        let ended =
            start(&mut run, Start { x, multipliers, source, has_same_bounds }).and_then(|()| match options.method {
                Method::Robust => robust::solve(&mut run),
                Method::Modh => modh::solve(&mut run),
            });
        let status = ended.unwrap_or_else(|early| early);
        conclusion.draw(&mut run, status);
        *reusable_by = finish(&mut run, status).then_some(options.method);
        x.copy_from_slice(&answer.values[..shape.n]);
        Ok(status)
    }

    /// Compares the derivatives that `problem` provides with finite differences at `x`, moved within its bounds.
    /// The inner error is [`Status::EvaluationFailed`] or [`Status::Stopped`]. The last result is kept.
    pub fn check_derivatives(
        &self,
        problem: &mut dyn Problem,
        x: &[f64],
    ) -> Result<Result<DerivativeCheck, Status>, Error> {
        self.shape.check_array("x", Some(x), self.shape.n, FINITE)?;
        let options =
            Options { method: Method::Robust, max_evaluations: i32::MAX, max_time: f64::INFINITY, ..self.options };
        // Memory of its own leaves the warm start as it is.
        let mut memory = Memory::new(&self.shape)?;
        let source = if problem.provides(Derivative::Hessian) { Source::Exact } else { Source::QuasiNewton };
        let structure = Storage::choose(&self.shape, &options, source)?.structure(&self.shape)?;
        let mut model = Model::new(problem, (&self.shape, &options, &structure), &mut memory)?;
        Ok(check_derivatives(&mut model, x)?)
    }

    /// The figures of the last solve.
    pub fn report(&self) -> Result<&Report, Error> {
        self.conclusion
            .ended
            .as_ref()
            .map(|(_, report)| report)
            .ok_or(Error::InvalidState("There is no result yet: solve the problem first."))
    }

    /// Why the last solve ended as it did, naming the constraints or function concerned. Empty before a solve.
    pub fn message(&self) -> &str {
        self.conclusion.message.as_str()
    }

    /// Whether the message has something to say even about a success.
    pub(crate) fn has_warning(&self) -> bool {
        self.conclusion.has_warning
    }

    /// z, lambda and mu of the Lagrangian `f + lambda'h + mu'g + z'x`: positive at an upper bound.
    pub fn multipliers(&self) -> Result<Parts<'_, f64>, Error> {
        self.parts(&self.answer.multipliers)
    }

    /// x, h(x) and g(x) at the result. The last two are NaN if they could not be evaluated.
    pub fn values(&self) -> Result<Parts<'_, f64>, Error> {
        self.parts(&self.answer.values)
    }

    /// Which bounds the result is on or beyond.
    pub fn active_set(&self) -> Result<Parts<'_, Activity>, Error> {
        self.parts(&self.conclusion.activity)
    }

    /// After [`Status::Infeasible`], the bounds and constraints that cannot hold together near x. Otherwise none.
    pub fn conflicts(&self) -> Result<Parts<'_, bool>, Error> {
        self.parts(&self.conclusion.conflicts)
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
