//! The elastic stiffness in Fourier space, where mode k is coupled with k ± 2 only.
//!
//! Spectra are flat (see [`crate::spectral::Fourier`]), so the coupled entries are four apart: the real and
//! imaginary parts of the even and of the odd modes make four tridiagonal systems, solved side by side.

use crate::lanes::{Packed, vectorised};
use crate::spectral::spectrum_len;

/// The operator (T A)_k = D_k A_k + (O_{k−1} A_{k−2} + O_{k+1} A_{k+2}) / 2 on the modes k ≥ 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Band {
    /// D_k = `diagonal[0]` + `diagonal[1]` k for k ≥ 2.
    pub diagonal: [f64; 2],
    /// O_j = `coupling[0]` + `coupling[1]` j for j ≥ 1.
    pub coupling: [f64; 2],
    /// D_1.
    pub first_diagonal: f64,
    /// O_0, which couples A_1 with its own conjugate.
    pub first_coupling: f64,
}

impl Band {
    /// Whether the stiffness is the same all around the front, as in tension or at ν = 0.
    pub fn is_diagonal(&self) -> bool {
        self.coupling == [0.0; 2]
    }

    /// The diagonal entries of Re A_1 and Im A_1.
    fn first_mode(&self) -> [f64; 2] {
        [self.first_diagonal + self.first_coupling / 2.0, self.first_diagonal - self.first_coupling / 2.0]
    }

    /// `out` = T `modes`, whose mean entries must be zero. `wavenumbers` holds k for each entry.
    pub fn apply(&self, wavenumbers: &[f64], modes: &[f64], out: &mut [f64]) {
        apply_diagonal(self.diagonal, wavenumbers, modes, out);
        let [real, imaginary] = self.first_mode();
        (out[2], out[3]) = (real * modes[2], imaginary * modes[3]);
        if !self.is_diagonal() {
            apply_coupling(self.coupling, wavenumbers, modes, out);
        }
        out[..2].fill(0.0);
    }
}

fn apply_diagonal(diagonal: [f64; 2], wavenumbers: &[f64], modes: &[f64], out: &mut [f64]) {
    vectorised!({
        for ((out, k), mode) in out.iter_mut().zip(wavenumbers).zip(modes) {
            *out = (diagonal[0] + diagonal[1] * k) * mode;
        }
    })
}

fn apply_coupling(coupling: [f64; 2], wavenumbers: &[f64], modes: &[f64], out: &mut [f64]) {
    vectorised!({
        // Modes k and k + 2 are joined by O_{k+1} / 2.
        let (constant, slope) = ((coupling[0] + coupling[1]) / 2.0, coupling[1] / 2.0);
        for ((out, k), above) in out.iter_mut().zip(wavenumbers).zip(&modes[4..]) {
            *out += (constant + slope * k) * above;
        }
        for ((out, k), below) in out[4..].iter_mut().zip(wavenumbers).zip(modes) {
            *out += (constant + slope * k) * below;
        }
    })
}

/// The L D Lᵀ factors of a shifted [`Band`], in single precision.
pub struct Factors {
    points: usize,
    /// 1/D; zero for the entries that are not unknowns.
    inverse_pivots: Packed<f32>,
    /// The entry of L that joins each entry to the one four above.
    multipliers: Packed<f32>,
    is_diagonal: bool,
}

impl Factors {
    /// Spectra here are padded to whole groups of four.
    pub fn padded_len(points: usize) -> usize {
        spectrum_len(points).next_multiple_of(4)
    }

    pub fn new(points: usize) -> Self {
        let zeros = Packed::zeros(Self::padded_len(points));
        Self { points, inverse_pivots: zeros.clone(), multipliers: zeros, is_diagonal: true }
    }

    /// Factors T + `shift`, with `nyquist` more on that mode's diagonal. Returns whether every pivot exceeds `floor`.
    pub fn factor(&mut self, band: &Band, wavenumbers: &[f64], shift: f64, nyquist: f64, floor: f64) -> bool {
        let pivots = &mut *self.inverse_pivots;
        fill_linear([band.diagonal[0] + shift, band.diagonal[1]], wavenumbers, pivots);
        // An infinite pivot takes an entry out of the system.
        let unknowns = self.points + 1;
        pivots[..2].fill(f32::INFINITY);
        pivots[unknowns..].fill(f32::INFINITY);
        [pivots[2], pivots[3]] = band.first_mode().map(|entry| (entry + shift) as f32);
        if self.points.is_multiple_of(2) {
            pivots[self.points] += nyquist as f32;
        }
        self.is_diagonal = band.is_diagonal();
        if !self.is_diagonal {
            let links = [(band.coupling[0] + band.coupling[1]) / 2.0, band.coupling[1] / 2.0];
            fill_linear(links, wavenumbers, &mut self.multipliers);
            eliminate(pivots, &mut self.multipliers);
        }
        invert_above(pivots, floor as f32)
    }

    /// Solves in place.
    pub fn solve(&self, modes: &mut [f32]) {
        if self.is_diagonal {
            scale(modes, &self.inverse_pivots);
        } else {
            sweep(modes, &self.inverse_pivots, &self.multipliers);
        }
    }
}

fn fill_linear(line: [f64; 2], wavenumbers: &[f64], out: &mut [f32]) {
    vectorised!({
        for (out, k) in out.iter_mut().zip(wavenumbers) {
            *out = (line[0] + line[1] * k) as f32;
        }
    })
}

/// Turns the diagonal into the pivots, and the links into the multipliers.
fn eliminate(pivots: &mut [f32], links: &mut [f32]) {
    vectorised!({
        let mut removed = [0.0; 4];
        for (pivot, link) in pivots.as_chunks_mut::<4>().0.iter_mut().zip(links.as_chunks_mut::<4>().0) {
            let (coupling, reduced) = (*link, four(|l| pivot[l] - removed[l]));
            removed = four(|l| coupling[l] * coupling[l] / reduced[l]);
            (*pivot, *link) = (reduced, four(|l| coupling[l] / reduced[l]));
        }
    })
}

fn invert_above(pivots: &mut [f32], floor: f32) -> bool {
    vectorised!({
        let mut all_above = true;
        for pivot in pivots {
            all_above &= *pivot > floor;
            *pivot = 1.0 / *pivot;
        }
        all_above
    })
}

fn scale(modes: &mut [f32], factors: &[f32]) {
    vectorised!({
        modes.iter_mut().zip(factors).for_each(|(mode, factor)| *mode *= factor);
    })
}

fn sweep(modes: &mut [f32], inverse_pivots: &[f32], multipliers: &[f32]) {
    vectorised!({
        let modes = modes.as_chunks_mut::<4>().0;
        let (inverse_pivots, multipliers) = (inverse_pivots.as_chunks::<4>().0, multipliers.as_chunks::<4>().0);
        let mut carried = [0.0; 4];
        for ((mode, inverse), multiplier) in modes.iter_mut().zip(inverse_pivots).zip(multipliers) {
            let reduced = four(|l| mode[l] - carried[l]);
            carried = four(|l| multiplier[l] * reduced[l]);
            *mode = four(|l| reduced[l] * inverse[l]);
        }
        let mut above = [0.0; 4];
        for (mode, multiplier) in modes.iter_mut().zip(multipliers).rev() {
            above = four(|l| mode[l] - multiplier[l] * above[l]);
            *mode = above;
        }
    })
}

#[inline(always)]
fn four(lane: impl Fn(usize) -> f32) -> [f32; 4] {
    [lane(0), lane(1), lane(2), lane(3)]
}
