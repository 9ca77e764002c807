//! The record of a run: the name and the dimension of each value of a step and of an event.
//!
//! All that a run learns at a step is a column, so that a resumed run knows it too.

use crate::case::Case;
use crate::dimension::Dimension;
use crate::history::{Event, Step};

/// One value of a `T`. NaN stands for a value that was not computed.
pub struct Column<T> {
    pub name: &'static str,
    pub dimension: Dimension,
    pub get: fn(&T) -> f64,
    pub set: fn(&mut T, f64),
    /// Whether the result of this case has it.
    pub is_computed: fn(&Case) -> bool,
    /// Whether a result holds it as true or false.
    pub is_flag: bool,
    /// The first version of the format that has it. Version 1 knew its columns by their order, which must stay.
    pub since: u32,
}

impl<T> Column<T> {
    pub const fn new(
        name: &'static str,
        dimension: Dimension,
        get: fn(&T) -> f64,
        set: fn(&mut T, f64),
    ) -> Self {
        Self { name, dimension, get, set, is_computed: |_| true, is_flag: false, since: 1 }
    }

    pub const fn only(self, is_computed: fn(&Case) -> bool) -> Self {
        Self { is_computed, ..self }
    }

    pub const fn flag(self) -> Self {
        Self { is_flag: true, ..self }
    }

    pub const fn since(self, since: u32) -> Self {
        Self { since, ..self }
    }
}

/// The column of a field, under its own name or another.
macro_rules! plain {
    ($field:ident, $dimension:ident) => {
        plain!($field, stringify!($field), $dimension)
    };
    ($field:ident, $name:expr, $dimension:ident) => {
        $crate::columns::Column::new(
            $name,
            $crate::dimension::Dimension::$dimension,
            |row| row.$field,
            |row, value| row.$field = value,
        )
    };
}
pub(crate) use plain;

/// The column of a value that only one geometry has.
macro_rules! own {
    ($name:literal, $dimension:ident) => {
        $crate::columns::Column::<$crate::history::Step>::new(
            $name,
            $crate::dimension::Dimension::$dimension,
            |step| step.get($name).unwrap_or(f64::NAN),
            |step, value| step.set($name, value),
        )
    };
}
pub(crate) use own;

macro_rules! optional {
    ($field:ident, $dimension:expr) => {
        Column::<Step>::new(
            stringify!($field),
            $dimension,
            |step| step.$field.unwrap_or(f64::NAN),
            |step, value| step.$field = Some(value).filter(|value| !value.is_nan()),
        )
    };
}

macro_rules! count {
    ($name:expr, $($field:ident).+) => {
        Column::<Step>::new(
            $name,
            Dimension::None,
            |step| step.$($field).+ as f64,
            |step, value| step.$($field).+ = value as u64,
        )
    };
}

macro_rules! work {
    ($field:ident) => {
        count!(concat!("work_", stringify!($field)), work.$field).since(2)
    };
}

/// The solver's account of a step, in a geometry whose Hessian has this dimension.
pub const fn solver_columns(hessian: Dimension) -> [Column<Step>; 15] {
    let finds_instabilities = |case: &Case| case.stability || case.events;
    let unstable = Column::<Step>::new(
        "unstable",
        Dimension::None,
        |step| step.unstable.map_or(f64::NAN, f64::from),
        |step, value| step.unstable = (!value.is_nan()).then_some(value != 0.0),
    );
    [
        plain!(maximum_error, Toughness),
        plain!(average_error, Toughness),
        plain!(duration, "step_duration", Seconds),
        count!("iteration_counts", iterations),
        optional!(lowest_eigenvalue, hessian).only(|case| case.stability),
        optional!(radiated_energy, Dimension::Energy).only(finds_instabilities),
        optional!(flow_distance, Dimension::Length).only(|case| case.check_barriers),
        unstable.flag().only(finds_instabilities),
        work!(evaluations),
        work!(hessian_products),
        work!(preconditioner_applications),
        work!(relaxation_steps),
        work!(races),
        work!(estimates),
        work!(window_steps),
    ]
}

/// What a geometry stores.
pub struct Columns {
    /// The first is there in every result, even one of the paper's code.
    pub own_steps: &'static [Column<Step>],
    pub solver: &'static [Column<Step>],
    pub events: &'static [Column<Event>],
    /// A front has no position at or below this.
    pub least_position: f64,
}

impl Columns {
    pub fn steps(&self) -> impl Iterator<Item = &'static Column<Step>> + use<> {
        self.own_steps.iter().chain(self.solver)
    }

    /// Whether a stored front could be one of this geometry, with no position `farthest` from zero or more.
    pub fn is_sound(&self, front: &[f64], farthest: f64) -> bool {
        front.iter().all(|&position| position > self.least_position && position.abs() < farthest)
    }
}

pub fn values_of<'a, T: 'a>(row: &T, columns: impl IntoIterator<Item = &'a Column<T>>) -> Vec<f64> {
    columns.into_iter().map(|column| (column.get)(row)).collect()
}

/// Each event with the index of its step.
pub fn events_of(steps: &[Step]) -> impl Iterator<Item = (usize, &Event)> {
    steps.iter().enumerate().flat_map(|(index, step)| step.events.iter().map(move |event| (index, event)))
}
