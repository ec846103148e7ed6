//! The paper's claims about the step from an unmodified, indefinite Hessian. Numbers in brackets are its equations.

use fastrand::Rng;
use sqp::Status;

use crate::support::*;

type Options = &'static [(&'static str, &'static str)];

const RULE_24: Options = &[("penalty_rule", "multiplier")];
const RULE_42: Options = &[("penalty_rule", "descent")];
const RULE_43: Options = &[("penalty_rule", "model"), ("penalty_curvature_weight", "0.5")];
const RULE_45: Options = &[("penalty_rule", "curvature")];
const AUGMENTED: Options = &[("modh_augmentation", "3")];

/// Example 3.1: the solution and its multiplier are 0.
fn example() -> Model {
    Model::new("Example 3.1", &[0.1, 0.2], |x| (square(x[0]) - square(x[1])) * 0.5).zero(|x| x[1])
}

#[test]
fn example_3_1_has_no_descent_under_rule_19() {
    // Without its margin (24) is (19), and the increment makes that a strict inequality.
    let options = [("method", "modh"), ("modh_penalty_margin", "0"), ("modh_penalty_increment", "0.01")];
    let unmodified = example().solve(Mode::Exact, &[&options[..], &[("modh_max_modifications", "0")]].concat());
    unmodified.assert_status(Status::Stalled);
    assert_eq!(unmodified.report.iterations, 0);
    assert!(example().solve(Mode::Exact, &options).report.hessian_modifications > 0);
}

#[test]
fn example_3_1_descends_under_rule_24() {
    let outcome = example().solve(Mode::Exact, &[("method", "modh"), ("modh_penalty_increment", "0")]);
    outcome.assert_status(Status::Solved);
    let report = outcome.report;
    assert_eq!((report.iterations, report.hessian_modifications, report.penalty), (1, 0, 1.0));
    assert_near(&outcome.x, &[0.0; 2], 1e-15);
}

/// A solution at x = 0 that satisfies the second-order sufficient condition, although the Hessian of the Lagrangian
/// is indefinite there.
#[derive(Clone, Debug)]
struct Solution {
    model: Model,
    lambda: Vec<f64>,
    mu: Vec<f64>,
}

/// The Hessian of the Lagrangian is diag(3, -6, 2).
fn with_an_equality() -> Solution {
    let model = Model::new("an equality", &[0.0; 3], |x| {
        square(x[0]) - square(x[1]) * 3.0 + square(x[2]) - x[1] + x[0].powi(3) + square(x[0]) * x[2] + x[2].powi(3)
    });
    Solution { model: model.zero(|x| x[1] + square(x[0]) * 0.5), lambda: vec![1.0], mu: vec![] }
}

/// One inequality is strongly active and one inactive, and the Hessian gains a -2.
fn with_inequalities() -> Solution {
    let Solution { model, lambda, .. } = with_an_equality();
    let objective = model.objective.clone();
    let extended = Model::new("inequalities", &[0.0; 4], move |x| objective(x) - square(x[3]) - x[3] * 2.0)
        .at_most(0.0, |x| x[3] + square(x[2]) * 0.25)
        .at_most(1.0, squares);
    Solution { model: Model { equalities: model.equalities, ..extended }, lambda, mu: vec![2.0, 0.0] }
}

/// The theorems do not need strict complementarity.
fn with_a_weakly_active_inequality() -> Solution {
    let Solution { model, lambda, .. } = with_an_equality();
    let model = Model { name: "weakly active".to_owned(), ..model.at_most(0.0, |x| x[0] - x[2] + square(x[2])) };
    Solution { model, lambda, mu: vec![0.0] }
}

/// The gradients of the equalities are dependent everywhere, so no constraint qualification holds.
fn with_dependent_equalities() -> Solution {
    let model = with_an_equality().model;
    let row = model.equalities[0].formula.clone();
    let model = Model { name: "dependent".to_owned(), ..model.zero(move |x| row(x) * 2.0) };
    Solution { model, lambda: vec![0.5, 0.25], mu: vec![] }
}

