//! `varifront compat`: the command lines of the paper's two scripts.

use std::path::PathBuf;

use clap::Args;

use super::Status;
use super::run::execute;
use crate::case::{Case, Mode, Origin, Overrides, Values};
use crate::error::{IoContext, Result, invalid, require};
use crate::geometry::{MOST_STEPS, Setup};
use crate::job::{Destination, Wanted};

const EXAMPLE: &str = "\
The short spellings take one dash, as in the scripts:
  varifront compat shear -sim test -f GaussianUniform -a_ini 0.01 -a_max 121 -da 0.1 -tr 0.1 \\
      -sigma 0.5 -nu 0.2 -sign 1 -N 2048 -spath ./ -user_pc";

/// Take the command line of the paper's code, and write its files
#[derive(Args)]
#[command(after_help = EXAMPLE, allow_negative_numbers = true, args_override_self = true)]
#[command(infer_long_args = true, rename_all = "snake_case")]
pub struct Arguments {
    /// The script to stand in for
    #[arg(value_parser = ["tensile", "shear"])]
    script: String,
    /// -sim: the name of the files written
    #[arg(long, alias = "sim")]
    simulation_name: String,
    /// -f: the name of the field's files
    #[arg(long, alias = "f")]
    field: String,
    /// -a_ini: the initial radius
    #[arg(long, alias = "a_ini", default_value_t = 0.0)]
    initial_radius: f64,
    /// -a_max: the last reference radius
    #[arg(long, alias = "a_max")]
    max_radius: f64,
    /// -da: about the step of the reference radius
    #[arg(long, alias = "da")]
    step_radius: f64,
    /// -tr: the trust radius
    #[arg(long, alias = "tr", default_value_t = 0.5)]
    tr_radius: f64,
    /// -sigma: the contrast
    #[arg(long)]
    sigma: f64,
    /// -nu: Poisson's ratio
    #[arg(long, alias = "nu", default_value_t = 0.0)]
    poisson_ratio: f64,
    /// -sign: 1 or -1
    #[arg(long, default_value_t = 1.0)]
    sign: f64,
    /// -N: points on the front
    #[arg(long, alias = "N")]
    number_of_points: usize,
    /// -fpath: the folder of the field's files
    #[arg(long, alias = "fpath", default_value = "./fields/")]
    field_path: PathBuf,
    /// -spath: the folder in which `results` is made
    #[arg(long, alias = "spath", default_value = "./")]
    save_path: PathBuf,
    /// -noplot: draw no figure
    #[arg(long, alias = "noplot")]
    no_plot_option: bool,
    /// -user_pc: accepted; the preconditioner is always on
    #[arg(long, alias = "user_pc")]
    preconditioner: bool,
    /// -latex_on: accepted; figures need no LaTeX
    #[arg(long, alias = "latex_on")]
    latex: bool,
}

/// The scripts' own radii: 34 log-spaced from 1e-4 to 0.1, then evenly spaced to `a_max`.
fn radii(a_max: f64, da: f64) -> Result<Vec<f64>> {
    let count = ((a_max - 1.0) / da).floor();
    require!(
        da > 0.0 && count >= 1.0 && count < (MOST_STEPS - 34) as f64,
        "-a_max {a_max} and -da {da} give {count} steps, by the rule (a_max - 1) / \
         da; that must be from 1 to {MOST_STEPS}"
    );
    let small = (0..34).map(|i| 10_f64.powf(-4.0 + 3.0 * f64::from(i) / 33.0));
    Ok(small
        .chain((1..count as u32).map(|i| 0.1 + f64::from(i) * ((a_max - 0.1) / count)))
        .chain([a_max])
        .collect())
}

pub fn run(arguments: Arguments, petsc_args: &str) -> Result<Status> {
    let Arguments { script, simulation_name: name, field, number_of_points: points, .. } = &arguments;
    let files = [format!("{field}_F_N{points}pts.npz"), format!("{field}_f.npz")]
        .map(|file| arguments.field_path.join(file));
    let file = files.iter().find(|file| file.exists());
    let file = file.ok_or_else(|| {
        invalid!("there is neither {} nor {}; check -f and -fpath", files[0].display(), files[1].display())
    })?;
    require!(arguments.sign.abs() == 1.0, "-sign is {}; it must be 1 or -1", arguments.sign);
    let mut case = Case {
        mode: if script == "shear" { Mode::Shear } else { Mode::Tensile },
        nu: arguments.poisson_ratio,
        field: file.to_string_lossy().into_owned(),
        sigma: Some(arguments.sigma),
        sign: arguments.sign as i8,
        a_ini: Some(arguments.initial_radius),
        da: Some(arguments.step_radius),
        radii: Some(Values::List(radii(arguments.max_radius, arguments.step_radius)?)),
        points: Some(*points),
        trust: Some(arguments.tr_radius),
        petsc_args: petsc_args.into(),
        ..Case::default()
    };
    // The radii are made from it, and the result stores it.
    case.origins.settings.insert("da".into(), Origin::Default);
    let setup = Setup::new(&case, &Overrides::default())?;
    let folder = arguments.save_path.join("results");
    std::fs::create_dir_all(&folder).doing("create", &folder)?;
    let destination = Destination::new(Wanted {
        out: Some(folder.join(format!("{name}_{script}.npz"))),
        figure: None,
        named_figure: (!arguments.no_plot_option).then(|| folder.join(format!("{name}.pdf"))),
        has_events: false,
        keep_every: 1,
        field_name: field.clone(),
        files: setup.files()?,
    })?;
    execute(setup, destination, false)
}
