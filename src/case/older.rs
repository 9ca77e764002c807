//! The cases that versions 0.1 and 0.2 stored. Where a default has changed since, such a case keeps the old one, so
//! that its run goes on under the model that it began with.

use serde_json::Value;

use super::Object;
use super::keys::Case;
use super::names::is_built_in;

/// Takes the note of the versions that ran it out of a stored case. If one of those two did, it writes their defaults
/// into the case, and returns true.
pub fn take_versions(case: &mut Object) -> bool {
    let versions = case.shift_remove("versions").unwrap_or_default();
    let version = versions["varifront"].as_str().unwrap_or_default();
    let is_older = version.starts_with("0.1.") || version.starts_with("0.2.");
    if is_older {
        write_older_defaults(case);
    }
    is_older
}

fn write_older_defaults(case: &mut Object) {
    if case.get("geometry").is_some_and(|geometry| geometry == "straight") {
        case.entry("stiffness").or_insert("constant".into());
    }
    // The size of a map's features took no account of its fine details.
    if case.get("field").and_then(Value::as_str).is_some_and(|field| !is_built_in(field)) {
        case.insert("older_sampling".into(), true.into());
    }
    // With a σ, the range of a map's values did not set Gc0.
    if case.contains_key("sigma") && case.contains_key("value_range") {
        case.entry("gc0").or_insert(1.0.into());
    }
}

impl Case {
    /// This case, as one of those two versions meant it.
    pub(crate) fn with_older_defaults(self) -> Self {
        let mut object = self.to_json();
        write_older_defaults(&mut object);
        serde_json::from_value(Value::Object(object)).unwrap_or(self)
    }
}
