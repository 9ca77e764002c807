//! Several functions of the angle, one to a row, and the small matrices that mix them.

use std::ops::{Index, IndexMut, Range};

use fearless_simd::SimdFloatElement;
use fearless_simd::prelude::*;

use crate::lanes::{Packed, vectorised};
use crate::spectral::Precision;

/// The length of a row is a multiple of this.
pub const BLOCK: usize = 64;
/// The gap after each row keeps the rows from all falling on the same sets of the cache.
const GAP: usize = 80;
/// How many rows of a product are summed in registers at once.
const TILE: usize = 4;

/// The numbers that fill a register.
pub type Vector<S, T> = <T as SimdFloatElement>::Native<S>;

/// `f32` or `f64`.
pub trait Float: Precision + SimdFloatElement + From<f32> + Into<f64> {
    #[inline(always)]
    fn lanes<S: Simd>(_: S) -> usize {
        Vector::<S, Self>::LEN
    }

    #[inline(always)]
    fn splat<S: Simd>(self, simd: S) -> Vector<S, Self> {
        Vector::<S, Self>::splat(simd, self)
    }

    #[inline(always)]
    fn load<S: Simd>(simd: S, values: &[Self], start: usize) -> Vector<S, Self> {
        Vector::<S, Self>::from_slice(simd, &values[start..][..Vector::<S, Self>::LEN])
    }

    /// The same from single precision.
    #[inline(always)]
    fn load_single<S: Simd>(simd: S, values: &[f32], start: usize) -> Vector<S, Self> {
        let values = &values[start..][..Vector::<S, Self>::LEN];
        Vector::<S, Self>::from_fn(
            simd,
            #[inline(always)]
            |lane| values[lane].into(),
        )
    }

    #[inline(always)]
    fn store<S: Simd>(_: S, vector: Vector<S, Self>, values: &mut [Self], start: usize) {
        vector.store_slice(&mut values[start..][..Vector::<S, Self>::LEN]);
    }
}

impl Float for f32 {}
impl Float for f64 {}

/// How many numbers a vector has inside [`vectorised`].
pub fn lanes<T: Float>() -> usize {
    vectorised!(simd => T::lanes(simd))
}

#[derive(Clone)]
pub struct Rows<T> {
    values: Packed<T>,
    len: usize,
}

impl<T: Float> Rows<T> {
    pub fn zeros(count: usize, len: usize) -> Self {
        Self { values: Packed::zeros(count * (len + GAP)), len }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        self.len + GAP
    }

    pub fn count(&self) -> usize {
        self.values.len() / self.stride()
    }

    /// Several rows as one slice, with the gaps between them, which hold zeros.
    pub fn span(&self, rows: Range<usize>) -> &[T] {
        &self.values[rows.start * self.stride()..rows.end * self.stride()]
    }

    pub fn span_mut(&mut self, rows: Range<usize>) -> &mut [T] {
        let stride = self.stride();
        &mut self.values[rows.start * stride..rows.end * stride]
    }

    /// The first `count` rows as one span, and the others one by one.
    pub fn split_mut(&mut self, count: usize) -> (&mut [T], impl Iterator<Item = &mut [T]>) {
        let stride = self.stride();
        let (first, others) = self.values.split_at_mut(count * stride);
        (first, others.chunks_exact_mut(stride).map(move |row| &mut row[..stride - GAP]))
    }

    pub fn all(&self) -> &[T] {
        &self.values
    }

    pub fn all_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// Rows 2 `pair` and 2 `pair` + 1, such as the real and imaginary parts of one function.
    pub fn pair(&self, pair: usize) -> [&[T]; 2] {
        [&self[2 * pair], &self[2 * pair + 1]]
    }

    pub fn pair_mut(&mut self, pair: usize) -> [&mut [T]; 2] {
        let len = self.len;
        let (first, second) = self.span_mut(2 * pair..2 * pair + 2).split_at_mut(len + GAP);
        [&mut first[..len], &mut second[..len]]
    }
}

impl<T: Float> Index<usize> for Rows<T> {
    type Output = [T];
    #[inline(always)]
    fn index(&self, row: usize) -> &[T] {
        &self.values[row * self.stride()..][..self.len]
    }
}

