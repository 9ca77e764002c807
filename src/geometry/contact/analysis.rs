//! The analysis of a stored contact: its apparent work of adhesion, its balance of energy and its avalanches.

pub mod apparent;

use std::f64::consts::PI;

use self::apparent::{Branch, Measurement, branches};
use super::setup::Indenter;
use crate::analysis::histogram::Histogram;
use crate::case::Units;
use crate::error::{Result, require};
use crate::geometry::findings::Findings;
use crate::geometry::interface::Setup;
use crate::history::Step;
use crate::lanes::range_of;
use crate::output::{Cell, Sheet, cells};
use crate::plot::statistics::distributions;
use crate::plot::{Colour, Figure, Panel, Style, in_units};

/// The two ways, each with whether it is the approach.
pub const WAYS: [(bool, Colour, &str); 2] =
    [(true, Colour::INK, "approach"), (false, Colour::BLUE, "retraction")];

pub fn analyze(indenter: &Indenter, setup: &Setup, steps: &[Step]) -> Result<Findings> {
    let units = &setup.specimen.units;
    let measurements: Vec<_> = steps.iter().map(|step| Measurement::of(step, indenter, units)).collect();
    let branches = branches(steps, &measurements);
    require!(
        !branches.is_empty(),
        "the penetration never changes in this run, so there is nothing to analyze"
    );

    let mut findings = Findings::default();
    adhesion(&mut findings, steps, &measurements, &branches, units);
    balance(&mut findings, steps, setup.case.events);
    if setup.case.events {
        avalanches(&mut findings, steps, units);
    }
    Ok(findings)
}

fn adhesion(
    findings: &mut Findings,
    steps: &[Step],
    measurements: &[Measurement],
    branches: &[Branch],
    units: &Units,
) {
    let radius = |index: usize| (steps[index].area / PI).sqrt();
    let apparent = |index: usize| measurements[index].work_of_adhesion();
    let mut each =
        Sheet::new("step branch direction penetration force area contact_radius work_of_adhesion", []);
    let mut fits =
        Sheet::new("branch direction first_step first_fitted_step last_step work_of_adhesion stderr", []);
    let radius_label = in_units("contact radius", units, "d");
    let mut radii = Panel::new("as an experiment sees it", "force", &radius_label);
    let mut values = Panel::new("by JKR's formula", radius_label, in_units("apparent w", units, "w_{0}"));
    let span = range_of(&(0..steps.len()).map(radius).collect::<Vec<_>>());
    values.draw(Style::Dashed, Colour::GREY, "w0", span.map(|a| [a, units.toughness]));

    for (number, branch) in branches.iter().enumerate() {
        let Branch { fitted_from, work_of_adhesion, error, .. } = *branch;
        let last = branch.steps.end - 1;
        let name = branch.name();
        fits.rows.push(cells![number, name, branch.steps.start, fitted_from, last, work_of_adhesion, error]);
        each.rows.extend(branch.steps.clone().map(|index| {
            let Step { control, force, area, .. } = steps[index];
            cells![index, number, name, control, force, area, radius(index), apparent(index)]
        }));

        let (_, colour, _) = WAYS[usize::from(!branch.is_approach)];
        // The branches alternate, so the first two name them all. Each line starts where the last one ended.
        let label = |text| if number < 2 { text } else { "" };
        let drawn = || branch.steps.start.saturating_sub(1)..branch.steps.end;
        radii.draw(Style::Line(1.1), colour, label(name), drawn().map(|i| [steps[i].force, radius(i)]));
        values.draw(Style::Line(0.8), colour, label(name), drawn().map(|i| [radius(i), apparent(i)]));
        let fit = [fitted_from, last].map(|index| [radius(index), work_of_adhesion]);
        values.draw(Style::Dashed, Colour::RED, if number == 0 { "fits" } else { "" }, fit);
    }

    findings.lines.push(format!("{} steps, with w0 = {}", steps.len(), Cell::from(units.toughness)));
    for (is_approach, _, name) in WAYS {
        let this_way = branches.iter().filter(|branch| branch.is_approach == is_approach);
        findings.lines.extend(this_way.max_by_key(|branch| branch.steps.len()).map(|longest| {
            format!(
                "apparent work of adhesion on {name}: {} ± {}, from steps {} to {}",
                Cell::from(longest.work_of_adhesion),
                Cell::from(longest.error),
                longest.fitted_from,
                longest.steps.end - 1
            )
        }));
    }
    findings.sheets.extend([("adhesion", each), ("adhesion_fits", fits)]);
    findings.figures.push(("adhesion", Figure::new(2, [radii, values])));
}

/// From the first step on, the work of the force is the change in Π plus what the jumps have radiated.
fn balance(findings: &mut Findings, steps: &[Step], has_events: bool) {
    let total = |step: &Step| step.potential_energy + step.dissipated_energy;
    let mut sheet = Sheet::new("step penetration work energy_change lost_energy radiated_energy", []);
    let mut work = 0.0;
    let mut radiated = if has_events { 0.0 } else { f64::NAN };
    for (index, step) in steps.iter().enumerate() {
        if let Some(before) = steps[..index].last() {
            work += (before.force + step.force) / 2.0 * (step.control - before.control);
            radiated += step.events.iter().map(|event| event.radiated_energy).sum::<f64>();
        }
        let change = total(step) - total(&steps[0]);
        sheet.rows.push(cells![index, step.control, work, change, work - change, radiated]);
    }

    let lost = work - (total(&steps[steps.len() - 1]) - total(&steps[0]));
    let account = match has_events {
        true => format!("the events radiated {}", Cell::from(radiated)),
        false => "run with --events to see the jumps that radiate it".to_owned(),
    };
    findings.lines.push(format!(
        "the work of the force exceeds the change in energy by {}; {account}",
        Cell::from(lost)
    ));
    let mut panel = Panel::new("balance of energy", "step", "energy");
    panel.draw(
        Style::Line(1.1),
        Colour::RED,
        "work less the change in Π",
        sheet.columns(["step", "lost_energy"]),
    );
    if has_events {
        panel.draw(
            Style::Dashed,
            Colour::INK,
            "radiated by the events",
            sheet.columns(["step", "radiated_energy"]),
        );
    }
    findings.sheets.push(("balance", sheet));
    findings.figures.push(("balance", Figure::new(1, [panel])));
}

/// The probability distribution of the areas that the events sweep, each way.
fn avalanches(findings: &mut Findings, steps: &[Step], units: &Units) {
    let mut sheet = Histogram::logarithmic().sheet();
    sheet.header.insert(0, "direction");
    let ways = WAYS.map(|(is_approach, colour, name)| {
        let events = steps.iter().flat_map(|step| &step.events);
        let areas: Vec<f64> =
            events.filter(|event| (event.jump > 0.0) == is_approach).map(|event| event.area.abs()).collect();
        let mut histogram = Histogram::logarithmic();
        areas.iter().for_each(|&area| histogram.add(area));
        sheet.rows.extend(histogram.rows_after(name));
        let swept = Cell::from(areas.iter().fold(0.0, |sum, area| sum + area));
        findings.lines.push(format!("{} avalanches on {name}, over an area of {swept}", areas.len()));
        (colour, name, histogram)
    });
    let series = ways.iter().map(|(colour, name, histogram)| (*colour, name.to_string(), histogram));
    let panel = distributions("avalanches", in_units("area swept", units, "d²"), series);
    findings.sheets.push(("avalanches", sheet));
    findings.figures.push(("avalanches", Figure::new(1, [panel])));
}
