//! Histograms, on even or on logarithmic bins.

use std::collections::BTreeMap;

use crate::output::{Cell, Sheet, cells};

/// Counts in bins of a fixed width from zero, so that it needs no range beforehand and two can be pooled.
#[derive(Clone, Debug)]
pub struct Histogram {
    /// In the value, or in its decimal logarithm.
    width: f64,
    logarithmic: bool,
    counts: BTreeMap<i64, u64>,
    total: u64,
}

/// One bin: its ends, its count, and the probability density with its standard error.
pub struct Bin {
    pub low: f64,
    pub high: f64,
    pub count: u64,
    pub density: f64,
    pub error: f64,
}

impl Histogram {
    /// The columns of its table.
    pub const HEADER: &str = "low high count density stderr_density";

    pub fn even(width: f64) -> Self {
        Self { width, logarithmic: false, counts: BTreeMap::new(), total: 0 }
    }

    /// Five bins to a decade.
    pub fn logarithmic() -> Self {
        Self { logarithmic: true, ..Self::even(0.2) }
    }

    /// Passes over a value that no bin holds.
    pub fn add(&mut self, value: f64) {
        let place = if self.logarithmic { value.log10() } else { value } / self.width;
        if place.abs() < 1e15 {
            *self.counts.entry(place.floor() as i64).or_default() += 1;
            self.total += 1;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.total == 0
    }

    /// The bins that are not empty.
    pub fn bins(&self) -> impl Iterator<Item = Bin> {
        self.counts.iter().map(|(&index, &count)| {
            let edge = |index: i64| index as f64 * self.width;
            let [low, high] = [edge(index), edge(index + 1)]
                .map(|edge| if self.logarithmic { 10_f64.powf(edge) } else { edge });
            let density = count as f64 / (self.total as f64 * (high - low));
            Bin { low, high, count, density, error: density / (count as f64).sqrt() }
        })
    }

    /// The bins as a table.
    pub fn sheet(&self) -> Sheet {
        Sheet::new(Self::HEADER, self.rows())
    }

    /// The rows of that table, each after a `first` cell, such as the σ of a campaign.
    pub fn rows_after(&self, first: impl Into<Cell>) -> impl Iterator<Item = Vec<Cell>> {
        let first = first.into();
        self.rows().map(move |row| [vec![first.clone()], row].concat())
    }

    fn rows(&self) -> impl Iterator<Item = Vec<Cell>> {
        self.bins().map(|bin| cells![bin.low, bin.high, bin.count, bin.density, bin.error])
    }

    /// The density as a staircase.
    pub fn outline(&self) -> Vec<[f64; 2]> {
        let mut points: Vec<[f64; 2]> = Vec::new();
        for Bin { low, high, density, .. } in self.bins() {
            if points.pop_if(|last| last[0] == low).is_none() {
                points.push([low, 0.0]);
            }
            points.extend([[low, density], [high, density], [high, 0.0]]);
        }
        points
    }

    /// The middle of each logarithmic bin, its density and the error of that.
    pub fn points(&self) -> Vec<[f64; 3]> {
        self.bins().map(|bin| [(bin.low * bin.high).sqrt(), bin.density, bin.error]).collect()
    }
}
