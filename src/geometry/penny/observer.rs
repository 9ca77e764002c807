//! What is measured on a growing penny crack.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::doubts::Doubts;
use super::first_order::{aliased_area, area};
use super::homogeneous::HomogeneousCrack;
use super::loads::Loads;
use super::theory::as_exact;
use crate::analysis::events::Jump;
use crate::error::{Error, Result};
use crate::geometry::findings::Conclusion;
use crate::geometry::interface::{Observer, Setup};
use crate::history::{Event, Step};
use crate::lanes::mean;
use crate::solver::Energy;

pub struct PennyObserver {
    loads: Arc<Loads>,
    /// Unless the material is uniform itself.
    homogeneous: Option<HomogeneousCrack>,
    /// On how many steps exact elasticity has held back the front's slope.
    steep_steps: usize,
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
        Self { loads, homogeneous, steep_steps: 0 }
    }

    /// The opening volume and the seismic moment of the evaluated front. At first order they are its mean circle's.
    fn volume_and_moment(&self, setup: &Setup, energy: &Energy) -> [f64; 2] {
        let load = energy.control();
        let units = &setup.specimen.units;
        let [volume, moment] = match as_exact(&*energy.elasticity) {
            Some(exact) => exact.volume_and_moment(),
            None => self.loads.loading.volume_and_moment(mean(&energy.front)),
        };
        [load * volume * units.opening(), load * moment * units.moment()]
    }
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
        [step.opening_volume, step.seismic_moment] = self.volume_and_moment(setup, energy);
        self.steep_steps +=
            usize::from(as_exact(&*energy.elasticity).is_some_and(|exact| exact.is_too_steep()));
        Ok(())
    }

    fn describe(&mut self, setup: &Setup, jump: &Jump, energy: &mut Energy, event: &mut Event) -> Result<()> {
        energy.evaluate_at(&jump.from, jump.control)?;
        let before = self.volume_and_moment(setup, energy);
        energy.evaluate_at(&jump.to, jump.control)?;
        let after = self.volume_and_moment(setup, energy);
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

    fn conclude(&mut self, setup: &Setup, steps: &[Step], most_distorted: Option<&Step>) -> Conclusion {
        let case = &setup.case;
        let last = steps.last();
        let doubts = last
            .zip(most_distorted)
            .map(|(last, most_distorted)| {
                Doubts::of(&self.loads, &setup.specimen, [last, most_distorted], self.steep_steps)
            })
            .unwrap_or_default();
        let mut conclusion = Conclusion {
            headline: vec![
                ("force", "load", last.map(|step| step.force)),
                ("mean_radius", "mean radius", last.map(|step| mean(&step.front))),
                ("area", "area", last.map(|step| step.area)),
                ("delta_area", "ΔS", last.map(|step| step.delta_area)),
            ],
            scalars: vec![
                ("initial_radius", case.a_ini.unwrap_or_default()),
                ("maximum_radius", case.a_max.unwrap_or(self.loads.a_max * case.length)),
                ("radius_increment", case.da.unwrap_or_default()),
            ],
            warnings: doubts.warnings,
        };
        conclusion.warnings.extend(steps.iter().position(|step| step.delta_area.is_nan()).map(|first| {
            format!(
                "ΔS is unknown (NaN) from step {first} on: the crack in a uniform material, against which it is \
                 measured, found no equilibrium; lower ν, or start from a larger --a-ini"
            )
        }));
        for (key, words, value) in doubts.errors {
            conclusion.add(key, words, value);
        }
        conclusion
    }
}
