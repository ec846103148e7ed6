//! The one place that calls the problem's functions: it changes the units, counts, enforces the limits and screens the
//! outputs.

use std::time::Instant;

use super::failure::Failure;
use super::functions::Functions;
use super::history::History;
use super::interface::{Derivative, Problem};
use super::iterate::Iterate;
use super::loss::Loss;
use super::sample::Sample;
use super::scaling::{Scales, inverse};
use super::shape::{HESSIAN, RESIDUALS, Shape};
use super::structure::Structure;
use crate::linalg::{Asymmetry, Matrix, OutOfMemory, filled, grow, norm};
use crate::options::{Layout, Options};
use crate::report::{Report, count};
use crate::status::Status;

/// Values beyond this would overflow in the merit function, and count as undefined.
const HUGE: f64 = 1e150;

/// What has been amiss with the callbacks in a solve.
#[derive(Clone, Copy, Default)]
pub struct Complaints {
    /// The last function that was undefined.
    pub last_undefined: Option<&'static str>,
    /// The first contradiction between the triangles of a Hessian.
    pub asymmetry: Option<Asymmetry>,
    /// Whether a Hessian has been read by a pattern that lists both triangles.
    pub doubles_triangles: bool,
}

/// The evaluator's memory, which outlives a solve.
pub struct Buffers {
    pub history: History,
    /// In the caller's units: the x that the callbacks last saw, and then an x or the multipliers for one call.
    arguments: Vec<f64>,
    /// Derivatives that the callbacks write in another order than they are stored in.
    staging: Vec<f64>,
}

impl Buffers {
    #[inline(always)]
    pub fn new(shape: &Shape) -> Result<Self, OutOfMemory> {
        let (history, arguments) = (History::new(shape.n + shape.m + 1)?, filled(shape.n + shape.n.max(shape.m), 0.0)?);
        Ok(Self { history, arguments, staging: Vec::new() })
    }
}

pub struct Evaluator<'a> {
    pub problem: &'a mut dyn Problem,
    pub shape: &'a Shape,
    pub options: &'a Options,
    pub structure: &'a Structure,
    pub scales: &'a mut Scales,
    pub buffers: &'a mut Buffers,
    /// The evaluator keeps its counts here, and the solver the rest.
    pub report: Report,
    pub deadline: Option<Instant>,
    /// The functions that the problem has, those that have a callback for their derivatives, and those of which some
    /// derivatives come from differences.
    pub present: Functions,
    pub given: Functions,
    pub differenced: Functions,
    /// The function that was called last.
    last_called: &'static str,
    pub complaints: Complaints,
    /// How many values each Jacobian's callback writes to the staging buffer, if it does.
    staged: [Option<usize>; 3],
    /// Whether `derivatives` completes a fit's gradient.
    sums_gradient: bool,
    is_prepared: bool,
    points: usize,
}

impl<'a> Evaluator<'a> {
    #[inline(always)]
    pub fn new(
        problem: &'a mut dyn Problem,
        (shape, options, structure): (&'a Shape, &'a Options, &'a Structure),
        scales: &'a mut Scales,
        buffers: &'a mut Buffers,
    ) -> Result<Self, OutOfMemory> {
        let present = Functions {
            objective: !shape.is_fit(),
            blocks: [0, 1, 2].map(|block| !shape.block_rows(block).is_empty()),
        };
        let given = Functions {
            objective: present.objective && problem.provides(Derivative::Gradient),
            blocks: [0, 1, 2].map(|block| present.blocks[block] && problem.provides(Derivative::JACOBIANS[block])),
        };
        let is_partial = |block: usize| shape.differenced_among(shape.block_rows(block)).next().is_some();
        let differenced = Functions {
            objective: present.objective && !given.objective,
            blocks: [0, 1, 2].map(|block| present.blocks[block] && (!given.blocks[block] || is_partial(block))),
        };
        let is_transposed = options.jacobian_layout == Layout::ColumnMajor;
        let staged = [0, 1, 2].map(|block| match &structure.positions[block] {
            Some(positions) => Some(positions.len()),
            None => is_transposed.then(|| shape.block_rows(block).len() * shape.n),
        });
        let of_hessian = structure.positions[HESSIAN].as_ref().map_or(0, |positions| positions.len() / 2);
        grow(&mut buffers.staging, of_hessian.max(staged.iter().flatten().sum()))?;
        buffers.history.clear();
        Ok(Self {
            problem,
            shape,
            options,
            structure,
            scales,
            buffers,
            report: Report::default(),
            deadline: None,
            present,
            given,
            differenced,
            last_called: "",
            complaints: Complaints::default(),
            staged,
            sums_gradient: false,
            is_prepared: false,
            points: 0,
        })
    }

    /// Presents a fit as any other f: its gradient is summed from the given Jacobian, or else differenced itself.
    pub fn without_residuals(mut self) -> Self {
        let is_differenced = std::mem::take(&mut self.differenced.blocks[RESIDUALS]);
        self.differenced.objective |= is_differenced;
        self.sums_gradient = self.shape.is_fit() && !is_differenced;
        self
    }

    /// The functions that are differenced together: all that lack derivatives or, if the rows go by colours, f and then them.
    pub fn differenced_parts(&self) -> impl Iterator<Item = Functions> {
        let all = self.differenced;
        let is_split = all.objective && all.has_rows() && self.structure.jacobian.is_some();
        let rest = Functions { objective: all.objective && !is_split, ..all };
        is_split.then_some(Functions::OBJECTIVE).into_iter().chain(rest.any().then_some(rest))
    }

    /// Whether the derivatives of row `i` come from differences.
    #[inline]
    pub fn is_differenced(&self, i: usize) -> bool {
        let block = self.shape.block_of(i);
        self.differenced.blocks[block] && (!self.given.blocks[block] || self.shape.is_differenced(i))
    }

    #[inline]
    pub fn check_time(&self) -> Result<(), Status> {
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) { Err(Status::TimeLimit) } else { Ok(()) }
    }

