//! PETSc options as its own programs take them: from left to right, with each file read where it is named.
//!
//! PETSc parses YAML. Plain text is split here, because PETSc takes ASCII only and one option to a line, passes
//! over a stray word in silence, and crashes on a file that includes itself.

use std::path::Path;

use super::text::read_text;
use crate::error::{Result, invalid, require};
use crate::petsc::{Options, expand_variables, parse_yaml};

/// PETSc 3.18 holds 512 options.
const MOST_OPTIONS: usize = 256;
/// Of one source with all that it includes. It also ends a file that includes itself.
const MOST_FILES: usize = 64;
const LONGEST_NAME: usize = 200;
const MOST_MEGABYTES: u64 = 1;
/// A quoted value may span this many lines.
const MOST_QUOTED_LINES: usize = 300;

/// One or more options a line; `#`, `%` and `!` start comments.
pub fn parse_options(text: &str) -> Result<Options> {
    let mut reader = Reader::default();
    reader.text(text)?;
    Ok(reader.options)
}

/// The options among the words of a command line, with those of the files and the YAML that they name.
pub fn expand_options_files(words: &[String]) -> Result<Options> {
    let mut reader = Reader::default();
    reader.words(words)?;
    Ok(reader.options)
}

/// A file of plain options, or of YAML.
pub fn read_options(path: &Path) -> Result<Options> {
    let mut reader = Reader::default();
    reader.file(path, false)?;
    Ok(reader.options)
}

/// As [`parse_options`], for `PETSC_OPTIONS`. Other programs share it, so a word that is no option is only passed over.
pub fn parse_shared_options(text: &str) -> Result<Options> {
    let mut reader = Reader { shared_source: Some("PETSC_OPTIONS".into()), ..Reader::default() };
    reader.text(text)?;
    Ok(reader.options)
}

/// Likewise for a `.petscrc`.
pub fn read_shared_options(path: &Path) -> Result<Options> {
    let mut reader = Reader { shared_source: Some(path.display().to_string()), ..Reader::default() };
    reader.file(path, false)?;
    Ok(reader.options)
}

#[derive(Default)]
struct Reader {
    /// The name of what is read, if other programs read it too.
    shared_source: Option<String>,
    options: Options,
    /// Those pushed and not yet popped, which go before each name.
    prefixes: Vec<String>,
    /// The number of files read so far.
    files: usize,
}

impl Reader {
    fn file(&mut self, path: &Path, is_yaml: bool) -> Result<()> {
        self.files += 1;
        require!(
            self.files <= MOST_FILES,
            "{} includes itself through -options_file, or is one of more than {MOST_FILES} files; remove that line",
            path.display()
        );
        let marked_as_yaml = path.to_str().and_then(|name| name.strip_suffix(":yaml"));
        let path = marked_as_yaml.map_or(path, Path::new);
        let text = read_text(path, MOST_MEGABYTES)?;
        self.options.files.push(path.to_owned());
        let is_named_as_yaml =
            path.extension().is_some_and(|ending| ["yaml", "yml", "json"].iter().any(|yaml| ending == *yaml));
        let mut lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
        let first_word = lines.find_map(|line| line.split_whitespace().next());
        let starts_with_an_option =
            first_word.is_some_and(|word| Options::is_name(word) && !word.ends_with(':'));
        let is_yaml = is_yaml
            || marked_as_yaml.is_some()
            || (is_named_as_yaml && !starts_with_an_option)
            || text.starts_with("%YAML ")
            || text.starts_with("---");
        let read = if is_yaml { self.yaml(&text) } else { self.text(&text) };
        read.map_err(|error| if self.files > MOST_FILES { error } else { error.in_file(path) })
    }

