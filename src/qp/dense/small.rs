//! A program in a few variables whose working set is right, or nearly: one elimination on the stack, and one check, for
//! each set that is tried. The next set takes in the first constraint in the way, or else drops a multiplier of the wrong sign.
//!
//! Whatever is doubtful, such as a small pivot, is left to the active-set iteration.

use super::position::SLOPE_NOISE;
use super::program::Program;
use crate::linalg::{DenseMatrix, axpy, dot, larger, largest};
use crate::qp::program::State;
use crate::qp::solution::Solution;

/// The least pivot, relative to its row or, squared, to the Hessian's diagonal.
const SOUND: f64 = 1e-5;
/// About as many eliminations cost as much as the active-set iteration.
const MAX_SETS: usize = 6;

/// Calls a function that is generic over the number of variables, or gives `None` if they are too many.
macro_rules! with_size {
    ($n:expr, $function:ident $arguments:tt) => {
        with_size!($n, $function $arguments, 1 2 3 4 5 6 7 8 9 10 11)
    };
    ($n:expr, $function:ident $arguments:tt, $($size:literal)*) => {
        match $n {
            $($size => $function::<$size> $arguments,)*
            _ => None,
        }
    };
}

enum Check {
    Passed,
    /// This constraint should stand otherwise.
    Change(usize, State),
}

/// Whether the program is solved. If not, only the solution's states are of any use, and they are the ones given.
/// Equalities join a working set that `is_guess`.
pub fn solve(program: &Program, solution: &mut Solution, is_guess: bool) -> bool {
    let (mut replaced, mut count) = ([(0, State::Inactive); MAX_SETS], 0);
    while count < MAX_SETS {
        match with_size!(program.n(), solve_in(program, solution, is_guess)) {
            Some(Check::Passed) => {
                solution.iterations = count + 1;
                return true;
            }
            Some(Check::Change(v, state)) => replaced[count] = (v, std::mem::replace(&mut solution.states[v], state)),
            None => break,
        }
        count += 1;
    }
    replaced[..count].iter().rev().for_each(|&(v, state)| solution.states[v] = state);
    false
}

/// The multipliers with which the working set of such a solve balances `gradient` in its pivots' variables.
pub fn fit_multipliers(rows: &DenseMatrix, states: &[State], gradient: &[f64], out: &mut [f64]) {
    with_size!(gradient.len(), fit_multipliers_in(rows, states, gradient, out));
}

fn fit_multipliers_in<const N: usize>(
    rows: &DenseMatrix,
    states: &[State],
    gradient: &[f64],
    out: &mut [f64],
) -> Option<()> {
    let mut echelon = Echelon::<N>::EMPTY;
    echelon.take(rows, states, 0.0)?;
    echelon.balance(rows, states, *gradient.first_chunk()?, out);
    Some(())
}

