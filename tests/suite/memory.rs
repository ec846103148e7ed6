//! When the solver allocates, how much, and what happens if it cannot.

use std::thread;

use sqp::{Error, Solver, Status};

use crate::allocator::{measured, rationed};
use crate::problems::generated::waves;
use crate::problems::hock_schittkowski::{all, hs};
use crate::support::*;

/// Solves from the start, and then twice from elsewhere, so that the later solves take paths that the first did not.
#[track_caller]
fn assert_only_the_first_allocates(model: &Model, mut solve: impl FnMut(&mut [f64])) {
    solve(&mut model.start.clone());
    let mut rng = fastrand::Rng::with_seed(0);
    for share in [0.0, 0.5] {
        let mut x = moved(&mut rng, &model.start, share);
        assert_eq!(measured(|| solve(&mut x)).1.requests, 0);
    }
}

fn assert_rust_api_allocates_once(model: &Model, mode: Mode, options: &[(&str, &str)]) {
    let (mut solver, mut functions) = (model.solver_for(mode, options), model.functions(mode));
    assert_only_the_first_allocates(model, |x| _ = solver.solve(&mut functions, x).unwrap());
}

fn assert_c_abi_allocates_once(model: &Model, mode: Mode, options: &[(&str, &str)]) {
    let mut handle = Handle::new(model, &[&[mode.hessian_option()], options].concat());
    let mut functions = model.functions(mode);
    assert_only_the_first_allocates(model, |x| assert!(handle.solve(&mut functions, x) >= SQP_OK));
}

#[test]
fn a_second_solve_allocates_nothing() {
    let infeasible = Model::new("infeasible", &[1.0; 2], squares).at_most(-1.0, squares);
    let unbounded = Model::new("unbounded", &[1.0], |x| x[0]);
    let options = [("method", "modh"), ("warm_start", "yes"), ("log_level", "2"), ("jacobian_layout", "column_major")];
    in_every_mode([all(), vec![infeasible, unbounded]].concat(), |model, mode| {
        for option in options {
            let options = [option, ("max_iterations", "50")];
            assert_rust_api_allocates_once(model, mode, &options);
            assert_c_abi_allocates_once(model, mode, &options);
        }
    });
}

#[test]
fn a_second_solve_allocates_nothing_in_the_blocked_kernels() {
    in_every_mode([waves(100, 20, 10)], |model, mode| {
        assert_rust_api_allocates_once(model, mode, &[("max_iterations", "5")]);
        assert_c_abi_allocates_once(model, mode, &[("max_iterations", "5"), ("method", "modh")]);
    });
}

#[test]
fn a_first_solve_that_takes_no_step_leaves_nothing_to_allocate() {
    in_every_mode([hs(71), waves(100, 20, 10)], |model, mode| {
        // The kernels' own buffer is made once for each thread.
        model.solve(Mode::Exact, &[]);
        let (mut solver, mut functions) = (model.solver_for(mode, &[("max_iterations", "0")]), model.functions(mode));
        let mut x = model.start.clone();
        assert_eq!(solver.solve(&mut functions, &mut x), Ok(Status::IterationLimit));
        solver.set_option("max_iterations", "5").unwrap();
        assert_eq!(measured(|| solver.solve(&mut functions, &mut x)).1.requests, 0);
    });
}

/// Refuses each request of `work` in turn, until it needs no more than it is allowed.
#[track_caller]
fn refuse_each_request<T>(mut work: impl FnMut(usize) -> Option<T>) -> T {
    assert!(work(0).is_none(), "nothing was allocated");
    (1..).find_map(work).unwrap()
}

fn unless_out_of_memory<T>(result: Result<T, Error>) -> Option<T> {
    result.inspect_err(|error| assert_eq!(*error, Error::OutOfMemory)).ok()
}

