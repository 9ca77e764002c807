//! How a case's result changes with the load step, the points on the front and the trust radius.

use std::time::Instant;

use crate::case::{Case, Overrides, Setup, Units};
use crate::error::{Result, require};
use crate::simulation::Simulation;
use crate::store::{Sheet, cells};

pub const PARAMETERS: [&str; 3] = ["da", "points", "trust"];

/// One run of the study.
pub struct Trial {
    pub parameter: &'static str,
    pub value: f64,
    /// The reference radius and ΔS at each step.
    pub history: Vec<[f64; 2]>,
    /// The mean of |ΔS − ΔS of the finest trial| over the radii that both have.
    pub error: f64,
    pub seconds: f64,
    pub stop_reason: Option<String>,
}

pub struct Study {
    pub units: Units,
    pub warnings: Vec<String>,
    /// From coarse to fine within each parameter.
    planned: Vec<(&'static str, f64, Setup)>,
}

impl Study {
    /// `values` holds those to try for each parameter; where there are none, multiples of the case's own.
    pub fn new(case: &Case, values: [Vec<f64>; 3]) -> Result<Self> {
        let base = Setup::new(
            &Case { stability: false, events: false, check_barriers: false, ..case.clone() },
            &Overrides::default(),
        )?;
        let (case, mut planned, mut warnings) = (&base.case, Vec::new(), Vec::new());
        // Every trial then samples the very same field.
        let overrides = || Overrides { pattern: Some(base.material.pattern.clone()), ..Overrides::default() };
        let shared = Case {
            sigma: Some(base.material.amplitude.abs()),
            gc0: Some(base.units.toughness),
            ..case.clone()
        };
        let own = [case.da.unwrap_or_default(), base.points as f64, case.trust.unwrap_or_default()];
        let factors: [&[f64]; 3] =
            [&[10.0, 5.0, 2.0, 1.0, 0.5, 0.1], &[0.25, 0.5, 1.0, 2.0, 4.0], &[4.0, 1.0, 0.1, 0.01]];
        let fixed =
            [case.radii.is_some() || case.forces.is_some(), base.material.pattern.table().is_some(), false];
        for (index, (parameter, mut values)) in PARAMETERS.into_iter().zip(values).enumerate() {
            if fixed[index] {
                let cause = ["the listed radii or forces", "the ray table"][index];
                require!(values.is_empty(), "`{parameter}` cannot vary: it is fixed by {cause}");
                warnings.push(format!("`{parameter}` is fixed by {cause}, and is not varied"));
                continue;
            }
            if values.is_empty() {
                values = factors[index].iter().map(|factor| factor * own[index]).collect();
                values.retain(|value| parameter != "points" || *value >= 8.0);
            }
            values.sort_by(|a, b| if parameter == "points" { a.total_cmp(b) } else { b.total_cmp(a) });
            for value in values {
                let mut case = shared.clone();
                match parameter {
                    "da" => case.da = Some(value),
                    "points" => case.points = Some(value as usize),
                    _ => case.trust = Some(value),
                }
                planned.push((
                    parameter,
                    if parameter == "points" { value.floor() } else { value },
                    Setup::new(&case, &overrides())?,
                ));
            }
        }
        Ok(Self { units: base.units, warnings, planned })
    }

    pub fn run(self, mut observe: impl FnMut(&Trial)) -> Result<Vec<Trial>> {
        let mut trials = Vec::new();
        for (parameter, value, setup) in self.planned {
            let mut simulation = Simulation::from_setup(setup)?;
            let (started, mut history) = (Instant::now(), Vec::new());
            let stop_reason = loop {
                match simulation.step() {
                    Ok(Some(step)) => history.push([step.reference_radius, step.delta_area]),
                    end => break end.err().map(|error| error.to_string()),
                }
            };
            trials.push(Trial {
                parameter,
                value,
                history,
                error: f64::NAN,
                seconds: started.elapsed().as_secs_f64(),
                stop_reason,
            });
            observe(&trials[trials.len() - 1]);
        }
        for group in trials.chunk_by_mut(|a, b| a.parameter == b.parameter) {
            if let Some((finest, coarser)) = group.split_last_mut() {
                let mut finest = finest.history.clone();
                finest.sort_by(|a, b| a[0].total_cmp(&b[0]));
                coarser.iter_mut().for_each(|trial| trial.error = mean_difference(&trial.history, &finest));
            }
        }
        Ok(trials)
    }
}

fn mean_difference(history: &[[f64; 2]], sorted: &[[f64; 2]]) -> f64 {
    let difference = |&[radius, change]: &[f64; 2]| {
        let [other_radius, other] =
            *sorted.get(sorted.partition_point(|row| row[0] < radius * (1.0 - 1e-9)))?;
        (other_radius < radius * (1.0 + 1e-9)).then_some((change - other).abs())
    };
    crate::lanes::mean(&history.iter().filter_map(difference).collect::<Vec<_>>())
}

pub fn sheet(trials: &[Trial]) -> Sheet {
    let row = |trial: &Trial| {
        let last = trial.history.last().map_or(f64::NAN, |row| row[1]);
        cells![
            trial.parameter,
            trial.value,
            trial.history.len(),
            last,
            trial.error,
            trial.seconds,
            trial.stop_reason.is_none()
        ]
    };
    Sheet::new("parameter value steps delta_area error seconds completed", trials.iter().map(row))
}
