//! `varifront analyze`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{Status, prepare_folder, warn};
use crate::error::Result;
use crate::plot::FigureFormat;
use crate::plot::studies::analysis_figures;
use crate::store::{Cell, Sheet, beside};
use crate::studies::examine::{Rebuilt, examine, histogram_sheet};

/// Tabulate and draw a result's energy increments, ΔS, sampled toughness, roughness and avalanches
#[derive(Args)]
#[command(after_help = "Example:\n  varifront analyze result.npz --figure pdf")]
pub struct Arguments {
    /// Results of varifront or of the paper's code
    #[arg(value_name = "RESULT.npz", required = true)]
    results: Vec<PathBuf>,
    /// The folder for the tables and figures; with several results, a folder in it for each [default: RESULT.analysis]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The field's file, if it is not where the result says
    #[arg(long, value_name = "FILE")]
    field: Option<PathBuf>,
    /// The figures' format
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let mut used = Vec::new();
    for result in &arguments.results {
        let mut folder = match &arguments.out {
            None => beside(result, "analysis"),
            Some(out) if arguments.results.len() == 1 => out.clone(),
            Some(out) => out.join(result.file_stem().unwrap_or_default()),
        };
        if used.contains(&folder) {
            folder.as_mut_os_string().push(format!("-{}", used.len() + 1));
        }
        analyze(result, &folder, &arguments)?;
        used.push(folder);
    }
    Ok(Status::Complete)
}

fn analyze(result: &Path, folder: &Path, arguments: &Arguments) -> Result<()> {
    let mut rebuilt = Rebuilt::open(result, arguments.field.as_deref())?;
    warn(&rebuilt.warnings);
    let examination = examine(&mut rebuilt)?;
    prepare_folder(folder)?;
    let (law, avalanches) = (histogram_sheet(&examination.laws[0]), histogram_sheet(&examination.avalanches));
    let sheets: [(&str, &Sheet); 6] = [
        ("increments", &examination.increments),
        ("delta_area", &examination.delta_area),
        ("toughness", &examination.toughness),
        ("toughness_law", &law),
        ("roughness", &examination.roughness),
        ("avalanches", &avalanches),
    ];
    sheets.iter().try_for_each(|(name, sheet)| sheet.save(&folder.join(name).with_extension("csv")))?;
    for (name, figure) in analysis_figures(&examination, &rebuilt.setup) {
        figure.save(&folder.join(name).with_extension(arguments.figure.ending()))?;
    }

    let total = |column| examination.increments.columns([column]).fold(0.0, |sum, [value]| sum + value);
    let [work, stored, dissipated, radiated] =
        [total("work"), -total("potential_energy"), total("dissipated_energy"), total("radiated_energy")];
    println!(
        "{}: {} steps, {} unstable (told by {})",
        result.display(),
        rebuilt.steps.len(),
        total("unstable"),
        examination.stability_source
    );
    let [a, b, c, d] = [work, stored, dissipated, radiated].map(Cell::from);
    println!(
        "  work {a} = stored {b} + dissipated {c} + radiated {d}, to {:.1e}",
        ((work - stored - dissipated - radiated) / work).abs().max(0.0)
    );
    println!("  wrote {}", folder.display());
    Ok(())
}
