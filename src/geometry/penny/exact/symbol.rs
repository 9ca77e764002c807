//! The stiffness of the crack plane to a slip r^(−1/2) exp(iq ln r + inθ), on which it is diagonal.
//!
//! In tension the operator is |∇|, whose symbol is |h_n(q)|², with
//!
//! h_n(q) = (−i)^|n| √2 Γ((|n| + 3/2 + iq)/2) / Γ((|n| + 1/2 − iq)/2).
//!
//! In shear it is |∇| (1 + η k̂k̂), with η = ν/(1−ν). The slip is kept in polar components, in which the solid looks
//! the same from every angle. Their wave n is the waves n ± 1 of w_z ± i w_x, and the symbol is a 2 × 2 matrix.

use std::sync::Arc;

use bytemuck::cast_slice_mut;
use num_complex::{Complex, Complex64};
use rustfft::{Fft, FftPlanner};

use super::basis::{Node, gamma_ratio};
use super::rows::{Float, Rows};
use crate::lanes::{Packed, vectorised};

/// The two elastic problems of a flat crack, which are independent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// The slip has one component, the opening.
    Tension,
    /// It has two, along r and along θ.
    Shear { eta: f64 },
}

impl Mode {
    pub fn components(self) -> usize {
        if self == Self::Tension { 1 } else { 2 }
    }

    /// How much stiffer a component is right behind a circular front than the tearing one.
    pub fn tip_stiffness(self, component: usize) -> f64 {
        match self {
            Self::Shear { eta } if component == 0 => 1.0 + eta,
            _ => 1.0,
        }
    }
}

/// The rows of a node's table: the diagonal, then in shear the two parts of the entry (r, θ).
const COUPLING: [usize; 2] = [2, 3];

/// The symbol at the near nodes. Single precision is enough, since every product uses these same numbers.
pub struct Symbol {
    pub mode: Mode,
    /// Divided by the number of angles, since the transforms are not normalised.
    tables: Vec<Rows<f32>>,
}

impl Symbol {
    pub fn new(mode: Mode, nodes: &[Node], angles: usize) -> Self {
        Self { mode, tables: nodes.iter().map(|node| tabulate(mode, node.q, angles / 2)).collect() }
    }

    /// An entry at the wave n. The first rows are the diagonal's.
    pub fn entry(&self, node: usize, row: usize, n: usize) -> f64 {
        let row = &self.tables[node][row];
        f64::from(row[n]) * row.len() as f64
    }

    /// The symbol on a circular crack's own slip, which is the same at all angles in tension, and in shear is
    /// (Y_r cos θ, −Y_θ sin θ). It gives the traction's amplitude `output` from the slip's amplitude `input`.
    pub fn on_circle(&self, node: usize, output: usize, input: usize) -> Complex64 {
        if output == input {
            return self.entry(node, output, self.mode.components() - 1).into();
        }
        let [real, imaginary] = COUPLING.map(|row| self.entry(node, row, 1));
        let coupling = Complex64::I * Complex64::new(real, imaginary);
        if output == 0 { coupling } else { coupling.conj() }
    }
}

/// The transforms along θ that the symbol acts between.
pub struct Plane<T> {
    symbol: Arc<Symbol>,
    forward: Arc<dyn Fft<T>>,
    inverse: Arc<dyn Fft<T>>,
    signal: Packed<T>,
    spectra: Vec<Packed<T>>,
    scratch: Packed<T>,
}

impl<T: Float> Plane<T> {
    pub fn new(symbol: Arc<Symbol>, angles: usize) -> Self {
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(angles);
        let inverse = planner.plan_fft_inverse(angles);
        let scratch = forward.get_outofplace_scratch_len().max(inverse.get_outofplace_scratch_len());
        Self {
            spectra: vec![Packed::zeros(2 * angles); symbol.mode.components()],
            symbol,
            forward,
            inverse,
            signal: Packed::zeros(2 * angles),
            scratch: Packed::zeros(2 * scratch),
        }
    }

