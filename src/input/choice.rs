//! `--array`: which sheet, variable, channel or column of a file is meant.

use super::reading::{Reading, quoted};
use crate::error::{Result, invalid, require, suggestion};

const MOST_LISTED: usize = 40;

/// The names, as a refusal lists them.
pub fn listed(names: &[String]) -> String {
    let more = if names.len() > MOST_LISTED {
        format!(" and {} more", names.len() - MOST_LISTED)
    } else {
        String::new()
    };
    names[..names.len().min(MOST_LISTED)].join(", ").replace(char::is_control, " ") + &more
}

/// The one of `names` that `word` stands for: exactly, or else in another case or without its groups.
pub fn find(names: &[String], word: &str) -> Option<usize> {
    let word = word.trim_start_matches('/');
    let only = |test: &dyn Fn(&str) -> bool| {
        let mut found = (0..names.len()).filter(|&index| test(&names[index]));
        found.next().filter(|_| found.next().is_none())
    };
    only(&|name| name == word)
        .or_else(|| only(&|name| name.eq_ignore_ascii_case(word)))
        .or_else(|| only(&|name| name.rsplit(['/', '.']).next() == Some(word)))
}

/// The part that `choice` names or numbers from 1, or the only one. `kind` is what they are, in the plural.
pub fn choose(names: &[String], choice: Option<&str>, kind: &str) -> Result<usize> {
    match choice {
        None if names.len() == 1 => Ok(0),
        None => Err(invalid!("choose the map among its {kind} with --array: {}", listed(names))),
        Some(word) => {
            let numbered = || word.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len());
            find(names, word).or_else(numbered).ok_or_else(|| unknown(names, word, kind))
        }
    }
}

pub fn unknown(names: &[String], word: &str, kind: &str) -> crate::error::Error {
    let hint = suggestion(word, names.iter().map(String::as_str));
    invalid!("--array is {}, but its {kind} are: {}{hint}", quoted(word), listed(names))
}

/// Splits `NAME:PART` into the one of `names` and what is to be chosen within it.
pub fn split<'a>(names: &[String], word: &'a str) -> Option<(usize, Option<&'a str>)> {
    let within = || word.rsplit_once(':').and_then(|(name, part)| Some((find(names, name)?, Some(part))));
    find(names, word).map(|index| (index, None)).or_else(within)
}

/// Warns of a choice that is made where there is only one map to take. One that counts further is refused, since a file
/// that is cut short may have lost its later pages or blocks.
pub fn warn_if_given(choice: Option<&str>, reading: &mut Reading) -> Result<()> {
    let Some(word) = choice else { return Ok(()) };
    require!(
        !word.parse::<usize>().is_ok_and(|number| number > 1),
        "it has no part {} for --array to choose, but only one map; remove that, unless the file is cut short",
        quoted(word)
    );
    reading.warn(format!(
        "{} in --array has no effect, since there is only one map to choose from; remove it",
        quoted(word)
    ));
    Ok(())
}
