//! What is measured on a growing penny crack.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::first_order::{aliased_area, area};
use super::homogeneous::HomogeneousCrack;
use super::loads::Loads;
use super::theory::Theory;
use crate::analysis::events::Jump;
use crate::error::{Error, Result};
use crate::geometry::interface::{Observer, Setup};
use crate::history::{Event, Step};
use crate::solver::{Energy, Response};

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
    fn energies(&self, setup: &Setup, energy: &Energy) -> [f64; 2] {
        let aliased = aliased_area(&energy.front);
        [TAU * energy.elastic + aliased, TAU * energy.dissipated - aliased]
            .map(|part| part * setup.specimen.units.energy())
    }

    fn measure(&mut self, setup: &Setup, stage: usize, energy: &mut Energy, step: &mut Step) -> Result<()> {
        let units = &setup.specimen.units;
        let load = energy.control();
        let area = area(&energy.front);
        let reference_area = self.homogeneous.as_mut().map_or(Ok(area), |crack| crack.area_under(load))?;
        step.reference_radius = self.loads.stages[stage].radius * units.length;
        step.force = load;
        [step.normal_force, step.shear_force] = setup.case.proportions().map(|share| share * load);
        step.area = area * units.area();
        step.delta_area = (area - reference_area) * units.area();
        let response = energy.elasticity.response(&energy.front);
        [step.opening_volume, step.seismic_moment] = volume_and_moment(setup, &response, load);
        if let Theory::Exact(_) = self.loads.theory {
            step.set("slope_limited", response.is_slope_limited.into());
        }
        Ok(())
    }

    fn describe(&mut self, setup: &Setup, jump: &Jump, energy: &mut Energy, event: &mut Event) -> Result<()> {
        let mut measure = |front: &[f64]| {
            energy.evaluate_at(front, jump.control)?;
            Ok::<_, Error>(volume_and_moment(setup, &energy.elasticity.response(front), jump.control))
        };
        let [before, after] = [measure(&jump.from)?, measure(&jump.to)?];
        event.opening_volume = after[0] - before[0];
        event.seismic_moment = after[1] - before[1];
        Ok(())
    }

    fn resume(&mut self, setup: &Setup, stages_done: usize) -> Result<()> {
        let Some(crack) = &mut self.homogeneous else { return Ok(()) };
        setup.specimen.controls[..stages_done].iter().try_for_each(|&load| crack.area_under(load).map(drop))
    }

    /// A strength test also ends when the crack has crossed the whole field.
    fn is_runaway(&self, error: &Error) -> bool {
        matches!(error, Error::Runaway { .. })
            || (self.loads.is_strength_test && matches!(error, Error::FieldEdge))
    }
}
