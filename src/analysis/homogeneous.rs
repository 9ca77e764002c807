//! The crack in a uniform material, against which ΔS is measured.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use crate::elasticity::{Loading, Penny};
use crate::error::Result;
use crate::field::{Material, RayField};
use crate::lanes::dot;
use crate::solver::{Energy, Heading, Relaxation};

/// An unloaded circular crack.
pub fn circular_crack(
    loading: &Arc<Loading>,
    material: &Material,
    points: usize,
    radius: f64,
) -> Energy<Penny> {
    Energy::new(Penny::new(loading.clone(), points), RayField::new(material, points), &vec![radius; points])
}

/// ½ ∫ a² dθ at the evaluated front, dealiased like the dissipation.
pub fn area(energy: &Energy<Penny>) -> f64 {
    PI * dot(&energy.front, &energy.front) / energy.front.len() as f64 + TAU * energy.model.dealiasing()
}

/// It follows the run's loads by the relaxation alone, so that TAO's monitors and options see the run only.
pub struct HomogeneousCrack {
    energy: Energy<Penny>,
    relaxation: Relaxation,
    is_self_similar: bool,
    /// Whether the whole front has left the initial crack, and so grows by scaling if the load allows.
    is_free: bool,
    has_run_away: bool,
    area: f64,
}

impl HomogeneousCrack {
    pub fn new(loading: &Arc<Loading>, points: usize, a_ini: f64, ceiling: f64) -> Self {
        Self {
            energy: circular_crack(loading, &Material::homogeneous(), points, a_ini),
            relaxation: Relaxation::new(points, f64::INFINITY, ceiling),
            is_self_similar: loading.is_self_similar(),
            is_free: false,
            has_run_away: false,
            area: PI * a_ini * a_ini,
        }
    }

    /// The area under the next load. Once this crack has run away, the last area that it held.
    pub fn area_under(&mut self, load: f64) -> f64 {
        if self.is_self_similar && self.is_free {
            // a ∝ P^(2/3).
            return self.area * (load / self.energy.load()).powf(4.0 / 3.0);
        }
        self.has_run_away = self.has_run_away || self.settle(load).is_err();
        self.area
    }

    fn settle(&mut self, load: f64) -> Result<()> {
        let energy = &mut self.energy;
        energy.lower.copy_from_slice(&energy.front);
        energy.set_load(load);
        energy.evaluate()?;
        self.relaxation.run(energy, Heading::Forward, 1e-10)?;
        self.is_free = energy.front.iter().zip(&*energy.lower).all(|(a, lower)| a > lower);
        self.area = area(energy);
        Ok(())
    }
}
