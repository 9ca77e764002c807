//! The description of a run, and the building of its material.

mod keys;
mod lists;
mod map;
mod material;
mod older;
mod options;
mod overrides;
mod papers_formats;
mod units;

use std::path::Path;

use serde_json::Value;

pub use keys::{Case, Mode, Values};
pub use lists::{List, read_list, read_profile};
#[cfg(feature = "python")]
pub use map::refuse_map_settings;
pub use map::{Map, read_map};
pub use material::{FieldKind, build_material};
pub use older::take_versions;
pub use options::{effective_options, gather_options, unused_by_the_user};
pub use overrides::{Overrides, StressProfile};
pub use units::Units;

use crate::error::{Result, invalid, require};
use crate::input::{Document, is_placeholder};

type Object = serde_json::Map<String, Value>;

/// The keys that each give the end of the loading. A later one replaces the others.
pub const ENDS: &[&str] =
    &["a_max", "max_force", "radii", "forces", "travel", "drives", "max_penetration", "penetrations"];

impl Case {
    /// The settings as a JSON object, without those that are unset.
    pub(crate) fn to_json(&self) -> Object {
        let Ok(Value::Object(mut object)) = serde_json::to_value(self) else { return Object::new() };
        object.retain(|_, value| !value.is_null());
        object
    }

    /// These settings with those of `object` laid over them.
    pub(crate) fn with(&self, object: &Object) -> Result<Self> {
        let mut all = self.to_json();
        if ENDS.iter().any(|key| object.contains_key(*key)) {
            all.retain(|key, _| !ENDS.contains(&key.as_str()));
        }
        // These two say the same thing, so a later one replaces the other.
        if object.contains_key("stiffness") || object.get("constant_stiffness") == Some(&Value::Bool(true)) {
            all.retain(|key, _| key != "stiffness" && key != "constant_stiffness");
        }
        all.extend(object.clone());
        // Only here can the default field be told from one that was asked for.
        require!(
            all.get("heights").is_none_or(Value::is_null)
                || object.get("field").is_none_or(|field| field != "random"),
            "--field has no meaning beside --heights, which gives the whole field; remove it"
        );
        serde_json::from_value(Value::Object(all)).map_err(|error| invalid!("{error}"))
    }

    /// The same for a part of a file, whose faults are named by line and whose paths start from its folder.
    pub(crate) fn with_part_of(&self, document: &Document, object: &Object) -> Result<Self> {
        let mut object = object.clone();
        take_versions(&mut object);
        document.check::<Self>(&object)?;
        for key in [
            "load",
            "shear_load",
            "field",
            "heights",
            "radii",
            "forces",
            "drives",
            "penetrations",
            "petsc_options",
        ] {
            if let Some(Value::String(name)) = object.get_mut(key) {
                let beside = document.folder().join(&name);
                if !is_built_in(name) && beside.is_file() {
                    *name = beside.to_string_lossy().into_owned();
                }
            }
        }
        self.with(&object)
    }

    /// The keys whose values differ from those of `other`, each with both values.
    pub(crate) fn differences(&self, other: &Self, ignored: &[&str]) -> Vec<String> {
        let (ours, theirs) = (self.to_json(), other.to_json());
        let show = |value: Option<&Value>| match value {
            None => "unset".to_owned(),
            Some(Value::Array(list)) if list.len() > 4 => format!("a list of {}", list.len()),
            Some(value) => value.to_string(),
        };
        let keys = ours.keys().chain(theirs.keys().filter(|key| !ours.contains_key(*key)));
        keys.filter(|key| !ignored.contains(&key.as_str()) && ours.get(*key) != theirs.get(*key))
            .map(|key| format!("`{key}` was {} and is now {}", show(ours.get(key)), show(theirs.get(key))))
            .collect()
    }

    /// Checks the moduli and the mix of modes.
    pub(crate) fn check_solid(&self) -> Result<()> {
        positive(self.young, "--young")?;
        positive(self.length, "--length")?;
        let Self { nu, mixity, .. } = *self;
        require!(nu > -1.0 && nu <= 0.5, "--nu is {nu}; Poisson's ratio must be above -1 and at most 0.5");
        require!((0.0..=1e12).contains(&mixity), "--mixity is {mixity}; Q/P must be from 0 to 1e12");
        Ok(())
    }

