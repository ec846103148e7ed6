//! Problems from W. Hock and K. Schittkowski, "Test Examples for Nonlinear Programming Codes" (1981), with their
//! starts and optima. Variables count from 0 here.

use std::f64::consts::{PI, SQRT_2};

use crate::support::{Dual, DualNum, INF, IntoFormula, Model, dot, product, square, squares, sum};

pub fn all() -> Vec<Model> {
    [bounded(), equality_constrained(), inequality_constrained(), mixed()].concat()
}

pub fn hs(number: u32) -> Model {
    let name = format!("HS{number}");
    all().into_iter().find(|model| model.name == name).unwrap()
}

fn problem(number: u32, optimum: f64, start: &[f64], objective: impl IntoFormula) -> Model {
    Model::new(&format!("HS{number}"), start, objective).optimum(optimum)
}

pub fn rosenbrock(x: &[Dual]) -> Dual {
    square(x[1] - square(x[0])) * 100.0 + square(x[0] - 1.0)
}

fn bounded() -> Vec<Model> {
    vec![
        problem(1, 0.0, &[-2.0, 1.0], rosenbrock).bounds(&[-INF, -1.5], &[INF; 2]),
        problem(3, 0.0, &[10.0, 1.0], |x| x[1] + square(x[1] - x[0]) * 1e-5).bounds(&[-INF, 0.0], &[INF; 2]),
        problem(4, 8.0 / 3.0, &[1.125, 0.125], |x| (x[0] + 1.0).powi(3) / 3.0 + x[1]).bounds(&[1.0, 0.0], &[INF; 2]),
        problem(5, -0.75f64.sqrt() - PI / 3.0, &[0.0; 2], |x| {
            (x[0] + x[1]).sin() + square(x[0] - x[1]) + dot(x, &[-1.5, 2.5]) + 1.0
        })
        .bounds(&[-1.5, -3.0], &[4.0, 3.0]),
        problem(38, 0.0, &[-3.0, -1.0, -3.0, -1.0], |x| {
            let (a, b) = (x[1] - 1.0, x[3] - 1.0);
            let valley = square(x[3] - square(x[2])) * 90.0 + square(x[2] - 1.0);
            rosenbrock(x) + valley + squares(&[a, b]) * 10.1 + a * b * 19.8
        })
        .within(-10.0, 10.0),
        problem(45, 1.0, &[2.0; 5], |x| -product(x) / 120.0 + 2.0).bounds(&[0.0; 5], &[1.0, 2.0, 3.0, 4.0, 5.0]),
    ]
}

