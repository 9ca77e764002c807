//! The description of a run, and the building of its material.

mod conditions;
mod effect;
mod files;
mod keys;
mod layers;
mod lists;
mod map;
mod material;
mod names;
mod older;
mod options;
mod origins;
mod overrides;
mod papers_formats;
mod setting;
mod units;
mod values;

use serde_json::Value;

pub use conditions::{Circumstances, LARGEST_RAMP_STEP, Situation};
pub use files::find_moved;
pub use keys::{Case, ELASTICITIES, SETTINGS, STIFFNESSES};
pub use lists::{List, read_list, read_profile};
pub use map::{Map, read_map};
pub use material::build_material;
pub use names::{FieldKind, LOAD_NAMES, parameters, positive, to_one_digit};
pub use older::take_versions;
pub use options::{all_options, gather_options, start_petsc, unused_by_the_user, warnings_about_options};
pub use origins::Origin;
pub use overrides::{Overrides, StressProfile};
pub use setting::{Group, Kind, Setting};
pub use units::Units;
pub use values::{Mode, Values};

use crate::error::{Result, require};

type Object = serde_json::Map<String, Value>;

impl Case {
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

    /// The default of a length that is declared as a multiple of d.
    pub(crate) fn usual(&self, key: &str) -> f64 {
        let setting = SETTINGS.iter().find(|setting| setting.key == key);
        setting.and_then(|setting| setting.multiple_of_d).expect("a setting whose default is in d")
            * self.length
    }

    /// The setting that lists every step of the loading, if one does, with its numbers once they are read.
    pub(crate) fn list(&self) -> Option<(&'static str, Vec<f64>)> {
        let mut values = self.to_json();
        let mut lists = SETTINGS.iter().filter(|setting| setting.is_end() && setting.kind == Kind::Inlined);
        lists.find_map(|setting| {
            Some((setting.key, serde_json::from_value(values.shift_remove(setting.key)?).unwrap_or_default()))
        })
    }

    /// The same loading on a uniform material of toughness `gc0`.
    pub(crate) fn in_uniform_material(&self, gc0: f64) -> Result<Self> {
        let of_maps = SETTINGS.iter().filter(|setting| setting.group == Group::Maps);
        let case = self.with(&of_maps.map(|setting| (setting.key.to_owned(), Value::Null)).collect())?;
        Ok(Self { field: "homogeneous".into(), heights: None, gc0: Some(gc0), trust: None, ..case })
    }
}