fn solve_in<const N: usize>(program: &Program, solution: &mut Solution, is_guess: bool) -> Option<Check> {
    let Solution { states, values, multipliers, curved, .. } = solution;
    let count = states.len();
    let (lower, upper, tolerance) = (&program.lower[..count], &program.upper[..count], &program.tolerance[..count]);
    let (values, multipliers) = (&mut values[..count], &mut multipliers[..count]);
    for v in 0..count {
        values[v] = match states[v] {
            State::AtLower if lower[v].is_finite() => lower[v],
            State::AtUpper if upper[v].is_finite() => upper[v],
            State::Inactive if lower[v] != upper[v] => 0.0,
            State::Inactive if is_guess => {
                states[v] = State::AtLower;
                lower[v]
            }
            _ => return None,
        };
    }
    let mut echelon = Echelon::<N>::EMPTY;
    echelon.take(program.rows, states, program.row_error)?;
    let mut hessian = match program.hessian {
        Some(hessian) => *hessian.entries().as_chunks().0.first_chunk()?,
        None => [[0.0; N]; N],
    };
    if program.shift > 0.0 {
        (0..N).for_each(|j| hessian[j][j] += program.shift * program.metric[j]);
    }
    let gradient = program.gradient.first_chunk::<N>()?.map(|slope| program.sigma * slope);
    let step = echelon.minimise(program.rows, values, hessian, gradient)?;

    let (mut slopes, curved) = (gradient, curved.first_chunk_mut::<N>()?);
    *curved = std::array::from_fn(|j| dot(&hessian[j], &step));
    axpy(&mut slopes, 1.0, curved);
    let unbalanced = echelon.balance(program.rows, states, slopes, multipliers);
    let (noise, extent) = (SLOPE_NOISE * larger(largest(curved), largest(&gradient)), largest(&step));
    let rows = program.rows.entries().as_chunks::<N>().0;
    // The first bound in the way, by the share of the step that reaches it, and the steepest way off one.
    let (mut blocker, mut release) = ((f64::INFINITY, None), (noise, None));
    for v in 0..count {
        let (value, norm) = if v < N { (step[v], 1.0) } else { (dot(&rows[v - N], &step), program.rows.norm(v - N)) };
        let (target, y) = (std::mem::replace(&mut values[v], value), &mut multipliers[v]);
        if states[v] == State::Inactive {
            let (bound, side) = match value {
                _ if lower[v] - tolerance[v] <= value && value <= upper[v] + tolerance[v] => continue,
                _ if !value.is_finite() => return None,
                _ if value < lower[v] => (lower[v], State::AtLower),
                _ => (upper[v], State::AtUpper),
            };
            let share = if lower[v] <= 0.0 && 0.0 <= upper[v] { bound / value } else { 0.0 };
            if share < blocker.0 {
                blocker = (share, Some(Check::Change(v, side)));
            }
            continue;
        }
        ((value - target).abs() <= tolerance[v] + extent * program.negligible_share() * norm).then_some(())?;
        (v < N || y.abs() <= program.penalty).then_some(())?;
        if !states[v].admits(*y) && lower[v] != upper[v] {
            let slope = std::mem::take(y).abs() * norm;
            if slope > release.0 {
                release = (slope, Some(Check::Change(v, State::Inactive)));
            }
        }
    }
    if let Some(change) = blocker.1.or(release.1) {
        return Some(change);
    }
    (unbalanced <= noise).then_some(())?;
    (0..N).for_each(|j| values[j] = values[j].clamp(lower[j], upper[j]));
    solution.freedom = echelon.is_free.iter().filter(|is_free| **is_free).count();
    (solution.is_isolated, solution.least_curvature) = (true, 0.0);
    Some(Check::Passed)
}

/// The active rows as L U, without the variables that are on a bound. Each row of U has a 1 at its pivot.
struct Echelon<const N: usize> {
    count: usize,
    /// For each row: its number, and its pivot's variable.
    places: [(usize, usize); N],
    lower: [[f64; N]; N],
    upper: [[f64; N]; N],
    /// Whether a variable is neither on a bound nor a pivot's.
    is_free: [bool; N],
}

impl<const N: usize> Echelon<N> {
    const EMPTY: Self =
        Self { count: 0, places: [(0, 0); N], lower: [[0.0; N]; N], upper: [[0.0; N]; N], is_free: [true; N] };

    /// `None` unless the rows are clearly independent, even with this relative `error`.
    fn take(&mut self, rows: &DenseMatrix, states: &[State], error: f64) -> Option<()> {
        let (variables, others) = states.split_first_chunk::<N>()?;
        let is_movable = variables.map(|state| state == State::Inactive);
        self.is_free = is_movable;
        for (i, (entries, state)) in rows.entries().as_chunks::<N>().0.iter().zip(others).enumerate() {
            if *state == State::Inactive {
                continue;
            }
            let (k, mut row) =
                (self.count, std::array::from_fn::<_, N, _>(|j| if is_movable[j] { entries[j] } else { 0.0 }));
            let lower = self.lower.get_mut(k)?;
            for earlier in 0..k {
                lower[earlier] = row[self.places[earlier].1];
                axpy(&mut row, -lower[earlier], &self.upper[earlier]);
            }
            let size = largest(&row);
            let pivot = row.iter().position(|entry| entry.abs() == size)?;
            (size > (SOUND + error) * rows.norm(i)).then_some(())?;
            let inverse = row[pivot].recip();
            (lower[k], self.upper[k]) = (row[pivot], row.map(|entry| entry * inverse));
            (self.upper[k][pivot], self.places[k], self.is_free[pivot], self.count) = (1.0, (i, pivot), false, k + 1);
        }
        Some(())
    }