/// These have no bounds either.
pub fn equality_constrained() -> Vec<Model> {
    let (a, b) = ((1.0f64 / 4.2).sqrt().asin(), (5.0f64 / 7.2).sqrt().asin());
    vec![
        problem(6, 0.0, &[-1.2, 1.0], |x| square(x[0] - 1.0)).zero(|x| (x[1] - square(x[0])) * 10.0),
        problem(7, -3f64.sqrt(), &[2.0; 2], |x| square(x[0]).ln_1p() - x[1])
            .zero(|x| square(square(x[0]) + 1.0) + square(x[1]) - 4.0),
        problem(8, -1.0, &[2.0, 1.0], |_| Dual::from(-1.0)).zero(|x| squares(x) - 25.0).zero(|x| product(x) - 9.0),
        problem(9, -0.5, &[0.0; 2], |x| (x[0] * PI / 12.0).sin() * (x[1] * PI / 16.0).cos())
            .zero(|x| dot(x, &[4.0, -3.0])),
        problem(26, 0.0, &[-2.6, 2.0, 2.0], |x| square(x[0] - x[1]) + (x[1] - x[2]).powi(4))
            .zero(|x| (square(x[1]) + 1.0) * x[0] + x[2].powi(4) - 3.0),
        problem(27, 0.04, &[2.0; 3], |x| square(x[0] - 1.0) * 0.01 + square(x[1] - square(x[0])))
            .zero(|x| x[0] + square(x[2]) + 1.0),
        problem(28, 0.0, &[-4.0, 1.0, 1.0], |x| squares(&[x[0] + x[1], x[1] + x[2]]))
            .zero(|x| dot(x, &[1.0, 2.0, 3.0]) - 1.0),
        problem(39, -1.0, &[2.0; 4], |x| -x[0])
            .zero(|x| x[1] - x[0].powi(3) - square(x[2]))
            .zero(|x| square(x[0]) - x[1] - square(x[3])),
        problem(40, -0.25, &[0.8; 4], |x| -product(x))
            .zero(|x| x[0].powi(3) + square(x[1]) - 1.0)
            .zero(|x| square(x[0]) * x[3] - x[2])
            .zero(|x| square(x[3]) - x[1]),
        problem(42, 28.0 - 10.0 * SQRT_2, &[1.0; 4], |x| squares(&[x[0] - 1.0, x[1] - 2.0, x[2] - 3.0, x[3] - 4.0]))
            .zero(|x| x[0] - 2.0)
            .zero(|x| squares(&x[2..]) - 2.0),
        problem(47, 0.0, &[2.0, SQRT_2, -1.0, 2.0 - SQRT_2, 0.5], |x| {
            square(x[0] - x[1]) + (x[1] - x[2]).powi(3) + (x[2] - x[3]).powi(4) + (x[3] - x[4]).powi(4)
        })
        .zero(|x| x[0] + square(x[1]) + x[2].powi(3) - 3.0)
        .zero(|x| x[1] - square(x[2]) + x[3] - 1.0)
        .zero(|x| x[0] * x[4] - 1.0)
        // The published solution is an inflection, with this minimum beyond it.
        .optimum(-0.0267141827),
        problem(48, 0.0, &[3.0, 5.0, -3.0, 2.0, -2.0], |x| squares(&[x[0] - 1.0, x[1] - x[2], x[3] - x[4]]))
            .zero(|x| dot(x, &[1.0; 5]) - 5.0)
            .zero(|x| x[2] - (x[3] + x[4]) * 2.0 + 3.0),
        problem(52, 1859.0 / 349.0, &[2.0; 5], |x| {
            squares(&[x[0] * 4.0 - x[1], x[1] + x[2] - 2.0, x[3] - 1.0, x[4] - 1.0])
        })
        .zero(|x| x[0] + x[1] * 3.0)
        .zero(|x| x[2] + x[3] - x[4] * 2.0)
        .zero(|x| x[1] - x[4]),
        (0..3)
            .fold(problem(56, -3.456, &[1.0, 1.0, 1.0, a, a, a, b], |x| -product(&x[..3])), |model, j| {
                model.zero(move |x| x[j] - square(x[j + 3].sin()) * 4.2)
            })
            .zero(|x| dot(x, &[1.0, 2.0, 2.0]) - square(x[6].sin()) * 7.2),
        problem(77, 0.24150513, &[2.0; 5], |x| {
            squares(&[x[0] - 1.0, x[0] - x[1], x[2] - 1.0]) + (x[3] - 1.0).powi(4) + (x[4] - 1.0).powi(6)
        })
        .zero(|x| square(x[0]) * x[3] + (x[3] - x[4]).sin() - 2.0 * SQRT_2)
        .zero(|x| x[1] + x[2].powi(4) * square(x[3]) - 8.0 - SQRT_2),
        on_powells_surface(problem(78, -2.91970041, &[-2.0, 1.5, 2.0, -1.0, -1.0], product)),
        problem(79, 0.0787768209, &[2.0; 5], |x| {
            squares(&[x[0] - 1.0, x[0] - x[1], x[1] - x[2]]) + (x[2] - x[3]).powi(4) + (x[3] - x[4]).powi(4)
        })
        .zero(|x| x[0] + square(x[1]) + x[2].powi(3) - 2.0 - 3.0 * SQRT_2)
        .zero(|x| x[1] - square(x[2]) + x[3] + 2.0 - 2.0 * SQRT_2)
        .zero(|x| x[0] * x[4] - 2.0),
    ]
}

fn on_powells_surface(model: Model) -> Model {
    model
        .zero(|x| squares(x) - 10.0)
        .zero(|x| x[1] * x[2] - x[3] * x[4] * 5.0)
        .zero(|x| x[0].powi(3) + x[1].powi(3) + 1.0)
}

