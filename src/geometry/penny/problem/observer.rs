//! What is measured on a growing penny crack.

use std::sync::Arc;

use super::homogeneous::HomogeneousCrack;
use crate::analysis::events::Jump;
use crate::error::Result;
use crate::geometry::interface::{Observer, Setup};
use crate::geometry::penny::elasticity::area;
use crate::geometry::penny::setup::Loads;
use crate::geometry::penny::setup::theory::Theory;
use crate::history::{Event, Step};
use crate::solver::{Front, Response};

pub struct PennyObserver {
    loads: Arc<Loads>,
    /// Unless the material is uniform itself.
    homogeneous: Option<HomogeneousCrack>,
}

impl PennyObserver {
    pub fn new(loads: Arc<Loads>, setup: &Setup) -> Self {
        let homogeneous = (setup.specimen.material.amplitude != 0.0).then(|| {
            HomogeneousCrack::new(
                &loads.loading,
                loads.theory,
                setup.specimen.paths.count,
                loads.a_ini,
                loads.ceiling(),
            )
        });
        Self { loads, homogeneous }
    }
}

/// The opening volume and the seismic moment of a front that has this response under `load`.
fn volume_and_moment(setup: &Setup, response: &Response, load: f64) -> [f64; 2] {
    let units = &setup.specimen.units;
    let [volume, moment] = response.volume_and_moment;
    [load * volume * units.opening(), load * moment * units.moment()]
}

impl Observer for PennyObserver {
    fn measure(&mut self, setup: &Setup, stage: usize, front: &Front, step: &mut Step) -> Result<()> {
        let units = &setup.specimen.units;
        let load = front.control;
        let area = area(&front.position);
        let reference_area = self.homogeneous.as_mut().map_or(Ok(area), |crack| crack.area_under(load))?;
        step.reference_radius = self.loads.stages[stage].radius * units.length;
        step.force = load;
        [step.normal_force, step.shear_force] = setup.case.proportions().map(|share| share * load);
        step.area = area * units.area();
        step.delta_area = (area - reference_area) * units.area();
        let response = front.response();
        [step.opening_volume, step.seismic_moment] = volume_and_moment(setup, &response, load);
        if let Theory::Exact(_) = self.loads.theory {
            step.set("slope_limited", response.is_slope_limited.into());
        }
        Ok(())
    }

    fn describe(&self, setup: &Setup, jump: &Jump, event: &mut Event) {
        let [before, after] =
            [&jump.from, &jump.to].map(|front| volume_and_moment(setup, &front.response(), front.control));
        event.opening_volume = after[0] - before[0];
        event.seismic_moment = after[1] - before[1];
    }

    fn resume(&mut self, setup: &Setup, stages_done: usize) -> Result<()> {
        let Some(crack) = &mut self.homogeneous else { return Ok(()) };
        setup.specimen.controls[..stages_done].iter().try_for_each(|&load| crack.area_under(load).map(drop))
    }
}
