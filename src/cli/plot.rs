//! `varifront plot`.

use std::path::PathBuf;

use clap::Args;

use super::{Status, warn};
use crate::case::Overrides;
use crate::error::{Result, invalid};
use crate::job::DRAW_A_RUN;
use crate::plot::{FigureBeside, FigureFormat, Movie};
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
    let is_movie = arguments.out.as_deref().is_some_and(Movie::is_wanted_in);
    if let Some(out) = arguments.out.as_ref().filter(|_| !is_movie) {
        FigureFormat::of(out).map_err(|error| invalid!("{error}, or in .gif for a movie"))?;
    }
    let rebuilt = Rebuilt::open(&arguments.result, arguments.field.as_deref(), &Overrides::default())?;
    let mut files = rebuilt.files();
    let Rebuilt { mut run, setup, steps, mut warnings, .. } = rebuilt;
    // The figure beside a result goes with it, and a new result removes it. One that the user names is the user's.
    let [beside_result, named] = DRAW_A_RUN;
    let (out, command) = if let Some(out) = arguments.out {
        files.write(&out);
        (out, named)
    } else {
        let is_older = run.header.is_older || !run.is_ours;
        let figure =
            FigureBeside::new(&arguments.result, Some(FigureFormat::Png), &DRAW_A_RUN, is_older, &mut files);
        warnings.extend(figure.note);
        (figure.path.unwrap_or_default(), beside_result)
    };
    files.prepare(None)?;
    warn(&warnings);
    let fronts = arguments.fronts.map(usize::from);
    if is_movie {
        run_movie(&mut run, &steps, &setup, fronts.unwrap_or(DEFAULT_FRAMES))?.save(&out)?;
    } else {
        run_figure(&mut run, &steps, &setup, fronts.unwrap_or(DEFAULT_FRONTS))?.save(&out, command)?;
    }
    println!("wrote {}", out.display());
    Ok(Status::Complete)
}
