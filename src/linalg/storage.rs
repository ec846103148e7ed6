//! Allocation that fails with an error instead of aborting the process.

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

/// The first `len` entries of a reserved vector, which grows within its capacity as needed.
#[inline]
pub fn prefix(vector: &mut Vec<f64>, len: usize) -> &mut [f64] {
    debug_assert!(len <= vector.capacity());
    if vector.len() < len {
        vector.resize(len, 0.0);
    }
    &mut vector[..len]
}
