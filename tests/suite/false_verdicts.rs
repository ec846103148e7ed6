//! Starts and offsets that tempt a wrong verdict: steep, far from the origin, flat, dusty or undefined.

use fastrand::Rng;
use sqp::Status;

use crate::problems::control::balance;
use crate::problems::elements::{ENGINES, Elements};
use crate::support::*;

/// A date in seconds.
const DATE: f64 = 2.1e9;

#[track_caller]
fn in_every_way(models: impl IntoIterator<Item = Model>, test: impl Fn(&Model, Outcome)) {
    each(pairs(pairs(models, &Mode::ALL), &ENGINES), |((model, mode), engine)| {
        test(model, model.solve(*mode, &[*engine]));
    });
}

/// Success, within an absolute `tolerance` of the solution.
#[track_caller]
fn assert_finds(models: impl IntoIterator<Item = Model>, solution: &[f64], tolerance: f64) {
    in_every_way(models, |_, outcome| {
        assert!(outcome.status.is_success() && distance(&outcome.x, solution) <= tolerance, "{outcome:?}");
    });
}

/// Least squares, on data that the parameters `truth` explain but for a residual that is orthogonal to the model's
/// slopes and has this norm. So they are a minimiser, where f is the square of that norm.
fn fit(start: &[f64], truth: &[f64], times: &[f64], norm: f64, curve: fn(&[Dual], f64) -> Dual) -> Model {
    let formulas: Vec<Formula> =
        times.iter().map(|&t| std::sync::Arc::new(move |x: &[Dual]| curve(x, t)) as _).collect();
    let columns = (0..truth.len()).map(|j| formulas.iter().map(|formula| gradient(formula, truth)[j]).collect());
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for mut column in columns.chain([signed_vector(&mut Rng::with_seed(0), times.len())]) {
        for unit in basis.iter().chain(&basis) {
            let share = inner(&column, unit);
            column.iter_mut().zip(unit).for_each(|(entry, unit)| *entry -= share * unit);
        }
        basis.push(column.iter().map(|entry| entry / inner(&column, &column).sqrt()).collect());
    }
    let values = formulas.iter().zip(&basis[truth.len()]).map(|(formula, error)| value(formula, truth) + norm * error);
    let data: Vec<(f64, f64)> = times.iter().copied().zip(values).collect();
    Model::new(&format!("fit from {start:?}"), start, move |x| sum(data.iter().map(|&(t, y)| square(curve(x, t) - y))))
        .optimum(norm * norm)
}

fn grid(first: f64, step: f64, count: u32) -> Vec<f64> {
    (0..count).map(|k| first + step * f64::from(k)).collect()
}

#[test]
fn a_steep_start_does_not_loosen_stationarity() {
    let from = |x: f64| Model::new(&format!("from {x}"), &[x, 0.0], |x| x[0].cosh() + square(x[1] - x[0] - 1.0));
    assert_finds([20.0, -25.0].map(from), &[0.0, 1.0], 1e-5);
}

#[test]
fn the_curvature_at_the_far_end_of_a_step_excuses_no_slope() {
    // Beside the offset, the step from wall to wall looks short.
    let wall = |offset: f64| {
        let objective = move |x: &[Dual]| (x[0] - offset).powi(60) - (x[0] - offset) * (60.0 * 1.1_f64.powi(59));
        Model::new(&format!("offset {offset}"), &[offset + 2.0], objective).within(offset + 1.0, offset + 2.0)
    };
    [300.0, 1e3, 1e4].into_iter().for_each(|offset| assert_finds([wall(offset)], &[offset + 1.1], 1e-4));
}

#[test]
fn a_long_difference_does_not_hide_a_dip_beside_a_bound() {
    // Hock and Schittkowski's problem 25, from a plateau on which the steps grow to half the ranges.
    let misfit = |x: &[Dual], t: f64| {
        let distance = -x[1] + 25.0 + (-50.0 * t.ln()).powf(2.0 / 3.0);
        square((-(distance.ln() * x[2]).exp() / x[0]).exp() - t)
    };
    let from = |power: f64| {
        let objective = move |x: &[Dual]| sum(grid(0.01, 0.01, 99).into_iter().map(|t| misfit(x, t)));
        Model::new(&format!("from {power}"), &[100.0, 14.0, power], objective)
            .bounds(&[0.1, 0.0, 0.0], &[100.0, 25.6, 5.0])
    };
    each([4.5, 4.7, 4.9].map(from), |model| {
        let outcome = model.solve(Mode::ValuesOnly, &[]);
        assert!(outcome.status.is_success() && distance(&outcome.x, &[50.0, 25.0, 1.5]) <= 1e-2, "{outcome:?}");
    });
}

