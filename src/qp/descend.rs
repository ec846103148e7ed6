//! The second stage of a solve: primal active-set steps, each of which lowers the elastic objective.

use super::pricing::Release;
use super::program::STRAY;
use super::ratio::{Breakpoint, Line};
use super::{NEGLIGIBLE, Outcome, Program, QpSolver};
use crate::linalg::{dot, largest, norm};

pub enum Descent {
    Finished,
    /// The working set has changed wholesale, and is to be approached anew.
    NewGuess,
}

impl QpSolver {
    /// `is_stationary` says that the objective has no slope along the free coordinates.
    pub(super) fn descend(&mut self, program: &Program, mut is_stationary: bool) -> Result<Descent, Outcome> {
        let (mut is_refining, mut degenerate_steps, mut is_first_release) = (false, 0, true);
        if program.second_order {
            self.curvature_attempts.fill(0);
        }
        loop {
            self.update_gradient(program);
            let mut release = None;
            if is_stationary || self.reduced.free.is_empty() {
                self.basis.reduce(&self.gradient, &mut self.slopes);
                let noise = self.slope_noise(program);
                // One Newton step, and no more in a row, mends the rounding in the free coordinates.
                is_refining = !is_refining && self.reduced.free.iter().any(|&k| self.slopes[k].abs() > noise);
                if !is_refining {
                    release = self.steepest_edge(program, noise, degenerate_steps);
                    if release.is_some()
                        && std::mem::take(&mut is_first_release)
                        && self.drop_wrong_signs(program, noise)
                    {
                        return Ok(Descent::NewGuess);
                    }
                    release = release.or_else(|| self.curving_edge(program, noise));
                    if release.is_none() {
                        return Ok(Descent::Finished);
                    }
                }
            }
            self.spend_iteration(program)?;
            let line = match release {
                Some(release) => self.follow_edge(program, release),
                None => self.follow_newton_step(program),
            };
            let stop = self.ratio_test(program, line);
            let meets_horizon = |blocker: Breakpoint| {
                blocker.constraint < self.n && (program.is_horizon)(blocker.constraint, blocker.side)
            };
            let is_endless = program.ends_at_horizon && line.curvature < 0.0 && stop.blocker.is_some_and(meets_horizon);
            if is_endless || !(stop.length * line.size).is_finite() {
                return Err(Outcome::Unbounded);
            }
            self.advance(stop.length);
            let is_degenerate = stop.length * line.size <= NEGLIGIBLE * self.reach;
            degenerate_steps = if is_degenerate { degenerate_steps + 1 } else { 0 };
            // An edge followed for its curvature may start slightly uphill.
            let has_fallen =
                |release: Release| -0.5 * line.curvature * stop.length > self.slopes[release.coordinate].abs();
            if program.second_order && !is_degenerate && release.is_some_and(has_fallen) {
                self.curvature_attempts.fill(0);
            }

            // An edge is conjugate to the free coordinates, so they stay stationary along it.
            let frozen = release.map(|release| release.coordinate).filter(|&k| !self.reduced.is_free(k));
            is_stationary = match stop.blocker {
                Some(blocker) => {
                    let is_coordinate = frozen.is_some_and(|k| self.basis.coordinates[k] == blocker.constraint);
                    self.activate(program, blocker, |_| frozen);
                    is_coordinate
                }
                None => true,
            };
            if program.penalty.is_finite() {
                is_stationary &= !self.classify_rows(program, Some(NEGLIGIBLE * line.size));
            }
        }
    }

    fn follow_newton_step(&mut self, program: &Program) -> Line {
        self.moves.fill(0.0);
        let slope = self.reduced.newton(&mut self.basis, &self.gradient, &mut self.moves);
        let size = self.expand_direction(program, false);
        if !self.is_flat(program, -slope, size) {
            Line::descent(size, slope, -slope)
        } else if -slope > self.slope_noise(program) * size {
            // Rounding let a flat direction into the factor.
            Line::descent(size, slope, 0.0)
        } else {
            Line::descent(size, 0.0, 1.0)
        }
    }

    /// Sets the direction to the edge of coordinate `k`, with the free ones following so that they stay stationary.
    /// Returns its largest entry, and its curvature, which is the entry that it would add to D.
    pub(super) fn trace_edge(&mut self, program: &Program, k: usize, sign: f64) -> (f64, f64) {
        if !self.reduced.free.is_empty() {
            self.reduced.border(program, &mut self.basis, k, &mut self.rate[..self.n], &mut self.curved_rate);
        }
        self.reduced.conjugate(k, sign, &mut self.moves);
        let size = self.expand_direction(program, false);
        let direction = &self.rate[..self.n];
        let curvature = dot(direction, &self.curved_rate);
        (size, if self.is_flat(program, curvature, size) { 0.0 } else { curvature })
    }

    /// Whether p'Hp is within its rounding: from its terms, and from the entries of p that should be zero.
    #[inline]
    pub(super) fn is_flat(&self, program: &Program, curvature: f64, size: f64) -> bool {
        let norms = program.hessian.map_or(0.0, |hessian| hessian.sum_of_norms());
        if program.shift == 0.0 && curvature.abs() > 1e-12 * norms * size * size {
            return false;
        }
        let entries = self.rate[..self.n].iter().enumerate().filter(|(_, p)| **p != 0.0);
        let from_terms: f64 = entries.map(|(j, p)| program.diagonal_noise(j) * (p * p + STRAY * size * size)).sum();
        curvature.abs() <= from_terms + 1e-15 * size * largest(&self.curved_rate)
    }

    fn follow_edge(&mut self, program: &Program, release: Release) -> Line {
        let k = release.coordinate;
        self.set_state(program, self.basis.coordinates[k], release.state);
        let (size, curvature) = self.trace_edge(program, k, release.sign);
        if curvature > 0.0 {
            self.reduced.append(k, curvature);
        } else if curvature < 0.0 {
            let direction = &self.rate[..self.n];
            let length = norm(direction);
            if curvature < self.least_curvature * length * length {
                self.least_curvature = curvature / (length * length);
                self.concave_direction.clear();
                self.concave_direction.extend(direction.iter().map(|p| p / length));
            }
        }
        Line::descent(size, -release.descent, curvature)
    }
}
