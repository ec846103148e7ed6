//! A sparse symmetric matrix in a fill-reducing order, the factor of its regularised form, and solves with itself.

use faer::dyn_stack::MemStack;
use faer::sparse::linalg::amd;

use super::ldlt::{Ldlt, buffer, columns_of};
use super::refinement::Refinement;
use crate::linalg::{OutOfMemory, Pattern, dot, filled, largest};

/// The most entries of a factor.
pub const MAX_FACTOR: u64 = 1_000_000_000;
/// Refinement ends after this many steps, or after `PATIENCE` in which the residual has not halved.
const MAX_STEPS: usize = 40;
const PATIENCE: usize = 3;

/// The number of entries that the factor would have.
pub struct TooLarge(pub u64);

pub struct SymmetricSystem {
    /// Where each unknown comes in the order of elimination. All the rest is in that order.
    places: Vec<u32>,
    /// Each row ends with its diagonal entry, which includes the regularisation.
    lower: Pattern,
    pub entries: Vec<f64>,
    /// The diagonal without it.
    diagonal: Vec<f64>,
    factor: Ldlt,
    refinement: Refinement,
    /// Each equation's residual is measured in its own unit.
    units: Vec<f64>,
    solution: Vec<f64>,
    residual: Vec<f64>,
}

impl SymmetricSystem {
    /// `entries` are those off the diagonal, in either triangle. The last `border` unknowns are eliminated last.
    pub fn new(
        (size, border): (usize, usize),
        entries: impl Iterator<Item = (usize, usize)> + Clone,
    ) -> Result<Result<Self, TooLarge>, OutOfMemory> {
        let inner = size - border;
        let graph = Pattern::new((inner, inner), entries.clone().filter(|&(i, j)| i.max(j) < inner))?;
        let (mut order, mut places) = (filled(inner, 0_u32)?, filled(size, 0_u32)?);
        let mut memory = buffer(amd::order_scratch::<u32>(inner, graph.count()))?;
        amd::order(
            &mut order,
            &mut places[..inner],
            columns_of(&graph),
            Default::default(),
            MemStack::new(&mut memory),
        )
        .map_err(|_| OutOfMemory)?;
        drop((graph, order, memory));
        (inner..size).for_each(|k| places[k] = k as u32);
        let placed = entries.map(|(i, j)| (places[i].max(places[j]) as usize, places[i].min(places[j]) as usize));
        let lower = Pattern::new((size, size), placed.chain((0..size).map(|k| (k, k))))?;
        let factor = match Ldlt::new(&lower, MAX_FACTOR)? {
            Ok(factor) => factor,
            Err(entries) => return Ok(Err(TooLarge(entries))),
        };
        Ok(Ok(Self {
            entries: filled(lower.count(), 0.0)?,
            diagonal: filled(size, 0.0)?,
            refinement: Refinement::new(size)?,
            units: filled(size, 1.0)?,
            solution: filled(size, 0.0)?,
            residual: filled(size, 0.0)?,
            places,
            lower,
            factor,
        }))
    }

    /// Where entry (i, j) is among the entries.
    pub fn position(&self, i: usize, j: usize) -> u32 {
        let (i, j) = (self.places[i] as usize, self.places[j] as usize);
        self.lower.find(i.max(j), i.min(j)).unwrap_or_default() as u32
    }

    /// The factor is that of the matrix with `regularisation` added, but solves are with the matrix itself.
    #[inline]
    pub fn set_diagonal(&mut self, k: usize, value: f64, regularisation: f64) {
        let place = self.places[k] as usize;
        (self.diagonal[place], self.entries[self.lower.range(place).end - 1]) = (value, value + regularisation);
    }

    /// Returns the number of negative eigenvalues, unless the factorisation broke down.
    pub fn factorise(&mut self) -> Option<usize> {
        self.factor.factorise(&self.lower, &self.entries)
    }

    /// Overwrites `x` with the solution for that right-hand side, and refines it until equation k has a residual of at
    /// most `unit(k)`. Returns the largest residual in those units. Entries beyond the end of `x` are zero.
    pub fn solve(&mut self, x: &mut [f64], unit: impl Fn(usize) -> f64) -> f64 {
        let Self { places, lower, entries, diagonal, factor, refinement, units, solution, residual } = self;
        for (k, &place) in places.iter().enumerate() {
            (residual[place as usize], units[place as usize]) = (x.get(k).copied().unwrap_or(0.0), unit(k));
        }
        solution.copy_from_slice(residual);
        factor.solve(solution);
        let subtract_product = |v: &[f64], out: &mut [f64]| {
            for (i, diagonal) in diagonal.iter().enumerate() {
                let (range, own) = (lower.range(i), v[i]);
                let mut sum = diagonal * own;
                for (j, entry) in lower.row(i).zip(&entries[range.start..range.end - 1]) {
                    sum += entry * v[j];
                    out[j] -= entry * own;
                }
                out[i] -= sum;
            }
            out.iter_mut().zip(&*units).for_each(|(out, unit)| *out /= unit);
        };
        subtract_product(solution, residual);
        refinement.restart();
        let (mut mark, mut idle) = (f64::INFINITY, 0);
        for _ in 0..MAX_STEPS {
            let square = dot(residual, residual);
            (mark, idle) = if square < 0.25 * mark { (square, 0) } else { (mark, idle + 1) };
            if largest(residual) <= 1.0 || idle >= PATIENCE || !square.is_finite() {
                break;
            }
            refinement.step(solution, residual, |residual, direction, image| {
                direction.iter_mut().zip(residual.iter().zip(&*units)).for_each(|(out, (r, unit))| *out = r * unit);
                factor.solve(direction);
                image.fill(0.0);
                subtract_product(direction, image);
                direction.iter_mut().for_each(|entry| *entry = -*entry);
            });
        }
        x.iter_mut().zip(&*places).for_each(|(x, &place)| *x = solution[place as usize]);
        if dot(residual, residual).is_finite() { largest(residual) } else { f64::INFINITY }
    }

    /// As `solve`, with the regularised matrix.
    pub fn solve_roughly(&mut self, x: &mut [f64]) {
        self.solution.fill(0.0);
        x.iter().zip(&self.places).for_each(|(&x, &place)| self.solution[place as usize] = x);
        self.factor.solve(&mut self.solution);
        x.iter_mut().zip(&self.places).for_each(|(x, &place)| *x = self.solution[place as usize]);
    }
}
