//! One penny crack with its loads.

pub mod doubts;
pub mod homogeneous;
pub mod observer;
#[cfg(test)]
mod stability_tests;

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use self::doubts::{distortion, judge};
use self::homogeneous::HomogeneousCrack;
use self::observer::PennyObserver;
use super::analysis::analyze;
use super::elasticity::{area, shortest_wave};
use super::setup::Loads;
use crate::case::{Mode, Origin};
use crate::error::{Result, require};
use crate::geometry::findings::{Conclusion, Curve, Findings, History, Published, Quantity, Record};
use crate::geometry::interface::{Observer, Problem, Setup};
use crate::history::Step;
use crate::lanes::mean;
use crate::plot::in_units;
use crate::solver::{ElasticModel, Front};
use crate::warning::Warning;

/// Two loads or radii this near, as a fraction, are the same.
const SAME: f64 = 1e-12;
/// The load at one radius differs by less than this fraction between two runs, whose quadratures may differ.
const SAME_LOAD: f64 = 1e-6;

pub struct PennyProblem(pub Arc<Loads>);

impl Problem for PennyProblem {
    fn elasticity(&self, setup: &Setup) -> ElasticModel {
        self.0.theory.model(&self.0.loading, setup.specimen.paths.count, self.0.ceiling())
    }

    fn energies(&self, setup: &Setup, front: &Front) -> [f64; 2] {
        // The solver has the term that dealiases the dissipation in its elastic model, where it may be capped.
        let aliased = FRAC_PI_2 * shortest_wave(&front.position).powi(2);
        [TAU * front.elastic - front.response().surplus_energy, TAU * front.dissipated - aliased]
            .map(|part| part * setup.specimen.units.energy())
    }

    fn observer(&self, setup: &Setup) -> Box<dyn Observer> {
        Box::new(PennyObserver::new(self.0.clone(), setup))
    }

    fn warnings(&self, setup: &Setup) -> Vec<Warning> {
        let Loads { a_max, stages, .. } = &*self.0;
        let material = &setup.specimen.material;
        let length = setup.specimen.units.length;
        let mut warnings = Vec::new();
        if *a_max >= material.inner_extent() {
            warnings.push(Warning::new(
                "a field that ends too soon",
                format!(
                    "the field ends {:.4e} from the centre, within the last radius; the run will stop there",
                    material.inner_extent() * length
                ),
            ));
        }
        if let Some(last) = stages.windows(2).rposition(|pair| pair[1].load < pair[0].load) {
            warnings.push(Warning::new("a load that falls with the radius", format!(
                "a larger crack needs less load up to the radius {:.4e}, so the crack jumps and then waits; start \
                 past that with --a-ini to see it grow steadily",
                stages[last + 1].radius * length
            )));
        }
        let is_replaced = |key: &&str| setup.case.origin(key) == Some(Origin::Replaced);
        if self.0.is_strength_test && setup.case.max_force.is_none() && setup.case.forces.is_none() {
            warnings.extend(["max_force", "forces"].into_iter().find(is_replaced).map(|key| {
                let text = format!(
                    "--a-max has taken the place of the earlier `{key}`, so the load rises until the crack runs away; \
                     to keep both in a strength test, give both in the same place"
                );
                Warning::new(Warning::NO_EFFECT, text)
            }));
        }
        warnings
    }

    fn conclude(&self, setup: &Setup, history: History) -> Conclusion {
        let case = &setup.case;
        let last = history.steps.last();
        let mut conclusion = Conclusion {
            headline: vec![
                ("force", "load", last.map(|step| step.force)),
                ("mean_radius", "mean radius", last.map(|step| mean(&step.front))),
                ("area", "area", last.map(|step| step.area)),
                ("delta_area", "ΔS", last.map(|step| step.delta_area)),
            ],
            scalars: vec![
                ("initial_radius", case.a_ini.unwrap_or_default()),
                ("maximum_radius", case.a_max.unwrap_or(self.0.a_max * case.length)),
                ("radius_increment", case.da.unwrap_or_default()),
            ],
            published: vec![match self.0.is_strength_test {
                true => Published::new("runaway_load", history.runaway.unwrap_or(f64::NAN), 0.0),
                false => {
                    let [change, area] = last.map_or([f64::NAN; 2], |step| [step.delta_area, step.area]);
                    Published::new("last_delta_area", change, area)
                }
            }],
            warnings: Vec::new(),
        };
        judge(&self.0, &setup.specimen, history, &mut conclusion);
        conclusion
    }

