//! `varifront plot`.

use std::path::PathBuf;

use clap::Args;

use super::{Status, warn};
use crate::case::Overrides;
use crate::error::{Result, invalid, require};
use crate::output::require_writable;
use crate::plot::{FigureFormat, Movie};
use crate::store::{beside, is_same_file};
use crate::studies::run_figure::{DEFAULT_FRAMES, DEFAULT_FRONTS, run_figure, run_movie};
use crate::studies::stored::Rebuilt;

/// Redraw the figure of a result, ours or of the paper's code, or make a movie of it
#[derive(Args)]
#[command(after_help = "Examples:\n  varifront plot result.npz --out figure.pdf --fronts 200\n  \
    varifront plot result.npz --out movie.gif")]
pub struct Arguments {
    #[arg(value_name = "RESULT.npz")]
    result: PathBuf,
    /// The figure: .png, .svg or .pdf; or a movie, .gif [default: a PNG beside the result]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The most fronts to draw, which in a movie are its frames [default: 70, or 200 in a movie]
    #[arg(long, alias = "frames", value_name = "COUNT")]
    fronts: Option<u16>,
    /// The file of the field or of the heights, if it is not where the result says
    #[arg(long, alias = "heights", value_name = "FILE")]
    field: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let out = arguments.out.unwrap_or_else(|| beside(&arguments.result, "png"));
    let is_movie = Movie::is_wanted_in(&out);
    if !is_movie {
        FigureFormat::of(&out).map_err(|error| invalid!("{error}, or in .gif for a movie"))?;
    }
    let Rebuilt { mut run, setup, steps, warnings, .. } =
        Rebuilt::open(&arguments.result, arguments.field.as_deref(), &Overrides::default())?;
    require!(
        !setup.case.files().any(|file| is_same_file(file, &out)),
        "{} is the run's field; choose another --out",
        out.display()
    );
    require_writable(&out)?;
    warn(&warnings);
    let fronts = arguments.fronts.map(usize::from);
    if is_movie {
        run_movie(&mut run, &steps, &setup, fronts.unwrap_or(DEFAULT_FRAMES))?.save(&out)?;
    } else {
        run_figure(&mut run, &steps, &setup, fronts.unwrap_or(DEFAULT_FRONTS))?.save(&out)?;
    }
    println!("wrote {}", out.display());
    Ok(Status::Complete)
}
