//! A campaign's tables, from its log.
//!
//! Runs are read one at a time in the plan's order, so the memory is bounded and the numbers do not depend on the
//! order in which they finished.

use std::io;
use std::path::Path;

use super::folder::Folder;
use super::outcome::{EVENT_VALUES, Outcome, STEP_VALUES};
use super::plan::{LoadingCase, Task};
use super::report::Report;
use crate::analysis::ensemble::{Ensemble, exponents};
use crate::analysis::histogram::Histogram;
use crate::error::Result;
use crate::plot::FigureFormat;
use crate::plot::campaign::{Summary, toughening_figure};
use crate::store::{Cell, NpzWriter, Sheet, cells, write_atomically, write_text};

/// The realizations that the figure shows, at the greatest σ.
const SHOWN: usize = 30;
const STATISTICS: &str = "mode nu sigma reference_radius realizations mean_delta_area stderr_delta_area std_delta_area \
                          stderr_std_delta_area missing case step";

/// A row that starts with the loading case's mode and ν, and ends with its id.
fn row(mode: &LoadingCase, middle: Vec<Cell>) -> Vec<Cell> {
    [cells![mode.case.mode.name(), mode.case.nu], middle, cells![u64::from(mode.id)]].concat()
}

/// The tables that are small enough to hold.
pub struct Tables {
    pub exponents: Sheet,
    pub crossover: Sheet,
    pub avalanches: Sheet,
    pub strength: Sheet,
    pub failures: Sheet,
}

/// Writes the tables, the figures and the report into the folder.
pub fn summarise(folder: &mut Folder, format: FigureFormat) -> Result<()> {
    let mut tables = Tables {
        exponents: Sheet::new(
            "mode nu reference_radius mean_exponent stderr_mean_exponent std_exponent \
             stderr_std_exponent largest_sigma case",
            [],
        ),
        crossover: Sheet::new("mode nu sigma crossover_radius stderr_crossover_radius case", []),
        avalanches: Sheet::new("mode nu sigma low_area high_area count density stderr_density case", []),
        strength: Sheet::new(
            "mode nu sigma realizations mean_strength stderr_strength std_strength case",
            [],
        ),
        failures: Sheet::new("mode nu sigma seed sign steps reason command case", []),
    };
    let (path, plan, mut report) = (folder.path.clone(), folder.plan.clone(), Report::new(folder));
    Sheet::stream(
        &path.join("statistics.csv"),
        &STATISTICS.split_whitespace().collect::<Vec<_>>(),
        |write| {
            for (index, mode) in plan.modes.iter().enumerate() {
                let summary = gather(folder, index, &mut tables).map_err(io::Error::other)?;
                for (ensemble, (step, &radius)) in summary
                    .ensembles
                    .iter()
                    .flat_map(|e| mode.radii.iter().enumerate().map(move |step| (e, step)))
                {
                    let ([used, missing], mean, deviation) =
                        (ensemble.realizations(step), ensemble.mean(step), ensemble.deviation(step));
                    let values = cells![
                        ensemble.sigma,
                        radius,
                        used,
                        mean.value,
                        mean.error,
                        deviation.value,
                        deviation.error,
                        missing
                    ];
                    write(&[row(mode, values), cells![step]].concat())?;
                }
                let figure = toughening_figure(&summary);
                let name =
                    if index == 0 { "toughening".to_owned() } else { format!("toughening-{}", mode.id) };
                figure.save(&path.join(name).with_extension(format.ending())).map_err(io::Error::other)?;
                report.add(mode, &summary, &figure);
            }
            Ok(())
        },
    )?;
    tables.exponents.save(&path.join("exponents.csv"))?;
    tables.crossover.save(&path.join("crossover.csv"))?;
    for (name, sheet) in [
        ("avalanches.csv", &tables.avalanches),
        ("strength.csv", &tables.strength),
        ("failures.csv", &tables.failures),
    ] {
        if !sheet.rows.is_empty() || path.join(name).exists() {
            sheet.save(&path.join(name))?;
        }
    }
    write_text(&path.join("report.html"), &report.finish(&tables))
}

