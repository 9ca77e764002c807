//! One contact with its sphere: its elasticity, what is measured on it, and its curve.

pub mod conclusion;

use std::f64::consts::{PI, TAU};

use super::analysis::{WAYS, analyze};
use super::elasticity::profile::{Compression, Profile};
use super::elasticity::{ContactEdge, StiffnessLaw};
use super::roughness::too_rough;
use super::setup::Indenter;
use crate::analysis::events::Jump;
use crate::error::Result;
use crate::geometry::findings::{Conclusion, Curve, Findings, History, Quantity, Record};
use crate::geometry::interface::{Observer, Problem, Setup, Specimen};
use crate::history::{Event, Step};
use crate::lanes::{dot, mean, range_of};
use crate::output::Cell;
use crate::plot::Colour;
use crate::solver::{ElasticModel, Front};
use crate::warning::Warning;

/// The points on JKR's curve in a figure.
const CURVE_POINTS: u32 = 200;

impl Problem for Indenter {
    fn elasticity(&self, setup: &Setup) -> ElasticModel {
        let law = match (setup.case.constant_stiffness, setup.specimen.material.pattern.surface()) {
            (true, _) => StiffnessLaw::Constant,
            (false, None) => StiffnessLaw::Current,
            (false, Some(_)) => StiffnessLaw::Floored,
        };
        ElasticModel::closed_form(ContactEdge::new(
            self.profile.clone(),
            law,
            self.depth,
            setup.specimen.paths.count,
        ))
    }

    fn energies(&self, setup: &Setup, front: &Front) -> [f64; 2] {
        let surplus = front.response().surplus_energy;
        [TAU * front.elastic - surplus, TAU * front.dissipated]
            .map(|part| part * setup.specimen.units.energy())
    }

    fn observer(&self, _setup: &Setup) -> Box<dyn Observer> {
        Box::new(self.clone())
    }

    fn warnings(&self, setup: &Setup) -> Vec<Warning> {
        let Specimen { material, units, size, .. } = &setup.specimen;
        let edge = (*size >= material.inner_extent()).then(|| {
            Warning::new("a field that ends too soon", format!(
                "the field ends {:.4e} from the centre, within the largest contact; the run will stop there",
                material.inner_extent() * units.length
            ))
        });
        let is_within_a_spot = setup.case.field == "random" && material.amplitude != 0.0 && *size < 1.0;
        let spot = is_within_a_spot.then(|| {
            Warning::new("a contact within one feature", format!(
                "the contact's radius, {}, is under the size of the random field's features, so it feels a single \
                 value of w; give that size with --length, or use --field homogeneous",
                Cell::from(size * units.length)
            ))
        });
        let untouched = (range_of(&*setup.specimen.controls)[1] <= self.start && self.start > 0.0).then(|| {
            Warning::new("a loading that does not reach the surface", format!(
                "the surface under the contact lies at the penetration {}, and the loading goes no deeper, so it only \
                 pulls off from there; raise --max-penetration or the --penetrations, which count from the mean plane",
                Cell::from(self.start)
            ))
        });
        let rough = material
            .pattern
            .surface()
            .and_then(too_rough)
            .map(|text| Warning::new("too rough a surface", text));
        [edge, spot, untouched, rough].into_iter().flatten().collect()
    }

    fn conclude(&self, setup: &Setup, history: History) -> Conclusion {
        self.sum_up(setup, history)
    }

    fn tracked(&self, _setup: &Setup) -> [Quantity; 2] {
        [
            Quantity { key: "penetration", label: "penetration Δ".into(), get: |step| step.control },
            Quantity { key: "force", label: "force".into(), get: |step| step.force },
        ]
    }

    fn curve(&self, setup: &Setup, steps: &[Step]) -> Curve {
        let [_, deepest] = range_of(steps.iter().map(|step| &step.control));
        let smallest = self.sphere.last_radius();
        let largest = self.sphere.contact_radius((deepest - self.start).max(0.0) / self.depth);
        let jkr = (0..=CURVE_POINTS).map(|i| {
            let a = smallest + (largest - smallest) * f64::from(i) / f64::from(CURVE_POINTS);
            let penetration = self.sphere.penetration(a);
            [self.start + penetration * self.depth, self.sphere.force(a, penetration) * self.force]
        });
        let [approach, retraction] = WAYS.map(|(_, colour, label)| (label, colour));
        Curve {
            axes: self.tracked(setup),
            uniform: jkr.collect(),
            legend: [("JKR, uniform w", Colour::GREY), approach, retraction],
        }
    }

    fn analyze(&self, setup: &Setup, record: Record) -> Result<Findings> {
        analyze(self, setup, record.steps)
    }
}

impl Observer for Indenter {
    fn measure(&mut self, setup: &Setup, _stage: usize, front: &Front, step: &mut Step) -> Result<()> {
        step.force = front.response().force * self.force;
        step.area = PI * dot(&front.position, &front.position) / front.position.len() as f64
            * setup.specimen.units.area();
        Ok(())
    }

    fn describe(&self, setup: &Setup, jump: &Jump, event: &mut Event) {
        let profile = &*self.profile;
        let compression = Compression::new(profile, jump.to.control / self.depth);
        let [before, after] =
            [&jump.from, &jump.to].map(|front| compression.beyond(profile, &[mean(&front.position)], 0.0)[0]);
        event.radiated_energy -= (before - after) * setup.specimen.units.energy();
    }
}
