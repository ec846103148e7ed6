//! The barrier phase: when it is used, what it finds, and how it ends.

use fastrand::Rng;
use sqp::{Interrupt, Status, Strategy};

use crate::allocator::measured;
use crate::problems::control::{balance, from_zero, population, population_rates, rocket, steering};
use crate::problems::elements::{ENGINES, Elements, Event};
use crate::problems::hock_schittkowski::hs;
use crate::problems::planted::Recipe;
use crate::support::*;

const HESSIANS: [Mode; 3] = [Mode::Exact, Mode::DifferencedHessian, Mode::QuasiNewton];
type Engine = (&'static str, &'static str);

#[track_caller]
fn on_the_rocket(test: impl Fn(&Elements, Mode, Engine)) {
    each(pairs(HESSIANS, &ENGINES), |&(mode, engine)| test(&from_zero(rocket(10)), mode, engine));
}

fn is_barrier(strategy: Strategy) -> bool {
    matches!(strategy, Strategy::Barrier | Strategy::Restoration)
}

/// `limit` is the optimum on an infinitely fine grid, from which this one's differs by less than `gap`.
#[track_caller]
fn assert_solved_from_zero(problem: Elements, limit: f64, gap: f64) {
    let (expected, problem) = (problem.solve(Mode::Exact, &[]).report.objective, from_zero(problem));
    assert_near(&[expected], &[limit], gap);
    let model = problem.model().optimum(expected);
    each(pairs(HESSIANS, &ENGINES), |&(mode, engine)| {
        let outcome = problem.solve(mode, &[engine]);
        outcome.assert_solves(&model);
        assert!(outcome.report.barrier_iterations > 0, "{outcome:?}");
    });
}

#[test]
fn it_launches_a_rocket_from_a_dead_end() {
    assert_solved_from_zero(rocket(10), -1.01283, 1e-3);
}

#[test]
fn it_steers_a_particle_from_a_dead_end() {
    assert_solved_from_zero(steering(10), 0.55457, 5e-3);
}

#[test]
fn a_population_fit_finds_its_rates() {
    each(HESSIANS, |&mode| {
        let outcome = population(3, 10).solve(mode, &[ENGINES[0]]);
        assert!(outcome.status.is_success(), "{outcome:?}");
        assert_near(&outcome.x[..5], &population_rates(3), 1e-6);
    });
}

#[test]
fn the_example_of_waechter_and_biegler_is_solved() {
    let model = Model::new("jam", &[-2.0, 1.0, 1.0], |x| x[0]).bounds(&[-INF, 0.0, 0.0], &[INF; 3]);
    let model = model.zero(|x| square(x[0]) - x[1] - 1.0).zero(|x| x[0] - x[2] - 0.5).optimum(1.0);
    each(pairs(pairs(seeds(10), &HESSIANS), &ENGINES), |&((seed, mode), engine)| {
        let start = moved(&mut Rng::with_seed(seed), &model.start, 0.1);
        model.clone().starting_at(&start).solve(mode, &[engine]).assert_solves(&model);
    });
}

#[test]
fn it_evaluates_nothing_outside_the_bounds() {
    // The infeasible plan takes it into restoration, where it ends on many bounds.
    let cases = [pairs(HESSIANS, &[Status::Solved]), pairs(Mode::ALL, &[Status::Infeasible])].concat();
    each(pairs(cases, &ENGINES), |&((mode, status), engine)| {
        let problem = if status == Status::Solved { from_zero(rocket(10)) } else { balance(12, 3.0) };
        let model = problem.model();
        let callbacks = problem.watched(mode, |event| {
            if let Event::Point(x) = event {
                assert!(model.is_within_bounds(x), "{x:?}");
            }
            Ok(())
        });
        let outcome = callbacks.solve(&mut problem.solver(mode, &[engine]));
        assert!(outcome.status == status || status.is_success() && outcome.status.is_success(), "{outcome:?}");
        assert!(outcome.report.barrier_iterations > 0, "{outcome:?}");
    });
}

