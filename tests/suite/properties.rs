//! The default method finds the planted solution of random programs of every shape.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::problems::planted::Recipe;
use crate::support::*;

/// `shape` turns sizes from 1..=8, 0..=3 and 0..=8 into the recipe under test.
#[track_caller]
fn assert_finds_the_solution(shape: impl Fn(Recipe) -> Recipe) {
    let config = Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let recipes = (1..=8usize, 0..=3usize, 0..=8usize, any::<bool>(), any::<u64>().no_shrink()).prop_map(
        |(n, n_eq, n_ineq, is_convex, seed)| shape(Recipe { n, n_eq, n_ineq, is_convex, seed, ..Recipe::default() }),
    );
    let result = TestRunner::new(config).run(&(recipes, prop::sample::select(&Mode::ALL[..])), |(recipe, mode)| {
        let (model, solution) = recipe.build();
        let outcome = model.solve(mode, &[]);
        outcome.assert_solves(&model);
        assert_near(&outcome.x, &solution, 1e-4);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}

#[test]
fn general_programs() {
    assert_finds_the_solution(|recipe| Recipe { n: recipe.n + recipe.n_eq, ..recipe });
}

#[test]
fn no_constraints() {
    assert_finds_the_solution(|recipe| Recipe { n_eq: 0, n_ineq: 0, is_free: true, ..recipe });
}

#[test]
fn bounds_alone() {
    assert_finds_the_solution(|recipe| Recipe { n_eq: 0, n_ineq: 0, ..recipe });
}

#[test]
fn as_many_equalities_as_variables() {
    assert_finds_the_solution(|recipe| Recipe { n_eq: recipe.n, ..recipe });
}

#[test]
fn far_more_equalities_than_variables() {
    assert_finds_the_solution(|recipe| Recipe { n_eq: 5 * recipe.n, ..recipe });
}

#[test]
fn far_more_inequalities_than_variables() {
    assert_finds_the_solution(|recipe| Recipe { n_ineq: 20 * recipe.n, ..recipe });
}

#[test]
fn some_variables_fixed() {
    assert_finds_the_solution(|recipe| Recipe { fixed_share: 0.4, ..recipe });
}

#[test]
fn every_variable_fixed() {
    assert_finds_the_solution(|recipe| Recipe { fixed_share: 1.0, ..recipe });
}

#[test]
fn zero_rows() {
    assert_finds_the_solution(|recipe| Recipe { zero_row_share: 0.5, ..recipe });
}

#[test]
fn no_strict_complementarity() {
    assert_finds_the_solution(|recipe| Recipe { weak_share: 0.7, ..recipe });
}
