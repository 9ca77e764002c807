//! Telling PETSc's single-dash options from our own arguments.

use std::ffi::OsString;
use std::path::Path;

use crate::error::{Result, invalid};
use crate::petsc::Options;

/// The subcommands that run the solver.
const SOLVING: [&str; 5] = ["run", "validate", "converge", "campaign", "compat"];

/// A command line, sorted by who reads each word.
#[derive(Default)]
pub struct Words {
    /// Those for clap.
    pub ours: Vec<OsString>,
    /// PETSc's, as one line in their order. The files that they name are not read yet.
    pub petsc_args: String,
    /// What is asked in PETSc's spelling, in place of any work.
    pub question: Option<Question>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    /// `-help`: our help, and PETSc's options.
    Help,
    /// `-help intro`, or `-help` where no solver runs: our help alone.
    Introduction,
    /// `-version`.
    Version,
}

pub fn split(words: Vec<OsString>, command: &clap::Command) -> Result<Words> {
    let solving = words.get(1).and_then(|word| word.to_str()).filter(|word| SOLVING.contains(word));
    let solving = solving.and_then(|name| command.find_subcommand(name));
    let mut sorted = Words::default();
    let mut theirs = Vec::new();
    let mut words = words.into_iter().peekable();
    while let Some(word) = words.next() {
        let is_for_petsc = |word: &&str| match solving {
            Some(_) => Options::is_name(word) && *word != "-h",
            None => is_question(word),
        };
        let Some(name) = word.to_str().filter(is_for_petsc) else {
            sorted.ours.push(word);
            continue;
        };
        if let Some(subcommand) = solving.filter(|_| !is_question(name))
            && is_our_flag(name, subcommand)?
        {
            sorted.ours.push(format!("-{name}").into());
            continue;
        }
        let value = words.next_if(|next| next.to_str().is_some_and(|next| is_value_of(name, next)));
        let value = value.and_then(|value| value.into_string().ok());
        if is_question(name) {
            sorted.question = question(name, value, solving.is_some()).or(sorted.question);
        } else {
            theirs.push(name.to_owned());
            theirs.extend(value);
        }
    }
    sorted.petsc_args = shlex::try_join(theirs.iter().map(String::as_str))
        .map_err(|error| invalid!("in the PETSc options: {error}"))?;
    Ok(sorted)
}

fn is_question(word: &str) -> bool {
    word.eq_ignore_ascii_case("-help") || word.eq_ignore_ascii_case("-version")
}

/// `-help false` asks nothing.
fn question(name: &str, value: Option<String>, is_solving: bool) -> Option<Question> {
    let mut option = Options::default();
    option.set(name, value);
    option.is_on(name).then(|| match option.get("-help") {
        None => Question::Version,
        Some(value) if value.eq_ignore_ascii_case("intro") || !is_solving => Question::Introduction,
        Some(_) => Question::Help,
    })
}

/// The paper's scripts have long options with one dash, which `compat` knows as aliases. Elsewhere a flag of ours
/// with one dash is a slip.
fn is_our_flag(name: &str, subcommand: &clap::Command) -> Result<bool> {
    let bare = name[1..].split('=').next().unwrap_or_default();
    let mut flags = subcommand.get_arguments();
    if subcommand.get_name() == "compat" {
        return Ok(flags.any(|flag| {
            flag.get_long() == Some(bare) || flag.get_all_aliases().is_some_and(|all| all.contains(&bare))
        }));
    }
    match flags.filter_map(clap::Arg::get_long).find(|long| *long == bare.replace('_', "-")) {
        Some(long) => Err(invalid!("`{name}` would be a PETSc option; write --{long}")),
        None => Ok(false),
    }
}

/// Whether `word`, after the PETSc option `name`, is its value. A case file is not: `-tao_monitor` would write over it.
fn is_value_of(name: &str, word: &str) -> bool {
    if Options::is_directive(name) {
        // YAML may begin with three dashes.
        return !word.starts_with('-') || word.starts_with("---");
    }
    let is_case = (word.ends_with(".json") && !word.contains(':')) || starts_like_json(Path::new(word));
    let is_ours = word.starts_with("--") || is_case || ["tensile", "shear"].contains(&word);
    !(is_ours || Options::is_name(word) || name.eq_ignore_ascii_case("-prefix_pop"))
}

fn starts_like_json(path: &Path) -> bool {
    path.is_file() && crate::input::Document::read(path).is_ok()
}
