//! The energy past the cutoff in q, where a point of the front sees only its neighbours.
//!
//! There the slip is a fast phase exp(−iqb) times a slow amplitude u = Σ c_j ψ̂_j, so the symbol can be expanded about
//! the phase's own wavenumber n = −q b′. With s = √(1 + b′²), the energy at one q is
//!
//! q s (|u|² + η |normal · u|²) + drift · Im(conj u u′) + |u′|² / 2q s³,
//!
//! where the drift is the symbol's slope in n: −b′/s in tension. The integrals over q are three small matrices. The
//! last two terms are small, so their derivatives in θ are differences between neighbours.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::basis::Basis;
use super::outline::Outline;
use super::rows::{Float, Mixer, Rows, add_product};
use super::symbol::Mode;
use crate::lanes::vectorised;

pub struct Tail<T> {
    mode: Mode,
    rows: usize,
    /// The matrices of the three terms, one over the other.
    matrices: Mixer<T>,
    /// For each component, those times its slip.
    products: Vec<Rows<T>>,
    /// The factors of the first two terms, for each pair of components. Those of the last two are on the link from each
    /// angle to the next.
    across: Rows<T>,
    drifts: Rows<T>,
    bends: Rows<T>,
    /// In shear, the factor of Im(conj u_r u_θ): the polar components turn along the front, which the drift feels.
    spin: Rows<T>,
}

/// What a circular front multiplies the two matrices of [`Basis::tail`] by, on the wave n of a component.
pub fn on_circle(mode: Mode, component: usize, n: usize, angles: usize) -> [f64; 2] {
    let spacing = TAU / angles as f64;
    [mode.tip_stiffness(component), (2.0 * (n as f64 * spacing / 2.0).sin() / spacing).powi(2)]
}

fn eta(mode: Mode) -> f64 {
    mode.tip_stiffness(0) - 1.0
}

/// The same for the third matrix, [`Basis::lag`], from the amplitude `input` of a circle's own slip in shear to the
/// amplitude `output` of its traction.
pub fn lag_on_circle(mode: Mode, output: usize, input: usize, angles: usize) -> f64 {
    let spacing = TAU / angles as f64;
    (output as f64 - input as f64) * eta(mode) * spacing.sin() / spacing
}

/// The drift between two components at the slope b′, and its derivative by b′. `pair` is the sum of their indices.
#[inline(always)]
fn drift(eta: f64, pair: usize, slope: f64, inverse_stretch: f64) -> [f64; 2] {
    let square = inverse_stretch * inverse_stretch;
    let cube = square * inverse_stretch;
    let [constant, factor] = match pair {
        0 => [1.0, eta],
        1 => return [eta * cube, -3.0 * eta * slope * cube * square],
        _ => [1.0 + eta, -eta],
    };
    [
        slope * inverse_stretch * (factor * square - constant),
        (factor * (3.0 * square - 2.0) - constant) * cube,
    ]
}

impl<T: Float> Tail<T> {
    pub fn new(mode: Mode, basis: &Basis, slips: &[Vec<Complex64>], angles: usize) -> Self {
        let rows = slips.len();
        let pairs = 2 * mode.components() - 1;
        let entry = |i: usize, j: usize| {
            let [across, along] = basis.tail(&slips[i % rows], &slips[j]);
            // Between two fixed rows it is negligible, and without it a circle stays exact.
            let are_fixed = (i % rows).max(j) < rows - basis.shapes.len();
            let lag = if are_fixed { 0.0 } else { basis.lag(&slips[i % rows], &slips[j]) };
            [across, lag, along][i / rows]
        };
        Self {
            mode,
            rows,
            matrices: Mixer::new(3 * rows, rows, entry),
            products: vec![Rows::zeros(3 * rows, angles); mode.components()],
            across: Rows::zeros(pairs, angles),
            drifts: Rows::zeros(pairs, angles),
            bends: Rows::zeros(1, angles),
            spin: Rows::zeros(1, angles),
        }
    }

