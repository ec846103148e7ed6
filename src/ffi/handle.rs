//! The handle: its life, its last error, and the refusal of calls in the middle of a solve.

use std::alloc::{Layout, alloc};
use std::cell::{RefCell, RefMut};
use std::ffi::{c_char, c_int};

use super::callbacks::Callbacks;
use super::coroutine::Reverse;
use super::environment::Environment;
use super::guard::{LastError, THREAD_ERROR, guard};
use super::shown::Shown;
use super::sizes::{Counts, Sizes};
use super::status::{SQP_OK, sqp_status};
use crate::error::require;
use crate::linalg::Boxed;
use crate::{Error, Solver};

/// A problem, its options and its last result. Handles share nothing; use each from one thread at a time.
pub struct sqp_solver {
    /// Both are borrowed for as long as they are in use, which is how a call from inside a callback is noticed.
    reverse: RefCell<Reverse>,
    state: Boxed<RefCell<State>>,
    pub(super) sizes: Sizes,
    pub(super) counts: Counts,
    pub(super) shown: Shown,
    pub(super) last_error: RefCell<LastError>,
}

pub(super) struct State {
    pub solver: Solver,
    pub callbacks: Callbacks,
}

const IN_CALLBACK: &str =
    "The handle is in the middle of a solve, and cannot be used or destroyed from its own callback.";
const PAUSED: &str = "The handle is in the middle of a solve that sqp_start began: finish it, or call sqp_stop and \
    sqp_resume.";

impl sqp_solver {
    pub(super) fn state(&self) -> Result<RefMut<'_, State>, Error> {
        self.state.try_borrow_mut().map_err(|_| {
            let is_paused = self.reverse.try_borrow().is_ok_and(|reverse| reverse.is_paused());
            Error::InvalidState(if is_paused { PAUSED } else { IN_CALLBACK })
        })
    }

    pub(super) fn reverse(&self) -> Result<RefMut<'_, Reverse>, Error> {
        self.reverse.try_borrow_mut().map_err(|_| Error::InvalidState(IN_CALLBACK))
    }
}

/// Runs `call` on a handle that is NULL or came from `sqp_create`. It must do no floating-point arithmetic.
pub(super) unsafe fn without_arithmetic(
    handle: *const sqp_solver,
    call: impl FnOnce(&sqp_solver) -> Result<sqp_status, Error>,
) -> sqp_status {
    // SAFETY: it is NULL or live, and only ever borrowed shared.
    match unsafe { handle.as_ref() } {
        Some(handle) => guard(&handle.last_error, || call(handle)),
        None => THREAD_ERROR.with(|last| guard(last, || Err(Error::with(Error::InvalidArgument, "solver is NULL.")))),
    }
}

/// As `without_arithmetic`, in the solver's floating-point environment.
pub(super) unsafe fn with_handle(
    handle: *const sqp_solver,
    call: impl FnOnce(&sqp_solver, &Environment) -> Result<sqp_status, Error>,
) -> sqp_status {
    // SAFETY: the same contract.
    unsafe { without_arithmetic(handle, |handle| Environment::isolate(|environment| call(handle, environment))) }
}

/// As `with_handle`, for a call that runs no callback, and either works or is refused.
pub(super) unsafe fn with_solver(
    handle: *const sqp_solver,
    call: impl FnOnce(&mut Solver, Sizes) -> Result<(), Error>,
) -> sqp_status {
    // SAFETY: the same contract.
    unsafe { with_handle(handle, |handle, _| call(&mut handle.state()?.solver, handle.sizes).map(|()| SQP_OK)) }
}