#[test]
fn the_log_and_the_report_name_the_strategy_of_each_step() {
    on_the_rocket(|problem, mode, engine| {
        let (mut strategies, mut lines) = (Vec::new(), Vec::new());
        let callbacks = problem.watched(mode, |event| {
            match event {
                Event::Iteration(report) => strategies.push(report.strategy),
                Event::Log(line) => lines.push(line.to_owned()),
                Event::Point(_) => {}
            }
            Ok(())
        });
        let report = callbacks.solve(&mut problem.solver(mode, &[engine, ("log_level", "2")])).report;
        assert!(strategies.contains(&Strategy::Restart) && strategies.contains(&Strategy::Barrier), "{strategies:?}");
        assert_eq!(strategies.iter().filter(|&&one| is_barrier(one)).count(), report.barrier_iterations as usize);
        assert_eq!(strategies.last(), Some(&report.strategy));

        let rows = lines.iter().filter(|line| line.trim_start().starts_with(|first: char| first.is_ascii_digit()));
        let words: Vec<&str> = rows.filter_map(|row| row.split_whitespace().last()).collect();
        let names: Vec<_> =
            strategies.iter().map(|one| format!("{one:?}").to_lowercase().replace("none", "-")).collect();
        assert_eq!(words, names);
        assert_mentions(&lines.join("\n"), &format!("barrier phase    {} of", report.barrier_iterations));
    });
}

#[test]
fn easy_problems_never_use_it() {
    let planted = |seed| Recipe { n: 8, n_eq: 2, n_ineq: 5, is_convex: true, seed, ..Recipe::default() }.build().0;
    let models = [7, 14, 35, 43, 71, 100].map(hs).into_iter().chain((0..10).map(planted));
    each(pairs(pairs(models, &Mode::ALL), &ENGINES), |((model, mode), engine)| {
        let outcome = model.solve(*mode, &[*engine]);
        outcome.assert_solves(model);
        assert_eq!(outcome.report.barrier_iterations, 0);
    });
}

#[test]
fn a_warm_start_from_its_answer_stays_with_sqp() {
    on_the_rocket(|problem, mode, engine| {
        let (mut problem, mut solver) = (problem.clone(), problem.solver(mode, &[engine, ("warm_start", "yes")]));
        let mut last = problem.callbacks(mode).solve(&mut solver);
        assert!(last.report.barrier_iterations > 0);
        let final_mass = problem.start.len() - 2;
        for mass in [0.605, 0.61, 0.615] {
            (problem.start, problem.lower[final_mass], problem.upper[final_mass]) = (last.x, mass, mass);
            solver.set_bounds(Some(&problem.lower), Some(&problem.upper)).unwrap();
            let outcome = problem.callbacks(mode).solve(&mut solver);
            assert!(outcome.status.is_success() && outcome.report.barrier_iterations == 0, "{outcome:?}");
            outcome.assert_kkt(&problem.model(), 1e-5);
            // Less fuel reaches a lesser height.
            assert!(outcome.report.objective > last.report.objective);
            last = outcome;
        }
    });
}

/// The iterations and the evaluations of f after the third step of the barrier phase.
fn midway(problem: &Elements, mode: Mode, engine: Engine) -> (i32, i32) {
    let mut counts = None;
    let callbacks = problem.watched(mode, |event| match event {
        Event::Iteration(report) if report.barrier_iterations == 3 => {
            counts = Some((report.iterations, report.objective_evaluations));
            Err(Interrupt::Stop)
        }
        _ => Ok(()),
    });
    assert_ends_early(problem, &callbacks.solve(&mut problem.solver(mode, &[engine])), Status::Stopped);
    counts.unwrap()
}