#[test]
fn a_steep_start_does_not_loosen_feasibility() {
    let from = |x: f64| Model::new(&format!("from {x}"), &[x], |_| 0.0.into());
    let tiny_rate = |x| from(x).zero(|x| (x[0] * 30.0).exp() * 1e-10 - 1e-7);
    assert_finds([1.0, 2.5].map(tiny_rate), &[1e3_f64.ln() / 30.0], 1e-7);
}

#[test]
fn a_steep_start_is_not_infeasibility() {
    // An exponential meets a falling line at 0.5.
    let crossing = |x: f64| {
        Model::new(&format!("from {x}"), &[x], |_| 0.0.into())
            .zero(|x| ((x[0] - 0.5) * 35.0).exp() * 0.004 + (x[0] - 4.5) * 0.001)
    };
    assert_finds([2.0, 4.5].map(crossing), &[0.5], 1e-7);
}

#[test]
fn a_fit_from_a_steep_start_finds_its_rate() {
    let growth = |rate| fit(&[1.0, rate], &[2.0, 0.5], &grid(0.0, 1.0, 9), 0.0, |x, t| x[0] * (x[1] * t).exp());
    assert_finds([1.5, 2.5].map(|rate| growth(rate).within(0.1, INF)), &[2.0, 0.5], 1e-4);
}

#[test]
fn a_start_beside_a_pole_is_not_noise() {
    let from =
        |x: f64| Model::new(&format!("from {x}"), &[x], |x| (x[0] - 1.0).recip() + x[0] * 4.0).within(1.0 + 1e-9, INF);
    in_every_way([1.001, 1.0 + 1e-7].map(from), |_, outcome| {
        assert!(outcome.status.is_success() && distance(&outcome.x, &[1.5]) <= 1e-5, "{outcome:?}");
        assert!(outcome.report.objective_noise <= 1e-10, "{outcome:?}");
    });
}

#[test]
fn a_distant_start_does_not_reconcile_rows_that_are_slightly_apart() {
    let apart =
        Model::new("apart", &[5.0, 3.0], squares).at_most(2e-9, |x| x[0] - x[1]).at_least(5e-9, |x| x[0] - x[1]);
    in_every_way([apart], |_, outcome| outcome.assert_status(Status::Infeasible));
}

#[test]
fn a_large_bound_on_a_row_is_met_to_rounding() {
    let wait = Model::new("wait", &[DATE], |x| x[0]).at_least(DATE + 3.0, |x| x[0]);
    assert_finds([wait], &[DATE + 3.0], 1e-4);
    let shifts = Model::new("shifts", &[DATE, DATE + 1.0, DATE + 20.0], |x| x[2])
        .at_least(4.0, |x| x[1] - x[0])
        .at_least(2.0, |x| x[2] - x[1])
        .within(DATE, INF);
    assert_finds([shifts], &[DATE, DATE + 4.0, DATE + 6.0], 1e-4);
}

#[test]
fn large_bounds_that_are_slightly_apart_conflict() {
    let model = Model::new("late", &[DATE], |_| 0.0.into()).at_least(DATE + 5.0, |x| x[0]).at_most(DATE, |x| x[0]);
    in_every_way([model], |_, outcome| outcome.assert_status(Status::Infeasible));
}

#[test]
fn an_offset_in_x_does_not_hide_a_slope() {
    let bowl = Model::new("bowl", &[DATE], |x| square((x[0] - DATE - 25.0) / 50.0) - 1.0);
    assert_finds([bowl], &[DATE + 25.0], 1e-2);
}

#[test]
fn an_offset_does_not_hide_a_maximum() {
    let crest = |(origin, level): (f64, f64)| {
        Model::new(&format!("at {origin:e} on {level:e}"), &[origin], move |x| (x[0] - origin).cos() + level)
    };
    let models = [(0.0, 0.0), (800.0, 0.0), (1e6, 0.0), (0.0, 1e7), (800.0, 1e5)].map(crest);
    each(pairs(pairs(models, &Mode::SECOND_ORDER), &ENGINES), |((model, mode), engine)| {
        let outcome = model.solve(*mode, &[*engine]);
        assert!(outcome.status.is_success() && (outcome.x[0] - model.start[0]).cos() <= -1.0 + 1e-6, "{outcome:?}");
    });
}

/// A string under a uniform load, with both ends at a height of 2. At t it sags by t (1 - t), on any grid.
fn string(links: usize) -> Elements {
    let (mut string, load) = (Elements::default(), 2.0 / (links * links) as f64);
    let mut last = string.fixed(2.0);
    for k in 1..=links {
        let node = if k == links { string.fixed(2.0) } else { string.free(2.0) };
        string.cost(&[last, node], move |x| square(x[1] - x[0]) * 0.5 + x[1] * load);
        last = node;
    }
    string
}

