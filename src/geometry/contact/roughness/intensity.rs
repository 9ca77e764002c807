//! The stress intensity factor that roughness puts on the edge of a contact, by Fourier transforms, with E* = 1.
//!
//! A mode h_q exp(i q·x) gives K_R = −√((|q_along| + i q_out)/2) h_q on a straight edge, where q_out points away from
//! the contact. So K_R depends on the edge's direction; but only one ray passes through each point, and one map holds
//! all that the rays need.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, s};
use num_complex::Complex64;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::levelling::{Edges, bridge_gaps, mean_of_known};
use crate::field::{Grid, direction};
use crate::spectral::{Fourier, spectrum_len};

/// K_R is computed for this many directions, and is linear in the angle between them.
const DIRECTIONS: usize = 64;
/// The margin beyond each open edge, as a fraction of the map's side.
const MARGIN: f64 = 0.1;
/// A wave shorter than this many pixels is poorly resolved.
const SHORTEST_WAVE: f64 = 4.0;
/// The size of a feature, in radians of a plain wave. It makes that size d for a correlation of exp(−r²/d²).
const FEATURE_PHASE: f64 = 2.8;
/// In pixels.
const SMALLEST_FEATURE: f64 = 1.5;

/// The Fourier coefficients of a map with its margins, which follow its last row and column and wrap around.
pub struct Spectrum {
    /// Indexed `[q_x, q_z]`, for q_x ≥ 0.
    modes: Array2<Complex64>,
    /// q_z and q_x at each index.
    wavenumbers: [Vec<f64>; 2],
    /// With the margins.
    shape: [usize; 2],
    pixel: [f64; 2],
    inverse_along_z: Arc<dyn Fft<f64>>,
}

impl Spectrum {
    /// Of the heights times `factor`, blurred by a Gaussian whose standard deviation is `blur`.
    pub fn new(heights: &Array2<f64>, pixel: [f64; 2], edges: Edges, factor: f64, blur: f64) -> Self {
        let mut bridged = heights.clone();
        bridge_gaps(&mut bridged);
        let [rows, columns] = [heights.nrows(), heights.ncols()].map(|side| extension(side, edges));
        let shape = [rows.len(), columns.len()];
        let mut modes = Array2::zeros((shape[1] / 2 + 1, shape[0]));
        let mut along_x = Fourier::<f64>::new(shape[1]);
        let mut row = vec![0.0; shape[1]];
        let mut half = vec![0.0; spectrum_len(shape[1])];
        for (mut column, &(i, row_weight)) in modes.columns_mut().into_iter().zip(&rows) {
            let extended = columns.iter().map(|&(j, weight)| row_weight * weight * bridged[[i, j]]);
            row.iter_mut().zip(extended).for_each(|(value, height)| *value = height);
            along_x.forward(&mut row, &mut half);
            column.iter_mut().zip(bytemuck::cast_slice(&half)).for_each(|(mode, value)| *mode = *value);
        }
        let mut planner = FftPlanner::new();
        let [forward, inverse] =
            [FftDirection::Forward, FftDirection::Inverse].map(|way| planner.plan_fft(shape[0], way));
        forward.process(modes.as_slice_mut().expect("a new array is in C order"));

        let wavenumbers = [0, 1].map(|axis| wavenumbers(shape[axis], pixel[axis]));
        let factor = factor / (shape[0] * shape[1]) as f64;
        for ((j, i), mode) in modes.indexed_iter_mut() {
            let squared = wavenumbers[0][i].powi(2) + wavenumbers[1][j].powi(2);
            *mode *= factor * libm::exp(-squared * blur * blur / 2.0);
        }
        Self { modes, wavenumbers, shape, pixel, inverse_along_z: inverse }
    }

    /// The energy per unit area of full contact: half the mean of height times pressure, where `heights` are known. On
    /// a periodic map that is Persson and Tosatti's ¼ Σ |q| |h_q|².
    pub fn elastic_energy(&self, heights: &Array2<f64>) -> f64 {
        let rows = 0..heights.nrows();
        let mut products = heights.clone();
        self.synthesise(
            rows.clone(),
            |_, _| 1.0.into(),
            |i, row| {
                let known = products.row_mut(i).into_iter().zip(row).filter(|(product, _)| !product.is_nan());
                known.for_each(|(product, height)| *product = *height);
            },
        );
        self.synthesise(
            rows,
            |i, j| (self.wavenumber(i, j) / 2.0).into(),
            |i, row| {
                products.row_mut(i).into_iter().zip(row).for_each(|(product, pressure)| *product *= pressure);
            },
        );
        // Overflow gives no number, and must not pass for a flat map.
        let energy = mean_of_known(products.into_iter()) / 2.0;
        if energy.is_nan() { f64::INFINITY } else { energy.max(0.0) }
    }

