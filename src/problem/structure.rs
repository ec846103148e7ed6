//! How the derivatives are stored, and where the values that a callback writes go.

use super::shape::{Entries, HESSIAN, MAX_DENSE_VARIABLES, MAX_ENTRIES, Shape};
use crate::error::{Error, require};
use crate::linalg::{Matrix, OutOfMemory, Pattern, collected};

/// The Jacobians of h, g and the residuals are the blocks of one matrix.
#[derive(Default)]
pub struct Structure {
    pub is_sparse: bool,
    /// Whether the Hessian is only the diagonal part of a limited-memory matrix.
    pub is_hessian_diagonal: bool,
    /// Every entry that may be nonzero, the Hessian's diagonal included. `None` if the storage is dense and the caller
    /// gave no pattern.
    pub jacobian: Option<Pattern>,
    pub hessian: Option<Pattern>,
    /// Whether the Hessian's pattern has entries off the diagonal, and the mirror image of each.
    pub(super) lists_both_triangles: bool,
    /// For a block with a pattern, the position in storage of each value. One of the Hessian has its mirror image's too.
    pub(super) positions: [Option<Vec<u32>>; 4],
}

impl Structure {
    /// Patterns for sparse storage. Without `has_hessian`, the Hessian is a diagonal.
    pub fn sparse(shape: &Shape, has_hessian: bool) -> Result<Self, Error> {
        let n = shape.n;
        for (block, name) in ["h", "g", "the residuals"].into_iter().enumerate() {
            let rows = shape.block_rows(block).len();
            require!(
                shape.patterns[block].is_some() || rows.saturating_mul(n) <= MAX_ENTRIES,
                "The Jacobian of {name} has no pattern, and would be {rows} by {n}: give one with sqp_set_pattern."
            );
        }
        require!(
            !has_hessian || shape.patterns[HESSIAN].is_some() || n <= MAX_DENSE_VARIABLES,
            "The Hessian has no pattern, and would be {n} by {n}: give one with sqp_set_pattern."
        );
        let diagonal = || Pattern::new((n, n), (0..n).map(|j| (j, j)));
        let hessian = if has_hessian { hessian_pattern(shape) } else { diagonal() };
        let (jacobian, hessian) = (Some(jacobian_pattern(shape)?), Some(hessian?));
        let mut structure =
            Self { is_sparse: true, is_hessian_diagonal: !has_hessian, jacobian, hessian, ..Self::default() };
        structure.place(shape, has_hessian)?;
        Ok(structure)
    }

    #[inline]
    pub fn dense(shape: &Shape) -> Result<Self, OutOfMemory> {
        let mut structure = Self::default();
        if shape.patterns[..HESSIAN].iter().any(Option::is_some) {
            structure.jacobian = Some(jacobian_pattern(shape)?);
        }
        if shape.patterns[HESSIAN].is_some() {
            structure.hessian = Some(hessian_pattern(shape)?);
        }
        structure.place(shape, true)?;
        Ok(structure)
    }

    /// For dense storage.
    pub fn with_full_hessian(self) -> Self {
        Self { hessian: None, ..self }
    }

    fn place(&mut self, shape: &Shape, has_hessian: bool) -> Result<(), OutOfMemory> {
        let is_sparse = self.is_sparse;
        let position = |pattern: &Option<Pattern>, (i, j): (usize, usize)| match pattern {
            Some(pattern) if is_sparse => pattern.find(i, j).unwrap_or_default() as u32,
            _ => (i * shape.n + j) as u32,
        };
        for block in 0..HESSIAN {
            if let Some(given) = &shape.patterns[block] {
                let positions = block_entries(shape, block).map(|entry| position(&self.jacobian, entry));
                self.positions[block] = Some(collected(given.len(), positions)?);
            }
        }
        if let Some(given) = shape.patterns[HESSIAN].as_ref().filter(|_| has_hessian) {
            let off_diagonal = given.iter().map(|&(i, j)| (i as usize, j as usize)).filter(|(i, j)| i != j);
            if off_diagonal.clone().any(|(i, j)| i < j) && off_diagonal.clone().any(|(i, j)| i > j) {
                let listed = Pattern::new((shape.n, shape.n), off_diagonal)?;
                self.lists_both_triangles = listed.entries().all(|(i, j)| listed.find(j, i).is_ok());
            }
            let positions = with_mirror_images(given).map(|entry| position(&self.hessian, entry));
            self.positions[HESSIAN] = Some(collected(2 * given.len(), positions)?);
        }
        Ok(())
    }

    #[inline]
    pub fn new_jacobian(&self, shape: &Shape) -> Result<Matrix, OutOfMemory> {
        Matrix::new(shape.m, shape.n, self.jacobian.as_ref().filter(|_| self.is_sparse))
    }

    #[inline]
    pub fn new_hessian(&self, n: usize) -> Result<Matrix, OutOfMemory> {
        Matrix::new(n, n, self.hessian.as_ref().filter(|_| self.is_sparse))
    }
}

/// The entries of a Jacobian's pattern, or all of them if it has none.
fn block_entries(shape: &Shape, block: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    let (rows, given) = (shape.block_rows(block), shape.patterns[block].as_deref());
    let listed = given.unwrap_or_default().iter().map(move |&(i, j)| (rows.start + i as usize, j as usize));
    let full_rows = if given.is_some() { 0..0 } else { shape.block_rows(block) };
    listed.chain(full_rows.flat_map(|i| shape.variables().map(move |j| (i, j))))
}

fn jacobian_pattern(shape: &Shape) -> Result<Pattern, OutOfMemory> {
    Pattern::new((shape.m, shape.n), (0..HESSIAN).flat_map(|block| block_entries(shape, block)))
}

fn with_mirror_images(entries: &Entries) -> impl Iterator<Item = (usize, usize)> + Clone {
    entries.iter().flat_map(|&(i, j)| [(i as usize, j as usize), (j as usize, i as usize)])
}

fn hessian_pattern(shape: &Shape) -> Result<Pattern, OutOfMemory> {
    let n = shape.n;
    match &shape.patterns[HESSIAN] {
        Some(given) => Pattern::new((n, n), with_mirror_images(given).chain((0..n).map(|j| (j, j)))),
        None => Pattern::new((n, n), (0..n).flat_map(|i| (0..n).map(move |j| (i, j)))),
    }
}