    /// The crack only grows, so any schedule can go on from the last step, whatever came before it.
    fn stages_done(&self, setup: &Setup, steps: &[Step]) -> Result<usize> {
        let Loads { stages, is_strength_test, loading, .. } = &*self.0;
        let Some(last) = steps.last() else { return Ok(0) };
        let radius = last.reference_radius / setup.specimen.units.length;
        require!(
            mean(&last.front) <= self.0.ceiling() * setup.specimen.units.length,
            "the stored crack has a mean radius of {}, past which this case counts it as run away; raise --a-max, or start \
             a new run",
            mean(&last.front)
        );
        // The load may fall along a schedule of radii, so they tell the place where they can. A ramp has only its loads.
        let is_by_radius = !is_strength_test
            && setup.case.forces.is_none()
            && (loading.reference_load(radius) / last.force - 1.0).abs() < SAME_LOAD;
        let done = stages.iter().take_while(|stage| match is_by_radius {
            true => stage.radius <= radius * (1.0 + SAME),
            false => stage.load <= last.force * (1.0 + SAME),
        });
        let done = done.count();
        require!(
            done < stages.len() || stages[done - 1].load >= last.force * (1.0 - SAME),
            "the stored run is already past that load, at {} and the reference radius {}; raise --a-max or the force",
            last.force,
            last.reference_radius
        );
        Ok(done)
    }

    fn tracked(&self, setup: &Setup) -> [Quantity; 2] {
        let units = &setup.specimen.units;
        [
            Quantity {
                key: "reference_radius",
                label: in_units("reference radius", units, "d"),
                get: |step| step.reference_radius,
            },
            Quantity { key: "delta_area", label: in_units("ΔS", units, "d²"), get: |step| step.delta_area },
        ]
    }

    fn distortion(&self, _setup: &Setup, front: &[f64]) -> f64 {
        distortion(front)
    }

    fn curve(&self, setup: &Setup, steps: &[Step]) -> Curve {
        let load = if setup.case.mode == Mode::Shear { "load Q" } else { "load P" };
        Curve {
            axes: [
                Quantity { key: "force", label: load.into(), get: |step| step.force },
                Quantity {
                    key: "area",
                    label: in_units("area S", &setup.specimen.units, "d²"),
                    get: |step| step.area,
                },
            ],
            uniform: steps.iter().map(|step| [step.force, step.area - step.delta_area]).collect(),
            legend: Curve::OF_A_CRACK,
        }
    }

    fn analyze(&self, setup: &Setup, record: Record) -> Result<Findings> {
        analyze(setup, record)
    }

    /// The paper's code stores no areas and no moments.
    fn complete(&self, setup: &Setup, Record { steps, fronts, .. }: Record) -> Result<()> {
        let Loads { loading, a_ini, .. } = &*self.0;
        let units = &setup.specimen.units;
        let mut reference =
            HomogeneousCrack::new(loading, self.0.theory, setup.specimen.paths.count, *a_ini, f64::INFINITY);
        fronts.for_each_front(&mut |index, front| {
            let step = &mut steps[index];
            let [volume, moment] = loading.volume_and_moment(mean(front));
            step.opening_volume = step.force * volume * units.opening();
            step.seismic_moment = step.force * moment * units.moment();
            step.area = area(front);
            step.delta_area = step.area - reference.area_under(step.force)?;
            Ok(())
        })
    }
}