fn inequality_constrained() -> Vec<Model> {
    vec![
        problem(10, -1.0, &[-10.0, 10.0], |x| x[0] - x[1]).at_most(1.0, |x| square(x[0]) * 2.0 + square(x[0] - x[1])),
        problem(11, -8.498464223, &[4.9, 0.1], |x| square(x[0] - 5.0) + square(x[1]) - 25.0)
            .at_least(0.0, |x| x[1] - square(x[0])),
        problem(12, -30.0, &[0.0; 2], |x| square(x[0]) * 0.5 + square(x[1]) - product(x) - dot(x, &[7.0; 2]))
            .at_most(25.0, |x| square(x[0]) * 4.0 + square(x[1])),
        problem(18, 5.0, &[2.0; 2], |x| square(x[0]) * 0.01 + square(x[1]))
            .at_least(25.0, product)
            .at_least(25.0, squares)
            .bounds(&[2.0, 0.0], &[50.0; 2]),
        problem(19, -6961.81381, &[20.1, 5.84], |x| (x[0] - 10.0).powi(3) + (x[1] - 20.0).powi(3))
            .at_least(100.0, |x| squares(&[x[0] - 5.0, x[1] - 5.0]))
            .at_most(82.81, |x| squares(&[x[0] - 6.0, x[1] - 5.0]))
            .bounds(&[13.0, 0.0], &[100.0; 2]),
        problem(21, -99.96, &[-1.0; 2], |x| square(x[0]) * 0.01 + square(x[1]) - 100.0)
            .at_least(10.0, |x| x[0] * 10.0 - x[1])
            .bounds(&[2.0, -50.0], &[50.0; 2]),
        problem(22, 1.0, &[2.0; 2], |x| squares(&[x[0] - 2.0, x[1] - 1.0]))
            .at_most(2.0, |x| x[0] + x[1])
            .at_least(0.0, |x| x[1] - square(x[0])),
        problem(29, -16.0 * SQRT_2, &[1.0; 3], |x| -product(x))
            .at_most(48.0, |x| square(x[0]) + square(x[1]) * 2.0 + square(x[2]) * 4.0),
        problem(31, 6.0, &[1.0; 3], |x| squares(&[x[0] * 3.0, x[1], x[2] * 3.0]))
            .at_least(1.0, |x| x[0] * x[1])
            .bounds(&[-10.0, 1.0, -10.0], &[10.0, 10.0, 1.0]),
        problem(33, SQRT_2 - 6.0, &[0.0, 0.0, 3.0], |x| (x[0] - 1.0) * (x[0] - 2.0) * (x[0] - 3.0) + x[2])
            .at_least(0.0, |x| square(x[2]) - squares(&x[..2]))
            .at_least(4.0, squares)
            .bounds(&[0.0; 3], &[INF, INF, 5.0]),
        problem(34, -10f64.ln().ln(), &[0.0, 1.05, 2.9], |x| -x[0])
            .at_least(0.0, |x| x[1] - x[0].exp())
            .at_least(0.0, |x| x[2] - x[1].exp())
            .bounds(&[0.0; 3], &[100.0, 100.0, 10.0]),
        problem(35, 1.0 / 9.0, &[0.5; 3], |x| {
            squares(&[x[0] + x[1], x[0] + x[2], x[1]]) - dot(x, &[8.0, 6.0, 4.0]) + 9.0
        })
        .at_most(3.0, |x| dot(x, &[1.0, 1.0, 2.0]))
        .within(0.0, INF),
        problem(37, -3456.0, &[10.0; 3], |x| -product(x))
            .between(0.0, 72.0, |x| dot(x, &[1.0, 2.0, 2.0]))
            .within(0.0, 42.0),
        problem(43, -44.0, &[0.0; 4], |x| squares(x) + square(x[2]) + dot(x, &[-5.0, -5.0, -21.0, 7.0]))
            .at_most(8.0, |x| squares(x) + dot(x, &[1.0, -1.0, 1.0, -1.0]))
            .at_most(10.0, |x| squares(x) + square(x[1]) + square(x[3]) - x[0] - x[3])
            .at_most(5.0, |x| squares(&x[..3]) + square(x[0]) + dot(x, &[2.0, -1.0, 0.0, -1.0])),
        problem(64, 6299.842428, &[1.0; 3], |x| {
            dot(x, &[5.0, 20.0, 10.0]) + dot(&[x[0].recip(), x[1].recip(), x[2].recip()], &[5e4, 7.2e4, 1.44e5])
        })
        .at_most(1.0, |x| x[0].recip() * 4.0 + x[1].recip() * 32.0 + x[2].recip() * 120.0)
        .within(1e-5, INF),
        problem(65, 0.9535288567, &[-5.0, 5.0, 0.0], |x| {
            squares(&[x[0] - x[1], (x[0] + x[1] - 10.0) / 3.0, x[2] - 5.0])
        })
        .at_most(48.0, squares)
        .bounds(&[-4.5, -4.5, -5.0], &[4.5, 4.5, 5.0]),
        transformer(),
        problem(100, 680.6300573, &[1.0, 2.0, 0.0, 4.0, 0.0, 1.0, 1.0], |x| {
            let first = square(x[0] - 10.0) + square(x[1] - 12.0) * 5.0 + x[2].powi(4) + square(x[3] - 11.0) * 3.0;
            let second = x[4].powi(6) * 10.0 + square(x[5]) * 7.0 + x[6].powi(4) - x[5] * x[6] * 4.0;
            first + second - x[5] * 10.0 - x[6] * 8.0
        })
        .at_most(127.0, |x| square(x[0]) * 2.0 + x[1].powi(4) * 3.0 + x[2] + square(x[3]) * 4.0 + x[4] * 5.0)
        .at_most(282.0, |x| dot(x, &[7.0, 3.0, 0.0, 1.0, -1.0]) + square(x[2]) * 10.0)
        .at_most(196.0, |x| x[0] * 23.0 + square(x[1]) + square(x[5]) * 6.0 - x[6] * 8.0)
        .at_most(0.0, |x| {
            squares(&[x[0] * 2.0, x[1]]) - x[0] * x[1] * 3.0 + square(x[2]) * 2.0 + x[5] * 5.0 - x[6] * 11.0
        }),
        colville_dual(),
    ]
}

