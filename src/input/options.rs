//! PETSc options files. They are read here, not by PETSc, which takes plain ASCII only.

use std::path::Path;

use super::text::read_text;
use crate::error::{Result, invalid, require};
use crate::petsc::Options;

const INCLUDE: &str = "-options_file";

/// One or more options a line; `#`, `%` and `!` start comments.
pub fn parse_options(text: &str) -> Result<Options> {
    let mut options = Options::default();
    for (number, line) in
        (1..).zip(text.lines()).filter(|(_, line)| !line.trim_start().starts_with(['%', '!']))
    {
        let words =
            shlex::split(line).ok_or_else(|| invalid!("line {number}: a quotation mark is not closed"))?;
        options.extend(&Options::from_words(words).map_err(|error| invalid!("line {number}: {error}"))?);
    }
    Ok(options)
}

pub fn read_options(path: &Path) -> Result<Options> {
    read_nested(path, 0)
}

/// Replaces `-options_file FILE` by the file's options, which the others override.
pub fn expand_options_files(options: Options) -> Result<Options> {
    expand(options, 0)
}

fn read_nested(path: &Path, depth: usize) -> Result<Options> {
    require!(depth < 8, "{} includes itself through {INCLUDE}; remove that line", path.display());
    expand(parse_options(&read_text(path, 1)?).map_err(|error| error.in_file(path))?, depth + 1)
}

fn expand(mut options: Options, depth: usize) -> Result<Options> {
    let Some(file) = options.get(INCLUDE) else { return Ok(options) };
    require!(!file.is_empty(), "{INCLUDE} needs the name of a file");
    let mut all = read_nested(Path::new(file), depth)?;
    options.retain(|name| !name.eq_ignore_ascii_case(INCLUDE));
    all.extend(&options);
    Ok(all)
}
