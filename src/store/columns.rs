//! The stored name and order of each value of a step and of an event.
//!
//! Journals store the values by position: add a column only with a new format version.

use super::{Cell, Sheet};
use crate::history::{Event, Step};

/// One value of a `T`. NaN stands for a value that was not computed.
pub struct Column<T> {
    pub name: &'static str,
    pub get: fn(&T) -> f64,
    pub set: fn(&mut T, f64),
}

macro_rules! plain {
    ($field:ident) => {
        plain!($field, stringify!($field))
    };
    ($field:ident, $name:expr) => {
        Column { name: $name, get: |row| row.$field, set: |row, value| row.$field = value }
    };
}

macro_rules! optional {
    ($field:ident) => {
        Column {
            name: stringify!($field),
            get: |row| row.$field.unwrap_or(f64::NAN),
            set: |row, value| row.$field = Some(value).filter(|value| !value.is_nan()),
        }
    };
}

pub const STEP_COLUMNS: [Column<Step>; 18] = [
    plain!(reference_radius, "reference_position"),
    plain!(force),
    plain!(normal_force),
    plain!(shear_force),
    plain!(potential_energy),
    plain!(dissipated_energy),
    plain!(area),
    plain!(delta_area),
    plain!(seismic_moment),
    plain!(opening_volume),
    plain!(maximum_error),
    plain!(average_error),
    plain!(duration, "step_duration"),
    Column {
        name: "iteration_counts",
        get: |step| step.iterations as f64,
        set: |step, value| step.iterations = value as u64,
    },
    optional!(lowest_eigenvalue),
    optional!(radiated_energy),
    optional!(flow_distance),
    Column {
        name: "unstable",
        get: |step| step.unstable.map_or(f64::NAN, f64::from),
        set: |step, value| step.unstable = (!value.is_nan()).then_some(value != 0.0),
    },
];

pub const EVENT_COLUMNS: [Column<Event>; 10] = [
    plain!(critical_load),
    plain!(angle),
    plain!(radius),
    plain!(jump),
    plain!(extent),
    plain!(area),
    plain!(dissipated_energy),
    plain!(radiated_energy),
    plain!(seismic_moment),
    plain!(opening_volume),
];

pub fn values_of<T, const N: usize>(row: &T, columns: &[Column<T>; N]) -> [f64; N] {
    columns.each_ref().map(|column| (column.get)(row))
}

pub fn from_values<T: Default>(values: &[f64], columns: &[Column<T>]) -> T {
    let mut row = T::default();
    columns.iter().zip(values).for_each(|(column, value)| (column.set)(&mut row, *value));
    row
}

/// Each event with the index of its step.
pub fn events_of(steps: &[Step]) -> impl Iterator<Item = (usize, &Event)> {
    steps.iter().enumerate().flat_map(|(index, step)| step.events.iter().map(move |event| (index, event)))
}

/// The catalogue of instabilities.
pub fn events_sheet(steps: &[Step]) -> Sheet {
    let row = |(step, event)| {
        [Cell::from(step)].into_iter().chain(values_of(event, &EVENT_COLUMNS).map(Cell::from)).collect()
    };
    Sheet {
        header: ["step"].into_iter().chain(EVENT_COLUMNS.iter().map(|column| column.name)).collect(),
        rows: events_of(steps).map(row).collect(),
    }
}
