//! Telling a minimum from a plateau, where some variables have ceased to matter, by moving those back.

use super::escape::{MAX_PROBES, SHORT_STEP};
use super::trust_region::LOCAL;
use crate::linalg::larger;
use crate::method::merit::Merit;
use crate::method::run::Run;
use crate::problem::magnitude;
use crate::status::Status;

/// A variable has run off if it has grown by this factor.
pub const RUN_OFF: f64 = 1e3;
/// At a fit's minimum the residuals are orthogonal to each column of their Jacobian, however short that is.
pub const MAX_COSINE: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
pub enum Plateau {
    None,
    /// The trial point is lower.
    Left,
    /// f does not change with this variable, and no lower point was found.
    Endless(usize),
}

/// Takes the suspect variables back by halves. A fall of `worthwhile` leaves the plateau.
#[inline]
pub fn leave_plateau(run: &mut Run, worthwhile: f64) -> Result<Plateau, Status> {
    let mut ways = std::mem::take(&mut run.search.multipliers);
    let suspect = Suspects::at(run).write_ways(&mut ways[..run.n()]);
    if suspect.is_some() {
        run.search.aim(ways.iter().copied());
        ways.copy_from_slice(run.multipliers);
    }
    run.search.multipliers = ways;
    let Some((first, level_end)) = suspect else { return Ok(Plateau::None) };
    let (point, search) = (&run.current.point, &mut *run.search);
    let start = Merit::at(point, run.model.bounds());
    let level = if run.model.is_fit() { worthwhile } else { run.certificate.noise };
    for length in std::iter::once(LOCAL).chain((1..MAX_PROBES / 2).map(|k| 1.0 - 0.5_f64.powi(k))) {
        let Some(trial) = search.try_length(&mut run.model, point.x(), length)? else { break };
        if trial.f < start.f - worthwhile
            && trial.violation <= start.violation
            && search.differentiate(&mut run.model)?
        {
            return Ok(Plateau::Left);
        }
        if trial.f > start.f + if length == LOCAL { level } else { worthwhile } {
            return Ok(if length == LOCAL { Plateau::None } else { Plateau::Endless(first) });
        }
    }
    Ok(level_end)
}

/// The factor by which a variable has grown since the start.
pub fn growth(run: &Run, j: usize) -> f64 {
    run.x()[j].abs() * run.model.scales().units[j] / if run.origin[j] == 0.0 { 1.0 } else { run.origin[j].abs() }
}

/// Whether constraint `v` is an equality, or has a multiplier that matters.
fn is_binding(run: &Run, v: usize) -> bool {
    run.bounds().is_fixed(v) || run.multipliers[v].abs() > run.tolerance() * run.certificate.size
}

struct Suspects<'r, 'a> {
    run: &'r Run<'a>,
    is_curvature_known: bool,
    /// A change in f that does not count.
    negligible: f64,
}

impl<'r, 'a> Suspects<'r, 'a> {
    #[inline]
    fn at(run: &'r Run<'a>) -> Self {
        // Where the curvature is not known, a slope is small at any minimum.
        let is_curvature_known = run.hessian.sized_matrix().is_some() || run.model.has_differences();
        let (tolerance, is_strict) =
            (run.options.tolerance, !is_curvature_known && run.answer.status == Some(Status::Solved));
        let share = if is_strict { tolerance * tolerance.sqrt() } else { tolerance };
        Self { run, is_curvature_known, negligible: share * larger(run.certificate.size, run.current.point.f().abs()) }
    }

    fn origin(&self, j: usize) -> f64 {
        self.run.origin[j] * self.run.model.scales().one(j)
    }

    fn has_moved(&self, j: usize) -> bool {
        (self.origin(j) - self.run.x()[j]).abs() > SHORT_STEP * magnitude(self.run.x()[j])
    }

