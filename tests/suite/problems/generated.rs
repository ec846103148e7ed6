//! Problems of any size.

use fastrand::Rng;

use crate::support::{DualNum, Model, dot, signed_vector, square, squares, sum};

/// A nonconvex objective over a ball, a box and dense linear rows, many of which end up active.
pub fn waves(n: usize, n_eq: usize, n_ineq: usize) -> Model {
    let mut rng = Rng::with_seed(1);
    let targets = signed_vector(&mut rng, n);
    let model = Model::new("waves", &vec![0.0; n], move |x| {
        sum(x.iter().zip(&targets).map(|(&x, target)| square(x - 2.0 * target) + (x * 2.0).cos() * 0.6))
    });
    let model = Model { bandwidth: 0, ..model }.within(-1.0, 1.0).at_most(0.5 * n as f64, squares);
    (0..n_eq + n_ineq - 1).fold(model, |model, i| {
        let normal = signed_vector(&mut rng, n);
        let row = move |x: &[_]| dot(x, &normal) - 0.1;
        if i < n_eq { model.zero(row) } else { model.at_most(0.0, row) }
    })
}