    /// At one node, has `slip` write the slip of each of the `components`, and hands its traction to `traction`.
    pub fn convolve<C>(
        &mut self,
        node: usize,
        components: &mut [C],
        slip: impl Fn(&C, &mut [Complex<T>]),
        traction: impl Fn(&mut C, &[Complex<T>]),
    ) {
        let signal = cast_slice_mut(&mut self.signal);
        let scratch = cast_slice_mut(&mut self.scratch);
        for (component, spectrum) in components.iter().zip(&mut self.spectra) {
            slip(component, signal);
            self.forward.process_outofplace_with_scratch(signal, cast_slice_mut(spectrum), scratch);
        }
        let table = &self.symbol.tables[node];
        match &mut self.spectra[..] {
            [radial, tangential] => couple::<T>(table, cast_slice_mut(radial), cast_slice_mut(tangential)),
            opening => scale::<T>(&table[0], cast_slice_mut(&mut opening[0])),
        }
        for (component, spectrum) in components.iter_mut().zip(&mut self.spectra) {
            self.inverse.process_outofplace_with_scratch(cast_slice_mut(spectrum), signal, scratch);
            traction(component, signal);
        }
    }
}

/// Holds the waves in the order of a transform, 0, 1, …, −2, −1, so that one loop runs through them.
fn tabulate(mode: Mode, q: f64, nyquist: usize) -> Rows<f32> {
    // |h_n|² |h_{n+1}|² = (n + 1/2)² + q².
    let mut squares = vec![2.0 * gamma_ratio(Complex64::new(0.5, q) / 2.0).norm_sqr()];
    for n in 0..=nyquist {
        squares.push(((n as f64 + 0.5).powi(2) + q * q) / squares[n]);
    }
    let mut table = Rows::zeros(mode.components().pow(2), 2 * nyquist);
    for n in 0..=nyquist {
        let entries = match mode {
            Mode::Tension => [squares[n], 0.0, 0.0, 0.0],
            Mode::Shear { eta } => shear_entries(&squares, eta, q, n),
        };
        for row in 0..table.count() {
            let is_odd = COUPLING.contains(&row);
            let entry =
                if is_odd && n % nyquist == 0 { 0.0 } else { (entries[row] / (2 * nyquist) as f64) as f32 };
            table[row][(2 * nyquist - n) % (2 * nyquist)] = if is_odd { -entry } else { entry };
            table[row][n] = entry;
        }
    }
    table
}

/// The matrix of (|v₊|² + |v₋|²)/2 + η |v₊ + v₋|²/4, where v± = h_{n±1} (u_r ± i u_θ).
fn shear_entries(squares: &[f64], eta: f64, q: f64, n: usize) -> [f64; 4] {
    let above = squares[n + 1] * (0.5 + eta / 4.0);
    let below = squares[n.abs_diff(1)] * (0.5 + eta / 4.0);
    // h_{n+1} / h_{n−1}.
    let ratio = match n {
        0 => Complex64::ONE,
        _ => -Complex64::new(n as f64 + 0.5, q) / Complex64::new(n as f64 - 0.5, -q),
    };
    let cross = eta / 2.0 * squares[n.abs_diff(1)] * ratio.conj();
    [above + below + cross.re, above + below - cross.re, cross.im, above - below]
}

fn scale<T: Float>(symbol: &[f32], spectrum: &mut [Complex<T>]) {
    vectorised!(
        spectrum.iter_mut().zip(symbol).for_each(|(wave, symbol)| *wave = wave.scale((*symbol).into()))
    );
}

fn couple<T: Float>(table: &Rows<f32>, radial: &mut [Complex<T>], tangential: &mut [Complex<T>]) {
    let diagonals = table[0].iter().zip(&table[1]);
    let couplings = table[COUPLING[0]].iter().zip(&table[COUPLING[1]]);
    let waves = radial.iter_mut().zip(tangential);
    vectorised!({
        for ((u_r, u_t), ((&rr, &tt), (&real, &imaginary))) in waves.zip(diagonals.zip(couplings)) {
            let coupling = Complex::<T>::new(real.into(), imaginary.into());
            (*u_r, *u_t) =
                (u_r.scale(rr.into()) + coupling * *u_t, u_t.scale(tt.into()) + coupling.conj() * *u_r);
        }
    });
}
