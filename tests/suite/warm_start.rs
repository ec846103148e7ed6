//! Solving again: warm, with given multipliers, and cold.

use sqp::Status;

use crate::problems::generated::waves;
use crate::problems::hock_schittkowski::{all, hs, rosenbrock};
use crate::problems::pendulum;
use crate::support::*;

const WARM: (&str, &str) = ("warm_start", "yes");

#[test]
fn a_restart_at_a_solution_takes_no_step() {
    each(pairs(pairs(all(), &Mode::ALL), &METHODS), |((model, mode), method)| {
        let mut solver = model.solver_for(*mode, &[*method, WARM]);
        let first = model.functions(*mode).solve(&mut solver);
        if first.status.is_success() {
            let again = model.functions(*mode).solve_from(&mut solver, &first.x);
            assert_eq!((again.status, again.report.iterations, &again.x), (first.status, 0, &first.x));
        }
    });
}

#[test]
fn a_solution_and_its_multipliers_need_no_step_in_a_new_solver() {
    in_every_mode([7, 14, 35, 43, 71, 100, 117].map(hs), |model, mode| {
        let Outcome { x, lambda, mu, z, .. } = model.solve(Mode::Exact, &[("tolerance", "1e-12")]);
        let mut solver = model.solver_for(mode, &[]);
        solver.set_multipliers(Some(&lambda), Some(&mu), Some(&z)).unwrap();
        let outcome = model.functions(mode).solve_from(&mut solver, &x);
        assert_eq!((outcome.status, outcome.report.iterations, &outcome.x), (Status::Solved, 0, &x));
    });
}

#[test]
fn wrong_multipliers_do_no_harm() {
    // These are convex, so there is no other minimum to be led to.
    each(pairs(pairs([14, 35, 43, 65].map(hs), &Mode::ALL), &[1e3, -1e3, 1e-3]), |((model, mode), wrong)| {
        let mut solver = model.solver_for(*mode, &[]);
        let [lambda, mu, z] = [model.equalities.len(), model.inequalities.len(), model.n()].map(|n| vec![*wrong; n]);
        solver.set_multipliers(Some(&lambda), Some(&mu), Some(&z)).unwrap();
        model.functions(*mode).solve(&mut solver).assert_solves(model);
        // They were for that solve only.
        assert_same_bits(&model.functions(*mode).solve(&mut solver), &model.solve(*mode, &[]));
    });
}

/// The point of a disc that is nearest to a target.
fn projection(target: [f64; 2], radius: f64) -> Model {
    Model::new("projection", &[0.0; 2], move |x| squares(&[x[0] - target[0], x[1] - target[1]]))
        .at_most(radius * radius, squares)
}

#[test]
fn bounds_and_data_may_change_between_warm_solves() {
    let sequence = [
        (projection([3.0, 4.0], 1.0), [0.6, 0.8]),
        (projection([4.0, 3.0], 1.0), [0.8, 0.6]),
        (projection([4.0, 3.0], 2.0), [1.6, 1.2]),
        (projection([4.0, 3.0], 2.0).within(-1.0, 1.0), [1.0, 1.0]),
        (projection([4.0, 3.0], 1.0).bounds(&[-0.6, -INF], &[-0.6, INF]), [-0.6, 0.8]),
        (projection([4.0, 3.0], INF), [4.0, 3.0]),
        (projection([-30.0, 40.0], 5.0), [-3.0, 4.0]),
        (projection([0.1, 0.2], 1.0), [0.1, 0.2]),
    ];
    each(pairs(Mode::ALL, &METHODS), |&(mode, method)| {
        let (mut solver, mut x) = (sequence[0].0.solver_for(mode, &[method, WARM]), vec![0.0; 2]);
        for (model, expected) in &sequence {
            model.set_bounds(&mut solver);
            let outcome = model.functions(mode).solve_from(&mut solver, &x);
            assert!(outcome.status.is_success(), "{expected:?}: {outcome:?}");
            outcome.assert_kkt(model, 1e-5);
            assert_near(&outcome.x, expected, 1e-6);
            x = outcome.x;
        }
    });
}

