//! First derivatives by finite differences, with a step and an error estimate for each variable.

use super::incidence::Incidence;
use super::probes::Probes;
use super::stencil::Stencil;
use super::variable::{Accuracy, Column, Purpose, SHORTENING, SlopeError, Variable};
use crate::linalg::{OutOfMemory, filled, larger, smaller};
use crate::problem::bounds::{Bounds, magnitude};
use crate::problem::evaluator::Evaluator;
use crate::problem::failure::Failure;
use crate::problem::functions::Functions;
use crate::problem::sample::Sample;
use crate::problem::scaling::Rescaling;

/// No step that the noise asks for exceeds this share of its variable's magnitude.
const MAX_STEP: f64 = 0.125;
/// A step found necessary at one point holds until the variable has moved this many times as far.
const VALIDITY: f64 = 1e3;

/// Differences of a selection of the functions.
pub struct Differences {
    probes: Probes,
    incidence: Incidence,
    variables: Vec<Variable>,
    /// 1 for forward differences, and 2 for central ones.
    pub order: usize,
    /// The relative precision of the values, as far as it is known.
    precision: f64,
    /// Σ |weight × value| over the functions.
    values: f64,
}

/// The arguments of a sweep.
pub struct At<'a> {
    pub sample: &'a mut Sample,
    /// The rows' multipliers.
    pub y: &'a [f64],
    /// Room for two points.
    pub scratch: &'a mut [f64],
}

impl Differences {
    pub fn new(evaluator: &Evaluator, functions: Functions) -> Result<Self, OutOfMemory> {
        let (shape, (incidence, colouring)) = (evaluator.shape, Incidence::new(evaluator, functions)?);
        let probes = Probes::new(shape, functions, colouring, evaluator.problem.evaluates_batches())?;
        let variables = filled(shape.n, Variable::NEW)?;
        Ok(Self { probes, incidence, variables, order: 1, precision: f64::EPSILON, values: 0.0 })
    }

    /// Forgets all that was learnt.
    pub fn reset(&mut self, order: usize, precision: f64) {
        self.variables.fill(Variable::NEW);
        (self.order, self.precision) = (order, precision);
    }

    pub fn rescale(&mut self, rescaling: Rescaling) {
        let objective = rescaling.objective();
        for (variable, &factor) in self.variables.iter_mut().zip(rescaling.variables()) {
            for length in [
                &mut variable.confirmed,
                &mut variable.shortest,
                &mut variable.longest,
                &mut variable.place,
                &mut variable.step,
            ] {
                *length *= factor;
            }
            variable.amplification /= factor;
            variable.curvature *= objective / (factor * factor);
            (variable.noise, variable.size) = (objective * variable.noise, objective * variable.size);
        }
        self.values *= objective;
    }

    /// Notes that the iteration has moved to `x`.
    pub fn move_to(&mut self, x: &[f64]) {
        for (variable, x) in self.variables.iter_mut().zip(x) {
            variable.longest = larger(variable.longest, (x - variable.place).abs() / VALIDITY);
            variable.accuracy = Accuracy::Unchecked;
        }
    }

    pub fn accuracy(&self) -> Accuracy {
        self.variables.iter().map(|variable| variable.accuracy).max().unwrap_or(Accuracy::Confirmed)
    }

    #[inline]
    pub fn slope_error(&self, j: usize) -> SlopeError {
        let Variable { noise, amplification, curvature, .. } = self.variables[j];
        SlopeError { error: noise * amplification, curvature: larger(0.0, curvature) }
    }

    /// The step that balances noise against truncation, relative to a variable's magnitude, if nothing more is known.
    pub fn relative_step(&self, order: usize) -> f64 {
        if order == 1 { self.precision.sqrt() } else { smaller(MAX_STEP, self.precision.cbrt()) }
    }

