//! The default method on the Hock-Schittkowski problems.

use sqp::Status;

use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

fn solves_all(mode: Mode) {
    // HS33's iterates keep x[1] = 0 and meet a saddle, which only second derivatives tell from a minimum.
    let allow_saddle = |model: Model| match model.name.as_str() {
        "HS33" if !Mode::SECOND_ORDER.contains(&mode) => model.optimum(-4.0),
        _ => model,
    };
    each(all().into_iter().map(allow_saddle), |model| model.solve(mode, &[]).assert_solves(model));
}

#[test]
fn solves_all_with_exact_derivatives() {
    each(all(), |model| {
        let outcome = model.solve(Mode::Exact, &[]);
        outcome.assert_status(Status::Solved);
        outcome.assert_solves(model);
    });
}

#[test]
fn solves_all_with_a_differenced_hessian() {
    solves_all(Mode::DifferencedHessian);
}

#[test]
fn solves_all_with_a_quasi_newton_hessian() {
    solves_all(Mode::QuasiNewton);
}

#[test]
fn solves_all_from_values_alone() {
    solves_all(Mode::ValuesOnly);
}

#[test]
fn hs71_has_its_known_point_and_multipliers() {
    in_every_mode([hs(71)], |model, mode| {
        let outcome = model.solve(mode, &[]);
        assert_near(&outcome.x, &[1.0, 4.7429996, 3.8211500, 1.3794083], 1e-6);
        assert_near(&outcome.lambda, &[0.1614686], 1e-6);
        assert_near(&outcome.mu, &[-0.5522937], 1e-6);
        assert_near(&outcome.z, &[-1.0878712, 0.0, 0.0, 0.0], 1e-6);
    });
}
