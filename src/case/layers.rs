//! Laying settings over each other: flags over a case file, and that over a run to resume.

use serde_json::Value;

use super::Object;
use super::keys::{Case, SETTINGS};
use super::names::is_built_in;
use super::older::take_versions;
use super::origins::Origin;
use super::setting::{Role, Setting};
use crate::error::{Result, invalid, require};
use crate::input::Document;

impl Setting {
    /// Whether the settings of `later` take the place of this one.
    fn is_replaced_by(&self, later: &Object) -> bool {
        match self.role {
            Role::End { .. } => SETTINGS.iter().any(|other| other.is_end() && later.contains_key(other.key)),
            Role::SameAs(other) => later.get(other).is_some_and(|value| *value != Value::Bool(false)),
            Role::Fixed | Role::Tuning => false,
        }
    }

    fn is_kept_beside(&self, later: &Object) -> bool {
        matches!(self.role, Role::End { kept_beside } if kept_beside.iter().any(|key| later.contains_key(*key)))
    }
}

impl Case {
    /// The settings as a JSON object, without those that are unset.
    pub(crate) fn to_json(&self) -> Object {
        let Ok(Value::Object(mut object)) = serde_json::to_value(self) else { return Object::new() };
        object.retain(|_, value| !value.is_null());
        object
    }

    /// These settings with those of `later` laid over them.
    pub(crate) fn with(&self, later: &Object) -> Result<Self> {
        let mut all = self.to_json();
        let mut origins = self.origins.clone();
        for setting in SETTINGS.iter().filter(|setting| setting.is_replaced_by(later)) {
            let origin = origins.settings.remove(setting.key);
            if all.contains_key(setting.key) && setting.is_end() {
                let was_default = origin == Some(Origin::Default);
                origins
                    .settings
                    .insert(setting.key.into(), if was_default { Origin::Default } else { Origin::Replaced });
            }
            if !setting.is_kept_beside(later) {
                all.shift_remove(setting.key);
            }
        }
        origins.settings.retain(|key, _| !later.contains_key(key));
        all.extend(later.clone());
        // Only here can the default field be told from one that was asked for.
        require!(
            all.get("heights").is_none_or(Value::is_null)
                || later.get("field").is_none_or(|field| field != "random"),
            "--field has no meaning beside --heights, which gives the whole field; remove it"
        );
        let case = serde_json::from_value(Value::Object(all)).map_err(|error| invalid!("{error}"))?;
        Ok(Self { origins, ..case })
    }

    /// The same for flags, which count as given even where they repeat a default.
    pub(crate) fn with_flags(&self, flags: &Object) -> Result<Self> {
        let mut case = self.with(flags)?;
        case.origins.settings.extend(flags.keys().map(|key| (key.clone(), Origin::Given)));
        Ok(case)
    }

    /// The same for a part of a file, whose faults are named by line and whose paths start from its folder.
    pub(crate) fn with_part_of(&self, document: &Document, part: &Object) -> Result<Self> {
        let mut part = part.clone();
        take_versions(&mut part);
        document.check::<Self>(&part)?;
        for setting in SETTINGS.iter().filter(|setting| setting.may_name_a_file()) {
            if let Some(Value::String(name)) = part.get_mut(setting.key) {
                let beside = document.folder().join(&name);
                if !is_built_in(name) && beside.is_file() {
                    *name = beside.to_string_lossy().into_owned();
                }
            }
        }
        let mut case = self.with(&part)?;
        case.origins.note_files([document.path().to_owned()]);
        Ok(case)
    }

    pub(crate) fn origin(&self, key: &str) -> Option<Origin> {
        self.origins.settings.get(key).copied()
    }

    /// The settings whose values are not those of the default case.
    pub(crate) fn changed_settings(&self) -> Vec<&'static Setting> {
        let (ours, defaults) = (self.to_json(), Self::default().to_json());
        SETTINGS.iter().filter(|setting| ours.get(setting.key) != defaults.get(setting.key)).collect()
    }

    /// This case, with each setting of unknown origin marked as given unless it has its default value. A stored case that
    /// is used as a case file has all of those.
    pub(crate) fn with_given_settings_marked(&self) -> Self {
        let mut case = self.clone();
        let values = self.to_json();
        for setting in self.changed_settings().into_iter().filter(|setting| setting.role != Role::Tuning) {
            let usual = setting.multiple_of_d.map(|multiple| multiple * self.length);
            if usual.is_none() || usual != values.get(setting.key).and_then(Value::as_f64) {
                case.origins.settings.entry(setting.key.into()).or_insert(Origin::Given);
            }
        }
        case
    }

    /// Marks the settings that have been filled in since this case was as `asked`.
    pub(crate) fn mark_defaults(&mut self, asked: &Self) {
        let asked = asked.to_json();
        let filled = self.to_json().into_iter().map(|(key, _)| key).filter(|key| !asked.contains_key(key));
        self.origins.settings.extend(filled.map(|key| (key, Origin::Default)));
    }

    /// The settings whose values differ from those of `other`, each with both values, but for those that are `ignored`.
    pub(crate) fn differences(&self, other: &Self, ignored: impl Fn(&Setting) -> bool) -> Vec<String> {
        let (ours, theirs) = (self.to_json(), other.to_json());
        let show = |value: Option<&Value>| match value {
            None => "unset".to_owned(),
            Some(Value::Array(list)) if list.len() > 4 => format!("a list of {}", list.len()),
            Some(value) => value.to_string(),
        };
        let keys = SETTINGS.iter().filter(|setting| !ignored(setting)).map(|setting| setting.key);
        keys.filter(|key| ours.get(*key) != theirs.get(*key))
            .map(|key| format!("`{key}` was {} and is now {}", show(ours.get(key)), show(theirs.get(key))))
            .collect()
    }
}
