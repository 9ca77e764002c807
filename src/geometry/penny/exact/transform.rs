//! Complex Fourier transforms along θ, made for convolutions.
//!
//! A convolution does not care in which order the waves come, so the forward transform leaves them scrambled and the
//! inverse takes them so. Both work in place, on separate rows for the real and imaginary parts, in the widest vectors
//! that the processor has. Most of an exact solve is spent here.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;
use num_complex::Complex64;

use super::rows::{Float, Vector, lanes};
use crate::lanes::{Packed, vectorised};

/// A block of this many bytes goes through all its remaining stages while it is in the fastest cache.
const CACHED: usize = 32 << 10;

/// For a length of 2ⁿ or 3 · 2ⁿ that is a multiple of [`BLOCK`](super::rows::BLOCK). Neither direction is normalised.
pub struct Transform<T> {
    stages: Vec<Stage<T>>,
}

/// Cooley and Tukey's step, which leaves `radix` shorter transforms to be done in the place of each one of `len`.
struct Stage<T> {
    len: usize,
    radix: usize,
    /// Vector by vector, for each output but the first: the cosines, then the sines.
    twiddles: Packed<T>,
}

impl<T: Float> Transform<T> {
    pub fn new(mut len: usize) -> Self {
        let lanes = lanes::<T>();
        let mut stages = Vec::new();
        while len > 1 {
            let left = if len > lanes { len / lanes } else { len };
            let radix = [4, 3, 2].into_iter().find(|&radix| left.is_multiple_of(radix));
            let radix = radix.expect("the length has no other factors");
            stages.push(Stage::new(len, radix, lanes));
            len /= radix;
        }
        Self { stages }
    }

    /// The wave n, from 0 up to the length, at each place of a spectrum. A pulse at the second angle shows it.
    pub fn order(&self) -> Vec<usize> {
        let len = self.stages[0].len;
        let [mut real, mut imaginary] = [(); 2].map(|()| vec![T::zero(); len]);
        real[1] = T::one();
        self.forward([&mut real, &mut imaginary]);
        let wave = |(real, imaginary): (T, T)| {
            let turns = 1.0 - imaginary.into().atan2(real.into()) / TAU;
            (turns * len as f64 + 0.5) as usize % len
        };
        real.into_iter().zip(imaginary).map(wave).collect()
    }

    /// X_n = Σ x_j exp(−2πi jn/N).
    pub fn forward(&self, signal: [&mut [T]; 2]) {
        forward(&self.stages, signal);
    }

    pub fn inverse(&self, spectrum: [&mut [T]; 2]) {
        inverse(&self.stages, spectrum);
    }
}

fn forward<T: Float>(stages: &[Stage<T>], [real, imaginary]: [&mut [T]; 2]) {
    let [first, others @ ..] = stages else { return };
    first.apply::<false>([real, imaginary]);
    blocks(first, [real, imaginary]).for_each(|block| forward(others, block));
}

fn inverse<T: Float>(stages: &[Stage<T>], [real, imaginary]: [&mut [T]; 2]) {
    let [first, others @ ..] = stages else { return };
    blocks(first, [real, imaginary]).for_each(|block| inverse(others, block));
    first.apply::<true>([real, imaginary]);
}

/// The parts that the stages after `stage` take one at a time.
fn blocks<'a, T>(
    stage: &Stage<T>,
    [real, imaginary]: [&'a mut [T]; 2],
) -> impl Iterator<Item = [&'a mut [T]; 2]> {
    let len = if 2 * size_of_val(real) > CACHED { stage.len / stage.radix } else { real.len() };
    real.chunks_mut(len).zip(imaginary.chunks_mut(len)).map(|(real, imaginary)| [real, imaginary])
}

/// The real and imaginary parts of a vector of complex numbers.
type Pair<S, T> = [Vector<S, T>; 2];

impl<T: Float> Stage<T> {
    fn new(len: usize, radix: usize, lanes: usize) -> Self {
        let part = len / radix;
        let mut twiddles = Packed::zeros(2 * (radix - 1) * part.max(lanes));
        for place in 0..part.max(lanes) {
            // In a transform that is shorter than a vector, neighbouring lanes hold the same place of different ones.
            let root = Complex64::cis(-TAU * (place / lanes.div_ceil(part)) as f64 / len as f64);
            let mut power = root;
            for output in 0..radix - 1 {
                let entry = 2 * lanes * (place / lanes * (radix - 1) + output) + place % lanes;
                (twiddles[entry], twiddles[entry + lanes]) = (T::of(power.re), T::of(power.im));
                power *= root;
            }
        }
        Self { len, radix, twiddles }
    }

