//! One elastic problem, tension or shear: the slip of least energy on a front, and what follows from it.
//!
//! The slip of a face is r^(−1/2) Σ_j c_j(θ) ψ_j(r/a(θ)). Its energy is the mean of c · (A c − 2f) over the angles, plus
//! a part that the free rows of c do not change. At the least energy c may be held fixed while the front moves, so the
//! gradient is the exact derivative of the discrete energy.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use super::basis::{Basis, Shape};
use super::circle::{Circles, KnownSlip};
use super::correction::Correction;
use super::outline::Outline;
use super::remainder::Remainder;
use super::rows::{Rows, add_product};
use super::stiffness::Stiffness;
use super::symbol::Symbol;
use crate::error::{Error, Result};
use crate::lanes::{Packed, add_scaled, dot, vectorised};

/// Each round gains four digits or takes a hundred iterations.
const MOST_ROUNDS: usize = 12;
/// Rounding leaves an error of this much in G for each angle, relative to G.
const ROUNDING: f64 = 2e-15;

pub struct Slip {
    basis: Basis,
    known: KnownSlip,
    /// With the work of its traction.
    remainder: Option<(Remainder, Vec<Rows<f64>>)>,
    stiffness: Stiffness<f64>,
    correction: Correction,
    /// c for each component. The last one is the start for the next front.
    pub coefficients: Vec<Rows<f64>>,
    /// A c − f, then the work on the rates.
    work: Vec<Rows<f64>>,
    /// The derivative of the energy by b, times the number of angles. It is −a² G.
    pub gradient: Packed<f64>,
    /// An estimate of the largest error that the last solve left in G.
    pub error: f64,
}

impl Slip {
    pub fn new(circles: Circles, basis: Basis, angles: usize) -> Self {
        let near = &basis.nodes[..basis.near];
        let symbol = Arc::new(Symbol::new(circles.mode, near, angles));
        let transforms = circles.transforms(&basis);
        let rows = transforms.slips.len();
        let zeros = |count: usize| vec![Rows::zeros(count, angles); symbol.mode.components()];
        Self {
            remainder: (!circles.is_power_law)
                .then(|| (Remainder::new(&circles, symbol.clone(), &basis, &transforms), zeros(2 * rows))),
            known: KnownSlip::new(circles, &symbol, &basis, &transforms, angles),
            stiffness: Stiffness::new(&symbol, &basis, &transforms, angles),
            correction: Correction::new(&symbol, &basis, &transforms, angles),
            coefficients: zeros(rows),
            work: zeros(2 * rows),
            gradient: Packed::zeros(angles),
            error: 0.0,
            basis,
        }
    }

    pub fn circles(&self) -> &Circles {
        &self.known.circles
    }

    /// How the gradient by a would change, per unit of b, if the whole front were scaled. It is exact for a point
    /// force or a uniform stress, and for other loads takes each ray's circle as its guide.
    pub fn scaling_response(&self, outline: &Outline) -> impl Iterator<Item = f64> {
        let terms = self.known.local_exponents().into_iter().zip(self.gradient.iter().zip(&*outline.radius));
        terms.map(|(exponent, (gradient, a))| (2.0 * exponent - 1.0) * gradient / a)
    }

    fn rows(&self) -> usize {
        self.coefficients[0].count()
    }

    /// Finds the slip, with an error under `tolerance` in G. Returns its energy over 2π, less that of the circle of
    /// the front's least radius.
    pub fn solve(&mut self, outline: &mut Outline, tolerance: f64) -> Result<f64> {
        let known_energy = self.place(outline);
        let rate = (PI * self.known.size() * (-outline.range[0]).exp()).powi(2);
        let tolerance = tolerance.max(ROUNDING * outline.angles() as f64 * rate);
        for _ in 0..MOST_ROUNDS {
            let energy = known_energy + self.balance();
            let Self { correction, work, coefficients, gradient, .. } = self;
            let outcome = correction.apply(outline, work, coefficients, gradient, tolerance);
            if outcome.error <= tolerance && energy.is_finite() {
                self.error = outcome.error;
                self.add_local_gradient(outline);
                return Ok(energy - outcome.gain);
            }
        }
        self.coefficients.iter_mut().for_each(|slip| slip.all_mut().fill(0.0));
        Err(Error::NoEquilibrium(
            "the slip of the crack's faces did not converge, since the front is too steep for its points; use more \
             --points"
                .into(),
        ))
    }

    /// Goes back to a front, given the coefficients and the gradient that it had.
    pub fn restore(&mut self, outline: &Outline, coefficients: &[Rows<f64>], gradient: &[f64]) {
        self.known.find_amplitudes(outline);
        self.coefficients
            .iter_mut()
            .zip(coefficients)
            .for_each(|(own, kept)| own.all_mut().copy_from_slice(kept.all()));
        self.gradient.copy_from_slice(gradient);
    }

