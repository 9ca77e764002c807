//! A campaign's tables, from its log.
//!
//! Its geometry reads the runs one at a time and in the plan's order, so the memory is bounded and the numbers do not
//! depend on the order in which they finished.

use std::io;

use super::folder::Folder;
use super::plan::{Plan, Task};
use super::report::Report;
use crate::error::Result;
use crate::geometry::{Pooled, Rows, Run, Runs};
use crate::output::{Sheet, cells, write_text};
use crate::plot::FigureFormat;

/// Tables by their names.
type Tables = Vec<(&'static str, Sheet)>;

/// Writes the tables, the figures and the report into the folder. Returns the warnings.
pub fn summarise(folder: &mut Folder, format: FigureFormat) -> Result<Vec<String>> {
    let path = folder.path.clone();
    let plan = folder.plan.clone();
    let mut report = Report::new(folder);
    let mut tables = Tables::new();
    let mut warnings = Vec::new();
    let mut next = |index: usize| -> Result<Sheet> {
        let mode = &plan.modes[index];
        let pooled = pool(folder, &plan, index)?;
        report.add(mode, &pooled);
        let (name, figure) = pooled.figure;
        let name = if index == 0 { name.to_owned() } else { format!("{name}-{}", mode.id) };
        figure.save(&path.join(name).with_extension(format.ending()))?;
        warnings.extend(pooled.warnings.iter().map(|warning| format!("{}: {warning}", mode.label())));
        append(&mut tables, pooled.sheets);
        Ok(pooled.statistics)
    };
    // The statistics of all the loading cases may be too many to hold.
    let Sheet { header, rows } = next(0)?;
    Sheet::stream(&path.join("statistics.csv"), &header, |write| {
        rows.into_iter().try_for_each(|row| write(&row))?;
        (1..plan.modes.len()).try_for_each(|index| {
            next(index).map_err(io::Error::other)?.rows.iter().try_for_each(|row| write(row))
        })
    })?;
    for (name, sheet) in &tables {
        let file = path.join(name).with_extension("csv");
        if !sheet.rows.is_empty() || file.exists() {
            sheet.save(&file)?;
        }
        if *name == "failures" {
            report.add_failures(sheet);
        }
    }
    write_text(&path.join("report.html"), &report.finish())?;
    Ok(warnings)
}

/// Every table that [`summarise`] writes, by its name, and those that it leaves out for having no rows.
#[cfg(feature = "python")]
pub fn tables(folder: &mut Folder) -> Result<Tables> {
    let plan = folder.plan.clone();
    let mut tables = Tables::new();
    for index in 0..plan.modes.len() {
        let Pooled { statistics, sheets, .. } = pool(folder, &plan, index)?;
        append(&mut tables, [("statistics", statistics)].into_iter().chain(sheets));
    }
    Ok(tables)
}

fn append(tables: &mut Tables, sheets: impl IntoIterator<Item = (&'static str, Sheet)>) {
    for (name, sheet) in sheets {
        match tables.iter_mut().find(|(known, _)| *known == name) {
            Some((_, table)) => table.rows.extend(sheet.rows),
            None => tables.push((name, sheet)),
        }
    }
}

/// The statistics of one loading case, with its failed runs among the sheets.
fn pool(folder: &mut Folder, plan: &Plan, index: usize) -> Result<Pooled> {
    let mode = &plan.modes[index];
    let pooling = plan.pooling();
    let mut failures = Vec::new();
    let mut read = |sigma: f64, field: usize| {
        let seed = plan.first_seed + field as u64;
        let mut pair = [Run::new(pooling.kept()), Run::new(pooling.kept())];
        for (run, &sign) in pair.iter_mut().zip(plan.signs()) {
            let task = Task { mode: index, sigma, seed, sign };
            *run = folder.run(task)?;
            if let Some(reason) = &run.failure {
                failures.push(cells![
                    sigma,
                    seed,
                    plan.sign_of(task),
                    run.step_count(),
                    reason.as_str(),
                    folder.command(task)
                ]);
            }
        }
        Ok(pair)
    };
    let mut runs = Runs {
        case: &mode.case,
        schedule: &mode.schedule,
        sigmas: plan.sigmas_of(index),
        fields: plan.fields,
        antithetic: plan.antithetic,
        small_sigma: plan.small_sigma,
        rows: Rows::new(pooling.kept(), &mode.case, mode.id),
        read: &mut read,
    };
    let mut pooled = pooling.pool(&mut runs)?;
    let Runs { rows, .. } = runs;
    pooled.sheets.push(("failures", rows.sheet("sigma seed sign steps reason command", failures)));
    Ok(pooled)
}
