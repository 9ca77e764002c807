//! The physical dimension of a setting or of a result's column.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Dimension {
    /// A ratio, a count, an angle or a name.
    None,
    Length,
    Area,
    Volume,
    Force,
    /// Also that of a seismic moment.
    Energy,
    /// An energy per area.
    Toughness,
    /// Also that of a toughness per length.
    Stress,
    /// What a penny crack's `load` makes it: a force, the stress of a uniform load, or the factor on a table.
    Load,
    /// The time of the computer, in seconds.
    Seconds,
}
