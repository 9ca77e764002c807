//! The analysis of one stored straight front.

use super::elasticity::bending::line_stiffness;
use crate::analysis::avalanches::{Avalanches, clusters};
use crate::analysis::estimate::BLOCKS;
use crate::analysis::histogram::Histogram;
use crate::analysis::roughness::Roughness;
use crate::analysis::scaling::{Exponent, Lengths};
use crate::analysis::steady::{Sample, Sweep};
use crate::analysis::waiting::WaitingMap;
use crate::error::Result;
use crate::geometry::findings::{Findings, Record};
use crate::geometry::interface::{Setup, Specimen};
use crate::history::Step;
use crate::output::{Cell, Sheet, cells};
use crate::plot::statistics::{roughness_panels, size_panels, waiting_panel};
use crate::plot::{Colour, Figure, Panel, Style};

/// Between two fronts that the drive takes more than this share of the field's grain apart, clusters merge.
const LONGEST_INTERVAL: f64 = 0.3;
/// The side of the waiting map's close-up, in grains. A map under twice as large needs none.
const CLOSE_UP: f64 = 80.0;

/// The tables and the figures that a run may have nothing for. They are then written empty, so that none is left over
/// from the analysis of an earlier run.
const OPTIONAL_SHEETS: [(&str, &str); 5] = [
    ("structure_factor", STRUCTURE_FACTOR),
    ("height_correlation", HEIGHT_CORRELATION),
    ("avalanche_areas", Histogram::HEADER),
    ("avalanche_extents", Histogram::HEADER),
    ("waiting", WAITING),
];
const OPTIONAL_FIGURES: [&str; 2] = ["scaling", "waiting"];
const STRUCTURE_FACTOR: &str = "wavenumber structure_factor";
const HEIGHT_CORRELATION: &str = "distance height_correlation";
const WAITING: &str = "z x wait";

pub fn analyze(setup: &Setup, Record { steps, fronts, has_field }: Record) -> Result<Findings> {
    let samples: Vec<Sample> = steps.iter().map(Sample::of).collect();
    let sweeps = Sweep::all(&samples, setup.case.healing);
    let mut report = Report { setup, findings: Findings::default(), estimates: Vec::new() };
    report.toughness(steps, &samples, &sweeps);

    let Some(sweep) = sweeps.iter().find(|sweep| !sweep.steady().is_empty()).or(sweeps.first()) else {
        report.say("the drive never pushes the front on, so there is nothing more to analyse");
        return Ok(report.finish());
    };
    let lengths = lengths_of(setup);
    let mut survey = Survey::new(setup, &samples, sweep, &lengths);
    fronts.for_each_front(&mut |index, front| {
        survey.add(index, front);
        Ok(())
    })?;
    if fronts.count() == 0 {
        survey.add(steps.len() - 1, &steps[steps.len() - 1].front);
    }

    if !sweep.steady().is_empty() {
        report.lengths(&lengths, has_field);
        let mut panels = report.roughness(&survey, &lengths);
        panels.extend(report.avalanches(&survey, steps, &lengths));
        if !panels.is_empty() {
            report.findings.figures.push(("scaling", Figure::new(2, panels)));
        }
    }
    report.waiting(&survey);
    Ok(report.finish())
}

/// The lengths between which this front has no scale of its own.
pub fn lengths_of(Setup { case, specimen: Specimen { material, paths, course, .. }, .. }: &Setup) -> Lengths {
    let stiffness = [line_stiffness(case), case.structural_length.unwrap_or_default() / case.length];
    Lengths::new(material, [paths.span(), course[0]], stiffness, case.stiffness.as_deref() == Some("current"))
}

/// The effective toughness against the drive, with its mean past each transient.
fn steady_toughness(setup: &Setup, steps: &[Step], samples: &[Sample], sweeps: &[Sweep]) -> Panel {
    let mut panel = setup.problem.curve(setup, steps).panel(steps).titled("the mean past the transient");
    for (sweep, colour) in sweeps.iter().zip([Colour::INK, Colour::GREY]) {
        let &[first, .., last] = sweep.steady() else { continue };
        let toughness = sweep.toughness(samples);
        let ends = [first, last].map(|index| [samples[index].drive, toughness.value, toughness.error]);
        panel.band(colour, &ends);
        panel.draw(
            Style::Line(1.1),
            colour,
            format!("{}: {toughness}", sweep.name()),
            ends.map(|[x, y, _]| [x, y]),
        );
    }
    panel
}

