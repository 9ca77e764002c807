//! One straight front: what is measured on it, and its curve.

use std::f64::consts::TAU;

use super::elasticity::{HalfPlane, StraightFront};
use crate::analysis::events::Jump;
use crate::error::{Result, invalid};
use crate::field::Material;
use crate::geometry::findings::{Conclusion, Findings, Quantity, Record};
use crate::geometry::interface::{Observer, Problem, Setup, Specimen};
use crate::geometry::settings::too_few_points;
use crate::history::{Event, Step};
use crate::lanes::{dot, mean, range_of};
use crate::plot::{Colour, Panel, Style, in_units};
use crate::solver::{Elasticity, Energy};

/// The seam is looked for at this many places along the course, against this many lines within the width.
const SEAM_SAMPLES: usize = 256;
const INNER_LINES: usize = 32;
/// A field has a seam if it jumps there by `ABRUPT` times what it changes by elsewhere over `NEARBY`, a fraction of a
/// feature, and by more than `SLIGHT`.
const NEARBY: f64 = 0.25;
const ABRUPT: f64 = 2.5;
const SLIGHT: f64 = 0.1;
/// First-order theory is in doubt past this root-mean-square slope of the last front.
const MOST_SLOPE: f64 = 1.0;

pub fn effective_toughness(step: &Step) -> f64 {
    step.get("effective_toughness").unwrap_or(f64::NAN)
}

impl Problem for HalfPlane {
    fn elasticity(&self, setup: &Setup) -> Box<dyn Elasticity> {
        Box::new(StraightFront::new(self, setup.specimen.paths.count, setup.specimen.units.length))
    }

    fn observer(&self, _setup: &Setup) -> Box<dyn Observer> {
        Box::new(*self)
    }

    fn warnings(&self, setup: &Setup) -> Vec<String> {
        let Specimen { material, paths, course, .. } = &setup.specimen;
        let seam = has_seam(material, self.width, *course).then(|| {
            "the field does not repeat over the width, so it jumps where the two ends of the front meet, and that \
             seam shapes the front; add --mirror, or choose a --width over which it repeats"
                .to_owned()
        });
        too_few_points(paths.count, material, self.width / TAU).into_iter().chain(seam).collect()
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

    fn step_setting(&self, setup: &Setup) -> Option<&'static str> {
        setup.case.drives.is_none().then_some("da")
    }

    fn label(&self, setup: &Setup) -> String {
        let case = &setup.case;
        let angle = case.shear_angle.map_or_else(String::new, |angle| format!(", at {angle}°"));
        format!("{}{angle}, ℓ = {}", case.mode_label(), case.structural_length.unwrap_or_default())
    }

    fn curve(&self, setup: &Setup, steps: &[Step]) -> Panel {
        let [drive, toughness] = self.tracked(setup);
        let mut panel = Panel::new("", drive.label, toughness.label);
        let uniform = range_of(steps.iter().map(|step| &step.control));
        let uniform = uniform.map(|drive| [drive, setup.specimen.units.toughness]);
        panel.draw(Style::Dashed, Colour::INK, "uniform material", uniform);
        let curve = steps.iter().map(|step| [step.control, effective_toughness(step)]);
        panel.draw(Style::Line(1.1), Colour::RED, "this material", curve);
        panel
    }

    fn analyze(&self, _setup: &Setup, _record: Record) -> Result<Findings> {
        Err(invalid!("a straight front has no analysis yet"))
    }
}

impl Observer for HalfPlane {
    /// The solver's energies lack the uniform toughness, and the G that balances it.
    fn energies(&self, setup: &Setup, energy: &Energy) -> [f64; 2] {
        let advance = mean(&energy.front) - self.start;
        [energy.elastic - advance, energy.dissipated + advance]
            .map(|part| part * self.width * setup.specimen.units.energy())
    }

    fn measure(&mut self, setup: &Setup, _stage: usize, energy: &mut Energy, step: &mut Step) -> Result<()> {
        let units = &setup.specimen.units;
        let position = mean(&energy.front);
        let lag = step.control / units.length - position;
        step.set("effective_toughness", (1.0 + lag / self.structural_length) * units.toughness);
        step.area = (position - self.start) * self.width * units.area();
        Ok(())
    }

    fn describe(
        &mut self,
        setup: &Setup,
        jump: &Jump,
        _energy: &mut Energy,
        event: &mut Event,
    ) -> Result<()> {
        let advance = mean(&jump.to) - mean(&jump.from);
        event.dissipated_energy += advance * self.width * setup.specimen.units.energy();
        Ok(())
    }

    fn conclude(&mut self, setup: &Setup, steps: &[Step]) -> Conclusion {
        let case = &setup.case;
        let last = steps.last();
        let slope = last.map_or(0.0, |step| root_mean_square_slope(&step.front, self.width * case.length));
        let warning = (slope > MOST_SLOPE).then(|| {
            format!(
                "the front is too distorted for first-order theory to be quantitative: it ends with a slope of \
                 {slope:.2}; lower σ to trust the numbers"
            )
        });
        Conclusion {
            headline: vec![
                ("drive", "drive", last.map(|step| step.control)),
                ("mean_position", "mean position", last.map(|step| mean(&step.front))),
                ("effective_toughness", "effective toughness", last.map(effective_toughness)),
            ],
            scalars: vec![
                ("width", case.width.unwrap_or_default()),
                ("structural_length", case.structural_length.unwrap_or_default()),
                ("start", case.start.unwrap_or_default()),
                ("line_stiffness", self.line_stiffness),
            ],
            warnings: Vec::from_iter(warning),
        }
    }
}

fn root_mean_square_slope(front: &[f64], width: f64) -> f64 {
    let rises: Vec<f64> = front.iter().zip(front.iter().cycle().skip(1)).map(|(a, next)| next - a).collect();
    (dot(&rises, &rises) * front.len() as f64).sqrt() / width
}

/// Whether the field differs between z = −W/2 and z = W/2, along the front's course.
fn has_seam(material: &Material, width: f64, [first, last]: [f64; 2]) -> bool {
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
    material.amplitude != 0.0 && jump(-width / 2.0, width / 2.0).sqrt() > (ABRUPT * usual.sqrt()).max(SLIGHT)
}
