//! The probability distributions of the avalanches' areas and extents, and their exponents.
//!
//! Sizes are counted in narrow bins as they come, so the memory does not grow with their number, and runs can be pooled.

use std::collections::BTreeMap;

use super::scaling::{Exponent, Fit, Lengths, PowerLaw, require_decade};
use crate::analysis::estimate::{BLOCKS, jackknife};
use crate::analysis::histogram::Histogram;
use crate::analysis::roots::next_root;

/// The narrow bins in each factor e of the size.
const BINS: f64 = 32.0;
const FEWEST_FITTED: u64 = 100;
/// The sizes are no power law if their cumulative distribution is farther from the fitted one than this, plus what chance allows.
const MOST_MISFIT: f64 = 0.05;
/// A point is in a cluster if it went this many times as far as the drive, and this share of the field's grain.
const FASTER: f64 = 2.0;
const LEAST_ADVANCE: f64 = 0.1;

/// The distribution of one measure of size.
pub struct SizeDistribution {
    /// In the user's units.
    pub histogram: Histogram,
    /// d or d², in the user's units.
    unit: f64,
    /// The counts in each narrow bin, for each block of the jackknife.
    counts: BTreeMap<i64, [u64; BLOCKS]>,
    /// Of the sizes, and of their squares.
    sums: [f64; 2],
}

impl SizeDistribution {
    fn new(unit: f64) -> Self {
        Self { histogram: Histogram::logarithmic(), unit, counts: BTreeMap::new(), sums: [0.0; 2] }
    }

    fn add(&mut self, size: f64, block: usize) {
        if !(size > 0.0 && size.is_finite()) {
            return;
        }
        self.histogram.add(size);
        let size = size / self.unit;
        self.counts.entry((BINS * size.ln()).floor() as i64).or_default()[block % BLOCKS] += 1;
        self.sums[0] += size;
        self.sums[1] += size * size;
    }

    pub fn count(&self) -> u64 {
        self.counts.values().flatten().sum()
    }

    /// ⟨S²⟩ / 2⟨S⟩, the usual measure of the size at which ℓ cuts the distribution off.
    fn cut_off(&self) -> f64 {
        self.sums[1] / (2.0 * self.sums[0])
    }

    /// The likeliest exponent of a density ∝ S^−τ between the `smallest` size and the cut-off.
    fn fit(&self, smallest: f64) -> Fit {
        if self.count() < FEWEST_FITTED {
            return Err(format!("there are only {}; raise the travel", self.count()));
        }
        require_decade([smallest, self.cut_off()])?;
        let [first, end] = [smallest, self.cut_off()].map(|size| (BINS * size.ln()).round() as i64);
        let counts = |without: Option<usize>| -> Vec<f64> {
            let total = |blocks: &[u64; BLOCKS]| {
                blocks.iter().sum::<u64>() - without.map_or(0, |block| blocks[block])
            };
            (first..end).map(|bin| self.counts.get(&bin).map_or(0, total) as f64).collect()
        };
        let count = counts(None).iter().sum::<f64>();
        if count < FEWEST_FITTED as f64 {
            return Err(format!("its range holds only {count}; raise the travel"));
        }
        let exponent = jackknife(BLOCKS, |without| likeliest_exponent(&counts(without)));
        // By chance alone, Kolmogorov's distance exceeds 1.63/√n once in a hundred times.
        if exponent.error.is_nan()
            || misfit(&counts(None), exponent.value) > MOST_MISFIT + 1.63 / count.sqrt()
        {
            return Err("they follow no power law".into());
        }
        Ok(PowerLaw {
            exponent,
            range: [first, end].map(|bin| (bin as f64 / BINS).exp()),
            count: count as usize,
        })
    }
}

/// The share of each of so many narrow `bins` under the density S^−τ.
fn shares(bins: usize, exponent: f64) -> Vec<f64> {
    let likeliest = if exponent > 1.0 { 0.0 } else { bins as f64 };
    let weight = |bin: usize| ((1.0 - exponent) * (bin as f64 - likeliest) / BINS).exp();
    let total: f64 = (0..bins).map(weight).sum();
    (0..bins).map(|bin| weight(bin) / total).collect()
}

/// The likelihood is greatest where the law has the sample's mean of ln S.
fn likeliest_exponent(counts: &[f64]) -> f64 {
    if counts.iter().filter(|&&count| count > 0.0).count() < 2 {
        return f64::NAN;
    }
    let mean_bin = |weights: &[f64]| {
        weights.iter().enumerate().map(|(bin, weight)| bin as f64 * weight).sum::<f64>()
            / weights.iter().sum::<f64>()
    };
    let observed = mean_bin(counts);
    let excess = |exponent: f64| mean_bin(&shares(counts.len(), exponent)) - observed;
    next_root(excess, 1.0, excess(1.0).signum())
}