/// All that is gathered from the kept fronts of a sweep, which are read once and one at a time.
struct Survey<'a> {
    samples: &'a [Sample],
    sweep: &'a Sweep,
    /// The steps that count: those past the transient, or the whole sweep if it never ends.
    counted: &'a [usize],
    /// d, the distance between two points, and the field's grain, in the user's units.
    length: f64,
    spacing: f64,
    grain: f64,
    roughness: Roughness,
    clusters: Avalanches,
    /// The whole, then perhaps a close-up.
    maps: Vec<WaitingMap>,
    /// The last front that counted, with its drive.
    previous: Option<(f64, Vec<f64>)>,
    /// The drive from the first such front to the last.
    driven: f64,
}

impl<'a> Survey<'a> {
    fn new(setup: &Setup, samples: &'a [Sample], sweep: &'a Sweep, lengths: &Lengths) -> Self {
        let paths = &setup.specimen.paths;
        let length = setup.specimen.units.length;
        let width = paths.span() * length;
        let grain = length * if lengths.grain.is_nan() { 1.0 } else { lengths.grain };
        let counted = if sweep.steady().is_empty() { &sweep.steps } else { sweep.steady() };

        let [low, high] = swept_ground([counted[0], counted[counted.len() - 1]].map(|index| samples[index]));
        let close_up = CLOSE_UP * grain;
        let mut maps = Vec::new();
        if high > low {
            maps.push(WaitingMap::new(width, paths.count, width, [low, high]));
            if width.max(high - low) > 2.0 * close_up {
                maps.push(WaitingMap::new(width, paths.count, close_up, [low, high.min(low + close_up)]));
            }
        }
        Self {
            samples,
            sweep,
            counted,
            length,
            spacing: width / paths.count as f64,
            grain,
            roughness: Roughness::new(paths.span(), paths.count),
            clusters: Avalanches::new(length),
            maps,
            previous: None,
            driven: 0.0,
        }
    }

    fn add(&mut self, index: usize, front: &[f64]) {
        let Ok(place) = self.counted.binary_search(&index) else { return };
        let drive = self.samples[index].drive;
        self.roughness.add(&front.iter().map(|a| a / self.length).collect::<Vec<_>>());
        let Some((earlier, before)) = self.previous.replace((drive, front.to_vec())) else { return };
        let driven = drive - earlier;
        self.driven += driven.abs();
        self.maps.iter_mut().for_each(|map| map.add(&before, front, driven));
        for [area, extent] in clusters(&before, front, self.spacing, driven, self.grain) {
            self.clusters.add(area, extent, BLOCKS * place / self.counted.len());
        }
    }
}

/// The positions that the whole front passed between two steps; failing that, those that any of it reached.
fn swept_ground([first, last]: [Sample; 2]) -> [f64; 2] {
    let [behind, ahead] = if first.drive < last.drive { [first, last] } else { [last, first] };
    let whole = [behind.foremost, ahead.rearmost];
    let any = [behind.rearmost, ahead.foremost];
    if whole[1] - whole[0] > (any[1] - any[0]) / 2.0 { whole } else { any }
}

/// The findings as they grow.
struct Report<'a> {
    setup: &'a Setup,
    findings: Findings,
    /// The rows of the table of that name.
    estimates: Vec<Vec<Cell>>,
}

