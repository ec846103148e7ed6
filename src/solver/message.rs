//! Why a solve ended as it did, in words.

use crate::error::Subscript;
use crate::linalg::Asymmetry;
use crate::method::{Answer, Remark};
use crate::problem::{Complaints, Diagnosis, Shape};
use crate::report::Report;
use crate::status::Status;
use crate::text::Text;
use crate::verdict::Doubt;

/// A message names at most this many conflicting constraints.
const MAX_NAMED: usize = 12;

/// What a message draws on.
pub struct Circumstances<'a> {
    pub shape: &'a Shape,
    pub answer: &'a Answer,
    pub report: &'a Report,
    pub complaints: Complaints,
    pub has_left_start: bool,
    pub is_noisy: bool,
    pub has_given_derivatives: bool,
}

impl Circumstances<'_> {
    #[inline]
    pub fn explain(&self, status: Status, message: &mut Text) {
        message.set_str(status.sentence());
        match status {
            Status::Acceptable => self.explain_doubt(message),
            Status::Infeasible => self.name_conflicts(message),
            Status::Stalled => self.explain_stall(message),
            Status::EvaluationFailed => message.append(format_args!(
                " The {} failed or gave a value that is not finite {}.",
                self.complaints.last_undefined.unwrap_or("callback"),
                if self.has_left_start { "next to the last iterate" } else { "at the start" }
            )),
            _ => {}
        }
        if self.complaints.doubles_triangles {
            message.append(
                " The Hessian's pattern lists both triangles, and each entry is added to its mirror image. Unless the \
                 callback writes half of each, list one triangle.",
            );
        }
        if let Some(Asymmetry { row, column, lower, upper }) = self.complaints.asymmetry {
            let [row, column] = [row, column].map(|j| Subscript(j, self.shape.index_base));
            message.append(format_args!(
                " The Hessian's triangles differ: it has {lower:e} for x{row} and x{column}, which was used, and \
                 {upper:e} for x{column} and x{row}. Write one triangle, or the same entries in both."
            ));
        }
    }

    fn explain_doubt(&self, message: &mut Text) {
        let (shape, Remark::Doubt(doubt)) = (self.shape, self.answer.remark) else { return };
        match doubt {
            Doubt::Rounding(j) => {
                message.append(format_args!(" The slope along {} is lost in rounding noise.", shape.name(j)))
            }
            Doubt::Noise => {
                message.append(" The point is as good as the noise allows.");
                self.state_noise(message);
            }
            Doubt::Multiplier(j) if shape.bounds.is_fixed(j) => message.append(format_args!(
                " The multiplier of the fixed variable {} is not known: finite differences cannot move it.",
                shape.name(j)
            )),
            Doubt::Multiplier(j) => message.append(format_args!(
                " The multiplier of the bound on {} is not known: the slope there has no limit that differences \
                 can find.",
                shape.name(j)
            )),
            Doubt::Kink(j) => self.state_kink(j, message),
            Doubt::Flat(j) => message.append(format_args!(
                " No function depends on {} there: this may be a plateau, and another start may lead lower.",
                shape.name(j)
            )),
            Doubt::Degeneracy => message.append(
                " The constraints are degenerate there: their multipliers grow without limit. No lower feasible \
                 point was found nearby.",
            ),
        }
    }

    fn state_noise(&self, message: &mut Text) {
        let (f, rows) = (self.report.objective_noise, self.report.constraint_noise);
        message.append(format_args!(" The noise is about {f:.0e} in f and {rows:.0e} in the constraints."));
    }

    fn state_kink(&self, j: usize, message: &mut Text) {
        let name = self.shape.name(j);
        message.append(format_args!(
            " A function looks nonsmooth there: its slope along {name} jumps, as that of abs or max does."
        ));
    }

    fn explain_stall(&self, message: &mut Text) {
        match self.answer.remark {
            Remark::WrongDerivative(check) if check.diagnosis == Diagnosis::MissingEntry => {
                message.append(format_args!(" A pattern is incomplete. {check}"));
            }
            Remark::WrongDerivative(check) => {
                message.append(format_args!(" A derivative is wrong. {check} sqp_check_derivatives checks them all."));
            }
            Remark::Kink(j) => self.state_kink(j, message),
            Remark::Doubt(Doubt::Flat(j)) => message.append(format_args!(
                " The residuals have ceased to depend on {}: the fit is on a plateau, or in a valley without end. \
                 Try another start, bounds or a simpler model.",
                self.shape.name(j)
            )),
            _ if self.is_noisy => self.state_noise(message),
            _ if !self.has_given_derivatives => {
                message.append(" The functions may be ill-conditioned, degenerate or not smooth here.");
            }
            _ => message.append(
                " The functions may be ill-conditioned, degenerate or not smooth here, or a derivative slightly \
                 wrong: run sqp_check_derivatives.",
            ),
        }
    }

    fn name_conflicts(&self, message: &mut Text) {
        let (shape, multipliers) = (self.shape, &self.answer.multipliers);
        let conflicts = (shape.n..shape.n + shape.m).chain(shape.variables()).filter(|&v| multipliers[v] != 0.0);
        message.append(" These cannot hold together near it:");
        for (k, v) in conflicts.clone().take(MAX_NAMED).enumerate() {
            let (separator, kind) = (if k == 0 { "" } else { "," }, if v < shape.n { "the bound on " } else { "" });
            message.append(format_args!("{separator} {kind}{}", shape.name(v)));
        }
        match conflicts.skip(MAX_NAMED).count() {
            0 => message.append("."),
            more => message.append(format_args!(" and {more} more.")),
        }
    }
}
