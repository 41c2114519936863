//! Rust's allocator in a backend.
//!
//! Rust aborts when an ordinary allocation is refused, and PostgreSQL then ends every connection. So a buffer that
//! grows with the input is allocated [fallibly](brknn_engine::fallibly), and any other request that the system refuses
//! is served from a reserve. [`check`] then raises an error, before the reserve can run out.

use std::alloc::{GlobalAlloc, Layout, System};
use std::mem::MaybeUninit;
use std::ptr::{NonNull, null_mut};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use brknn_engine::{fallibly, is_allocation_fallible};
use linked_list_allocator::Heap;
use pgrx::PgSqlErrorCode::ERRCODE_OUT_OF_MEMORY;

const RESERVE_BYTES: usize = 4 << 20;
/// A larger ordinary allocation is a bug, since a few of them would use up the reserve. It is logged, which fails a test.
const MAX_INFALLIBLE_BYTES: usize = 128 << 10;
/// The shortage is over once the system grants this much.
const PROBE_BYTES: usize = 1 << 20;
const STACK_BYTES: usize = 512 << 10;

static mut RESERVE: [MaybeUninit<u8>; RESERVE_BYTES] = [MaybeUninit::uninit(); RESERVE_BYTES];
static RESERVE_HEAP: Mutex<Heap> = Mutex::new(Heap::empty());
static HAS_USED_RESERVE: AtomicBool = AtomicBool::new(false);
static OVERSIZED_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Raises an error if the reserve has been needed and memory is still short.
#[inline]
pub fn check() {
    if needs_check() {
        report();
    }
}

#[inline]
pub fn needs_check() -> bool {
    HAS_USED_RESERVE.load(Relaxed) || OVERSIZED_BYTES.load(Relaxed) != 0
}

#[cold]
fn report() {
    if let bytes @ 1.. = OVERSIZED_BYTES.swap(0, Relaxed) {
        pgrx::log!("brknn allocated {bytes} bytes with no way to fail");
    }
    let is_granted = || fallibly(|| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve(PROBE_BYTES)).is_ok();
    if HAS_USED_RESERVE.swap(false, Relaxed) && !is_granted() {
        super::headroom::release();
        pgrx::ereport!(ERROR, ERRCODE_OUT_OF_MEMORY, "out of memory");
    }
}

/// Maps the stack that a call needs now. Once the address space is used up, growing it would be a segmentation fault.
#[inline(never)]
pub fn grow_stack() {
    std::hint::black_box(&mut MaybeUninit::<[u8; STACK_BYTES]>::uninit());
}

fn with_reserve<T>(body: impl FnOnce(&mut Heap) -> T) -> T {
    let mut heap = RESERVE_HEAP.lock().unwrap_or_else(PoisonError::into_inner);
    if heap.size() == 0 {
        // SAFETY: This runs once, under the lock, and nothing else touches the array.
        unsafe { heap.init((&raw mut RESERVE).cast(), RESERVE_BYTES) };
    }
    body(&mut heap)
}

#[inline]
fn is_in_reserve(block: *mut u8) -> bool {
    block.addr().wrapping_sub((&raw const RESERVE).addr()) < RESERVE_BYTES
}

/// A block for a request that the system has refused, or null if the caller can cope with that.
#[cold]
fn from_reserve(layout: Layout) -> *mut u8 {
    if is_allocation_fallible() {
        return null_mut();
    }
    HAS_USED_RESERVE.store(true, Relaxed);
    with_reserve(|heap| heap.allocate_first_fit(layout)).map_or(null_mut(), NonNull::as_ptr)
}

#[inline]
fn audit(size: usize) {
    if size > MAX_INFALLIBLE_BYTES && !is_allocation_fallible() {
        OVERSIZED_BYTES.fetch_max(size, Relaxed);
    }
}

/// Asks for huge pages for the large arrays of a build, which are read at random.
#[inline]
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    /// From this size the C library maps each block by itself, so the advice reaches nothing else.
    const LARGE: usize = 32 << 20;
    if size >= LARGE {
        // SAFETY: The block is from `malloc`. Advice changes no contents, and may be refused.
        #[cfg(target_os = "linux")]
        unsafe {
            let header = block.addr() % 4096;
            let len = header + libc::malloc_usable_size(block.cast());
            libc::madvise(block.wrapping_sub(header).cast(), len, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: Each block comes from the system's allocator or from the reserve, and goes back to where its address says.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        audit(layout.size());
        // SAFETY: The caller's promises are passed on.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() { from_reserve(layout) } else { advised(block, layout.size()) }
    }

    /// Gives no advice, since queries touch little of their zeroed scratch space.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        audit(layout.size());
        // SAFETY: As above. A block from the reserve has the layout's size.
        unsafe {
            let block = NonNull::new(System.alloc_zeroed(layout));
            let zeroed = || NonNull::new(from_reserve(layout)).inspect(|block| block.write_bytes(0, layout.size()));
            block.or_else(zeroed).map_or(null_mut(), NonNull::as_ptr)
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: As above. A refused `realloc` leaves the block as it is, so it can still be copied.
        unsafe {
            if size > layout.size() {
                audit(size);
            }
            let resized = if is_in_reserve(block) { null_mut() } else { System.realloc(block, layout, size) };
            if !resized.is_null() {
                return advised(resized, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: As above. A block is never null.
        unsafe {
            if is_in_reserve(block) {
                with_reserve(|heap| heap.deallocate(NonNull::new_unchecked(block), layout));
            } else {
                System.dealloc(block, layout);
            }
        }
    }
}
