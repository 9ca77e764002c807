//! `varifront validate`.

use std::path::PathBuf;

use clap::Args;

use super::flags::needless_format;
use super::{Status, unfinished, warn};
use crate::case::Case;
use crate::error::Result;
use crate::plot::{FigureFormat, StudyFolder};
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
    /// The figure's format [default: png]
    #[arg(long, value_name = "FORMAT")]
    figure: Option<FigureFormat>,
    /// Draw no figure
    #[arg(long)]
    no_plot: bool,
}

pub fn run(arguments: Arguments, petsc_args: &str) -> Result<Status> {
    let case = Case::default().with_options_of(&[&Case::of_options(arguments.petsc_options, petsc_args)])?;
    let out = &arguments.out;
    let format = (!arguments.no_plot).then(|| arguments.figure.unwrap_or_default());
    let mut files = case.files()?;
    StudyFolder::new(out, "validate", &[("checks", vec!["check", "error"])], (&[], format), &mut files);
    files.check()?;
    // Faulty options are bad input, not a failed check.
    warn(Simulation::new(&case)?.warnings());
    files.prepare(Some(out))?;
    warn(needless_format(arguments.figure.is_some(), arguments.no_plot));
    let check = || {
        let Validation { count, failures, findings } = validate(&case.petsc_args)?;
        print!("{}", findings.sheets[0].1);
        // The other tables are known only now.
        let mut files = case.files()?;
        let study = StudyFolder::new(
            out,
            "validate",
            &findings.tables(),
            (&findings.figure_names(), format),
            &mut files,
        );
        files.prepare(Some(out))?;
        findings.save(&study)?;
        println!("{} of {count} checks passed; wrote {}", count - failures, out.display());
        Ok(if failures == 0 { Status::Complete } else { Status::StoppedEarly })
    };
    Ok(check().unwrap_or_else(unfinished))
}
