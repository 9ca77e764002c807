//! Vectors that are aligned for the processor's widest instructions.
//!
//! The solver makes a few vectors for each front that it evaluates, a hundred thousand times a second. The system's allocator
//! is slow at aligned memory, so each thread keeps the memory of the vectors that it has dropped last, and uses it again.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::{Pod, Zeroable};

use super::{Lanes, Real, WIDTH};

/// So many dropped vectors are kept, of up to so many lines of the cache each: 16 MB at most.
const MOST_KEPT: usize = 64;
const LONGEST_KEPT: usize = 1 << 12;

thread_local! {
    static DROPPED: RefCell<Vec<Vec<CacheLine>>> = const { RefCell::new(Vec::new()) };
}

/// So many lines of the cache, with any content.
fn room_for(lines: usize) -> Vec<CacheLine> {
    let reused = DROPPED.try_with(|dropped| {
        let mut dropped = dropped.borrow_mut();
        let index = dropped.iter().rposition(|blocks| blocks.len() == lines)?;
        Some(dropped.remove(index))
    });
    reused.ok().flatten().unwrap_or_else(|| vec![CacheLine::zeroed(); lines])
}

/// A vector that is also seen as whole groups, the last one padded with zeros.
#[derive(Debug)]
pub struct Packed<T> {
    blocks: Vec<CacheLine>,
    len: usize,
    element: PhantomData<T>,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u64; 8]);

impl<T: Real> Packed<T> {
    /// A vector whose values must all be written before any is read. Where assertions are on, they start as NaN.
    pub fn unset(len: usize) -> Self {
        let bytes = len.next_multiple_of(WIDTH) * size_of::<T>();
        let mut blocks = room_for(bytes.div_ceil(size_of::<CacheLine>()));
        if let Some(with_padding) = blocks.last_mut() {
            *with_padding = CacheLine::zeroed();
        }
        let mut vector = Self { blocks, len, element: PhantomData };
        if cfg!(debug_assertions) {
            bytemuck::cast_slice_mut::<T, u8>(&mut vector).fill(u8::MAX);
        }
        vector
    }

    pub fn zeros(len: usize) -> Self {
        let mut vector = Self::unset(len);
        bytemuck::fill_zeroes(&mut vector);
        vector
    }

    pub fn filled(len: usize, value: T) -> Self {
        let mut vector = Self::unset(len);
        vector.fill(value);
        vector
    }

    #[inline(always)]
    pub fn groups(&self) -> &[Lanes<T>] {
        &bytemuck::cast_slice(&self.blocks)[..self.len.div_ceil(WIDTH)]
    }

    #[inline(always)]
    pub fn groups_mut(&mut self) -> &mut [Lanes<T>] {
        &mut bytemuck::cast_slice_mut(&mut self.blocks)[..self.len.div_ceil(WIDTH)]
    }
}

impl Packed<f32> {
    /// As whole lines of the cache, the last one padded with zeros.
    #[inline(always)]
    pub fn lines_mut(&mut self) -> &mut [[f32; 2 * WIDTH]] {
        bytemuck::cast_slice_mut(&mut self.blocks)
    }
}

impl<T: Real> Deref for Packed<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.blocks)[..self.len]
    }
}

impl<T: Real> DerefMut for Packed<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.blocks)[..self.len]
    }
}

impl<T> Drop for Packed<T> {
    fn drop(&mut self) {
        if (1..=LONGEST_KEPT).contains(&self.blocks.len()) {
            // It fails only while the thread ends.
            let _ = DROPPED.try_with(|dropped| {
                let mut dropped = dropped.borrow_mut();
                if dropped.len() == MOST_KEPT {
                    dropped.remove(0);
                }
                dropped.push(std::mem::take(&mut self.blocks));
            });
        }
    }
}

impl<T> Clone for Packed<T> {
    fn clone(&self) -> Self {
        let mut blocks = room_for(self.blocks.len());
        blocks.copy_from_slice(&self.blocks);
        Self { blocks, len: self.len, element: PhantomData }
    }
}

impl<T: Real> From<&[T]> for Packed<T> {
    fn from(values: &[T]) -> Self {
        let mut vector = Self::unset(values.len());
        vector.copy_from_slice(values);
        vector
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_that_is_used_again_holds_nothing_of_its_last_vector() {
        drop(Packed::filled(16, 7.0_f64));
        let short = Packed::from(&[1.0_f64; 9][..]);
        assert_eq!(short.groups()[1].0, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    }
}
