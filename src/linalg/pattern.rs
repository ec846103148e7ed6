//! Where a sparse matrix has its entries.

use std::ops::Range;

use super::storage::{OutOfMemory, copied, filled};

/// Compressed rows. Within a row the columns ascend, and none is repeated.
pub struct Pattern {
    starts: Vec<u32>,
    columns: Vec<u32>,
    width: usize,
}

impl Pattern {
    /// From (row, column) pairs in any order, repeats allowed.
    pub fn new(
        (height, width): (usize, usize),
        entries: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> Result<Self, OutOfMemory> {
        let mut starts = filled(height + 2, 0_u32)?;
        let mut count = 0_u32;
        for (i, _) in entries.clone() {
            count = count.checked_add(1).ok_or(OutOfMemory)?;
            starts[i + 2] += 1;
        }
        (2..height + 2).for_each(|i| starts[i] += starts[i - 1]);
        let mut columns = filled(count as usize, 0_u32)?;
        for (i, j) in entries {
            columns[starts[i + 1] as usize] = j as u32;
            starts[i + 1] += 1;
        }
        starts.pop();
        let (mut begin, mut kept) = (0, 0);
        for end in &mut starts[1..] {
            columns[begin..*end as usize].sort_unstable();
            let first = kept;
            for k in begin..*end as usize {
                if kept == first || columns[k] != columns[kept - 1] {
                    columns[kept] = columns[k];
                    kept += 1;
                }
            }
            begin = std::mem::replace(end, kept as u32) as usize;
        }
        columns.truncate(kept);
        Ok(Self { starts, columns, width })
    }

    pub fn try_clone(&self) -> Result<Self, OutOfMemory> {
        Ok(Self { starts: copied(&self.starts)?, columns: copied(&self.columns)?, width: self.width })
    }

    pub fn transposed(&self) -> Result<Self, OutOfMemory> {
        Self::new((self.width, self.height()), self.entries().map(|(i, j)| (j, i)))
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// The positions of row `i`'s entries.
    #[inline]
    pub fn range(&self, i: usize) -> Range<usize> {
        self.starts[i] as usize..self.starts[i + 1] as usize
    }

    #[inline]
    pub fn row(&self, i: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.columns[self.range(i)].iter().map(|&j| j as usize)
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.height()).flat_map(|i| self.row(i).map(move |j| (i, j)))
    }

    /// Where entry (i, j) is, or else where it would go.
    #[inline]
    pub fn find(&self, i: usize, j: usize) -> Result<usize, usize> {
        let start = self.starts[i] as usize;
        let end = self.starts.get(i + 1).map_or(start, |&end| end as usize);
        self.columns[start..end].binary_search(&(j as u32)).map(|k| start + k).map_err(|k| start + k)
    }

    /// The two arrays of the compressed form.
    pub fn compressed(&self) -> (&[u32], &[u32]) {
        (&self.starts, &self.columns)
    }
}
