//! The analysis of one stored penny crack, ours or of the paper's code.

pub mod figures;
pub mod replay;

use self::figures::{Examination, analysis_figures};
use self::replay::{FrontStatistics, Retracer, energy_drop, is_surely_unstable, work_done};
use crate::analysis::histogram::Histogram;
use crate::case::Mode;
use crate::error::Result;
use crate::geometry::findings::{Findings, Record};
use crate::geometry::interface::{Setup, Specimen};
use crate::history::Step;
use crate::lanes::mean;
use crate::output::{Cell, Sheet, cells};

/// The fronts past this fraction of the last radius are pooled.
const POOLED_FROM: f64 = 0.75;
/// The side of the sample behind the material's law.
const SAMPLE: usize = 400;

pub fn analyze(setup: &Setup, Record { steps, fronts, has_field }: Record) -> Result<Findings> {
    let Specimen { units, material, .. } = &setup.specimen;
    let length = units.length;
    let last = steps.len() - 1;
    let last_radius = mean(&steps[last].front);
    let can_retrace = steps[last].unstable.is_none() && has_field && fronts.count() == steps.len();
    let mut retracer = can_retrace.then(|| Retracer::new(setup));
    let mut retraced = Vec::new();
    let bin_width = (setup.case.sigma.unwrap_or(material.amplitude.abs()) / 10.0).max(1e-4);
    let mut statistics = FrontStatistics::new(setup, bin_width);
    let mut toughness = Sheet::new("step reference_radius mean_radius sampled_toughness", []);

    let mut visit = |index: usize, front: &[f64]| {
        let step = &steps[index];
        let scaled: Vec<f64> = front.iter().map(|a| a / length).collect();
        let sampled = statistics.add(&scaled, step.force, mean(front) >= POOLED_FROM * last_radius);
        toughness.rows.push(cells![index, step.reference_radius, mean(front), sampled * units.toughness]);
        match retracer.as_mut().map(|retracer| retracer.is_unstable(&scaled, step.force)) {
            Some(Ok(Some(unstable))) => retraced.push(unstable),
            _ => retracer = None,
        }
        Ok(())
    };
    fronts.for_each_front(&mut visit)?;
    if fronts.count() == 0 {
        visit(last, &steps[last].front)?;
    }
    let (source, unstable) = unstable_steps(steps, retracer.map(|_| retraced));

    let mut material_law = Histogram::even(bin_width);
    if has_field {
        let values = material.sample_square(last_radius / length / 2_f64.sqrt(), SAMPLE);
        values.iter().for_each(|f| material_law.add(1.0 + material.amplitude * f));
    }
    let spectrum = (1_usize..)
        .zip(statistics.spectrum())
        .map(|(mode, [q, density])| cells![mode, q / length, density * length.powi(3)]);
    let areas = steps
        .iter()
        .enumerate()
        .map(|(i, s)| cells![i, s.force, s.reference_radius, s.area, s.area - s.delta_area, s.delta_area]);
    let examination = Examination {
        increments: increments(steps, &unstable, setup),
        delta_area: Sheet::new("step force reference_radius area homogeneous_area delta_area", areas),
        toughness,
        roughness: Sheet::new("mode wavenumber spectral_density", spectrum),
        laws: [statistics.sampled, material_law],
        avalanches: avalanche_areas(steps, &unstable, setup.case.events),
    };
    Ok(Findings {
        lines: account(&examination.increments, source),
        figures: analysis_figures(&examination, setup, steps).into(),
        sheets: vec![
            ("increments", examination.increments),
            ("delta_area", examination.delta_area),
            ("toughness", examination.toughness),
            ("toughness_law", examination.laws[0].sheet()),
            ("roughness", examination.roughness),
            ("avalanches", examination.avalanches.sheet()),
        ],
    })
}

/// What tells the unstable steps from the stable ones, and whether each is unstable.
fn unstable_steps(steps: &[Step], retraced: Option<Vec<bool>>) -> (&'static str, Vec<bool>) {
    if steps.iter().any(|step| step.unstable.is_some()) {
        ("the result", steps.iter().map(|step| step.unstable == Some(true)).collect())
    } else if let Some(retraced) = retraced {
        ("backward continuation", retraced)
    } else {
        let proven = steps.windows(2).map(|pair| is_surely_unstable(&pair[0], &pair[1]));
        ("the energies alone, which miss small instabilities", std::iter::once(false).chain(proven).collect())
    }
}

/// Of the events if there is a catalogue, else of the unstable steps.
fn avalanche_areas(steps: &[Step], unstable: &[bool], has_events: bool) -> Histogram {
    let mut areas = Histogram::logarithmic();
    if has_events {
        steps.iter().flat_map(|step| &step.events).for_each(|event| areas.add(event.area));
    } else {
        (1..steps.len()).filter(|&i| unstable[i]).for_each(|i| areas.add(steps[i].area - steps[i - 1].area));
    }
    areas
}

/// The count of unstable steps, and the balance of the energies.
fn account(increments: &Sheet, source: &str) -> Vec<String> {
    let total = |column| increments.columns([column]).fold(0.0, |sum, [value]| sum + value);
    let terms =
        [total("work"), -total("potential_energy"), total("dissipated_energy"), total("radiated_energy")];
    let imbalance = ((terms[0] - terms[1] - terms[2] - terms[3]) / terms[0]).abs().max(0.0);
    let [work, stored, dissipated, radiated] = terms.map(Cell::from);
    vec![
        format!("{} steps, {} unstable (told by {source})", increments.rows.len() + 1, total("unstable")),
        format!(
            "work {work} = stored {stored} + dissipated {dissipated} + radiated {radiated}, to {imbalance:.1e}"
        ),
    ]
}

/// In tension, where nothing slips, the moment is the shear modulus times the opening volume.
fn increments(steps: &[Step], unstable: &[bool], setup: &Setup) -> Sheet {
    let shear_modulus = setup.case.young / (2.0 * (1.0 + setup.case.nu));
    let moment = |step: &Step| {
        if setup.case.mode == Mode::Tensile {
            shear_modulus * step.opening_volume
        } else {
            step.seismic_moment
        }
    };
    let row = |index: usize| {
        let before = &steps[index - 1];
        let after = &steps[index];
        let estimate =
            || energy_drop(before, after, (before.force.powi(2) + after.force.powi(2)) / 2.0).max(0.0);
        let radiated =
            after.radiated_energy.unwrap_or_else(|| if unstable[index] { estimate() } else { 0.0 });
        let change = |value: &dyn Fn(&Step) -> f64| value(after) - value(before);
        let potential = change(&|step| step.potential_energy);
        let dissipated = change(&|step| step.dissipated_energy);
        let area = change(&|step| step.area);
        cells![
            index,
            after.force,
            after.reference_radius,
            unstable[index],
            area,
            potential,
            dissipated,
            radiated,
            change(&moment),
            work_done(before, after)
        ]
    };
    Sheet::new(
        "step force reference_radius unstable area potential_energy dissipated_energy \
         radiated_energy moment work",
        (1..steps.len()).map(row),
    )
}
