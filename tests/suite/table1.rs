//! The paper's Table 1, as `method=modh` gives it.

use sqp::Status;

use crate::problems::hock_schittkowski::hs;
use crate::support::Mode;

pub const PROBLEMS: [u32; 13] = [5, 7, 9, 26, 33, 39, 47, 54, 56, 62, 93, 111, 117];
pub const RULES: [&str; 3] = ["multiplier", "descent", "curvature"];

/// Iterations / QPs (last modified iteration), or a dash for a failure.
pub fn cell(number: u32, rule: &str) -> String {
    let outcome = hs(number).solve(Mode::Exact, &[("method", "modh"), ("penalty_rule", rule)]);
    let report = outcome.report;
    match outcome.status {
        Status::Solved => format!("{}/{} ({})", report.iterations, report.qp_solves, report.last_modified_iteration),
        _ => "-".to_owned(),
    }
}

/// A line of a Markdown table.
pub fn row(number: u32) -> String {
    format!("| HS{number} | {} |", RULES.map(|rule| cell(number, rule)).join(" | "))
}