/// It has ended in the barrier phase, with a report that describes the returned point.
#[track_caller]
fn assert_ends_early(problem: &Elements, outcome: &Outcome, status: Status) {
    let (model, report) = (problem.model(), outcome.report);
    outcome.assert_status(status);
    assert!(is_barrier(report.strategy) && model.is_within_bounds(&outcome.x), "{outcome:?}");
    let expected = [value(&model.objective, &outcome.x), model.violation(&outcome.x)];
    assert_near(&[report.objective, report.violation], &expected, 1e-14);
    assert!(report.violation <= model.violation(&model.start), "{outcome:?}");
}

#[test]
fn the_limits_are_exact_in_it() {
    on_the_rocket(|problem, mode, engine| {
        let (iterations, evaluations) = midway(problem, mode, engine);
        let outcome = problem.solve(mode, &[engine, ("max_iterations", &iterations.to_string())]);
        assert_ends_early(problem, &outcome, Status::IterationLimit);
        assert_eq!(outcome.report.iterations, iterations);
        let outcome = problem.solve(mode, &[engine, ("max_evaluations", &evaluations.to_string())]);
        assert_ends_early(problem, &outcome, Status::EvaluationLimit);
        assert_eq!(outcome.report.objective_evaluations, evaluations);
    });
}

#[test]
fn any_callback_can_stop_it_and_the_solver_is_none_the_worse() {
    on_the_rocket(|problem, mode, engine| {
        let mut solver = problem.solver(mode, &[engine, ("log_level", "2")]);
        // These calls cover a whole iteration with exact derivatives.
        for last_call in 1..=7 {
            let (mut is_in_phase, mut calls) = (false, 0);
            let callbacks = problem.watched(mode, |event| {
                assert!(calls < last_call, "a callback ran after the request to stop");
                calls += usize::from(is_in_phase && !matches!(event, Event::Log(_)));
                is_in_phase |= matches!(event, Event::Iteration(report) if report.barrier_iterations > 0);
                if calls == last_call { Err(Interrupt::Stop) } else { Ok(()) }
            });
            assert_ends_early(problem, &callbacks.solve(&mut solver), Status::Stopped);
        }
        assert_same_bits(&problem.callbacks(mode).solve(&mut solver), &problem.solve(mode, &[engine]));
    });
}

#[test]
fn it_allocates_nothing_in_a_second_solve() {
    on_the_rocket(|problem, mode, engine| {
        // The first solve does not get as far as the barrier phase.
        let (mut solver, mut x) = (problem.solver(mode, &[engine, ("max_iterations", "1")]), problem.start.clone());
        assert_eq!(rocket(10).callbacks(mode).solve(&mut solver).report.barrier_iterations, 0);
        solver.set_option("max_iterations", "3000").unwrap();
        let (status, usage) = measured(|| solver.solve(&mut problem.callbacks(mode), &mut x).unwrap());
        assert!(status.is_success() && solver.report().unwrap().barrier_iterations > 0, "{}", solver.message());
        assert_eq!(usage.requests, 0);
    });
}

#[test]
fn an_infeasible_plan_gets_its_verdict_in_few_factorisations() {
    each(pairs(pairs([1.6, 3.0], &HESSIANS), &[false, true]), |&((speed, mode), is_warm)| {
        let mut knocked = balance(50, speed);
        let mut solver = balance(50, 0.5).solver(mode, &[ENGINES[1], ("warm_start", "yes")]);
        if is_warm {
            let calm = balance(50, 0.5).callbacks(mode).solve(&mut solver);
            assert!(calm.status.is_success(), "{}", calm.message);
            knocked.start = calm.x;
        }
        solver.set_bounds(Some(&knocked.lower), Some(&knocked.upper)).unwrap();
        let Outcome { status, report, .. } = knocked.callbacks(mode).solve(&mut solver);
        assert!(status == Status::Infeasible && report.qp_iterations <= 2000, "{status:?}: {report:?}");
    });
}

