//! `varifront run`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::flags::{Flags, Selection, assemble, given, needless_format};
use super::one_writer::on_one_rank;
use super::{Status, complain, progress, say, unfinished, warn};
use crate::case::{Case, Overrides, Setting, all_options};
use crate::error::{Result, invalid};
use crate::geometry::Setup;
use crate::input::Document;
use crate::interrupt;
use crate::job::{Destination, Earlier, Job, Wanted};
use crate::output::Cell;
use crate::plot::FigureFormat;

const EXAMPLES: &str = "\
Examples:
  varifront run --mode shear --nu 0.2 --sigma 0.5 --a-max 100 --out shear.npz
  varifront run case.json --seed 7 --events -tao_monitor
  varifront run --field map.png --pixel-size 0.1 --value-range 1,3 --a-max 12
  varifront run --load uniform --a-ini 10                      the strength of a flawed specimen
  varifront run --resume --out shear.npz --a-max 120           continue, or extend";

/// Grow one crack, and save its fronts, a figure and a summary
#[derive(Args)]
#[command(after_help = EXAMPLES, allow_negative_numbers = true, args_override_self = true)]
pub struct Arguments {
    /// A JSON file with the same settings as the flags (a_max for --a-max); flags override it
    #[arg(value_name = "CASE.json")]
    file: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags<Arguments>,
    #[command(flatten)]
    output: Output,
    /// Continue the run that --out holds, or extend it to a larger --a-max
    #[arg(long)]
    resume: bool,
}

impl Selection for Arguments {
    fn takes(_: &Setting) -> bool {
        true
    }
}

/// The settings of a case file that say where the run goes, rather than what it is.
#[derive(Args, Default, Serialize, Deserialize)]
#[command(next_help_heading = "Output")]
#[serde(default)]
pub struct Output {
    /// The result; its figure and JSON summary go beside it [default: result.npz]
    #[arg(long, value_name = "FILE.npz")]
    out: Option<PathBuf>,
    /// Keep the front of every K-th step, or of none with 0 [default: 1]
    #[arg(long, value_name = "K")]
    keep_every: Option<usize>,
    /// The figure's format [default: png]
    #[arg(long, value_name = "FORMAT")]
    figure: Option<FigureFormat>,
    /// Draw no figure
    #[arg(long)]
    no_plot: bool,
}

/// Reads a case file, and takes its output settings out of it.
pub fn read_case_file(path: Option<&Path>) -> Result<(Option<Document>, Map<String, Value>)> {
    let mut document = path.map(Document::read).transpose()?;
    let output = document.as_mut().map(Document::take::<Output>).transpose()?;
    Ok((document, output.unwrap_or_default()))
}

/// A run as the user asks for it.
pub struct Request {
    pub case: Case,
    pub out: Option<PathBuf>,
    pub keep_every: usize,
    figure: Option<FigureFormat>,
    #[cfg(feature = "python")]
    pub names_a_format: bool,
    /// About the settings of the output.
    pub warnings: Vec<String>,
}

impl Request {
    /// Lays the `flags` and the `output` over the case file, and that over the run to `resume`.
    pub fn new(
        case_file: Option<&Path>,
        flags: &Map<String, Value>,
        mut output: Output,
        resume: bool,
        petsc_args: &str,
    ) -> Result<Self> {
        let (document, mut merged) = read_case_file(case_file)?;
        // JSON cannot hold a path that is not UTF-8, so this flag stays out of the merge.
        let out = output.out.take();
        merged.extend(given(&output));
        let output: Output = serde_json::from_value(merged.into()).map_err(|error| invalid!("{error}"))?;
        let out = out.or(output.out);

        let stored = if resume {
            Earlier::find(&Destination::result_name(out.as_deref()))?.map(|earlier| earlier.header)
        } else {
            None
        };
        let keep_every = output.keep_every.or(stored.as_ref().map(|header| header.keep_every)).unwrap_or(1);
        let base = stored.map(|header| header.case).unwrap_or_default();
        Ok(Self {
            case: assemble(&base, document.as_ref(), flags, petsc_args)?,
            out,
            keep_every,
            figure: (!output.no_plot).then(|| output.figure.unwrap_or_default()),
            #[cfg(feature = "python")]
            names_a_format: output.figure.is_some() && !output.no_plot,
            warnings: Vec::from_iter(needless_format(output.figure.is_some(), output.no_plot)),
        })
    }

    pub fn destination(&self, setup: &Setup) -> Result<Destination> {
        Destination::new(Wanted {
            out: self.out.clone(),
            figure: self.figure,
            named_figure: None,
            has_events: self.case.events,
            keep_every: self.keep_every,
            field_name: self.case.field_name(),
            files: setup.files()?,
        })
    }
}

pub fn run(Arguments { file, flags, output, resume }: Arguments, petsc_args: &str) -> Result<Status> {
    let request = Request::new(file.as_deref(), &flags.0, output, resume, petsc_args)?;
    let setup = Setup::new(&request.case, &Overrides::default())?;
    let destination = request.destination(&setup)?;
    warn(&request.warnings);
    execute(setup, destination, resume)
}

/// Runs a job with its progress and its messages.
pub fn execute(setup: Setup, destination: Destination, resume: bool) -> Result<Status> {
    interrupt::catch_signals();
    on_one_rank(destination, |destination| execute_here(setup, destination, resume))
}

fn execute_here(setup: Setup, destination: Destination, resume: bool) -> Result<Status> {
    let options = all_options(&setup.options)?;
    let is_watched = options.names().any(|name| {
        ["monitor", "view", "reason"].iter().any(|part| name.contains(part)) && name != "-log_view"
    });

    setup.readings.iter().for_each(|reading| println!("{reading}"));
    let [loading, _] = setup.problem.tracked(&setup);
    let job = Job::new(setup, destination, resume)?;
    warn(job.warnings());
    let [done, total] = job.progress();
    let bar = if is_watched { indicatif::ProgressBar::hidden() } else { progress::bar(done, total, "steps") };
    let report = job.run(|step| {
        bar.set_message(format!("{} {}", loading.key.replace('_', " "), Cell::from((loading.get)(step))));
        bar.inc(1);
    });
    bar.finish_and_clear();
    let report = match report {
        Ok(report) => report,
        Err(error) => {
            let status = unfinished(error);
            say("the steps so far are in the .partial file beside it; make room, then repeat \
                 the command with --resume");
            return Ok(status);
        }
    };
    println!("{report}");
    warn(&report.warnings);
    Ok(match report.stop {
        None => Status::Complete,
        Some(error) if error.runaway_load().is_some() => Status::StoppedEarly,
        Some(error) => {
            complain(format_args!("the run stopped early: {error}"));
            Status::StoppedEarly
        }
    })
}
