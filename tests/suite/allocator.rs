//! An allocator that counts and can refuse, for each thread on its own so that tests may run side by side.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub requests: usize,
    pub bytes: usize,
}

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { requests: 0, bytes: 0 }) };
    static ALLOWED_REQUESTS: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Rationed;

#[global_allocator]
static ALLOCATOR: Rationed = Rationed;

fn grants(layout: Layout) -> bool {
    let Usage { requests, bytes } = USAGE.get();
    USAGE.set(Usage { requests: requests + 1, bytes: bytes.saturating_add(layout.size()) });
    requests < ALLOWED_REQUESTS.get()
}

// The provided `realloc` and `alloc_zeroed` go through `alloc`.
unsafe impl GlobalAlloc for Rationed {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if grants(layout) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Runs `work`, refusing every request after the first `allowed`.
pub fn rationed<T>(allowed: usize, work: impl FnOnce() -> T) -> (T, Usage) {
    struct Lift;
    impl Drop for Lift {
        fn drop(&mut self) {
            ALLOWED_REQUESTS.set(usize::MAX);
        }
    }
    let _lift = Lift;
    USAGE.take();
    ALLOWED_REQUESTS.set(allowed);
    (work(), USAGE.get())
}

pub fn measured<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    rationed(usize::MAX, work)
}