    /// The normal and the shear load, per unit of the one that is reported.
    pub(crate) fn proportions(&self) -> [f64; 2] {
        match self.mode {
            Mode::Tensile => [1.0, 0.0],
            Mode::Shear => [0.0, 1.0],
            Mode::Mixed => [1.0, self.mixity],
        }
    }

    /// Such as `shear, ν = 0.2`.
    pub(crate) fn mode_label(&self) -> String {
        let mixity = if self.mode == Mode::Mixed { format!(" Q/P = {}", self.mixity) } else { String::new() };
        format!("{}{mixity}, ν = {}", self.mode.name(), self.nu)
    }

    pub(crate) fn has_field_file(&self) -> bool {
        !is_built_in(self.field_source())
    }

    /// The name that the field comes from: that of the heights, if there are any.
    pub(crate) fn field_source(&self) -> &str {
        self.heights.as_ref().unwrap_or(&self.field)
    }

    /// This case with `file` in the place of that name.
    pub(crate) fn with_field_file(mut self, file: &Path) -> Self {
        *self.heights.as_mut().unwrap_or(&mut self.field) = file.to_string_lossy().into_owned();
        self
    }

    /// The field's name without any folder.
    pub(crate) fn field_name(&self) -> String {
        self.with_file_names_only().field_source().to_owned()
    }

    pub(crate) fn with_file_names_only(&self) -> Self {
        self.with_paths(|name| Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned())
    }

    pub(crate) fn with_absolute_paths(&self) -> Self {
        self.with_paths(absolute)
    }

    /// This case with `change` applied to the paths of its field and its loads.
    fn with_paths(&self, change: impl Fn(&str) -> String) -> Self {
        let mut case = self.clone();
        let names =
            [Some(&mut case.field), case.heights.as_mut(), Some(&mut case.load), case.shear_load.as_mut()];
        names.into_iter().flatten().filter(|name| !is_built_in(name)).for_each(|name| *name = change(name));
        case
    }

    /// The same loading on a uniform material of toughness `gc0`.
    pub(crate) fn in_uniform_material(self, gc0: f64) -> Self {
        let (pixel_size, centre, value_range, axes, smoothing, array) = Default::default();
        Self {
            field: "homogeneous".into(),
            heights: None,
            gc0: Some(gc0),
            pixel_size,
            centre,
            value_range,
            axes,
            smoothing,
            array,
            ..self
        }
    }

    /// The files that the field and the loads come from.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        let names = [Some(&self.field), self.heights.as_ref(), Some(&self.load), self.shear_load.as_ref()];
        names.into_iter().flatten().filter(|name| !is_built_in(name)).map(Path::new)
    }
}

/// The loads that need no file.
pub const LOAD_NAMES: [&str; 4] = ["point", "uniform", "disc", "gaussian"];

fn is_built_in(name: &str) -> bool {
    let kind = name.split(':').next().unwrap_or_default();
    material::NAMES.contains(&kind) || LOAD_NAMES.contains(&kind)
}

/// A path that still holds from another folder.
fn absolute(name: &str) -> String {
    if is_placeholder(name) {
        return name.to_owned();
    }
    std::path::absolute(name).map_or_else(|_| name.to_owned(), |path| path.to_string_lossy().into_owned())
}

/// Fails, naming the flag, unless `value` is a finite positive number.
pub fn positive(value: f64, flag: &str) -> Result<f64> {
    if (1e-30..=1e30).contains(&value) {
        Ok(value)
    } else {
        Err(invalid!("{flag} is {value}; it must be a positive number, from 1e-30 to 1e30"))
    }
}

/// A number rounded to one significant digit.
pub fn to_one_digit(value: f64) -> f64 {
    format!("{value:.0e}").parse().unwrap_or(value)
}

/// The `N` numbers after the colon in a name like `disc:2`.
pub fn parameters<const N: usize>(name: &str, form: &str) -> Result<[f64; N]> {
    let numbers = name.split_once(':').map_or("", |(_, rest)| rest).split([',', ':']);
    let numbers: Option<Vec<f64>> =
        numbers.map(|text| text.trim().parse().ok().filter(|v: &f64| v.is_finite())).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| invalid!("`{name}` should be written {form}"))
}
