//! The command line: arguments, progress and messages. Each subcommand has a file.

mod analyze;
mod campaign;
mod compat;
mod converge;
mod declarations;
mod field;
mod flags;
mod one_writer;
mod petsc_words;
mod plot;
mod progress;
mod release_rate;
mod run;
mod status;
mod validate;

use std::ffi::OsString;
use std::fmt::Display;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

pub use self::declarations::declarations;
use self::petsc_words::{Question, Words};
#[cfg(feature = "python")]
pub use self::run::{Output, Request};
use crate::case::unused_by_the_user;
use crate::error::{Error, Result};
use crate::input::parse_options;
use crate::solver::DEFAULT_OPTIONS;
use crate::{interrupt, petsc};

const EXAMPLES: &str = "\
Examples:
  varifront run                                                  a small disordered case
  varifront run --mode shear --nu 0.2 --sigma 0.5 --a-max 100    the paper's example
  varifront analyze result.npz
  mpirun -n 8 varifront campaign plan.json --out study

Exit status: 0 complete; 1 stopped early, with every converged step saved; 2 bad input, nothing written.";

/// Grows three-dimensional cracks through heterogeneous brittle materials.
#[derive(Parser)]
#[command(name = "varifront", after_help = EXAMPLES, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Plot(plot::Arguments),
    Analyze(analyze::Arguments),
    Field(field::Arguments),
    ReleaseRate(release_rate::Arguments),
    Validate(validate::Arguments),
    Converge(converge::Arguments),
    Campaign(campaign::Arguments),
    Status(status::Arguments),
    Compat(compat::Arguments),
    /// Print the completions for a shell
    #[command(after_help = "Example:\n  varifront completions bash > \
         ~/.local/share/bash-completion/completions/varifront")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// How a command that got going ended. One that never did returns an error, for the status 2.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Complete = 0,
    StoppedEarly = 1,
    BadInput = 2,
}

/// Runs the `varifront` program on the arguments of this process.
pub fn main() -> ExitCode {
    main_with(std::env::args_os().collect()).into()
}

/// Runs it on these words, of which the first is its name, and returns its exit status. The process must then end.
pub fn main_with(words: Vec<OsString>) -> u8 {
    one_writer::note_the_start();
    interrupt::tidy_up_on_signals();
    interrupt::survive_file_limits();
    petsc::declare_program();
    let mut status = dispatch(words).unwrap_or_else(|error| {
        complain(error);
        Status::BadInput
    });
    if let Err(error) = petsc::finalize() {
        complain(format_args!("PETSc could not write its last output, such as -log_view: {error}"));
        status = status.max(Status::StoppedEarly);
    }
    status as u8
}

/// The subcommands and their flags.
pub fn command() -> clap::Command {
    Cli::command()
}

fn dispatch(words: Vec<OsString>) -> Result<Status> {
    let version =
        format!("{}\nPETSc {}\n{}", env!("CARGO_PKG_VERSION"), petsc::petsc_version(), petsc::mpi_version());
    let mut command = command().version(&*version.leak());
    let Words { ours: words, petsc_args, question } = petsc_words::split(words, &command)?;
    if let Some(question) = question {
        return answer(question, &mut command, words.get(1), &petsc_args);
    }
    let cli =
        Cli::from_arg_matches(&command.clone().get_matches_from(words)).unwrap_or_else(|error| error.exit());
    match cli.command {
        Command::Run(arguments) => run::run(arguments, &petsc_args),
        Command::Plot(arguments) => plot::run(arguments),
        Command::Analyze(arguments) => analyze::run(arguments),
        Command::Field(arguments) => field::run(arguments),
        Command::ReleaseRate(arguments) => release_rate::run(arguments),
        Command::Validate(arguments) => {
            validate::run(arguments, &petsc_args).inspect(|_| name_unused_options())
        }
        Command::Converge(arguments) => {
            converge::run(arguments, &petsc_args).inspect(|_| name_unused_options())
        }
        Command::Campaign(arguments) => campaign::run(arguments, &petsc_args),
        Command::Status(arguments) => status::run(arguments),
        Command::Compat(arguments) => compat::run(arguments, &petsc_args),
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut command, "varifront", &mut std::io::stdout());
            Ok(Status::Complete)
        }
    }
}

/// Answers `-help` or `-version`, and does nothing else.
fn answer(
    question: Question,
    command: &mut clap::Command,
    subcommand: Option<&OsString>,
    petsc_args: &str,
) -> Result<Status> {
    if question == Question::Version {
        print!("{}", command.render_version());
        return Ok(Status::Complete);
    }
    command.build();
    let help = match subcommand.and_then(|name| command.find_subcommand_mut(name)) {
        Some(subcommand) => subcommand.render_help(),
        None => command.render_help(),
    };
    println!("{help}");
    if question == Question::Help {
        println!("{DEFAULT_OPTIONS}");
        let mut options = parse_options(DEFAULT_OPTIONS)?;
        // The options of another method are listed if it is chosen. No log or monitor may open its file.
        let mut methods = parse_options(petsc_args)?;
        methods.retain(|name| name.ends_with("_type"));
        options.extend(&methods);
        options.set("-help", None);
        // PETSc lists the options as it starts, and as a solver looks for them.
        petsc::start(&petsc::Options::default(), &options)?;
        petsc::Tao::new(1, &options)?;
    }
    Ok(Status::Complete)
}

/// After a study of many runs, warns of the PETSc options that none of them read.
fn name_unused_options() {
    let unused = petsc::unread_options().and_then(|unread| unused_by_the_user(&unread)).unwrap_or_default();
    if !unused.is_empty() {
        warn(&[format!("unused PETSc options; check their spelling: {}", unused.join(" "))]);
    }
}

/// Writes a line to the standard error, which may itself be on a full disk.
fn say(message: impl Display) {
    use std::io::Write;
    let _ = writeln!(std::io::stderr(), "{message}");
}

fn complain(error: impl Display) {
    say(format_args!("error: {error}"));
}

fn warn(warnings: impl IntoIterator<Item = impl Display>) {
    warnings.into_iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

/// The status of work that got going, and so may have written something, when it fails.
fn unfinished(error: Error) -> Status {
    complain(error);
    Status::StoppedEarly
}
