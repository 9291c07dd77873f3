//! The program's allocator. Vectors of lanes are aligned to cache lines, and the system's allocator
//! takes a slow path for those, so each thread keeps a few freed blocks of each size to use again.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::RefCell;

const ALIGNMENT: usize = 64;
/// Blocks come in powers of two, up to 256 kB.
const SIZES: usize = 19;
const KEPT: usize = 32;

pub struct Recycling;

#[derive(Clone, Copy)]
struct Shelf {
    blocks: [*mut u8; KEPT],
    count: usize,
}

struct Shelves([Shelf; SIZES]);

thread_local! {
    static SHELVES: RefCell<Shelves> = const { RefCell::new(Shelves([Shelf { blocks: [std::ptr::null_mut(); KEPT], count: 0 }; SIZES])) };
}

/// The power of two of the block that serves a layout, if it is one that is recycled.
fn size_class(layout: Layout) -> Option<usize> {
    Some(layout.size().next_power_of_two().trailing_zeros() as usize)
        .filter(|&class| layout.align() == ALIGNMENT && class < SIZES)
}

fn block(class: usize) -> Layout {
    // SAFETY: the alignment is a power of two, and the size is small.
    unsafe { Layout::from_size_align_unchecked(1 << class, ALIGNMENT) }
}

/// `None` once the thread is ending.
fn with_shelf<T>(class: usize, act: impl FnOnce(&mut Shelf) -> Option<T>) -> Option<T> {
    SHELVES.try_with(|shelves| act(&mut shelves.try_borrow_mut().ok()?.0[class])).ok()?
}

// SAFETY: a layout always maps to the same block, which is at least as large and as aligned, comes from
// `System`, and is on at most one shelf, only while no one else has it.
unsafe impl GlobalAlloc for Recycling {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let Some(class) = size_class(layout) else { return unsafe { System.alloc(layout) } };
        let take = |shelf: &mut Shelf| {
            shelf.count = shelf.count.checked_sub(1)?;
            Some(shelf.blocks[shelf.count])
        };
        with_shelf(class, take).unwrap_or_else(|| unsafe { System.alloc(block(class)) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        let Some(class) = size_class(layout) else { return unsafe { System.dealloc(pointer, layout) } };
        let keep = |shelf: &mut Shelf| {
            *shelf.blocks.get_mut(shelf.count)? = pointer;
            shelf.count += 1;
            Some(())
        };
        with_shelf(class, keep).unwrap_or_else(|| unsafe { System.dealloc(pointer, block(class)) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if layout.align() != ALIGNMENT {
            return unsafe { System.realloc(pointer, layout, size) };
        }
        // SAFETY: the caller vouches for the size, and for the old block.
        unsafe {
            let wanted = Layout::from_size_align_unchecked(size, ALIGNMENT);
            if size_class(layout).is_some_and(|class| size_class(wanted) == Some(class)) {
                return pointer;
            }
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
                self.dealloc(pointer, layout);
            }
            moved
        }
    }
}

impl Drop for Shelves {
    fn drop(&mut self) {
        for (class, shelf) in self.0.iter().enumerate() {
            // SAFETY: each block on a shelf came from `System` with this layout.
            shelf.blocks[..shelf.count]
                .iter()
                .for_each(|&pointer| unsafe { System.dealloc(pointer, block(class)) });
        }
    }
}
