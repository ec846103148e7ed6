//! The limits on iterations, evaluations, time and size, and the point that an early end returns.

use std::collections::HashSet;
use std::thread::sleep;
use std::time::{Duration, Instant};

use sqp::{Error, Interrupt, Solver, Status};

use crate::problems::generated::waves;
use crate::problems::hock_schittkowski::hs;
use crate::support::*;

#[test]
fn the_iteration_limit_is_exact() {
    each(pairs(pairs(Mode::ALL, &METHODS), &[0, 1, 3]), |&((mode, method), limit)| {
        let outcome = hs(100).solve(mode, &[method, ("max_iterations", &limit.to_string())]);
        outcome.assert_status(Status::IterationLimit);
        assert_eq!(outcome.report.iterations, limit);
    });
}

#[test]
fn a_limit_that_is_just_enough_changes_nothing() {
    in_every_mode([7, 71, 100].map(hs), |model, mode| {
        let free = model.solve(mode, &[]);
        let (iterations, points) = (free.report.iterations.to_string(), free.report.objective_evaluations.to_string());
        assert_same_bits(&model.solve(mode, &[("max_iterations", &iterations), ("max_evaluations", &points)]), &free);
    });
}

#[test]
fn the_evaluation_limit_is_exact() {
    let model = hs(100);
    each(pairs(pairs(Mode::ALL, &METHODS), &[1, 2, 5]), |&((mode, method), limit)| {
        let mut points = HashSet::new();
        let functions = model.functions(mode).watch(|call| {
            if call.callback.is_value() {
                points.insert(bits(call.x));
            }
        });
        let outcome = functions.solve(&mut model.solver_for(mode, &[method, ("max_evaluations", &limit.to_string())]));
        outcome.assert_status(Status::EvaluationLimit);
        assert_eq!(points.len(), limit);
    });
}

#[test]
fn no_time_at_all_still_gives_the_start() {
    let model = hs(71);
    each(pairs(Mode::ALL, &METHODS), |&(mode, method)| {
        let outcome = model.solve(mode, &[method, ("max_time", "0")]);
        outcome.assert_status(Status::TimeLimit);
        assert_eq!((&outcome.x, outcome.report.objective), (&model.start, 16.0));
    });
}

#[test]
fn the_time_limit_is_honoured_inside_a_subproblem() {
    const LIMIT: Duration = Duration::from_millis(200);
    let model = waves(300, 20, 100);
    each(METHODS, |&method| {
        let first_iteration = model.solve(Mode::Exact, &[method, ("max_iterations", "1")]).report;
        // The last callback before the first subproblem leaves it a millisecond at most, on any machine.
        let mut first_call = None;
        let functions = model.functions(Mode::Exact).watch(|call| {
            let spent = first_call.get_or_insert_with(Instant::now).elapsed();
            if call.callback == Callback::Hessian {
                sleep(LIMIT.saturating_sub(spent + Duration::from_millis(1)));
            }
        });
        let mut solver = model.solver(&[method, ("max_time", &LIMIT.as_secs_f64().to_string())]);
        // With multipliers given, no subproblem is solved to estimate them.
        solver.set_multipliers(None, None, None).unwrap();
        let outcome = functions.solve(&mut solver);
        outcome.assert_status(Status::TimeLimit);
        assert_eq!((outcome.report.iterations, outcome.report.objective_evaluations), (0, 1));
        assert!(outcome.report.qp_solves <= 1, "{outcome:?}");
        assert!(2 * outcome.report.qp_iterations < first_iteration.qp_iterations, "{outcome:?}, {first_iteration:?}");
    });
}

/// The feasible point of lowest objective, or else the least violating one.
fn best<'a>(model: &Model, points: &'a [Vec<f64>]) -> &'a [f64] {
    let rank = |x: &[f64]| {
        let is_met = |row: &Row| row.violation(x) <= 1e-8 * value(&row.formula, x).abs().max(1.0);
        (if model.rows().all(is_met) { 0.0 } else { model.violation(x) }, value(&model.objective, x))
    };
    points.iter().min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap()).unwrap()
}

#[test]
fn an_early_end_returns_the_best_point_seen() {
    // A limit, and how many objective calls succeed before one asks to stop.
    const NEVER: usize = usize::MAX;
    let limits = [("max_iterations", "1"), ("max_iterations", "3"), ("max_evaluations", "4")];
    let ends = [pairs(limits, &[NEVER]), pairs([("max_iterations", "1000")], &[1, 4])].concat();
    let cases = pairs(pairs(pairs([1, 7, 43, 71, 100].map(hs), &Mode::ALL), &METHODS), &ends);
    each(cases, |(((model, mode), method), (limit, calls))| {
        let mut points = Vec::new();
        let functions = model.functions(*mode).on_call(|call| {
            if call.callback == Callback::Objective {
                if points.len() == *calls {
                    return Err(Interrupt::Stop);
                }
                points.push(call.x.to_vec());
            }
            Ok(())
        });
        let outcome = functions.solve(&mut model.solver_for(*mode, &[*method, *limit]));
        assert!(!outcome.status.is_success(), "{outcome:?}");
        assert_eq!(outcome.x, best(model, &points));
        assert_eq!(outcome.report.objective, value(&model.objective, &outcome.x));
        assert_eq!(outcome.report.violation, model.violation(&outcome.x));
    });
}

#[test]
fn oversized_problems_are_refused_with_the_limit() {
    let sizes = [
        (0, 0, 0, "at least one variable"),
        (20_001, 0, 0, "20000"),
        (usize::MAX, 0, 0, "20000"),
        (1, 5_000_000, 5_000_001, "10000000"),
        (1, usize::MAX, usize::MAX, "10000000"),
        (20_000, 0, 20_001, "400000000"),
    ];
    each(sizes, |&(n, n_eq, n_ineq, limit)| {
        let Err(Error::InvalidArgument(message)) = Solver::new(n, n_eq, n_ineq) else { panic!("it was not refused") };
        assert_mentions(&message, limit);
    });
}
