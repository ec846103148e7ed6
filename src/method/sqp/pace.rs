//! What SQP has learnt on its way of how far to trust its steps.

use super::penalty::Penalty;
use super::progress::Progress;
use super::trust_region::TrustRegion;
use crate::method::merit::Merit;

pub struct Pace {
    pub penalty: Penalty,
    pub region: TrustRegion,
    pub progress: Progress,
    /// The factorisations that are left for steps that are not Newton's whole, if they are limited.
    pub budget: Option<usize>,
}

impl Pace {
    pub fn new(radius: f64, start: Merit, budget: Option<usize>) -> Self {
        Self { penalty: Penalty::default(), region: TrustRegion::new(radius), progress: Progress::new(start), budget }
    }
}
