//! The reduced Hessian Z'HZ, with inertia control.
//!
//! An inactive coordinate is *free* if it is in the LDLᵀ factor, which stays positive definite. One whose entry
//! of D would not be positive is *frozen*: it is held where it is until pricing moves it on its own.

use super::basis::{Basis, Place};
use super::program::{Program, STRAY};
use crate::linalg::{
    DenseMatrix, Factor, MIN_SPARSE_COLUMNS, OutOfMemory, View, add_lower_times, add_upper_product, axpy, dot, filled,
    larger, prefix, reserved, rows_of, with_length,
};
use crate::qp::program::State;

/// Products with fewer multiplications than this are faster as plain loops.
const MIN_BLOCKED_WORK: usize = 4000;
const NOT_FREE: usize = usize::MAX;

pub struct ReducedHessian {
    /// The free coordinates, in the factor's order.
    pub free: Vec<usize>,
    position: Vec<usize>,
    pub factor: Factor,
    /// R⁻ᵀ Z'H z for the edge z last given to `border`.
    border: Vec<f64>,
    /// Scratch: a vector of length n, and room for three blocks of a product.
    packed: Vec<f64>,
    blocks: Vec<f64>,
}

impl ReducedHessian {
    pub fn new(n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            free: reserved(n)?,
            position: filled(n, NOT_FREE)?,
            factor: Factor::new(n)?,
            border: filled(n, 0.0)?,
            packed: filled(n, 0.0)?,
            blocks: reserved(if n < MIN_SPARSE_COLUMNS { 0 } else { n.min(m) * (2 * n + n.min(m)) })?,
        })
    }

    #[inline]
    pub fn is_free(&self, coordinate: usize) -> bool {
        self.position[coordinate] != NOT_FREE
    }

    fn number_free(&mut self) {
        self.position.fill(NOT_FREE);
        self.free.iter().enumerate().for_each(|(place, &k)| self.position[k] = place);
    }

    /// Forms and factors the reduced Hessian, freeing as many inactive coordinates as stay positive definite.
    pub fn build(&mut self, program: &Program, basis: &mut Basis, state: &[State]) {
        self.free.clear();
        if !program.is_linear() {
            self.free.extend((0..basis.coordinates.len()).filter(|&k| !state[basis.coordinates[k]].is_active()));
        }
        self.number_free();
        let size = self.free.len();
        if size == 0 {
            self.factor.load(0);
            return;
        }
        if let Some(root) = program.squares.root {
            return self.factor_root(root, program, basis);
        }
        if self.position.len() < MIN_SPARSE_COLUMNS {
            with_length(
                self.position.len(),
                #[inline(always)]
                |n| self.form_by_edges(n, program, basis),
            );
        } else {
            self.form(program, basis);
        }
        // A Newton step that rested on less than this would drown those of the other coordinates.
        let least = STRAY * (0..self.position.len()).map(|j| program.diagonal_noise(j)).fold(0.0, larger);
        self.packed[..size].iter_mut().for_each(|floor| *floor += least);
        self.factor.decompose(&self.packed[..size], &mut self.free);
        if self.free.len() < size {
            self.number_free();
        }
    }

    /// Makes the factor that of a QR factorisation of the Hessian's root times Z.
    fn factor_root(&mut self, root: &Factor, program: &Program, basis: &mut Basis) {
        let Self { free, factor, border, packed, .. } = self;
        factor.start_from_diagonal(free.len(), 0.0);
        for i in (0..border.len()).rev() {
            border[..i].fill(0.0);
            border[i..].copy_from_slice(root.row(i));
            basis.reduce_along(border, free, &mut packed[..free.len()]);
            factor.add_row(1.0, &packed[..free.len()]);
        }
        let mut place = 0;
        while place < free.len() {
            packed.fill(0.0);
            packed[free[place]] = 1.0;
            basis.expand(packed, border);
            let floor: f64 =
                border.iter().enumerate().map(|(j, entry)| program.diagonal_noise(j) * (entry * entry + STRAY)).sum();
            if factor.row(place)[0].powi(2) > floor {
                place += 1;
            } else {
                free.remove(place);
                factor.restrict(place, None);
            }
        }
        self.number_free();
    }

    /// As `form`, from the edges written out in full. With few variables, the structure of Z is not worth exploiting.
    #[inline(always)]
    fn form_by_edges(&mut self, n: usize, program: &Program, basis: &Basis) {
        const WIDTH: usize = MIN_SPARSE_COLUMNS;
        let (matrix, stride) = self.factor.load(self.free.len());
        let (mut rounding, mut edges) = ([0.0; WIDTH], [0.0; WIDTH * WIDTH]);
        (0..n).for_each(|j| rounding[j] = program.diagonal_noise(j));
        for (place, &k) in self.free.iter().enumerate() {
            let (edge, curved, mut floor) = (&mut edges[place * n..][..n], &mut [0.0; WIDTH][..n], 0.0);
            for (&j, row) in basis.basic.iter().zip(basis.rows(n)) {
                edge[j] = row[k];
            }
            if let Some(own) = edge.get_mut(basis.coordinates[k]) {
                *own = 1.0;
            }
            for (j, &entry) in edge.iter().enumerate() {
                if entry != 0.0 {
                    floor += rounding[j] * (entry * entry + STRAY);
                    program.add_hessian_column(curved, entry, j);
                }
            }
            self.packed[place] = floor;
            for (i, earlier) in rows_of(&edges[..(place + 1) * n], n).enumerate() {
                matrix[i * stride + place] = dot(earlier, curved);
            }
        }
    }

    /// Loads Z'HZ = (HZ)_free + T'(HZ)_basic into the factor, and each pivot's rounding level into `packed`.
    fn form(&mut self, program: &Program, basis: &Basis) {
        let Self { free, position, factor, packed, blocks, .. } = self;
        let (n, size, count) = (position.len(), free.len(), basis.basic.len());
        let (matrix, stride) = factor.load(size);
        let (tableau, rest) = prefix(blocks, count * (2 * size + count)).split_at_mut(count * size);
        let (curved, gathered) = rest.split_at_mut(count * size);

        let mut nonzeros = 0;
        for (floor, &k) in packed.iter_mut().zip(free.iter()) {
            let j = basis.coordinates[k];
            *floor = if j < n { program.diagonal_noise(j) } else { 0.0 };
        }
        for (i, (packed_row, &j)) in tableau.chunks_exact_mut(size).zip(&basis.basic).enumerate() {
            let (row, rounding) = (basis.row(i), program.diagonal_noise(j));
            for ((entry, floor), &k) in packed_row.iter_mut().zip(packed.iter_mut()).zip(free.iter()) {
                *entry = row[k];
                *floor += if *entry == 0.0 { 0.0 } else { rounding * (*entry * *entry + STRAY) };
                nonzeros += usize::from(*entry != 0.0);
            }
        }

        let product = Product { program, basis, free, position, tableau };
        let is_filled = |hessian: &&DenseMatrix| 2 * (0..n).filter(|&j| hessian.is_dense(j)).count() > n;
        if let Some(hessian) =
            program.hessian.filter(|_| count == 0 || n * count * size >= MIN_BLOCKED_WORK).filter(is_filled)
        {
            return product.load_dense(hessian, (matrix, stride), curved, gathered);
        }
        product.rows(free.iter().map(|&k| basis.coordinates[k]), matrix, stride);
        product.rows(basis.basic.iter().copied(), curved, size);
        if count * size * size >= MIN_BLOCKED_WORK && 8 * nonzeros > count * size {
            let left = View::new(tableau, count, size, size).transpose();
            add_upper_product(matrix, stride, left, View::new(curved, count, size, size));
            return;
        }
        for (row, curved_row) in tableau.chunks_exact(size).zip(curved.chunks_exact(size)) {
            for (i, &entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                axpy(&mut matrix[i * stride..][i..size], entry, &curved_row[i..]);
            }
        }
    }

    /// Sets the free coordinates of `moves` to the Newton step for `gradient`, and returns its slope.
    pub fn newton(&mut self, basis: &mut Basis, gradient: &[f64], moves: &mut [f64]) -> f64 {
        let step = &mut self.packed[..self.free.len()];
        basis.reduce_along(gradient, &self.free, step);
        self.factor.forward(step);
        let slope = -dot(step, step);
        self.factor.backward(step);
        self.free.iter().zip(step).for_each(|(&k, step)| moves[k] = -*step);
        slope
    }

    /// Works out how the edge of a coordinate that is not free would border the factor, and returns its entry
    /// of D. `edge` and `curved_edge` are scratch.
    pub fn border(
        &mut self,
        program: &Program,
        basis: &mut Basis,
        coordinate: usize,
        edge: &mut [f64],
        curved_edge: &mut [f64],
    ) -> f64 {
        self.packed.fill(0.0);
        self.packed[coordinate] = 1.0;
        basis.expand(&self.packed, edge);
        program.hessian_product(edge, curved_edge);
        let border = &mut self.border[..self.free.len()];
        basis.reduce_along(curved_edge, &self.free, border);
        self.factor.forward(border);
        dot(edge, curved_edge) - dot(border, border)
    }

    /// The moves that change the bordering coordinate by `amount` and keep the free ones stationary.
    pub fn conjugate(&mut self, coordinate: usize, amount: f64, moves: &mut [f64]) {
        let step = &mut self.packed[..self.free.len()];
        step.copy_from_slice(&self.border[..step.len()]);
        self.factor.backward(step);
        moves.fill(0.0);
        moves[coordinate] = amount;
        self.free.iter().zip(step).for_each(|(&k, step)| moves[k] = -amount * *step);
    }

    /// Frees the bordering coordinate, whose curvature is positive.
    pub fn append(&mut self, coordinate: usize, curvature: f64) {
        self.factor.append(&self.border[..self.free.len()], curvature);
        self.position[coordinate] = self.free.len();
        self.free.push(coordinate);
    }

    /// Follows an exchange at a free coordinate, where `entering` is the entering constraint in the old coordinates.
    pub fn remove(&mut self, coordinate: usize, entering: &[f64]) {
        let place = std::mem::replace(&mut self.position[coordinate], NOT_FREE);
        self.free.remove(place);
        self.free[place..].iter().for_each(|&k| self.position[k] -= 1);
        let is_coupled = self.pack_ratios(coordinate, entering);
        self.factor.restrict(place, is_coupled.then_some(&self.packed[..self.free.len()]));
    }

    /// As `remove`, at the bordering coordinate. False if the factor must be built again.
    #[must_use]
    pub fn remove_border(&mut self, coordinate: usize, curvature: f64, entering: &[f64]) -> bool {
        let size = self.free.len();
        !self.pack_ratios(coordinate, entering)
            || self.factor.append_and_restrict(&self.border[..size], curvature, &mut self.packed[..size])
    }

    fn pack_ratios(&mut self, coordinate: usize, entering: &[f64]) -> bool {
        let inverse_pivot = entering[coordinate].recip();
        self.packed.iter_mut().zip(&self.free).for_each(|(ratio, &k)| *ratio = entering[k] * inverse_pivot);
        self.packed[..self.free.len()].iter().any(|ratio| *ratio != 0.0)
    }
}

