//! Small problems of the kinds on which users have reported that other solvers fail.

use std::f64::consts::SQRT_2;

use sqp::Status;

use crate::problems::hock_schittkowski::rosenbrock;
use crate::support::*;

#[track_caller]
fn assert_solved(model: Model) {
    in_every_mode([model], |model, mode| model.solve(mode, &[]).assert_solves(model));
}

#[track_caller]
fn assert_ends(model: Model, status: Status) {
    in_every_mode([model], |model, mode| model.solve(mode, &[]).assert_status(status));
}

/// For a solution without multipliers, where the right value is all that can be asked for.
#[track_caller]
fn assert_reaches_optimum(modes: &[Mode], model: Model) {
    each(modes, |&&mode| {
        let outcome = model.solve(mode, &[]);
        assert!(!matches!(outcome.status, Status::Infeasible | Status::Unbounded), "{outcome:?}");
        assert!(model.is_within_bounds(&outcome.x) && model.violation(&outcome.x) <= 1e-6, "{outcome:?}");
        outcome.assert_optimal_value(&model);
    });
}

#[test]
fn all_variables_fixed() {
    assert_solved(Model::new("fixed", &[0.0], |x| -x[0]).within(1.0, 1.0).optimum(-1.0));
}

#[test]
fn barely_infeasible_with_a_fixed_variable() {
    // The least return that the weights can give is 0.058622.
    let model = Model::new("portfolio", &[0.2; 5], |x| {
        (square(dot(x, &[0.066, 0.062, 0.015, 0.032, 0.044])) + squares(x) * 2e-4).sqrt()
    })
    .zero(|x| dot(x, &[1.0; 5]) - 1.0)
    .zero(|x| dot(x, &[0.12964, 0.11086, 0.03439, 0.11594, 0.06468]) - 0.05862)
    .bounds(&[0.0, 0.0, 0.2, 0.0, 0.0], &[1.0, 1.0, 0.2, 1.0, 1.0]);
    assert_ends(model, Status::Infeasible);
}

#[test]
fn bounds_of_a_convex_quadratic_are_kept() {
    assert_solved(Model::new("parabola", &[-1.5], |x| squares(x) * 0.5).within(-2.0, -1.0).optimum(0.5));
}

#[test]
fn constraint_undefined_at_the_start() {
    let model = Model::new("poles", &[0.0; 2], |x| x[0] + x[1])
        .at_least(-0.5, |x| x[1] - (x[0] + 0.1).recip())
        .at_least(-0.5, |x| x[0] - x[1].powi(-2))
        .at_least(1.0, |x| (x[0] + x[1] + 0.1).recip() * 4.0);
    assert_solved(model.within(0.0, INF).optimum(1.54497239));
}

#[test]
fn fixed_variable_beside_a_free_one() {
    let model = Model::new("quadratic", &[0.0; 2], |x| x[0] * dot(x, &[0.4, 0.6]) + x[1] * (x[1] * 0.85 - 5.0));
    assert_solved(model.bounds(&[0.0, -INF], &[0.0, INF]).optimum(-125.0 / 17.0));
}

#[test]
fn huge_linear_gradient() {
    assert_solved(Model::new("steep", &[0.0], |x| x[0] * -1e8).within(-1.0, 1.0).optimum(-1e8));
}

#[test]
fn infeasible_linear_constraints() {
    let model = Model::new("lines", &[1.0, 2.0], squares).zero(|x| x[0] + x[1] - 1.0).at_least(2.0, |x| x[0]);
    assert_ends(model.within(0.0, INF), Status::Infeasible);
}

#[test]
fn curves_that_never_meet() {
    let model = Model::new("curves", &[0.0; 2], |_| Dual::from(0.0));
    assert_ends(model.zero(|x| x[1] - x[0].exp()).zero(|x| x[0] - square(x[1])), Status::Infeasible);
}

