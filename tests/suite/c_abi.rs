//! The C layer: its header, its agreement with the Rust API, and its guard against panics.

use sqp::{Interrupt, Status};

use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

#[test]
fn the_committed_header_is_the_generated_one() {
    let is_current = include_str!("../../include/sqp.h") == include_str!(concat!(env!("OUT_DIR"), "/sqp.h"));
    assert!(is_current, "include/sqp.h is out of date: run `make header`");
}

#[track_caller]
fn assert_solves_as_a_fresh_solver(handle: &mut Handle, model: &Model, mode: Mode) {
    let (expected, mut x) = (model.solve(mode, &[]), model.start.clone());
    assert_eq!(handle.solve(&mut model.functions(mode), &mut x), expected.status as i32);
    assert_same_bits(&(x, handle.report().unwrap()), &(expected.x, expected.report));
}

#[test]
fn it_gives_the_same_bits_as_the_rust_api() {
    in_every_mode(all(), |model, mode| {
        assert_solves_as_a_fresh_solver(&mut Handle::new(model, &[mode.hessian_option()]), model, mode);
    });
}

#[test]
fn a_callback_code_means_undefined_or_stop_by_its_sign() {
    let model = hs(71);
    each([(Interrupt::Undefined, Status::EvaluationFailed), (Interrupt::Stop, Status::Stopped)], |&(code, status)| {
        let mut functions = model.functions(Mode::Exact).on_call(|_| Err(code));
        assert_eq!(Handle::new(&model, &[]).solve(&mut functions, &mut model.start.clone()), status as i32);
    });
}

#[test]
fn a_panic_comes_back_as_an_internal_error_and_leaves_the_handle_sound() {
    let model = hs(71);
    // A warm start must not pick up what the broken solve left behind.
    each(pairs(pairs(Mode::ALL, &["no", "yes"]), &(1..=24).collect::<Vec<_>>()), |&((mode, warm_start), fatal)| {
        let mut handle = Handle::new(&model, &[mode.hessian_option(), ("warm_start", warm_start)]);
        assert_solves_as_a_fresh_solver(&mut handle, &model, mode);
        let (mut calls, mut x) = (0, model.start.clone());
        let mut functions = model.functions(mode).watch(|_| {
            calls += 1;
            assert!(calls < fatal, "provoked in call {calls}");
        });
        assert_eq!(handle.solve(&mut functions, &mut x), SQP_INTERNAL_ERROR);
        assert_mentions(&handle.last_error(), &format!("provoked in call {fatal}"));
        assert_eq!((&x, handle.report()), (&model.start, None));
        assert_solves_as_a_fresh_solver(&mut handle, &model, mode);
    });
}