    /// The minimiser at which each active constraint has its value in `targets`, if the curvature is clearly positive.
    fn minimise(
        &self,
        rows: &DenseMatrix,
        targets: &[f64],
        mut hessian: [[f64; N]; N],
        mut gradient: [f64; N],
    ) -> Option<[f64; N]> {
        let (held, count) = (*targets.first_chunk::<N>()?, self.count.min(N));
        let mut levels = [0.0; N];
        for (k, &(i, _)) in self.places[..count].iter().enumerate() {
            let rest = targets[N + i] - dot(&rows.row(i)[..N], &held) - dot(&self.lower[k], &levels);
            levels[k] = rest / self.lower[k][k];
        }
        let mut step = [0.0; N];
        if self.is_free.contains(&true) {
            let mut least = SOUND * SOUND * (0..N).fold(0.0, |most, j| larger(most, hessian[j][j].abs()));
            (0..N).filter(|&j| held[j] != 0.0).for_each(|j| axpy(&mut gradient, held[j], &hessian[j]));
            // Substitutes d_p = level - u'd for each pivot p.
            let mut is_left = self.is_free;
            self.places[..count].iter().for_each(|&(_, pivot)| is_left[pivot] = true);
            for ((&(_, pivot), u), level) in self.places[..count].iter().zip(&self.upper).zip(levels) {
                let mut v = hessian[pivot];
                axpy(&mut gradient, level, &v);
                let (slope, curvature) = (gradient[pivot], v[pivot]);
                axpy(&mut gradient, -slope, u);
                axpy(&mut v, -0.5 * curvature, u);
                least = larger(least, SOUND * SOUND * largest(&v));
                is_left[pivot] = false;
                for (i, row) in hessian.iter_mut().enumerate().filter(|(i, _)| is_left[*i]) {
                    (0..N).for_each(|j| row[j] -= u[i] * v[j] + v[i] * u[j]);
                }
            }
            for j in (0..N).filter(|&j| self.is_free[j]) {
                let row = hessian[j];
                (row[j] > least).then_some(())?;
                for i in (j + 1..N).filter(|&i| self.is_free[i]) {
                    axpy(&mut hessian[i], -row[i] / row[j], &row);
                    gradient[i] -= row[i] / row[j] * gradient[j];
                }
            }
            for j in (0..N).rev().filter(|&j| self.is_free[j]) {
                step[j] = -(gradient[j] + dot(&hessian[j], &step)) / hessian[j][j];
            }
        }
        for k in (0..count).rev() {
            step[self.places[k].1] = levels[k] - dot(&self.upper[k], &step);
        }
        axpy(&mut step, 1.0, &held);
        Some(step)
    }

    /// Writes the multipliers that cancel the `slopes` of all but the free variables, and returns the largest slope left.
    fn balance(&self, rows: &DenseMatrix, states: &[State], mut slopes: [f64; N], out: &mut [f64]) -> f64 {
        let (mut rest, mut weights, count) = (slopes, [0.0; N], self.count.min(N));
        for k in 0..count {
            weights[k] = -rest[self.places[k].1];
            axpy(&mut rest, weights[k], &self.upper[k]);
        }
        out[N..].fill(0.0);
        for k in (0..count).rev() {
            let (i, y) = (self.places[k].0, weights[k] / self.lower[k][k]);
            axpy(&mut weights, -y, &self.lower[k]);
            axpy(&mut slopes, y, &rows.row(i)[..N]);
            out[N + i] = y;
        }
        for ((z, slope), state) in out[..N].iter_mut().zip(&mut slopes).zip(states) {
            *z = if *state == State::Inactive { 0.0 } else { -std::mem::take(slope) };
        }
        largest(&slopes)
    }
}
