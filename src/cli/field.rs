//! `varifront field`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::flags::{Flags, Selection, assemble};
use super::run::read_case_file;
use super::{Status, warn};
use crate::analysis::correlation::correlation;
use crate::analysis::histogram::Histogram;
use crate::case::{Case, Group, Overrides, Setting, Situation, Units, build_material};
use crate::error::{Result, require};
use crate::field::Material;
use crate::geometry::Setup;
use crate::input::{MOST_VALUES, Npz, Reading};
use crate::lanes::{mean, range_of};
use crate::output::{Cell, Files};
use crate::plot::field::field_figure;
use crate::plot::{FigureBeside, FigureFormat};
use crate::store::{write_field, write_ray_table};

/// The side of the sample behind the distribution and the correlation.
const SAMPLE: usize = 1024;
const USUAL_DENSITY: f64 = 16.0;

const EXAMPLES: &str = "\
Examples:
  varifront field --field map.png --pixel-size 0.1 --value-range 1,3     look before a run
  varifront field --seed 7 --size 256 --points 2048 --out fields/seven_f.npz";

/// Show a field's picture, probability distribution and correlation, or write it in the format of the paper's code
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true, args_override_self = true)]
pub struct Arguments {
    /// A case file, of which the material is used
    #[arg(value_name = "CASE.json")]
    file: Option<PathBuf>,
    /// A figure (.png, .svg, .pdf), or NAME_f.npz for the field itself with its figure beside it [default: field.png]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The side of the square, centred on the crack [default: all of a file's field, else 64 d]
    #[arg(long, value_name = "L")]
    size: Option<f64>,
    /// Values in each d of the written field [default: 16]
    #[arg(long)]
    density: Option<f64>,
    /// Also write the ray table for a front of N points, NAME_F_N{N}pts.npz
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// Draw no figure beside a written field
    #[arg(long)]
    no_plot: bool,
    #[command(flatten)]
    material: Flags<Arguments>,
}

impl Selection for Arguments {
    fn takes(setting: &Setting) -> bool {
        matches!(setting.group, Group::Material | Group::Maps)
    }
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let (document, _) = read_case_file(arguments.file.as_deref())?;
    let case = assemble(&Case::default(), document.as_ref(), &arguments.material.0, "")?
        .with_given_settings_marked();
    let mut readings = Vec::new();
    let (material, toughness) = material_of(&case, &mut readings)?;
    for reading in &readings {
        println!("{reading}");
        warn(&reading.warnings);
    }
    warn(Situation::of(&case).warnings_about(Arguments::takes));
    let units = Units { young: 1.0, toughness, length: case.length };
    let out = arguments.out.clone().unwrap_or("field.png".into());
    let writes = out.extension().is_some_and(|ending| ending == "npz");
    let known = 2.0 * if writes { material.inner_extent() } else { material.outer_extent() };
    let size =
        arguments.size.map_or(if known.is_finite() { known } else { 64.0 }, |size| size / units.length);
    require!((1e-6..=1e6).contains(&size), "--size must be from 1e-6 d to 1e6 d");

