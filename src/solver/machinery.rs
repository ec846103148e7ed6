//! The memory in which a problem is solved, laid out for the dense or the sparse engine.

use crate::error::{Error, require};
use crate::linalg::{Boxed, reserve_thread_buffer};
use crate::method::{Source, Workspace, modh};
use crate::options::{EngineChoice, Method, Options};
use crate::problem::{Memory, Problem, Shape, Structure};

/// Below these many variables the dense engine is the faster, and a full BFGS matrix is worth its cost.
const MIN_SPARSE: usize = 100;
const MIN_LIMITED_MEMORY: usize = 500;
/// The sparse engine is the faster while no more than this share of the entries are in the patterns.
const MAX_FILL: f64 = 0.1;

/// How the derivatives are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Dense,
    Sparse,
    /// Sparse, with a limited-memory quasi-Newton matrix.
    LimitedMemory,
}

impl Storage {
    #[inline]
    pub fn choose(shape: &Shape, options: &Options, source: Source) -> Result<Self, Error> {
        let is_approximated = source == Source::QuasiNewton;
        let is_sparse = match options.engine {
            _ if options.method == Method::Modh => false,
            EngineChoice::Dense => false,
            EngineChoice::Sparse => true,
            EngineChoice::Auto => {
                let least = if is_approximated && !shape.is_fit() { MIN_LIMITED_MEMORY } else { MIN_SPARSE };
                !shape.fits_dense()
                    || (shape.n >= least && shape.expects_sparsity() && shape.fill(!is_approximated) <= MAX_FILL)
            }
        };
        let (n, m, who) =
            (shape.n, shape.m, if options.method == Method::Modh { "method = modh" } else { "engine = dense" });
        require!(
            is_sparse || shape.fits_dense(),
            "With {who} the algebra is dense, and {n} variables with {m} constraints are too many for that."
        );
        Ok(match is_sparse {
            false => Self::Dense,
            true if is_approximated => Self::LimitedMemory,
            true => Self::Sparse,
        })
    }

    pub fn structure(self, shape: &Shape) -> Result<Structure, Error> {
        if self == Self::Dense { Ok(Structure::dense(shape)?) } else { Structure::sparse(shape, self == Self::Sparse) }
    }
}

pub struct Machinery {
    pub storage: Storage,
    pub structure: Structure,
    pub memory: Memory,
    pub work: Boxed<Workspace>,
}

impl Machinery {
    #[inline(always)]
    pub fn new(shape: &Shape, storage: Storage) -> Result<Boxed<Self>, Error> {
        let structure = storage.structure(shape)?;
        let (memory, work) = (Memory::new(shape)?, Boxed::new(Workspace::new(shape, &structure)?)?);
        Ok(Boxed::new(Self { storage, structure, memory, work })?)
    }

    /// Makes what is in `slot` fit for a solve, which also settles the Hessian's source. No method can reuse new memory.
    #[inline]
    pub fn ready<'a>(
        slot: &'a mut Option<Boxed<Self>>,
        reusable_by: &mut Option<Method>,
        (shape, options): (&Shape, &Options),
        problem: &dyn Problem,
    ) -> Result<(&'a mut Self, Source), Error> {
        if options.method == Method::Modh {
            modh::check_applicable(shape, options)?;
        }
        reserve_thread_buffer(shape.n)?;
        let source = Source::choose(problem, shape, options);
        let storage = Storage::choose(shape, options, source)?;
        if slot.as_ref().is_none_or(|machinery| machinery.storage != storage) {
            (*slot, *reusable_by) = (None, None);
        }
        let machinery: &mut Self = match slot {
            Some(machinery) => machinery,
            None => slot.insert(Self::new(shape, storage)?),
        };
        machinery.work.hessian.reserve(source, &machinery.structure)?;
        Ok((machinery, source))
    }
}
