//! The command line: arguments, progress and messages. Each subcommand has a file.

mod analyze;
mod campaign;
mod compat;
mod converge;
mod field;
mod flags;
mod petsc_words;
mod plot;
mod progress;
mod run;
mod status;
mod validate;

use std::fmt::Display;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, Result};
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
#[derive(Clone, Copy, PartialEq)]
enum Status {
    Complete = 0,
    StoppedEarly = 1,
    BadInput = 2,
}

/// Runs the `varifront` program on the arguments of this process.
pub fn main() -> ExitCode {
    // SAFETY: no other thread runs yet. Like any Unix tool, end quietly when the reader of a pipe goes away.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_DFL) };
    interrupt::survive_file_limits();
    let status = dispatch().unwrap_or_else(|error| {
        complain(error);
        Status::BadInput
    });
    petsc::finalize();
    ExitCode::from(status as u8)
}

fn dispatch() -> Result<Status> {
    let version =
        format!("{}\nPETSc {}\n{}", env!("CARGO_PKG_VERSION"), petsc::petsc_version(), petsc::mpi_version());
    let mut command = Cli::command().version(&*version.leak());
    let (words, petsc_args) = petsc_words::split(std::env::args_os().collect(), &command)?;
    let cli =
        Cli::from_arg_matches(&command.clone().get_matches_from(words)).unwrap_or_else(|error| error.exit());
    match cli.command {
        Command::Run(arguments) => run::run(arguments, &petsc_args),
        Command::Plot(arguments) => plot::run(arguments),
        Command::Analyze(arguments) => analyze::run(arguments),
        Command::Field(arguments) => field::run(arguments),
        Command::Validate(arguments) => validate::run(arguments, &petsc_args),
        Command::Converge(arguments) => converge::run(arguments, &petsc_args),
        Command::Campaign(arguments) => campaign::run(arguments, &petsc_args),
        Command::Status(arguments) => status::run(arguments),
        Command::Compat(arguments) => compat::run(arguments, &petsc_args),
        Command::Completions { shell } => {
            clap_complete::generate(shell, &mut command, "varifront", &mut std::io::stdout());
            Ok(Status::Complete)
        }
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

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

/// The status of work that got going, and so may have written something, when it fails.
fn unfinished(error: Error) -> Status {
    complain(error);
    Status::StoppedEarly
}

/// Makes the folder of a study, and checks that it can be written.
fn prepare_folder(folder: &std::path::Path) -> Result<()> {
    crate::error::IoContext::doing(std::fs::create_dir_all(folder), "create", folder)?;
    crate::store::require_writable(&folder.join("table.csv"))
}