impl Report<'_> {
    fn say(&mut self, line: impl Into<String>) {
        self.findings.lines.push(line.into());
    }

    fn exponents(&mut self, exponents: &[Exponent]) {
        self.findings.lines.extend(exponents.iter().map(Exponent::line));
        self.estimates.extend(exponents.iter().filter_map(Exponent::row));
    }

    fn finish(mut self) -> Findings {
        let Findings { sheets, figures, .. } = &mut self.findings;
        for (name, header) in OPTIONAL_SHEETS {
            if sheets.iter().all(|(known, _)| *known != name) {
                sheets.push((name, Sheet::new(header, [])));
            }
        }
        for name in OPTIONAL_FIGURES {
            if figures.iter().all(|(known, _)| *known != name) {
                figures.push((name, Figure::new(1, [Panel::new(name, "", "")])));
            }
        }
        self.findings
            .sheets
            .push(("estimates", Sheet::new("quantity value stderr low high count", self.estimates)));
        self.findings
    }

    fn toughness(&mut self, steps: &[Step], samples: &[Sample], sweeps: &[Sweep]) {
        self.say(format!("{} steps", steps.len()));
        for sweep in sweeps {
            let name = sweep.name();
            let steady @ &[first, .., last] = sweep.steady() else {
                self.say(format!(
                    "{name}: the transient does not end, since the front has not wholly passed where it began; \
                     drive it farther to get its effective toughness and its exponents"
                ));
                continue;
            };
            let [from, to] = [first, last].map(|index| samples[index].drive);
            let toughness = sweep.toughness(samples);
            let doubt = if toughness.error.is_nan() {
                " (no error: it drifts, or the travel is too short)"
            } else {
                ""
            };
            self.say(format!(
                "{name}: the transient ends at step {first}, with the drive at {}",
                Cell::from(from)
            ));
            self.say(format!(
                "{name}: effective toughness {toughness}, from there to {}{doubt}",
                Cell::from(to)
            ));
            let key = format!("{name}_toughness");
            self.estimates.push(cells![
                key,
                toughness.value,
                toughness.error,
                from.min(to),
                from.max(to),
                steady.len()
            ]);
        }
        let row = |(index, sample): (usize, &Sample)| {
            let is_steady = sweeps.iter().any(|sweep| sweep.steady().binary_search(&index).is_ok());
            cells![index, sample.drive, sample.toughness, is_steady]
        };
        let sheet = Sheet::new("step drive effective_toughness steady", samples.iter().enumerate().map(row));
        self.findings.sheets.push(("toughness", sheet));
        let panel = steady_toughness(self.setup, steps, samples, sweeps);
        self.findings.figures.push(("toughness", Figure::new(1, [panel])));
    }

    fn lengths(&mut self, lengths: &Lengths, has_field: bool) {
        let [larkin, correlation] =
            [lengths.larkin, lengths.correlation].map(|length| length * self.setup.specimen.units.length);
        let larkin_words = match (larkin.is_nan(), has_field) {
            (false, _) => format!("Larkin length {}", Cell::from(larkin)),
            (true, true) => "no Larkin length, as the field is not disordered along both z and x".to_owned(),
            (true, false) => "no Larkin length without the field".to_owned(),
        };
        self.say(format!("{larkin_words}; correlation length {}", Cell::from(correlation)));
        for (key, length) in [("larkin_length", larkin), ("correlation_length", correlation)] {
            if !length.is_nan() {
                self.estimates.push(cells![key, length, f64::NAN, f64::NAN, f64::NAN, f64::NAN]);
            }
        }
    }

    fn roughness(&mut self, Survey { roughness, sweep, .. }: &Survey, lengths: &Lengths) -> Vec<Panel> {
        if roughness.fronts == 0 {
            self.say("no roughness, since no front past the transient was kept; lower --keep-every");
            return Vec::new();
        }
        self.say(format!("roughness from {} of the {} fronts", roughness.fronts, sweep.name()));
        let units = &self.setup.specimen.units;
        let d = units.length;
        let exponents = [
            Exponent {
                key: "roughness_exponent",
                words: "ζ, of the structure factor".into(),
                variable: "wavenumbers",
                unit: 1.0 / d,
                fit: roughness.fit_structure_factor(lengths),
            },
            Exponent {
                key: "apparent_roughness_exponent",
                words: "apparent ζ, of the height correlation".into(),
                variable: "distances",
                unit: d,
                fit: roughness.fit_height_correlation(lengths),
            },
        ];
        self.exponents(&exponents);
        let modes: Vec<_> =
            roughness.structure_factor().iter().map(|[q, s]| [q / d, s * d.powi(3)]).collect();
        let heights: Vec<_> =
            roughness.height_correlation(None).iter().map(|[z, c]| [z * d, c * d * d]).collect();
        let sheet =
            |header, points: &[[f64; 2]]| Sheet::new(header, points.iter().map(|&[x, y]| cells![x, y]));
        self.findings.sheets.extend([
            ("structure_factor", sheet(STRUCTURE_FACTOR, &modes)),
            ("height_correlation", sheet(HEIGHT_CORRELATION, &heights)),
        ]);
        roughness_panels(units, &modes, &heights, &exponents, lengths.correlation * d).into()
    }

    fn avalanches(&mut self, survey: &Survey, steps: &[Step], lengths: &Lengths) -> Vec<Panel> {
        let mut catalogue = Avalanches::new(survey.length);
        let intervals = survey.roughness.fronts.saturating_sub(1);
        let longest = LONGEST_INTERVAL * survey.grain;
        let (name, avalanches, exponents) = if self.setup.case.events {
            for (place, &index) in survey.counted.iter().enumerate().skip(1) {
                let block = BLOCKS * place / survey.counted.len();
                steps[index].events.iter().for_each(|event| catalogue.add(event.area, event.extent, block));
            }
            self.say(format!("{} avalanches, from the catalogue of events", catalogue.areas.count()));
            ("avalanches", &catalogue, catalogue.exponents(lengths, "avalanches'"))
        } else if intervals > 0 && survey.driven <= longest * intervals as f64 {
            self.say(format!(
                "{} connected clusters of advance between the kept fronts; an avalanche breaks into several, so their \
                 exponents are larger than those that a run with --events gives",
                survey.clusters.areas.count()
            ));
            ("clusters", &survey.clusters, survey.clusters.exponents(lengths, "clusters'"))
        } else {
            self.say(format!(
                "no avalanches, which need --events, or a kept front for every {} of drive",
                Cell::from(longest)
            ));
            return Vec::new();
        };
        if avalanches.areas.count() == 0 {
            return Vec::new();
        }
        self.exponents(&exponents);
        self.findings.sheets.extend([
            ("avalanche_areas", avalanches.areas.histogram.sheet()),
            ("avalanche_extents", avalanches.extents.histogram.sheet()),
        ]);
        size_panels(name, &self.setup.specimen.units, avalanches, &exponents).into()
    }

    fn waiting(&mut self, Survey { maps, driven, .. }: &Survey) {
        let Some(whole) = maps.first().filter(|_| *driven > 0.0) else {
            return self.say("no map of where the front waited, which needs two kept fronts that differ");
        };
        let rows = whole.pixels().filter(|[.., wait]| *wait > 0.0).map(|[z, x, wait]| cells![z, x, wait]);
        self.findings.sheets.push(("waiting", Sheet::new(WAITING, rows)));
        let titled = maps.iter().zip(["where the front waited", "a close-up"]);
        let panels = titled.map(|(map, title)| waiting_panel(title, &self.setup.specimen.units, map));
        self.findings.figures.push(("waiting", Figure::new(maps.len(), panels)));
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::E;

    use super::*;
    use crate::case::{Case, Overrides};

    fn lengths(field: &str, d: f64) -> Lengths {
        let case = Case {
            geometry: "straight".into(),
            field: field.into(),
            sigma: Some(0.25),
            length: d,
            ..Case::default()
        };
        lengths_of(&Setup::new(&case, &Overrides::default()).unwrap())
    }

    #[test]
    fn the_larkin_length_of_the_random_field_is_d_over_sigma_squared() {
        // The correlation (6/π) asin(ρ/2), with ρ = exp(−r²), is 1/e at this distance.
        let decay = (-(2.0 * (std::f64::consts::PI / (6.0 * E)).sin()).ln()).sqrt();
        let Lengths { larkin, grain, correlation } = lengths("random", 3e-6);
        assert!((grain / decay - 1.0).abs() < 0.06, "{grain}");
        assert!((larkin / (16.0 * decay) - 1.0).abs() < 0.15, "{larkin}");
        assert!((correlation - 20.0).abs() < 1e-12);
    }

    #[test]
    fn stripes_have_no_larkin_length() {
        for field in ["stripes-along:4", "stripes-across:4", "homogeneous"] {
            assert!(lengths(field, 1.0).larkin.is_nan(), "{field}");
        }
    }
}
