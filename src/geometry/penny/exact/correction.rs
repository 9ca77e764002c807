//! Conjugate gradients for a correction to the slip, in single precision.
//!
//! The residual comes in double precision, so the correction's rounding is a small part of a small thing. The change
//! of the energy's gradient is followed along the way: that saves a product at the end, and tells when to stop.

use std::ops::Range;

use super::basis::Basis;
use super::outline::Outline;
use super::preconditioner::Preconditioner;
use super::rows::Rows;
use super::stiffness::{Stiffness, Transforms};
use super::symbol::Symbol;
use crate::lanes::{Packed, dot_single, max_norm, narrow, vectorised};

/// Single precision cannot shrink the error by more than this. A fresh residual then takes over.
const ROUNDING: f64 = 1e-4;
/// The error that is left is taken to be the last change times the residual's last fall, which is not known at first
/// and is never trusted to be steep.
const FIRST_FALL: f64 = 0.3;
const STEEPEST_FALL: f64 = 0.2;
const MOST_ITERATIONS: usize = 100;

/// How a correction ended.
pub struct Outcome {
    /// What the energy fell by.
    pub gain: f64,
    /// An estimate of the largest error left in G.
    pub error: f64,
}

/// Vectors are divided by the largest residual at the start.
pub struct Correction {
    stiffness: Stiffness<f32>,
    preconditioner: Preconditioner,
    free: Range<usize>,
    // For each component.
    slip: Vec<Rows<f32>>,
    /// The residual A c − f, then the work on the rates.
    work: Vec<Rows<f32>>,
    direction: Vec<Rows<f32>>,
    /// The preconditioned residual, and then the work of the direction's traction.
    product: Vec<Rows<f32>>,
    total: Vec<Rows<f32>>,
    /// The change of the gradient in the last iteration.
    change: Packed<f32>,
}

impl Correction {
    pub fn new(symbol: &Symbol, basis: &Basis, transforms: &Transforms, angles: usize) -> Self {
        let rows = transforms.slips.len();
        let zeros = |count: usize| vec![Rows::zeros(count, angles); symbol.mode.components()];
        Self {
            preconditioner: Preconditioner::new(symbol, basis, angles),
            free: rows - basis.shapes.len()..rows,
            slip: zeros(rows),
            work: zeros(2 * rows),
            direction: zeros(rows),
            product: zeros(2 * rows),
            total: zeros(rows),
            change: Packed::zeros(angles),
            stiffness: Stiffness::new(symbol, basis, transforms, angles),
        }
    }

    /// Corrects `slip`, whose traction does the `work` beyond the load's, and the `gradient` with it, until G is
    /// good to `tolerance` or rounding stops it.
    pub fn apply(
        &mut self,
        outline: &Outline,
        work: &[Rows<f64>],
        slip: &mut [Rows<f64>],
        gradient: &mut [f64],
        tolerance: f64,
    ) -> Outcome {
        let mut outcome = Outcome { gain: 0.0, error: 0.0 };
        let unit = work.iter().map(|work| max_norm(work.span(self.free.clone()))).fold(0.0, f64::max);
        let size = slip.iter().map(|slip| max_norm(&slip[0])).fold(0.0, f64::max);
        // Under this the residual is rounding, and the other vectors would not fit single precision.
        if unit <= f64::EPSILON * size {
            return outcome;
        }
        self.start(outline, work, slip, 1.0 / unit);

        let mut last_norm = f32::INFINITY;
        let mut first_change = 0.0;
        for _ in 0..MOST_ITERATIONS {
            let norm = self.precondition();
            self.turn(norm / last_norm);
            self.stiffness.apply(&self.direction, &mut self.product);
            let length = norm / self.free_dot(&self.direction, &self.product);
            if !(length > 0.0 && length.is_finite()) {
                // Unless nothing is left to correct, the iterations have broken down and show nothing of the error.
                outcome.error = if norm == 0.0 { ROUNDING * first_change } else { f64::INFINITY };
                self.direction.iter_mut().for_each(|direction| direction.all_mut().fill(0.0));
                break;
            }
            self.step(length);
            let change = add_change(gradient, 2.0 * unit * unit, &self.change, &outline.radius);
            outcome.gain += f64::from(length * norm) * unit * unit / gradient.len() as f64;
            first_change = change.max(first_change);
            let fall = if last_norm.is_finite() { f64::from(norm / last_norm).sqrt() } else { FIRST_FALL };
            outcome.error = (change * fall.max(STEEPEST_FALL)).max(ROUNDING * first_change);
            if outcome.error <= tolerance.max(ROUNDING * first_change) {
                break;
            }
            last_norm = norm;
        }
        for (slip, total) in slip.iter_mut().zip(&self.total) {
            let pairs = slip.all_mut().iter_mut().zip(total.all());
            vectorised!(pairs.for_each(|(slip, total)| *slip += unit * f64::from(*total)));
        }
        outcome
    }

