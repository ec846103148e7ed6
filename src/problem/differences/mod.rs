//! What values alone can tell: derivatives, their patterns, and noise.

mod colouring;
mod first;
mod incidence;
mod noise;
mod parts;
mod probes;
mod probing;
mod second;
mod stencil;
mod variable;

pub use colouring::Colouring;
pub use first::{At, Differences};
pub use incidence::Incidence;
pub use noise::{Noise, TABLE_POINTS};
pub use parts::Parts;
pub use probes::Probes;
pub use probing::find_patterns;
pub use second::SecondDifferences;
pub use stencil::Stencil;
pub use variable::{Accuracy, SlopeError};
