//! `varifront analyze`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::{Status, warn};
use crate::case::Overrides;
use crate::error::Result;
use crate::output::Files;
use crate::plot::{FigureFormat, StudyFolder};
use crate::store::{StoredRun, beside};
use crate::studies::stored::{Rebuilt, files_of};

/// Tabulate and draw what is learnt from a result: its energies, toughness, roughness and avalanches
#[derive(Args)]
#[command(after_help = "Example:\n  varifront analyze result.npz --figure pdf")]
pub struct Arguments {
    /// Results of varifront or of the paper's code
    #[arg(value_name = "RESULT.npz", required = true)]
    results: Vec<PathBuf>,
    /// The folder for the tables and figures; with several results, a folder in it for each [default: RESULT.analysis]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The file of the field or of the heights, if it is not where the result says
    #[arg(long, alias = "heights", value_name = "FILE")]
    field: Option<PathBuf>,
    /// The figures' format
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    // The tables of one result must not take the place of the map of the next.
    let mut inputs = Files::default();
    for result in arguments.results.iter().filter(|_| arguments.results.len() > 1) {
        inputs.extend(files_of(&StoredRun::open(result)?));
    }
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
        analyze(result, &folder, &arguments, inputs.clone())?;
        used.push(folder);
    }
    Ok(Status::Complete)
}

fn analyze(result: &Path, folder: &Path, arguments: &Arguments, mut files: Files) -> Result<()> {
    let mut rebuilt = Rebuilt::open(result, arguments.field.as_deref(), &Overrides::default())?;
    warn(&rebuilt.warnings);
    let findings = rebuilt.analyze()?;
    files.extend(rebuilt.files());
    let figures = (&findings.figure_names()[..], Some(arguments.figure));
    let study = StudyFolder::new(folder, "analyze", &findings.tables(), figures, &mut files);
    files.prepare(Some(folder))?;
    findings.save(&study)?;
    println!("{}: {}", result.display(), findings.lines.join("\n  "));
    println!("  wrote {}", folder.display());
    Ok(())
}
