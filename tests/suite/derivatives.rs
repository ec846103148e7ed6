//! The ways of giving derivatives, or of leaving them out.

use sqp::{Derivative, Status};

use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

#[test]
fn each_mix_of_missing_derivatives_is_solved() {
    let callbacks = [Callback::Gradient, Callback::EqualityJacobian, Callback::InequalityJacobian, Callback::Hessian];
    let mix = |mask: usize| -> Vec<Derivative> {
        (0..4).filter(|k| mask >> k & 1 == 1).map(|k| Mode::Exact.provided()[k]).collect()
    };
    let cases =
        pairs(pairs([14, 32, 71].map(hs), &(0..16).map(mix).collect::<Vec<_>>()), &["auto", "bfgs", "differences"]);
    each(cases, |((model, provided), hessian)| {
        let mut called = Vec::new();
        let mut functions = model.functions(Mode::Exact).watch(|call| called.push(call.callback));
        functions.provided = provided;
        functions.solve(&mut model.solver(&[("hessian", hessian)])).assert_solves(model);
        for (callback, derivative) in callbacks.iter().zip(Mode::Exact.provided()) {
            let is_wanted = *derivative != Derivative::Hessian || *hessian == "auto";
            assert_eq!(called.contains(callback), is_wanted && provided.contains(derivative), "{callback:?}");
        }
    });
}

#[test]
fn column_major_jacobians_give_the_same_bits() {
    in_every_mode(all(), |model, mode| {
        let mut functions = model.functions(mode);
        functions.is_column_major = true;
        let outcome = functions.solve(&mut model.solver_for(mode, &[("jacobian_layout", "column_major")]));
        assert_same_bits(&outcome, &model.solve(mode, &[]));
    });
}

#[test]
fn either_triangle_of_the_hessian_gives_the_same_bits() {
    each(pairs(all(), &[true, false]), |(model, keeps_lower)| {
        let n = model.n();
        let functions = model.functions(Mode::Exact).watch(|call| {
            if call.callback == Callback::Hessian {
                for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
                    call.output[if *keeps_lower { j * n + i } else { i * n + j }] = 0.0;
                }
            }
        });
        assert_same_bits(&functions.solve(&mut model.solver(&[])), &model.solve(Mode::Exact, &[]));
    });
}

fn with_a_fixed_variable() -> Model {
    hs(71).bounds(&[1.0; 4], &[1.0, 5.0, 5.0, 5.0])
}

#[test]
fn a_fixed_variable_gets_its_multiplier() {
    each([Mode::Exact, Mode::DifferencedHessian, Mode::QuasiNewton], |&mode| {
        let outcome = with_a_fixed_variable().solve(mode, &[]);
        outcome.assert_status(Status::Solved);
        outcome.assert_solves(&with_a_fixed_variable());
    });
}

#[test]
fn differences_cannot_give_a_fixed_variable_its_multiplier() {
    let outcome = with_a_fixed_variable().solve(Mode::ValuesOnly, &[]);
    outcome.assert_status(Status::Acceptable);
    outcome.assert_solves(&with_a_fixed_variable());
    assert_mentions(&outcome.message, "fixed variable x[0]");
}

#[test]
fn differences_allow_for_the_stated_precision() {
    each([14, 43, 71].map(hs), |model| {
        // Single precision.
        let functions = model.functions(Mode::ValuesOnly).watch(|call| {
            call.output.iter_mut().for_each(|value| *value = f64::from(*value as f32));
        });
        let outcome = functions.solve(&mut model.solver(&[("function_precision", "1e-7")]));
        assert!(outcome.status.is_success(), "{outcome:?}");
        assert_near(&outcome.x, &model.solve(Mode::Exact, &[]).x, 1e-3);
    });
}
