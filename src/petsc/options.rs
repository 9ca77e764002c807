//! A list of PETSc options.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::error::{Result, invalid};

const DIRECTIVES: [&str; 4] = ["-options_file", "-options_file_yaml", "-options_string_yaml", "-prefix_push"];
/// How PETSc spells "no".
const FALSE: [&str; 4] = ["0", "false", "no", "off"];

/// Options in order, each with its dash and perhaps a value. A later one replaces an earlier one. PETSc ignores the
/// case of a name, so names are kept in lower case.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Options {
    entries: Vec<(String, Option<String>)>,
    /// Other names for options, each with the name that it stands for. They hold for all that is set later.
    aliases: Vec<(String, String)>,
    /// The files that they were read from.
    #[serde(skip)]
    pub files: Vec<PathBuf>,
    /// A message for each word of the environment's options that could not be read.
    #[serde(default)]
    pub passed_over: Vec<String>,
}

impl Options {
    /// Whether `word` names an option, rather than being a value such as `-1e-3` or a flag such as `--out`.
    pub fn is_name(word: &str) -> bool {
        let mut letters = word.chars();
        letters.next() == Some('-')
            && letters.next().is_some_and(|c| c.is_ascii_alphabetic())
            && word.parse::<f64>().is_err()
    }

    /// Whether the option `name` tells how to read others, and so cannot do without a value.
    pub fn is_directive(name: &str) -> bool {
        DIRECTIVES.iter().any(|directive| directive.eq_ignore_ascii_case(name))
    }

    pub fn set(&mut self, name: &str, value: Option<String>) {
        let alias = self.aliases.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name));
        let name = alias.map_or(name, |(_, meaning)| meaning).to_ascii_lowercase();
        self.retain(|other| other != name);
        self.entries.push((name, value.filter(|value| !value.is_empty())));
    }

    pub fn set_alias(&mut self, alias: &str, meaning: &str) {
        self.aliases.push((alias.to_owned(), meaning.to_owned()));
    }

    /// Lays `other` over these options.
    pub fn extend(&mut self, other: &Self) {
        for (name, value) in &other.entries {
            self.set(name, value.clone());
        }
        self.aliases.extend_from_slice(&other.aliases);
        self.files.extend_from_slice(&other.files);
        self.passed_over.extend_from_slice(&other.passed_over);
    }

    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.entries.retain(|(name, _)| keep(name));
    }

    pub fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// The value of `name`, which is empty if the option stands alone.
    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.iter().find(|(other, _)| other.eq_ignore_ascii_case(name))?;
        Some(value.unwrap_or_default())
    }

    /// Whether the switch `name` is given, and not as false.
    pub fn is_on(&self, name: &str) -> bool {
        self.get(name).is_some_and(|value| !FALSE.iter().any(|no| value.eq_ignore_ascii_case(no)))
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.entries.iter().map(|(name, value)| (name.as_str(), value.as_deref()))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|(name, _)| name)
    }

    /// The options as the words of a command line.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.iter().flat_map(|(name, value)| [Some(name), value]).flatten()
    }

    /// The same as one line, quoted where needed.
    pub fn to_line(&self) -> Result<String> {
        shlex::try_join(self.words()).map_err(|error| invalid!("in the PETSc options: {error}"))
    }
}
