//! The one rule for settings that have no effect: no setting that the user gave is ignored in silence.

use super::conditions::{Circumstances, Condition, Situation};
use super::keys::{Case, SETTINGS};
use super::names::FieldKind;
use super::origins::Origin;
use super::overrides::Overrides;
use super::setting::Setting;
use crate::error::{Result, invalid};
use crate::warning::Warning;

impl Circumstances {
    /// As far as they are known before the case's files are read.
    pub fn of(case: &Case, overrides: &Overrides) -> Self {
        let has_own_field = overrides.pattern.is_some() && case.heights.is_none();
        Self {
            field: if has_own_field { FieldKind::Own } else { FieldKind::of(case) },
            has_own_stress: [overrides.normal.is_some(), overrides.shear.is_some()],
            is_strength_test: false,
        }
    }
}

impl<'a> Situation<'a> {
    /// That of a case which nothing overrides.
    pub fn of(case: &'a Case) -> Self {
        Self { case, circumstances: Circumstances::of(case, &Overrides::default()) }
    }

    /// The same on another kind of field than its name suggests.
    pub fn on(self, field: FieldKind) -> Self {
        Self { circumstances: Circumstances { field, ..self.circumstances }, ..self }
    }

    fn unmet(&self, setting: &Setting) -> impl Iterator<Item = &'static Condition> {
        setting.conditions.iter().filter(|condition| !(condition.holds)(self))
    }

    pub fn has_effect(&self, setting: &Setting) -> bool {
        self.unmet(setting).next().is_none()
    }

    /// Fails on a setting of another geometry, and on one that is changed where its conditions forbid that.
    pub fn check(&self) -> Result<()> {
        self.case.refuse_foreign_settings()?;
        self.check_only(|_| true)
    }

    /// The latter, for the settings that a command `takes`.
    pub fn check_only(&self, takes: fn(&Setting) -> bool) -> Result<()> {
        // A library user's own field has always been free to take the place of any other, with its settings.
        let is_on_own_field = self.circumstances.field == FieldKind::Own;
        let as_on_a_map = if is_on_own_field { self.on(FieldKind::Map) } else { *self };
        for setting in self.case.changed_settings().into_iter().filter(|setting| takes(setting)) {
            if let Some(condition) = as_on_a_map.unmet(setting).find(|condition| condition.refuses) {
                return Err(invalid!("--{} {}", setting.flag(), condition.otherwise));
            }
        }
        Ok(())
    }

    /// A warning for each given setting that has no effect.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings_about(|_| true)
    }

    /// The same, for the settings that a command `takes`.
    pub fn warnings_about(&self, takes: fn(&Setting) -> bool) -> Vec<Warning> {
        let given = SETTINGS
            .iter()
            .filter(|setting| takes(setting) && self.case.origin(setting.key) == Some(Origin::Given));
        let warning = |setting: &Setting| {
            let condition = self.unmet(setting).next()?;
            Some(Warning::new(Warning::NO_EFFECT, format!("--{} {}", setting.flag(), condition.otherwise)))
        };
        given.filter_map(warning).collect()
    }
}

impl Case {
    pub(crate) fn refuse_foreign_settings(&self) -> Result<()> {
        let changed = self.changed_settings();
        let is_given = |setting: &Setting| match self.origin(setting.key) {
            Some(origin) => origin == Origin::Given,
            None => changed.iter().any(|changed| changed.key == setting.key),
        };
        let Some(foreign) =
            SETTINGS.iter().find(|setting| !setting.is_taken_by(&self.geometry) && is_given(setting))
        else {
            return Ok(());
        };
        let ours = SETTINGS.iter().filter(|setting| setting.geometries.contains(&self.geometry.as_str()));
        Err(invalid!(
            "--{} is for --geometry {}, not {}; remove it. This geometry takes --{}",
            foreign.flag(),
            foreign.geometries.join(" or "),
            self.geometry,
            ours.map(Setting::flag).collect::<Vec<_>>().join(", --")
        ))
    }
}