    /// Takes on a front, with the last slip scaled to its size. Returns the energy that no row changes.
    fn place(&mut self, outline: &Outline) -> f64 {
        self.stiffness.set_front(outline);
        let old_size = self.known.size();
        let mut energy = self.known.place(outline, &mut self.coefficients);
        let growth = self.known.size() / old_size;
        let free = self.circles().fixed_rows()..self.rows();
        for slip in &mut self.coefficients {
            let factor = if growth.is_finite() { growth } else { 0.0 };
            vectorised!(slip.span_mut(free.clone()).iter_mut().for_each(|value| *value *= factor));
        }
        if let Some((remainder, work)) = &mut self.remainder {
            energy += remainder.work(&self.known.circles, outline, &mut self.stiffness, work);
        }
        energy
    }

    /// Sets the work of the slip's traction less the load's, and the near nodes' part of the gradient. Returns the
    /// mean of c · (A c − 2f), in which the fixed rows count the circles' share of f only once.
    fn balance(&mut self) -> f64 {
        let (fixed, rows) = (self.circles().fixed_rows(), self.rows());
        self.stiffness.apply(&self.coefficients, &mut self.work);
        self.gradient.fill(0.0);
        let mut energy = 0.0;
        for (component, (slip, work)) in self.coefficients.iter().zip(&mut self.work).enumerate() {
            let on = |work: &Rows<f64>, rows: Range<usize>| dot(slip.span(rows.clone()), work.span(rows));
            if let Some((_, remainder)) = &self.remainder {
                add_scaled(work.all_mut(), 1.0, remainder[component].all());
                energy += on(&remainder[component], 0..rows);
            }
            energy -= on(work, fixed..rows);
            self.known.subtract_load(component, work);
            energy += on(work, 0..fixed) + 2.0 * on(work, fixed..rows);
            (0..rows).for_each(|row| add_product(&mut self.gradient, 2.0, &slip[row], &work[rows + row]));
        }
        energy / self.gradient.len() as f64
    }

    /// Adds the gradient of each ray's own circle, and the tail's: through the slope, and through the fixed rows.
    fn add_local_gradient(&mut self, outline: &mut Outline) {
        let fixed = self.circles().fixed_rows();
        let Self { stiffness, coefficients, work, gradient, known, .. } = self;
        let tail = &mut stiffness.tail;
        tail.set_slip(coefficients);
        let mut by_slope = tail.energy_by_slope(outline);
        outline.differentiate(&mut by_slope);
        add_scaled(gradient, -1.0, &by_slope);

        tail.set_excess(work);
        for (component, excess) in work.iter_mut().enumerate() {
            for row in 0..fixed {
                known.circles.orient(outline, component, &mut excess[row]);
                add_product(gradient, 2.0, known.slope(component, row), &excess[row]);
            }
        }
        known.add_gradient(outline, coefficients, gradient);
    }

    /// The integral of one face's slip over the crack, less that on the circle of the front's least radius. In shear
    /// it is the component along z.
    pub fn added_volume(&self, outline: &Outline) -> f64 {
        let weights: Vec<f64> =
            outline.radius.iter().map(|a| a * a.sqrt() / outline.angles() as f64).collect();
        let mut volume = self.circles().added_volume(outline);
        for component in 0..self.coefficients.len() {
            let mut on_rays = self.combine(component, |shape| shape.volume);
            self.known.circles.orient(outline, component, &mut on_rays);
            volume += dot(&on_rays, &weights);
        }
        2.0 * PI * self.circles().unit() * volume
    }

    /// K_I, or K_II and K_III, from the slip at the tip. They are less accurate than G, by which they can be scaled.
    pub fn intensities(&self, outline: &Outline) -> Vec<Vec<f64>> {
        let circles = self.circles();
        let mut tips: Vec<Vec<f64>> = Vec::new();
        for (component, slip) in self.coefficients.iter().enumerate() {
            let mut tip = self.combine(component, |shape| shape.tip);
            add_scaled(&mut tip, 1.0, &slip[0]);
            let factor = circles.modulus * circles.unit() * PI.sqrt();
            let terms = tip.iter_mut().zip(outline.inverse_stretch.iter().zip(&*outline.radius));
            vectorised!(terms.for_each(|(tip, (inverse, a))| *tip *= factor / (inverse.sqrt() * a)));
            tips.push(tip);
        }
        if let [sliding, tearing] = &mut tips[..] {
            for i in 0..outline.angles() {
                let normal = (sliding[i] - outline.slope[i] * tearing[i]) * outline.inverse_stretch[i];
                tearing[i] = (tearing[i] + outline.slope[i] * sliding[i]) * outline.inverse_stretch[i];
                sliding[i] = circles.mode.tip_stiffness(0) * normal;
            }
        }
        tips
    }

    /// The sum of a component's free rows, each times a number of its shape's.
    fn combine(&self, component: usize, number: fn(&Shape) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.gradient.len()];
        for (row, shape) in (self.circles().fixed_rows()..).zip(&self.basis.shapes) {
            add_scaled(&mut sum, number(shape), &self.coefficients[component][row]);
        }
        sum
    }
}