    pub fn set_front(&mut self, outline: &Outline) {
        let eta = eta(self.mode);
        let spacing = TAU / outline.angles() as f64;
        // The normal is (1, −b′) / s.
        fill(&mut self.across[0], outline, |slope, inverse| (1.0 + slope * slope + eta) * inverse);
        if self.mode != Mode::Tension {
            fill(&mut self.spin[0], outline, |slope, inverse| (2.0 + eta) * slope * inverse);
            fill(&mut self.across[1], outline, |slope, inverse| -eta * slope * inverse);
            fill(&mut self.across[2], outline, |slope, inverse| {
                (1.0 + (1.0 + eta) * slope * slope) * inverse
            });
        }
        let factor = 0.25 / spacing;
        for pair in 0..self.drifts.count() {
            fill(&mut self.drifts[pair], outline, |slope, inverse| {
                factor * drift(eta, pair, slope, inverse)[0]
            });
            add_next(&mut self.drifts[pair]);
        }
        let factor = 0.5 / (spacing * spacing);
        fill(&mut self.bends[0], outline, |_, inverse| factor * inverse * inverse * inverse);
        add_next(&mut self.bends[0]);
    }

    pub fn multiply(&mut self, slip: &[Rows<T>]) {
        slip.iter().zip(&mut self.products).for_each(|(slip, products)| self.matrices.set(slip, products));
    }

    /// Adds the tail's part of A c to the first `rows` rows, for the slip of the last [`multiply`](Self::multiply).
    pub fn add(&self, work: &mut [Rows<T>], rows: usize) {
        for (component, work) in work.iter_mut().enumerate() {
            for row in 0..rows {
                for (other, products) in self.products.iter().enumerate() {
                    let pair = component + other;
                    add_product(&mut work[row], T::one(), &self.across[pair], &products[row]);
                    let lagged = &products[self.rows + row];
                    add_stencil(&mut work[row], &self.drifts[pair], lagged, |w, z| w[1] * z[2] - w[0] * z[0]);
                    if other != component {
                        let half = T::of(other as f64 - 0.5);
                        add_product(&mut work[row], half, &self.spin[0], lagged);
                    }
                }
                let bent = &self.products[component][2 * self.rows + row];
                add_stencil(&mut work[row], &self.bends[0], bent, |w, t| {
                    w[0] * (t[1] - t[0]) - w[1] * (t[2] - t[1])
                });
            }
        }
    }
}

impl Tail<f64> {
    /// The rows of the two matrices of [`Basis::tail`] times that slip.
    pub fn products(&self, component: usize, row: usize) -> [&[f64]; 2] {
        [&self.products[component][row], &self.products[component][2 * self.rows + row]]
    }

    /// The derivative of the tail's energy by b′ at each angle. `slip` is that of the last [`multiply`](Self::multiply).
    pub fn energy_by_slope(&self, outline: &Outline, slip: &[Rows<f64>]) -> Vec<f64> {
        let mut by_slope = self.first_term_by_slope(outline, slip);
        let spacing = TAU / outline.angles() as f64;
        let eta = eta(self.mode);
        let mut lags = Rows::zeros(self.drifts.count(), outline.angles());
        let mut bends = vec![0.0; outline.angles()];
        for (component, slip) in slip.iter().enumerate() {
            for row in 0..self.rows {
                for (other, products) in self.products.iter().enumerate() {
                    on_links(&mut lags[component + other], &slip[row], &products[self.rows + row], |c, z| {
                        c[0] * z[1]
                    });
                }
                let bent = &self.products[component][2 * self.rows + row];
                on_links(&mut bends, &slip[row], bent, |c, t| (c[1] - c[0]) * (t[1] - t[0]));
            }
        }
        if let [radial, _] = slip {
            let mut spin = vec![0.0; outline.angles()];
            let mut factors = spin.clone();
            (0..self.rows).for_each(|row| {
                add_product(&mut spin, 1.0, &radial[row], &self.products[1][self.rows + row])
            });
            fill(&mut factors, outline, |_, inverse| inverse.powi(3));
            add_product(&mut by_slope, 2.0 + eta, &factors, &spin);
        }
        for pair in 0..lags.count() {
            let factor = |slope, inverse| drift(eta, pair, slope, inverse)[1] * (0.5 / spacing);
            add_from_links(&mut by_slope, outline, &lags[pair], factor);
        }
        let factor = -1.5 / (spacing * spacing);
        add_from_links(&mut by_slope, outline, &bends, |slope, inverse| factor * slope * inverse.powi(5));
        by_slope
    }

