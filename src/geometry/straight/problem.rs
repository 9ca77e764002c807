//! One straight front: what is measured on it, and its curve.

use super::analysis::analyze;
use super::elasticity::current::CurrentFront;
use super::elasticity::{HalfPlane, StraightFront};
use crate::analysis::events::Jump;
use crate::analysis::steady::{Sample, Sweep, effective_toughness};
use crate::error::Result;
use crate::field::Material;
use crate::geometry::findings::{Conclusion, Curve, Findings, History, Published, Quantity, Record};
use crate::geometry::interface::{Observer, Problem, Setup, Specimen};
use crate::geometry::stiffness::{doubt_about_constant_stiffness, doubt_about_slope};
use crate::history::{Event, Step};
use crate::lanes::{extremes, mean, range_of};
use crate::plot::in_units;
use crate::solver::{Direction, ElasticModel, Front};
use crate::warning::Warning;

/// The seam is looked for at this many places along the course, against this many lines within the width.
const SEAM_SAMPLES: usize = 256;
const INNER_LINES: usize = 32;
/// A field has a seam if it jumps there by `ABRUPT` times what it changes by elsewhere over `NEARBY`, a fraction of a
/// feature, and by more than `SLIGHT`.
const NEARBY: f64 = 0.25;
const ABRUPT: f64 = 2.5;
const SLIGHT: f64 = 0.1;
/// A front that moves by less than this fraction of a feature stands still.
const STILL: f64 = 1e-6;

impl Problem for HalfPlane {
    fn elasticity(&self, setup: &Setup) -> ElasticModel {
        let front = StraightFront::new(*self, &setup.case, setup.specimen.paths.count);
        match self.has_constant_stiffness {
            true => ElasticModel::closed_form(front),
            false => ElasticModel::closed_form(CurrentFront(front)),
        }
    }

    /// The solver's energies lack the uniform toughness, and the G that balances it.
    fn energies(&self, setup: &Setup, front: &Front) -> [f64; 2] {
        let advance = mean(&front.position) - self.start;
        [front.elastic - advance, front.dissipated + advance]
            .map(|part| part * self.width * setup.specimen.units.energy())
    }

    fn observer(&self, _setup: &Setup) -> Box<dyn Observer> {
        Box::new(*self)
    }

    fn warnings(&self, setup: &Setup) -> Vec<Warning> {
        let Specimen { material, course, .. } = &setup.specimen;
        // These are even in z, so their two ends always meet. They go on past the width, though, and can be compared there.
        let is_even = ["stripes-across:", "rings:"].iter().any(|name| setup.case.field.starts_with(name));
        let past = if is_even && !setup.case.mirror { material.pattern.scales().feature } else { 0.0 };
        let seam = has_seam(material, self.width, *course, past).then(|| {
            let text = "the field does not repeat over the width, so it breaks where the two ends of the front meet, and that \
             seam shapes the front; add --mirror, or choose a --width over which it repeats";
            Warning::new("a seam in the field", text)
        });
        Vec::from_iter(seam)
    }

    fn conclude(&self, setup: &Setup, History { steps, most_distorted, .. }: History) -> Conclusion {
        let Setup { case, specimen, .. } = setup;
        let last = steps.last();
        let mut conclusion = Conclusion {
            headline: vec![
                ("drive", "drive", last.map(|step| step.control)),
                ("mean_position", "mean position", last.map(|step| mean(&step.front))),
                ("effective_toughness", "", last.map(effective_toughness)),
            ],
            scalars: vec![
                ("width", case.width.unwrap_or_default()),
                ("structural_length", case.structural_length.unwrap_or_default()),
                ("start", case.start.unwrap_or_default()),
                ("line_stiffness", self.line_stiffness),
            ],
            ..Conclusion::default()
        };
        let advance = advance(setup, steps);
        let steady = advance.as_ref().map(|(sweep, samples)| sweep.toughness(samples).value);
        let words = match advance.is_some_and(|(sweep, samples)| sweep.drifts(&samples)) {
            true => "steady effective toughness (the mean of a curve that drifts)",
            false => "steady effective toughness",
        };
        conclusion.add("steady_toughness", words, steady.filter(|mean| !mean.is_nan()));
        let peak = steps.iter().map(effective_toughness).reduce(f64::max);
        conclusion.add("peak_toughness", "peak effective toughness", peak);
        conclusion.published = published(setup, steps, &conclusion);

        // The stiffness of a front that stands still does not matter.
        let areas_before = [0.0].into_iter().chain(steps.iter().map(|step| step.area));
        let still = STILL * self.width * specimen.units.area() * setup.settings.length;
        let moving =
            steps.iter().zip(areas_before).filter(|(step, before)| (step.area - before).abs() > still);
        let rates = moving.map(|(step, _)| effective_toughness(step) / specimen.units.toughness);
        let doubts = [
            doubt_about_constant_stiffness(rates, "Gc0").filter(|_| self.has_constant_stiffness),
            most_distorted.and_then(|step| doubt_about_slope(specimen, step, "drive")),
        ];
        conclusion.warnings.extend(doubts.into_iter().flatten());
        conclusion
    }

