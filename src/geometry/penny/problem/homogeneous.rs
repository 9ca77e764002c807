//! The crack in a uniform material, against which ΔS is measured.

use std::f64::consts::PI;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::field::{Material, Paths, Resistance, Role};
use crate::geometry::penny::elasticity::area;
use crate::geometry::penny::elasticity::loading::{Loading, Part};
use crate::geometry::penny::setup::theory::Theory;
use crate::lanes::Packed;
use crate::solver::{Direction, Energy, Goal, Relaxation};

/// The Griffith residual to which it settles.
const TOLERANCE: f64 = 1e-10;

/// It follows the run's loads by the relaxation alone, so that TAO's monitors and options see the run only.
pub struct HomogeneousCrack {
    energy: Energy,
    relaxation: Relaxation,
    /// Its last equilibrium, and the load there.
    position: Packed<f64>,
    load: f64,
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
            energy: Energy::new(theory.model(loading, points, ceiling), resistance, 0.0),
            position: Packed::filled(points, a_ini),
            load: 0.0,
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
            return Ok(self.area * (load / self.load).powf(4.0 / 3.0));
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
        let Self { energy, relaxation, position, .. } = self;
        energy.begin_step(position);
        let start = energy.evaluate(position.clone(), load)?;
        *position = relaxation.settle(energy, start, Goal::new(Direction::Forward, TOLERANCE))?.position;
        self.load = load;
        self.is_free = position.iter().zip(&*energy.lower).all(|(a, lower)| a > lower);
        self.area = area(position);
        Ok(())
    }
}
