//! The subproblem's Hessian: exact, differenced, quasi-Newton or a fit's, and the shift that modifies it.

mod bfgs;
mod fit;
mod gauss_newton;
mod limited_memory;
mod secant;

use self::bfgs::{Bfgs, Update};
use self::fit::Fit;
pub use self::gauss_newton::GaussNewton;
use self::limited_memory::LimitedMemory;
use self::secant::Move;
use crate::linalg::{Boxed, Matrix, OutOfMemory, filled, larger};
use crate::options::{HessianSource, Options};
use crate::problem::{Bounds, Derivative, Failure, Model, Problem, Rescaling, Sample, SecondDifferences, Shape};
use crate::problem::{HESSIAN, Scales, Structure, magnitude, relative_size};
use crate::qp::{Program, Squares};
use crate::report::{Report, count};
use crate::status::Status;

/// A Hessian that is undefined at this many iterates in a row gives way to BFGS.
const MAX_FAILURES: u32 = 3;
/// The change in a gradient tells of the curvature at the end of a step only if that is this short.
const LOCAL_STEP: f64 = 1e-2;
/// A variable with little curvature of its own is shifted as if it had this share of the largest.
const LEAST_METRIC: f64 = 1e-6;

/// In a fit, that of the constraints' curvature.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Exact,
    Differences,
    QuasiNewton,
}

impl Source {
    /// A pattern without a callback asks for differences.
    #[inline]
    pub fn choose(problem: &dyn Problem, shape: &Shape, options: &Options) -> Self {
        match options.hessian {
            _ if shape.is_fit() && shape.block_rows(1).end == 0 => Self::QuasiNewton,
            HessianSource::Auto if problem.provides(Derivative::Hessian) => Self::Exact,
            HessianSource::Auto if shape.patterns[HESSIAN].is_some() => Self::Differences,
            HessianSource::Differences => Self::Differences,
            _ => Self::QuasiNewton,
        }
    }
}

pub struct Hessian {
    pub source: Source,
    pub matrix: Matrix,
    /// Whether `matrix` holds a Hessian, and whether that is the one for the current iterate.
    pub is_known: bool,
    pub is_current: bool,
    /// It changes with the matrix and the shift.
    pub version: u64,
    /// The largest change in a slope for a unit step, as seen at or next to the current iterate, or else 0.
    pub curvature: f64,
    /// `shift` times `metric` is added to the diagonal.
    pub shift: f64,
    pub metric: Vec<f64>,
    pub bfgs: Bfgs,
    differences: Option<SecondDifferences>,
    fit: Option<Boxed<Fit>>,
    /// Hessians differenced at this iterate, and undefined ones in a row.
    evaluations_here: u32,
    failures: u32,
}

impl Hessian {
    #[inline]
    pub fn new(shape: &Shape, structure: &Structure) -> Result<Self, OutOfMemory> {
        let (n, mut matrix, mut fit) = (shape.n, structure.new_hessian(shape.n)?, None);
        if shape.is_fit() {
            fit = Some(Boxed::new(Fit::new(n, shape.residuals().len(), structure.is_sparse)?)?);
            if let Matrix::Sparse(matrix) = &mut matrix {
                LimitedMemory::reserve_terms(matrix)?;
            }
        }
        Ok(Self {
            source: Source::Exact,
            bfgs: Bfgs::new(n, &mut matrix, structure.is_hessian_diagonal)?,
            matrix,
            is_known: false,
            is_current: false,
            version: 0,
            curvature: 0.0,
            shift: 0.0,
            metric: filled(n, 1.0)?,
            differences: None,
            fit,
            evaluations_here: 0,
            failures: 0,
        })
    }

    /// Makes the allocations that a source needs.
    #[inline]
    pub fn reserve(&mut self, source: Source, structure: &Structure) -> Result<(), OutOfMemory> {
        if source == Source::Differences && self.differences.is_none() {
            self.differences = Some(SecondDifferences::new(self.metric.len(), structure)?);
        }
        Ok(())
    }

    pub fn start(&mut self, source: Source, is_warm: bool) {
        self.is_known &= is_warm && self.source == source;
        (self.source, self.is_current, self.shift, self.failures, self.evaluations_here) = (source, false, 0.0, 0, 0);
        self.version += 1;
    }

    #[inline]
    pub fn is_quasi_newton(&self) -> bool {
        self.source == Source::QuasiNewton && self.fit.is_none()
    }

    /// Whether it is a quasi-Newton matrix that has seen no step yet.
    #[inline]
    pub fn is_guess(&self) -> bool {
        self.is_quasi_newton() && self.bfgs.updates == 0
    }

    /// The matrix, unless it is an approximation.
    #[inline]
    pub fn true_matrix(&self) -> Option<&Matrix> {
        self.sized_matrix().filter(|_| self.fit.is_none())
    }

    /// The matrix, if the sizes of its entries can be trusted.
    #[inline]
    pub fn sized_matrix(&self) -> Option<&Matrix> {
        (self.is_known && !self.is_quasi_newton() && self.failures == 0).then_some(&self.matrix)
    }