    fn tracked(&self, setup: &Setup) -> [Quantity; 2] {
        let units = &setup.specimen.units;
        [
            Quantity { key: "drive", label: in_units("drive X", units, "d"), get: |step| step.control },
            Quantity {
                key: "effective_toughness",
                label: in_units("effective toughness", units, "G_{c0}"),
                get: effective_toughness,
            },
        ]
    }

    fn curve(&self, setup: &Setup, steps: &[Step]) -> Curve {
        let drives = range_of(steps.iter().map(|step| &step.control));
        let uniform = drives.map(|drive| [drive, setup.specimen.units.toughness]).into();
        let mut legend = Curve::OF_A_CRACK;
        legend[2].0 = "as the drive falls";
        Curve { axes: self.tracked(setup), uniform, legend }
    }

    fn analyze(&self, setup: &Setup, record: Record) -> Result<Findings> {
        analyze(setup, record)
    }
}

impl Observer for HalfPlane {
    fn measure(&mut self, setup: &Setup, _stage: usize, front: &Front, step: &mut Step) -> Result<()> {
        let units = &setup.specimen.units;
        let position = mean(&front.position);
        let lag = step.control / units.length - position;
        // ℓ (mean G / Gc0 − 1), which the current stiffness has in its energy.
        let excess = if self.has_constant_stiffness { lag } else { lag + front.elastic };
        step.set("effective_toughness", (1.0 + excess / self.structural_length) * units.toughness);
        let [rearmost, foremost] = extremes(&step.front);
        step.set("rearmost_position", rearmost);
        step.set("foremost_position", foremost);
        step.area = (position - self.start) * self.width * units.area();
        Ok(())
    }

    fn describe(&self, setup: &Setup, jump: &Jump, event: &mut Event) {
        let advance = mean(&jump.to.position) - mean(&jump.from.position);
        event.dissipated_energy += advance * self.width * setup.specimen.units.energy();
    }
}

fn published(setup: &Setup, steps: &[Step], conclusion: &Conclusion) -> Vec<Published> {
    let [steady, peak] = ["steady_toughness", "peak_toughness"].map(|key| (key, conclusion.scalar(key)));
    // The mean toughness of the area that the front crosses in its steady state.
    let crossed = advance(setup, steps).and_then(|(sweep, _)| {
        let [first, last] = [sweep.steady().first()?, sweep.steady().last()?].map(|&index| &steps[index]);
        Some((last.dissipated_energy - first.dissipated_energy) / (last.area - first.area))
    });
    let toughening = ("toughening", steady.1 - crossed.unwrap_or(f64::NAN));
    [steady, toughening, peak]
        .map(|(key, value)| Published::new(key, value, setup.specimen.units.toughness))
        .into()
}

/// The longest advance of a run, if its drive rises, with a sample for each step.
fn advance(setup: &Setup, steps: &[Step]) -> Option<(Sweep, Vec<Sample>)> {
    let samples: Vec<Sample> = steps.iter().map(Sample::of).collect();
    let sweeps = Sweep::all(&samples, setup.case.healing);
    Some((sweeps.into_iter().find(|sweep| sweep.direction == Direction::Forward)?, samples))
}

/// Whether the field differs between z = −W/2 and z = W/2, or so far `past` both, along the front's course.
fn has_seam(material: &Material, width: f64, [first, last]: [f64; 2], past: f64) -> bool {
    let jump = |from: f64, to: f64| {
        let [mut here, mut there] = [[0.0; SEAM_SAMPLES]; 2];
        let step = [0.0, (last - first) / SEAM_SAMPLES as f64];
        material.pattern.line([from, first], step, &mut here);
        material.pattern.line([to, first], step, &mut there);
        here.iter().zip(there).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / SEAM_SAMPLES as f64
    };
    // Even a periodic map has a pixel or two between its ends.
    let nearby = NEARBY * material.pattern.scales().feature.min(width / 2.0);
    let inner = (0..INNER_LINES).map(|line| width * (line as f64 / INNER_LINES as f64 - 0.5));
    let usual = inner.map(|z| jump(z, z + nearby)).sum::<f64>() / INNER_LINES as f64;
    let allowed = if past > 0.0 { SLIGHT } else { (ABRUPT * usual.sqrt()).max(SLIGHT) };
    material.amplitude != 0.0 && jump(past - width / 2.0, past + width / 2.0).sqrt() > allowed
}