fn transformer() -> Model {
    let first = |x: &[Dual]| x[0] * x[3] * (x[0] + x[1] + x[2]);
    let second = |x: &[Dual]| x[1] * x[2] * (x[0] + x[1] * 1.57 + x[3]);
    problem(93, 135.075961, &[5.54, 4.4, 12.02, 11.82, 0.702, 0.852], move |x| {
        first(x) * (square(x[4]) * 0.0607 + 0.0204) + second(x) * (square(x[5]) * 0.0437 + 0.0187)
    })
    .at_least(2.07, |x| product(x) * 0.001)
    .at_most(1.0, move |x| first(x) * square(x[4]) * 0.00062 + second(x) * square(x[5]) * 0.00058)
    .within(0.0, INF)
}

fn colville_dual() -> Model {
    const A: [[f64; 10]; 5] = [
        [-16.0, 0.0, -3.5, 0.0, 0.0, 2.0, -1.0, -1.0, 1.0, 1.0],
        [2.0, -2.0, 0.0, -2.0, -9.0, 0.0, -1.0, -2.0, 2.0, 1.0],
        [0.0, 0.0, 2.0, 0.0, -2.0, -4.0, -1.0, -3.0, 3.0, 1.0],
        [1.0, 4.0, 0.0, -4.0, 1.0, 0.0, -1.0, -2.0, 4.0, 1.0],
        [0.0, 2.0, 0.0, -1.0, -2.8, 0.0, -1.0, -1.0, 5.0, 1.0],
    ];
    const B: [f64; 10] = [-40.0, -2.0, -0.25, -4.0, -4.0, -1.0, -40.0, -60.0, 5.0, 1.0];
    const C: [[f64; 5]; 5] = [
        [30.0, -20.0, -10.0, 32.0, -10.0],
        [-20.0, 39.0, -6.0, -31.0, 32.0],
        [-10.0, -6.0, 10.0, -6.0, -10.0],
        [32.0, -31.0, -6.0, 39.0, -20.0],
        [-10.0, 32.0, -10.0, -20.0, 30.0],
    ];
    const D: [f64; 5] = [4.0, 8.0, 10.0, 6.0, 2.0];
    const E: [f64; 5] = [-15.0, -27.0, -36.0, -18.0, -12.0];
    let mut start = [0.001; 15];
    start[6] = 60.0;
    let model = problem(117, 32.34867897, &start, |x| {
        let y = &x[10..];
        sum((0..5).map(|j| y[j] * dot(y, &C[j]) + y[j].powi(3) * 2.0 * D[j])) - dot(x, &B)
    });
    (0..5).fold(model.within(0.0, INF), |model, j| {
        model.at_least(-E[j], move |x| dot(&x[10..], &C[j]) * 2.0 + square(x[10 + j]) * 3.0 * D[j] - dot(x, &A[j]))
    })
}