#[test]
fn degenerate_elastic_subproblems_finish_on_the_dense_engine() {
    each(pairs(seeds(20), &HESSIANS), |&(seed, mode)| {
        let rng = &mut Rng::with_seed(seed);
        let n = rng.usize(4..16);
        // Copies and sums of a few rows, which all pass through the start. The last row contradicts their sum.
        let few: Vec<Vec<f64>> = (0..n / 2 + 1).map(|_| (0..n).map(|_| rng.i32(-1..=1).into()).collect()).collect();
        let total: Vec<f64> = (0..n).map(|j| few.iter().map(|row| row[j]).sum()).collect();
        let mut normals = [&few[..], &few, &few].concat();
        for _ in 0..4 * n {
            let (a, b) = (rng.choice(&few).unwrap(), rng.choice(&few).unwrap());
            normals.push(a.iter().zip(b).map(|(a, b)| a + b).collect());
        }
        let (slopes, bend) = (signed_vector(rng, n), f64::from(rng.bool()));
        let model = Model::new("crowd", &vec![0.0; n], move |x| dot(x, &slopes) + squares(x) * bend).within(0.0, 2.0);
        let model = normals.into_iter().fold(Model { bandwidth: 0, ..model }, |model, normal| {
            let row = move |x: &[Dual]| dot(x, &normal);
            if rng.u8(..8) == 0 { model.zero(row) } else { model.at_most(0.0, row) }
        });
        let model = (0..3).fold(model, |model, _| {
            let total = total.clone();
            model.at_least(1.0, move |x| dot(x, &total) - squares(x) * bend)
        });
        let outcome = model.solve(mode, &[ENGINES[0]]);
        outcome.assert_status(Status::Infeasible);
        assert!(outcome.report.qp_iterations as usize <= 50 * (n + model.rows().count()), "{:?}", outcome.report);
    });
}

#[test]
fn differences_that_stand_still_do_not_prove_rows_linear() {
    each(pairs([2, 3, 10], &ENGINES), |&(steps, engine)| {
        let mut problem = rocket(steps);
        problem.start = problem.lower.clone();
        let outcome = problem.solve(Mode::ValuesOnly, &[engine]);
        assert!(outcome.status.is_success() && outcome.report.violation <= 1e-6, "{outcome:?}");
    });
}

#[test]
fn a_dead_end_that_came_cheaply_is_tried_from_another_start() {
    let model = Model::new("apart", &[0.3, 0.4], |x| x[0]).at_most(1.0, squares).at_least(3.0, |x| x[0] + x[1]);
    each(ENGINES, |&engine| {
        let mut restarts = 0;
        let functions = model.functions(Mode::Exact).on_iteration(|_, report| {
            restarts += i32::from(report.strategy == Strategy::Restart);
            std::ops::ControlFlow::Continue(())
        });
        functions.solve(&mut model.solver(&[engine])).assert_status(Status::Infeasible);
        assert!(restarts >= 2, "{restarts}");
    });
}

#[test]
fn a_derivative_that_looks_wrong_at_one_dead_end_alone_does_not_end_the_solve() {
    let problem = from_zero(rocket(10));
    let model = problem.model().optimum(rocket(10).solve(Mode::Exact, &[]).report.objective);
    let mut dead_end = None;
    let functions = model.functions(Mode::Exact).on_iteration(|x, report| {
        if report.strategy == Strategy::Restart {
            return std::ops::ControlFlow::Break(());
        }
        dead_end = Some(x.to_vec());
        std::ops::ControlFlow::Continue(())
    });
    functions.solve(&mut model.solver(&[])).assert_status(Status::Stopped);
    let functions = model.functions(Mode::Exact).watch(|call| {
        if call.callback == Callback::Gradient && dead_end.as_deref() == Some(call.x) {
            call.output.iter_mut().for_each(|slope| *slope *= 2.0);
        }
    });
    functions.solve(&mut model.solver(&[])).assert_solves(&model);
}
