//! The default method's safeguards, each on a problem that needs it.

use num_dual::DualNum;
use sqp::Status;

use crate::problems::hock_schittkowski::hs;
use crate::support::*;

#[test]
fn a_quartic_is_not_approached_by_thirds() {
    // Newton's method alone takes 17 iterations.
    let outcome = Model::new("quartic", &[1.0], |x| square(square(x[0]))).solve(Mode::Exact, &[]);
    outcome.assert_status(Status::Solved);
    assert!(outcome.x[0].abs() < 1e-6 && outcome.report.iterations <= 2, "{outcome:?}");
}

#[test]
fn a_cusp_without_multipliers_is_reached() {
    let model = Model::new("cusp", &[0.0; 2], |x| square(x[0] - 2.0) + square(x[1]));
    let model = model.at_least(0.0, |x| -square(x[0] - 1.0) * (x[0] - 1.0) - x[1]).within(0.0, INF);
    let outcome = model.solve(Mode::Exact, &[]);
    assert!(outcome.status.is_success(), "{outcome:?}");
    assert_near(&outcome.x, &[1.0, 0.0], 1e-5);
}

#[test]
fn an_objective_that_is_stationary_at_the_start_does_not_hold_back_feasibility() {
    let model = Model::new("rest", &[1.0 + f64::EPSILON; 2], |x| square(x[0] - 1.0) + square(x[1] - 1.0));
    let model = model.zero(|x| x[0] + x[1] - 1002.0).optimum(5e5);
    model.solve(Mode::Exact, &[]).assert_solves(&model);
}

#[test]
fn a_steep_fall_from_a_plateau_is_not_unboundedness() {
    let model = Model::new("well", &[11.0], |x| -(-square(x[0])).exp()).within(-0.5, 20.0).optimum(-1.0);
    model.solve(Mode::Exact, &[]).assert_solves(&model);
}

#[test]
fn a_step_into_the_origin_is_taken_back() {
    // Every derivative of its product constraint vanishes there, and the objective pulls towards it.
    each([0.5, 0.7, 1.0, 1.4], |&factor| {
        let start: Vec<f64> = hs(93).start.iter().map(|x| factor * x).collect();
        let model = hs(93).starting_at(&start);
        model.solve(Mode::Exact, &[]).assert_solves(&model);
    });
}

#[test]
fn a_local_minimum_of_the_violation_is_left_by_a_restart() {
    // The weighted l1 violation of x = 0 or 2, and x >= 1.5, has a local minimum at the start.
    let model = Model::new("two roots", &[0.0], |x| x[0] * 0.0).zero(|x| x[0] * (x[0] - 2.0)).at_least(1.5, |x| x[0]);
    each(Mode::ALL, |&mode| {
        let outcome = model.solve(mode, &[]);
        outcome.assert_status(Status::Solved);
        assert_near(&outcome.x, &[2.0], 1e-7);
    });
}

#[test]
fn differences_that_smooth_over_a_kink_prove_nothing() {
    let model = Model::new("kink", &[3.0], |x| if x[0].re < 1.0 { -x[0] + 1.0 } else { (x[0] - 1.0) * 3.0 });
    let outcome = model.solve(Mode::ValuesOnly, &[]);
    outcome.assert_status(Status::Stalled);
    assert_near(&outcome.x, &[1.0], 1e-6);
}

#[test]
fn differences_shorten_their_step_for_a_small_variable() {
    let model = Model::new("narrow", &[2e-4], |x| (x[0] * 1e4).exp() - x[0] * 2e4);
    let outcome = model.solve(Mode::ValuesOnly, &[]);
    assert!(outcome.status.is_success(), "{outcome:?}");
    assert_near(&[outcome.x[0] * 1e4], &[2f64.ln()], 1e-6);
}

#[test]
fn a_stale_quasi_newton_matrix_excuses_no_slope() {
    let model = Model::new("cliff", &[0.6, 3.0], |x| (x[0] * 100.0).exp() - x[0] * 100.0 + square(x[1] - 1.0));
    let outcome = model.solve(Mode::QuasiNewton, &[]);
    outcome.assert_status(Status::Solved);
    assert_near(&outcome.x, &[0.0, 1.0], 1e-6);
}

#[test]
fn the_dense_engine_does_not_shuttle_along_an_edge_that_is_nearly_flat() {
    let model = Model::new("Cragg and Levy", &[0.0; 4], |x| {
        (x[0].exp() - x[1]).powi(4)
            + (x[1] - x[2]).powi(6) * 100.0
            + (x[2] - x[3]).tan().powi(4)
            + x[0].powi(8)
            + square(x[3] - 1.0)
    });
    let outcome = model.solve(Mode::Exact, &[]);
    outcome.assert_solves(&model.optimum(0.0));
    assert!(outcome.report.qp_iterations <= 4 * outcome.report.qp_solves, "{outcome:?}");
}