    /// Counts `amount` points against the limits.
    #[inline]
    fn spend(&mut self, amount: usize) -> Result<(), Status> {
        if !self.may_evaluate(amount) {
            return Err(Status::EvaluationLimit);
        }
        // The start is always evaluated, so that there is a result.
        if self.points > 0 {
            self.check_time()?;
        }
        self.points += amount;
        Ok(())
    }

    pub fn may_evaluate(&self, amount: usize) -> bool {
        self.points + amount <= self.options.max_evaluations as usize
    }

    /// Puts x into the caller's units for the next calls. False if it is not finite.
    #[inline]
    fn load(&mut self, x: &[f64]) -> bool {
        let (mut is_same, mut is_finite) = (true, true);
        for (old, new) in self.buffers.arguments.iter_mut().zip(unscaled(self.shape, self.scales, x)) {
            is_finite &= new.is_finite();
            is_same &= std::mem::replace(old, new).to_bits() == new.to_bits();
        }
        self.is_prepared &= is_same;
        is_finite
    }

    #[inline]
    fn prepare(&mut self) -> Result<(), Failure> {
        if !self.is_prepared {
            self.last_called = "prepare callback";
            self.problem.prepare(&self.buffers.arguments[..self.shape.n])?;
            self.is_prepared = true;
        }
        Ok(())
    }

    /// Names the last function called as the one that is undefined, if one is.
    #[inline]
    pub fn note(&mut self, result: Result<(), Failure>) -> Result<(), Failure> {
        if result == Err(Failure::Undefined) {
            self.complaints.last_undefined = Some(self.last_called);
        }
        result
    }

    /// Fills in all the functions at the x with which `values` starts. One of the last few such points is refused, as
    /// if undefined: going back is never progress.
    pub fn new_values(&mut self, values: &mut [f64]) -> Result<(), Failure> {
        let n = self.shape.n;
        if !self.load(&values[..n]) || !self.buffers.history.visit(&self.buffers.arguments[..n]) {
            return Err(Failure::Undefined);
        }
        let result = self.loaded_values(values, self.present);
        self.note(result)
    }

    /// Fills in some of the functions at the x with which `values` starts.
    pub fn values(&mut self, values: &mut [f64], functions: Functions) -> Result<(), Failure> {
        if self.load(&values[..self.shape.n]) { self.loaded_values(values, functions) } else { Err(Failure::Undefined) }
    }

    fn loaded_values(&mut self, values: &mut [f64], mut functions: Functions) -> Result<(), Failure> {
        self.spend(1)?;
        self.prepare()?;
        let (x, outputs) = (&self.buffers.arguments[..self.shape.n], &mut values[self.shape.n..]);
        // An output that the callback leaves unwritten is then undefined.
        outputs.fill(f64::NAN);
        let (rows, f) = outputs.split_at_mut(self.shape.m);
        let (constraints, residuals) = rows.split_at_mut(self.shape.n_eq + self.shape.n_ineq);
        let (h, g) = constraints.split_at_mut(self.shape.n_eq);
        let all = match self.shape.is_fit() {
            true => self.problem.all_residuals(x, residuals, h, g).map(|result| result.map(|()| 0.0)),
            false => self.problem.all_values(x, h, g),
        };
        if let Some(value) = all {
            (functions, self.last_called) = (self.present, "callback for all values");
            functions.count_values(&mut self.report, 1);
            f[0] = value?;
            screen(outputs)?;
        } else {
            count(&mut self.report.objective_evaluations, usize::from(functions.gives_objective()));
            if functions.gives_objective() && self.shape.is_fit() {
                self.last_called = "callback for the residuals";
                self.problem.residuals(x, residuals)?;
                screen(residuals)?;
            } else if functions.objective {
                self.last_called = "objective callback";
                f[0] = self.problem.objective(x)?;
                screen(f)?;
            }
            count(&mut self.report.constraint_evaluations, usize::from(functions.has_constraints()));
            if functions.blocks[0] {
                self.last_called = "callback for h";
                self.problem.equalities(x, h)?;
                screen(h)?;
            }
            if functions.blocks[1] {
                self.last_called = "callback for g";
                self.problem.inequalities(x, g)?;
                screen(g)?;
            }
        }
        self.receive(values, functions)
    }