    fn first_term_by_slope(&self, outline: &Outline, slip: &[Rows<f64>]) -> Vec<f64> {
        let form = |left: usize, right: usize| {
            let mut sum = vec![0.0; outline.angles()];
            if right < slip.len() {
                (0..self.rows)
                    .for_each(|row| add_product(&mut sum, 1.0, &slip[left][row], &self.products[right][row]));
            }
            sum
        };
        let eta = eta(self.mode);
        let [mut out, mixed, tangential] = [form(0, 0), form(0, 1), form(1, 1)];
        let front = outline.slope.iter().zip(&*outline.inverse_stretch);
        let terms = out.iter_mut().zip(mixed.iter().zip(&tangential)).zip(front);
        vectorised!({
            for ((radial, (mixed, tangential)), (slope, inverse)) in terms {
                let normal = (*radial - slope * (2.0 * mixed - slope * tangential)) * inverse * inverse;
                let turning = 2.0 * (slope * tangential - mixed) - slope * normal;
                *radial = (slope * (*radial + tangential) + eta * turning) * inverse;
            }
        });
        out
    }
}

/// Sets `values` to a function of b′ and 1/s.
fn fill<T: Float>(values: &mut [T], outline: &Outline, function: impl Fn(f64, f64) -> f64) {
    let front = outline.slope.iter().zip(&*outline.inverse_stretch);
    vectorised!(
        values
            .iter_mut()
            .zip(front)
            .for_each(|(value, (slope, inverse))| *value = T::of(function(*slope, *inverse)))
    );
}

/// Adds to each link a `term` of two rows' values at its two ends.
fn on_links(sum: &mut [f64], left: &[f64], right: &[f64], term: impl Fn([f64; 2], [f64; 2]) -> f64) {
    let last = sum.len() - 1;
    sum[last] += term([left[last], left[0]], [right[last], right[0]]);
    let ends = left.iter().zip(&left[1..]).zip(right.iter().zip(&right[1..]));
    vectorised!(sum.iter_mut().zip(ends).for_each(|(sum, (l, r))| *sum += term([*l.0, *l.1], [*r.0, *r.1])));
}

/// Adds to each angle a function of b′ and 1/s times the values of the links on either side.
fn add_from_links(out: &mut [f64], outline: &Outline, links: &[f64], function: impl Fn(f64, f64) -> f64) {
    let mut factors = vec![0.0; out.len()];
    fill(&mut factors, outline, function);
    add_stencil(out, links, &factors, |[before, after], [_, factor, _]| factor * (before + after));
}

/// Adds to each value the next one, around the front.
fn add_next<T: Float>(values: &mut [T]) {
    let first = values[0];
    let last = values.len() - 1;
    vectorised!((0..last).for_each(|i| values[i] += values[i + 1]));
    values[last] += first;
}

/// Adds to each angle a `term` of the links before and after it, and of the values before it, at it and after it.
fn add_stencil<T: Float>(out: &mut [T], links: &[T], values: &[T], term: impl Fn([T; 2], [T; 3]) -> T) {
    let last = out.len() - 1;
    out[0] += term([links[last], links[0]], [values[last], values[0], values[1]]);
    out[last] += term([links[last - 1], links[last]], [values[last - 1], values[last], values[0]]);
    let links = links.iter().zip(&links[1..]);
    let values = values.iter().zip(&values[1..]).zip(&values[2..]);
    vectorised!({
        for (out, (links, ((before, here), after))) in out[1..].iter_mut().zip(links.zip(values)) {
            *out += term([*links.0, *links.1], [*before, *here, *after]);
        }
    });
}