    /// With a slope that was `earlier` at the last iterate.
    #[inline]
    fn is_flat(&self, j: usize, earlier: f64) -> bool {
        let (Run { current, model, hessian, .. }, magnitude) = (self.run, magnitude(self.run.x()[j]));
        if let Some(square) = hessian.squares_diagonal().get(j) {
            // The slope that there would be if the residuals were parallel to this column of their Jacobian.
            let (most, error) = ((2.0 * square * current.point.f()).sqrt(), model.slope_error(j).error);
            let excess = current.gradient[j].abs() - error - current.fit.slopes[j].noise;
            return (most - error) * magnitude < self.negligible || excess > MAX_COSINE * most;
        }
        let curvature = hessian.sized_matrix().map_or_else(|| model.slope_error(j).curvature, |matrix| matrix.norm(j));
        (current.gradient[j].abs() + earlier + curvature * magnitude) * magnitude < self.negligible
    }

    /// Several parameters of a fit may go down an endless valley together, while each still matters on its own.
    fn has_run_off(&self, j: usize) -> bool {
        self.run.model.is_fit() && growth(self.run, j) > RUN_OFF
    }

    /// To the start, or to 0 if the variable is still there or a fit's slope leads that way.
    fn way_back(&self, j: usize) -> f64 {
        let (run, x) = (self.run, self.run.x()[j]);
        let leads_to_zero = run.model.is_fit() && run.current.gradient[j] * x > 0.0;
        let target = if (self.has_moved(j) || run.is_warm()) && !leads_to_zero { self.origin(j) } else { 0.0 };
        let way = run.model.bounds().clamp(j, target) - x;
        if way.abs() > SHORT_STEP * magnitude(x) && run.multipliers[j] == 0.0 { way } else { 0.0 }
    }

    /// Writes each suspect's way back. Returns the first of them, and what it means if f is level all the way.
    #[inline]
    fn write_ways(&self, ways: &mut [f64]) -> Option<(usize, Plateau)> {
        let (run, n, sample) = (self.run, ways.len(), &*self.run.current);
        let has_any = |is_taken: &dyn Fn(usize) -> bool| (0..n).any(|j| is_taken(j) && self.way_back(j) != 0.0);
        let is_exact = if run.model.is_fit() {
            sample.point.f() <= run.options.tolerance * self.negligible
        } else {
            sample.slope == 0.0 && sample.point.f() == 0.0
        };
        let has_flat = has_any(&|j| self.is_flat(j, 0.0));
        if is_exact || !(has_flat || (run.model.is_fit() && has_any(&|j| self.has_run_off(j)))) {
            return None;
        }
        // A slope that was as small at the last iterate tells a plateau from a minimum.
        let has_earlier = !self.is_curvature_known && !run.last_step.is_empty();
        let earlier = |j: usize| if has_earlier { run.search.trial.gradient[j].abs() } else { 0.0 };
        let is_told = has_any(&|j| self.is_flat(j, earlier(j)));
        for (j, way) in ways.iter_mut().enumerate() {
            let is_taken =
                if has_flat { self.is_flat(j, if is_told { earlier(j) } else { 0.0 }) } else { self.has_run_off(j) };
            *way = if is_taken { self.way_back(j) } else { 0.0 };
        }
        let is_binding = |i: &usize| !run.model.is_fit() || is_binding(run, n + i);
        let rows = (0..run.model.constraints()).filter(is_binding);
        rows.for_each(|i| sample.jacobian.for_each_nonzero(i, |j, _| ways[j] = 0.0));
        // One that has neither moved nor shows any effect is merely unused, unless a fit has no other.
        let is_inert = run.model.is_fit() && !run.has_rows() && (0..n).all(|j| self.is_flat(j, 0.0));
        let endless = (0..n).find(|&j| ways[j] != 0.0 && (self.has_moved(j) || is_inert));
        Some((ways.iter().position(|way| *way != 0.0)?, endless.map_or(Plateau::None, Plateau::Endless)))
    }
}
