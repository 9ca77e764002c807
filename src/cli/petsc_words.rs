//! Telling PETSc's single-dash options from our own arguments.

use std::ffi::OsString;
use std::path::Path;

use crate::error::{Result, invalid, require};
use crate::petsc::Options;

/// The subcommands that run the solver.
const SOLVING: [&str; 5] = ["run", "validate", "converge", "campaign", "compat"];

/// Returns the words for clap, and PETSc's as a command line.
pub fn split(words: Vec<OsString>, command: &clap::Command) -> Result<(Vec<OsString>, String)> {
    let solving = words.get(1).and_then(|word| word.to_str()).filter(|word| SOLVING.contains(word));
    let Some(subcommand) = solving.and_then(|name| command.find_subcommand(name)) else {
        return Ok((words, String::new()));
    };
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    let mut words = words.into_iter().peekable();
    while let Some(word) = words.next() {
        let Some(name) = word.to_str().filter(|word| Options::is_name(word) && *word != "-h") else {
            ours.push(word);
            continue;
        };
        // The paper's scripts have long options with one dash, which clap knows as aliases.
        let bare = name[1..].split('=').next().unwrap_or_default();
        let mut flags = subcommand.get_arguments();
        if subcommand.get_name() == "compat" {
            if flags.any(|flag| {
                flag.get_long() == Some(bare) || flag.get_all_aliases().is_some_and(|all| all.contains(&bare))
            }) {
                ours.push(format!("-{name}").into());
                continue;
            }
        } else if let Some(long) =
            flags.filter_map(clap::Arg::get_long).find(|long| *long == bare.replace('_', "-"))
        {
            return Err(invalid!("`{name}` would be a PETSc option; write --{long}"));
        }
        theirs.push(name.to_owned());
        theirs.extend(
            words
                .next_if(|next| next.to_str().is_some_and(is_value))
                .and_then(|value| value.into_string().ok()),
        );
    }
    require!(!theirs.iter().any(|word| word.contains('\n')), "a PETSc option holds a line break; remove it");
    Ok((ours, Options::from_words(theirs)?.to_line()?))
}

/// Whether the word after a PETSc option is its value. A case file is not: `-tao_monitor` would write over it.
fn is_value(word: &str) -> bool {
    let is_case = (word.ends_with(".json") && !word.contains(':')) || starts_like_json(Path::new(word));
    !(word.starts_with("--") || Options::is_name(word) || is_case || ["tensile", "shear"].contains(&word))
}

fn starts_like_json(path: &Path) -> bool {
    path.is_file() && crate::input::Document::read(path).is_ok()
}
