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

use fearless_simd::prelude::*;
use num_complex::Complex64;

use super::basis::Basis;
use super::outline::Outline;
use super::rows::{BLOCK, Float, Mixer, Rows, Vector};
use super::symbol::Mode;
use crate::lanes::{add_scaled, vectorised};

/// It works through the angles a [`BLOCK`] at a time, so that what lies between its passes stays in the fastest cache.
pub struct Tail<T> {
    mode: Mode,
    /// From the slip to the amplitudes of the fixed rows and of the basis's [tails](Basis::tails), and those for each
    /// component.
    reduce: Mixer<T>,
    reduced: Vec<Rows<T>>,
    /// The matrices of the three terms on those amplitudes: side by side, for the work on every row and for that on the
    /// fixed ones; and one over the other.
    beside: Mixer<T>,
    beside_fixed: Mixer<T>,
    stacked: Mixer<T>,
    /// For each component, on one block, what the three matrices act on or what they give.
    blocks: Vec<Rows<T>>,
    factors: Factors<T>,
}

/// What the front multiplies the terms by.
struct Factors<T> {
    /// Those of the first two terms, for each pair of components. Those of the last two are on the link from each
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

/// The same on the circle's own slip, which in shear is the wave 1 in polar components.
pub fn on_own_slip(mode: Mode, component: usize, angles: usize) -> [f64; 2] {
    on_circle(mode, component, mode.components() - 1, angles)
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
        let fixed = rows - basis.shapes.len();
        let functions: Vec<&Vec<Complex64>> = slips[..fixed].iter().chain(&basis.tails).collect();
        let few = functions.len();
        let amplitude = |i: usize, row: usize| match i.min(row) < fixed {
            true => f64::from(i == row),
            false => basis.tail(functions[i], &slips[row])[0],
        };
        let entry = |term: usize, i: usize, left: &[Complex64], j: usize| match term {
            // Between two fixed rows it is negligible, and without it a circle stays exact.
            1 if i.max(j) < fixed => 0.0,
            1 => basis.lag(left, functions[j]),
            _ => basis.tail(left, functions[j])[term / 2],
        };
        let beside = |row: usize, j: usize| entry(j / few, row, &slips[row], j % few);
        let zeros = |count: usize| Rows::zeros(count, angles);
        Self {
            mode,
            reduce: Mixer::new(few, rows, amplitude),
            reduced: vec![zeros(few); mode.components()],
            beside: Mixer::new(rows, 3 * few, beside),
            beside_fixed: Mixer::new(fixed, 3 * few, beside),
            stacked: Mixer::new(3 * few, few, |i, j| entry(i / few, i % few, functions[i % few], j)),
            blocks: vec![Rows::zeros(3 * few, BLOCK); mode.components()],
            factors: Factors { across: zeros(pairs), drifts: zeros(pairs), bends: zeros(1), spin: zeros(1) },
        }
    }

    pub fn set_front(&mut self, outline: &Outline) {
        let Factors { across, drifts, bends, spin } = &mut self.factors;
        let eta = eta(self.mode);
        let spacing = TAU / outline.angles() as f64;
        // The normal is (1, −b′) / s.
        fill(&mut across[0], outline, |slope, inverse| (1.0 + slope * slope + eta) * inverse);
        if self.mode != Mode::Tension {
            fill(&mut spin[0], outline, |slope, inverse| (1.0 + eta / 2.0) * slope * inverse);
            fill(&mut across[1], outline, |slope, inverse| -eta * slope * inverse);
            fill(&mut across[2], outline, |slope, inverse| (1.0 + (1.0 + eta) * slope * slope) * inverse);
        }
        let factor = 0.25 / spacing;
        for pair in 0..drifts.count() {
            fill(&mut drifts[pair], outline, |slope, inverse| factor * drift(eta, pair, slope, inverse)[0]);
            add_next(&mut drifts[pair]);
        }
        let factor = 0.5 / (spacing * spacing);
        fill(&mut bends[0], outline, |_, inverse| factor * inverse * inverse * inverse);
        add_next(&mut bends[0]);
    }

    /// Takes on the slip that the methods below speak of.
    pub fn set_slip(&mut self, slip: &[Rows<T>]) {
        slip.iter().zip(&mut self.reduced).for_each(|(slip, reduced)| self.reduce.set(slip, reduced));
    }