    fn apply<const INVERSE: bool>(&self, values: [&mut [T]; 2]) {
        vectorised!(simd => match (self.len > T::lanes(simd), self.radix) {
            (true, 4) => self.across::<_, 4, INVERSE>(simd, values),
            (true, 3) => self.across::<_, 3, INVERSE>(simd, values),
            (true, _) => self.across::<_, 2, INVERSE>(simd, values),
            (false, 4) => self.within::<_, 4, INVERSE>(simd, values),
            (false, _) => self.within::<_, 2, INVERSE>(simd, values),
        })
    }

    /// While a transform spans several vectors, each lane goes its own way.
    #[inline(always)]
    fn across<S: Simd, const RADIX: usize, const INVERSE: bool>(
        &self,
        simd: S,
        [real, imaginary]: [&mut [T]; 2],
    ) {
        let lanes = T::lanes(simd);
        let part = self.len / RADIX / lanes * lanes;
        let twiddles = self.twiddles.chunks_exact(2 * (RADIX - 1) * lanes);
        for (real, imaginary) in
            real.chunks_exact_mut(RADIX * part).zip(imaginary.chunks_exact_mut(RADIX * part))
        {
            let (mut real, mut imaginary) = (legs::<T, RADIX>(real, part), legs::<T, RADIX>(imaginary, part));
            for (place, twiddles) in (0..part / lanes).zip(twiddles.clone()) {
                let mut x = load(simd, &real, &imaginary, place * lanes);
                if INVERSE {
                    twist::<S, T, RADIX, true>(simd, &mut x, twiddles);
                }
                butterfly::<S, T, RADIX, INVERSE>(simd, &mut x);
                if !INVERSE {
                    twist::<S, T, RADIX, false>(simd, &mut x, twiddles);
                }
                store(simd, &x, &mut real, &mut imaginary, place * lanes);
            }
        }
    }

    /// Once it fits one vector, `RADIX` vectors are shuffled so that each holds one part of them all.
    #[inline(always)]
    fn within<S: Simd, const RADIX: usize, const INVERSE: bool>(
        &self,
        simd: S,
        [real, imaginary]: [&mut [T]; 2],
    ) {
        let lanes = T::lanes(simd);
        let twiddles = (self.len > RADIX).then(|| &self.twiddles[..2 * (RADIX - 1) * lanes]);
        for (real, imaginary) in
            real.chunks_exact_mut(RADIX * lanes).zip(imaginary.chunks_exact_mut(RADIX * lanes))
        {
            let (mut real, mut imaginary) =
                (legs::<T, RADIX>(real, lanes), legs::<T, RADIX>(imaginary, lanes));
            let mut x = load(simd, &real, &imaginary, 0);
            if !INVERSE {
                shuffle::<S, T, RADIX, false>(&mut x);
            } else if let Some(twiddles) = twiddles {
                twist::<S, T, RADIX, true>(simd, &mut x, twiddles);
            }
            butterfly::<S, T, RADIX, INVERSE>(simd, &mut x);
            if INVERSE {
                shuffle::<S, T, RADIX, true>(&mut x);
            } else if let Some(twiddles) = twiddles {
                twist::<S, T, RADIX, false>(simd, &mut x, twiddles);
            }
            store(simd, &x, &mut real, &mut imaginary, 0);
        }
    }
}

#[inline(always)]
fn legs<T, const RADIX: usize>(mut values: &mut [T], len: usize) -> [&mut [T]; RADIX] {
    std::array::from_fn(
        #[inline(always)]
        |_| {
            let leg;
            (leg, values) = std::mem::take(&mut values).split_at_mut(len);
            leg
        },
    )
}

#[inline(always)]
fn load<S: Simd, T: Float, const RADIX: usize>(
    simd: S,
    real: &[&mut [T]; RADIX],
    imaginary: &[&mut [T]; RADIX],
    start: usize,
) -> [Pair<S, T>; RADIX] {
    let mut x = [[T::zero().splat(simd); 2]; RADIX];
    for k in 0..RADIX {
        x[k] = [T::load(simd, real[k], start), T::load(simd, imaginary[k], start)];
    }
    x
}

#[inline(always)]
fn store<S: Simd, T: Float, const RADIX: usize>(
    simd: S,
    x: &[Pair<S, T>; RADIX],
    real: &mut [&mut [T]; RADIX],
    imaginary: &mut [&mut [T]; RADIX],
    start: usize,
) {
    for k in 0..RADIX {
        T::store(simd, x[k][0], real[k], start);
        T::store(simd, x[k][1], imaginary[k], start);
    }
}

