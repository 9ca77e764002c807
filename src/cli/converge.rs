//! `varifront converge`.

use std::path::PathBuf;

use clap::Args;

use super::flags::{Flags, Selection, assemble};
use super::run::read_case_file;
use super::{Status, say, warn};
use crate::case::{Case, Group, Setting};
use crate::error::Result;
use crate::output::Cell;
use crate::plot::{FigureFormat, StudyFolder};
use crate::studies::converge::Study;

/// Vary the load step, the points and the trust radius of a case on one field, and report error and time
#[derive(Args)]
#[command(allow_negative_numbers = true, args_override_self = true)]
#[command(after_help = "Example:\n  varifront converge --mode shear --nu 0.2 --sigma 0.5 --a-max 50 \
     --points-values 256,1024,4096")]
pub struct Arguments {
    /// A JSON file with the same settings as the flags (a_max for --a-max); flags override it
    #[arg(value_name = "CASE.json")]
    file: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags<Arguments>,
    /// The steps to try: of --da, or of --penetration-step [default: from 10 times the case's to a tenth]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Study")]
    da_values: Vec<f64>,
    /// The numbers of points to try [default: from a quarter of the case's to 4 times]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Study")]
    points_values: Vec<u32>,
    /// The trust radii to try [default: from 4 times the case's to a hundredth]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Study")]
    trust_values: Vec<f64>,
    /// The folder for the tables and the figure
    #[arg(long, value_name = "DIR", default_value = "convergence", help_heading = "Study")]
    out: PathBuf,
    /// The figure's format
    #[arg(long, value_name = "FORMAT", default_value = "png", help_heading = "Study")]
    figure: FigureFormat,
}

impl Selection for Arguments {
    fn takes(setting: &Setting) -> bool {
        setting.group != Group::Studies
    }
}

pub fn run(arguments: Arguments, petsc_args: &str) -> Result<Status> {
    let (document, output) = read_case_file(arguments.file.as_deref())?;
    let case = assemble(&Case::default(), document.as_ref(), &arguments.flags.0, petsc_args)?;
    let points = arguments.points_values.into_iter().map(f64::from).collect();
    let mut study = Study::new(&case, [arguments.da_values, points, arguments.trust_values])?;
    let out = &arguments.out;
    let figures = (&["convergence".to_owned()][..], Some(arguments.figure));
    let folder = StudyFolder::new(out, "converge", &Study::tables(), figures, &mut study.files);
    study.files.prepare(Some(out))?;
    warn(&study.warnings);
    let of_runs = output.iter().filter(|(key, value)| !(*key == "keep_every" && **value == 1));
    warn(of_runs.map(|(key, _)| format!("the case file's `{key}` has no effect on a study of convergence")));
    study.run(|trial| {
        let stop = trial
            .stop_reason
            .as_ref()
            .map_or_else(String::new, |reason| format!(", stopped early: {reason}"));
        say(format_args!("{} = {}: {:.2} s{stop}", trial.parameter, Cell::from(trial.value), trial.seconds));
    })?;
    let table = study.sheet();
    print!("{table}");
    warn(study.doubts());
    table.save(&folder.table("convergence"))?;
    study.histories().save(&folder.table("histories"))?;
    folder.save_figure("convergence", &study.figure())?;
    folder.remove_outdated()?;
    println!("wrote {}", out.display());
    Ok(if study.trials.iter().all(|trial| trial.stop_reason.is_none()) {
        Status::Complete
    } else {
        Status::StoppedEarly
    })
}