    /// The length of variable `j`'s step at `x`. A central one has the error noise / h + h² third derivative / 6.
    fn step(&self, j: usize, x: f64, typical: f64) -> f64 {
        let (variable, magnitude) = (&self.variables[j], larger(typical, x.abs()));
        let mut relative = self.relative_step(self.order);
        if self.order == 2 && variable.curvature >= 0.0 {
            // A curvature that the noise hides must not send the step far beyond the usual one.
            let size = larger(larger(variable.size, 1e-6 * self.values), variable.curvature * magnitude * magnitude);
            relative = smaller(MAX_STEP, larger(f64::EPSILON, variable.noise / size).cbrt());
        }
        smaller(variable.longest, larger(variable.shortest, relative * magnitude))
    }

    /// Finds what `slope_error` and the steps depend on, for these multipliers.
    pub fn appraise(&mut self, evaluator: &Evaluator, sample: &Sample, y: &[f64]) {
        let (functions, bounds) = (self.probes.functions, &evaluator.scales.bounds);
        let (noise, size, value) = match functions.objective {
            true => (sample.objective_noise(), sample.slope, sample.point.f().abs()),
            false => (0.0, 0.0, 0.0),
        };
        self.variables.iter_mut().for_each(|variable| (variable.noise, variable.size) = (noise, size));
        self.values = value;
        let is_noisy = self.precision > f64::EPSILON;
        for (variable, slope) in
            self.variables.iter_mut().zip(&sample.gradient).filter(|_| is_noisy && functions.objective)
        {
            variable.add_relative_noise(self.precision * slope);
        }
        let mut everywhere = 0.0;
        for i in functions.rows(evaluator.shape).filter(|&i| evaluator.is_differenced(i)) {
            let (weight, noise) =
                (weight(bounds, &sample.point.values, sample.fit.force_or(y, i), i), sample.sizes[i].noise);
            if weight == 0.0 {
                continue;
            }
            self.values += weight * sample.point.functions()[i].abs();
            // Rounding is the same at a probe that a row does not depend on, but noise is not.
            let is_shared = is_noisy && !self.incidence.has_pattern();
            everywhere += if is_shared { weight * noise } else { 0.0 };
            sample.jacobian.for_each_entry(i, |j, slope| {
                let variable = &mut self.variables[j];
                variable.noise += if !is_shared && (slope != 0.0 || is_noisy) { weight * noise } else { 0.0 };
                variable.size += if slope != 0.0 { weight * sample.jacobian.norm(i) } else { 0.0 };
                variable.add_relative_noise(self.precision * weight * slope);
            });
        }
        self.variables.iter_mut().for_each(|variable| variable.noise += everywhere);
    }

    /// Writes the derivatives. Those by a fixed variable cannot be had, and are zero.
    pub fn differentiate(&mut self, evaluator: &mut Evaluator, at: &mut At) -> Result<(), Failure> {
        self.choose_steps(evaluator, at.sample, |_, step| step);
        self.sweep(evaluator, at, self.order, Purpose::Record)
    }

    /// Turns from forward differences to central ones.
    pub fn centre(&mut self, evaluator: &mut Evaluator, at: &mut At, allowed: f64) -> Result<(), Failure> {
        self.order = 2;
        self.allow(evaluator, at.sample, allowed);
        self.choose_steps(evaluator, at.sample, |_, step| step);
        self.sweep(evaluator, at, 2, Purpose::Centre)
    }

    /// The same at a point that is no iterate, by forward differences if the slopes `may_be_coarse` and noise allows.
    pub fn probe(&mut self, evaluator: &mut Evaluator, at: &mut At, may_be_coarse: bool) -> Result<(), Failure> {
        let order = if may_be_coarse && self.precision == f64::EPSILON { 1 } else { self.order };
        let kept = std::mem::replace(&mut self.order, order);
        self.choose_steps(evaluator, at.sample, |_, step| step);
        self.order = kept;
        self.sweep(evaluator, at, order, Purpose::Probe)
    }

