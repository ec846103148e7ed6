//! The sparse LDLᵀ factorisation, on a matrix that is already in its order of elimination.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::sparse::linalg::cholesky::simplicial;
use faer::sparse::linalg::cholesky::supernodal::{self, SymbolicSupernodalCholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};

use super::columns::Columns;
use crate::linalg::{Boxed, OutOfMemory, Pattern, axpy, collected, dot, filled, has_thread_buffer};

/// Blocks pay once there are this many operations for each entry of the factor.
const BLOCKED_WORK: f64 = 40.0;

pub struct Ldlt {
    kernel: Kernel,
    values: Vec<f64>,
}

enum Kernel {
    Columns(Columns),
    Blocks(Boxed<Blocks>),
}

/// The supernodal kernel reads the other triangle.
struct Blocks {
    symbolic: SymbolicSupernodalCholesky<u32>,
    transposed: Pattern,
    sources: Vec<u32>,
    entries: Vec<f64>,
    gathered: Vec<f64>,
    scratch: MemBuffer,
}

/// The rows of `pattern` as the columns of a matrix.
pub fn columns_of(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    let (starts, indices) = pattern.compressed();
    SymbolicSparseColMatRef::new_checked(pattern.width(), pattern.height(), starts, None, indices)
}

pub fn buffer(request: StackReq) -> Result<MemBuffer, OutOfMemory> {
    MemBuffer::try_new(request).map_err(|_| OutOfMemory)
}

impl Ldlt {
    /// Analyses a lower triangle. The inner error is the number of the factor's entries, if it exceeds `limit`.
    pub fn new(lower: &Pattern, limit: u64) -> Result<Result<Self, u64>, OutOfMemory> {
        let (size, matrix) = (lower.height(), columns_of(lower));
        let (mut parents, mut counts) = (filled(size, 0_i32)?, filled(size, 0_u32)?);
        let mut memory = buffer(StackReq::new::<u32>(size).array(5))?;
        let stack = MemStack::new(&mut memory);
        let tree = simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, matrix, stack);
        let entries: u64 = counts.iter().map(|&count| u64::from(count)).sum();
        if entries > limit {
            return Ok(Err(entries));
        }
        let work: f64 = counts.iter().map(|&count| 0.5 * f64::from(count).powi(2)).sum();
        let (kernel, len) = if work > BLOCKED_WORK * entries as f64 && has_thread_buffer() {
            let symbolic =
                supernodal::factorize_supernodal_symbolic_cholesky(matrix, tree, &counts, stack, Default::default())
                    .map_err(|_| OutOfMemory)?;
            let request = supernodal::factorize_supernodal_numeric_ldlt_scratch::<_, f64>(
                &symbolic,
                Par::Seq,
                Default::default(),
            );
            let (len, transposed) = (symbolic.len_val(), lower.transposed()?);
            let sources = transposed.entries().map(|(j, i)| lower.find(i, j).unwrap_or_default() as u32);
            let (sources, entries) = (collected(lower.count(), sources)?, filled(lower.count(), 0.0)?);
            let (gathered, scratch) = (filled(size, 0.0)?, buffer(request)?);
            (Kernel::Blocks(Boxed::new(Blocks { symbolic, transposed, sources, entries, gathered, scratch })?), len)
        } else {
            let symbolic = simplicial::factorize_simplicial_symbolic_cholesky(matrix, tree, &counts, stack)
                .map_err(|_| OutOfMemory)?;
            (Kernel::Columns(Columns::new(symbolic)?), entries as usize)
        };
        Ok(Ok(Self { kernel, values: filled(len, 0.0)? }))
    }

    /// Returns the number of negative pivots, unless one is zero or not finite.
    pub fn factorise(&mut self, lower: &Pattern, entries: &[f64]) -> Option<usize> {
        if matches!(self.kernel, Kernel::Blocks(_)) && !has_thread_buffer() {
            *self = Self::new(lower, u64::MAX).ok()?.ok()?;
        }
        match &mut self.kernel {
            Kernel::Columns(columns) => columns.factorise(lower, entries, &mut self.values),
            Kernel::Blocks(blocks) => blocks.factorise(entries, &mut self.values),
        }
    }

    /// Overwrites a right-hand side with the solution. faer's own solves are made for many right-hand sides at once.
    pub fn solve(&mut self, x: &mut [f64]) {
        match &mut self.kernel {
            Kernel::Columns(columns) => columns.solve(&self.values, x),
            Kernel::Blocks(blocks) => blocks.solve(&self.values, x),
        }
    }
}

impl Blocks {
    fn factorise(&mut self, entries: &[f64], values: &mut [f64]) -> Option<usize> {
        self.entries.iter_mut().zip(&self.sources).for_each(|(entry, &source)| *entry = entries[source as usize]);
        let (matrix, symbolic) = (SparseColMatRef::new(columns_of(&self.transposed), &self.entries), &self.symbolic);
        let (unchanged, parameters, stack) = (Default::default(), Default::default(), MemStack::new(&mut self.scratch));
        supernodal::factorize_supernodal_numeric_ldlt(values, matrix, unchanged, symbolic, Par::Seq, stack, parameters)
            .ok()?;
        let negative_pivots = (0..symbolic.n_supernodes()).map(|s| {
            let (own, below, block) = supernode(symbolic, values, s);
            block.iter().step_by(own.len() + below.len() + 1).filter(|pivot| **pivot < 0.0).count()
        });
        Some(negative_pivots.sum())
    }

    fn solve(&mut self, values: &[f64], x: &mut [f64]) {
        let supernodes = (0..self.symbolic.n_supernodes()).map(|s| supernode(&self.symbolic, values, s));
        for (own, below, block) in supernodes.clone() {
            let local = &mut self.gathered[..own.len() + below.len()];
            local[..own.len()].copy_from_slice(&x[own.clone()]);
            local[own.len()..].fill(0.0);
            for (j, column) in block.chunks_exact(local.len()).enumerate() {
                let known = local[j];
                axpy(&mut local[j + 1..], -known, &column[j + 1..]);
                x[own.start + j] = known / column[j];
            }
            below.iter().zip(&local[own.len()..]).for_each(|(&i, change)| x[i as usize] += change);
        }
        for (own, below, block) in supernodes.rev() {
            let local = &mut self.gathered[..own.len() + below.len()];
            local[own.len()..].iter_mut().zip(below).for_each(|(known, &i)| *known = x[i as usize]);
            for (j, column) in block.chunks_exact(local.len()).enumerate().rev() {
                local[j] = x[own.start + j] - dot(&column[j + 1..], &local[j + 1..]);
                x[own.start + j] = local[j];
            }
        }
    }
}

/// A supernode's columns, the rows below them, and its entries by columns.
fn supernode<'a>(
    symbolic: &'a SymbolicSupernodalCholesky<u32>,
    values: &'a [f64],
    s: usize,
) -> (std::ops::Range<usize>, &'a [u32], &'a [f64]) {
    let starts = symbolic.col_ptr_for_val();
    (
        symbolic.supernode_begin()[s] as usize..symbolic.supernode_end()[s] as usize,
        symbolic.supernode(s).pattern(),
        &values[starts[s] as usize..starts[s + 1] as usize],
    )
}
