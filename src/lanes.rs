//! Arithmetic on eight numbers at a time, in a form that the compiler turns into vector instructions.
//!
//! Kernels marked [`vectorised!`] are compiled for AVX2 and for the baseline, and chosen at run time. Sums
//! run in eight fixed lanes and nothing is fused, so both versions round alike.

use std::ops::{Add, AddAssign, Deref, DerefMut, Mul, Sub};

use bytemuck::{Pod, Zeroable};

/// Numbers in a group.
pub const WIDTH: usize = 8;

/// Compiles the functions inside for several instruction sets.
macro_rules! vectorised {
    ($($function:item)+) => {
        $(#[multiversion::multiversion(targets("x86_64+avx+avx2"))] $function)+
    };
}
pub(crate) use vectorised;

/// `f32` or `f64`.
pub trait Real: Pod + PartialOrd + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {}
impl Real for f32 {}
impl Real for f64 {}

/// Eight numbers, with element-wise arithmetic.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Lanes<T>(pub [T; WIDTH]);

impl<T: Real> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; WIDTH])
    }

    #[inline(always)]
    pub fn from_fn(mut lane: impl FnMut(usize) -> T) -> Self {
        Self([lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)])
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::from_fn(|l| if self.0[l] > other.0[l] { self.0[l] } else { other.0[l] })
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.max(Self::zeroed() - self)
    }

    // The reductions stay out of line: inlined, they lead the optimiser to split the loop's vectors.
    #[inline(never)]
    pub fn sum(self) -> T {
        self.0.into_iter().fold(T::zeroed(), Add::add)
    }

    #[inline(never)]
    pub fn largest(self) -> T {
        self.0.into_iter().fold(self.0[0], |a, b| if b > a { b } else { a })
    }
}

impl Lanes<f64> {
    #[inline(always)]
    pub fn single(self) -> Lanes<f32> {
        Lanes::from_fn(|l| self.0[l] as f32)
    }
}

impl Lanes<f32> {
    #[inline(always)]
    pub fn double(self) -> Lanes<f64> {
        Lanes::from_fn(|l| f64::from(self.0[l]))
    }
}

macro_rules! element_wise {
    ($($operator:ident $method:ident),+) => {$(
        impl<T: Real> $operator for Lanes<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|l| self.0[l].$method(other.0[l]))
            }
        }

        impl<T: Real> $operator<T> for Lanes<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )+};
}
element_wise!(Add add, Sub sub, Mul mul);

impl<T: Real> AddAssign for Lanes<T> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// A vector that is also seen as whole groups, the last one padded with zeros.
#[derive(Clone, Debug)]
pub struct Packed<T> {
    blocks: Vec<CacheLine>,
    len: usize,
    element: std::marker::PhantomData<T>,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u64; 8]);

impl<T: Real> Packed<T> {
    pub fn zeros(len: usize) -> Self {
        let bytes = len.next_multiple_of(WIDTH) * size_of::<T>();
        let blocks = vec![CacheLine::zeroed(); bytes.div_ceil(size_of::<CacheLine>())];
        Self { blocks, len, element: std::marker::PhantomData }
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

/// Feeds `a` and `b` to `step` a group at a time, padded with zeros.
#[inline(always)]
fn fold<T: Real>(a: &[T], b: &[T], step: impl Fn(Lanes<T>, Lanes<T>, Lanes<T>) -> Lanes<T>) -> Lanes<T> {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks(), b.as_chunks());
    let padded = |rest: &[T]| Lanes::from_fn(|l| rest.get(l).copied().unwrap_or(T::zeroed()));
    let mut total = step(Lanes::zeroed(), padded(a_rest), padded(b_rest));
    for (a, b) in a.iter().zip(b) {
        total = step(total, Lanes(*a), Lanes(*b));
    }
    total
}

vectorised! {
    pub fn dot<T: Real>(a: &[T], b: &[T]) -> T {
        fold(a, b, |total, a, b| total + a * b).sum()
    }

    pub fn mean(a: &[f64]) -> f64 {
        fold(a, a, |total, a, _| total + a).sum() / a.len() as f64
    }

    /// The largest absolute value.
    pub fn max_norm(a: &[f64]) -> f64 {
        fold(a, a, |total, a, _| a.abs().max(total)).largest()
    }

    /// The largest absolute difference.
    pub fn max_distance(a: &[f64], b: &[f64]) -> f64 {
        fold(a, b, |total, a, b| (a - b).abs().max(total)).largest()
    }

    /// `y += factor · x`.
    pub fn add_scaled<T: Real>(y: &mut [T], factor: T, x: &[T]) {
        for (y, x) in y.iter_mut().zip(x) {
            *y = *y + factor * *x;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reductions_count_the_last_partial_group() {
        let ramp: Vec<f64> = (1..=13).map(f64::from).collect();
        assert_eq!(dot(&ramp, &ramp), 13.0 * 14.0 * 27.0 / 6.0);
        assert_eq!(mean(&ramp), 7.0);
        assert_eq!(max_norm(&ramp), 13.0);
        assert_eq!(max_distance(&[0.0; 13], &ramp), 13.0);
    }
}