    fn text(&mut self, text: &str) -> Result<()> {
        let mut lines = (1..).zip(text.lines());
        while let Some((number, line)) = lines.next() {
            if line.trim_start().starts_with(['%', '!']) {
                continue;
            }
            let mut line = line.to_owned();
            let mut following = lines.by_ref().take(MOST_QUOTED_LINES);
            let words = loop {
                if let Some(words) = shlex::split(&line) {
                    break words;
                }
                // In a word such as `it's`, PETSc sees no quotation mark.
                if self.shared_source.is_some()
                    && !line.split_whitespace().any(|word| word.starts_with(['"', '\'']))
                {
                    break line
                        .split_whitespace()
                        .take_while(|word| !word.starts_with('#'))
                        .map(str::to_owned)
                        .collect();
                }
                let (_, next) = following
                    .next()
                    .ok_or_else(|| invalid!("line {number}: a quotation mark is not closed"))?;
                line = format!("{line}\n{next}");
            };
            let is_one_of_several = text.trim().contains('\n');
            self.words(&words).map_err(|error| {
                if is_one_of_several && self.files <= MOST_FILES {
                    invalid!("line {number}: {error}")
                } else {
                    error
                }
            })?;
        }
        Ok(())
    }

    fn words(&mut self, words: &[String]) -> Result<()> {
        if let [keyword, alias, meaning] = words
            && keyword.eq_ignore_ascii_case("alias")
        {
            require_name(alias)?;
            require_name(meaning)?;
            self.options.set_alias(alias, meaning);
            return Ok(());
        }
        let mut words = words.iter().map(String::as_str).peekable();
        while let Some(name) = words.next() {
            match (require_name(name), &self.shared_source) {
                (Err(error), Some(source)) => {
                    self.options.passed_over.push(format!("in {source}, {error}. It is passed over"));
                    words.next_if(|value| Options::is_name(name) && !Options::is_name(value));
                    continue;
                }
                (checked, _) => checked?,
            }
            let name = name.to_ascii_lowercase();
            if name == "-prefix_pop" {
                require!(
                    self.prefixes.pop().is_some(),
                    "-prefix_pop has no -prefix_push before it; remove it"
                );
            } else {
                self.option(&name, words.next_if(|word| !Options::is_name(word)))?;
            }
        }
        Ok(())
    }

    fn option(&mut self, name: &str, value: Option<&str>) -> Result<()> {
        if !Options::is_directive(name) {
            return self.set(name, value);
        }
        let value = value.filter(|value| !value.is_empty());
        let value = value.ok_or_else(|| invalid!("{name} needs a value after it, on the same line"))?;
        match name {
            "-prefix_push" => {
                self.prefixes.push(value.to_owned());
                Ok(())
            }
            "-options_string_yaml" => self.yaml(value),
            _ => self.file(Path::new(&expand_variables(value)?), name == "-options_file_yaml"),
        }
    }

    fn yaml(&mut self, yaml: &str) -> Result<()> {
        require!(
            !yaml.lines().any(|line| line.split('#').next().is_some_and(|code| code.contains("!include"))),
            "YAML's !include is not supported; name each file with -options_file_yaml"
        );
        for (name, value) in parse_yaml(yaml)?.iter() {
            require!(
                !Options::is_directive(name) && name != "-prefix_pop",
                "{name} has no effect inside YAML; give it on the command line"
            );
            self.set(name, value)?;
        }
        Ok(())
    }

    fn set(&mut self, name: &str, value: Option<&str>) -> Result<()> {
        let name = format!("-{}{}", self.prefixes.concat(), &name[1..]);
        require_name(&name)?;
        let value = value.map(str::trim);
        require!(
            value.is_none_or(|value| !value.contains('\n') && !Options::is_name(value)),
            "the value of {name} holds a line break, or is the name of an option; mend it"
        );
        self.options.set(&name, value.map(str::to_owned));
        require!(
            self.options.names().count() <= MOST_OPTIONS,
            "more than {MOST_OPTIONS} PETSc options; give fewer"
        );
        Ok(())
    }
}

fn require_name(word: &str) -> Result<()> {
    require!(Options::is_name(word), "`{word}` is not a PETSc option; write one as `-name` or `-name value`");
    require!(
        word.len() < LONGEST_NAME && word.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)),
        "`{word}` is not a PETSc option; put a space between the name and its value"
    );
    Ok(())
}