    fn start(&mut self, outline: &Outline, work: &[Rows<f64>], slip: &[Rows<f64>], scale: f64) {
        self.stiffness.set_front(outline);
        self.preconditioner.set_front(outline);
        for component in 0..slip.len() {
            narrow(self.slip[component].all_mut(), scale, slip[component].all());
            narrow(self.work[component].all_mut(), scale, work[component].all());
            self.total[component].all_mut().fill(0.0);
        }
    }

    /// Returns the residual's square in the preconditioner's norm.
    fn precondition(&mut self) -> f32 {
        self.preconditioner.apply(self.free.start, &self.work, &mut self.product);
        self.free_dot(&self.work, &self.product)
    }

    fn free_dot(&self, left: &[Rows<f32>], right: &[Rows<f32>]) -> f32 {
        let free = || self.free.clone();
        left.iter().zip(right).map(|(left, right)| dot_single(left.span(free()), right.span(free()))).sum()
    }

    fn turn(&mut self, memory: f32) {
        for (direction, uphill) in self.direction.iter_mut().zip(&self.product) {
            let pairs = direction.span_mut(self.free.clone()).iter_mut().zip(uphill.span(self.free.clone()));
            vectorised!(pairs.for_each(|(direction, uphill)| *direction = memory * *direction - uphill));
        }
    }

    /// Half the gradient is Σ c_j W_j, with W the work on the rates, so it changes by Σ c_old δW + δc W_new.
    fn step(&mut self, length: f32) {
        let rows = self.free.end;
        self.change.fill(0.0);
        for component in 0..self.slip.len() {
            let (residual, rate_work) = self.work[component].split_mut(rows);
            let product = &self.product[component];
            let pairs = residual.iter_mut().zip(product.span(0..rows));
            vectorised!(pairs.for_each(|(residual, product)| *residual += length * product));
            for (row, rate_work) in rate_work.enumerate() {
                let state =
                    rate_work.iter_mut().zip(&mut self.total[component][row]).zip(&self.slip[component][row]);
                let moves = product[rows + row].iter().zip(&self.direction[component][row]);
                let terms = self.change.iter_mut().zip(state).zip(moves);
                vectorised!({
                    for ((change, ((rate_work, total), start)), (product, direction)) in terms {
                        *rate_work += length * product;
                        *change += length * ((start + *total) * product + direction * *rate_work);
                        *total += length * direction;
                    }
                });
            }
        }
    }
}

/// Adds `factor` `change` to the gradient by b, and returns the largest change of G.
fn add_change(gradient: &mut [f64], factor: f64, change: &[f32], radius: &[f64]) -> f64 {
    let mut of_rate = vec![0.0; gradient.len()];
    let terms = gradient.iter_mut().zip(&mut of_rate).zip(change.iter().zip(radius));
    vectorised!({
        for ((gradient, of_rate), (change, a)) in terms {
            let change = factor * f64::from(*change);
            *gradient += change;
            *of_rate = change / (a * a);
        }
    });
    max_norm(&of_rate)
}
