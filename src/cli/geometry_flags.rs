//! `--geometry`, and a flag for each setting that a geometry declares.

use clap::builder::PossibleValuesParser;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::geometry::{GEOMETRIES, Kind, Setting};

/// Those that were given, as the keys of a case file.
#[derive(Default, Serialize)]
pub struct GeometryFlags(Map<String, Value>);

/// JSON has no NaN or infinity, so such a flag would pass for one that was not given.
pub fn finite(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or("write a finite number, with a decimal point")
}

/// Each setting once, with the names of the geometries that take it.
fn settings() -> Vec<(Setting, Vec<&'static str>)> {
    let mut all: Vec<(Setting, Vec<&str>)> = Vec::new();
    for geometry in GEOMETRIES {
        for setting in geometry.settings() {
            match all.iter_mut().find(|(known, _)| known.key == setting.key) {
                Some((_, names)) => names.push(geometry.name()),
                None => all.push((*setting, vec![geometry.name()])),
            }
        }
    }
    all
}

fn flag(setting: Setting, geometries: &[&str]) -> Arg {
    // The command line is built once, and clap wants text that lasts.
    let heading = format!("With --geometry {}", geometries.join(" or ")).leak();
    let flag = Arg::new(setting.key).long(&*setting.flag().leak()).help(setting.help).help_heading(&*heading);
    match setting.kind {
        Kind::Switch => flag.action(ArgAction::SetTrue),
        Kind::Number(name) => flag.value_name(name).value_parser(finite).allow_hyphen_values(true),
        Kind::Name(name) => flag.value_name(name).value_hint(ValueHint::FilePath),
        Kind::Choice(choices) => flag
            .value_name(&*setting.key.to_uppercase().leak())
            .value_parser(PossibleValuesParser::new(choices)),
    }
}

impl Args for GeometryFlags {
    fn augment_args(command: Command) -> Command {
        let geometry = Arg::new("geometry")
            .long("geometry")
            .value_name("GEOMETRY")
            .value_parser(PossibleValuesParser::new(GEOMETRIES.iter().map(|geometry| geometry.name())))
            .help(format!("The kind of front [default: {}]", GEOMETRIES[0].name()))
            .help_heading("Loading");
        command.arg(geometry).args(settings().into_iter().map(|(setting, names)| flag(setting, &names)))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for GeometryFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let text = |key| matches.get_one::<String>(key).map(|text| Value::from(text.as_str()));
        self.0.extend(text("geometry").map(|name| ("geometry".to_owned(), name)));
        for (Setting { key, kind, .. }, _) in settings() {
            let value = match kind {
                Kind::Switch => matches.get_flag(key).then_some(Value::Bool(true)),
                Kind::Number(_) => matches.get_one::<f64>(key).map(|&number| number.into()),
                Kind::Name(_) | Kind::Choice(_) => text(key),
            };
            self.0.extend(value.map(|value| (key.to_owned(), value)));
        }
        Ok(())
    }
}
