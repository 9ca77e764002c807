//! `varifront plot`.

use std::path::PathBuf;

use clap::Args;

use super::{Status, warn};
use crate::error::{Result, require};
use crate::plot::FigureFormat;
use crate::store::{beside, is_same_file, require_writable};
use crate::studies::run_figure::{DEFAULT_FRONTS, run_figure};
use crate::studies::stored::Rebuilt;

/// Redraw the figure of a result, ours or of the paper's code
#[derive(Args)]
#[command(after_help = "Example:\n  varifront plot result.npz --out figure.pdf --fronts 200")]
pub struct Arguments {
    #[arg(value_name = "RESULT.npz")]
    result: PathBuf,
    /// The figure: .png, .svg or .pdf [default: a PNG beside the result]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The most fronts to draw
    #[arg(long, value_name = "COUNT", default_value_t = DEFAULT_FRONTS as u16)]
    fronts: u16,
    /// The field's file, if it is not where the result says
    #[arg(long, value_name = "FILE")]
    field: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let out = arguments.out.unwrap_or_else(|| beside(&arguments.result, "png"));
    FigureFormat::of(&out)?;
    let Rebuilt { mut run, setup, steps, warnings, .. } =
        Rebuilt::open(&arguments.result, arguments.field.as_deref())?;
    require!(
        !setup.case.files().any(|file| is_same_file(file, &out)),
        "{} is the run's field; choose another --out",
        out.display()
    );
    require_writable(&out)?;
    warn(&warnings);
    run_figure(&mut run, &steps, &setup, arguments.fronts.into())?.save(&out)?;
    println!("wrote {}", out.display());
    Ok(Status::Complete)
}
