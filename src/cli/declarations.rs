//! The declarations of the settings and of the columns, for the tests that walk them.

use serde_json::{Value, json};

use super::flags::{choices, default_of};
use crate::case::{Case, Group, Kind, SETTINGS, Setting};
use crate::columns::Column;
use crate::geometry::GEOMETRIES;

/// As JSON, which is no part of the stable interface.
pub fn declarations() -> String {
    let defaults = Case::default().to_json();
    let setting = |setting: &Setting| {
        json!({
            "key": setting.key,
            "meaning": setting.meaning(),
            "kind": if let Kind::Choice(_) = setting.kind { json!("choice") } else { json!(setting.kind) },
            "choices": choices(setting),
            "dimension": setting.dimension,
            "default": default_of(setting, &defaults),
            "geometries": setting.geometries,
            "has_flag": setting.group != Group::Unlisted,
            "names_a_file": setting.may_name_a_file(),
        })
    };
    fn column<T>(column: &Column<T>, prefix: &str) -> Value {
        json!({"key": format!("{prefix}{}", column.name), "dimension": column.dimension, "is_flag": column.is_flag})
    }
    let columns = GEOMETRIES.iter().map(|geometry| {
        let steps = geometry.columns.steps().map(|step| column(step, ""));
        let events = geometry.columns.events.iter().map(|event| column(event, "event_"));
        (geometry.name.to_owned(), steps.chain(events).collect())
    });
    json!({"settings": Value::from_iter(SETTINGS.iter().map(setting)), "columns": Value::Object(columns.collect())}).to_string()
}