#[test]
fn kink_at_the_solution() {
    let model = Model::new("ratio", &[1.0; 2], |x| {
        let (a, b) = (dot(x, &[0.020626, 0.013055]).ln_1p(), dot(x, &[-0.010906, 0.059343]).ln_1p());
        let spread = if a.re < b.re { b - a } else { a - b };
        (a + b) * -1.84217128 / (spread * 0.5 + 0.0368340944)
    });
    assert_reaches_optimum(&Mode::ALL, model.at_most(2.0, |x| x[0] + x[1]).within(0.0, 2.0).optimum(-3.4522812));
}

#[test]
fn gradient_undefined_at_the_start() {
    let gain = |own: Dual, other: Dual| (own + other * 0.7).sqrt() - (other * 0.7).sqrt();
    let model = Model::new("roots", &[0.0; 2], move |x| -gain(x[0], x[1]) - gain(x[1], x[0]))
        .at_most(2.0, |x| x[0] + x[1])
        .within(0.0, INF)
        .optimum(-SQRT_2);
    // The iterates stay symmetric up to the saddle (1, 1).
    assert_reaches_optimum(&Mode::SECOND_ORDER, model);
}

#[test]
fn objective_parallel_to_a_constraint() {
    assert_solved(Model::new("parallel", &[0.0; 2], |x| x[0] + x[1]).at_least(1.0, |x| x[0] + x[1]).optimum(1.0));
}

#[test]
fn redundant_equalities_outnumber_the_variables() {
    let model = Model::new("surplus", &[0.0; 2], rosenbrock).zero(|x| product(x) - 20.0).zero(|x| product(x) - 20.0);
    // The only feasible points.
    let (small, large) = (5.0 - 5f64.sqrt(), 5.0 + 5f64.sqrt());
    let optima = [[small, large], [large, small]].map(|x| value(&model.objective, &x)).to_vec();
    assert_solved(Model { optima, ..model.zero(|x| x[0] + x[1] - 10.0) });
}

#[test]
fn scaled_equality_whose_gradient_vanishes() {
    assert_reaches_optimum(
        &Mode::ALL,
        Model::new("point", &[-1.2, 1.0], rosenbrock).zero(|x| squares(x) * 1e10).optimum(1.0),
    );
}

#[test]
fn small_gradient_at_the_start() {
    let model = Model::new("budget", &[2500.0; 2], |x| -x[0].powf(0.64) * 0.05 - x[1].powf(0.36) * 0.4);
    assert_solved(model.zero(|x| x[0] + x[1] - 5000.0).within(0.0, 5000.0).optimum(-14.91383949));
}

#[test]
fn start_is_already_optimal() {
    let model = Model::new("balanced", &[0.0], |x| squares(&[x[0] - 1.5e5, x[0] + 1.5e5])).optimum(4.5e10);
    assert_eq!(model.solve(Mode::Exact, &[]).report.iterations, 0);
    assert_solved(model);
}

#[test]
fn start_outside_a_one_sided_bound() {
    assert_solved(Model::new("outside", &[10.0], |x| square(x[0] - 1.0)).within(-INF, 0.0).optimum(1.0));
}

#[test]
fn symmetric_start_leads_to_a_saddle() {
    let model = Model::new("symmetric", &[2.0; 2], |x| -squares(x)).at_most(10.0, |x| x[0] + x[1]);
    let model = model.within(0.0, 100.0).optimum(-100.0);
    each(Mode::SECOND_ORDER, |&mode| model.solve(mode, &[]).assert_solves(&model));
}

#[test]
fn tiny_box() {
    assert_solved(Model::new("tiny", &[1e-12], |x| x[0] * 1e12).within(5e-13, 1.5e-12).optimum(0.5));
}

#[test]
fn unbounded_linear_objective() {
    assert_ends(Model::new("slope", &[0.0], |x| x[0]), Status::Unbounded);
}
