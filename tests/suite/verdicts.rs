//! Infeasible, unbounded and stalled: claimed when true, and only then.

use sqp::Status;

use crate::problems::hock_schittkowski::{hs, rosenbrock};
use crate::support::*;

/// Each conflict is given as the message names it.
#[track_caller]
fn assert_infeasible(model: Model, conflicts: &[&str]) {
    in_every_mode([model], |model, mode| {
        let mut solver = model.solver_for(mode, &[]);
        let outcome = model.functions(mode).solve(&mut solver);
        outcome.assert_status(Status::Infeasible);
        assert_eq!(outcome.report.violation, model.violation(&outcome.x));
        let flags = solver.conflicts().unwrap();
        let parts = [("h", flags.equalities), ("g", flags.inequalities), ("the bound on x", flags.variables)];
        let flagged: Vec<String> = parts
            .iter()
            .flat_map(|(name, part)| (0..part.len()).filter(|&i| part[i]).map(move |i| format!("{name}[{i}]")))
            .collect();
        assert_eq!(flagged, conflicts, "{outcome:?}");
        assert_mentions(&outcome.message, &format!(": {}.", conflicts.join(", ")));
    });
}

#[test]
fn disjoint_discs_conflict_and_a_bystander_does_not() {
    let model = Model::new("discs", &[1.0, 2.0], |x| x[1])
        .at_most(1.0, squares)
        .at_most(50.0, |x| x[0] + x[1])
        .at_most(1.0, |x| squares(&[x[0] - 3.0, x[1]]));
    assert_infeasible(model, &["g[0]", "g[2]"]);
}

#[test]
fn an_equality_conflicts_with_bounds() {
    let model = Model::new("box", &[0.5; 3], squares).zero(|x| x[0] + x[2] - 3.0).within(0.0, 1.0);
    assert_infeasible(model, &["h[0]", "the bound on x[0]", "the bound on x[2]"]);
}

#[test]
fn parallel_equalities_conflict() {
    let model = Model::new("planes", &[0.0; 3], squares).zero(|x| x[0] + x[1] - 1.0).zero(|x| x[2] - 1.0);
    assert_infeasible(model.zero(|x| x[0] + x[1] - 2.0), &["h[0]", "h[2]"]);
}

#[test]
fn an_equality_without_a_root_conflicts_with_itself() {
    assert_infeasible(Model::new("no root", &[1.0, -2.0], |x| x[0]).zero(|x| squares(x) + 1.0), &["h[0]"]);
}

#[test]
fn a_violated_constant_row_is_infeasible() {
    assert_infeasible(Model::new("constant", &[1.0], squares).at_most(0.0, |_| Dual::from(1.0)), &["g[0]"]);
}

#[test]
fn a_falling_objective_does_not_make_an_infeasible_problem_unbounded() {
    let model = Model::new("strip", &[0.0; 2], |x| x[0]).at_least(1.0, |x| x[1]).at_most(0.0, |x| x[1]);
    assert_infeasible(model, &["g[0]", "g[1]"]);
}

#[test]
fn a_long_list_of_conflicts_is_cut_short() {
    let model = Model::new("crowd", &[0.0; 20], squares).at_least(30.0, |x| dot(x, &[1.0; 20])).within(0.0, 1.0);
    assert_mentions(&model.solve(Mode::Exact, &[]).message, "the bound on x[10] and 9 more.");
}

#[test]
fn a_solved_problem_has_no_conflicts() {
    let (model, mut solver) = (hs(71), hs(71).solver(&[]));
    model.functions(Mode::Exact).solve(&mut solver).assert_solves(&model);
    let flags = solver.conflicts().unwrap();
    assert_eq!([flags.variables, flags.equalities, flags.inequalities].concat(), [false; 6]);
}

