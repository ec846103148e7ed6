//! Finding the Jacobians' patterns from values alone, by bisection.
//!
//! Each row is known to depend on some runs of consecutive variables. Moving half of a run shows whether the row
//! depends on that half, and runs that share no row are moved together. With c such groups, the log2(n) rounds take
//! about 2 c log2(n) evaluations.

use std::ops::Range;

use super::colouring::Colouring;
use crate::error::{Error, require};
use crate::linalg::{OutOfMemory, Pattern, collected, filled, reserved, scatter};
use crate::options::{Layout, Options};
use crate::problem::bounds::magnitude;
use crate::problem::evaluator::{Buffers, Evaluator};
use crate::problem::failure::Failure;
use crate::problem::functions::Functions;
use crate::problem::interface::Problem;
use crate::problem::scaling::Scales;
use crate::problem::shape::{Entries, MAX_ENTRIES, Shape};
use crate::problem::structure::Structure;
use crate::status::Status;

/// The moves, as shares of each variable's magnitude, in the order of trying. They are long, so that rounding hides no
/// term, and shorter only where the functions are undefined.
const SHARES: [f64; 6] = [1e-1, -1e-1, 1e-3, -1e-3, 1e-6, -1e-6];
/// A row with more runs keeps them whole: each costs an evaluation, so a dense row would make the work quadratic.
const MAX_RUNS: usize = 500;

/// The pattern of each Jacobian that `problem` does not provide. The inner error is why the probing ended early.
pub fn find_patterns(
    problem: &mut dyn Problem,
    shape: &Shape,
    x: &[f64],
) -> Result<Result<[Option<Entries>; 3], Status>, Error> {
    // No derivative is evaluated, and this layout needs no buffer for one.
    let options = Options { jacobian_layout: Layout::RowMajor, ..Options::default() };
    let (structure, mut scales, mut buffers) = (Structure::default(), Scales::new(shape)?, Buffers::new(shape)?);
    let mut evaluator = Evaluator::new(problem, (shape, &options, &structure), &mut scales, &mut buffers)?;
    let functions = Functions {
        objective: false,
        blocks: [0, 1, 2].map(|k| evaluator.present.blocks[k] && !evaluator.given.blocks[k]),
    };
    if shape.m > 0 && !functions.has_rows() {
        return Err(Error::InvalidState(
            "Every Jacobian has a callback, whose layout a pattern would change: find the patterns first.",
        ));
    }
    for share in SHARES {
        match Prober::new(&mut evaluator, functions, x, share)?.dependences() {
            Ok(found) => {
                let entries = |block: usize| functions.blocks[block].then(|| entries(&found, shape.block_rows(block)));
                return Ok(Ok([entries(0).transpose()?, entries(1).transpose()?, entries(2).transpose()?]));
            }
            Err(Halt::Failed(Failure::Undefined)) => {}
            Err(Halt::Failed(Failure::End(status))) => return Ok(Err(status)),
            Err(Halt::OutOfMemory) => return Err(Error::OutOfMemory),
        }
    }
    Ok(Err(Status::EvaluationFailed))
}

/// A row, and a run of variables on which it may depend.
type Dependence = (usize, Range<usize>);

fn entries(found: &[Dependence], rows: Range<usize>) -> Result<Entries, Error> {
    let runs = found.iter().filter(|(i, _)| rows.contains(i));
    let count = runs.clone().fold(0_usize, |count, (_, run)| count.saturating_add(run.len()));
    require!(count <= MAX_ENTRIES, "The pattern that was found has {count} entries, but the limit is {MAX_ENTRIES}.");
    let all = runs.flat_map(|(i, run)| run.clone().map(|j| ((*i - rows.start) as u32, j as u32)));
    let mut entries = collected(count, all)?;
    entries.sort_unstable();
    Ok(entries)
}

enum Halt {
    Failed(Failure),
    OutOfMemory,
}

impl From<OutOfMemory> for Halt {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

struct Prober<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    functions: Functions,
    /// A point near the caller's, with its values. It is scattered, since a zero hides the other factors of a product.
    base: Vec<f64>,
    /// Where each variable is moved to. No two moves are alike, so that they do not cancel.
    moved: Vec<f64>,
}