/// Multiplies by the twiddles, or by their conjugates.
#[inline(always)]
fn twist<S: Simd, T: Float, const RADIX: usize, const INVERSE: bool>(
    simd: S,
    x: &mut [Pair<S, T>],
    twiddles: &[T],
) {
    let lanes = T::lanes(simd);
    for (k, x) in x[1..RADIX].iter_mut().enumerate() {
        let (cos, sin) =
            (T::load(simd, twiddles, 2 * k * lanes), T::load(simd, twiddles, (2 * k + 1) * lanes));
        let [real, imaginary] = *x;
        *x = match INVERSE {
            false => [real.mul_sub(cos, imaginary * sin), imaginary.mul_add(cos, real * sin)],
            true => [real.mul_add(cos, imaginary * sin), imaginary.mul_sub(cos, real * sin)],
        };
    }
}

/// The transform of 2, 3 or 4 numbers.
#[inline(always)]
fn butterfly<S: Simd, T: Float, const RADIX: usize, const INVERSE: bool>(simd: S, x: &mut [Pair<S, T>]) {
    // The outputs 1 and `RADIX` − 1 are `even` ∓ i `odd`.
    let (even, odd);
    match RADIX {
        2 => return [x[0], x[1]] = sum_and_difference::<S, T>(x[0], x[1]),
        3 => {
            let [sum, difference] = sum_and_difference::<S, T>(x[1], x[2]);
            let (cos, sin) = (T::of(-0.5).splat(simd), T::of(0.75_f64.sqrt()).splat(simd));
            even = [sum[0].mul_add(cos, x[0][0]), sum[1].mul_add(cos, x[0][1])];
            odd = [difference[0] * sin, difference[1] * sin];
            x[0] = sum_and_difference::<S, T>(x[0], sum)[0];
        }
        _ => {
            let (first, second);
            [first, even] = sum_and_difference::<S, T>(x[0], x[2]);
            [second, odd] = sum_and_difference::<S, T>(x[1], x[3]);
            [x[0], x[2]] = sum_and_difference::<S, T>(first, second);
        }
    }
    let (minus, plus) = ([even[0] + odd[1], even[1] - odd[0]], [even[0] - odd[1], even[1] + odd[0]]);
    (x[1], x[RADIX - 1]) = if INVERSE { (plus, minus) } else { (minus, plus) };
}

#[inline(always)]
fn sum_and_difference<S: Simd, T: Float>(a: Pair<S, T>, b: Pair<S, T>) -> [Pair<S, T>; 2] {
    [[a[0] + b[0], a[1] + b[1]], [a[0] - b[0], a[1] - b[1]]]
}

/// Deals the first half or quarter of every vector to the first one, and so on; or takes that back.
#[inline(always)]
fn shuffle<S: Simd, T: Float, const RADIX: usize, const INVERSE: bool>(x: &mut [Pair<S, T>]) {
    let pairs: &[(usize, usize)] = match (RADIX, INVERSE) {
        (2, _) => &[(0, 1)],
        (_, false) => &[(0, 2), (1, 3), (0, 1), (2, 3)],
        (_, true) => &[(0, 1), (2, 3), (0, 2), (1, 3)],
    };
    for &(i, j) in pairs {
        for part in [0, 1] {
            let (a, b) = (x[i][part], x[j][part]);
            (x[i][part], x[j][part]) = if INVERSE { a.deinterleave(b) } else { a.interleave(b) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Float>(len: usize, tolerance: f64) {
        let signal: Vec<Complex64> = (0..len).map(|j| Complex64::cis((j * j) as f64)).collect();
        let mut real: Vec<T> = signal.iter().map(|x| T::of(x.re)).collect();
        let mut imaginary: Vec<T> = signal.iter().map(|x| T::of(x.im)).collect();
        let transform = Transform::<T>::new(len);
        transform.forward([&mut real, &mut imaginary]);
        for (place, n) in transform.order().into_iter().enumerate().step_by(len / 64 + 4) {
            let term = |j: usize| signal[j] * Complex64::cis(-TAU * (j * n % len) as f64 / len as f64);
            let found = Complex64::new(real[place].into(), imaginary[place].into());
            assert!((found - (0..len).map(term).sum::<Complex64>()).norm() < tolerance * len as f64);
        }
        transform.inverse([&mut real, &mut imaginary]);
        for (j, known) in signal.iter().enumerate() {
            let found = Complex64::new(real[j].into(), imaginary[j].into()) / len as f64;
            assert!((found - known).norm() < tolerance);
        }
    }

    #[test]
    fn transforms_match_the_defining_sum_at_every_kind_of_length() {
        for len in [192, 256, 384, 512, 768, 1024, 6144, 32768] {
            check::<f64>(len, 1e-14);
            check::<f32>(len, 2e-6);
        }
    }
}
