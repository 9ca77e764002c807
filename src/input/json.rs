//! JSON as people type it, with comments and trailing commas, and with the line of each key for error messages.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::text::read_text;
use crate::error::{Error, Result, invalid, require, suggestion};

/// A JSON object from a file.
pub struct Document {
    pub root: Map<String, Value>,
    path: PathBuf,
    /// Every key, at any depth, with its line.
    keys: Vec<(String, usize)>,
    /// The keys of what [`take`](Self::take) removed, to suggest for a near miss.
    taken: Vec<String>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path, 64)?, path)
    }

    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let parse = || {
            let (strict, keys) = scan(text)?;
            let mut root: Map<String, Value> = serde_json::from_str(&strict).map_err(|error| {
                invalid!("{error}. Write a JSON object such as {{\"sigma\": 0.5}}, with straight quotes and decimal points")
            })?;
            root.values_mut().for_each(make_whole);
            Ok(Self { root, path: path.to_owned(), keys, taken: Vec::new() })
        };
        parse().map_err(|error: Error| error.in_file(path))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder from which the file's relative paths start.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Removes from the root the entries that belong to `T`, once checked.
    pub fn take<T: Default + Serialize + DeserializeOwned>(&mut self) -> Result<Map<String, Value>> {
        let Ok(Value::Object(known)) = serde_json::to_value(T::default()) else { return Ok(Map::new()) };
        let part = known.keys().filter_map(|key| self.root.shift_remove_entry(key)).collect();
        self.taken.extend(known.into_iter().map(|(key, _)| key));
        self.check::<T>(&part).map(|()| part)
    }

    /// Checks each entry of `object`, a part of this document, against `T`, and names a bad one with its line.
    pub fn check<T: Default + Serialize + DeserializeOwned>(
        &self,
        object: &Map<String, Value>,
    ) -> Result<()> {
        let Ok(Value::Object(known)) = serde_json::to_value(T::default()) else { return Ok(()) };
        for (key, value) in object {
            let line = self.keys.iter().find(|(name, _)| name == key).map_or(1, |(_, line)| *line);
            let place = format!("{}: line {line}", self.path.display());
            require!(
                known.contains_key(key),
                "{place}: unknown key `{key}`{}",
                suggestion(key, known.keys().chain(&self.taken).map(String::as_str))
            );
            serde_json::from_value::<T>(Value::Object(Map::from_iter([(key.clone(), value.clone())])))
                .map_err(|error| invalid!("{place}: `{key}`: {error}"))?;
        }
        Ok(())
    }
}

/// Turns 512.0 into 512, which serves for a count as well as for a length.
fn make_whole(value: &mut Value) {
    match value {
        Value::Array(values) => values.iter_mut().for_each(make_whole),
        Value::Object(object) => object.values_mut().for_each(make_whole),
        _ => {
            if let Some(whole) = value.as_f64().filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
            {
                *value = (whole as i64).into();
            }
        }
    }
}

/// Blanks out comments and trailing commas, lists the keys, and refuses one that an object holds twice.
fn scan(text: &str) -> Result<(String, Vec<(String, usize)>)> {
    let (mut out, mut keys, mut line) = (String::with_capacity(text.len()), Vec::new(), 1);
    let mut objects: Vec<HashSet<&str>> = Vec::new();
    let (mut rest, mut last_string, mut last_comma) = (text, "", None);
    while let Some(c) = rest.chars().next() {
        let comment = match c {
            '#' => Some(rest.find('\n')),
            '/' if rest.starts_with("//") => Some(rest.find('\n')),
            '/' if rest.starts_with("/*") => Some(rest[2..].find("*/").map(|end| end + 4)),
            _ => None,
        };
        let length = match comment {
            Some(end) => end.unwrap_or(rest.len()),
            None if c == '"' => string_length(rest),
            None => c.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(length);
        line += token.matches('\n').count();
        if comment.is_some() {
            out.extend(token.chars().map(|c| if c == '\n' { c } else { ' ' }));
            continue;
        }
        match c {
            '"' => last_string = token.trim_matches('"'),
            '{' => objects.push(HashSet::new()),
            ':' => {
                let fresh = objects.last_mut().is_none_or(|seen| seen.insert(last_string));
                require!(
                    fresh,
                    "line {line}: the key `{last_string}` is given twice, or lacks its quotes; mend it"
                );
                keys.push((last_string.to_owned(), line));
            }
            '}' | ']' => {
                objects.pop_if(|_| c == '}');
                if let Some(comma) = last_comma {
                    out.replace_range(comma..=comma, " ");
                }
            }
            _ => {}
        }
        if !c.is_whitespace() {
            last_comma = (c == ',').then_some(out.len());
        }
        out.push_str(token);
    }
    Ok((out, keys))
}

/// The length of the string literal that `text` starts with.
fn string_length(text: &str) -> usize {
    let mut escaped = true;
    let closes = |c: char| {
        let closes = c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        closes
    };
    text.find(closes).map_or(text.len(), |end| end + 1)
}
