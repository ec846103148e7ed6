//! faer's blocked matrix products and LDLᵀ factorisation, on row-major slices and one thread.

use std::cell::Cell;
use std::hint::black_box;
use std::mem::MaybeUninit;

use faer::dyn_stack::MemStack;
use faer::linalg::cholesky::ldlt::factor::cholesky_in_place;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::storage::{OutOfMemory, reserved};

/// No product is made for a problem with fewer variables than this.
const MIN_VARIABLES: usize = 16;

/// faer allocates a packing buffer, twice a core's share of the cache, at a thread's first large product, and aborts
/// if it cannot. This brings that about at a moment when there is known to be room.
pub fn reserve_thread_buffer(variables: usize) -> Result<(), OutOfMemory> {
    thread_local!(static IS_RESERVED: Cell<bool> = const { Cell::new(false) });
    if variables >= MIN_VARIABLES && !IS_RESERVED.get() {
        make_first_product()?;
        IS_RESERVED.set(true);
    }
    Ok(())
}

#[cold]
fn make_first_product() -> Result<(), OutOfMemory> {
    const GENEROUS_BYTES: usize = 64 << 20;
    const SIZE: usize = 32;
    drop(black_box(reserved::<u8>(GENEROUS_BYTES)?));
    let (zeros, mut product) = ([0.0; SIZE * SIZE], [0.0; SIZE * SIZE]);
    let zeros = View::new(&zeros, SIZE, SIZE, SIZE);
    add_product(&mut product, SIZE, zeros.transpose(), zeros);
    Ok(())
}

/// A read-only matrix.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f64>);

impl<'a> View<'a> {
    /// Row `i` starts at `values[i * stride]`.
    pub fn new(values: &'a [f64], rows: usize, columns: usize, stride: usize) -> Self {
        Self(MatRef::from_column_major_slice_with_stride(values, columns, rows, stride).transpose())
    }

    pub fn transpose(self) -> Self {
        Self(self.0.transpose())
    }
}

fn transposed_mut(values: &mut [f64], rows: usize, columns: usize, stride: usize) -> MatMut<'_, f64> {
    MatMut::from_column_major_slice_with_stride_mut(values, columns, rows, stride)
}

/// target += left right
pub fn add_product(target: &mut [f64], stride: usize, left: View, right: View) {
    let target = transposed_mut(target, left.0.nrows(), right.0.ncols(), stride);
    matmul(target, Accum::Add, right.0.transpose(), left.0.transpose(), 1.0, Par::Seq);
}

/// target += left right, on and above the diagonal only.
pub fn add_upper_product(target: &mut [f64], stride: usize, left: View, right: View) {
    let target = transposed_mut(target, left.0.nrows(), right.0.ncols(), stride);
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, Accum::Add, right.0.transpose(), full, left.0.transpose(), full, 1.0, Par::Seq);
}

/// The largest matrix that `ldlt` takes.
pub const LDLT_BLOCK: usize = 64;

/// Overwrites an upper triangle with D on the diagonal and Lᵀ above it. False at a zero pivot.
pub fn ldlt(values: &mut [f64], size: usize, stride: usize) -> bool {
    let mut scratch = [MaybeUninit::<u8>::uninit(); 16 * LDLT_BLOCK];
    let matrix = transposed_mut(values, size, size, stride);
    cholesky_in_place(matrix, Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default()).is_ok()
}