    /// Adds the tail's part of A c to the first rows of `work`.
    pub fn add(&mut self, work: &mut [Rows<T>]) {
        for start in (0..work[0][0].len()).step_by(BLOCK) {
            for (component, work) in work.iter_mut().enumerate() {
                self.factors.weigh(&self.reduced, component, start, [0.0; 2], &mut self.blocks[0]);
                self.beside.add(&self.blocks[0], work, start);
            }
        }
    }

    /// Sets the fixed rows of `work` to that part, less what it would be if each ray's slip were its circle's own.
    pub fn set_excess(&mut self, work: &mut [Rows<T>]) {
        let angles = work[0][0].len();
        for (component, work) in work.iter_mut().enumerate() {
            work.span_mut(0..self.mode.components()).fill(T::zero());
            let circle = on_own_slip(self.mode, component, angles);
            for start in (0..angles).step_by(BLOCK) {
                self.factors.weigh(&self.reduced, component, start, circle, &mut self.blocks[0]);
                self.beside_fixed.add(&self.blocks[0], work, start);
            }
        }
    }
}

impl<T: Float> Factors<T> {
    /// Writes what the three matrices act on for one `component`, on the block from `start`. The first and the third are
    /// left short by the slip times the two factors of `circle`.
    fn weigh(&self, slip: &[Rows<T>], component: usize, start: usize, circle: [f64; 2], block: &mut Rows<T>) {
        let rows = slip[0].count();
        let other = (slip.len() > 1).then(|| &slip[1 - component]);
        vectorised!(simd => {
            for column in (0..BLOCK).step_by(T::lanes(simd)) {
                let angle = start + column;
                let across = T::load(simd, &self.across[2 * component], angle) - T::of(circle[0]).splat(simd);
                let drifts = around(simd, &self.drifts[2 * component], angle);
                let bends = around(simd, &self.bends[0], angle);
                let mixed = usize::from(other.is_some());
                let mixed_across = T::load(simd, &self.across[mixed], angle);
                let mixed_drifts = around(simd, &self.drifts[mixed], angle);
                let spin = T::load(simd, &self.spin[0], angle) * T::of(1.0 - 2.0 * component as f64).splat(simd);
                for row in 0..rows {
                    let [before, here, after] = around(simd, &slip[component][row], angle);
                    let mut stretched = across * here;
                    let mut lagged = drifts[1].mul_sub(after, drifts[0] * before);
                    let bent = bends[0].mul_add(here - before, bends[1].mul_sub(here - after, here * T::of(circle[1]).splat(simd)));
                    if let Some(other) = other {
                        let [before, here, after] = around(simd, &other[row], angle);
                        stretched = mixed_across.mul_add(here, stretched);
                        lagged += spin.mul_add(here, mixed_drifts[1].mul_sub(after, mixed_drifts[0] * before));
                    }
                    T::store(simd, stretched, &mut block[row], column);
                    T::store(simd, lagged, &mut block[rows + row], column);
                    T::store(simd, bent, &mut block[2 * rows + row], column);
                }
            }
        });
    }
}

/// A vector of `values`, between those of its neighbours before and after it around the front.
#[inline(always)]
fn around<S: Simd, T: Float>(simd: S, values: &[T], start: usize) -> [Vector<S, T>; 3] {
    let lanes = T::lanes(simd);
    let here = T::load(simd, values, start);
    let before = match start {
        0 => here.shift_elements_right::<1>(values[values.len() - 1]),
        _ => T::load(simd, values, start - 1),
    };
    let after = match start + lanes == values.len() {
        true => here.shift_elements_left::<1>(values[0]),
        false => T::load(simd, values, start + 1),
    };
    [before, here, after]
}

/// The rows of [`Tail::forms`]. The first two have one for each pair of components.
const STRETCHES: usize = 0;
const LAGS: usize = 3;
const BENDS: usize = 6;
const BENDS_TO_NEXT: usize = 7;
const SPIN: usize = 8;

