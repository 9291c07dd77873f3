//! Vectors whose memory is reused.
//!
//! `Lanes` are aligned to cache lines, and the system's allocator is slow for aligned blocks. Each fit and each
//! simulated year needs many short-lived vectors of them, so these vectors return their memory to a small pool
//! of their thread instead of freeing it.

use super::lanes::{Lanes, Mask};
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

/// The most vectors that a pool keeps, and the largest capacity of each.
const MAX_KEPT: usize = 64;
const MAX_KEPT_CAPACITY: usize = 2048;

/// The empty vectors that one thread keeps for one type of element.
pub type Pool<T> = RefCell<Vec<Vec<T>>>;

/// A type of element that has a pool. The macro `pooled!` implements it.
pub trait Pooled: Sized + 'static {
    fn pool() -> &'static LocalKey<Pool<Self>>;
}

macro_rules! pooled {
    ($element:ty) => {
        impl $crate::math::buffer::Pooled for $element {
            #[inline]
            fn pool() -> &'static std::thread::LocalKey<$crate::math::buffer::Pool<Self>> {
                thread_local!(static POOL: $crate::math::buffer::Pool<$element> = const { std::cell::RefCell::new(Vec::new()) });
                &POOL
            }
        }
    };
}
pub(crate) use pooled;

pooled!(Lanes);
pooled!(Mask);

/// A vector that takes its memory from the pool, and returns it when dropped.
#[derive(Debug)]
pub struct Buffer<T: Pooled = Lanes>(Vec<T>);

impl<T: Pooled> Buffer<T> {
    /// Returns an empty buffer with room for `capacity` elements.
    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        if capacity == 0 {
            return Self(Vec::new());
        }
        let kept = T::pool().try_with(|pool| pool.borrow_mut().pop()).ok().flatten();
        Self(kept.filter(|kept| kept.capacity() >= capacity).unwrap_or_else(|| Vec::with_capacity(capacity)))
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.0.push(value);
    }
}

impl<T: Pooled + Clone> Buffer<T> {
    #[inline(always)]
    pub fn filled(value: T, length: usize) -> Self {
        let mut buffer = Self::with_capacity(length);
        for _ in 0..length {
            buffer.0.push(value.clone());
        }
        buffer
    }

    #[inline]
    pub fn copy_of(values: &[T]) -> Self {
        let mut buffer = Self::with_capacity(values.len());
        buffer.0.extend_from_slice(values);
        buffer
    }
}

impl Buffer {
    #[inline(always)]
    pub fn zeros(length: usize) -> Self {
        Self::filled(Lanes::ZERO, length)
    }
}

impl<T: Pooled + Clone> Clone for Buffer<T> {
    fn clone(&self) -> Self {
        Self::copy_of(self)
    }
}

impl<T: Pooled> FromIterator<T> for Buffer<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let values = values.into_iter();
        let mut buffer = Self::with_capacity(values.size_hint().0);
        buffer.0.extend(values);
        buffer
    }
}

impl<T: Pooled> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: Pooled> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<'a, T: Pooled> IntoIterator for &'a Buffer<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl<T: Pooled> Drop for Buffer<T> {
    #[inline]
    fn drop(&mut self) {
        if !(1..=MAX_KEPT_CAPACITY).contains(&self.0.capacity()) {
            return;
        }
        self.0.clear();
        // The pool is gone once its thread is ending, and the memory is then simply freed.
        let _ = T::pool().try_with(|pool| {
            let mut pool = pool.borrow_mut();
            if pool.len() < MAX_KEPT {
                pool.push(std::mem::take(&mut self.0));
            }
        });
    }
}

/// A reusable vector that starts with arbitrary values, which saves the time to fill it. The caller must write each value
/// before reading it.
#[derive(Default)]
pub struct Scratch {
    values: Vec<Lanes>,
    length: usize,
}

thread_local!(static SCRATCH: Pool<Lanes> = const { RefCell::new(Vec::new()) });

impl Scratch {
    pub fn new(length: usize) -> Self {
        let mut values = SCRATCH.try_with(|pool| pool.borrow_mut().pop()).ok().flatten().unwrap_or_default();
        values.resize(length.max(values.len()), Lanes::NAN);
        Self { values, length }
    }
}

impl Deref for Scratch {
    type Target = [Lanes];

    #[inline(always)]
    fn deref(&self) -> &[Lanes] {
        &self.values[..self.length]
    }
}

impl DerefMut for Scratch {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [Lanes] {
        &mut self.values[..self.length]
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !self.values.is_empty() {
            let _ = SCRATCH.try_with(|pool| pool.borrow_mut().push(std::mem::take(&mut self.values)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dropped_buffer_gives_its_memory_to_the_next_but_not_its_values() {
        let address = Buffer::filled(Lanes::ONE, 8).as_ptr();
        let next = Buffer::zeros(5);
        assert_eq!((next.as_ptr(), &*next), (address, &[Lanes::ZERO; 5][..]));
    }
}
