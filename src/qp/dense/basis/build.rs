//! Factoring a guessed working set from scratch.

use super::tableau::{Basis, MAX_PANEL, MIN_PANEL_WIDTH, Place, panel_height};
use crate::linalg::{View, add_product, larger, largest, prefix};
use crate::qp::dense::program::Program;
use crate::qp::program::State;

/// A guessed row is left out unless it has a pivot of this size, relative to the terms that may have cancelled.
const INDEPENDENCE: f64 = 1e-8;
/// The same for a pivot that is an entry of the row itself, and so exact.
const TINY_PIVOT: f64 = 1e-17;
/// A pivot may be this much smaller than the best one, if that keeps the tableau sparse.
const PIVOT_THRESHOLD: f64 = 0.25;

impl Basis {
    /// Factors the working set in `state`, from which it drops what is dependent. Equalities have priority
    /// over bounds, and bounds over inequalities.
    pub fn build(&mut self, program: &Program, state: &mut [State]) {
        let n = self.n;
        self.basic.clear();
        self.fill.fill(0);
        self.place[n..].fill(Place::Outside);
        for j in 0..n {
            self.coordinates[j] = j;
            self.place[j] = Place::Coordinate(j as u32);
        }
        let mut spare = state[..n].iter().filter(|state| !state.is_active()).count();
        let (mut panel, mut waiting, height) = ([0; MAX_PANEL], 0, panel_height(n));
        for equalities in [true, false] {
            for row in n..state.len() {
                if !state[row].is_active() || program.is_equality(row) != equalities {
                    continue;
                }
                let room = if equalities { n - self.basic.len() } else { spare };
                if room == 0 || program.norm(row) == 0.0 || program.is_overdue() {
                    state[row] = State::Inactive;
                } else if n >= MIN_PANEL_WIDTH
                    && (waiting > 0 || self.basic.len() >= height && program.rows.is_dense(row - n))
                {
                    panel[waiting] = row;
                    waiting += 1;
                    if waiting == height.min(room) {
                        self.take_panel(program, state, &mut panel[..std::mem::take(&mut waiting)], &mut spare);
                    }
                } else {
                    let inherited = self.express(program.rows, row);
                    if let Some(j) = self.choose_pivot(program, state, row, inherited, &mut spare) {
                        self.exchange(j, row);
                    }
                }
            }
            if waiting > 0 {
                self.take_panel(program, state, &mut panel[..std::mem::take(&mut waiting)], &mut spare);
            }
        }
        self.age = 0;
    }

    /// The variable that the expressed row displaces, which stops being active; else the row does.
    fn choose_pivot(
        &self,
        program: &Program,
        state: &mut [State],
        row: usize,
        inherited: f64,
        spare: &mut usize,
    ) -> Option<usize> {
        let trust = larger(TINY_PIVOT, (INDEPENDENCE + program.row_error) * inherited);
        let among_bounds = || self.sparse_pivot(trust, |j| !program.is_equality(j));
        let pivot = self
            .sparse_pivot(trust, |j| !state[j].is_active())
            .or_else(|| program.is_equality(row).then(among_bounds)?);
        *spare -= usize::from(pivot.is_some_and(|j| !state[j].is_active()));
        state[pivot.unwrap_or(row)] = State::Inactive;
        pivot
    }

    /// `express` and `exchange` for several rows at once. They wait in the tableau below its own rows.
    fn take_panel(&mut self, program: &Program, state: &mut [State], panel: &mut [usize], spare: &mut usize) {
        let (n, first, mut end) = (self.n, self.basic.len(), self.basic.len() + panel.len());
        let (old, new) = prefix(&mut self.tableau, end * n).split_at_mut(first * n);
        let gathered = prefix(&mut self.gathered, first * panel.len());
        for ((&row, out), weights) in panel.iter().zip(new.chunks_exact_mut(n)).zip(gathered.chunks_exact_mut(first)) {
            let inverse_norm = program.rows.norm(row - n).recip();
            out.iter_mut().zip(program.rows.row(row - n)).for_each(|(out, a)| *out = a * inverse_norm);
            weights.iter_mut().zip(&self.basic).for_each(|(weight, &j)| *weight = std::mem::take(&mut out[j]));
        }
        add_product(new, n, View::new(gathered, panel.len(), first, first), View::new(old, first, n, n));

        while self.basic.len() < end {
            let i = self.basic.len();
            self.expressed.copy_from_slice(&self.tableau[i * n..][..n]);
            let row = panel[i - first];
            if let Some(j) = self.choose_pivot(program, state, row, 1.0, spare) {
                self.invert(n, j);
                self.substitute(n, j, first..end, false);
                self.enter(j, row);
            } else {
                end -= 1;
                panel[i - first] = panel[end - first];
                self.tableau.copy_within(end * n..(end + 1) * n, i * n);
            }
        }

        let count = end - first;
        let (old, new) = self.tableau.split_at_mut(first * n);
        for (row, weights) in old.chunks_exact_mut(n).zip(self.gathered.chunks_exact_mut(panel.len())) {
            weights.iter_mut().zip(&self.basic[first..]).for_each(|(weight, &j)| *weight = std::mem::take(&mut row[j]));
        }
        if count > 0 {
            add_product(old, n, View::new(&self.gathered, first, count, panel.len()), View::new(new, count, n, n));
        }
    }

    /// Among the eligible variables that are still coordinates, a large pivot whose column has few nonzeros. It
    /// must exceed `trust` times the expressed row's largest entry.
    #[inline]
    fn sparse_pivot(&self, trust: f64, is_eligible: impl Fn(usize) -> bool) -> Option<usize> {
        let size_of_row = largest(&self.expressed);
        let floor = trust * larger(1.0, size_of_row);
        let is_candidate = |j: usize| self.coordinates[j] == j && is_eligible(j);
        // The row's largest entry is usually a candidate itself, or near one; if not, the largest candidate is found.
        let mut least = larger(floor, PIVOT_THRESHOLD * size_of_row);
        for _ in 0..2 {
            let (mut best, mut best_rank) = (None, (u64::MAX, 0.0));
            for (j, (entry, &fill)) in self.expressed.iter().zip(&self.fill).enumerate() {
                // The sizes are as good as random, so they get no branch of their own.
                let is_better = (fill < best_rank.0) | ((fill == best_rank.0) & (entry.abs() > best_rank.1));
                if is_better & (entry.abs() >= least) && is_candidate(j) {
                    (best, best_rank) = (Some(j), (fill, entry.abs()));
                }
            }
            if best.is_some() {
                return best;
            }
            let candidates = self.expressed.iter().enumerate().filter(|&(j, _)| is_candidate(j));
            least = larger(floor, PIVOT_THRESHOLD * candidates.fold(0.0, |most, (_, entry)| larger(most, entry.abs())));
        }
        None
    }
}
