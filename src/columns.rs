//! The stored name and order of each value of a step and of an event.
//!
//! Journals store the values by position: add a column to a geometry only with a new format version.

use crate::history::{Event, Step};

/// One value of a `T`. NaN stands for a value that was not computed.
pub struct Column<T> {
    pub name: &'static str,
    pub get: fn(&T) -> f64,
    pub set: fn(&mut T, f64),
}

/// The column of a field, under its own name or another.
macro_rules! plain {
    ($field:ident) => {
        plain!($field, stringify!($field))
    };
    ($field:ident, $name:expr) => {
        $crate::columns::Column { name: $name, get: |row| row.$field, set: |row, value| row.$field = value }
    };
}
pub(crate) use plain;

/// The column of a value that only one geometry has.
macro_rules! own {
    ($name:literal) => {
        $crate::columns::Column {
            name: $name,
            get: |step| step.get($name).unwrap_or(f64::NAN),
            set: |step, value| step.set($name, value),
        }
    };
}
pub(crate) use own;

macro_rules! optional {
    ($field:ident) => {
        Column {
            name: stringify!($field),
            get: |row| row.$field.unwrap_or(f64::NAN),
            set: |row, value| row.$field = Some(value).filter(|value| !value.is_nan()),
        }
    };
}

/// The solver's account of a step, which follows the geometry's columns.
static SOLVER_COLUMNS: [Column<Step>; 8] = [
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

/// What a geometry stores.
pub struct Columns {
    /// The first is there in every result, even one of the paper's code.
    pub own_steps: &'static [Column<Step>],
    pub events: &'static [Column<Event>],
    /// A front has no position at or below this.
    pub least_position: f64,
}

impl Columns {
    pub fn steps(&self) -> impl Iterator<Item = &'static Column<Step>> + use<> {
        self.own_steps.iter().chain(&SOLVER_COLUMNS)
    }

    /// Whether a stored front could be one of this geometry, with no position `farthest` from zero or more.
    pub fn is_sound(&self, front: &[f64], farthest: f64) -> bool {
        front.iter().all(|&position| position > self.least_position && position.abs() < farthest)
    }
}

pub fn values_of<'a, T: 'a>(row: &T, columns: impl IntoIterator<Item = &'a Column<T>>) -> Vec<f64> {
    columns.into_iter().map(|column| (column.get)(row)).collect()
}

pub fn from_values<'a, T: Default + 'a>(
    values: &[f64],
    columns: impl IntoIterator<Item = &'a Column<T>>,
) -> T {
    let mut row = T::default();
    columns.into_iter().zip(values).for_each(|(column, value)| (column.set)(&mut row, *value));
    row
}

/// Each event with the index of its step.
pub fn events_of(steps: &[Step]) -> impl Iterator<Item = (usize, &Event)> {
    steps.iter().enumerate().flat_map(|(index, step)| step.events.iter().map(move |event| (index, event)))
}
