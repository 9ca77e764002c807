//! The stiffness of the crack plane to a slip r^(−1/2) exp(iq ln r + inθ), on which it is diagonal.
//!
//! In tension the operator is |∇|, whose symbol is |h_n(q)|², with
//!
//! h_n(q) = (−i)^|n| √2 Γ((|n| + 3/2 + iq)/2) / Γ((|n| + 1/2 − iq)/2).
//!
//! In shear it is |∇| (1 + η k̂k̂), with η = ν/(1−ν). The slip is kept in polar components, in which the solid looks
//! the same from every angle. Their wave n is the waves n ± 1 of w_z ± i w_x, and the symbol is a 2 × 2 matrix.

use fearless_simd::prelude::*;
use num_complex::Complex64;

use super::basis::{Node, gamma_ratio};
use super::rows::{Float, Rows};
use super::transform::Transform;
use crate::lanes::vectorised;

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

    /// The part that acts on u_r + i u_θ alone, which is all of it in tension and at ν = 0.
    pub fn isotropic(&self, node: usize, n: usize) -> f64 {
        match self.mode {
            Mode::Tension => self.entry(node, 0, n),
            Mode::Shear { .. } => {
                (self.entry(node, 0, n) + self.entry(node, 1, n)) / 2.0 + self.entry(node, COUPLING[1], n)
            }
        }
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

/// The symbol between its two transforms along θ.
pub struct Plane<T> {
    transform: Transform<T>,
    /// The symbol's, in the order of the transform.
    tables: Vec<Rows<f32>>,
}

impl<T: Float> Plane<T> {
    pub fn new(symbol: &Symbol, angles: usize) -> Self {
        let transform = Transform::new(angles);
        let order = transform.order();
        let scrambled = |table: &Rows<f32>| {
            let mut scrambled = Rows::zeros(table.count(), angles);
            for row in 0..table.count() {
                let entries = &table[row];
                scrambled[row].iter_mut().zip(&order).for_each(|(entry, &n)| *entry = entries[n]);
            }
            scrambled
        };
        Self { transform, tables: symbol.tables.iter().map(scrambled).collect() }
    }

    /// Turns the slip at one node into its traction. Each of the `components` holds it in a `pair` of rows.
    pub fn convolve(&self, node: usize, components: &mut [Rows<T>], pair: usize) {
        components.iter_mut().for_each(|slip| self.transform.forward(slip.pair_mut(pair)));
        let table = &self.tables[node];
        match components {
            [radial, tangential] => couple(table, radial.pair_mut(pair), tangential.pair_mut(pair)),
            _ => scale(&table[0], components[0].pair_mut(pair)),
        }
        components.iter_mut().rev().for_each(|traction| self.transform.inverse(traction.pair_mut(pair)));
    }
}

/// Holds the waves in the order 0, 1, …, −2, −1.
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

/// Multiplies a complex function by a real one.
pub fn scale<T: Float>(factors: &[f32], [real, imaginary]: [&mut [T]; 2]) {
    let terms = real.iter_mut().zip(imaginary).zip(factors);
    vectorised!({
        for ((real, imaginary), &factor) in terms {
            *real *= T::of(factor.into());
            *imaginary *= T::of(factor.into());
        }
    });
}

fn couple<T: Float>(table: &Rows<f32>, radial: [&mut [T]; 2], tangential: [&mut [T]; 2]) {
    let len = radial[0].len();
    let ([real_r, imaginary_r], [real_t, imaginary_t]) = (radial, tangential);
    let rows = [0, 1, COUPLING[0], COUPLING[1]].map(|row| &table[row][..len]);
    vectorised!(simd => {
        for start in (0..len).step_by(T::lanes(simd)) {
            let (rr, tt) = (T::load_single(simd, rows[0], start), T::load_single(simd, rows[1], start));
            let (real, imaginary) = (T::load_single(simd, rows[2], start), T::load_single(simd, rows[3], start));
            let u_r = [T::load(simd, real_r, start), T::load(simd, imaginary_r, start)];
            let u_t = [T::load(simd, real_t, start), T::load(simd, imaginary_t, start)];
            T::store(simd, u_r[0].mul_add(rr, u_t[0].mul_sub(real, u_t[1] * imaginary)), real_r, start);
            T::store(simd, u_r[1].mul_add(rr, u_t[1].mul_add(real, u_t[0] * imaginary)), imaginary_r, start);
            T::store(simd, u_t[0].mul_add(tt, u_r[0].mul_add(real, u_r[1] * imaginary)), real_t, start);
            T::store(simd, u_t[1].mul_add(tt, u_r[1].mul_sub(real, u_r[0] * imaginary)), imaginary_t, start);
        }
    });
}
