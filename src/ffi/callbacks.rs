//! The callback types, and the `Problem` that calls them.
//!
//! They are declared able to unwind, so that a panic in a Rust callback reaches the guard.

use std::ffi::{c_char, c_int, c_void};
use std::ops::ControlFlow;

use crate::text::Text;
use crate::{Derivative, Evaluation, Interrupt, Problem, Report};

/// Writes f(x) to `*f`.
pub type sqp_objective_fn =
    Option<unsafe extern "C-unwind" fn(n: c_int, x: *const f64, f: *mut f64, user_data: *mut c_void) -> c_int>;

/// Writes the n entries of the gradient of f.
pub type sqp_gradient_fn =
    Option<unsafe extern "C-unwind" fn(n: c_int, x: *const f64, gradient: *mut f64, user_data: *mut c_void) -> c_int>;

/// Writes the m values of h, or of g.
pub type sqp_constraints_fn = Option<
    unsafe extern "C-unwind" fn(n: c_int, x: *const f64, m: c_int, values: *mut f64, user_data: *mut c_void) -> c_int,
>;

/// Writes the derivative of row i by x[j] to `jacobian[i*n + j]`, which is `jacobian(j, i)` in Fortran.
/// With the option `jacobian_layout` = `column_major` it goes to `jacobian[j*m + i]`.
pub type sqp_jacobian_fn = Option<
    unsafe extern "C-unwind" fn(n: c_int, x: *const f64, m: c_int, jacobian: *mut f64, user_data: *mut c_void) -> c_int,
>;

/// Writes the n by n Hessian of `sigma f + lambda'h + mu'g`: either triangle, or both. sigma may be 0.
pub type sqp_hessian_fn = Option<
    unsafe extern "C-unwind" fn(
        n: c_int,
        x: *const f64,
        sigma: f64,
        n_eq: c_int,
        lambda: *const f64,
        n_ineq: c_int,
        mu: *const f64,
        hessian: *mut f64,
        user_data: *mut c_void,
    ) -> c_int,
>;

/// Does the work that the other callbacks share at x, such as running a simulation.
pub type sqp_prepare_fn = Option<unsafe extern "C-unwind" fn(n: c_int, x: *const f64, user_data: *mut c_void) -> c_int>;

/// Sees an iterate and the report so far. A negative return stops the solve.
pub type sqp_iteration_fn = Option<
    unsafe extern "C-unwind" fn(n: c_int, x: *const f64, report: *const Report, user_data: *mut c_void) -> c_int,
>;

/// Receives one line of the log, without a newline. The text holds for the call only.
pub type sqp_log_fn = Option<unsafe extern "C-unwind" fn(line: *const c_char, user_data: *mut c_void)>;

#[derive(Default)]
pub(super) struct Callbacks {
    pub user_data: *mut c_void,
    pub objective: sqp_objective_fn,
    pub gradient: sqp_gradient_fn,
    pub equalities: sqp_constraints_fn,
    pub equality_jacobian: sqp_jacobian_fn,
    pub inequalities: sqp_constraints_fn,
    pub inequality_jacobian: sqp_jacobian_fn,
    pub hessian: sqp_hessian_fn,
    pub prepare: sqp_prepare_fn,
    pub iteration: sqp_iteration_fn,
    pub log: sqp_log_fn,
}

/// Sizes came in as `int`, so they fit.
fn len(array: &[f64]) -> c_int {
    array.len() as c_int
}

fn evaluation(code: c_int) -> Evaluation {
    match code {
        0 => Ok(()),
        1.. => Err(Interrupt::Undefined),
        _ => Err(Interrupt::Stop),
    }
}

impl Callbacks {
    /// Calls a constraint or Jacobian callback, whose output has `m` rows.
    fn rows(&self, callback: sqp_constraints_fn, x: &[f64], m: usize, out: &mut [f64]) -> Evaluation {
        let callback = callback.ok_or(Interrupt::Undefined)?;
        // SAFETY: the arrays have the lengths that the callback's type documents.
        evaluation(unsafe { callback(len(x), x.as_ptr(), m as c_int, out.as_mut_ptr(), self.user_data) })
    }
}

impl Problem for Callbacks {
    fn objective(&mut self, x: &[f64]) -> Evaluation<f64> {
        let (callback, mut f) = (self.objective.ok_or(Interrupt::Undefined)?, f64::NAN);
        // SAFETY: x has n entries, and f is one double.
        evaluation(unsafe { callback(len(x), x.as_ptr(), &raw mut f, self.user_data) }).map(|()| f)
    }

    fn equalities(&mut self, x: &[f64], values: &mut [f64]) -> Evaluation {
        self.rows(self.equalities, x, values.len(), values)
    }

    fn inequalities(&mut self, x: &[f64], values: &mut [f64]) -> Evaluation {
        self.rows(self.inequalities, x, values.len(), values)
    }

    fn provides(&self, derivative: Derivative) -> bool {
        match derivative {
            Derivative::Gradient => self.gradient.is_some(),
            Derivative::EqualityJacobian => self.equality_jacobian.is_some(),
            Derivative::InequalityJacobian => self.inequality_jacobian.is_some(),
            Derivative::Hessian => self.hessian.is_some(),
        }
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Evaluation {
        let callback = self.gradient.ok_or(Interrupt::Undefined)?;
        // SAFETY: both arrays have n entries.
        evaluation(unsafe { callback(len(x), x.as_ptr(), gradient.as_mut_ptr(), self.user_data) })
    }

    fn equality_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Evaluation {
        self.rows(self.equality_jacobian, x, jacobian.len() / x.len(), jacobian)
    }

    fn inequality_jacobian(&mut self, x: &[f64], jacobian: &mut [f64]) -> Evaluation {
        self.rows(self.inequality_jacobian, x, jacobian.len() / x.len(), jacobian)
    }

    fn hessian(&mut self, x: &[f64], sigma: f64, lambda: &[f64], mu: &[f64], hessian: &mut [f64]) -> Evaluation {
        let (callback, out) = (self.hessian.ok_or(Interrupt::Undefined)?, hessian.as_mut_ptr());
        // SAFETY: each array goes with its length, and the Hessian has n² entries.
        evaluation(unsafe {
            callback(len(x), x.as_ptr(), sigma, len(lambda), lambda.as_ptr(), len(mu), mu.as_ptr(), out, self.user_data)
        })
    }

    fn prepare(&mut self, x: &[f64]) -> Evaluation {
        // SAFETY: x has n entries.
        self.prepare.map_or(Ok(()), |callback| evaluation(unsafe { callback(len(x), x.as_ptr(), self.user_data) }))
    }

    fn iteration(&mut self, x: &[f64], report: &Report) -> ControlFlow<()> {
        // SAFETY: x has n entries, and the report outlives the call.
        let code = self.iteration.map_or(0, |callback| unsafe { callback(len(x), x.as_ptr(), report, self.user_data) });
        if code < 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn log(&mut self, line: &str) {
        let text = Text::of(line);
        // SAFETY: the text ends in a NUL and outlives the call. C's own stdout keeps the host's output in order.
        unsafe {
            match self.log {
                Some(callback) => callback(text.as_c_str().as_ptr(), self.user_data),
                None => _ = libc::puts(text.as_c_str().as_ptr()),
            }
        }
    }
}
