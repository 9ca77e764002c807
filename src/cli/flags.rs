//! The flags that describe a case. Each is a key of the case file, which it overrides.

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;
use serde_json::{Map, Value};

use super::geometry_flags::{GeometryFlags, finite};
use crate::case::Case;
use crate::error::Result;
use crate::geometry::{geometry_of, refuse_foreign_settings};
use crate::input::Document;

#[derive(Args, Serialize)]
#[command(next_help_heading = "Material")]
pub struct MaterialFlags {
    /// random, homogeneous, rays:P, rings:WAVELENGTH, inclusions:DIAMETER,FRACTION,
    /// random-inclusions:DIAMETER,FRACTION, or a file [default: random]
    #[arg(long, value_hint = clap::ValueHint::FilePath)]
    field: Option<String>,
    /// The contrast in Gc = Gc0 (1 + sign σ f) [default: 0.3, or a map's own]
    #[arg(long, value_parser = finite)]
    sigma: Option<f64>,
    /// 1, or -1 for the antithetic material [default: 1]
    #[arg(long)]
    sign: Option<i8>,
    /// The seed of a random field [default: 1]
    #[arg(long)]
    seed: Option<u64>,
    /// The correlations of a random field [default: gaussian]
    #[arg(long, value_parser = ["gaussian", "exponential"])]
    correlation: Option<String>,
    /// The reference toughness Gc0 [default: 1, or a map's mean]
    #[arg(long, value_parser = finite)]
    gc0: Option<f64>,
    /// The length d of the heterogeneities, in the unit of every other length [default: 1]
    #[arg(long, value_parser = finite, value_name = "D")]
    length: Option<f64>,

    /// The side of a pixel
    #[arg(long, value_parser = finite, help_heading = "Toughness maps")]
    pixel_size: Option<f64>,
    /// The crack's centre, from the map's corner of least z and x [default: its middle]
    #[arg(long, alias = "center", value_name = "Z,X", value_parser = pair, allow_hyphen_values = true)]
    #[arg(help_heading = "Toughness maps")]
    centre: Option<[f64; 2]>,
    /// The toughness or the height of black and of white, or of an array's least and greatest values
    #[arg(long, value_name = "LOW,HIGH", value_parser = pair, allow_hyphen_values = true)]
    #[arg(help_heading = "Toughness maps")]
    value_range: Option<[f64; 2]>,
    /// What rows and columns stand for [default: by the names of the file's axes; else zx, or picture for PNG and TIFF]
    #[arg(long, value_parser = ["zx", "xz", "picture"], help_heading = "Toughness maps")]
    axes: Option<String>,
    /// The standard deviation of the blur [default: one pixel, or 1/16 of an inclusion's diameter]
    #[arg(long, value_parser = finite, value_name = "WIDTH", help_heading = "Toughness maps")]
    smoothing: Option<f64>,
    /// Which sheet, variable, column or channel of the file is the map
    #[arg(long, value_name = "KEY", help_heading = "Toughness maps")]
    array: Option<String>,
}

#[derive(Args, Serialize)]
#[command(next_help_heading = "Loading")]
pub struct LoadingFlags {
    /// Poisson's ratio [default: 0]
    #[arg(long, value_parser = finite)]
    nu: Option<f64>,
    /// Young's modulus [default: 1]
    #[arg(long, value_parser = finite, value_name = "E")]
    young: Option<f64>,

    /// Points on the front [default: enough for the field that it crosses]
    #[arg(long, value_name = "N", help_heading = "Solver")]
    points: Option<usize>,
    /// The bound on the root-mean-square advance in one step of the solver [default: a quarter of the field's features]
    #[arg(long, value_parser = finite, help_heading = "Solver")]
    trust: Option<f64>,
    /// A PETSc options file. Single-dash options such as -tao_monitor go anywhere, and override it
    #[arg(long, value_name = "FILE", value_hint = clap::ValueHint::FilePath, help_heading = "Solver")]
    petsc_options: Option<String>,
}

#[derive(Args, Serialize)]
pub struct CaseFlags {
    /// A JSON file with the same settings as the flags (a_max for --a-max); flags override it
    #[arg(value_name = "CASE.json")]
    #[serde(skip)]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    #[serde(flatten)]
    material: MaterialFlags,
    #[command(flatten)]
    #[serde(flatten)]
    loading: LoadingFlags,
    #[command(flatten)]
    #[serde(flatten)]
    geometry: GeometryFlags,
}

pub fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let (first, second) =
        text.split_once([',', ':']).ok_or("write two numbers apart by a comma, such as 1.5,2")?;
    Ok([finite(first)?, finite(second)?])
}

/// The flags that were given, as the keys of a case file.
pub fn given(flags: &impl Serialize) -> Map<String, Value> {
    let Ok(Value::Object(mut object)) = serde_json::to_value(flags) else { return Map::new() };
    object.retain(|_, value| !matches!(value, Value::Null | Value::Bool(false)));
    object
}

/// `base`, under the case file, under the flags, with the PETSc options of each laid over the last.
pub fn assemble(
    base: &Case,
    document: Option<&Document>,
    flags: &Map<String, Value>,
    petsc_args: &str,
) -> Result<Case> {
    let mut from_file = Case { petsc_options: None, petsc_args: String::new(), ..base.clone() };
    if let Some(document) = document {
        from_file = from_file.with_part_of(document, &document.root)?;
    }
    let options_file = flags.get("petsc_options").and_then(Value::as_str).map(PathBuf::from);
    let case = from_file.with(flags)?;
    refuse_foreign_settings(geometry_of(&case)?, |key| flags.contains_key(key))?;
    case.with_options_of(&[base, &from_file, &Case::of_options(options_file, petsc_args)])
}