#[test]
fn creation_reports_each_failed_allocation() {
    each([hs(71), waves(100, 20, 10)], |model| {
        let (n_eq, n_ineq) = (model.equalities.len(), model.inequalities.len());
        refuse_each_request(|allowed| {
            unless_out_of_memory(rationed(allowed, || Solver::new(model.n(), n_eq, n_ineq)).0)
        });
        // The first call in a process installs the panic hook.
        Handle::create(model).unwrap();
        refuse_each_request(|allowed| {
            let handle = rationed(allowed, || Handle::create(model)).0;
            assert!(handle.is_some() || Handle::creation_error().contains("not enough memory"));
            handle
        });
    });
}

#[test]
fn a_solve_reports_each_failed_allocation_and_recovers() {
    let (model, options) = (hs(71), [("jacobian_layout", "column_major")]);
    let expected = model.solve(Mode::ValuesOnly, &options);
    refuse_each_request(|allowed| {
        let (mut handle, mut x) = (Handle::new(&model, &options), model.start.clone());
        let mut functions = model.functions(Mode::ValuesOnly);
        let status = rationed(allowed, || handle.solve(&mut functions, &mut x)).0;
        if status != SQP_OK {
            assert_eq!((status, &x), (SQP_OUT_OF_MEMORY, &model.start));
            assert_eq!(handle.solve(&mut functions, &mut x), SQP_OK);
        }
        assert_same_bits(&x, &expected.x);
        (status == SQP_OK).then_some(())
    });
}

#[test]
fn the_checker_and_given_multipliers_report_each_failed_allocation() {
    let model = hs(71);
    let (mut solver, mut functions) = (model.solver(&[]), model.functions(Mode::Exact));
    let check = refuse_each_request(|allowed| {
        unless_out_of_memory(rationed(allowed, || solver.check_derivatives(&mut functions, &model.start)).0)
    });
    assert!(check.is_ok());
    refuse_each_request(|allowed| {
        unless_out_of_memory(rationed(allowed, || solver.set_multipliers(None, None, None)).0)
    });
}

#[test]
fn many_inequalities_need_little_memory() {
    const ROWS: usize = 100_000;
    let mut rng = fastrand::Rng::with_seed(0);
    // Tangent planes of the unit ball, one of which is the nearest to the target.
    let nearest = Model::new("polytope", &[0.0; 10], |x| square(x[0] - 2.0) + squares(&x[1..])).at_most(1.0, |x| x[0]);
    let model = (1..ROWS).fold(Model { bandwidth: 0, ..nearest }.optimum(1.0), |model, _| {
        let normal = signed_vector(&mut rng, 10);
        model.at_most(normal.iter().map(|a| a * a).sum::<f64>().sqrt(), move |x| dot(x, &normal))
    });
    let (outcome, usage) = measured(|| model.solve(Mode::Exact, &[]));
    outcome.assert_solves(&model);
    assert!(usage.bytes < 200_000_000, "{} bytes", usage.bytes);
}

#[test]
fn a_large_problem_needs_little_memory() {
    let (solver, usage) = measured(|| Solver::new(2000, 500, 500));
    assert!(solver.is_ok() && usage.bytes < 500_000_000, "{} bytes", usage.bytes);
}

#[test]
fn the_size_limit_admits_ten_thousand_variables() {
    // Only a size that passes the limits gets as far as the allocator.
    assert_eq!(rationed(1, || Solver::new(10_000, 5_000, 5_000).err()).0, Some(Error::OutOfMemory));
}

#[test]
fn five_hundred_variables_fit_a_small_stack() {
    let model = waves(500, 20, 10);
    thread::scope(|scope| {
        let solve = || model.solve(Mode::Exact, &[]);
        let outcome = thread::Builder::new().stack_size(256 << 10).spawn_scoped(scope, solve).unwrap().join().unwrap();
        outcome.assert_status(Status::Solved);
        outcome.assert_kkt(&model, 1e-6);
    });
}