/// The product HZ, where Z holds the edges of the free coordinates.
struct Product<'a> {
    program: &'a Program<'a>,
    basis: &'a Basis,
    free: &'a [usize],
    position: &'a [usize],
    /// The tableau's free columns.
    tableau: &'a [f64],
}

impl Product<'_> {
    /// Writes the row of HZ for each of `constraints`, and zeros for one that is no variable.
    fn rows(&self, constraints: impl Iterator<Item = usize>, out: &mut [f64], stride: usize) {
        let (n, size) = (self.position.len(), self.free.len());
        for (i, j) in constraints.enumerate() {
            let row = &mut out[i * stride..][..size];
            row.fill(0.0);
            if let Some(hessian) = self.program.hessian.filter(|_| j < n) {
                hessian.for_each_nonzero(j, |column, entry| self.add_row_of_z(row, entry, column));
            }
            if self.program.shift > 0.0 && j < n {
                self.add_row_of_z(row, self.program.shift * self.program.metric[j], j);
            }
        }
    }

    /// Writes the upper triangle of Z'HZ = H_ff + T'W + W'T, where W = H_bf + L T and L + L' = H_bb. The symmetry
    /// saves over a third of the work of forming HZ. `half` gets W, and `lower` L.
    fn load_dense(
        &self,
        hessian: &DenseMatrix,
        (out, stride): (&mut [f64], usize),
        half: &mut [f64],
        lower: &mut [f64],
    ) {
        let Self { program, basis, free, .. } = *self;
        let (n, size, count) = (self.position.len(), free.len(), basis.basic.len());
        let gather = |j: usize, free: &[usize], out: &mut [f64]| {
            let row = hessian.row(j);
            out.iter_mut().zip(free).for_each(|(out, &k)| *out = row.get(basis.coordinates[k]).copied().unwrap_or(0.0));
        };
        let shift = |j: usize| if program.shift > 0.0 { program.shift * program.metric[j] } else { 0.0 };
        for (i, &k) in free.iter().enumerate() {
            let (j, row) = (basis.coordinates[k], &mut out[i * stride..][i..size]);
            if j < n {
                gather(j, &free[i..], row);
                row[0] += shift(j);
            } else {
                row.fill(0.0);
            }
        }
        if count == 0 {
            return;
        }
        for (i, &j) in basis.basic.iter().enumerate() {
            gather(j, free, &mut half[i * size..][..size]);
            let (row, lower) = (hessian.row(j), &mut lower[i * count..][..count]);
            lower.iter_mut().zip(&basis.basic[..i]).for_each(|(entry, &column)| *entry = row[column]);
            lower[i..].fill(0.0);
            lower[i] = 0.5 * (row[j] + shift(j));
        }
        let tableau = View::new(self.tableau, count, size, size);
        add_lower_times(half, size, View::new(lower, count, count, count), tableau);
        let half = View::new(half, count, size, size);
        add_upper_product(out, stride, tableau.transpose(), half);
        add_upper_product(out, stride, half.transpose(), tableau);
    }

    #[inline(always)]
    fn add_row_of_z(&self, out: &mut [f64], a: f64, variable: usize) {
        match self.basis.place[variable] {
            Place::Basic(i) => axpy(out, a, &self.tableau[i as usize * out.len()..][..out.len()]),
            Place::Coordinate(k) if self.position[k as usize] != NOT_FREE => out[self.position[k as usize]] += a,
            _ => {}
        }
    }
}
