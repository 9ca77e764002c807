//! Smoothing the normal numbers of one chunk of a lattice, at points along a line.
//!
//! Nothing is fused and the sums have a fixed order, so every processor draws the same material.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16};

use crate::lanes::{Lanes, WIDTH, vectorised};

/// Lattice cells along a chunk's side.
pub const CELLS: i64 = 32;
/// Nodes along it, with a margin so that the 8 × 8 nodes around any point lie in one chunk.
pub const SIDE: usize = CELLS as usize + WIDTH;
/// The degree of the polynomials that stand for the smoothing kernel.
const DEGREE: usize = 7;
/// Points are smoothed this many at a time, which is a block of knots.
const BATCH: usize = 40;

pub type Chunk = [[f32; SIDE]; SIDE];

/// Point i is at `origin` + i `step`, in lattice cells.
#[derive(Clone, Copy)]
pub struct Line {
    pub origin: [f64; 2],
    pub step: [f64; 2],
}

impl Line {
    /// The place in the lattice of the chunk that holds a point.
    pub fn chunk_of(&self, point: usize) -> [i64; 2] {
        [0, 1].map(|axis| {
            ((self.origin[axis] + point as f64 * self.step[axis]).floor() as i64).div_euclid(CELLS)
        })
    }
}

pub struct Smoother {
    /// The weights of the eight nodes around a point, in powers of its offset from the cell's middle.
    kernel: [Lanes<f32>; DEGREE + 1],
    // For each axis and each point of a batch: the first node around it, and its offset.
    corners: [[u32; BATCH]; 2],
    offsets: [[f32; BATCH]; 2],
    /// For each point, the nodes' weights along each axis.
    weights: [[f32; 2 * WIDTH]; BATCH],
    columns: [[f32; WIDTH]; BATCH],
}

impl Smoother {
    pub fn new() -> Self {
        Self {
            kernel: kernel(),
            corners: [[0; BATCH]; 2],
            offsets: [[0.0; BATCH]; 2],
            weights: [[0.0; 2 * WIDTH]; BATCH],
            columns: [[0.0; WIDTH]; BATCH],
        }
    }

    /// Adds `weight` times the smoothed `numbers` to `out`, at the point `first` of `line`, which lies in their chunk,
    /// and at some that follow. Returns how many. The work is in short loops, whose rounds the processor can overlap.
    pub fn add(&mut self, numbers: &Chunk, line: Line, first: usize, weight: f32, out: &mut [f64]) -> usize {
        let chunk = line.chunk_of(first);
        vectorised!(simd => {
            let count = self.locate(chunk, line, first..out.len());
            self.weigh(simd, count);
            for i in 0..count {
                let row = (self.corners[0][i] % CELLS as u32) as usize + 1;
                let column = (self.corners[1][i] % CELLS as u32) as usize + 1;
                let (down, across) = self.weights[i].split_at(WIDTH);
                let mut total = f32x8::splat(simd, 0.0);
                for (row, factor) in numbers[row..][..WIDTH].iter().zip(down) {
                    total += f32x8::from_slice(simd, &row[column..][..WIDTH]) * *factor;
                }
                self.columns[i] = (total * f32x8::from_slice(simd, across)).into();
            }
            for (out, t) in out[first..][..count].iter_mut().zip(&self.columns) {
                *out += f64::from(weight * (((t[0] + t[4]) + (t[2] + t[6])) + ((t[1] + t[5]) + (t[3] + t[7]))));
            }
            count
        })
    }

    /// Finds the cells of a batch of the `points`, and returns how many of them lie in `chunk`.
    #[inline(always)]
    fn locate(&mut self, chunk: [i64; 2], Line { origin, step }: Line, points: Range<usize>) -> usize {
        // The low bits of a sum with this are the units.
        const WHOLE: f64 = (1_u64 << 52) as f64;
        let mut count = points.len().min(BATCH);
        for axis in 0..2 {
            let start = chunk[axis] as f64 * CELLS as f64;
            let mut inside = 0;
            for i in 0..BATCH {
                let position = origin[axis] + (points.start as f64 + f64::from(i as i32)) * step[axis];
                let cell = position.floor() - start;
                inside += usize::from((cell >= 0.0) & (cell < CELLS as f64));
                self.corners[axis][i] = (cell + WHOLE).to_bits() as u32;
                self.offsets[axis][i] = (position - position.floor() - 0.5) as f32;
            }
            count = count.min(inside.max(1));
        }
        count
    }

    /// Horner's rule, for both axes of four points at a time.
    #[inline(always)]
    fn weigh<S: Simd>(&mut self, simd: S, count: usize) {
        let [down, across] = &self.offsets;
        for first in (0..count).step_by(4) {
            let mut offsets = [f32x16::splat(simd, 0.0); 4];
            let mut values = offsets;
            for k in 0..4 {
                offsets[k] =
                    f32x8::splat(simd, down[first + k]).combine(f32x8::splat(simd, across[first + k]));
                values[k] = self.kernel[DEGREE].load(simd).combine(self.kernel[DEGREE].load(simd));
            }
            for coefficients in self.kernel[..DEGREE].iter().rev() {
                let coefficients = coefficients.load(simd).combine(coefficients.load(simd));
                for k in 0..4 {
                    values[k] = values[k] * offsets[k] + coefficients;
                }
            }
            for (weights, values) in self.weights[first..].iter_mut().zip(values) {
                *weights = values.into();
            }
        }
    }
}

/// Taylor coefficients of exp(−u²/2) about each node's distance from the cell's middle, lowered to vanish at
/// u = 4, where a node leaves the stencil, and scaled to give unit variance.
fn kernel() -> [Lanes<f32>; DEGREE + 1] {
    let cut = libm::exp(-8.0);
    let norm = (PI.sqrt() - 2.0 * cut * TAU.sqrt()).sqrt();
    let mut kernel = [Lanes::default(); DEGREE + 1];
    for node in 0..WIDTH {
        let u = 3.5 - node as f64;
        let (mut before, mut term) = (0.0, libm::exp(-u * u / 2.0));
        for (power, coefficients) in kernel.iter_mut().enumerate() {
            coefficients.0[node] = ((term - if power == 0 { cut } else { 0.0 }) / norm) as f32;
            (before, term) = (term, -(u * term + before) / (power + 1) as f64);
        }
    }
    kernel
}
