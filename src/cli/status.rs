//! `varifront status`.

use std::path::PathBuf;

use clap::Args;

use super::progress::time_left;
use super::{Status, complain, warn};
use crate::campaign::{Folder, declare_summary, export, summarise, warnings_of_runs};
use crate::error::Result;
use crate::output::{Cell, start_of};
use crate::plot::FigureFormat;

/// Say how far a campaign is, running or not; summarise or export what it has
#[derive(Args)]
#[command(after_help = "Example:\n  varifront status study --report --export runs.npz")]
pub struct Arguments {
    /// The campaign's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Write the statistics and the report of the runs so far
    #[arg(long)]
    report: bool,
    /// Write every run's values to an .npz
    #[arg(long, value_name = "FILE.npz")]
    export: Option<PathBuf>,
    /// The format of the report's figures [default: png]
    #[arg(long, value_name = "FORMAT")]
    figure: Option<FigureFormat>,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let mut folder = Folder::read(&arguments.folder)?;
    let mut files = folder.inputs();
    // An export may replace an archive only. A campaign of an older version does not know where its plan is.
    if let Some(path) = &arguments.export {
        files.write_own(path, |path| {
            path.extension().is_some_and(|ending| ending == "npz") || start_of(path).starts_with("PK")
        });
    }
    let format = arguments.figure.unwrap_or_default();
    let study = arguments
        .report
        .then(|| declare_summary(&folder.path, &folder.plan, format, &mut files))
        .transpose()?;
    files.prepare(None)?;
    warn(&folder.warnings);
    warn(arguments.figure.filter(|_| !arguments.report).map(|_| "--figure has no effect without --report"));
    let [done, failed, pending] = folder.counts();
    let runs = folder.plan.runs();
    println!(
        "{done} of {runs} runs are complete, {failed} failed and {pending} remain; {} core-hours so far",
        Cell::from(folder.core_hours())
    );
    match (folder.is_running(), folder.progress()) {
        (true, Some(progress)) => {
            println!(
                "running on {} ranks, with about {} left",
                progress.ranks,
                time_left(progress.runs, progress.seconds, pending)
            );
        }
        (true, None) => println!("running"),
        (false, _) if pending > 0 => println!("not running; the command that started it resumes it"),
        (false, _) => println!("finished"),
    }
    warn(warnings_of_runs(&mut folder)?);
    let mut status = Status::Complete;
    match study {
        Some(study) if folder.is_damaged() && study.table("statistics").exists() => {
            complain(
                "the statistics and the report are left as they are, since they may hold runs that the log has lost",
            );
            status = Status::StoppedEarly;
        }
        Some(study) => {
            warn(summarise(&mut folder, &study)?);
            println!("wrote statistics.csv and report.html in {}", folder.path.display());
        }
        None => {}
    }
    if let Some(path) = &arguments.export {
        export(&mut folder, path)?;
        println!("wrote {}", path.display());
    }
    Ok(status)
}