    /// The share of that energy in the waves that are poorly resolved.
    pub fn unresolved_share(&self) -> f64 {
        let [mut short, mut all] = [0.0; 2];
        for ((j, i), mode) in self.modes.indexed_iter() {
            // A mode with q_x > 0 stands for its conjugate too.
            let energy = self.wavenumber(i, j) * mode.norm_sqr() * if j == 0 { 1.0 } else { 2.0 };
            let phase =
                (self.wavenumbers[0][i] * self.pixel[0]).hypot(self.wavenumbers[1][j] * self.pixel[1]);
            all += energy;
            short += if phase > TAU / SHORTEST_WAVE { energy } else { 0.0 };
        }
        short / all
    }

    /// Puts in the place of each known height the coefficient of a cubic B-spline, such that the spline passes through
    /// K_R for the ray of each pixel.
    pub fn replace_by_intensity(self, values: &mut Array2<f64>, grid: Grid) {
        values.mapv_inplace(|height| 0.0 * height);
        let sharpening = [0, 1].map(|axis| {
            let gain = |q: &f64| 3.0 / (2.0 + libm::cos(q * self.pixel[axis]));
            self.wavenumbers[axis].iter().map(gain).collect::<Vec<_>>()
        });
        for index in 0..DIRECTIONS {
            let wedge = Wedge::new(index, grid);
            let [cos, sin] = wedge.middle;
            let kernel = |i: usize, j: usize| {
                let [q_z, q_x] = [self.wavenumbers[0][i], self.wavenumbers[1][j]];
                let along = (q_x * cos - q_z * sin).abs();
                let out = q_z * cos + q_x * sin;
                // √((along + i out)/2), without the arctangent of a complex root.
                let real = ((self.wavenumber(i, j) + along) / 4.0).sqrt().max(f64::MIN_POSITIVE);
                Complex64::new(real, out / (4.0 * real)) * (-sharpening[0][i] * sharpening[1][j])
            };
            self.synthesise(wedge.rows(values.nrows()), kernel, |i, row| {
                for (j, value) in values.slice_mut(s![i, ..]).iter_mut().enumerate() {
                    *value += wedge.weight([i, j]) * row[j];
                }
            });
        }
    }

    fn wavenumber(&self, i: usize, j: usize) -> f64 {
        (self.wavenumbers[0][i].powi(2) + self.wavenumbers[1][j].powi(2)).sqrt()
    }

    /// Multiplies each mode by `kernel` of its indices along z and x, and visits some `rows` of the map that results.
    fn synthesise(
        &self,
        rows: Range<usize>,
        kernel: impl Fn(usize, usize) -> Complex64,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let mut halves = Array2::<Complex64>::zeros((rows.len(), self.modes.nrows()));
        let mut line = vec![Complex64::ZERO; self.shape[0]];
        let mut scratch = vec![Complex64::ZERO; self.inverse_along_z.get_inplace_scratch_len()];
        for (j, (modes, mut column)) in self.modes.rows().into_iter().zip(halves.columns_mut()).enumerate() {
            let products = modes.iter().enumerate().map(|(i, mode)| mode * kernel(i, j));
            line.iter_mut().zip(products).for_each(|(value, product)| *value = product);
            self.inverse_along_z.process_with_scratch(&mut line, &mut scratch);
            column.iter_mut().zip(&line[rows.clone()]).for_each(|(value, new)| *value = *new);
        }
        let mut along_x = Fourier::<f64>::new(self.shape[1]);
        let mut row = vec![0.0; self.shape[1]];
        for (i, half) in rows.zip(halves.rows_mut()) {
            along_x
                .inverse(bytemuck::cast_slice_mut(half.into_slice().expect("a row is contiguous")), &mut row);
            visit(i, &row);
        }
    }
}