/// Reads the runs of one loading case, and adds its rows to the tables.
fn gather(folder: &mut Folder, index: usize, tables: &mut Tables) -> Result<Summary> {
    let plan = folder.plan.clone();
    let (mode, greatest) = (&plan.modes[index], plan.sigmas.iter().copied().fold(0.0, f64::max));
    let mut summary = Summary {
        label: mode.label(),
        radii: mode.radii.clone(),
        is_scaled: mode.case.length == 1.0,
        ..Summary::default()
    };
    for &sigma in &plan.sigmas {
        let mut ensemble = Ensemble::new(sigma, mode.radii.len(), plan.antithetic);
        let (mut strengths, mut sizes) = (Ensemble::new(sigma, 1, plan.antithetic), Histogram::logarithmic());
        for seed in plan.seeds() {
            let mut outcomes = [Outcome::default(), Outcome::default()];
            for (outcome, &sign) in outcomes.iter_mut().zip(plan.signs()) {
                let task = Task { mode: index, sigma, seed, sign };
                *outcome = folder.outcome(task)?.unwrap_or_default();
                outcome.events.iter().for_each(|[_, area, ..]| sizes.add(*area));
                if let Some(reason) = outcome.failure.take() {
                    tables.failures.rows.push(row(
                        mode,
                        cells![sigma, seed, sign, outcome.steps.len(), reason, folder.command(task)],
                    ));
                }
            }
            let [positive, negative] = outcomes.each_ref().map(Outcome::delta_area);
            ensemble.add(&positive, &negative);
            strengths.add(outcomes[0].runaway_load.as_slice(), outcomes[1].runaway_load.as_slice());
            if sigma == greatest && summary.shown.len() < SHOWN {
                summary.shown.push(positive);
            }
        }
        let crossover = ensemble.crossover(&mode.radii);
        tables.crossover.rows.push(row(mode, cells![sigma, crossover.value, crossover.error]));
        tables.avalanches.rows.extend(
            sizes
                .bins()
                .map(|bin| row(mode, cells![sigma, bin.low, bin.high, bin.count, bin.density, bin.error])),
        );
        if let used @ 1.. = strengths.realizations(0)[0] {
            let mean = strengths.mean(0);
            tables
                .strength
                .rows
                .push(row(mode, cells![sigma, used, mean.value, mean.error, strengths.deviation(0).value]));
        }
        summary.ensembles.push(ensemble);
        summary.crossovers.push(crossover);
        summary.avalanches.push(sizes);
    }

    let mut small: Vec<&Ensemble> =
        summary.ensembles.iter().filter(|ensemble| ensemble.sigma > 0.0).collect();
    small.sort_by(|a, b| a.sigma.total_cmp(&b.sigma));
    small.truncate(small.partition_point(|ensemble| ensemble.sigma <= plan.small_sigma).max(2));
    let largest = small.last().map_or(f64::NAN, |ensemble| ensemble.sigma);
    let fits: Vec<_> = (0..mode.radii.len()).map(|step| exponents(&small, step)).collect();
    for (&radius, [mean, deviation]) in mode.radii.iter().zip(&fits) {
        tables.exponents.rows.push(row(
            mode,
            cells![radius, mean.value, mean.error, deviation.value, deviation.error, largest],
        ));
    }
    (summary.exponents, summary.largest_fitted) = (fits, largest);
    Ok(summary)
}

/// Writes every run's values to an `.npz`, in the plan's order, with NaN for what a run lacks.
pub fn export(folder: &mut Folder, path: &Path) -> Result<()> {
    let plan = folder.plan.clone();
    let tasks = || (0..plan.runs()).map(|index| plan.task(index));
    let steps = plan.modes.iter().map(|mode| mode.radii.len()).max().unwrap_or(0);
    let padded = |values: &mut dyn Iterator<Item = f64>| {
        values.chain(std::iter::repeat(f64::NAN)).take(steps).collect::<Vec<_>>()
    };
    write_atomically(path, |file| {
        let mut npz = NpzWriter::new(file);
        npz.vector("mode_index", tasks().map(|task| task.mode as i64))?;
        npz.vector("sigma", tasks().map(|task| task.sigma))?;
        npz.vector("seed", tasks().map(|task| task.seed))?;
        npz.vector("sign", tasks().map(|task| i64::from(task.sign)))?;
        npz.vector("completed", tasks().map(|task| folder.has_failed(task) == Some(false)))?;
        npz.start("reference_radius", "f8", &[plan.modes.len(), steps])?;
        plan.modes.iter().try_for_each(|mode| npz.append(&padded(&mut mode.radii.iter().copied())))?;
        let mut outcome =
            |task| folder.outcome(task).map(Option::unwrap_or_default).map_err(io::Error::other);
        let mut counts = vec![0_i64; plan.runs()];
        for (column, name) in STEP_VALUES.into_iter().enumerate() {
            npz.start(name, "f8", &[plan.runs(), steps])?;
            for (task, count) in tasks().zip(&mut counts) {
                let outcome = outcome(task)?;
                *count = outcome.events.len() as i64;
                npz.append(&padded(&mut outcome.steps.iter().map(|values| values[column])))?;
            }
        }
        npz.array("event_count", &[counts.len()], &counts)?;
        for (column, name) in EVENT_VALUES.into_iter().enumerate() {
            npz.start(&format!("event_{name}"), "f8", &[counts.iter().sum::<i64>() as usize])?;
            for (task, _) in tasks().zip(&counts).filter(|(_, count)| **count > 0) {
                npz.append(&outcome(task)?.events.iter().map(|values| values[column]).collect::<Vec<_>>())?;
            }
        }
        npz.finish()
    })
}
