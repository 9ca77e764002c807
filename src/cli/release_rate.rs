//! `varifront release-rate`.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::flags::{Flags, Selection, finite, given, needless_format, pair};
use super::{Status, warn};
use crate::case::{Overrides, Setting};
use crate::error::{Result, require};
use crate::geometry::ReleaseRate;
use crate::output::start_of;
use crate::plot::{FigureBeside, FigureFormat};
use crate::store::beside;
use crate::studies::release_rate::GivenFront;

const COMMAND: &str = "release-rate";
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
    loading: Flags<Arguments>,
    #[command(flatten)]
    fit: Fit,
    /// Which front of a result, counted from 0 [default: the last]
    #[arg(long)]
    step: Option<usize>,
    /// The table. Its figure goes beside it [default: rate.csv]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The figure's format [default: png]
    #[arg(long, value_name = "FORMAT")]
    figure: Option<FigureFormat>,
    /// Draw no figure
    #[arg(long)]
    no_plot: bool,
}

impl Selection for Arguments {
    const HAS_HEADINGS: bool = false;

    fn takes(setting: &Setting) -> bool {
        ["load", "shear_load", "mode", "mixity", "nu", "young"].contains(&setting.key)
    }
}

/// Keys of a case, which have meanings of their own here.
#[derive(Args, Serialize)]
struct Fit {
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
    let (path, out) = (&arguments.front, &arguments.out.clone().unwrap_or("rate.csv".into()));
    let mut settings = arguments.loading.0.clone();
    settings.extend(given(&arguments.fit));
    let GivenFront { points, reading, case, force, mut files, warnings } =
        GivenFront::open(path, arguments.step, &settings)?;
    reading.iter().for_each(|reading| println!("{reading}"));

    let format = (!arguments.no_plot).then(|| arguments.figure.unwrap_or_default());
    require!(
        format.is_none_or(|format| beside(out, format.ending()) != *out),
        "--out names the table, such as rate.csv; its figure goes beside it"
    );
    files.write_own(out, |table| arguments.out.is_some() || start_of(table).starts_with("angle,radius,G,"));
    let follows_older = out.exists() && !beside(out, "npz").exists();
    let figure = FigureBeside::new(out, format, &[COMMAND], follows_older, &mut files);
    files.prepare(None)?;
    warn(&warnings);
    warn(needless_format(arguments.figure.is_some(), arguments.no_plot).iter().chain(&figure.note));

    let force = arguments.force.unwrap_or(force);
    let rate = ReleaseRate::new(&points, &case, &Overrides::default(), force, reading.is_some())?;
    rate.readings.iter().for_each(|reading| println!("{reading}"));
    rate.sheet.save(out)?;
    figure.remove_outdated()?;
    figure.path.iter().try_for_each(|path| rate.figure.save(path, COMMAND))?;
    warn(&rate.warnings);
    println!("{}", rate.lines.join("\n"));
    [out].into_iter().chain(&figure.path).for_each(|file| println!("  wrote {}", file.display()));
    Ok(Status::Complete)
}