#[test]
fn many_small_slopes_add_up() {
    let large = pairs([(20_000, ENGINES[1])], &Mode::SECOND_ORDER);
    each([large, pairs(pairs([40], &ENGINES), &Mode::ALL)].concat(), |&((links, engine), mode)| {
        let Outcome { status, x, message, .. } = string(links).solve(mode, &[engine]);
        let shape: Vec<f64> = (0..=links).map(|k| k as f64 / links as f64).map(|t| 2.0 - t * (1.0 - t)).collect();
        assert!(status.is_success() && distance(&x, &shape) <= 1e-5, "off by {}: {message}", distance(&x, &shape));
    });
}

#[test]
fn dust_in_the_start_costs_next_to_nothing() {
    let clean = balance(25, 0.5);
    each(pairs(pairs(Mode::SECOND_ORDER, &ENGINES), &[1e-8, 1e-12, 1e-17, 1e-300]), |&((mode, engine), dust)| {
        let (mut dusty, mut rng) = (clean.clone(), Rng::with_seed(0));
        dusty.start.iter_mut().filter(|x| **x == 0.0).for_each(|x| *x = dust * signed(&mut rng));
        let (expected, outcome) = (clean.solve(mode, &[engine]), dusty.solve(mode, &[engine]));
        outcome.assert_status(Status::Solved);
        assert_near(&outcome.x, &expected.x, 1e-6);
        assert!(outcome.report.iterations <= expected.report.iterations + 2, "{:?}", outcome.report);
    });
}

#[test]
fn a_plan_that_decays_to_dust_is_a_good_start() {
    let mut plan = Elements::default();
    let mut last = plan.fixed(1.0);
    for _ in 0..60 {
        let (push, state) = (plan.free(0.0), plan.free(0.0));
        plan.zero(&[state, last, push], |x| x[0] - x[1] - x[2]);
        plan.cost(&[push, state], squares);
        last = state;
    }
    each(pairs(Mode::SECOND_ORDER, &ENGINES), |&(mode, engine)| {
        // The optimal state falls by this factor in each period.
        let (mut plan, decay) = (plan.clone(), (3.0 - 5_f64.sqrt()) / 2.0);
        plan.start = [&plan.solve(mode, &[engine]).x[2..], &[0.0; 2]].concat();
        (plan.lower[0], plan.upper[0]) = (0.5, 0.5);
        let outcome = plan.solve(mode, &[engine]);
        outcome.assert_status(Status::Solved);
        assert_near(&[outcome.x[2], outcome.x[4]], &[0.5 * decay, 0.5 * decay * decay], 1e-7);
        assert!(outcome.report.iterations <= 3, "{:?}", outcome.report);
    });
}

#[test]
fn dust_in_a_derivative_decides_no_scale() {
    // The row's slope along x[0] starts as sin(π).
    let model = Model::new("arm", &[std::f64::consts::PI, 0.0], |x| square(x[0] - 2.0) + square(x[1] - 2_f64.cos()));
    assert_finds([model.zero(|x| x[0].cos() - x[1])], &[2.0, 2_f64.cos()], 1e-5);
}

#[test]
fn a_fit_does_not_end_on_a_plateau_without_a_word() {
    let peak = |start: [f64; 3]| {
        fit(&start, &[2.0, 3.0, 220.0], &grid(200.0, 2.0, 21), 0.0, |x, t| {
            x[0] / x[1] * (square((x[2] - t) / x[1]) * -0.5).exp()
        })
    };
    let models = [peak([1.0, 8.0, 250.0]), peak([1.0, 6.0, 235.0])];
    in_every_way(models, |model, outcome| match outcome.status {
        Status::Solved => outcome.assert_optimal_value(model),
        Status::Acceptable if !outcome.message.contains("plateau") => outcome.assert_optimal_value(model),
        status => assert!(!matches!(status, Status::Infeasible | Status::Unbounded), "{outcome:?}"),
    });
}

#[test]
fn a_saturating_fit_comes_back_from_its_plateau() {
    let rise = |start: [f64; 2]| {
        fit(&start, &[300.0, 0.4], &grid(1.0, 1.5, 8), 10.0, |x, t| x[0] * (-(-x[1] * t).exp() + 1.0))
    };
    let ways = [pairs(Mode::SECOND_ORDER, &ENGINES), pairs([Mode::QuasiNewton, Mode::ValuesOnly], &ENGINES[..1])];
    each(pairs([[1.0, 1.0], [2.0, 3.0]].map(rise), &ways.concat()), |(model, (mode, engine))| {
        let outcome = model.solve(*mode, &[*engine]);
        assert!(outcome.status.is_success(), "{outcome:?}");
        outcome.assert_optimal_value(model);
    });
}

