//! What passes between a geometry and a campaign: the runs one way, and their statistics the other.

use crate::case::Case;
use crate::error::Result;
use crate::output::{Cell, Sheet};
use crate::plot::Figure;

pub type Scalars = Vec<(&'static str, f64)>;

/// What a campaign keeps of each run, by the keys of a result. Its log stores the values by position: change `steps`
/// and `events` only with a new format version, and add to `scalars` only at the end.
pub struct Kept {
    /// What `Problem::schedule` is of.
    pub schedule: &'static str,
    /// The keys of the case that lead each row of a table.
    pub settings: &'static [&'static str],
    pub steps: &'static [&'static str],
    /// These follow the index of the event's step.
    pub events: &'static [&'static str],
    /// Of those that `Pooling::sum_up` gives.
    pub scalars: &'static [&'static str],
}

impl Kept {
    /// Our `scalars` among those `given`, with NaN for any that is not there.
    pub fn scalars_among(&self, given: &Scalars) -> Vec<f64> {
        let find = |key: &&str| given.iter().find(|(known, _)| known == key);
        self.scalars.iter().map(|key| find(key).map_or(f64::NAN, |(_, value)| *value)).collect()
    }

    /// The names of an event's values.
    pub fn event_keys(&self) -> impl Iterator<Item = &'static str> + use<> {
        ["step"].into_iter().chain(self.events.iter().copied())
    }
}

/// What was kept of one run.
#[derive(Clone)]
pub struct Run {
    pub kept: &'static Kept,
    /// The values of one step after another, and likewise of the events.
    pub steps: Vec<f64>,
    pub events: Vec<f64>,
    pub scalars: Vec<f64>,
    pub runaway_load: Option<f64>,
    /// Why it stopped early, if it did.
    pub failure: Option<String>,
}

impl Run {
    /// A run with no steps, as one that has not been run is.
    pub fn new(kept: &'static Kept) -> Self {
        Self {
            kept,
            steps: Vec::new(),
            events: Vec::new(),
            scalars: Vec::new(),
            runaway_load: None,
            failure: None,
        }
    }

    pub fn step_count(&self) -> usize {
        self.steps.len() / self.kept.steps.len()
    }

    pub fn event_count(&self) -> usize {
        self.events.len() / self.kept.event_keys().count()
    }

    pub fn is_complete(&self) -> bool {
        self.failure.is_none() && !self.steps.is_empty()
    }

    pub fn step_values(&self, key: &str) -> Vec<f64> {
        column(&self.steps, self.kept.steps, key)
    }

    pub fn event_values(&self, key: &str) -> Vec<f64> {
        column(&self.events, &self.kept.event_keys().collect::<Vec<_>>(), key)
    }

    pub fn scalar(&self, key: &str) -> Option<f64> {
        self.scalars.get(place(self.kept.scalars, key)).copied().filter(|value| !value.is_nan())
    }
}

fn place(keys: &[&str], key: &str) -> usize {
    keys.iter().position(|known| *known == key).expect("a key that the geometry keeps")
}

fn column(values: &[f64], keys: &[&str], key: &str) -> Vec<f64> {
    values.iter().skip(place(keys, key)).step_by(keys.len()).copied().collect()
}

/// The runs of one loading case.
pub struct Runs<'a> {
    pub case: &'a Case,
    pub schedule: &'a [f64],
    pub sigmas: &'a [f64],
    pub fields: usize,
    pub antithetic: bool,
    pub small_sigma: f64,
    pub rows: Rows,
    /// Reads the positive and the negative run at a σ, on the field of this index.
    pub read: &'a mut dyn FnMut(f64, usize) -> Result<[Run; 2]>,
}

/// Makes tables whose rows say which loading case they belong to.
pub struct Rows {
    keys: &'static [&'static str],
    settings: Vec<Cell>,
    id: u32,
}

impl Rows {
    pub fn new(kept: &Kept, case: &Case, id: u32) -> Self {
        let case = case.to_json();
        let cell = |key: &&str| match case.get(*key) {
            Some(serde_json::Value::String(text)) => Cell::from(text.as_str()),
            number => Cell::from(number.and_then(|number| number.as_f64()).unwrap_or(f64::NAN)),
        };
        Self { keys: kept.settings, settings: kept.settings.iter().map(cell).collect(), id }
    }

    /// A table with the case's settings before these columns, and its number after them as `case`.
    pub fn sheet(&self, header: &'static str, rows: impl IntoIterator<Item = Vec<Cell>>) -> Sheet {
        let row = |middle| [self.settings.clone(), middle, vec![u64::from(self.id).into()]].concat();
        Sheet {
            header: self.keys.iter().copied().chain(header.split_whitespace()).chain(["case"]).collect(),
            rows: rows.into_iter().map(row).collect(),
        }
    }
}

/// The statistics of one loading case.
pub struct Pooled {
    /// The table of that name, which may be large.
    pub statistics: Sheet,
    /// The others, by their names. Every loading case gives the same ones, if need be without rows.
    pub sheets: Vec<(&'static str, Sheet)>,
    pub figure: (&'static str, Figure),
    /// The report's tables, under their headings. One without rows is left out.
    pub sections: Vec<(String, Sheet)>,
    /// What the user should not miss, which is printed as well as reported.
    pub warnings: Vec<String>,
}
