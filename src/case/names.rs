//! The names of the built-in fields and loads, and the numbers in them.

use super::keys::Case;
use crate::error::{Result, invalid};

pub const FIELD_NAMES: [&str; 8] = [
    "random",
    "homogeneous",
    "rays",
    "rings",
    "stripes-along",
    "stripes-across",
    "inclusions",
    "random-inclusions",
];
pub const LOAD_NAMES: [&str; 4] = ["point", "uniform", "disc", "gaussian"];

/// Whether a name is that of a field or a load which needs no file.
pub fn is_built_in(name: &str) -> bool {
    let kind = name.split(':').next().unwrap_or_default();
    FIELD_NAMES.contains(&kind) || LOAD_NAMES.contains(&kind)
}

/// What a case's field is, as far as that decides which settings it takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FieldKind {
    Uniform,
    Random,
    RandomInclusions,
    /// Of inclusions.
    Lattice,
    /// Any other built-in field, or a file in a format of the paper's code.
    Pattern,
    Map,
    Heights,
    /// A function of a library user's.
    Own,
}

impl FieldKind {
    /// Any file counts as a map until it is read.
    pub fn of(case: &Case) -> Self {
        match case.field.split(':').next().unwrap_or_default() {
            _ if case.heights.is_some() => Self::Heights,
            "homogeneous" => Self::Uniform,
            "random" => Self::Random,
            "random-inclusions" => Self::RandomInclusions,
            "inclusions" => Self::Lattice,
            name if FIELD_NAMES.contains(&name) => Self::Pattern,
            _ => Self::Map,
        }
    }

    pub fn is_seeded(self) -> bool {
        matches!(self, Self::Random | Self::RandomInclusions)
    }

    pub fn is_map(self) -> bool {
        matches!(self, Self::Map | Self::Heights)
    }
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