/// For each index along a side with its margins, the map's own index and the weight of that value.
fn extension(side: usize, edges: Edges) -> Vec<(usize, f64)> {
    let own = (0..side).map(|index| (index, 1.0));
    if edges == Edges::Periodic {
        return own.collect();
    }
    // A length of few binary digits is quick to transform.
    let least = side + 2 * (MARGIN * side as f64).ceil() as usize;
    let margins = least.next_multiple_of((least.next_power_of_two() / 16).max(1)) - side;
    let [after, before] = [margins / 2, margins - margins / 2];
    let fade = |depth: usize, margin: usize| (1.0 + libm::cos(PI * depth as f64 / (margin + 1) as f64)) / 2.0;
    let after_the_last = (1..=after).map(|depth| (side - 1 - depth, fade(depth, after)));
    let before_the_first = (1..=before).rev().map(|depth| (depth, fade(depth, before)));
    own.chain(after_the_last).chain(before_the_first).collect()
}

/// In the order of a transform's modes.
fn wavenumbers(count: usize, pixel: f64) -> Vec<f64> {
    let signed = |index: usize| if 2 * index <= count { index as f64 } else { index as f64 - count as f64 };
    (0..count).map(|index| TAU * signed(index) / (count as f64 * pixel)).collect()
}

/// The pixels whose rays lie between the two neighbours of one direction.
struct Wedge {
    middle: [f64; 2],
    /// The tangent of its half-angle.
    opening: f64,
    grid: Grid,
}

impl Wedge {
    fn new(index: usize, grid: Grid) -> Self {
        Self { middle: direction(index, DIRECTIONS), opening: libm::tan(TAU / DIRECTIONS as f64), grid }
    }

    /// Those of `count` rows that it may touch: most wedges lie on one side of the centre.
    fn rows(&self, count: usize) -> Range<usize> {
        let centre = (-self.grid.origin[0] / self.grid.pixel[0]) as usize;
        let [cos, sin] = self.middle;
        match cos {
            _ if cos.abs() <= self.opening * sin.abs() => 0..count,
            ..0.0 => 0..(centre + 2).min(count),
            _ => centre.saturating_sub(1)..count,
        }
    }

    /// Its direction's share in K_R at a pixel. At the very centre all directions have the same.
    fn weight(&self, pixel: [usize; 2]) -> f64 {
        let [z, x] = [0, 1].map(|axis| self.grid.origin[axis] + pixel[axis] as f64 * self.grid.pixel[axis]);
        let [cos, sin] = self.middle;
        let ahead = z * cos + x * sin;
        let aside = (x * cos - z * sin).abs();
        if aside < self.opening * ahead {
            1.0 - libm::atan(aside / ahead) * DIRECTIONS as f64 / TAU
        } else if z == 0.0 && x == 0.0 {
            1.0 / DIRECTIONS as f64
        } else {
            0.0
        }
    }
}

/// The length over which K_R changes, from the ratio of its slope to its curvature, which its finest waves decide.
/// The map's rim is left out, where an open edge has made a cusp.
pub fn feature_size(intensity: &Array2<f64>, grid: Grid) -> f64 {
    let (rows, columns) = intensity.dim();
    let inner = |side: usize| 1 + side / 16..side - 1 - side / 16;
    let [mut slopes, mut curvatures] = [0.0; 2];
    for (i, j) in inner(rows).flat_map(|i| inner(columns).map(move |j| (i, j))) {
        let here = intensity[[i, j]];
        let neighbours = [[[i - 1, j], [i + 1, j]], [[i, j - 1], [i, j + 1]]];
        let [along_z, along_x] =
            [0, 1].map(|axis| neighbours[axis].map(|pixel| (intensity[pixel] - here) / grid.pixel[axis]));
        let laplacian = (along_z[0] + along_z[1]) / grid.pixel[0] + (along_x[0] + along_x[1]) / grid.pixel[1];
        if !laplacian.is_nan() {
            slopes += along_z[1].powi(2) + along_x[1].powi(2);
            curvatures += laplacian.powi(2);
        }
    }
    let side = (rows as f64 * grid.pixel[0]).max(columns as f64 * grid.pixel[1]);
    // A flat map gives NaN, which `min` passes over.
    (FEATURE_PHASE * (slopes / curvatures).sqrt())
        .min(side)
        .max(SMALLEST_FEATURE * grid.pixel[0].min(grid.pixel[1]))
}
