//! Model-predictive control of a pendulum with limited torque: 20 stages of torque, angle and speed.

use crate::support::{Dual, DualNum, INF, Model, square, sum};

const STAGES: usize = 20;
const PERIOD: f64 = 0.1;

pub type State<T = f64> = [T; 2];

/// The angle counts from upright.
fn dynamics([angle, speed]: State<Dual>, torque: Dual) -> State<Dual> {
    [angle + speed * PERIOD, speed + (angle.sin() - speed * 0.2 + torque) * PERIOD]
}

pub fn advance(state: State, torque: f64) -> State {
    dynamics(state.map(Dual::from), torque.into()).map(|entry| entry.re)
}

/// The plan that takes the pendulum from `state` to the angle `target`. Its first variable is the torque to apply.
pub fn plan(state: State, target: f64) -> Model {
    let model = Model::new("pendulum", &[0.0; 3 * STAGES], move |x| {
        sum(x.chunks(3).map(|stage| square(stage[0]) * 0.1 + square(stage[1] - target) * 5.0 + square(stage[2])))
    });
    let model =
        Model { bandwidth: 0, ..model }.bounds(&[-1.2, -INF, -INF].repeat(STAGES), &[1.2, INF, INF].repeat(STAGES));
    (0..2 * STAGES).fold(model, |model, row| {
        let (first, entry) = (3 * (row / 2), row % 2);
        model.zero(move |x| {
            let before = if first == 0 { state.map(Dual::from) } else { [x[first - 2], x[first - 1]] };
            x[first + 1 + entry] - dynamics(before, x[first])[entry]
        })
    })
}
