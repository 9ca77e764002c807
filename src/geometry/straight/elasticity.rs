//! The elastic energy of a nearly straight front, to second order in its distortion, with a constant stiffness.
//!
//! With X the drive and ℓ the structural length, the energy release rate is (Rice 1985; Gao and Rice 1986)
//!
//! G / Gc0 = 1 − (a − X)/ℓ − s |q| a.
//!
//! Its 1 cancels the uniform toughness, so both are left out here. What remains of the energy per unit width is
//! mean[(a − X)²/2ℓ + (s/2) a |q| a].

use std::f64::consts::TAU;

use crate::case::Case;
use crate::geometry::line_tension::{LineTension, Symbol};
use crate::solver::{Elasticity, NearField};

/// s: the stiffness of each mode of loading (Gao and Rice 1986), weighted by its share of G. The terms that mix K_II
/// with K_III cancel in G.
pub fn line_stiffness(case: &Case) -> f64 {
    let nu = case.nu;
    let [opening, shear] = case.proportions();
    let (sin, cos) = case.shear_angle.unwrap_or_default().to_radians().sin_cos();
    let modes = [
        ((1.0 - nu * nu) * opening.powi(2), 1.0),
        ((1.0 - nu * nu) * (shear * cos).powi(2), (2.0 - 3.0 * nu) / (2.0 - nu)),
        ((1.0 + nu) * (shear * sin).powi(2), (2.0 + nu) / (2.0 - nu)),
    ];
    let release_rate: f64 = modes.iter().map(|(share, _)| share).sum();
    modes.iter().map(|(share, stiffness)| share * stiffness).sum::<f64>() / release_rate
}

/// The half-plane crack. Lengths are in units of d.
#[derive(Clone, Copy)]
pub struct HalfPlane {
    pub width: f64,
    pub start: f64,
    pub structural_length: f64,
    pub line_stiffness: f64,
    pub has_constant_stiffness: bool,
}

impl HalfPlane {
    /// K = 1/ℓ + s |q|.
    pub fn symbol(&self) -> Symbol {
        Symbol { constant: 1.0 / self.structural_length, slope: self.line_stiffness * TAU / self.width }
    }

    /// G changes over ℓ. With a constant stiffness the energy is exactly quadratic, though, so a short ℓ need not shorten
    /// the solver's steps.
    pub fn size(&self) -> f64 {
        if self.has_constant_stiffness { self.structural_length.max(1.0) } else { self.structural_length }
    }

    /// How far a flat front lags behind its drive in a uniform material of this toughness, over Gc0.
    pub fn lag(&self, toughness: f64) -> f64 {
        self.structural_length * if self.has_constant_stiffness { toughness - 1.0 } else { toughness.ln() }
    }
}

pub struct StraightFront {
    tension: LineTension,
    symbol: Symbol,
    size: f64,
    /// d, in the unit of the control.
    length: f64,
    drive: f64,
}

impl StraightFront {
    pub fn new(crack: &HalfPlane, points: usize, length: f64) -> Self {
        Self {
            tension: LineTension::new(points),
            symbol: crack.symbol(),
            size: crack.size(),
            length,
            drive: 0.0,
        }
    }
}

impl Elasticity for StraightFront {
    fn set_control(&mut self, drive: f64) {
        self.drive = drive / self.length;
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        self.tension.apply(self.symbol, front, self.drive, gradient) / 2.0
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.tension.apply(self.symbol, direction, 0.0, out);
    }

    fn factor(&mut self, shift: f64) -> f64 {
        let shift = shift.max(0.0);
        self.tension.factor(Symbol { constant: self.symbol.constant + shift, ..self.symbol });
        shift
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        self.tension.invert(residual, out);
    }

    fn near_field(&mut self) -> Option<NearField> {
        Some(self.symbol.near_field(self.tension.points(), 0.0))
    }

    fn size(&self) -> f64 {
        self.size
    }

    fn control_scale(&self) -> f64 {
        self.size * self.length
    }
}
