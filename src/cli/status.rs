//! `varifront status`.

use std::path::PathBuf;

use clap::Args;

use super::progress::time_left;
use super::{Status, warn};
use crate::campaign::{Folder, export, summarise};
use crate::error::Result;
use crate::output::{Cell, require_writable};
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
    /// The format of the report's figures
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    arguments.export.iter().try_for_each(|path| require_writable(path))?;
    let mut folder = Folder::read(&arguments.folder)?;
    let [done, failed, pending] = folder.counts();
    let runs = folder.plan.runs();
    println!(
        "{done} of {runs} runs are complete, {failed} failed and {pending} remain; {} core-hours so far",
        Cell::from(folder.core_seconds / 3600.0)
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
    if arguments.report {
        warn(&summarise(&mut folder, arguments.figure)?);
        println!("wrote statistics.csv and report.html in {}", folder.path.display());
    }
    if let Some(path) = &arguments.export {
        export(&mut folder, path)?;
        println!("wrote {}", path.display());
    }
    Ok(Status::Complete)
}