    /// Differences again the variables whose steps are far from those now wanted. Returns whether there were any.
    pub fn refresh(&mut self, evaluator: &mut Evaluator, at: &mut At) -> Result<bool, Failure> {
        const STALE: f64 = 8.0;
        // A central difference stays good with the longer step that suits it.
        let leeway = self.relative_step(2) / self.relative_step(self.order);
        let is_stale = |old: &Variable, new: f64| {
            let longest = STALE * new * if old.curvature.is_nan() { 1.0 } else { leeway };
            old.step > 0.0 && (old.step > longest || STALE * old.step < new)
        };
        // The factor keeps clear of the points that an earlier step of this length has probed.
        let any =
            self.choose_steps(evaluator, at.sample, |old, step| if is_stale(old, step) { 1.25 * step } else { 0.0 });
        if any {
            // A forward difference would mistake a curvature for a tiny slope, and so for a large unit.
            self.sweep(evaluator, at, 2, Purpose::Record)?;
        }
        Ok(any)
    }

    /// Lengthens the steps that moved no function clearly beyond its noise, until they do. Returns whether any then
    /// showed a slope, which means a variable far larger than was thought, or rounded values.
    pub fn lengthen(&mut self, evaluator: &mut Evaluator, at: &mut At) -> Result<bool, Failure> {
        const ROUNDS: usize = 3;
        let relative = self.relative_step(self.order);
        let (clear, factor) = (relative.cbrt().recip(), larger(SHORTENING, relative.sqrt().recip()));
        let mut has_lengthened = false;
        for _ in 0..ROUNDS {
            let mut any = false;
            for (j, (variable, &x)) in self.variables.iter().zip(at.sample.point.x()).enumerate() {
                // A variable near 0 may be of any size, and another is not moved by more than its own.
                let one = evaluator.scales.one(j);
                let limit = if x.abs() < one / 16.0 { f64::INFINITY } else { 0.5 * larger(one, x.abs()) };
                let length = smaller(limit, larger(factor * variable.step, smaller(relative * one, limit)));
                let step = evaluator.scales.bounds.inward_step(j, x, length);
                let is_wanted = variable.response < clear && step.abs() > 1.5 * variable.step;
                self.probes.steps[j] = if is_wanted { step } else { 0.0 };
                any |= is_wanted;
            }
            if !any {
                break;
            }
            self.sweep(evaluator, at, 2, Purpose::Lengthen)?;
            for (variable, _) in self.variables.iter_mut().zip(&self.probes.steps).filter(|(_, step)| **step != 0.0) {
                if variable.response >= clear && variable.has_slope {
                    (variable.shortest, variable.longest, has_lengthened) = (variable.step, f64::INFINITY, true);
                }
            }
        }
        // A step of 0 is never stale.
        self.variables.iter_mut().filter(|v| v.response < clear).for_each(|variable| variable.step = 0.0);
        Ok(has_lengthened)
    }

    /// Compares each unchecked slope with that of a shorter step, which takes over if the two differ by more than noise
    /// and `allowed`. Returns whether any did.
    pub fn check(&mut self, evaluator: &mut Evaluator, at: &mut At, allowed: f64) -> Result<bool, Failure> {
        self.allow(evaluator, at.sample, allowed);
        for (j, (variable, &x)) in self.variables.iter_mut().zip(at.sample.point.x()).enumerate() {
            let step = variable.step / SHORTENING;
            if variable.accuracy == Accuracy::Unchecked {
                if evaluator.scales.bounds.is_fixed(j) {
                    variable.accuracy = Accuracy::OneSided(j);
                } else if step == 0.0 || (x - variable.confirmed).abs() <= variable.step {
                    variable.accuracy = Accuracy::Confirmed;
                } else if step < 1e3 * f64::EPSILON * x.abs() {
                    variable.accuracy = Accuracy::Rough(j);
                }
            }
            let is_wanted = variable.accuracy == Accuracy::Unchecked;
            self.probes.steps[j] = if is_wanted { evaluator.scales.bounds.inward_step(j, x, step) } else { 0.0 };
        }
        self.sweep(evaluator, at, 2, Purpose::Check)?;
        Ok(self.variables.iter().zip(&self.probes.steps).any(|(v, step)| *step != 0.0 && v.longest == v.step))
    }

