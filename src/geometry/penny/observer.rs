//! What is measured on a growing penny crack.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::first_order::{aliased_area, area};
use super::homogeneous::HomogeneousCrack;
use super::loads::Loads;
use crate::analysis::events::Jump;
use crate::error::{Error, Result};
use crate::geometry::findings::Conclusion;
use crate::geometry::interface::{Observer, Setup};
use crate::history::{Event, Step};
use crate::lanes::{extremes, mean};
use crate::solver::Energy;

/// First-order theory is in doubt past these departures from the mean radius: at the last step, and at any. A
/// crack smaller than the disorder is always somewhat lopsided.
const MOST_LAST_DISTORTION: f64 = 0.2;
const MOST_DISTORTION: f64 = 0.5;
/// And past this root-mean-square slope of the last front against the circle.
const MOST_SLOPE: f64 = 1.0;

pub struct PennyObserver {
    loads: Arc<Loads>,
    /// Unless the material is uniform itself.
    homogeneous: Option<HomogeneousCrack>,
    /// The largest |a − a0| / a0 of the last front, and of any.
    last_distortion: f64,
    distortion: f64,
}

impl PennyObserver {
    pub fn new(loads: Arc<Loads>, setup: &Setup) -> Self {
        let homogeneous = (setup.specimen.material.amplitude != 0.0).then(|| {
            HomogeneousCrack::new(&loads.loading, setup.specimen.paths.count, loads.a_ini, loads.ceiling())
        });
        Self { loads, homogeneous, last_distortion: 0.0, distortion: 0.0 }
    }

    /// The opening volume and the seismic moment of a front under a load.
    fn volume_and_moment(&self, setup: &Setup, front: &[f64], load: f64) -> [f64; 2] {
        let units = &setup.specimen.units;
        let [volume, moment] = self.loads.loading.volume_and_moment(mean(front));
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
        [step.opening_volume, step.seismic_moment] = self.volume_and_moment(setup, &energy.front, load);

        let [least, greatest] = extremes(&energy.front);
        let radius = mean(&energy.front);
        self.last_distortion = (greatest - radius).max(radius - least) / radius;
        self.distortion = self.distortion.max(self.last_distortion);
        Ok(())
    }

    fn describe(
        &mut self,
        setup: &Setup,
        jump: &Jump,
        _energy: &mut Energy,
        event: &mut Event,
    ) -> Result<()> {
        let before = self.volume_and_moment(setup, &jump.from, jump.control);
        let after = self.volume_and_moment(setup, &jump.to, jump.control);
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

    fn conclude(&mut self, setup: &Setup, steps: &[Step]) -> Conclusion {
        let case = &setup.case;
        let last = steps.last();
        let slope = last.map_or(0.0, |step| root_mean_square_slope(&step.front));
        let is_distorted = self.last_distortion > MOST_LAST_DISTORTION
            || self.distortion > MOST_DISTORTION
            || slope > MOST_SLOPE;
        let warning = is_distorted.then(|| {
            format!(
                "the front is too distorted for first-order theory to be quantitative: it departs from a circle by up to \
                 {:.0}% of its radius, and ends with a slope of {slope:.2}; lower σ or ν to trust the numbers",
                100.0 * self.distortion
            )
        });
        Conclusion {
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
            warnings: Vec::from_iter(warning),
        }
    }
}

fn root_mean_square_slope(front: &[f64]) -> f64 {
    let spacing = TAU / front.len() as f64;
    let squares =
        front.iter().zip(front.iter().cycle().skip(1)).map(|(a, next)| ((next - a) / (a * spacing)).powi(2));
    (squares.sum::<f64>() / front.len() as f64).sqrt()
}
