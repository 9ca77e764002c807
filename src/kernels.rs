//! The inner kernels, for `benches/` alone. This is not part of the stable interface.

use std::sync::Arc;

use crate::analysis::homogeneous::circular_crack;
use crate::elasticity::{Loading, Penny};
use crate::field::{Correlation, Material, Random};
use crate::solver::Energy;

/// A crack in a disordered material, with three points to each d of its front.
pub struct Kernels {
    energy: Energy<Penny>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl Kernels {
    /// In shear at this Poisson's ratio.
    pub fn new(points: usize, nu: f64) -> Self {
        let material = Material { pattern: Arc::new(Random::new(1, Correlation::Gaussian)), amplitude: 0.5 };
        let (loading, radius) = (Arc::new(Loading::point_forces(nu, 0.0, 1.0)), points as f64 / 20.0);
        let mut energy = circular_crack(&loading, &material, points, radius);
        energy.set_load(loading.reference_load(radius));
        let input = (0..points).map(|i| (i as f64).powi(2).sin()).collect();
        let mut kernels = Self { energy, input, output: vec![0.0; points] };
        kernels.evaluate();
        kernels.energy.factor();
        kernels
    }

    /// The total energy with its gradient.
    pub fn evaluate(&mut self) {
        self.energy.evaluate().expect("the field has no edge");
    }

    /// A Hessian product.
    pub fn multiply(&mut self) {
        self.energy.multiply(&self.input, &mut self.output);
    }

    /// The preconditioner.
    pub fn precondition(&mut self) {
        self.energy.precondition(&self.input, &mut self.output);
    }
}