    require!(writes || arguments.points.is_none(), "--points needs --out NAME_f.npz");
    let table = arguments.points.map(|points| table_name(&out, points));
    let mut files = Files::reading(case.inputs());
    arguments.out.iter().for_each(|out| files.write(out));
    table
        .iter()
        .for_each(|table| files.write_own(table, |table| Npz::open(table).is_ok_and(|npz| npz.has("d2F"))));
    let format = (!(writes && arguments.no_plot)).then_some(FigureFormat::Png);
    // Unless the user names the figure, it may replace only an earlier one.
    let beside = (writes || arguments.out.is_none())
        .then(|| FigureBeside::new(&out, format, &["field"], out.exists(), &mut files));
    let figure = match &beside {
        Some(beside) => beside.path.clone(),
        None => FigureFormat::of(&out).map(|_| Some(out.clone()))?,
    };
    files.prepare(None)?;
    warn(beside.iter().flat_map(|beside| &beside.note));
    let needless = [("--density", arguments.density.is_some()), ("--no-plot", arguments.no_plot)];
    let needless = needless.into_iter().filter(|(_, is_given)| *is_given && !writes);
    warn(needless.map(|(flag, _)| format!("{flag} has no effect without --out NAME_f.npz")));
    let density = arguments.density.unwrap_or(USUAL_DENSITY);
    if writes {
        let (side, points) = ((size * density + 1e-9).floor(), arguments.points.unwrap_or(8));
        require!(
            size <= known * (1.0 + 1e-9),
            "the field is known on a square of side {}; lower --size",
            known * units.length
        );
        require!(
            side >= 8.0 && points >= 8 && side * side.max(points as f64 / 2.0) <= MOST_VALUES as f64,
            "that makes {side} values a side and {points} rays; each must be 8 at least, \
             and an array holds at most {MOST_VALUES} values; change --size, --density or --points"
        );
        write_field(&out, &material, side as usize, density)?;
        table
            .iter()
            .try_for_each(|path| write_ray_table(path, &material, side as usize / 2, density, points))?;
        beside.iter().try_for_each(FigureBeside::remove_outdated)?;
    }

    // A large field is sampled on a part that still resolves its features.
    let half = (size / 2.0).min(SAMPLE as f64 * material.pattern.scales().feature / 8.0);
    let values = material.sample_square(half, SAMPLE);
    let toughness: Vec<f64> = values
        .iter()
        .filter(|f| !f.is_nan())
        .map(|f| (1.0 + material.amplitude * f) * units.toughness)
        .collect();
    let ([low, high], average) = (range_of(&toughness), mean(&toughness));
    let deviation = (toughness.iter().map(|value| (value - average).powi(2)).sum::<f64>()
        / toughness.len() as f64)
        .sqrt();
    if let Some(figure) = &figure {
        let mut law = Histogram::even(((high - low) / 40.0).max(1e-6 * units.toughness));
        toughness.iter().for_each(|&value| law.add(value));
        let pixel = 2.0 * half / SAMPLE as f64;
        let farthest =
            ((5.0 * material.pattern.scales().feature.max(0.8) / pixel) as usize).clamp(8, SAMPLE / 4);
        let at = |lag: usize| {
            [lag as f64 * pixel * units.length, correlation(&values, 0, lag), correlation(&values, 1, lag)]
        };
        let correlations: Vec<[f64; 3]> = (0..=farthest).step_by(farthest.div_ceil(64)).map(at).collect();
        field_figure(&case.field_name(), &material, &units, size / 2.0 * units.length, &law, &correlations)
            .save(figure, "field")?;
    }
    let [low, high, average, deviation] = [low, high, average, deviation].map(Cell::from);
    println!("Gc from {low} to {high}, mean {average}, standard deviation {deviation}");
    println!("  Gc = Gc0 (1 + sign σ f) with Gc0 = {}, σ = {}", units.toughness, material.amplitude.abs());
    if material.inner_extent().is_finite() {
        println!(
            "  the nearest edge is {} from the crack's centre",
            Cell::from(material.inner_extent() * units.length)
        );
    }
    let written = [writes.then_some(&out), table.as_ref(), figure.as_ref()];
    written.into_iter().flatten().for_each(|file| println!("  wrote {}", file.display()));
    Ok(Status::Complete)
}

/// The material and Gc0. A case that chooses a geometry gets them as its front would meet them: periodic or mirrored.
fn material_of(case: &Case, readings: &mut Vec<Reading>) -> Result<(Material, f64)> {
    if case.geometry == Case::default().geometry {
        Situation::of(case).check_only(Arguments::takes)?;
        return build_material(case, &Overrides::default(), None, readings);
    }
    let setup = Setup::new(case, &Overrides::default())?;
    readings.extend(setup.readings);
    Ok((setup.specimen.material, setup.specimen.units.toughness))
}

fn table_name(field: &Path, points: usize) -> PathBuf {
    let stem = field.file_stem().unwrap_or_default().to_string_lossy();
    field.with_file_name(format!("{}_F_N{points}pts.npz", stem.strip_suffix("_f").unwrap_or(&stem)))
}
