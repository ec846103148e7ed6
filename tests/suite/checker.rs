//! The derivative checker.

use fastrand::Rng;
use sqp::{Derivative, DerivativeCheck, Diagnosis, Interrupt, Status};

use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

fn check(mut functions: Functions, options: &[(&str, &str)], x: &[f64]) -> DerivativeCheck {
    functions.model.solver(options).check_derivatives(&mut functions, x).unwrap().unwrap()
}

/// Two equalities and three inequalities in four variables, with no symmetry to hide a fault.
fn lopsided() -> Model {
    let model = Model { inequalities: hs(43).inequalities, ..hs(39) };
    Model { objective: hs(71).objective, ..model }.starting_at(&[1.1, 0.7, -0.4, 1.9])
}

#[test]
fn right_derivatives_raise_no_alarm() {
    let mixes = [Mode::Exact.provided(), Mode::QuasiNewton.provided(), &[Derivative::Hessian], &[Derivative::Gradient]];
    each(pairs(all(), &mixes), |(model, provided)| {
        let mut rng = Rng::with_seed(0);
        let moved_starts = [0.0, 0.01, 0.1, 0.5, 1.0, 1.0].map(|share| moved(&mut rng, &model.start, share));
        for x in moved_starts.into_iter().chain([model.solve(Mode::Exact, &[]).x]) {
            let mut functions = model.functions(Mode::Exact).watch(|call| assert!(model.is_within_bounds(call.x)));
            functions.provided = provided;
            let result = check(functions, &[], &x);
            assert_eq!(result.diagnosis, Diagnosis::Correct, "at {x:?}: {result}");
        }
    });
}

#[test]
fn it_names_a_planted_entry_with_both_values() {
    let model = lopsided();
    let derivatives = [
        (Callback::Gradient, Derivative::Gradient, 1),
        (Callback::EqualityJacobian, Derivative::EqualityJacobian, 2),
        (Callback::InequalityJacobian, Derivative::InequalityJacobian, 3),
        (Callback::Hessian, Derivative::Hessian, 4),
    ];
    let entries = derivatives
        .into_iter()
        .flat_map(|(callback, derivative, rows)| (0..4 * rows).map(move |k| (callback, derivative, k / 4, k % 4)));
    each(pairs(entries, &[0.01, -3.0]), |&((callback, derivative, row, column), error)| {
        let functions = model.functions(Mode::Exact).watch(|call| {
            if call.callback == callback {
                call.output[4 * row + column] += error;
                if callback == Callback::Hessian {
                    call.output[4 * column + row] = call.output[4 * row + column];
                }
            }
        });
        let result = check(functions, &[], &model.start);
        assert_eq!((result.diagnosis, result.derivative), (Diagnosis::WrongEntry, derivative));
        let is_mirrored = derivative == Derivative::Hessian && (result.column, result.row) == (row, column);
        assert!((result.row, result.column) == (row, column) || is_mirrored, "{result}");
        assert_near(&[result.given - result.estimate], &[error], 1e-4);
        for part in [format!("x[{column}]"), format!("{:.7e}", result.given), format!("{:.7e}", result.estimate)] {
            assert_mentions(&result.to_string(), &part);
        }
    });
}

#[test]
fn it_names_an_entry_that_is_not_a_number() {
    let model = lopsided();
    let functions = model.functions(Mode::Exact).watch(|call| {
        if call.callback == Callback::InequalityJacobian {
            call.output[6] = f64::NAN;
        }
    });
    assert_mentions(&check(functions, &[], &model.start).to_string(), "g[1] and x[2] is NaN");
}

#[test]
fn it_recognises_a_transposed_jacobian_in_either_layout() {
    let square_jacobian = hs(8);
    each(pairs([lopsided(), square_jacobian, hs(78), hs(117)], &["row_major", "column_major"]), |(model, layout)| {
        for is_column_major in [false, true] {
            let mut functions = model.functions(Mode::Exact);
            functions.is_column_major = is_column_major;
            let result = check(functions, &[("jacobian_layout", layout)], &model.start);
            if is_column_major == (*layout == "column_major") {
                assert_eq!(result.diagnosis, Diagnosis::Correct);
            } else {
                assert_eq!(result.diagnosis, Diagnosis::TransposedJacobian);
                assert_mentions(&result.to_string(), "jacobian_layout");
            }
        }
    });
}

#[test]
fn it_recognises_a_forgotten_sigma() {
    each([lopsided(), hs(1), hs(71), hs(100)], |model| {
        let mut functions = model.functions(Mode::Exact);
        functions.ignores_sigma = true;
        let result = check(functions, &[], &model.start);
        assert_eq!((result.diagnosis, result.derivative), (Diagnosis::IgnoredSigma, Derivative::Hessian));
        assert_mentions(&result.to_string(), "sigma");
    });
}

#[test]
fn it_passes_on_an_interrupt() {
    let model = lopsided();
    each([(Interrupt::Undefined, Status::EvaluationFailed), (Interrupt::Stop, Status::Stopped)], |&(code, status)| {
        let mut functions = model.functions(Mode::Exact).on_call(|_| Err(code));
        assert_eq!(model.solver(&[]).check_derivatives(&mut functions, &model.start), Ok(Err(status)));
    });
}

#[test]
fn it_keeps_the_last_result_and_the_warm_start() {
    let model = hs(71);
    let [checked, unchecked] = [true, false].map(|is_checked| {
        let mut solver = model.solver(&[("warm_start", "yes")]);
        model.functions(Mode::QuasiNewton).solve(&mut solver);
        if is_checked {
            solver.check_derivatives(&mut model.functions(Mode::Exact), &[2.0; 4]).unwrap().unwrap();
        }
        (*solver.report().unwrap(), model.functions(Mode::QuasiNewton).solve(&mut solver))
    });
    assert_same_bits(&checked, &unchecked);
}
