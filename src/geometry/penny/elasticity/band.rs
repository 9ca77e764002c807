//! The elastic stiffness in Fourier space, where mode k is coupled with k ± 2 only.
//!
//! Spectra are flat (see [`crate::spectral::Fourier`]), so the coupled entries are four apart: the real and
//! imaginary parts of the even and of the odd modes make four tridiagonal systems, solved side by side.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f64x8};

use crate::lanes::{Packed, WIDTH, multiply, vectorised};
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

    /// Sets `out` = T `modes`, and returns ⟨`modes`, `out`⟩. The mean entries of `modes` must be zero.
    /// `wavenumbers` holds k for each entry.
    pub fn apply(&self, wavenumbers: &[f64], modes: &[f64], out: &mut [f64]) -> f64 {
        let ([d0, d1], len, is_diagonal) = (self.diagonal, modes.len(), self.is_diagonal());
        // Modes k and k + 2 are joined by O_{k+1} / 2.
        let [l0, l1] = [(self.coupling[0] + self.coupling[1]) / 2.0, self.coupling[1] / 2.0];
        let end = WIDTH.max((len - 4) / WIDTH * WIDTH);
        let mut form = vectorised!(simd => {
            let mut form = f64x8::splat(simd, 0.0);
            let from = |first: usize| modes[first.min(len)..].as_chunks().0;
            let (below, here, above) = (from(WIDTH - 4), from(WIDTH), from(WIDTH + 4));
            let rows = out[WIDTH..end].as_chunks_mut().0.iter_mut().zip(wavenumbers[WIDTH..].as_chunks().0);
            for ((out, k), ((below, here), above)) in rows.zip(below.iter().zip(here).zip(above)) {
                let (k, here) = (f64x8::load_array_ref(simd, k), f64x8::load_array_ref(simd, here));
                let mut value = k.mul_add(d1, d0) * here;
                if !is_diagonal {
                    value = k.mul_add(l1, l0).mul_add(f64x8::load_array_ref(simd, above), value);
                    value = k.mul_add(l1, l0 - 2.0 * l1).mul_add(f64x8::load_array_ref(simd, below), value);
                }
                form += value * here;
                *out = value.into();
            }
            form.reduce_sum()
        });
        out[..2].fill(0.0);
        for entry in (2..WIDTH).chain(end..len) {
            let (k, above) = (wavenumbers[entry], modes.get(entry + 4).unwrap_or(&0.0));
            let local = match entry {
                2 | 3 => self.first_mode()[entry - 2] * modes[entry],
                _ => (d0 + d1 * k) * modes[entry] + (l0 + l1 * (k - 2.0)) * modes[entry - 4],
            };
            out[entry] = local + (l0 + l1 * k) * above;
            form += out[entry] * modes[entry];
        }
        form
    }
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
            multiply(modes, &self.inverse_pivots);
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
    vectorised!(simd => {
        let mut removed = f32x4::splat(simd, 0.0);
        for (pivot, link) in pivots.as_chunks_mut().0.iter_mut().zip(links.as_chunks_mut().0) {
            let (coupling, reduced) = (f32x4::load_array(simd, *link), f32x4::load_array(simd, *pivot) - removed);
            removed = coupling * coupling / reduced;
            (*pivot, *link) = (reduced.into(), (coupling / reduced).into());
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

/// Forward and back substitution. Each waits on the step before, so its speed is that of one fused multiply-add.
fn sweep(modes: &mut [f32], inverse_pivots: &[f32], multipliers: &[f32]) {
    let (modes, inverse_pivots, multipliers) =
        (modes.as_chunks_mut().0, inverse_pivots.as_chunks().0, multipliers.as_chunks().0);
    vectorised!(simd => {
        let [mut reduced, mut below, mut above] = [f32x4::splat(simd, 0.0); 3];
        for ((mode, inverse), multiplier) in modes.iter_mut().zip(inverse_pivots).zip(multipliers) {
            reduced = below.mul_add(reduced, f32x4::load_array(simd, *mode));
            below = -f32x4::load_array(simd, *multiplier);
            *mode = (reduced * f32x4::load_array(simd, *inverse)).into();
        }
        for (mode, multiplier) in modes.iter_mut().zip(multipliers).rev() {
            above = (-f32x4::load_array(simd, *multiplier)).mul_add(above, f32x4::load_array(simd, *mode));
            *mode = above.into();
        }
    })
}