    #[inline]
    pub fn squares(&self) -> Squares<'_> {
        self.fit.as_ref().filter(|_| self.is_known).map_or(Squares::NONE, |fit| fit.squares(self.shift))
    }

    /// The weight of each residual's square in a fit's model.
    pub fn residual_weights(&self) -> &[f64] {
        self.fit.as_ref().map_or(&[], |fit| &fit.gauss_newton.weights)
    }

    /// The diagonal of a fit's JᵀWJ.
    pub fn squares_diagonal(&self) -> &[f64] {
        self.fit.as_ref().map_or(&[], |fit| &fit.gauss_newton.diagonal)
    }

    /// A program that serves to factorise the KKT matrix, with a Hessian or without.
    pub fn program<'a>(hessian: Option<&'a Self>, sample: &'a Sample, sigma: f64) -> Program<'a> {
        let program = Program::of_matrices(&sample.gradient, sigma, hessian.map(|own| &own.matrix), &sample.jacobian);
        Program { squares: hessian.map_or(Squares::NONE, Self::squares), ..program }
    }

    /// Evaluates the Lagrangian's Hessian at the first sample, unless it is current or approximated. The second sample
    /// is scratch.
    #[inline]
    pub fn update(
        &mut self,
        model: &mut Model,
        samples: (&Sample, &mut Sample),
        sigma: f64,
        y: &[f64],
    ) -> Result<(), Status> {
        if self.fit.is_some() {
            return self.update_fit(model, samples, sigma, y);
        } else if std::mem::replace(&mut self.is_current, true) || self.is_quasi_newton() {
            return Ok(());
        }
        if self.evaluate(model, samples, sigma, y)? {
            (self.failures, self.is_current) = (0, true);
            self.measure(model.bounds());
        } else {
            (self.failures, self.is_current) = (self.failures + 1, true);
            if self.failures >= MAX_FAILURES && !model.is_sparse() {
                self.source = Source::QuasiNewton;
            }
        }
        Ok(())
    }

    fn update_fit(
        &mut self,
        model: &mut Model,
        (sample, probe): (&Sample, &mut Sample),
        sigma: f64,
        y: &[f64],
    ) -> Result<(), Status> {
        match &mut self.fit {
            Some(fit) if !self.is_known => fit.forget(),
            Some(fit) if self.is_current && fit.is_made_from(sample) => return Ok(()),
            _ => {}
        }
        let is_given = self.source != Source::QuasiNewton && y.iter().any(|y| *y != 0.0);
        if !(is_given && self.evaluate(model, (sample, probe), 0.0, y)?) {
            self.matrix.clear();
        }
        self.complete_fit(model, sample, sigma);
        Ok(())
    }

    fn complete_fit(&mut self, model: &Model, sample: &Sample, sigma: f64) {
        self.is_known = self.fit.as_mut().is_some_and(|fit| fit.add_to(&mut self.matrix, model, (sample, sigma)));
        (self.is_current, self.shift, self.version) = (true, 0.0, self.version + 1);
        self.measure(model.bounds());
    }

    /// Makes a fit's matrix positive definite, as a quasi-Newton one is, until the next `update`.
    pub fn make_definite(&mut self, model: &Model, sample: &Sample) {
        if let Some(fit) = &mut self.fit {
            let was_used = std::mem::take(&mut fit.secant.is_used);
            self.matrix.clear();
            self.complete_fit(model, sample, 1.0);
            self.fit.iter_mut().for_each(|fit| fit.secant.is_used = was_used);
            self.choose_metric(model.bounds(), sample.point.x());
            (self.shift, self.is_current) = (f64::EPSILON.sqrt(), false);
        }
    }

    /// Evaluates the Hessian of `sigma f + y'(h, g)`, and says whether it is defined.
    fn evaluate(
        &mut self,
        model: &mut Model,
        samples: (&Sample, &mut Sample),
        sigma: f64,
        y: &[f64],
    ) -> Result<bool, Status> {
        (self.is_known, self.is_current, self.shift) = (false, false, 0.0);
        self.version += 1;
        let result = match &mut self.differences {
            Some(differences) if self.source == Source::Differences => {
                // A second Hessian at one iterate must not repeat the first one's probes.
                self.evaluations_here += 1;
                differences.evaluate(model, samples, (sigma, y, self.evaluations_here.into()), &mut self.matrix)
            }
            _ => model.hessian(samples.0.point.x(), sigma, y, &mut self.matrix),
        };
        self.is_known = Failure::is_defined(result)?;
        Ok(self.is_known)
    }

    #[inline]
    fn measure(&mut self, bounds: &Bounds) {
        let movable = (0..bounds.n).filter(|&j| !bounds.is_fixed(j));
        self.curvature = movable.map(|j| self.matrix.norm(j)).fold(0.0, larger);
    }

    /// Drops the matrix, since it belongs to another point or rests on wrong derivatives.
    pub fn forget(&mut self) {
        (self.is_known, self.is_current, self.curvature) = (false, false, 0.0);
    }

    /// Takes off the shift, and lets a diagonal stand in for a matrix that is not known.
    #[inline]
    pub fn prepare(&mut self, sample: &Sample) {
        if std::mem::take(&mut self.shift) > 0.0 {
            self.version += 1;
        }
        if !self.is_known {
            self.is_known = self.bfgs.reset(&mut self.matrix, sample);
            self.version += 1;
        }
    }

    /// Multiplies a quasi-Newton matrix that has seen no step by `factor`, which counts as its first update.
    pub fn stiffen(&mut self, factor: f64) -> bool {
        self.matrix.entries_mut().iter_mut().for_each(|entry| *entry *= factor);
        (self.is_known, self.version, self.bfgs.updates) = (self.matrix.index(), self.version + 1, 1);
        self.is_known
    }

    /// Takes note of the step between two samples, with the weights of f and of the rows that the second will have.
    #[inline]
    pub fn move_to(&mut self, model: &Model, samples: [&Sample; 2], y: (f64, &[f64])) {
        (self.is_current, self.evaluations_here) = (false, 0);
        if let Some(fit) = self.fit.as_mut().filter(|_| self.is_known) {
            let includes_constraints = self.source == Source::QuasiNewton;
            fit.move_to(model, Move { samples, sigma: y.0, multipliers: y.1, includes_constraints });
        }
        if !self.is_quasi_newton() || !self.is_known {
            return;
        }
        self.version += 1;
        match self.bfgs.update(&mut self.matrix, model, samples, y) {
            Update::Made(curvature) => {
                let [from, to] = samples.map(|sample| sample.point.x());
                let is_local = relative_size(to.iter().zip(from).map(|(to, from)| to - from), to) <= LOCAL_STEP;
                self.curvature = if is_local { larger(curvature, 0.5 * self.curvature) } else { 0.0 };
            }
            Update::Skipped => {}
            Update::Failed => self.is_known = false,
        }
    }

    pub fn rescale(&mut self, rescaling: Rescaling, bounds: &Bounds) {
        self.is_known = self.is_known && rescaling.carry_hessian(&mut self.matrix, &mut self.metric);
        match &mut self.fit {
            Some(fit) if self.is_known => fit.secant.rescale(rescaling),
            Some(_) => {}
            None => self.bfgs.rescale(&mut self.matrix, rescaling),
        }
        (self.shift, self.version) = (0.0, self.version + 1);
        self.curvature *= rescaling.objective();
        if rescaling.variables().iter().any(|&factor| factor != 1.0) {
            self.curvature = 0.0;
            if self.sized_matrix().is_some() {
                self.measure(bounds);
            }
        }
    }

    /// Lets each variable take over from its `source`, whose unit times `factors` is now its own.
    pub fn take_over(&mut self, source: impl Fn(usize) -> usize, factors: &[f64], scratch: &mut [f64]) {
        self.is_known =
            self.is_known && self.is_quasi_newton() && self.bfgs.take_over(&mut self.matrix, source, factors, scratch);
    }

    /// out = (H + shift diag(metric)) v
    pub fn product(&self, v: &[f64], out: &mut [f64]) {
        self.matrix.symmetric_product(v, out);
        out.iter_mut().zip(v.iter().zip(&self.metric)).for_each(|(out, (v, metric))| *out += self.shift * metric * v);
    }

    /// v' diag(metric) v
    pub fn square(&self, v: &[f64]) -> f64 {
        v.iter().zip(&self.metric).map(|(v, metric)| metric * v * v).sum()
    }

    /// Shifts each variable in proportion to its own row, so that one steep variable does not freeze the others. In a fit
    /// that would let a parameter run off once the residuals have ceased to depend on it.
    pub fn choose_metric(&mut self, bounds: &Bounds, x: &[f64]) {
        if self.fit.is_some() {
            return self.metric.iter_mut().zip(x).for_each(|(metric, &x)| *metric = magnitude(x).powi(-2));
        }
        let unit = |j: usize| if bounds.is_fixed(j) { 0.0 } else { magnitude(x[j]) };
        let mut steepest = 1e-8;
        for (j, metric) in self.metric.iter_mut().enumerate() {
            let mut row = 0.0;
            if self.is_known {
                self.matrix.for_each_entry(j, |k, entry| row += entry.abs() * unit(k));
            }
            *metric = row * unit(j);
            steepest = larger(steepest, *metric);
        }
        for (metric, &x) in self.metric.iter_mut().zip(x) {
            *metric = larger(*metric, LEAST_METRIC * steepest) / magnitude(x).powi(2);
        }
    }

    pub fn modify(&mut self, shift: f64, report: &mut Report) {
        (self.shift, self.version) = (shift, self.version + 1);
        count(&mut report.hessian_modifications, 1);
        report.last_modified_iteration = report.iterations.saturating_add(1);
    }

    /// The largest entry that the shift adds, in the caller's units.
    #[inline]
    pub fn reported_shift(&self, scales: &Scales) -> f64 {
        if self.shift == 0.0 {
            return 0.0;
        }
        let entries = self.metric.iter().enumerate().map(|(j, metric)| metric * scales.one(j).powi(2));
        self.shift * scales.objective() * entries.fold(0.0, larger)
    }
}
