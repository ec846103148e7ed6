//! Functions that are undefined in places.

use sqp::{Interrupt, Status};

use crate::problems::hock_schittkowski::hs;
use crate::support::*;

/// The first Newton step, and the first quasi-Newton steps, leave the logarithms' domain.
fn logarithms() -> Model {
    Model::new("logarithms", &[30.0, 8.0], |x| x[0] - x[0].ln() + x[1] - x[1].ln()).optimum(2.0)
}

#[test]
fn backs_off_from_values_that_are_not_finite() {
    let in_a_row = Model::new("root", &[9.0], |x| x[0]).at_least(0.1, |x| x[0].sqrt()).optimum(0.01);
    each(pairs(pairs([logarithms(), in_a_row], &Mode::ALL), &METHODS), |((model, mode), method)| {
        model.solve(*mode, &[*method]).assert_solves(model);
    });
}

#[test]
fn undefined_nan_and_infinity_are_the_same_signal() {
    in_every_mode([logarithms()], |model, mode| {
        let solve = |result: Result<f64, Interrupt>| {
            let mut refusals = 0;
            let functions = model.functions(mode).on_call(|call| {
                if call.callback == Callback::Objective && call.output[0].is_nan() {
                    refusals += 1;
                    // A refusal comes with a tempting value, which must not be used.
                    call.output[0] = result.unwrap_or(-1e3);
                    result?;
                }
                Ok(())
            });
            (functions.solve(&mut model.solver_for(mode, &[])), refusals)
        };
        let refused = solve(Err(Interrupt::Undefined));
        assert!(refused.1 > 0, "the solver never left the domain");
        [f64::NAN, INF, -INF].into_iter().for_each(|value| assert_same_bits(&solve(Ok(value)), &refused));
    });
}

#[test]
fn one_undefined_call_after_the_start_is_survived() {
    let model = hs(71);
    each(pairs(Mode::ALL, &(10..40).collect::<Vec<_>>()), |&(mode, failing)| {
        let mut calls = 0;
        let functions = model.functions(mode).on_call(|_| {
            calls += 1;
            if calls == failing { Err(Interrupt::Undefined) } else { Ok(()) }
        });
        functions.solve(&mut model.solver_for(mode, &[])).assert_solves(&model);
    });
}

#[test]
fn differences_step_away_from_an_undefined_side() {
    let model = Model::new("edge", &[1.0], |x| square(x[0] + 1.0) + (-x[0] + 1.0).sqrt() * 0.0).optimum(0.0);
    model.solve(Mode::ValuesOnly, &[]).assert_solves(&model);
}

#[test]
fn a_start_that_is_undefined_on_a_bound_moves_inside() {
    let models = [
        logarithms().starting_at(&[0.0, -5.0]).within(0.0, INF),
        Model::new("entropy", &[0.0, 1.0], |x| x[0] * x[0].ln() + x[1] * x[1].ln())
            .zero(|x| x[0] + x[1] - 1.0)
            .within(0.0, 1.0)
            .optimum(-2f64.ln()),
        Model::new("upper bound", &[1.0], |x| -x[0] - (-x[0] + 1.0).ln()).within(-INF, 1.0).optimum(0.0),
    ];
    in_every_mode(models, |model, mode| model.solve(mode, &[]).assert_solves(model));
}

#[test]
fn an_undefined_start_fails_and_names_the_function() {
    let model = hs(71).starting_at(&[2.0; 4]);
    let culprits = [
        (Callback::Prepare, "prepare"),
        (Callback::Objective, "objective"),
        (Callback::Equalities, "for h"),
        (Callback::Inequalities, "for g"),
        (Callback::Gradient, "gradient"),
        (Callback::EqualityJacobian, "Jacobian of the equalities"),
        (Callback::InequalityJacobian, "Jacobian of the inequalities"),
    ];
    each(pairs(culprits, &METHODS), |&((culprit, name), method)| {
        let refuse = |call: Call| if call.callback == culprit { Err(Interrupt::Undefined) } else { Ok(()) };
        let outcome = model.functions(Mode::Exact).on_call(refuse).solve(&mut model.solver(&[method]));
        outcome.assert_status(Status::EvaluationFailed);
        assert_eq!(outcome.x, model.start);
        assert_mentions(&outcome.message, name);
        assert_mentions(&outcome.message, "at the start");
    });
}

#[test]
fn a_function_that_is_defined_at_the_start_alone_fails_there() {
    let model = hs(7);
    each(Mode::ALL, |&mode| {
        let refuse = |call: Call| if call.x == model.start { Ok(()) } else { Err(Interrupt::Undefined) };
        let outcome = model.functions(mode).on_call(refuse).solve(&mut model.solver_for(mode, &[]));
        outcome.assert_status(Status::EvaluationFailed);
        assert_eq!(outcome.x, model.start);
    });
}