/// The second equality's gradient vanishes at the solution, and nowhere else.
fn with_a_vanishing_gradient() -> Solution {
    let model = Model::new("vanishing", &[0.0; 3], |x| square(x[0]) - square(x[1]) * 3.0 - x[1] + square(x[2]))
        .zero(|x| x[1] + square(x[0]) * 0.5)
        .zero(|x| square(x[2]));
    Solution { model, lambda: vec![1.0, 0.5], mu: vec![] }
}

fn regular() -> [Solution; 3] {
    [with_an_equality(), with_inequalities(), with_a_weakly_active_inequality()]
}

impl Solution {
    /// Solves from a point and multipliers within `radius` of these.
    fn approach(&self, seed: u64, radius: f64, options: &[(&str, &str)]) -> (Model, Outcome, Vec<Iterate>) {
        let mut rng = Rng::with_seed(seed);
        let mut near = |centre: &[f64]| centre.iter().map(|c| c + radius * signed(&mut rng)).collect::<Vec<_>>();
        let model = self.model.clone().starting_at(&near(&self.model.start));
        let mut solver = model.solver(options);
        solver.set_multipliers(Some(&near(&self.lambda)), Some(&near(&self.mu)), None).unwrap();
        let (outcome, iterates) = model.trace(&mut solver);
        outcome.assert_status(Status::Solved);
        (model, outcome, iterates)
    }
}

/// No Hessian is modified, and each step lowers the penalty function as (25) and (55) promise.
#[track_caller]
fn assert_descent(solutions: impl IntoIterator<Item = Solution>, rule: Options, hessian: Options) {
    each(pairs(solutions, &seeds(20)), |(solution, seed)| {
        let (model, outcome, iterates) =
            solution.approach(*seed, 0.02, &[&[("method", "modh")], rule, hessian].concat());
        assert_eq!(outcome.report.hessian_modifications, 0);
        assert!(outcome.report.iterations > 0);
        assert_near(&outcome.x, &solution.model.start, 1e-3);
        for pair in iterates.windows(2).filter(|pair| pair[0].x != pair[1].x) {
            let merit = |x: &[f64]| {
                let violation: f64 = model.rows().map(|row| row.violation(x)).sum();
                value(&model.objective, x) + pair[1].report.penalty * violation
            };
            assert!(merit(&pair[1].x) < merit(&pair[0].x));
        }
    });
}

#[test]
fn theorem_2_1_convergence_is_quadratic() {
    let methods: [Options; 2] = [&[("method", "modh"), ("modh_tolerance", "1e-13")], &[("tolerance", "1e-13")]];
    each(pairs(pairs(regular(), &methods), &seeds(20)), |((solution, options), seed)| {
        let (_, outcome, iterates) = solution.approach(*seed, 0.02, options);
        assert_eq!(outcome.report.hessian_modifications, 0);
        assert_near(&outcome.lambda, &solution.lambda, 1e-12);
        assert_near(&outcome.mu, &solution.mu, 1e-12);
        // The rate is that of x and the multipliers together, so this bound on both is squared by each full step.
        let mut bound = 0.02;
        for Iterate { x, report } in &iterates[1..] {
            if report.step_length == 1.0 {
                bound = 5.0 * bound * bound;
            }
            assert!(largest(x.iter().copied()) <= bound + 1e-15, "{x:?} in iteration {}", report.iterations);
        }
        assert!(outcome.report.iterations <= 6, "{outcome:?}");
    });
}

#[test]
fn theorem_3_2_rule_24_gives_descent() {
    assert_descent(regular(), RULE_24, &[]);
}

#[test]
fn theorem_3_2_holds_for_rule_42() {
    assert_descent(regular(), RULE_42, &[]);
}

#[test]
fn theorem_3_3_rule_43_gives_descent() {
    assert_descent(regular(), RULE_43, &[]);
}

#[test]
fn theorem_3_3_holds_for_rule_45() {
    assert_descent(regular(), RULE_45, &[]);
}

#[test]
fn theorem_4_1_needs_no_constraint_qualification() {
    for hessian in [&[], AUGMENTED] {
        assert_descent([with_dependent_equalities(), with_a_vanishing_gradient()], RULE_24, hessian);
    }
}

#[test]
fn theorem_4_2_needs_no_constraint_qualification() {
    for hessian in [&[], AUGMENTED] {
        assert_descent([with_dependent_equalities(), with_a_vanishing_gradient()], RULE_43, hessian);
    }
}
