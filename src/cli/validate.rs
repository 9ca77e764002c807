//! `varifront validate`.

use std::path::PathBuf;

use clap::Args;

use super::{Status, prepare_folder, unfinished};
use crate::case::Case;
use crate::error::Result;
use crate::plot::FigureFormat;
use crate::simulation::Simulation;
use crate::studies::validate::{Validation, validate};

/// Check this installation against the paper's validation and against exact solutions
#[derive(Args)]
#[command(after_help = "It exits with 1 if a check fails. PETSc options apply to every run:\n  \
     varifront validate -tao_bnk_ksp_type gltr")]
pub struct Arguments {
    /// The folder for the tables and the figure
    #[arg(long, value_name = "DIR", default_value = "validation")]
    out: PathBuf,
    /// A PETSc options file. Single-dash options go anywhere, and override it
    #[arg(long, value_name = "FILE")]
    petsc_options: Option<PathBuf>,
    /// The figure's format
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
    /// Draw no figure
    #[arg(long)]
    no_plot: bool,
}

pub fn run(arguments: Arguments, petsc_args: &str) -> Result<Status> {
    let case = Case::default().with_options_of(&[&Case::of_options(arguments.petsc_options, petsc_args)])?;
    // Faulty options are bad input, not a failed check.
    Simulation::new(&case)?;
    let out = &arguments.out;
    prepare_folder(out)?;
    let check = || {
        let Validation { checks, failures, findings } = validate(&case.petsc_args)?;
        print!("{checks}");
        checks.save(&out.join("checks.csv"))?;
        let format = (!arguments.no_plot).then_some(arguments.figure);
        findings.iter().try_for_each(|findings| findings.save(out, format))?;
        let count = checks.rows.len();
        println!("{} of {count} checks passed; wrote {}", count - failures, out.display());
        Ok(if failures == 0 { Status::Complete } else { Status::StoppedEarly })
    };
    Ok(check().unwrap_or_else(unfinished))
}
