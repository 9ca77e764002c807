//! Arithmetic on eight numbers at a time.
//!
//! A kernel inside [`vectorised!`] is compiled for several instruction sets, and one is chosen at run time, so the
//! binary stays portable. Plain element-wise loops vectorise by themselves there; sums need explicit vectors.

mod packed;

use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16, f64x8};

pub use packed::Packed;

/// Numbers in a group.
pub const WIDTH: usize = 8;

/// Evaluates an expression with AVX-512 or AVX2 where the processor has it, and may name the instruction set's token.
/// With vectors of a fixed width, the two give the same bits.
#[cfg(target_arch = "x86_64")]
macro_rules! vectorised {
    ($simd:ident => $kernel:expr) => {{
        let level = fearless_simd::Level::new();
        if let Some($simd) = level.as_avx512() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $kernel)
        } else if let Some($simd) = level.as_avx2() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $kernel)
        } else {
            let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $kernel)
        }
    }};
    ($kernel:expr) => {
        $crate::lanes::vectorised!(_simd => $kernel)
    };
}

#[cfg(not(target_arch = "x86_64"))]
macro_rules! vectorised {
    ($simd:ident => $kernel:expr) => {
        fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $kernel)
    };
    ($kernel:expr) => {
        $kernel
    };
}
pub(crate) use vectorised;

/// Asks the processor to fetch `value` from memory, and does not wait for it.
#[inline(always)]
pub fn prefetch<T>(value: &T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it reads nothing that the program can see.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = value;
}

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
    pub fn min(self, other: Self) -> Self {
        Self::from_fn(|l| if self.0[l] < other.0[l] { self.0[l] } else { other.0[l] })
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::from_fn(|l| if self.0[l] > other.0[l] { self.0[l] } else { other.0[l] })
    }
}

impl Lanes<f64> {
    #[inline(always)]
    pub fn single(self) -> Lanes<f32> {
        Lanes::from_fn(|l| self.0[l] as f32)
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }
}

impl Lanes<f32> {
    #[inline(always)]
    pub fn double(self) -> Lanes<f64> {
        Lanes::from_fn(|l| f64::from(self.0[l]))
    }

    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f32x8<S> {
        f32x8::load_array_ref(simd, &self.0)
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

/// Folds two slices into a vector of this type, in two chains that overlap in time. The end is padded with zeros.
macro_rules! fold {
    ($real:ident, $vector:ident, $a:expr, $b:expr, |$total:ident, $x:ident, $y:pat_param| $step:expr, $join:ident, $reduce:ident) => {
        vectorised!(simd => {
            const LEN: usize = 64 / size_of::<$real>();
            let ((a, a_rest), (b, b_rest)) = ($a.as_chunks::<{ 2 * LEN }>(), $b.as_chunks::<{ 2 * LEN }>());
            let mut padded = [[0.0; 2 * LEN]; 2];
            padded[0].iter_mut().zip(a_rest).for_each(|(slot, value)| *slot = *value);
            padded[1].iter_mut().zip(b_rest).for_each(|(slot, value)| *slot = *value);
            let mut totals = [$vector::splat(simd, 0.0); 2];
            for (a, b) in [(a, b), (&padded[..1], &padded[1..])] {
                for (a, b) in a.iter().zip(b) {
                    for (half, slot) in totals.iter_mut().enumerate() {
                        let $x = $vector::from_slice(simd, &a[half * LEN..][..LEN]);
                        let $y = $vector::from_slice(simd, &b[half * LEN..][..LEN]);
                        let $total = *slot;
                        *slot = $step;
                    }
                }
            }
            totals[0].$join(totals[1]).$reduce()
        })
    };
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    fold!(f64, f64x8, a, b, |total, x, y| total + x * y, add, reduce_sum)
}

pub fn dot_single(a: &[f32], b: &[f32]) -> f32 {
    fold!(f32, f32x16, a, b, |total, x, y| total + x * y, add, reduce_sum)
}

pub fn mean(a: &[f64]) -> f64 {
    fold!(f64, f64x8, a, a, |total, x, _| total + x, add, reduce_sum) / a.len() as f64
}

pub fn mean_single(a: &[f32]) -> f32 {
    fold!(f32, f32x16, a, a, |total, x, _| total + x, add, reduce_sum) / a.len() as f32
}

/// The largest absolute value.
pub fn max_norm(a: &[f64]) -> f64 {
    fold!(f64, f64x8, a, a, |total, x, _| total.max(x.abs()), max, reduce_max)
}

/// The sum of the squared differences.
pub fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    fold!(f64, f64x8, a, b, |total, x, y| total + (x - y) * (x - y), add, reduce_sum)
}

/// The largest absolute difference.
pub fn max_distance(a: &[f64], b: &[f64]) -> f64 {
    fold!(f64, f64x8, a, b, |total, x, y| total.max((x - y).abs()), max, reduce_max)
}

/// The most by which `a` exceeds `b`, or zero.
pub fn max_excess(a: &[f64], b: &[f64]) -> f64 {
    fold!(f64, f64x8, a, b, |total, x, y| total.max(x - y), max, reduce_max)
}

/// The least and the greatest value, passing over NaN.
pub fn range_of<'a>(values: impl IntoIterator<Item = &'a f64>) -> [f64; 2] {
    let widen =
        |[low, high]: [f64; 2], &v: &f64| [if v < low { v } else { low }, if v > high { v } else { high }];
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// The same for a slice without NaN, faster.
pub fn extremes(a: &[f64]) -> [f64; 2] {
    let (groups, rest) = a.as_chunks();
    vectorised!(simd => {
        let [mut low, mut high] = range_of(rest).map(|end| f64x8::splat(simd, end));
        for group in groups {
            let group = f64x8::load_array_ref(simd, group);
            (low, high) = (low.min(group), high.max(group));
        }
        [low.reduce_min(), high.reduce_max()]
    })
}

/// `values *= factors`, element by element.
pub fn multiply<T: Real>(values: &mut [T], factors: &[T]) {
    vectorised!(values.iter_mut().zip(factors).for_each(|(value, factor)| *value = *value * *factor));
}

/// `out = factor · values`.
pub fn copy_scaled(out: &mut [f64], factor: f64, values: &[f64]) {
    vectorised!(out.iter_mut().zip(values).for_each(|(out, value)| *out = factor * value));
}

/// The same, to single precision.
pub fn narrow(out: &mut [f32], factor: f64, values: &[f64]) {
    vectorised!(out.iter_mut().zip(values).for_each(|(out, value)| *out = (factor * value) as f32));
}

/// The same, from single precision.
pub fn widen(out: &mut [f64], factor: f64, values: &[f32]) {
    vectorised!(out.iter_mut().zip(values).for_each(|(out, value)| *out = factor * f64::from(*value)));
}

/// `y += factor · x`.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    vectorised!(y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x));
}

/// `y += a · b`, element by element.
pub fn add_product(y: &mut [f64], a: &[f64], b: &[f64]) {
    vectorised!(y.iter_mut().zip(a).zip(b).for_each(|((y, a), b)| *y += a * b));
}

/// `kept = max(kept, values)`, element by element.
pub fn keep_greater(kept: &mut [f64], values: &[f64]) {
    vectorised!(
        kept.iter_mut()
            .zip(values)
            .for_each(|(kept, &value)| *kept = if value > *kept { value } else { *kept })
    );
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
