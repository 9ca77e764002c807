//! The inner kernels, for `benches/` alone. This is not part of the stable interface.

use crate::case::{Case, Mode, Overrides, Values};
use crate::geometry::Setup;
use crate::solver::{Energy, Front, Inverse};

/// A crack in a disordered material, with three points to each d of its front.
pub struct Kernels {
    energy: Energy,
    front: Front,
    inverse: Box<dyn Inverse>,
    input: Vec<f64>,
    output: Vec<f64>,
}

impl Kernels {
    /// In shear at this Poisson's ratio.
    pub fn new(points: usize, nu: f64) -> Self {
        let radius = points as f64 / 20.0;
        let case = Case {
            mode: Mode::Shear,
            nu,
            sigma: Some(0.5),
            a_ini: Some(radius),
            radii: Some(Values::List(vec![radius])),
            points: Some(points),
            ..Case::default()
        };
        let setup = Setup::new(&case, &Overrides::default()).expect("the case is sound");
        let mut energy = setup.energy();
        let front = energy
            .evaluate(&vec![radius; points][..], setup.specimen.controls[0])
            .expect("the field has no edge");
        let input = (0..points).map(|i| (i as f64).powi(2).sin()).collect();
        Self { inverse: energy.preconditioner(&front), energy, front, input, output: vec![0.0; points] }
    }

    /// The total energy with its gradient.
    pub fn evaluate(&mut self) {
        self.energy.evaluate(self.front.position.clone(), self.front.control).expect("the field has no edge");
    }

    /// A Hessian product.
    pub fn multiply(&mut self) {
        self.energy.multiply(&self.front, &self.input, &mut self.output);
    }

    /// The preconditioner.
    pub fn precondition(&mut self) {
        self.energy.precondition(&mut *self.inverse, &self.input, &mut self.output);
    }
}