    /// Completes and scales the values of the functions, which are in the caller's units.
    #[inline(always)]
    pub(super) fn receive(&mut self, values: &mut [f64], functions: Functions) -> Result<(), Failure> {
        let (n, last) = (self.shape.n, values.len() - 1);
        if self.shape.is_fit() && functions.gives_objective() {
            values[last] = Loss::of(self.options).sum(&values[self.shape.residuals()]);
            screen(&values[last..])?;
        }
        values[n..].iter_mut().zip(&self.scales.units[n..]).for_each(|(value, &unit)| *value *= inverse(unit));
        if functions == self.present {
            self.buffers.history.offer(values, self.scales, self.options.tolerance);
        }
        Ok(())
    }

    /// Calls the batch callback on `points` points, all in the caller's units.
    pub(super) fn batch(&mut self, points: usize, x: &[f64], outputs: [&mut [f64]; 3]) -> Result<(), Status> {
        self.spend(points)?;
        let [f, h, g] = outputs;
        Functions { objective: !f.is_empty(), blocks: [!h.is_empty(), !g.is_empty(), false] }
            .count_values(&mut self.report, points);
        (self.last_called, self.is_prepared) = ("batch callback", false);
        [&mut *f, h, g].into_iter().for_each(|output| output.fill(f64::NAN));
        if !Failure::is_defined(self.problem.batch(points, x, f, h, g).map_err(Failure::from))? {
            [f, h, g].into_iter().for_each(|output| output.fill(f64::NAN));
        }
        Ok(())
    }

