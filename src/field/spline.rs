//! A smooth function through a grid of pixels: a sum of bicubic B-splines, mirrored at the grid's edges.

use ndarray::{Array2, Axis};

use crate::error::{Result, require};
use crate::lanes::dot;

/// Where the pixels lie. Arrays are indexed `[z, x]`.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// The middle of the first pixel, from the crack's centre.
    pub origin: [f64; 2],
    pub pixel: [f64; 2],
}

impl Grid {
    /// The middle of a pixel.
    pub fn point(&self, pixel: [usize; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.origin[axis] + pixel[axis] as f64 * self.pixel[axis])
    }

    pub fn require_centre_inside(&self, shape: [usize; 2]) -> Result<()> {
        let is_inside = |axis: usize| {
            self.origin[axis] < 0.0 && self.origin[axis] + (shape[axis] - 1) as f64 * self.pixel[axis] > 0.0
        };
        require!(
            is_inside(0) && is_inside(1),
            "the crack's centre is not inside the map; check --centre, which is a length"
        );
        Ok(())
    }
}

pub struct Spline {
    pub grid: Grid,
    /// The coefficient of the B-spline on each pixel.
    pub coefficients: Array2<f64>,
}

impl Spline {
    /// The spline that passes through the values.
    pub fn through(mut values: Array2<f64>, grid: Grid) -> Self {
        for axis in 0..2 {
            filter(&mut values, axis, |line, _| deconvolve(line));
        }
        Self { grid, coefficients: values }
    }

    /// Beyond the outermost pixels it keeps its value on them.
    pub fn at(&self, [z, x]: [f64; 2]) -> f64 {
        let (rows, row_weights) = self.neighbours(0, z);
        let (columns, weights) = self.neighbours(1, x);
        let row = |i: usize| (0..4).map(|j| weights[j] * self.coefficients[[i, columns[j]]]).sum::<f64>();
        (0..4).map(|i| row_weights[i] * row(rows[i])).sum()
    }

    /// The four B-splines along an axis that reach a coordinate: their indices, and their values there.
    #[inline(always)]
    fn neighbours(&self, axis: usize, coordinate: f64) -> ([usize; 4], [f64; 4]) {
        let len = self.coefficients.len_of(Axis(axis));
        let position =
            ((coordinate - self.grid.origin[axis]) / self.grid.pixel[axis]).clamp(0.0, (len - 1) as f64);
        let cell = position as isize;
        let t = position - cell as f64;
        let s = 1.0 - t;
        let [inner_left, inner_right] = [4.0 - 3.0 * t * t * (1.0 + s), 4.0 - 3.0 * s * s * (1.0 + t)];
        (
            [mirror(cell - 1, len), mirror(cell, len), mirror(cell + 1, len), mirror(cell + 2, len)],
            [s * s * s / 6.0, inner_left / 6.0, inner_right / 6.0, t * t * t / 6.0],
        )
    }
}

/// Blurs the values by a Gaussian with these variances along z and x, in pixels².
pub fn blur(values: &mut Array2<f64>, variances: [f64; 2]) {
    for (axis, variance) in variances.into_iter().enumerate().filter(|(_, variance)| *variance > 0.0) {
        let kernel = gaussian_kernel(variance);
        filter(values, axis, |line, scratch| convolve(line, &kernel, scratch));
    }
}

/// The index that `i` has once reflected into `0..len`, which holds two at least.
#[inline(always)]
fn mirror(i: isize, len: usize) -> usize {
    if (0..len as isize).contains(&i) {
        return i as usize;
    }
    let folded = i.rem_euclid(2 * (len as isize - 1)) as usize;
    folded.min(2 * (len - 1) - folded)
}

/// Applies `operation`, which also gets scratch space, to each line along `axis`.
fn filter(values: &mut Array2<f64>, axis: usize, operation: impl Fn(&mut [f64], &mut Vec<f64>)) {
    let (mut line, mut scratch) = (Vec::new(), Vec::new());
    for mut lane in values.lanes_mut(Axis(axis)) {
        line.clear();
        line.extend(lane.iter());
        operation(&mut line, &mut scratch);
        lane.iter_mut().zip(&line).for_each(|(value, new)| *value = *new);
    }
}

/// Replaces values by the coefficients of the mirrored cubic spline through them: Unser's two recursions.
pub fn deconvolve(line: &mut [f64]) {
    let (pole, len) = (3_f64.sqrt() - 2.0, line.len());
    line[0] = (0..30).map(|i| pole.powi(i) * line[mirror(i as isize, len)]).sum();
    (1..len).for_each(|i| line[i] += pole * line[i - 1]);
    line[len - 1] = pole / (pole * pole - 1.0) * (line[len - 1] + pole * line[len - 2]);
    (0..len - 1).rev().for_each(|i| line[i] = pole * (line[i + 1] - line[i]));
    line.iter_mut().for_each(|value| *value *= 6.0);
}

/// Positive weights of this variance, in pixels².
fn gaussian_kernel(variance: f64) -> Vec<f64> {
    if variance < 0.5 {
        // A sampled Gaussian this narrow would miss its variance.
        let side = variance / 2.0;
        return vec![side, 1.0 - 2.0 * side, side];
    }
    let half = (5.0 * variance.sqrt()).ceil() as i32;
    let weights: Vec<f64> = (-half..=half).map(|i| (-f64::from(i * i) / (2.0 * variance)).exp()).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn convolve(line: &mut [f64], kernel: &[f64], padded: &mut Vec<f64>) {
    let half = (kernel.len() / 2) as isize;
    padded.clear();
    padded.extend((-half..line.len() as isize + half).map(|i| line[mirror(i, line.len())]));
    line.iter_mut().zip(padded.windows(kernel.len())).for_each(|(value, near)| *value = dot(near, kernel));
}