impl<T: Float> Tail<T> {
    /// The derivative of the tail's energy by b′ at each angle.
    pub fn energy_by_slope(&mut self, outline: &Outline) -> Vec<f64> {
        let forms = self.forms();
        let spacing = TAU / outline.angles() as f64;
        let eta = eta(self.mode);
        let mut by_slope = vec![0.0; outline.angles()];
        let front = outline.slope.iter().zip(&*outline.inverse_stretch);
        let stretches = forms[STRETCHES].iter().zip(&forms[STRETCHES + 1]).zip(&forms[STRETCHES + 2]);
        let terms = by_slope.iter_mut().zip(stretches).zip(front.zip(&forms[SPIN]));
        vectorised!({
            for ((out, ((&radial, &mixed), &tangential)), ((slope, inverse), &spin)) in terms {
                let (radial, mixed, tangential): (f64, f64, f64) =
                    (radial.into(), mixed.into(), tangential.into());
                let normal = (radial - slope * (mixed - slope * tangential)) * inverse * inverse;
                let turning = 2.0 * slope * tangential - mixed - slope * normal;
                let spin = (2.0 + eta) * inverse * inverse * spin.into();
                *out = (slope * (radial + tangential) + eta * turning + spin) * inverse;
            }
        });
        let wide = |row: usize| forms[row].iter().map(|&value| value.into()).collect::<Vec<f64>>();
        for pair in 0..self.factors.drifts.count() {
            let factor = |slope, inverse| drift(eta, pair, slope, inverse)[1] * (-0.5 / spacing);
            add_from_links(&mut by_slope, outline, &wide(LAGS + pair), factor);
        }
        let mut bends = wide(BENDS);
        add_next(&mut bends);
        add_scaled(&mut bends, -2.0, &wide(BENDS_TO_NEXT));
        let factor = -1.5 / (spacing * spacing);
        add_from_links(&mut by_slope, outline, &bends, |slope, inverse| factor * slope * inverse.powi(5));
        by_slope
    }

    /// The three matrices between the slip at each angle and that at the same angle or the next.
    fn forms(&mut self) -> Rows<T> {
        let slip = &self.reduced;
        let (rows, angles) = (slip[0].count(), slip[0][0].len());
        let mut forms = Rows::zeros(SPIN + 1, angles);
        for start in (0..angles).step_by(BLOCK) {
            slip.iter()
                .zip(&mut self.blocks)
                .for_each(|(slip, block)| self.stacked.set_from(slip, start, block));
            vectorised!(simd => {
                for column in (0..BLOCK).step_by(T::lanes(simd)) {
                    let mut sums = [T::zero().splat(simd); SPIN + 1];
                    for (left, right) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                        let (Some(slip), Some(block)) = (slip.get(left), self.blocks.get(right)) else { continue };
                        let [mut stretch, mut lag, mut own, mut next] = [T::zero().splat(simd); 4];
                        for row in 0..rows {
                            let [_, here, after] = around(simd, &slip[row], start + column);
                            let lagged = T::load(simd, &block[rows + row], column);
                            let third = if left == right { T::load(simd, &block[2 * rows + row], column) } else { lagged };
                            stretch = here.mul_add(T::load(simd, &block[row], column), stretch);
                            lag = after.mul_add(lagged, lag);
                            own = here.mul_add(third, own);
                            next = after.mul_add(third, next);
                        }
                        sums[STRETCHES + left + right] += stretch;
                        sums[LAGS + left + right] += lag;
                        if left == right {
                            sums[BENDS] += own;
                            sums[BENDS_TO_NEXT] += next;
                        } else if left < right {
                            sums[SPIN] = own;
                        }
                    }
                    for (form, sum) in sums.into_iter().enumerate() {
                        T::store(simd, sum, &mut forms[form], start + column);
                    }
                }
            });
        }
        forms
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

/// Adds to each angle a function of b′ and 1/s times the values of the links on either side.
fn add_from_links(out: &mut [f64], outline: &Outline, links: &[f64], function: impl Fn(f64, f64) -> f64) {
    let mut factors = vec![0.0; out.len()];
    fill(&mut factors, outline, function);
    out[0] += factors[0] * (links[links.len() - 1] + links[0]);
    let terms = out[1..].iter_mut().zip(&factors[1..]).zip(links.iter().zip(&links[1..]));
    vectorised!(terms.for_each(|((out, factor), (before, after))| *out += factor * (before + after)));
}

/// Adds to each value the next one, around the front.
fn add_next<T: Float>(values: &mut [T]) {
    let first = values[0];
    let last = values.len() - 1;
    vectorised!((0..last).for_each(|i| values[i] += values[i + 1]));
    values[last] += first;
}