#[test]
fn a_change_of_scale_between_warm_solves_gives_no_false_success() {
    let scaled = |factor: f64| Model::new("valley", &[-1.2, 1.0], move |x| rosenbrock(x) * factor);
    each(pairs(Mode::ALL, &[(1e16, 1.0), (1.0, 1e-12), (1e-12, 1.0)]), |&(mode, (first, second))| {
        let mut solver = scaled(first).solver_for(mode, &[WARM]);
        for factor in [first, second] {
            let outcome = scaled(factor).functions(mode).solve(&mut solver);
            assert!(outcome.status.is_success(), "{outcome:?}");
            assert_near(&outcome.x, &[1.0; 2], 1e-5);
        }
    });
}

#[test]
fn a_failed_solve_does_not_mislead_the_next() {
    let (feasible, infeasible) =
        (projection([3.0, 4.0], 1.0).optimum(16.0), projection([3.0, 4.0], 1.0).within(2.0, 3.0));
    each(Mode::ALL, |&mode| {
        let mut solver = infeasible.solver_for(mode, &[WARM]);
        infeasible.functions(mode).solve(&mut solver).assert_status(Status::Infeasible);
        feasible.set_bounds(&mut solver);
        feasible.functions(mode).solve(&mut solver).assert_solves(&feasible);
    });
}

#[test]
fn the_working_set_and_quasi_newton_matrix_are_reused() {
    let model = waves(30, 5, 20);
    let (mut solver, mode) = (model.solver(&[WARM]), Mode::QuasiNewton);
    let solution = model.functions(mode).solve(&mut solver).x;
    let nearby = model.clone().starting_at(&moved(&mut fastrand::Rng::with_seed(0), &solution, 1e-3));
    let (warm, cold) = (nearby.functions(mode).solve(&mut solver), nearby.solve(mode, &[]));
    assert_near(&warm.x, &solution, 1e-6);
    assert!(warm.report.iterations < cold.report.iterations, "{:?}, {:?}", warm.report, cold.report);
    assert!(warm.report.qp_iterations < cold.report.qp_iterations, "{:?}, {:?}", warm.report, cold.report);
}

#[test]
fn a_control_sequence_averages_at_most_three_iterations() {
    const STEPS: i32 = 200;
    let (mut state, mut iterations) = ([0.8, 0.0], 0);
    let first = pendulum::plan(state, 0.0);
    let (mut solver, mut x) = (first.solver(&[WARM]), first.start);
    for step in 0..STEPS {
        let model = pendulum::plan(state, if step < STEPS / 2 { 0.0 } else { -0.7 });
        let outcome = model.functions(Mode::Exact).solve_from(&mut solver, &x);
        outcome.assert_status(Status::Solved);
        outcome.assert_kkt(&model, 1e-6);
        (state, x) = (pendulum::advance(state, outcome.x[0]), outcome.x);
        iterations += outcome.report.iterations;
    }
    assert_near(&state, &[-0.7, 0.0], 0.05);
    assert!(iterations <= 3 * STEPS, "{iterations} iterations");
}

#[test]
fn a_cold_solve_on_a_used_solver_gives_the_bits_of_a_fresh_one() {
    let models = [all(), vec![waves(40, 5, 10)]].concat();
    each(pairs(pairs(models, &Mode::ALL), &METHODS), |((model, mode), method)| {
        let (mut rng, limit) = (fastrand::Rng::with_seed(0), ("max_iterations", "40"));
        let mut solver = model.solver(&[limit]);
        let expected = model.solve(*mode, &[*method, limit]);
        for (earlier_mode, earlier_method) in Mode::ALL.into_iter().zip(METHODS.into_iter().cycle()) {
            set_options(&mut solver, &[earlier_mode.hessian_option(), earlier_method]);
            model.functions(earlier_mode).solve_from(&mut solver, &moved(&mut rng, &model.start, 1.0));
            set_options(&mut solver, &[mode.hessian_option(), *method]);
            assert_same_bits(&model.functions(*mode).solve(&mut solver), &expected);
        }
    });
}
