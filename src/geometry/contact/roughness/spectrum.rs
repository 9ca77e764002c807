//! The elastic energy of full contact with a rough surface: ¼ Σ |q| |h_q|² for each unit of area, with E* = 1 (Persson
//! and Tosatti 2001).

use std::f64::consts::{PI, TAU};

use ndarray::Array2;
use num_complex::Complex64;
use rustfft::FftPlanner;

use super::levelling::Edges;
use crate::spectral::{Fourier, spectrum_len};

/// That energy in the waves whose wavenumbers are over each of the `least`.
///
/// A map with open edges is first multiplied by Hann's window, since the step between its edges would pass for roughness.
pub fn energies<const N: usize>(
    heights: &Array2<f64>,
    pixel: [f64; 2],
    edges: Edges,
    least: [f64; N],
) -> [f64; N] {
    let (rows, columns) = heights.dim();
    let [down, across] = [rows, columns].map(|side| window(side, edges));
    // Indexed `[q_x, q_z]`, for q_x ≥ 0.
    let mut modes = Array2::<Complex64>::zeros((columns / 2 + 1, rows));
    let along_x = Fourier::<f64>::new(columns);
    let mut half = vec![0.0; spectrum_len(columns)];
    for ((mut column, row), weight) in modes.columns_mut().into_iter().zip(heights.rows()).zip(down) {
        let mut windowed: Vec<f64> = row.iter().zip(&across).map(|(height, w)| weight * w * height).collect();
        along_x.forward(&mut windowed, &mut half);
        column.iter_mut().zip(bytemuck::cast_slice(&half)).for_each(|(mode, value)| *mode = *value);
    }
    FftPlanner::new()
        .plan_fft_forward(rows)
        .process(modes.as_slice_mut().expect("a new array is in C order"));

    let mut totals = [0.0; N];
    for ((j, i), mode) in modes.indexed_iter() {
        let [q_z, q_x] =
            [i.min(rows - i) as f64 / (rows as f64 * pixel[0]), j as f64 / (columns as f64 * pixel[1])];
        let q = TAU * (q_z * q_z + q_x * q_x).sqrt();
        // Most modes stand for their conjugates too.
        let copies = if j == 0 || 2 * j == columns { 1.0 } else { 2.0 };
        for (total, _) in totals.iter_mut().zip(least).filter(|(_, least)| q > *least) {
            *total += copies * q * mode.norm_sqr() / 4.0;
        }
    }
    // Overflow gives no number, and must not pass for a flat map.
    totals.map(|total| if total.is_nan() { f64::INFINITY } else { total })
}

/// The weight of each pixel along a side. The weights keep the mean square, and hold the transform's factor 1/`side`.
fn window(side: usize, edges: Edges) -> Vec<f64> {
    let weight = |index: usize| match edges {
        Edges::Periodic => 1.0,
        Edges::Open => (8.0_f64 / 3.0).sqrt() * libm::sin(PI * (index as f64 + 0.5) / side as f64).powi(2),
    };
    (0..side).map(|index| weight(index) / side as f64).collect()
}
