//! The iteration table and the closing summary.

use std::fmt;

use super::run::Run;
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

impl Run<'_> {
    fn log(&mut self, line: fmt::Arguments) {
        self.evaluator.problem.log(Text::of(line).as_str());
    }

    pub fn log_iteration(&mut self) {
        if self.options.log_level < TABLE_LEVEL {
            return;
        }
        let report = self.evaluator.report;
        if report.iterations % LINES_PER_HEADER == 0 {
            self.log(format_args!(
                " iter        objective  violation stationarity       step      alpha    penalty      shift"
            ));
        }
        let mut line = Text::new();
        let (objective, violation) = (Scientific(report.objective, 8), Scientific(report.violation, 2));
        line.set(format_args!(
            "{:5} {objective:>16} {violation:>10} {:>12}",
            report.iterations,
            Scientific(report.stationarity, 2)
        ));
        for value in [report.step_norm, report.step_length, report.penalty, report.hessian_shift] {
            if value == 0.0 {
                line.append(format_args!(" {:>10}", "-"));
            } else {
                line.append(format_args!(" {:>10}", Scientific(value, 2)));
            }
        }
        self.evaluator.problem.log(line.as_str());
    }

    pub fn log_summary(&mut self, message: &str) {
        if self.options.log_level < SUMMARY_LEVEL {
            return;
        }
        let report = self.evaluator.report;
        self.log(format_args!("{message}"));
        self.log(format_args!("  objective        {}", Scientific(report.objective, 12)));
        self.log(format_args!("  violation        {}", Scientific(report.violation, 2)));
        self.log(format_args!("  stationarity     {}", Scientific(report.stationarity, 2)));
        self.log(format_args!("  complementarity  {}", Scientific(report.complementarity, 2)));
        self.log(format_args!(
            "  iterations       {} ({} QPs, {} active-set steps, {} Hessian modifications)",
            report.iterations, report.qp_solves, report.qp_iterations, report.hessian_modifications
        ));
        self.log(format_args!(
            "  evaluations      {} objective, {} gradient, {} constraint, {} Jacobian, {} Hessian",
            report.objective_evaluations,
            report.gradient_evaluations,
            report.constraint_evaluations,
            report.jacobian_evaluations,
            report.hessian_evaluations
        ));
    }
}