    /// The derivatives that the caller gives, and zeros for the rest. The inner error names one that is not finite.
    pub fn derivatives(&mut self, sample: &mut Sample) -> Result<Result<(), &'static str>, Failure> {
        let result = self.unscaled_derivatives(sample);
        self.note(result)?;
        let (units, per_objective) = (&self.scales.units, inverse(self.scales.objective()));
        let (variables, rows) = units.split_at(self.shape.n);
        sample.gradient.iter_mut().zip(variables).for_each(|(slope, unit)| *slope *= unit * per_objective);
        let is_jacobian_finite = sample.jacobian.index_scaled(|i| inverse(rows[i]), variables);
        if self.sums_gradient {
            sample.sum_residuals(
                &self.scales.bounds,
                Loss::of(self.options),
                (per_objective, self.options.function_precision),
            );
        }
        Ok(match () {
            () if !norm(&sample.gradient).is_finite() => Err("gradient"),
            () if !is_jacobian_finite => Err("Jacobian"),
            () => Ok(()),
        })
    }

    fn unscaled_derivatives(&mut self, sample: &mut Sample) -> Result<(), Failure> {
        let Sample { point, gradient, jacobian, .. } = sample;
        let (n, given) = (self.shape.n, self.given);
        let starts = [0, 1, 2].map(|block| jacobian.position(self.shape.block_rows(block).start, 0));
        let entries = jacobian.clear();
        gradient.fill(0.0);
        if !given.any() {
            return Ok(());
        }
        self.load(point.x());
        self.prepare()?;
        let Buffers { arguments, staging, .. } = &mut *self.buffers;
        let (x, lengths) = (&arguments[..n], self.staged.map(Option::unwrap_or_default));
        let (mut stored, mut staged) = (&mut *entries, &mut staging[..]);
        let [r, g, h] = [2, 1, 0].map(|block| {
            let stored = stored.split_off_mut(starts[block]..).unwrap_or_default();
            let staged = staged.split_off_mut(..lengths[block]).unwrap_or_default();
            staged.fill(0.0);
            if self.staged[block].is_some() { staged } else { stored }
        });
        let first = if self.shape.is_fit() { r } else { gradient };
        count(&mut self.report.gradient_evaluations, usize::from(given.gives_objective()));
        if let Some(result) = (given == self.present).then(|| self.problem.all_derivatives(x, first, h, g)).flatten() {
            count(&mut self.report.jacobian_evaluations, usize::from(given.has_constraints()));
            self.last_called = "callback for all derivatives";
            result?;
        } else {
            if given.objective {
                self.last_called = "gradient";
                self.problem.gradient(x, first)?;
            } else if given.blocks[RESIDUALS] {
                self.last_called = "Jacobian of the residuals";
                self.problem.residual_jacobian(x, first)?;
            }
            count(&mut self.report.jacobian_evaluations, usize::from(given.has_constraints()));
            if given.blocks[0] {
                self.last_called = "Jacobian of the equalities";
                self.problem.equality_jacobian(x, h)?;
            }
            if given.blocks[1] {
                self.last_called = "Jacobian of the inequalities";
                self.problem.inequality_jacobian(x, g)?;
            }
        }
        let mut staged = &staging[..];
        for block in (0..3).rev().filter(|&block| lengths[block] > 0) {
            let values = staged.split_off(..lengths[block]).unwrap_or_default();
            if let Some(positions) = &self.structure.positions[block] {
                positions.iter().zip(values).for_each(|(&position, value)| entries[position as usize] += value);
                continue;
            }
            let out = &mut entries[starts[block]..];
            for (j, column) in values.chunks_exact(values.len() / n).enumerate() {
                column.iter().enumerate().filter(|(_, a)| **a != 0.0).for_each(|(i, &a)| out[i * n + j] = a);
            }
        }
        for i in self.shape.differenced_among(0..self.shape.m) {
            let row = jacobian.position(i, 0)..jacobian.position(i + 1, 0);
            jacobian.entries_mut()[row].fill(0.0);
        }
        Ok(())
    }

    /// The caller's Hessian of `sigma f + y'(h, g)`.
    pub fn hessian(&mut self, x: &[f64], sigma: f64, y: &[f64], hessian: &mut Matrix) -> Result<(), Failure> {
        self.load(x);
        self.prepare()?;
        count(&mut self.report.hessian_evaluations, 1);
        self.last_called = "Hessian";
        let (n, Buffers { arguments, staging, .. }) = (x.len(), &mut *self.buffers);
        let (x, multipliers) = arguments.split_at_mut(n);
        let scaled = multipliers.iter_mut().zip(y).enumerate();
        scaled.for_each(|(i, (out, y))| *out = y * self.scales.multiplier_unit(n + i));
        let (lambda, mu) = multipliers[..self.shape.n_eq + self.shape.n_ineq].split_at(self.shape.n_eq);
        let (units, per_objective) = (&self.scales.units[..n], inverse(self.scales.objective()));
        let entries = hessian.clear();
        let is_finite = if let Some(positions) = &self.structure.positions[HESSIAN] {
            self.complaints.doubles_triangles = self.structure.lists_both_triangles;
            let values = &mut staging[..positions.len() / 2];
            values.fill(0.0);
            self.problem.hessian(x, sigma, lambda, mu, values)?;
            for (&[position, mirror], value) in positions.as_chunks().0.iter().zip(values) {
                entries[position as usize] += *value;
                entries[mirror as usize] = entries[position as usize];
            }
            hessian.index_scaled(|i| per_objective * units[i], units)
        } else {
            self.problem.hessian(x, sigma, lambda, mu, entries)?;
            let (is_finite, asymmetry) = hessian.symmetrise(per_objective, units);
            self.complaints.asymmetry = self.complaints.asymmetry.or(asymmetry);
            is_finite
        };
        if is_finite { Ok(()) } else { Err(Failure::Undefined) }
    }

    /// Shows an iterate to the caller.
    pub fn observe(&mut self, values: &[f64], multipliers: &[f64]) -> Result<(), Status> {
        let (n, scales) = (self.shape.n, &*self.scales);
        let x = &mut self.buffers.arguments[n..2 * n];
        x.iter_mut().zip(unscaled(self.shape, scales, &values[..n])).for_each(|(out, x)| *out = x);
        let entry = &|v: usize| (values[v] * scales.units[v], multipliers[v] * scales.multiplier_unit(v));
        let iterate =
            Iterate { x, report: &self.report, n_eq: self.shape.n_eq, entry, len: self.shape.residuals().start };
        if self.problem.observe(&iterate).is_break() { Err(Status::Stopped) } else { Ok(()) }
    }
}

/// x in the caller's units. The clamp only acts where the change of units underflows.
#[inline]
pub fn unscaled(shape: &Shape, scales: &Scales, x: &[f64]) -> impl Iterator<Item = f64> {
    let products = x.iter().zip(&scales.units).map(|(x, unit)| x * unit);
    products.zip(shape.bounds.pairs(..)).map(|(x, bounds)| super::bounds::clamp(x, bounds))
}

#[inline]
pub fn screen(values: &[f64]) -> Result<(), Failure> {
    if values.iter().fold(true, |is_fine, value| is_fine & (value.abs() < HUGE)) {
        Ok(())
    } else {
        Err(Failure::Undefined)
    }
}
