//! The crack in a uniform material, against which ΔS is measured.

use std::f64::consts::PI;
use std::sync::Arc;

use super::first_order::area;
use super::loading::{Loading, Part};
use super::theory::Theory;
use crate::error::{Error, Result};
use crate::field::{Material, Paths, Resistance, Role};
use crate::solver::{Energy, Heading, Relaxation};

/// The Griffith residual to which it settles.
const TOLERANCE: f64 = 1e-10;

/// It follows the run's loads by the relaxation alone, so that TAO's monitors and options see the run only.
pub struct HomogeneousCrack {
    energy: Energy,
    relaxation: Relaxation,
    is_self_similar: bool,
    /// Whether the whole front has left the initial crack, and so grows by scaling if the load allows.
    is_free: bool,
    /// Whether it has run away, or has found no equilibrium.
    has_ended: bool,
    area: f64,
}

impl HomogeneousCrack {
    pub fn new(loading: &Arc<Loading>, theory: Theory, points: usize, a_ini: f64, ceiling: f64) -> Self {
        // Then the crack stays a circle, on which first order is exact.
        let stays_round = loading.shape(Part::Shear).is_none() || loading.nu() == 0.0;
        let theory = if stays_round { Theory::FirstOrder } else { theory };
        let resistance = Resistance::new(&Material::homogeneous(), Paths::rays(points), Role::Toughness);
        Self {
            energy: Energy::new(theory.model(loading, points, ceiling), resistance, a_ini, 0.0),
            relaxation: Relaxation::new(points, f64::INFINITY),
            is_self_similar: loading.is_self_similar(),
            is_free: false,
            has_ended: false,
            area: PI * a_ini * a_ini,
        }
    }

    /// The area under the next load. Once this crack has run away, the last area that it held; once it has
    /// found no equilibrium, NaN.
    pub fn area_under(&mut self, load: f64) -> Result<f64> {
        if self.is_self_similar && self.is_free {
            // a ∝ P^(2/3).
            return Ok(self.area * (load / self.energy.control()).powf(4.0 / 3.0));
        }
        if !self.has_ended {
            match self.settle(load) {
                Err(Error::Runaway { .. }) => self.has_ended = true,
                Err(Error::NoEquilibrium(_)) => {
                    self.has_ended = true;
                    self.area = f64::NAN;
                }
                outcome => outcome?,
            }
        }
        Ok(self.area)
    }

    fn settle(&mut self, load: f64) -> Result<()> {
        let energy = &mut self.energy;
        energy.begin_step();
        energy.set_control(load);
        energy.evaluate()?;
        self.relaxation.settle(energy, Heading::Forward, TOLERANCE)?;
        self.is_free = energy.front.iter().zip(&*energy.lower).all(|(a, lower)| a > lower);
        self.area = area(&energy.front);
        Ok(())
    }
}
