//! Callbacks that misbehave at random.

use std::cell::Cell;
use std::ops::ControlFlow;

use fastrand::Rng;
use sqp::{Evaluation, Interrupt, Status};

use crate::problems::hock_schittkowski::all;
use crate::support::*;

const MAX_ITERATIONS: i32 = 40;
const MAX_EVALUATIONS: i32 = 600;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    NotANumber,
    Infinite,
    Huge,
    /// Wrong, but small enough to be believed and to overflow in products.
    Large,
    Undefined,
    Stop,
    Noise,
    Unwritten,
    WrongDerivative,
}

impl Fault {
    const ALL: [Self; 9] = [
        Self::NotANumber,
        Self::Infinite,
        Self::Huge,
        Self::Large,
        Self::Undefined,
        Self::Stop,
        Self::Noise,
        Self::Unwritten,
        Self::WrongDerivative,
    ];

    /// Whether the solver can tell the spoilt output from a true one.
    fn is_evident(self, callback: Callback) -> bool {
        match self {
            Self::NotANumber | Self::Infinite | Self::Undefined | Self::Stop => true,
            Self::Unwritten | Self::WrongDerivative => callback.is_value(),
            Self::Huge | Self::Large | Self::Noise => false,
        }
    }

    fn strike(self, call: Call, rng: &mut Rng) -> Evaluation {
        let (sign, size) = (signed(rng).signum(), 10f64.powi(rng.i32(-12..0)));
        match (self, rng.choice(&mut *call.output)) {
            (Self::Undefined, _) => return Err(Interrupt::Undefined),
            (Self::Stop, _) => return Err(Interrupt::Stop),
            (Self::NotANumber, Some(entry)) => *entry = f64::NAN,
            (Self::Infinite, Some(entry)) => *entry = sign * INF,
            (Self::Huge, Some(entry)) => *entry = sign * 1e300,
            (Self::Large, Some(entry)) => *entry = sign * 10f64.powi(rng.i32(10..160)),
            (Self::WrongDerivative, Some(entry)) if !call.callback.is_value() => *entry = signed(rng) - *entry,
            (Self::Noise, _) => call.output.copy_from_slice(&moved(rng, call.output, size)),
            (Self::Unwritten, _) => call.output.copy_from_slice(call.received),
            _ => {}
        }
        Ok(())
    }
}

/// Solves twice, the second time warm, with a fault or a mix of all faults striking at random calls.
fn survive(model: &Model, mode: Mode, method: (&str, &str), seed: u64) {
    let mut rng = Rng::with_seed(model.name.bytes().fold(seed, |seed, byte| 257 * seed + u64::from(byte)));
    let faults = Fault::ALL.chunks(1).nth(seed as usize % (Fault::ALL.len() + 1)).unwrap_or(&Fault::ALL);
    let mut solver = model.solver_for(mode, &[method, ("warm_start", "yes"), ("log_level", "2")]);
    solver.set_numeric_option("max_iterations", MAX_ITERATIONS.into()).unwrap();
    solver.set_numeric_option("max_evaluations", MAX_EVALUATIONS.into()).unwrap();
    for _ in 0..2 {
        let (rate, spared) = (rng.choice([0.01, 0.05, 0.3, 1.0]).unwrap(), rng.usize(..12 * model.n()));
        let start = moved(&mut rng, &model.start, 0.3);
        let (has_stopped, mut has_lied, mut calls, mut points) = (Cell::new(false), false, 0, 0);
        let assert_running = || assert!(!has_stopped.get(), "a callback ran after the request to stop");
        let functions = model.functions(mode).on_log(|_| assert_running()).on_iteration(|x, _| {
            assert_running();
            assert!(model.is_within_bounds(x), "{x:?}");
            ControlFlow::Continue(())
        });
        let functions = functions.on_call(|call| {
            assert_running();
            assert!(model.is_within_bounds(call.x), "{:?}", call.x);
            assert!(call.callback.is_value() || call.received.iter().all(|&entry| entry == 0.0), "not zeroed");
            calls += 1;
            points += i32::from(call.callback == Callback::Objective);
            if calls <= spared || rng.f64() >= rate {
                return Ok(());
            }
            let fault = *rng.choice(faults).unwrap();
            has_stopped.set(fault == Fault::Stop);
            has_lied |= !fault.is_evident(call.callback);
            fault.strike(call, &mut rng)
        });
        let outcome = functions.solve_from(&mut solver, &start);

        assert!(model.is_within_bounds(&outcome.x), "{outcome:?}");
        assert!(outcome.report.iterations <= MAX_ITERATIONS && points <= MAX_EVALUATIONS, "{outcome:?}");
        assert_eq!(outcome.status == Status::Stopped, has_stopped.get(), "{outcome:?}");
        if outcome.status == Status::Solved && !has_lied {
            outcome.assert_kkt(model, 1e-5);
        }
    }
}

fn survives_all(mode: Mode) {
    let cases = pairs(pairs(all(), &METHODS), &seeds(3 * (Fault::ALL.len() as u64 + 1)));
    assert!(2 * cases.len() * Mode::ALL.len() >= 10_000);
    each(cases, |((model, method), seed)| survive(model, mode, *method, *seed));
}

#[test]
fn with_exact_derivatives() {
    survives_all(Mode::Exact);
}

#[test]
fn with_a_differenced_hessian() {
    survives_all(Mode::DifferencedHessian);
}

#[test]
fn with_a_quasi_newton_hessian() {
    survives_all(Mode::QuasiNewton);
}

#[test]
fn with_values_alone() {
    survives_all(Mode::ValuesOnly);
}
