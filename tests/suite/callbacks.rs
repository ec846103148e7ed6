//! What the callbacks are promised: which points they see, how often, and in what order.

use std::cell::Cell;
use std::collections::HashSet;
use std::ops::ControlFlow;

use sqp::{Activity, Interrupt, Status};

use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

/// Runs `test` on the outcome and the calls of every problem, in every mode and with both methods.
fn on_all_calls(test: impl Fn(&Model, &Outcome, &[(Callback, Vec<u64>)])) {
    each(pairs(pairs(all(), &Mode::ALL), &METHODS), |((model, mode), method)| {
        let mut calls = Vec::new();
        let functions = model.functions(*mode).watch(|call| calls.push((call.callback, bits(call.x))));
        let outcome = functions.solve(&mut model.solver_for(*mode, &[*method, ("max_iterations", "100")]));
        test(model, &outcome, &calls);
    });
}

#[test]
fn no_function_is_evaluated_twice_at_the_same_point() {
    on_all_calls(|_, _, calls| {
        let mut seen = HashSet::new();
        // The Hessian has the multipliers as arguments too, and `prepare` runs whenever x changes.
        for (k, call) in
            calls.iter().enumerate().filter(|(_, call)| !matches!(call.0, Callback::Hessian | Callback::Prepare))
        {
            assert!(seen.insert(call), "call {k}, to {:?}, is a repeat", call.0);
        }
    });
}

#[test]
fn prepare_runs_first_and_once_whenever_x_changes() {
    on_all_calls(|_, _, calls| {
        let mut prepared = None;
        for (callback, x) in calls {
            assert_eq!(*callback == Callback::Prepare, prepared != Some(x), "{callback:?}");
            prepared = Some(x);
        }
    });
}

#[test]
fn prepare_runs_afresh_in_every_solve() {
    let model = Model::new("solved", &[0.0], squares);
    let mut solver = model.solver(&[("warm_start", "yes")]);
    for _ in 0..2 {
        let mut calls = Vec::new();
        model.functions(Mode::Exact).watch(|call| calls.push(call.callback)).solve(&mut solver);
        assert_eq!(calls[..2], [Callback::Prepare, Callback::Objective]);
    }
}

#[test]
fn the_report_counts_the_calls() {
    on_all_calls(|model, Outcome { report, .. }, calls| {
        let count = |callback| calls.iter().filter(|call| call.0 == callback).count() as i32;
        assert_eq!(report.objective_evaluations, count(Callback::Objective));
        assert_eq!(report.gradient_evaluations, count(Callback::Gradient));
        assert_eq!(report.hessian_evaluations, count(Callback::Hessian));
        let (values, jacobian) = match model.equalities.len() {
            0 => (Callback::Inequalities, Callback::InequalityJacobian),
            _ => (Callback::Equalities, Callback::EqualityJacobian),
        };
        assert_eq!((report.constraint_evaluations, report.jacobian_evaluations), (count(values), count(jacobian)));
    });
}

#[test]
fn the_iteration_callback_sees_the_start_and_each_iterate() {
    each(pairs(all(), &METHODS), |(model, method)| {
        let (outcome, iterates) = model.trace(&mut model.solver(&[*method]));
        assert_eq!(iterates.len() as i32, outcome.report.iterations + 1);
        for (k, Iterate { x, report }) in iterates.iter().enumerate() {
            assert_eq!(report.iterations, k as i32);
            assert_eq!((report.objective, report.violation), (value(&model.objective, x), model.violation(x)));
            assert_eq!(report.step_norm, distance(x, &iterates[k.saturating_sub(1)].x));
        }
        assert!(!outcome.status.is_success() || iterates.last().unwrap().x == outcome.x);
    });
}

#[test]
fn the_iteration_callback_can_stop_the_solve() {
    let model = hs(71);
    each(pairs(pairs(Mode::ALL, &METHODS), &[0, 2]), |&((mode, method), last)| {
        let has_stopped = Cell::new(false);
        let functions = model.functions(mode).watch(|_| assert!(!has_stopped.get())).on_iteration(|_, report| {
            assert!(!has_stopped.replace(report.iterations == last));
            if has_stopped.get() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let outcome = functions.solve(&mut model.solver_for(mode, &[method]));
        outcome.assert_status(Status::Stopped);
        assert_eq!(outcome.report.iterations, last);
    });
}

#[test]
fn any_call_can_stop_the_solve() {
    let model = hs(71);
    each(pairs(Mode::ALL, &METHODS), |&(mode, method)| {
        let solve = |last: usize| {
            let mut calls = 0;
            let functions = model.functions(mode).on_call(|_| {
                calls += 1;
                if calls == last { Err(Interrupt::Stop) } else { Ok(()) }
            });
            (functions.solve(&mut model.solver_for(mode, &[method])).status, calls)
        };
        (1..=solve(0).1).for_each(|last| assert_eq!(solve(last), (Status::Stopped, last)));
    });
}

#[test]
fn the_values_and_active_set_describe_the_result() {
    use Activity::{Fixed, Inactive, Lower, Upper};
    let model = Model::new("corner", &[0.5; 6], |x| squares(&[x[0] + 1.0, x[1] - 2.0, x[3] - 9.0, x[4] + 9.0, x[5]]))
        .zero(|x| x[5] - 0.25)
        .between(-3.0, 2.0, |x| x[3] * 2.0)
        .between(-3.0, 2.0, |x| x[4] * 2.0)
        .at_most(100.0, squares)
        .between(0.5, 0.5, |x| x[5] * 2.0)
        .bounds(&[0.0, 0.0, 7.0, -5.0, -5.0, -INF], &[1.0, 1.0, 7.0, 5.0, 5.0, INF]);
    in_every_mode([model], |model, mode| {
        let mut solver = model.solver_for(mode, &[]);
        let outcome = model.functions(mode).solve(&mut solver);
        let (active, values) = (solver.active_set().unwrap(), solver.values().unwrap());
        assert_eq!(active.variables, [Lower, Upper, Fixed, Inactive, Inactive, Inactive]);
        assert_eq!((active.equalities, active.inequalities), (&[Fixed][..], &[Upper, Lower, Inactive, Fixed][..]));
        assert_eq!(values.variables, outcome.x);
        let rows: Vec<f64> = model.rows().map(|row| value(&row.formula, &outcome.x)).collect();
        assert_eq!([values.equalities, values.inequalities].concat(), rows);
        assert_near(&[&outcome.z[..2], &outcome.mu[..3]].concat(), &[-2.0, 2.0, 8.0, -7.5, 0.0], 1e-7);
    });
}