impl<T: Float> IndexMut<usize> for Rows<T> {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        let start = row * self.stride();
        &mut self.values[start..][..self.len]
    }
}

/// A small matrix, which makes each row of its output a combination of the first rows of its input.
pub struct Mixer<T> {
    outputs: usize,
    inputs: usize,
    /// For each [`TILE`] of outputs, its entries input by input. The last output fills up the last tile.
    tiles: Vec<[T; TILE]>,
}

impl<T: Float> Mixer<T> {
    pub fn new(outputs: usize, inputs: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut tiles = Vec::new();
        for first in (0..outputs).step_by(TILE) {
            for input in 0..inputs {
                tiles.push(tile_rows(first, outputs).map(|output| T::of(entry(output, input))));
            }
        }
        Self { outputs, inputs, tiles }
    }

    /// Sets `output` to the mixture.
    pub fn set(&self, input: &Rows<T>, output: &mut Rows<T>) {
        self.set_from(input, 0, output);
    }

    /// Sets a short `output` to the mixture of the columns from `start` on.
    pub fn set_from(&self, input: &Rows<T>, start: usize, output: &mut Rows<T>) {
        self.mix::<false>(input, output, [start, 0]);
    }

    /// Adds the mixture to the columns of `output` from `start` on.
    pub fn add(&self, input: &Rows<T>, output: &mut Rows<T>, start: usize) {
        self.mix::<true>(input, output, [0, start]);
    }

    /// Only AVX-512 has the registers for the sums of four vectors to a row.
    fn mix<const ADD: bool>(&self, input: &Rows<T>, output: &mut Rows<T>, starts: [usize; 2]) {
        vectorised!(simd => match T::lanes(simd) * size_of::<T>() {
            64 => self.mix_by::<_, 4, ADD>(simd, input, output, starts),
            _ => self.mix_by::<_, 2, ADD>(simd, input, output, starts),
        })
    }

    #[inline(always)]
    fn mix_by<S: Simd, const WIDE: usize, const ADD: bool>(
        &self,
        simd: S,
        input: &Rows<T>,
        output: &mut Rows<T>,
        [from, to]: [usize; 2],
    ) {
        let lanes = T::lanes(simd);
        let width = WIDE * lanes;
        let columns = input.len.min(output.len);
        let (input_stride, output_stride) = (input.stride(), output.stride());
        let (input, output) = (&input.all()[from..], &mut output.all_mut()[to..]);
        for column in (0..columns).step_by(width) {
            for (tile, entries) in self.tiles.chunks_exact(self.inputs).enumerate() {
                let rows = tile_rows(tile * TILE, self.outputs);
                let mut sums = [[T::zero().splat(simd); WIDE]; TILE];
                if ADD {
                    for k in 0..TILE {
                        sums[k] = load_several(simd, &output[rows[k] * output_stride + column..][..width]);
                    }
                }
                let mut start = column;
                for entries in entries {
                    let values = load_several::<S, T, WIDE>(simd, &input[start..start + width]);
                    for k in 0..TILE {
                        for j in 0..WIDE {
                            sums[k][j] = values[j].mul_add(entries[k].splat(simd), sums[k][j]);
                        }
                    }
                    start += input_stride;
                }
                for k in 0..TILE {
                    let values = &mut output[rows[k] * output_stride + column..][..width];
                    for (place, sum) in sums[k].iter().enumerate() {
                        T::store(simd, *sum, values, place * lanes);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn tile_rows(first: usize, outputs: usize) -> [usize; TILE] {
    let last = outputs - 1;
    [first, (first + 1).min(last), (first + 2).min(last), (first + 3).min(last)]
}

#[inline(always)]
fn load_several<S: Simd, T: Float, const WIDE: usize>(simd: S, values: &[T]) -> [Vector<S, T>; WIDE] {
    let mut vectors = [T::zero().splat(simd); WIDE];
    for (place, vector) in vectors.iter_mut().enumerate() {
        *vector = T::load(simd, values, place * T::lanes(simd));
    }
    vectors
}

/// `sum += factor · a · b`, element by element.
pub fn add_product<T: Float>(sum: &mut [T], factor: T, a: &[T], b: &[T]) {
    vectorised!(sum.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += factor * *a * *b));
}
