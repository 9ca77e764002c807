//! One contact with its sphere, and its curve.

use super::cycle::Indenter;
use super::elasticity::{ContactEdge, StiffnessLaw};
use super::examine::{WAYS, examine};
use super::profile::Profile;
use super::roughness::too_rough;
use crate::error::Result;
use crate::geometry::findings::{Conclusion, Findings, History, Published, Quantity, Record};
use crate::geometry::interface::{Observer, Problem, Setup, Specimen};
use crate::history::Step;
use crate::lanes::range_of;
use crate::output::Cell;
use crate::plot::{Colour, Panel, Style};
use crate::solver::Elasticity;
use crate::warning::Warning;

/// The points on JKR's curve in a figure.
const CURVE_POINTS: u32 = 200;

impl Problem for Indenter {
    fn elasticity(&self, setup: &Setup) -> Box<dyn Elasticity> {
        let law = match (setup.case.constant_stiffness, setup.specimen.material.pattern.surface()) {
            (true, _) => StiffnessLaw::Constant,
            (false, None) => StiffnessLaw::Current,
            (false, Some(_)) => StiffnessLaw::Floored,
        };
        Box::new(ContactEdge::new(self.profile.clone(), law, self.depth, setup.specimen.paths.count))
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

    fn published(&self, _setup: &Setup, _steps: &[Step], conclusion: &Conclusion) -> Vec<Published> {
        let [force, work] = self.force_and_work_scales();
        let scales = [("pull_off_force", force), ("hysteresis", work)];
        scales.map(|(key, scale)| Published::new(key, conclusion.scalar(key), scale)).into()
    }

    fn step_setting(&self, setup: &Setup) -> Option<&'static str> {
        setup.case.penetrations.is_none().then_some("penetration_step")
    }

    fn label(&self, setup: &Setup) -> String {
        super::pooling::label(&setup.case)
    }

    fn curve(&self, setup: &Setup, steps: &[Step]) -> Panel {
        let [penetration, force] = self.tracked(setup);
        let mut panel = Panel::new("", penetration.label, force.label);
        let [_, deepest] = range_of(steps.iter().map(|step| &step.control));
        let smallest = self.sphere.last_radius();
        let largest = self.sphere.contact_radius((deepest - self.start).max(0.0) / self.depth);
        let jkr = (0..=CURVE_POINTS).map(|i| {
            let a = smallest + (largest - smallest) * f64::from(i) / f64::from(CURVE_POINTS);
            let penetration = self.sphere.penetration(a);
            [self.start + penetration * self.depth, self.sphere.force(a, penetration) * self.force]
        });
        panel.draw(Style::Dashed, Colour::GREY, "JKR, uniform w", jkr);
        for (is_approach, colour, label) in WAYS {
            // A line breaks at NaN.
            let points = steps.windows(2).flat_map(|pair| {
                let is_this_way = (pair[1].control > pair[0].control) == is_approach;
                pair.iter()
                    .map(move |step| if is_this_way { [step.control, step.force] } else { [f64::NAN; 2] })
            });
            panel.draw(Style::Line(1.1), colour, label, points);
        }
        panel
    }

    fn analyze(&self, setup: &Setup, record: Record) -> Result<Findings> {
        examine(self, setup, record.steps)
    }
}