    /// Sets the errors that do not matter, from that over a variable's magnitude. A small variable gets no more than one of size 1.
    fn allow(&mut self, evaluator: &Evaluator, sample: &Sample, allowed: f64) {
        for (j, (variable, &x)) in self.variables.iter_mut().zip(sample.point.x()).enumerate() {
            variable.allowed = allowed / larger(magnitude(x), evaluator.scales.one(j));
        }
    }

    /// Gives up on the variables that checks have not settled.
    pub fn abandon_check(&mut self) {
        let unchecked = self.variables.iter_mut().enumerate().filter(|(_, v)| v.accuracy == Accuracy::Unchecked);
        unchecked.for_each(|(j, variable)| variable.accuracy = Accuracy::Rough(j));
    }

    /// Sets each step to what `select` makes of the wanted length. Returns whether any is not 0.
    fn choose_steps(&mut self, evaluator: &Evaluator, sample: &Sample, select: impl Fn(&Variable, f64) -> f64) -> bool {
        let (scales, mut any) = (&evaluator.scales, false);
        for (j, &x) in sample.point.x().iter().enumerate() {
            let typical = evaluator.shape.given_scale(j).map_or(1.0, |given| given * scales.one(j));
            let step = scales.bounds.inward_step(j, x, self.step(j, x, typical));
            self.probes.steps[j] = select(&self.variables[j], step.abs()).copysign(step);
            any |= self.probes.steps[j] != 0.0;
        }
        any
    }

    fn sweep(&mut self, evaluator: &mut Evaluator, at: &mut At, order: usize, purpose: Purpose) -> Result<(), Failure> {
        let Self { probes, incidence, variables, .. } = self;
        let (n, m, y) = (evaluator.shape.n, evaluator.shape.m, at.y);
        let Sample { point, gradient, jacobian, sizes, fit, .. } = at.sample;
        let base = &point.values[..];
        // Unlists the rows, so that their entries can be written in any order.
        jacobian.entries_mut();
        probes.sweep(evaluator, (base, order), at.scratch, |bounds, j, probes| {
            let variable = &mut variables[j];
            let Some(probes) = probes else { return variable.note_undefined(j, purpose) };
            let stencil = Stencil::new(probes.map(|probe| probe[j] - base[j]));
            let changes = |i: usize| stencil.used(probes.map(|probe| probe[n + i] - base[n + i]));
            let mut column = Column::default();
            for i in incidence.of(j).filter(|_| purpose != Purpose::Probe) {
                let (old, multiplier, weight) = match i < m {
                    true => (jacobian.entry(i, j), fit.force_or(y, i), weight(bounds, base, fit.force_or(y, i), i)),
                    false => (gradient[j], 1.0, 1.0),
                };
                column.add(&stencil, changes(i), old, (multiplier, weight), sizes[i].noise);
            }
            if purpose == Purpose::Probe || variable.take(j, (base[j], bounds), &stencil, &column, purpose) {
                for i in incidence.of(j) {
                    let slope = stencil.slope(changes(i));
                    // A row that does not depend on the variable must not seem to.
                    let is_noise = slope.abs() <= 0.5 * sizes[i].noise * Stencil::amplification(stencil.first);
                    if i < m {
                        jacobian.set_entry(i, j, if is_noise { 0.0 } else { slope })
                    } else {
                        gradient[j] = slope
                    }
                }
            }
            Ok(())
        })
    }
}

/// How much row `i` matters: by its multiplier, or by its violation.
fn weight(bounds: &Bounds, values: &[f64], multiplier: f64, i: usize) -> f64 {
    multiplier.abs() + smaller(1.0, bounds.violation(bounds.n + i, values[bounds.n + i]))
}
