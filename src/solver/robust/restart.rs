//! Starting again when the violation stops falling.
//!
//! A local minimiser of the weighted violation is often an accident of the path and of the weights. A restart puts
//! more weight on the rows that are violated, and goes on from near the least violating point seen.

use super::Robust;
use crate::solver::scaling::magnitude;
use crate::status::Status;

const MAX_RESTARTS: u32 = 3;
/// What the violated rows' weights gain, shared by their violations.
const EXTRA_WEIGHT: f64 = 100.0;
/// The distance from the point seen, relative to each variable's magnitude: that point may have led here.
const NUDGE: f64 = 1e-3;
/// A restart from a dead end gets this many iterations to lower its violation tenfold.
const RESTART_ITERATIONS: i32 = 200;
/// So many elastic iterations in which the violation does not fall by this share are a crawl.
const CRAWL_ITERATIONS: u32 = 40;
const CRAWL_SHARE: f64 = 0.02;

#[derive(Default)]
pub struct Restarts {
    pub count: u32,
    /// Iterations in a row at which the violation was stationary.
    pub stationary_iterations: u32,
    /// The iteration of the last restart.
    iteration: i32,
    /// The violation when it last fell, and the elastic iterations since.
    mark: f64,
    crawling: u32,
    random: u64,
}

impl Restarts {
    /// The next of a fixed sequence of numbers between -1 and 1.
    pub fn uniform(&mut self) -> f64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.random >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }
}

impl Robust<'_, '_> {
    /// Restarts if elastic steps have long been getting nowhere, and says whether it did.
    pub(super) fn leave_crawl(&mut self) -> Result<bool, Status> {
        let restarts = &mut self.restarts;
        if !self.penalty.was_elastic || self.merit.violation < (1.0 - CRAWL_SHARE) * restarts.mark {
            (restarts.mark, restarts.crawling) = (self.merit.violation, 0);
        }
        restarts.crawling += 1;
        Ok(restarts.crawling == CRAWL_ITERATIONS && self.restart(false)?)
    }

    pub(super) fn is_restart_hopeless(&self) -> bool {
        let (run, iterations) = (&*self.run, self.run.evaluator.report.iterations - self.restarts.iteration);
        let least =
            || run.evaluator.scratch.history.best().map_or(0.0, |best| run.shape.largest_violation(&best.values));
        iterations >= RESTART_ITERATIONS && self.dead_end_violation().is_some_and(|violation| least() > 0.1 * violation)
    }

    /// Returns whether it did. Other weights cannot help if the rows in conflict are linear.
    pub(super) fn restart(&mut self, is_linear: bool) -> Result<bool, Status> {
        let (shape, work, evaluator) = (self.run.shape, &mut *self.run.work, &self.run.evaluator);
        let violation = shape.largest_violation(&work.point.values);
        let better =
            evaluator.scratch.history.best().filter(|best| shape.largest_violation(&best.values) < 0.9 * violation);
        if self.restarts.count >= MAX_RESTARTS || self.merit.violation == 0.0 || (is_linear && better.is_none()) {
            return Ok(false);
        }
        self.restarts.count += 1;
        (self.restarts.iteration, self.restarts.mark) = (evaluator.report.iterations, f64::INFINITY);
        for ((step, &x), target) in
            work.direction.step.iter_mut().zip(work.point.x()).zip(better.unwrap_or(&work.point).x())
        {
            *step = NUDGE * self.restarts.uniform() * magnitude(x) + (target - x);
        }
        work.direction.bend.fill(0.0);
        if !(self.run.place_trial(1.0) && self.run.evaluate_trial()?.is_some() && self.run.differentiate_trial()?) {
            return Ok(false);
        }
        let work = &mut *self.run.work;
        for (i, weight) in work.scaling.weights.iter_mut().enumerate() {
            let share = *weight * shape.violation(shape.n + i, work.point.values[shape.n + i]) / self.merit.violation;
            *weight *= 1.0 + EXTRA_WEIGHT * share;
        }
        work.multipliers.fill(0.0);
        self.penalty.value = work.scaling.objective;
        self.resume_at_trial()?;
        Ok(true)
    }

    /// Moves to a trial point that no subproblem proposed.
    pub(super) fn resume_at_trial(&mut self) -> Result<(), Status> {
        self.run.check_iteration_limit()?;
        let (old, new) = (self.run.merit(&self.run.work.point), self.run.merit(&self.run.work.trial));
        if new.violation < old.violation {
            // The objective must not pull the iteration back.
            self.penalty.value = self.penalty.value.max(10.0 * (new.f - old.f) / (old.violation - new.violation));
            self.progress.max_violation = 0.5 * (old.violation + new.violation);
        } else {
            self.progress.max_violation = 2.0 * new.violation;
        }
        (self.merit, self.radius.value, self.newton_reach) = (new, 1.0, None);
        self.progress.forget(new);
        self.run.work.hessian.is_known = false;
        self.run.forget_radius();
        self.run.move_to_trial(1.0, self.penalty.value);
        Ok(())
    }
}
