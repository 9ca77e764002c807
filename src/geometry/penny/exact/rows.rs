//! Several functions of the angle, one to a row, and the small matrices that mix them.

use std::ops::{Index, IndexMut, Range};

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x8, f64x4};

use crate::lanes::{Packed, vectorised};
use crate::spectral::Precision;

/// The length of a row is a multiple of this.
pub const BLOCK: usize = 16;
/// How many rows of a product are summed in registers at once.
const TILE: usize = 4;

/// `f32` or `f64`, with the vector that fills a register.
pub trait Float: Precision + SimdFloatElement + From<f32> {
    type Vector<S: Simd>: SimdFloat<S, Element = Self>;
}

impl Float for f32 {
    type Vector<S: Simd> = f32x8<S>;
}

impl Float for f64 {
    type Vector<S: Simd> = f64x4<S>;
}

#[derive(Clone)]
pub struct Rows<T> {
    values: Packed<T>,
    len: usize,
}

impl<T: Float> Rows<T> {
    pub fn zeros(count: usize, len: usize) -> Self {
        Self { values: Packed::zeros(count * (len + BLOCK)), len }
    }

    /// The gap after each row keeps the rows from all falling on the same sets of the cache.
    fn stride(&self) -> usize {
        self.len + BLOCK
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
        (first, others.chunks_exact_mut(stride).map(move |row| &mut row[..stride - BLOCK]))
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
        let (first, second) = self.span_mut(2 * pair..2 * pair + 2).split_at_mut(len + BLOCK);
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
        self.set_columns(input, output, 0..input.len);
    }

    /// The same on whole blocks of columns.
    pub fn set_columns(&self, input: &Rows<T>, output: &mut Rows<T>, columns: Range<usize>) {
        vectorised!(simd => self.mix::<_, false>(simd, input, output, columns));
    }

    /// Adds the mixture to `output`.
    pub fn add(&self, input: &Rows<T>, output: &mut Rows<T>) {
        vectorised!(simd => self.mix::<_, true>(simd, input, output, 0..input.len));
    }

    #[inline(always)]
    fn mix<S: Simd, const ADD: bool>(
        &self,
        simd: S,
        input: &Rows<T>,
        output: &mut Rows<T>,
        columns: Range<usize>,
    ) {
        let lanes = T::Vector::<S>::LEN;
        let stride = input.stride();
        let input = input.span(0..self.inputs);
        let output = output.span_mut(0..self.outputs);
        for column in columns.step_by(2 * lanes) {
            for (tile, entries) in self.tiles.chunks_exact(self.inputs).enumerate() {
                let rows = tile_rows(tile * TILE, self.outputs);
                let mut sums = [[T::Vector::<S>::splat(simd, T::zero()); 2]; TILE];
                if ADD {
                    for k in 0..TILE {
                        sums[k] = load_two(simd, &output[rows[k] * stride + column..][..2 * lanes]);
                    }
                }
                let mut start = column;
                for entries in entries {
                    let [low, high] = load_two::<S, T>(simd, &input[start..start + 2 * lanes]);
                    for k in 0..TILE {
                        let entry = T::Vector::<S>::splat(simd, entries[k]);
                        sums[k] = [low.mul_add(entry, sums[k][0]), high.mul_add(entry, sums[k][1])];
                    }
                    start += stride;
                }
                for k in 0..TILE {
                    let values = &mut output[rows[k] * stride + column..][..2 * lanes];
                    sums[k][0].store_slice(&mut values[..lanes]);
                    sums[k][1].store_slice(&mut values[lanes..]);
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
fn load_two<S: Simd, T: Float>(simd: S, values: &[T]) -> [T::Vector<S>; 2] {
    let (low, high) = values.split_at(T::Vector::<S>::LEN);
    [T::Vector::<S>::from_slice(simd, low), T::Vector::<S>::from_slice(simd, high)]
}

/// `sum += factor · a · b`, element by element.
pub fn add_product<T: Float>(sum: &mut [T], factor: T, a: &[T], b: &[T]) {
    vectorised!(sum.iter_mut().zip(a).zip(b).for_each(|((sum, a), b)| *sum += factor * *a * *b));
}
