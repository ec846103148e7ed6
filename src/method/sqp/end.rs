//! How a run of iterations ends.

/// The answer holds the verdict, if there is one.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum End {
    /// No other strategy could do better.
    Settled,
    /// At a local minimiser of the violation.
    Infeasible,
    Diverged,
    /// A fit is on a plateau.
    Flat,
    Slow,
    Stalled,
    /// The functions are undefined next to the last iterate.
    Undefined,
}
