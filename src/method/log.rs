//! The iteration table and the closing summary.

use std::fmt;

use crate::options::Options;
use crate::problem::Problem;
use crate::report::Report;
use crate::text::Text;

const SUMMARY_LEVEL: i32 = 1;
const TABLE_LEVEL: i32 = 2;
const LINES_PER_HEADER: i32 = 30;

/// A number as C's `%e` prints it, with this many decimals, so that exponents line up.
struct Scientific(f64, usize);

impl fmt::Display for Scientific {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = Text::of(format_args!("{:.*e}", self.1, self.0));
        match plain.as_str().split_once('e').and_then(|(digits, power)| Some((digits, power.parse::<i32>().ok()?))) {
            Some((digits, power)) => Text::of(format_args!("{digits}e{power:+03}")).fmt(formatter),
            None => plain.fmt(formatter),
        }
    }
}

#[inline]
pub fn has_table(options: &Options) -> bool {
    options.log_level >= TABLE_LEVEL
}

pub fn log_iteration((problem, report): (&mut dyn Problem, &Report), options: &Options) {
    if has_table(options) {
        write_row(problem, report);
    }
}

#[inline]
pub fn log_summary((problem, report): (&mut dyn Problem, &Report), options: &Options, message: &str) {
    if options.log_level >= SUMMARY_LEVEL {
        write_summary(problem, report, message);
    }
}

fn write_row(problem: &mut dyn Problem, report: &Report) {
    if report.iterations % LINES_PER_HEADER == 0 {
        problem.log(
            " iter        objective  violation stationarity       step      alpha    penalty      shift    strategy",
        );
    }
    let (objective, violation) = (Scientific(report.objective, 8), Scientific(report.violation, 2));
    let (iteration, stationarity) = (report.iterations, Scientific(report.stationarity, 2));
    let mut line = Text::of(format_args!("{iteration:5} {objective:>16} {violation:>10} {stationarity:>12}"));
    for value in [report.step_norm, report.step_length, report.penalty, report.hessian_shift] {
        if value == 0.0 {
            line.append(format_args!(" {:>10}", "-"));
        } else {
            line.append(format_args!(" {:>10}", Scientific(value, 2)));
        }
    }
    line.append(format_args!(" {:>11}", report.strategy.word()));
    problem.log(line.as_str());
}

fn write_summary(problem: &mut dyn Problem, report: &Report, message: &str) {
    let mut log = |line: fmt::Arguments| problem.log(Text::of(line).as_str());
    log(format_args!("{message}"));
    log(format_args!("  objective        {}", Scientific(report.objective, 12)));
    log(format_args!("  violation        {}", Scientific(report.violation, 2)));
    log(format_args!("  stationarity     {}", Scientific(report.stationarity, 2)));
    log(format_args!("  complementarity  {}", Scientific(report.complementarity, 2)));
    if report.objective_noise > 0.0 || report.constraint_noise > 0.0 {
        let (f, rows) = (Scientific(report.objective_noise, 1), Scientific(report.constraint_noise, 1));
        log(format_args!("  noise            {f} in the objective, {rows} in the constraints"));
    }
    log(format_args!(
        "  iterations       {} ({} QPs, {} active-set steps, {} Hessian modifications)",
        report.iterations, report.qp_solves, report.qp_iterations, report.hessian_modifications
    ));
    if report.barrier_iterations > 0 {
        log(format_args!("  barrier phase    {} of those iterations", report.barrier_iterations));
    }
    log(format_args!(
        "  evaluations      {} objective, {} gradient, {} constraint, {} Jacobian, {} Hessian",
        report.objective_evaluations,
        report.gradient_evaluations,
        report.constraint_evaluations,
        report.jacobian_evaluations,
        report.hessian_evaluations
    ));
}