#[test]
fn vanishing_constraint_gradients_at_the_start_are_not_infeasibility() {
    let at_origin = |name, n| Model::new(name, &vec![0.0; n], squares);
    let models = [
        at_origin("circle", 2).zero(|x| squares(x) - 1.0).optimum(1.0),
        at_origin("outside a ball", 3).at_least(4.0, squares).optimum(4.0),
        at_origin("hyperbola", 2).zero(|x| product(x) - 1.0).optimum(2.0),
        at_origin("other hyperbola", 2).at_most(-1.0, product).optimum(2.0),
        at_origin("cubic", 1).zero(|x| x[0].powi(3) + 8.0).optimum(4.0),
        at_origin("volume", 3).at_least(1.0, product).within(0.0, INF).optimum(3.0),
    ];
    in_every_mode(models, |model, mode| model.solve(mode, &[]).assert_solves(model));
}

#[test]
fn recovers_from_inconsistent_linearisations() {
    let models = [
        // The linearisation asks for x = 20.05.
        Model::new("far root", &[0.1], |x| x[0]).zero(|x| squares(x) - 4.0).within(0.0, 3.0).optimum(2.0),
        Model::new("parallel at the start", &[0.0; 2], |x| square(x[0] - 2.0))
            .zero(|x| x[1] - square(x[0]))
            .zero(|x| x[1] - 1.0)
            .optimum(1.0),
    ];
    in_every_mode(models, |model, mode| model.solve(mode, &[]).assert_solves(model));
}

#[test]
fn consistent_surplus_equalities_are_solved() {
    let line = |model: Model, k: i32| model.zero(move |x| dot(x, &[1.0, k.into()]) - f64::from(1 + 2 * k));
    let models = [
        (0..6).fold(Model::new("lines", &[7.0, -3.0], rosenbrock), line).optimum(100.0),
        Model::new("curves", &[1.5, 2.5], rosenbrock)
            .zero(|x| squares(x) - 5.0)
            .zero(|x| product(x) - 2.0)
            .zero(|x| x[1] - x[0] - 1.0)
            .optimum(100.0),
    ];
    in_every_mode(models, |model, mode| model.solve(mode, &[]).assert_solves(model));
}

#[test]
fn unbounded_problems_are_recognised() {
    let models = [
        Model::new("concave", &[1.0], |x| -squares(x)),
        Model::new("cubic", &[-1.0], |x| x[0].powi(3)),
        Model::new("trough", &[1.0; 2], |x| square(x[0]) - x[1]),
        Model::new("line", &[0.0, 1.0], |x| -x[0]).zero(|x| x[0] - x[1] * 2.0),
        Model::new("cone", &[1.0; 2], |x| -x[0] - x[1]).at_most(1.0, |x| x[0] - x[1]).within(0.0, INF),
        Model::new("above a parabola", &[1.0, 0.0], |x| -x[1]).at_least(0.0, |x| x[1] - square(x[0])),
    ];
    in_every_mode(models, |model, mode| {
        let outcome = model.solve(mode, &[]);
        outcome.assert_status(Status::Unbounded);
        assert!(model.is_within_bounds(&outcome.x) && outcome.report.objective < -1e10, "{outcome:?}");
        assert!(model.violation(&outcome.x) <= 1e-8 * largest(outcome.x.iter().copied()), "{outcome:?}");
    });
}

#[test]
fn a_distant_solution_is_not_unboundedness() {
    let models = [
        Model::new("far bound", &[0.0], |x| -x[0]).within(-INF, 1e15).optimum(-1e15),
        Model::new("far row", &[0.0], |x| -x[0]).at_most(1e12, |x| x[0]).optimum(-1e12),
        Model::new("far minimum", &[0.0], |x| x[0] * (x[0] * 1e-8 - 2.0)).optimum(-1e8),
    ];
    in_every_mode(models, |model, mode| model.solve(mode, &[]).assert_solves(model));
}

#[test]
fn a_wrong_gradient_stalls_and_the_message_suggests_the_checker() {
    let model = hs(1);
    each(METHODS, |&method| {
        let functions = model.functions(Mode::QuasiNewton).watch(|call| {
            if call.callback == Callback::Gradient {
                call.output.iter_mut().for_each(|slope| *slope = -*slope);
            }
        });
        let outcome = functions.solve(&mut model.solver(&[method]));
        outcome.assert_status(Status::Stalled);
        assert_mentions(&outcome.message, "sqp_check_derivatives");
    });
}
