//! Asks for huge pages for the large arrays of a build, which are read at random. Where the system
//! has turned transparent huge pages off, this changes nothing.

use std::alloc::{GlobalAlloc, Layout, System};

/// From this size the C library maps each block by itself, so the advice reaches nothing else.
const LARGE: usize = 32 << 20;
const PAGE: usize = 4096;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        let header = block.addr() % PAGE;
        // SAFETY: The block is from `malloc`. Advice changes no contents, and may be refused.
        unsafe {
            libc::madvise(
                block.wrapping_sub(header).cast(),
                header + libc::malloc_usable_size(block.cast()),
                libc::MADV_HUGEPAGE,
            )
        };
    }
    block
}

// SAFETY: Every call goes to the system's allocator, with the caller's promises.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As above.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    /// Not advised: queries touch little of their zeroed scratch space.
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As above.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: As above.
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: As above.
        unsafe { System.dealloc(block, layout) }
    }
}