#[test]
fn a_start_on_a_plateau_is_left() {
    let model = Model::new("far from a well", &[0.0, 60.0], |x| square(x[0] - 1.0) - (-square(x[1])).exp() + 2.0);
    assert_finds([model], &[1.0, 0.0], 1e-5);
}

#[test]
fn a_variable_that_nothing_uses_is_no_plateau() {
    in_every_way([Model::new("unused", &[0.0, 60.0], |x| square(x[0] - 1.0) + 2.0)], |_, outcome| {
        outcome.assert_status(Status::Solved);
        assert_near(&outcome.x, &[1.0, 60.0], 1e-6);
    });
}

#[test]
fn an_ill_conditioned_fit_is_recognised_soon() {
    let truth = [900.0, 1100.0, 400.0, 0.8, 0.3];
    let rational = fit(&[700.0, 800.0, 300.0, 0.6, 0.25], &truth, &grid(-3.0, 0.2, 26), 60.0, |x, t| {
        dot(x, &[1.0, t, t * t]) / (dot(&x[3..], &[t, t * t]) + 1.0)
    });
    each(pairs([rational], &Mode::ALL), |(model, mode)| {
        let mut reached = None;
        let functions = model.functions(*mode).on_iteration(|_, report| {
            if report.objective <= model.optima[0] * (1.0 + 1e-9) {
                reached.get_or_insert(report.iterations);
            }
            std::ops::ControlFlow::Continue(())
        });
        let outcome = functions.solve(&mut model.solver_for(*mode, &[]));
        assert!(outcome.status.is_success() && !outcome.message.contains("nonsmooth"), "{outcome:?}");
        outcome.assert_optimal_value(model);
        assert!(reached.is_none_or(|reached| outcome.report.iterations <= reached + 50), "{reached:?}: {outcome:?}");
    });
}

#[test]
fn an_undefined_start_gives_way_to_a_neighbour_within_the_bounds() {
    let shares = Model::new("shares", &[0.0; 2], |x| square(x[0] / (x[0] + x[1]) - 0.25));
    let entropy = Model::new("entropy", &[0.0; 2], |x| x[0] * x[0].ln() + x[1] * (x[1] / 3.0).ln());
    let direction = Model::new("direction", &[0.0; 2], |x| -dot(x, &[1.0, 3.0]) / squares(x).sqrt());
    let models = [shares.within(0.0, INF), entropy.within(0.0, 1.0), direction];
    each(pairs(pairs(models, &Mode::ALL), &ENGINES), |((model, mode), engine)| {
        let model = model.clone().zero(|x| x[0] + x[1] - 1.0);
        assert!(value(&model.objective, &model.start).is_nan());
        let functions = model.functions(*mode).watch(|call| assert!(model.is_within_bounds(call.x), "{:?}", call.x));
        let outcome = functions.solve(&mut model.solver_for(*mode, &[*engine]));
        assert!(outcome.status.is_success() && distance(&outcome.x, &[0.25, 0.75]) <= 1e-5, "{outcome:?}");
    });
}

#[test]
fn a_function_that_is_nowhere_defined_gets_a_few_tries() {
    in_every_way([Model::new("nowhere", &[0.0; 2], |x| (-squares(x) - 1.0).ln())], |_, outcome| {
        outcome.assert_status(Status::EvaluationFailed);
        assert!((2..=50).contains(&outcome.report.objective_evaluations), "{outcome:?}");
    });
}

#[test]
fn a_violated_row_without_any_slope_is_not_met() {
    // Wide enough for the row to be stored as an empty list.
    let squares = |x: &[Dual]| sum(x.iter().map(|&x| square(x)));
    let model = Model::new("product", &[0.0; 14], squares).zero(|x| x[0] * x[1] * x[2] - 1.0);
    in_every_way([model], |_, outcome| {
        assert!(!outcome.status.is_success() || (outcome.report.objective - 3.0).abs() < 1e-5, "{outcome:?}");
    });
}

#[test]
fn the_curvature_of_huge_multipliers_excuses_no_slope() {
    each(pairs([1.0, 1e-6], &[1e9, 1e13, 1e17]), |&(size, multiplier)| {
        let model = Model::new("circle", &[0.6, 0.8], move |x| x[0] * size).zero(|x| squares(x) - 1.0);
        let mut solver = model.solver(&[]);
        solver.set_multipliers(Some(&[multiplier * size]), None, None).unwrap();
        let outcome = model.functions(Mode::Exact).solve(&mut solver);
        assert!(outcome.status.is_success(), "{outcome:?}");
        assert_near(&outcome.x, &[-1.0, 0.0], 1e-6);
    });
}
