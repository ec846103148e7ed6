//! What the tests share: models, their callbacks, and independent checks of a result.

mod checks;
mod functions;
mod model;
mod outcome;

pub use checks::*;
pub use functions::*;
pub use model::*;
pub use outcome::*;