fn mixed() -> Vec<Model> {
    vec![
        problem(14, 9.0 - 2.875 * 7f64.sqrt(), &[2.0; 2], |x| squares(&[x[0] - 2.0, x[1] - 1.0]))
            .zero(|x| x[0] - x[1] * 2.0 + 1.0)
            .at_most(1.0, |x| squares(&[x[0] * 0.5, x[1]])),
        problem(32, 1.0, &[0.1, 0.7, 0.2], |x| squares(&[dot(x, &[1.0, 3.0, 1.0]), (x[0] - x[1]) * 2.0]))
            .zero(|x| dot(x, &[1.0; 3]) - 1.0)
            .at_least(3.0, |x| x[1] * 6.0 + x[2] * 4.0 - x[0].powi(3))
            .within(0.0, INF),
        problem(41, 52.0 / 27.0, &[2.0; 4], |x| -product(&x[..3]) + 2.0)
            .zero(|x| dot(x, &[1.0, 2.0, 2.0, -1.0]))
            .bounds(&[0.0; 4], &[1.0, 1.0, 1.0, 2.0]),
        problem(54, -(-27.0f64 / 280.0).exp(), &[6e3, 1.5, 4e6, 2.0, 3e-3, 5e7], |x| {
            let (a, b) = ((x[0] - 1e4) / 8e3, x[1] - 1.0);
            let others = [(x[2] - 2e6) / 7e6, (x[3] - 10.0) / 50.0, (x[4] - 1e-3) / 0.05, (x[5] - 1e8) / 5e8];
            -(((squares(&[a, b]) + a * b * 0.4) / 0.96 + squares(&others)) * -0.5).exp()
        })
        .zero(|x| x[0] + x[1] * 4e3 - 1.76e4)
        .bounds(&[0.0, -10.0, 0.0, 0.0, -1.0, 0.0], &[2e4, 10.0, 1e7, 20.0, 1.0, 2e8]),
        problem(60, 0.0325682003, &[2.0; 3], |x| squares(&[x[0] - 1.0, x[0] - x[1]]) + (x[1] - x[2]).powi(4))
            .zero(|x| x[0] * (square(x[1]) + 1.0) + x[2].powi(4) - 4.0 - 3.0 * SQRT_2)
            .within(-10.0, 10.0),
        problem(62, -26272.51448, &[0.7, 0.2, 0.1], |x| {
            let stage = |x: &[Dual], share: f64| {
                let rest = dot(&x[1..], &[1.0; 2]) + 0.03;
                ((x[0] + rest) / (x[0] * share + rest)).ln()
            };
            dot(&[stage(x, 0.09), stage(&x[1..], 0.07), stage(&x[2..], 0.13)], &[255.0, 280.0, 290.0]) * -32.174
        })
        .zero(|x| dot(x, &[1.0; 3]) - 1.0)
        .within(0.0, 1.0),
        problem(63, 961.7151721, &[2.0; 3], |x| -squares(x) - square(x[1]) - x[0] * (x[1] + x[2]) + 1000.0)
            .zero(|x| dot(x, &[8.0, 14.0, 7.0]) - 56.0)
            .zero(|x| squares(x) - 25.0)
            .within(0.0, INF),
        problem(71, 17.0140173, &[1.0, 5.0, 5.0, 1.0], |x| x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
            .zero(|x| squares(x) - 40.0)
            .at_least(25.0, product)
            .within(1.0, 5.0),
        on_powells_surface(problem(80, 0.0539498478, &[-2.0, 2.0, 2.0, -1.0, -1.0], |x| product(x).exp()))
            .bounds(&[-2.3, -2.3, -3.2, -3.2, -3.2], &[2.3, 2.3, 3.2, 3.2, 3.2]),
        chemical_equilibrium(),
    ]
}

fn chemical_equilibrium() -> Model {
    const ENERGIES: [f64; 10] = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179];
    let amounts = |x: &[Dual]| -> [Dual; 10] { std::array::from_fn(|j| x[j].exp()) };
    problem(111, -47.76109026, &[-2.3; 10], move |x| {
        let amounts = amounts(x);
        let log_total = sum(amounts).ln();
        sum((0..10).map(|j| amounts[j] * (x[j] - log_total + ENERGIES[j])))
    })
    .zero(move |x| dot(&amounts(x), &[1.0, 2.0, 2.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]) - 2.0)
    .zero(move |x| dot(&amounts(x), &[0.0, 0.0, 0.0, 1.0, 2.0, 1.0, 1.0, 0.0, 0.0, 0.0]) - 1.0)
    .zero(move |x| dot(&amounts(x), &[0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 2.0, 1.0]) - 1.0)
    .within(-100.0, 100.0)
}
