//! The inverse of a circular crack's operator, which is a small matrix for each wave n and each component.

use std::ops::Range;

use super::basis::Basis;
use super::rows::{BLOCK, Mixer, Rows};
use super::symbol::Symbol;
use super::tail;
use crate::spectral::{Fourier, spectrum_len};

/// Under this n, each wave has a matrix of its own.
const LONG_WAVES: usize = 32;
/// Shorter waves share one, in bands over which n grows by about this fraction.
const BAND: f64 = 0.05;

pub struct Preconditioner {
    inverses: Vec<Inverse>,
    fourier: Fourier<f32>,
    signal: Vec<f32>,
    spectra: Rows<f32>,
    solved: Rows<f32>,
}

/// The matrices of one component.
struct Inverse {
    long_waves: Vec<Vec<f32>>,
    /// Each with its entries in a spectrum.
    bands: Vec<(Range<usize>, Mixer<f32>)>,
}

impl Preconditioner {
    pub fn new(symbol: &Symbol, basis: &Basis, angles: usize) -> Self {
        let spectra = Rows::zeros(basis.shapes.len(), spectrum_len(angles).next_multiple_of(BLOCK));
        Self {
            inverses: (0..symbol.mode.components()).map(|c| Inverse::new(symbol, basis, c, angles)).collect(),
            fourier: Fourier::new(angles),
            signal: vec![0.0; angles],
            solved: spectra.clone(),
            spectra,
        }
    }

    /// Solves for the given rows of one component.
    pub fn apply(&mut self, component: usize, rows: Range<usize>, residual: &Rows<f32>, out: &mut Rows<f32>) {
        let len = spectrum_len(self.signal.len());
        for (shape, row) in rows.clone().enumerate() {
            self.signal.copy_from_slice(&residual[row]);
            self.fourier.forward(&mut self.signal, &mut self.spectra[shape][..len]);
        }
        self.inverses[component].apply(&self.spectra, &mut self.solved);
        for (shape, row) in rows.enumerate() {
            self.fourier.inverse(&mut self.solved[shape][..len], &mut out[row]);
        }
    }
}

impl Inverse {
    fn new(symbol: &Symbol, basis: &Basis, component: usize, angles: usize) -> Self {
        let size = basis.shapes.len();
        let pair = |entry: usize| [entry / size, entry % size].map(|j| &basis.shapes[j].transform);
        let tails: Vec<[f64; 2]> = (0..size * size).map(pair).map(|[i, j]| basis.tail(i, j)).collect();
        let inverse = |n: usize| {
            let [stiffness, bending] = tail::on_circle(symbol.mode, component, n, angles);
            let entry = |(entry, [across, along]): (usize, &[f64; 2])| {
                let [i, j] = pair(entry);
                let near = basis.overlap(i, |node| symbol.entry(node, component, n).into(), j, 0..basis.near);
                let tail = stiffness * across + bending * along;
                // The transforms are not normalised.
                (near + tail) * angles as f64
            };
            invert(tails.iter().enumerate().map(entry).collect(), size)
        };

        let mut bands = Vec::new();
        let mut start = 2 * LONG_WAVES;
        while start <= angles {
            let width = ((start as f64 * BAND) as usize).next_multiple_of(BLOCK);
            let end = (start + width).min(angles + BLOCK);
            let matrix = inverse(((start + end) / 4).min(angles / 2));
            bands.push((start..end, Mixer::new(size, size, |i, j| matrix[i * size + j])));
            start = end;
        }
        let single = |n: usize| inverse(n).into_iter().map(|entry| entry as f32).collect();
        Self { long_waves: (0..LONG_WAVES).map(single).collect(), bands }
    }

    fn apply(&self, spectra: &Rows<f32>, solved: &mut Rows<f32>) {
        let mut wave = vec![[0.0; 2]; spectra.count()];
        for (n, matrix) in self.long_waves.iter().enumerate() {
            wave.iter_mut().enumerate().for_each(|(j, value)| *value = spectra[j].as_chunks().0[n]);
            for (i, entries) in matrix.chunks_exact(wave.len()).enumerate() {
                let add = |sum: [f32; 2], (entry, value): (&f32, &[f32; 2])| {
                    [sum[0] + entry * value[0], sum[1] + entry * value[1]]
                };
                solved[i].as_chunks_mut().0[n] = entries.iter().zip(&wave).fold([0.0; 2], add);
            }
        }
        for (entries, matrix) in &self.bands {
            matrix.set_columns(spectra, solved, entries.clone());
        }
    }
}

/// Gauss and Jordan's method in place, which needs no pivoting on a positive definite matrix.
fn invert(mut matrix: Vec<f64>, size: usize) -> Vec<f64> {
    for pivot in 0..size {
        let inverse = 1.0 / std::mem::replace(&mut matrix[pivot * size + pivot], 1.0);
        matrix[pivot * size..][..size].iter_mut().for_each(|entry| *entry *= inverse);
        for row in (0..size).filter(|&row| row != pivot) {
            let factor = std::mem::take(&mut matrix[row * size + pivot]);
            for column in 0..size {
                matrix[row * size + column] -= factor * matrix[pivot * size + column];
            }
        }
    }
    matrix
}
