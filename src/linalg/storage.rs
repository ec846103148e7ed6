//! Allocation that fails with an error instead of aborting the process.

use std::ops::{Deref, DerefMut};

/// The allocator refused a request.
#[derive(Debug)]
pub struct OutOfMemory;

/// An empty vector that can grow to `capacity` without allocating. Its pages stay untouched until it does.
pub fn reserved<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(capacity).map_err(|_| OutOfMemory)?;
    Ok(vector)
}

pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(len)?;
    vector.resize(len, value);
    Ok(vector)
}

pub fn copied<T: Clone>(source: &[T]) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(source.len())?;
    vector.extend_from_slice(source);
    Ok(vector)
}

/// `len` items, or as many as there are if that is fewer.
pub fn collected<T>(len: usize, items: impl Iterator<Item = T>) -> Result<Vec<T>, OutOfMemory> {
    let mut vector = reserved(len)?;
    vector.extend(items.take(len));
    Ok(vector)
}

/// Lengthens a vector with zeros to at least `len`.
#[inline]
pub fn grow(vector: &mut Vec<f64>, len: usize) -> Result<(), OutOfMemory> {
    if vector.len() < len {
        *vector = filled(len, 0.0)?;
    }
    Ok(())
}

/// The first `len` entries of a reserved vector, which grows within its capacity as needed.
#[inline]
pub fn prefix(vector: &mut Vec<f64>, len: usize) -> &mut [f64] {
    debug_assert!(len <= vector.capacity());
    if vector.len() < len {
        vector.resize(len, 0.0);
    }
    &mut vector[..len]
}

/// A `Box` whose allocation may fail.
///
/// The solver's large parts each live in one, which keeps every block below a kilobyte for a small problem.
/// Allocators serve such blocks from a fast cache, and creating a solver is then much cheaper.
pub struct Boxed<T>(Box<[T; 1]>);

impl<T> Boxed<T> {
    #[inline(always)]
    pub fn new(value: T) -> Result<Self, OutOfMemory> {
        let mut vector = reserved(1)?;
        vector.push(value);
        vector.try_into().map(Self).map_err(|_| OutOfMemory)
    }
}

impl<T> Deref for Boxed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0[0]
    }
}

impl<T> DerefMut for Boxed<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0[0]
    }
}
