//! Solvers share nothing.

use std::sync::Barrier;
use std::thread;

use crate::problems::generated::waves;
use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

/// The status, x and report of a solve through the C ABI, which has state for each thread on top of the solver's.
fn solve(mut functions: Functions, mode: Mode) -> String {
    let model = functions.model;
    let (mut handle, mut x) = (Handle::new(model, &[mode.hessian_option()]), model.start.clone());
    let status = handle.solve(&mut functions, &mut x);
    format!("{status} {x:?} {:?} {}", handle.report(), handle.last_error())
}

#[test]
fn eight_threads_give_the_bits_of_solves_run_alone() {
    const THREADS: usize = 8;
    let cases = [pairs(all(), &Mode::ALL), vec![(waves(100, 20, 10), Mode::Exact)]].concat();
    let run = |k: usize| solve(cases[k].0.functions(cases[k].1), cases[k].1);
    let alone: Vec<String> = (0..cases.len()).map(run).collect();
    let barrier = Barrier::new(THREADS);
    thread::scope(|scope| {
        for seed in seeds(THREADS as u64) {
            let mut order: Vec<usize> = (0..cases.len()).collect();
            fastrand::Rng::with_seed(seed).shuffle(&mut order);
            scope.spawn(|| {
                barrier.wait();
                order.into_iter().for_each(|k| assert_eq!(run(k), alone[k], "{:?}", cases[k]));
            });
        }
    });
}

#[test]
fn a_nested_solve_gives_the_bits_of_solves_run_alone() {
    let cases = [pairs([(hs(71), hs(43))], &Mode::ALL), vec![((waves(80, 20, 5), waves(70, 20, 5)), Mode::Exact)]];
    each(cases.concat(), |&((ref outer, ref inner), mode)| {
        let solve_inner = || solve(inner.functions(mode), mode);
        let mut nested = Vec::new();
        let result = solve(outer.functions(mode).watch(|_| nested.push(solve_inner())), mode);
        assert_eq!(result, solve(outer.functions(mode), mode));
        nested.dedup();
        assert_eq!(nested, [solve_inner()]);
    });
}
