//! A campaign's tables, from its log.
//!
//! Its geometry reads the runs one at a time and in the plan's order, so the memory is bounded and the numbers do not
//! depend on the order in which they finished.

use std::io;
use std::path::Path;

use super::folder::Folder;
use super::plan::{Plan, Task};
use super::report::{Report, TITLE};
use super::tally::{Count, tally};
use crate::error::Result;
use crate::geometry::{Pooled, Rows, Run, Runs};
use crate::output::{Files, Sheet, cells, start_of, write_text};
use crate::plot::{FigureFormat, StudyFolder};

/// Tables by their names.
type Tables = Vec<(&'static str, Sheet)>;

const FAILURES: &str = "sigma seed sign steps reason command";
const REPORT: &str = "report.html";

/// Adds to `files` all that [`summarise`] may write for this plan.
pub fn declare_summary(
    path: &Path,
    plan: &Plan,
    format: FigureFormat,
    files: &mut Files,
) -> Result<StudyFolder> {
    // Pooling no runs at all gives the names and the headers.
    let (mode, pooling) = (&plan.modes[0], plan.pooling());
    let mut runs = Runs {
        case: &mode.case,
        schedule: &mode.schedule[..mode.schedule.len().min(2)],
        sigmas: &plan.sigmas_of(0)[..1],
        fields: 1,
        antithetic: plan.antithetic,
        small_sigma: plan.small_sigma,
        rows: Rows::new(&pooling.kept, &mode.case, mode.id),
        read: &mut |_, _| Ok([Run::new(&pooling.kept), Run::new(&pooling.kept)]),
    };
    let Pooled { statistics, sheets, figure: (figure, _), .. } = (pooling.pool)(&mut runs)?;
    let own = [("failures", FAILURES), ("warnings", Count::HEADER)]
        .map(|(name, header)| (name, runs.rows.sheet(header, [])));
    let sheets = [("statistics", statistics)].into_iter().chain(sheets).chain(own);
    let tables: Vec<_> = sheets.map(|(name, sheet)| (name, sheet.header)).collect();
    let figures: Vec<String> = (0..plan.modes.len()).map(|index| figure_name(figure, plan, index)).collect();
    files.write_own(path.join(REPORT), |file| start_of(file).contains(TITLE));
    Ok(StudyFolder::new(path, "campaign", &tables, (&figures, Some(format)), files))
}

fn figure_name(name: &str, plan: &Plan, index: usize) -> String {
    if index == 0 { name.to_owned() } else { format!("{name}-{}", plan.modes[index].id) }
}

/// Writes the tables, the figures and the report into the folder. Returns the warnings about its statistics.
pub fn summarise(folder: &mut Folder, study: &StudyFolder) -> Result<Vec<String>> {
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
        study.save_figure(&figure_name(name, &plan, index), &figure)?;
        warnings.extend(pooled.warnings.iter().map(|warning| format!("{}: {warning}", mode.label())));
        append(&mut tables, pooled.sheets);
        Ok(pooled.statistics)
    };
    // The statistics of all the loading cases may be too many to hold.
    let Sheet { header, rows } = next(0)?;
    Sheet::stream(&study.table("statistics"), &header, |write| {
        rows.into_iter().try_for_each(|row| write(&row))?;
        (1..plan.modes.len()).try_for_each(|index| {
            next(index).map_err(io::Error::other)?.rows.iter().try_for_each(|row| write(row))
        })
    })?;
    for (name, sheet) in &tables {
        let file = study.table(name);
        if !sheet.rows.is_empty() || file.exists() {
            sheet.save(&file)?;
        }
        if *name == "failures" {
            report.add_failures(sheet);
        }
    }
    write_text(&path.join(REPORT), &report.finish())?;
    study.remove_outdated()?;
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

/// The statistics of one loading case, with its failed runs and its warnings among the sheets.
fn pool(folder: &mut Folder, plan: &Plan, index: usize) -> Result<Pooled> {
    let mode = &plan.modes[index];
    let pooling = plan.pooling();
    let mut failures = Vec::new();
    let mut read = |sigma: f64, field: usize| {
        let seed = plan.first_seed + field as u64;
        let mut pair = [Run::new(&pooling.kept), Run::new(&pooling.kept)];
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
        rows: Rows::new(&pooling.kept, &mode.case, mode.id),
        read: &mut read,
    };
    let mut pooled = (pooling.pool)(&mut runs)?;
    let Runs { rows, .. } = runs;
    pooled.sheets.push(("failures", rows.sheet(FAILURES, failures)));
    let counts: Vec<_> = tally(folder, index)?.iter().map(Count::row).collect();
    pooled.sections.insert(0, ("Warnings of the runs".into(), Sheet::new(Count::HEADER, counts.clone())));
    pooled.sheets.push(("warnings", rows.sheet(Count::HEADER, counts)));
    Ok(pooled)
}