impl<'a, 'b> Prober<'a, 'b> {
    fn new(evaluator: &'a mut Evaluator<'b>, functions: Functions, x: &[f64], share: f64) -> Result<Self, OutOfMemory> {
        let shape = evaluator.shape;
        let (mut base, mut moved) = (filled(shape.n + shape.m + 1, 0.0)?, filled(shape.n, 0.0)?);
        for (j, &x) in x.iter().enumerate() {
            let (x, (lower, upper)) = (shape.bounds.clamp(j, x), shape.bounds.of(j));
            let size = shape.given_scale(j).map_or(magnitude(x), |scale| scale.max(x.abs()));
            // At first away from zero, where functions are most often undefined.
            let wanted = share * size.copysign(x + 0.0);
            let [ahead, behind] = [wanted, -wanted].map(|step| step.max(0.5 * (lower - x)).min(0.5 * (upper - x)));
            let step = if ahead.abs() >= 0.1 * behind.abs() { ahead } else { behind };
            let place = |middle: f64, index: usize| x + step * (middle + 0.15 * scatter(index as u64));
            (base[j], moved[j]) = (place(0.25, 2 * j), place(0.85, 2 * j + 1));
        }
        Ok(Self { evaluator, functions, base, moved })
    }

    fn dependences(&mut self) -> Result<Vec<Dependence>, Halt> {
        let Shape { n, m, .. } = *self.evaluator.shape;
        self.evaluator.values(&mut self.base, self.functions).map_err(Halt::Failed)?;
        let mut probes = [filled(n + m + 1, 0.0)?, filled(n + m + 1, 0.0)?];
        self.probe(0..n, &mut probes[0])?;
        let varying = self.functions.rows(self.evaluator.shape).filter(|&i| self.has_changed(i, &probes[0]));
        // Column r stands for the variables from r * length on.
        let (mut runs, mut length) = (Pattern::new((m, 1), varying.map(|i| (i, 0)))?, n.next_power_of_two());
        let mut found = Vec::new();
        loop {
            let is_settled = |i: usize| length == 1 || runs.row(i).len() > MAX_RUNS;
            let settled = runs.entries().filter(|&(i, _)| is_settled(i));
            found.try_reserve(settled.clone().count()).map_err(|_| OutOfMemory)?;
            found.extend(settled.map(|(i, run)| (i, variables(run, length, n))));
            let open = Pattern::new((m, runs.width()), runs.entries().filter(|&(i, _)| !is_settled(i)))?;
            if open.count() == 0 {
                return Ok(found);
            }
            length /= 2;
            runs = self.halve(&open, length, &mut probes)?;
        }
    }

    /// Replaces each run by those of its halves, of this `length`, on which its row depends.
    fn halve(&mut self, runs: &Pattern, length: usize, probes: &mut [Vec<f64>; 2]) -> Result<Pattern, Halt> {
        let (rows_of, width) = (runs.transposed()?, self.moved.len().div_ceil(length));
        let (colouring, mut halves) = (Colouring::of_columns(runs, &rows_of)?, reserved(2 * runs.count())?);
        for colour in 0..Colouring::count(Some(&colouring), runs.width()) {
            let members = Colouring::members(Some(&colouring), colour).filter(|&run| rows_of.row(run).len() > 0);
            for (side, probe) in probes.iter_mut().enumerate() {
                let n = self.moved.len();
                let moved = members.clone().flat_map(|run| variables(2 * run + side, length, n));
                self.probe(moved, probe)?;
            }
            for (run, i) in members.flat_map(|run| rows_of.row(run).map(move |i| (run, i))) {
                let changes = [0, 1].map(|side| self.has_changed(i, &probes[side]));
                // If only both halves together change the row, either may matter.
                let kept = (0..2).filter(|&side| changes[side] || !changes[1 - side]).map(|side| 2 * run + side);
                halves.extend(kept.filter(|&half| half < width).map(|half| (i, half)));
            }
        }
        Ok(Pattern::new((runs.height(), width), halves.iter().copied())?)
    }

    fn probe(&mut self, variables: impl Iterator<Item = usize>, probe: &mut [f64]) -> Result<(), Halt> {
        probe.copy_from_slice(&self.base);
        variables.for_each(|j| probe[j] = self.moved[j]);
        if probe[..self.moved.len()] == self.base[..self.moved.len()] {
            return Ok(());
        }
        self.evaluator.values(probe, self.functions).map_err(Halt::Failed)
    }

    fn has_changed(&self, row: usize, probe: &[f64]) -> bool {
        probe[self.moved.len() + row] != self.base[self.moved.len() + row]
    }
}

fn variables(run: usize, length: usize, n: usize) -> Range<usize> {
    run * length..n.min((run + 1) * length)
}