/// A handle for the solver that `new` makes from the three sizes, or NULL.
fn create(sizes: [c_int; 3], new: impl FnOnce(usize, usize, usize) -> Result<Solver, Error>) -> *mut sqp_solver {
    let mut handle = std::ptr::null_mut::<sqp_solver>();
    let create = |_: &Environment| {
        for (name, size) in ["n", "n_eq", "n_ineq"].into_iter().zip(sizes) {
            require!(size >= 0, "{name} is {size}, but a size cannot be negative.");
        }
        let [n, n_eq, n_ineq] = sizes.map(|size| size as usize);
        let contents = sqp_solver {
            reverse: RefCell::default(),
            state: Boxed::new(RefCell::new(State { solver: new(n, n_eq, n_ineq)?, callbacks: Callbacks::default() }))?,
            sizes: Sizes { n, n_eq, n_ineq },
            counts: Counts::default(),
            shown: Shown::default(),
            last_error: RefCell::new(LastError::NONE),
        };
        // SAFETY: the layout is not empty. `Box::new` would abort where this returns NULL.
        handle = unsafe { alloc(Layout::new::<sqp_solver>()) }.cast();
        if handle.is_null() {
            return Err(Error::OutOfMemory);
        }
        // SAFETY: it was just allocated for this type.
        unsafe { handle.write(contents) };
        Ok(SQP_OK)
    };
    THREAD_ERROR.with(|last| guard(last, || Environment::isolate(create)));
    handle
}

/// A handle for n variables, n_eq equalities h(x) = 0 and n_ineq inequalities g(x) <= 0.
///
/// Returns NULL if a size is wrong or memory is short; `sqp_last_status(NULL)` and `sqp_last_error(NULL)` then say
/// why. The limits are 20,000 variables, 10,000,000 constraints and 400,000,000 entries in the Jacobians; beyond
/// them, see `sqp_create_sparse`.
#[unsafe(no_mangle)]
pub extern "C" fn sqp_create(n: c_int, n_eq: c_int, n_ineq: c_int) -> *mut sqp_solver {
    create([n, n_eq, n_ineq], Solver::new)
}

/// As `sqp_create`, for a problem with patterns: see `sqp_set_pattern`. It reserves nothing that grows as n² or mn.
///
/// The limits are 10,000,000 variables and as many constraints. The first solve allocates, and may find memory short.
#[unsafe(no_mangle)]
pub extern "C" fn sqp_create_sparse(n: c_int, n_eq: c_int, n_ineq: c_int) -> *mut sqp_solver {
    create([n, n_eq, n_ineq], Solver::new_sparse)
}

/// Frees a handle, and stops a solve that `sqp_start` began on it. NULL is ignored. So is a call from the handle's
/// own callback, which `sqp_last_error` records.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_destroy(solver: *mut sqp_solver) {
    // SAFETY: the same contract.
    unsafe { sqp_try_destroy(solver) };
}

/// As `sqp_destroy`, with a status: `SQP_OK` if the handle is gone, and `SQP_INVALID_STATE` from its own callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_try_destroy(solver: *mut sqp_solver) -> sqp_status {
    if solver.is_null() {
        return SQP_OK;
    }
    // SAFETY: the handle is live, and is freed only if no call is using it. It was allocated as a `Box` would be.
    unsafe {
        let status = without_arithmetic(solver, |handle| {
            let mut reverse = handle.reverse()?;
            if reverse.is_paused() {
                Environment::isolate(|_| reverse.abandon());
            }
            handle.state().map(|_| SQP_OK)
        });
        if status == SQP_OK {
            drop(Box::from_raw(solver));
        }
        status
    }
}

/// The handle is NULL or live.
unsafe fn read_last_error<T>(solver: *const sqp_solver, read: fn(&LastError) -> T) -> T {
    // SAFETY: the same contract.
    match unsafe { solver.as_ref() } {
        Some(handle) => read(&handle.last_error.borrow()),
        None => THREAD_ERROR.with_borrow(read),
    }
}

/// A sentence on the last call that returned neither `SQP_OK` nor `SQP_RUNNING`, naming the cause. Its indices count
/// from the option `index_base`.
///
/// It is empty if there was none, or a solve or derivative check has since returned `SQP_OK`; but a solve that
/// succeeds with a doubt about the Hessian's two triangles leaves a warning here. It is never NULL, and holds until the next
/// call on the handle. With a NULL handle it is about this thread's last call that had none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_last_error(solver: *const sqp_solver) -> *const c_char {
    // SAFETY: the handle is NULL or live.
    unsafe { read_last_error(solver, |last| last.sentence.as_c_str().as_ptr()) }
}

/// The status of the call that `sqp_last_error` is about; `SQP_OK` if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqp_last_status(solver: *const sqp_solver) -> sqp_status {
    // SAFETY: the handle is NULL or live.
    unsafe { read_last_error(solver, |last| last.status) }
}
