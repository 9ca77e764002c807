//! How a case's result changes with the step, the points on the front and the trust radius.

use std::time::Instant;

use serde_json::{Map, Value};

use crate::case::{Case, Group, Overrides};
use crate::error::{Result, require};
use crate::geometry::{Published, Quantity, Setup};
use crate::history::Step;
use crate::lanes::mean;
use crate::output::{Cell, Files, Sheet, cells};
use crate::plot::{Colour, Figure, Panel, Style};
use crate::simulation::Simulation;

/// The multiples of the case's own step, points and trust radius that are tried by default.
const FACTORS: [&[f64]; 3] =
    [&[10.0, 5.0, 2.0, 1.0, 0.5, 0.1], &[0.25, 0.5, 1.0, 2.0, 4.0], &[4.0, 1.0, 0.1, 0.01]];
const FEWEST_POINTS: f64 = 8.0;
/// Two trials share a stage if their loadings differ there by less than this fraction.
const SAME: f64 = 1e-9;
/// The case's own setting draws a warning if it leaves a larger relative error than this in a published number.
const MOST_ERROR: f64 = 0.01;

/// One step of a trial.
#[derive(Clone, Copy)]
struct Point {
    /// How many times the control has turned back before it.
    leg: u32,
    loading: f64,
    response: f64,
}

/// One run of the study.
pub struct Trial {
    pub parameter: &'static str,
    pub value: f64,
    history: Vec<Point>,
    /// The mean of |response − that of the finest trial| over the stages that both have.
    error: f64,
    published: Vec<Published>,
    /// That of each published number, against the finest trial.
    relative_errors: Vec<f64>,
    pub seconds: f64,
    pub stop_reason: Option<String>,
}

pub struct Study {
    pub warnings: Vec<String>,
    /// What it reads, and what PETSc writes.
    pub files: Files,
    /// The loading and the response.
    tracked: [Quantity; 2],
    /// The case's own settings.
    settings: Map<String, Value>,
    /// From coarse to fine within each parameter.
    planned: Vec<(&'static str, f64, Setup)>,
    pub trials: Vec<Trial>,
}

impl Study {
    /// `values` holds those to try for each parameter; where there are none, multiples of the case's own.
    pub fn new(case: &Case, values: [Vec<f64>; 3]) -> Result<Self> {
        let plain = Case { stability: false, events: false, check_barriers: false, ..case.clone() };
        let base = Setup::new(&plain, &Overrides::default())?;
        // Every trial then samples the very same field.
        let material = Some((base.specimen.material.clone(), base.specimen.units.toughness));
        let overrides = Overrides { material, ..Overrides::default() };
        let parameters = [
            (base.geometry.step_setting, base.case.list().map(|_| "the listed loading")),
            ("points", base.specimen.material.pattern.knots().map(|_| "the ray table")),
            ("trust", None),
        ];
        let mut study = Self {
            warnings: base.warnings().into_iter().map(|warning| warning.text).collect(),
            files: base.files()?,
            settings: base.case.to_json(),
            tracked: base.problem.tracked(&base),
            planned: Vec::new(),
            trials: Vec::new(),
        };
        let studies = case.changed_settings().into_iter().filter(|setting| setting.group == Group::Studies);
        study.warnings.extend(
            studies.map(|setting| format!("`{}` has no effect on a study of convergence", setting.key)),
        );
        for (((parameter, fixed_by), mut values), factors) in parameters.into_iter().zip(values).zip(FACTORS)
        {
            if let Some(cause) = fixed_by {
                require!(values.is_empty(), "`{parameter}` cannot vary: it is fixed by {cause}");
                study.warnings.push(format!("`{parameter}` is fixed by {cause}, and is not varied"));
                continue;
            }
            let is_count = parameter == "points";
            if values.is_empty() {
                let own = study.settings.get(parameter).and_then(Value::as_f64).unwrap_or_default();
                values = factors.iter().map(|factor| factor * own).collect();
                values.retain(|value| !is_count || *value >= FEWEST_POINTS);
            }
            values.sort_by(|a, b| if is_count { a.total_cmp(b) } else { b.total_cmp(a) });
            for value in values {
                require!(value.is_finite(), "`{parameter}` cannot be {value}; give finite numbers");
                let setting = if is_count { Value::from(value as u64) } else { Value::from(value) };
                let value = setting.as_f64().unwrap_or(value);
                let case = base.case.with(&Map::from_iter([(parameter.to_owned(), setting)]))?;
                study.planned.push((parameter, value, Setup::new(&case, &overrides)?));
            }
        }
        Ok(study)
    }

    /// The names of [`sheet`](Self::sheet) and [`histories`](Self::histories), with their first columns.
    pub fn tables() -> [(&'static str, Vec<&'static str>); 2] {
        ["convergence", "histories"].map(|name| (name, vec!["parameter", "value"]))
    }

    pub fn run(&mut self, mut observe: impl FnMut(&Trial)) -> Result<()> {
        for (parameter, value, setup) in std::mem::take(&mut self.planned) {
            let trial = self.try_out(parameter, value, setup)?;
            observe(&trial);
            self.trials.push(trial);
        }
        for group in self.trials.chunk_by_mut(|a, b| a.parameter == b.parameter) {
            let Some((finest, coarser)) = group.split_last_mut() else { continue };
            let mut sorted = finest.history.clone();
            sorted.sort_by(|a, b| a.leg.cmp(&b.leg).then(a.loading.total_cmp(&b.loading)));
            for trial in coarser {
                trial.error = mean_difference(&trial.history, &sorted);
                let pairs = trial.published.iter().zip(&finest.published);
                trial.relative_errors = pairs.map(|(ours, right)| ours.relative_error(right)).collect();
            }
        }
        Ok(())
    }

