//! What passes between a geometry and a campaign: the runs one way, and their statistics the other.

use super::interface::Setup;
use crate::analysis::ensemble::Ensemble;
use crate::analysis::histogram::Histogram;
use crate::case::Case;
use crate::error::Result;
use crate::output::{Cell, Sheet};
use crate::plot::Figure;

pub type Scalars = Vec<(&'static str, f64)>;

/// What a campaign keeps of a geometry's runs, and how it pools them.
pub struct Pooling {
    pub kept: Kept,
    /// What a reader of the report must know first.
    pub introduction: &'static str,
    /// Whether the plan's `small_sigma` has an effect.
    pub takes_small_sigma: bool,
    /// The runs on so many fields measure their errors in G. Where that is costly, the first few fields stand for all.
    pub fields_with_errors: usize,
    /// The single values that are kept of a run besides those of its result.
    pub more_scalars: fn(&Setup) -> Scalars,
    /// Pools the runs of one loading case. It has no [`Setup`], since `status` may find a case's files gone.
    pub pool: fn(&mut Runs) -> Result<Pooled>,
}

/// What a campaign keeps of each run, by the keys of a result. Its log stores the values by position: change `steps`
/// and `events` only with a new format version, and add to `scalars` only at the end.
pub struct Kept {
    /// What `Specimen::schedule` is of.
    pub schedule: &'static str,
    /// The keys of the case that lead each row of a table.
    pub settings: &'static [&'static str],
    pub steps: &'static [&'static str],
    /// These follow the index of the event's step.
    pub events: &'static [&'static str],
    /// Of those of a result, and of `Pooling::more_scalars`.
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

/// What every geometry pools of the runs at one σ.
pub struct Pool<const COUNT: usize> {
    pub sigma: f64,
    /// The statistics of each of the geometry's observables.
    pub ensembles: [Ensemble; COUNT],
    /// The areas that the events have swept.
    pub avalanches: Histogram,
}

/// What a geometry makes of the two runs on one field.
pub struct Observed<const COUNT: usize> {
    /// For the positive run and for the negative one, the values of each observable. A run that does not count has none.
    pub values: [[Vec<f64>; COUNT]; 2],
    /// The areas of the events that count.
    pub areas: Vec<f64>,
}

impl Runs<'_> {
    /// Pools the runs at one σ. Each observable has so many `values`, such as one for each step. `observe` is given the index of
    /// each field with its runs, in the plan's order, so the statistics do not depend on the order in which the runs finished.
    pub fn pool<const COUNT: usize>(
        &mut self,
        sigma: f64,
        values: [usize; COUNT],
        mut observe: impl FnMut(usize, [Run; 2]) -> Observed<COUNT>,
    ) -> Result<Pool<COUNT>> {
        let ensembles = values.map(|count| Ensemble::new(sigma, count, self.antithetic));
        let mut pool = Pool { sigma, ensembles, avalanches: Histogram::logarithmic() };
        for field in 0..self.fields {
            let Observed { values: [positive, negative], areas } = observe(field, (self.read)(sigma, field)?);
            for (ensemble, (positive, negative)) in
                pool.ensembles.iter_mut().zip(positive.iter().zip(&negative))
            {
                ensemble.add(positive, negative);
            }
            areas.into_iter().for_each(|area| pool.avalanches.add(area));
        }
        Ok(pool)
    }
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

    /// The table `avalanches`: the probability distribution of the areas at each σ.
    pub fn avalanches<'a, const COUNT: usize>(
        &self,
        pools: impl IntoIterator<Item = &'a Pool<COUNT>>,
    ) -> (&'static str, Sheet) {
        let rows = pools.into_iter().flat_map(|pool| pool.avalanches.rows_after(pool.sigma));
        ("avalanches", self.sheet("sigma low_area high_area count density stderr_density", rows))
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
