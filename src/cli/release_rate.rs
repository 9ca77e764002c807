//! `varifront release-rate`.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::flags::{given, pair};
use super::geometry_flags::finite;
use super::{Status, warn};
use crate::case::Overrides;
use crate::error::{Result, require};
use crate::geometry::ReleaseRate;
use crate::output::require_writable;
use crate::plot::FigureFormat;
use crate::store::is_same_file;
use crate::studies::release_rate::GivenFront;

const EXAMPLES: &str = "\
Examples:
  varifront release-rate front.csv --load uniform --force 2e6 --young 3e9 --nu 0.35
  varifront release-rate result.npz --step 120 --out step120.csv";

/// Find G and the stress intensity factors along a star-shaped front, exactly and at first order
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true, args_override_self = true)]
pub struct Arguments {
    /// A table of z and x, of angle and radius, or of radii at even angles; or a result, whose loading is the default
    #[arg(value_name = "FRONT")]
    front: PathBuf,
    /// The force, the stress, or the factor on a table [default: 1]
    #[arg(long, value_parser = finite)]
    force: Option<f64>,
    #[command(flatten)]
    flags: Flags,
    /// Which front of a result, counted from 0 [default: the last]
    #[arg(long)]
    step: Option<usize>,
    /// The table. Its figure goes beside it
    #[arg(long, value_name = "FILE", default_value = "rate.csv")]
    out: PathBuf,
    /// The figure's format
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
    /// Draw no figure
    #[arg(long)]
    no_plot: bool,
}

/// Keys of a case.
#[derive(Args, Serialize)]
struct Flags {
    /// point, uniform, disc:RADIUS, gaussian:WIDTH, or a table of radius and stress [default: point]
    #[arg(long, value_hint = clap::ValueHint::FilePath)]
    load: Option<String>,
    /// The same for the shear stress, if it is spread otherwise
    #[arg(long, value_name = "LOAD", value_hint = clap::ValueHint::FilePath)]
    shear_load: Option<String>,
    /// A normal load P, a shear load Q along z, or both [default: tensile]
    #[arg(long, value_parser = ["tensile", "shear", "mixed"])]
    mode: Option<String>,
    /// Q/P in mixed mode [default: 1]
    #[arg(long, value_parser = finite, value_name = "M")]
    mixity: Option<f64>,
    /// Poisson's ratio [default: 0]
    #[arg(long, value_parser = finite)]
    nu: Option<f64>,
    /// Young's modulus [default: 1]
    #[arg(long, value_parser = finite, value_name = "E")]
    young: Option<f64>,
    /// The centre of the load, from which angles and radii are measured [default: the origin]
    #[arg(long, alias = "center", value_name = "Z,X", value_parser = pair, allow_hyphen_values = true)]
    centre: Option<[f64; 2]>,
    /// The length along the front over which the points are smoothed [default: none at even angles, else what their
    /// scatter asks]
    #[arg(long, value_parser = finite, value_name = "WIDTH")]
    smoothing: Option<f64>,
    /// The even angles of the table [default: enough for the front]
    #[arg(long, value_name = "N")]
    points: Option<usize>,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let Arguments { front: path, out, .. } = &arguments;
    let front = GivenFront::open(path, arguments.step, arguments.flags.centre.is_some())?;
    front.reading.iter().for_each(|reading| println!("{reading}"));
    let is_measured = front.stored.is_none();
    let (loading, force) = front.stored.unwrap_or((Default::default(), 1.0));
    let case = loading.with(&given(&arguments.flags))?;

    let figure = (!arguments.no_plot).then(|| out.with_extension(arguments.figure.ending()));
    require!(
        figure.as_ref() != Some(out),
        "--out names the table, such as rate.csv; its figure goes beside it"
    );
    let files: Vec<&PathBuf> = [out].into_iter().chain(&figure).collect();
    for file in &files {
        let is_input = case.files().chain([path.as_path()]).any(|input| is_same_file(input, file));
        require!(!is_input, "{} is an input of this command; choose another --out", file.display());
        require_writable(file)?;
    }

    let force = arguments.force.unwrap_or(force);
    let rate = ReleaseRate::new(&front.points, &case, &Overrides::default(), force, is_measured)?;
    rate.readings.iter().for_each(|reading| println!("{reading}"));
    rate.sheet.save(out)?;
    figure.iter().try_for_each(|figure| rate.figure.save(figure))?;
    warn(&rate.warnings);
    println!("{}", rate.lines.join("\n"));
    files.iter().for_each(|file| println!("  wrote {}", file.display()));
    Ok(Status::Complete)
}
