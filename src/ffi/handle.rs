//! The handle: its life, its last error, and the refusal of calls from inside its own callbacks.

use std::alloc::{Layout, alloc};
use std::cell::RefCell;
use std::ffi::{c_char, c_int};

use super::callbacks::Callbacks;
use super::guard::{THREAD_ERROR, guard};
use super::status::{SQP_OK, sqp_status};
use crate::error::require;
use crate::linalg::Boxed;
use crate::text::Text;
use crate::{Error, Solver};

/// A problem, its options and its last result. Handles share nothing; use each from one thread at a time.
pub struct sqp_solver {
    /// Borrowed for the whole of a call, which is how one from inside a callback is noticed.
    state: RefCell<State>,
    pub(super) message: Boxed<RefCell<Text>>,
}

pub(super) struct State {
    pub solver: Solver,
    pub callbacks: Callbacks,
    pub n: usize,
    pub n_eq: usize,
    pub n_ineq: usize,
}

/// Runs `call` on a handle that is NULL or came from `sqp_create`.
pub(super) unsafe fn with_handle(
    handle: *const sqp_solver,
    call: impl FnOnce(&mut State, &RefCell<Text>) -> Result<sqp_status, Error>,
) -> sqp_status {
    // SAFETY: it is NULL or live, and only ever borrowed shared.
    let Some(handle) = (unsafe { handle.as_ref() }) else {
        return THREAD_ERROR
            .with(|message| guard(message, || Err(Error::with(Error::InvalidArgument, "solver is NULL."))));
    };
    guard(&handle.message, || {
        const BUSY: &str =
            "The handle is in the middle of a solve, and cannot be used or destroyed from its own callback.";
        call(&mut *handle.state.try_borrow_mut().map_err(|_| Error::InvalidState(BUSY))?, &handle.message)
    })
}

/// As `with_handle`, for a call that either works or is refused.
pub(super) unsafe fn with_state(
    handle: *const sqp_solver,
    call: impl FnOnce(&mut State) -> Result<(), Error>,
) -> sqp_status {
    // SAFETY: the same contract.
    unsafe { with_handle(handle, |state, _| call(state).map(|()| SQP_OK)) }
}

/// A handle for n variables, n_eq equalities h(x) = 0 and n_ineq inequalities g(x) <= 0.
///
/// Returns NULL if a size is wrong or memory is short, and `sqp_last_error(NULL)` then says why. The limits are
/// 20,000 variables, 10,000,000 constraints and 400,000,000 entries in the Jacobians.
#[unsafe(no_mangle)]
pub extern "C" fn sqp_create(n: c_int, n_eq: c_int, n_ineq: c_int) -> *mut sqp_solver {
    let mut handle = std::ptr::null_mut::<sqp_solver>();
    let create = || {
        for (name, size) in [("n", n), ("n_eq", n_eq), ("n_ineq", n_ineq)] {
            require!(size >= 0, "{name} is {size}, but a size cannot be negative.");
        }
        let (n, n_eq, n_ineq) = (n as usize, n_eq as usize, n_ineq as usize);
        let state = State { solver: Solver::new(n, n_eq, n_ineq)?, callbacks: Callbacks::default(), n, n_eq, n_ineq };
        let message = Boxed::new(RefCell::new(Text::new()))?;
        // SAFETY: the layout is not empty. `Box::new` would abort where this returns NULL.
        handle = unsafe { alloc(Layout::new::<sqp_solver>()) }.cast();
        if handle.is_null() {
            return Err(Error::OutOfMemory);
        }
        // SAFETY: it was just allocated for this type.
        unsafe { handle.write(sqp_solver { state: RefCell::new(state), message }) };
        Ok(SQP_OK)
    };
    THREAD_ERROR.with(|message| guard(message, create));
    handle
}

/// Frees a handle. NULL is ignored. So is a call from the handle's own callback, which `sqp_last_error` records.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_destroy(solver: *mut sqp_solver) {
    // SAFETY: the handle is live, and no call is using it. It was allocated as a `Box` would be.
    unsafe {
        if !solver.is_null() && with_state(solver, |_| Ok(())) == SQP_OK {
            drop(Box::from_raw(solver));
        }
    }
}

/// A sentence on the last call that did not return `SQP_OK`, naming the cause; indices count from 0.
///
/// It is empty if there was none, or a solve or derivative check has since returned `SQP_OK`. It is never NULL, and
/// holds until the next call on the handle. With a NULL handle it is about this thread's last call that had none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_last_error(solver: *const sqp_solver) -> *const c_char {
    let pointer = |message: &RefCell<Text>| message.borrow().as_c_str().as_ptr();
    // SAFETY: it is NULL or live.
    unsafe { solver.as_ref() }.map_or_else(|| THREAD_ERROR.with(pointer), |handle| pointer(&handle.message))
}
