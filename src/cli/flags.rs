//! The flags that describe a case, made from the declarations of its settings. Each overrides its key in the case file.

use std::marker::PhantomData;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::case::{Case, Group, Kind, SETTINGS, Setting};
use crate::error::Result;
use crate::geometry::{GEOMETRIES, geometry_of};
use crate::input::Document;

/// Which settings a command has flags for.
pub trait Selection {
    const HAS_HEADINGS: bool = true;

    fn takes(setting: &Setting) -> bool;
}

/// The flags that were given, as the keys of a case file.
pub struct Flags<S>(pub Map<String, Value>, PhantomData<S>);

impl<S: Selection> Flags<S> {
    fn settings() -> impl Iterator<Item = &'static Setting> {
        SETTINGS.iter().filter(|setting| setting.group != Group::Unlisted && S::takes(setting))
    }
}

impl<S: Selection> Args for Flags<S> {
    fn augment_args(command: Command) -> Command {
        let defaults = Case::default().to_json();
        command.args(Self::settings().map(|setting| {
            flag(setting, default_of(setting, &defaults))
                .help_heading(S::HAS_HEADINGS.then(|| heading(setting)))
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: Selection> FromArgMatches for Flags<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self(Map::new(), PhantomData);
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        fn get<T: Clone + Send + Sync + Serialize + 'static>(
            matches: &ArgMatches,
            key: &str,
        ) -> Option<Value> {
            matches.get_one::<T>(key).map(|value| serde_json::json!(value))
        }
        for Setting { key, kind, .. } in Self::settings() {
            let value = match kind {
                Kind::Switch => matches.get_flag(key).then_some(Value::Bool(true)),
                Kind::Number => get::<f64>(matches, key),
                Kind::Count => get::<u64>(matches, key),
                Kind::Sign => get::<i8>(matches, key),
                Kind::Pair => get::<[f64; 2]>(matches, key),
                Kind::Choice(_) | Kind::Geometry | Kind::Text | Kind::Source | Kind::Inlined => {
                    get::<String>(matches, key)
                }
            };
            self.0.extend(value.map(|value| ((*key).to_owned(), value)));
        }
        Ok(())
    }
}

fn flag(setting: &'static Setting, default: Option<String>) -> Arg {
    let default = default.filter(|_| setting.kind != Kind::Switch);
    let help = setting.meaning().replace('`', "")
        + &default.map_or_else(String::new, |words| format!(" [default: {words}]"));
    // The command line is built once, and clap wants text that lasts.
    let flag = Arg::new(setting.key).long(&*setting.flag().leak()).aliases(setting.alias).help(help);
    let with_value = flag.clone().value_name(setting.value_name);
    match setting.kind {
        Kind::Switch => flag.action(ArgAction::SetTrue),
        Kind::Number => with_value.value_parser(finite).allow_hyphen_values(true),
        Kind::Count => with_value.value_parser(clap::value_parser!(u64)),
        Kind::Sign => with_value.value_parser(clap::value_parser!(i8)),
        Kind::Pair => with_value.value_parser(pair).allow_hyphen_values(true),
        Kind::Choice(_) | Kind::Geometry => {
            with_value.value_parser(PossibleValuesParser::new(choices(setting)))
        }
        Kind::Text => with_value,
        Kind::Source | Kind::Inlined => with_value.value_hint(ValueHint::FilePath),
    }
}

/// The words that a setting takes, if they are few.
pub fn choices(setting: &Setting) -> Vec<&'static str> {
    match setting.kind {
        Kind::Choice(choices) => choices.to_vec(),
        Kind::Geometry => GEOMETRIES.iter().map(|geometry| geometry.name).collect(),
        _ => Vec::new(),
    }
}

/// A setting's default in words, if it has one. `defaults` are the values of the default case.
pub fn default_of(setting: &Setting, defaults: &Map<String, Value>) -> Option<String> {
    let value = defaults.get(setting.key).map(|value| match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        other => other.to_string(),
    });
    let in_d = setting.multiple_of_d.map(|multiple| format!("{multiple} d"));
    let parts = [value, in_d, Some(setting.default_in_words.to_owned())].into_iter().flatten();
    parts.filter(|part| !part.is_empty()).reduce(|first, second| format!("{first}, or {second}"))
}

fn heading(setting: &Setting) -> &'static str {
    match setting.group {
        _ if !setting.geometries.is_empty() => {
            format!("With --geometry {}", setting.geometries.join(" or ")).leak()
        }
        Group::Material => "Material",
        Group::Maps => "Toughness maps",
        Group::Loading => "Loading",
        Group::Solver | Group::Unlisted => "Solver",
        Group::Studies => "Studies",
    }
}

/// JSON has no NaN or infinity, so such a flag would pass for one that was not given.
pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("write a finite number, with a decimal point")
}

pub fn pair(text: &str) -> Result<[f64; 2], &'static str> {
    let (first, second) =
        text.split_once([',', ':']).ok_or("write two numbers apart by a comma, such as 1.5,2")?;
    Ok([finite(first)?, finite(second)?])
}

/// Those of a command's own flags that were given, by their keys.
pub fn given(flags: &impl Serialize) -> Map<String, Value> {
    let Ok(Value::Object(mut object)) = serde_json::to_value(flags) else { return Map::new() };
    object.retain(|_, value| !matches!(value, Value::Null | Value::Bool(false)));
    object
}

/// `base`, under the case file, under the flags, with the PETSc options of each laid over the last.
pub fn assemble(
    base: &Case,
    document: Option<&Document>,
    flags: &Map<String, Value>,
    petsc_args: &str,
) -> Result<Case> {
    let mut from_file = Case { petsc_options: None, petsc_args: String::new(), ..base.clone() };
    if let Some(document) = document {
        from_file = from_file.with_part_of(document, &document.root)?;
    }
    let options_file = flags.get("petsc_options").and_then(Value::as_str).map(PathBuf::from);
    let case = from_file.with_flags(flags)?;
    geometry_of(&case)?;
    case.refuse_foreign_settings()?;
    case.with_options_of(&[base, &from_file, &Case::of_options(options_file, petsc_args)])
}

/// The warning for `--figure` beside `--no-plot`.
pub fn needless_format(has_format: bool, no_plot: bool) -> Option<String> {
    (has_format && no_plot).then(|| "--figure has no effect with --no-plot".to_owned())
}