/// Kolmogorov's distance between the counts and the power law.
fn misfit(counts: &[f64], exponent: f64) -> f64 {
    let total: f64 = counts.iter().sum();
    let mut gap = 0.0_f64;
    let gaps = counts.iter().zip(shares(counts.len(), exponent)).map(|(count, share)| {
        gap += count / total - share;
        gap.abs()
    });
    gaps.fold(0.0, f64::max)
}

/// The avalanches of one run, or of many.
pub struct Avalanches {
    pub areas: SizeDistribution,
    pub extents: SizeDistribution,
}

impl Avalanches {
    /// `length` is d. All else is in the user's units.
    pub fn new(length: f64) -> Self {
        Self { areas: SizeDistribution::new(length * length), extents: SizeDistribution::new(length) }
    }

    /// Avalanches that may be correlated belong in one `block`.
    pub fn add(&mut self, area: f64, extent: f64, block: usize) {
        self.areas.add(area, block);
        self.extents.add(extent, block);
    }

    /// The exponents of the areas and of the extents. `whose` is `avalanches'` or `clusters'`.
    pub fn exponents(&self, lengths: &Lengths, whose: &str) -> [Exponent; 2] {
        [
            Exponent {
                key: "area_exponent",
                words: format!("τ, of the {whose} areas"),
                variable: "areas",
                unit: self.areas.unit,
                fit: self.areas.fit(lengths.smallest_area()),
            },
            Exponent {
                key: "extent_exponent",
                words: format!("κ, of the {whose} extents"),
                variable: "extents",
                unit: self.extents.unit,
                fit: self.extents.fit(lengths.smallest_extent()),
            },
        ]
    }
}

/// The `[area, extent]` of each connected stretch of front that outran its drive between two fronts. Their points are
/// `spacing` apart, the drive moved by `driven`, and `grain` is the field's correlation length across the front.
pub fn clusters(before: &[f64], after: &[f64], spacing: f64, driven: f64, grain: f64) -> Vec<[f64; 2]> {
    let threshold = (FASTER * driven.abs()).max(LEAST_ADVANCE * grain);
    let mut advances: Vec<f64> = before.iter().zip(after).map(|(a, b)| (b - a) * driven.signum()).collect();
    // A cluster may cross the ends of the width, so the search starts outside any.
    let outside = advances.iter().position(|&advance| advance <= threshold).unwrap_or(0);
    advances.rotate_left(outside);
    let stretches = advances.split(|&advance| advance <= threshold).filter(|stretch| !stretch.is_empty());
    stretches.map(|stretch| [stretch.iter().sum(), stretch.len() as f64].map(|sum| sum * spacing)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::estimate::{Draws, assert_calibrated};

    /// Sizes with the density S^−τ from 1 to 10⁴, each `repeats` times in a row.
    fn drawn(tau: f64, seed: u64, repeats: usize) -> SizeDistribution {
        let mut draws = Draws::new(seed);
        let mut law = SizeDistribution::new(1e-6);
        for index in 0..3200 {
            let size = (1.0 + draws.uniform() * (1e4_f64.powf(1.0 - tau) - 1.0)).powf(1.0 / (1.0 - tau));
            (0..repeats).for_each(|_| law.add(1e-6 * size, index / 200));
        }
        law
    }

    #[test]
    fn a_known_exponent_is_found_and_repeated_avalanches_do_not_shrink_its_error() {
        for tau in [0.8, 1.28, 1.6] {
            let fit = |seed| drawn(tau, seed, 3).fit(8.0).unwrap().exponent;
            assert_calibrated(&(0..60).map(fit).collect::<Vec<_>>(), tau);
        }
    }

    #[test]
    fn a_short_range_and_a_law_of_two_sizes_give_no_exponent() {
        assert!(drawn(1.28, 1, 1).fit(500.0).unwrap_err().contains("too short"));
        let mut law = SizeDistribution::new(1.0);
        (0..3000).for_each(|index| law.add([20.0, 90.0, 1e3][index % 3], index));
        assert!(law.fit(8.0).unwrap_err().contains("no power law"));
    }

    #[test]
    fn a_cluster_may_cross_the_ends_of_the_width_and_may_recede() {
        let advances = [2.0, 0.1, 1.0, 3.0, 0.0, 0.2, 4.0];
        assert_eq!(clusters(&[0.0; 7], &advances, 0.5, 0.125, 1.0), [[2.0, 1.0], [3.0, 1.0]]);
        assert_eq!(clusters(&advances, &[0.0; 7], 0.5, -0.125, 1.0), [[2.0, 1.0], [3.0, 1.0]]);
        assert!(clusters(&[0.0; 7], &[1.0; 7], 0.5, 1.0, 1.0).is_empty());
    }
}
