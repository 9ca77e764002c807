//! `varifront field`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Status;
use super::flags::{MaterialFlags, assemble, given};
use super::run::read_case_file;
use crate::analysis::correlation::correlation;
use crate::analysis::histogram::Histogram;
use crate::case::{Case, Overrides, Units, build_material};
use crate::error::{Result, require};
use crate::field::Material;
use crate::geometry::Setup;
use crate::input::{MOST_VALUES, Reading};
use crate::lanes::{mean, range_of};
use crate::output::{Cell, require_writable};
use crate::plot::FigureFormat;
use crate::plot::field::field_figure;
use crate::store::{beside, is_same_file, write_field, write_ray_table};

/// The side of the sample behind the law and the correlation.
const SAMPLE: usize = 1024;

const EXAMPLES: &str = "\
Examples:
  varifront field --field map.png --pixel-size 0.1 --value-range 1,3     look before a run
  varifront field --seed 7 --size 256 --points 2048 --out fields/seven_f.npz";

/// Show a field's picture, law and correlation, or write it in the format of the paper's code
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true, args_override_self = true)]
pub struct Arguments {
    /// A case file, of which the material is used
    #[arg(value_name = "CASE.json")]
    file: Option<PathBuf>,
    /// A figure (.png, .svg, .pdf), or NAME_f.npz for the field itself with its figure beside it
    #[arg(long, value_name = "FILE", default_value = "field.png")]
    out: PathBuf,
    /// The side of the square, centred on the crack [default: all of a file's field, else 64 d]
    #[arg(long, value_name = "L")]
    size: Option<f64>,
    /// Values in each d of the written field
    #[arg(long, default_value_t = 16.0)]
    density: f64,
    /// Also write the ray table for a front of N points, NAME_F_N{N}pts.npz
    #[arg(long, value_name = "N")]
    points: Option<usize>,
    /// Draw no figure beside a written field
    #[arg(long)]
    no_plot: bool,
    #[command(flatten)]
    material: MaterialFlags,
}

pub fn run(arguments: Arguments) -> Result<Status> {
    let (document, _) = read_case_file(arguments.file.as_deref())?;
    let case = assemble(&Case::default(), document.as_ref(), &given(&arguments.material), "")?;
    let mut readings = Vec::new();
    let (material, toughness) = material_of(&case, &mut readings)?;
    for reading in &readings {
        println!("{reading}");
        super::warn(&reading.warnings);
    }
    let units = Units { young: 1.0, toughness, length: case.length };
    let writes = arguments.out.extension().is_some_and(|ending| ending == "npz");
    let known = 2.0 * if writes { material.inner_extent() } else { material.outer_extent() };
    let size =
        arguments.size.map_or(if known.is_finite() { known } else { 64.0 }, |size| size / units.length);
    require!((1e-6..=1e6).contains(&size), "--size must be from 1e-6 d to 1e6 d");

    let figure = if writes { beside(&arguments.out, "png") } else { arguments.out.clone() };
    FigureFormat::of(&figure)?;
    let table = arguments.points.map(|points| table_name(&arguments.out, points));
    let files: Vec<&PathBuf> = [
        writes.then_some(&arguments.out),
        table.as_ref(),
        (!(writes && arguments.no_plot)).then_some(&figure),
    ]
    .into_iter()
    .flatten()
    .collect();
    for file in &files {
        require!(
            !case.files().any(|input| is_same_file(input, file)),
            "{} is the field itself; choose another --out",
            file.display()
        );
        require_writable(file)?;
    }
    require!(writes || table.is_none(), "--points needs --out NAME_f.npz");
    if writes {
        let (side, points) = ((size * arguments.density + 1e-9).floor(), arguments.points.unwrap_or(8));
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
        write_field(&arguments.out, &material, side as usize, arguments.density)?;
        table.iter().try_for_each(|path| {
            write_ray_table(path, &material, side as usize / 2, arguments.density, points)
        })?;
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
    if files.contains(&&figure) {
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
            .save(&figure)?;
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
    files.iter().for_each(|file| println!("  wrote {}", file.display()));
    Ok(Status::Complete)
}

/// The material and Gc0. A case that chooses a geometry gets them as its front would meet them: periodic or mirrored.
fn material_of(case: &Case, readings: &mut Vec<Reading>) -> Result<(Material, f64)> {
    if case.geometry == Case::default().geometry {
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