    fn try_out(&self, parameter: &'static str, value: f64, setup: Setup) -> Result<Trial> {
        let mut simulation = Simulation::from_setup(setup)?;
        let started = Instant::now();
        let mut steps = Vec::new();
        let stop = simulation.run_into(&mut steps, |_| {}).err();
        let seconds = started.elapsed().as_secs_f64();
        let published = simulation.conclude_measuring(&steps, false).published;
        Ok(Trial {
            parameter,
            value,
            history: self.history(&steps),
            error: f64::NAN,
            relative_errors: vec![f64::NAN; published.len()],
            published,
            seconds,
            stop_reason: stop.map(|error| error.to_string()),
        })
    }

    fn history(&self, steps: &[Step]) -> Vec<Point> {
        let [loading, response] = &self.tracked;
        let mut control = f64::NEG_INFINITY;
        let mut leg = 0;
        let point = |step: &Step| {
            // The control rises on the even legs.
            let has_turned = if leg % 2 == 0 { step.control < control } else { step.control > control };
            leg += u32::from(has_turned);
            control = step.control;
            Point { leg, loading: (loading.get)(step), response: (response.get)(step) }
        };
        steps.iter().map(point).collect()
    }

    /// A warning for each published number that the case's own settings leave too far from that of the finest trial.
    pub fn doubts(&self) -> Vec<String> {
        let is_own =
            |trial: &&Trial| self.settings.get(trial.parameter).and_then(Value::as_f64) == Some(trial.value);
        let mut doubts = Vec::new();
        for trial in self.trials.iter().filter(is_own) {
            let is_wrong =
                |(number, error): &(&Published, &f64)| **error > MOST_ERROR && !number.is_negligible(**error);
            let wrong = trial.published.iter().zip(&trial.relative_errors).filter(is_wrong);
            doubts.extend(wrong.map(|(number, error)| {
                format!(
                    "with the case's own --{} {}, `{}` is {:.1}% from that of the finest trial",
                    trial.parameter.replace('_', "-"),
                    Cell::from(trial.value),
                    number.key,
                    100.0 * error
                )
            }));
        }
        doubts
    }

    /// A row for each trial. `relative_error` is the largest among its published numbers.
    pub fn sheet(&self) -> Sheet {
        let row = |trial: &Trial| {
            let last = trial.history.last().map_or(f64::NAN, |point| point.response);
            let Trial { parameter, value, error, seconds, .. } = *trial;
            let mut row = cells![
                parameter,
                value,
                trial.history.len(),
                last,
                error,
                seconds,
                trial.stop_reason.is_none()
            ];
            row.extend(trial.published.iter().map(|number| Cell::from(number.value)));
            row.push(trial.relative_errors.iter().copied().fold(f64::NAN, f64::max).into());
            row
        };
        let mut header =
            vec!["parameter", "value", "steps", self.tracked[1].key, "error", "seconds", "completed"];
        header.extend(self.trials.iter().take(1).flat_map(|trial| &trial.published).map(|number| number.key));
        header.push("relative_error");
        Sheet { header, rows: self.trials.iter().map(row).collect() }
    }

    pub fn histories(&self) -> Sheet {
        let rows = self.trials.iter().flat_map(|trial| {
            trial
                .history
                .iter()
                .map(|point| cells![trial.parameter, trial.value, point.loading, point.response])
        });
        Sheet {
            header: vec!["parameter", "value", self.tracked[0].key, self.tracked[1].key],
            rows: rows.collect(),
        }
    }

    pub fn figure(&self) -> Figure {
        let [loading, response] = &self.tracked;
        let row = |group: &[Trial]| {
            let name = group[0].parameter;
            let mut history = Panel::new(format!("varying {name}"), &loading.label, &response.label);
            for (index, trial) in group.iter().enumerate() {
                let points = trial.history.iter().map(|point| [point.loading, point.response]);
                let label = Cell::from(trial.value).to_string();
                history.draw(Style::Line(0.8), Colour::series(index, group.len()), label, points);
            }
            let mut along =
                Panel::new("against the finest", name, format!("mean error of {}", response.label))
                    .logarithmic(true, true);
            along.joined(Colour::INK, "", group.iter().map(|trial| [trial.value, trial.error]));
            let mut error = Panel::new("published numbers", name, "relative error").logarithmic(true, true);
            let colours = [Colour::INK, Colour::RED, Colour::BLUE].into_iter().cycle();
            for (index, (number, colour)) in group[0].published.iter().zip(colours).enumerate() {
                let points = group.iter().map(|trial| [trial.value, trial.relative_errors[index]]);
                error.joined(colour, number.key.replace('_', " "), points);
            }
            let mut time = Panel::new("cost", name, "seconds").logarithmic(true, true);
            time.joined(Colour::INK, "", group.iter().map(|trial| [trial.value, trial.seconds]));
            [history, along, error, time]
        };
        Figure::new(4, self.trials.chunk_by(|a, b| a.parameter == b.parameter).flat_map(row))
    }
}

fn mean_difference(history: &[Point], sorted: &[Point]) -> f64 {
    let difference = |point: &Point| {
        // A loading that should be zero is only as near to it as the first and the last allow.
        let margin = SAME * point.loading.abs() + 1e-3 * SAME * sorted.last()?.loading.abs();
        let index =
            sorted.partition_point(|other| (other.leg, other.loading) < (point.leg, point.loading - margin));
        let other = sorted.get(index)?;
        (other.leg == point.leg && other.loading <= point.loading + margin)
            .then_some((point.response - other.response).abs())
    };
    mean(&history.iter().filter_map(difference).collect::<Vec<_>>())
}
