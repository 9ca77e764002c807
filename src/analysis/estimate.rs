//! Values with their standard errors: the jackknife, and the mean of a series whose terms are correlated.

use std::fmt;

use crate::lanes::{dot, mean};
use crate::output::Cell;

/// A jackknife leaves out each of this many blocks in turn.
pub const BLOCKS: usize = 16;
/// A series must be worth this many independent terms for its own scatter to tell its error.
const FEWEST_INDEPENDENT: f64 = 8.0;

/// A value with its standard error. NaN where the sample does not give one.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    pub const NONE: Self = Self { value: f64::NAN, error: f64::NAN };
}

/// To the second digit of the error.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { value, error } = *self;
        if value.is_nan() || !error.is_normal() {
            return Cell::from(value).fmt(f);
        }
        match 1 - error.log10().floor() as i32 {
            decimals @ ..=6 => write!(f, "{value:.0$} ± {error:.0$}", decimals.max(0) as usize),
            _ => write!(f, "{} ± {error:.1e}", Cell::from(value)),
        }
    }
}

/// As text, for a table that people read.
impl From<Estimate> for Cell {
    fn from(estimate: Estimate) -> Self {
        Self::Text(estimate.to_string())
    }
}

/// The `statistic` of a sample of independent `items`, of which item i belongs to block i mod [`BLOCKS`]. It is given
/// the block to leave out, if any.
pub fn jackknife(items: usize, statistic: impl Fn(Option<usize>) -> f64) -> Estimate {
    let values: Vec<f64> = (0..items.min(BLOCKS)).map(|block| statistic(Some(block))).collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    Estimate { value: statistic(None), error: (squares * (count - 1.0) / count).sqrt() }
}

/// The least-squares line: the centre of the points, and the slope.
pub fn fit_line(points: &[[f64; 2]]) -> ([f64; 2], f64) {
    let centre = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64);
    let moment = |axis: usize| {
        points.iter().map(|point| (point[0] - centre[0]) * (point[axis] - centre[axis])).sum::<f64>()
    };
    (centre, moment(1) / moment(0))
}

/// The exponent of y = c xⁿ; NaN if y changes sign.
pub fn power_law(points: &[[f64; 2]]) -> f64 {
    let logarithms: Vec<[f64; 2]> =
        points.iter().map(|[x, y]| [x.ln(), (y * points[0][1].signum()).ln()]).collect();
    Some(fit_line(&logarithms).1).filter(|slope| slope.is_finite()).unwrap_or(f64::NAN)
}

/// The mean of a stationary series. Its autocorrelation, summed up to its first zero, tells how many of the terms are
/// worth one independent term. The error is NaN if the series is too short for that, or drifts.
pub fn correlated_mean(series: &[f64]) -> Estimate {
    let value = mean(series);
    let departures: Vec<f64> = series.iter().map(|term| term - value).collect();
    let count = series.len() as f64;
    let variance = dot(&departures, &departures) / count;
    let correlation =
        |lag: usize| dot(&departures[lag..], &departures[..series.len() - lag]) / (count * variance);
    let memory: f64 = (1..series.len()).map(correlation).take_while(|&correlation| correlation > 0.0).sum();
    let independent = count / (1.0 + 2.0 * memory);
    let error =
        if independent >= FEWEST_INDEPENDENT { (variance / (independent - 1.0)).sqrt() } else { f64::NAN };
    Estimate { value, error }
}

/// Seeded numbers for tests of estimators.
#[cfg(test)]
pub struct Draws(rand_chacha::ChaCha8Rng);

#[cfg(test)]
impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(rand_chacha::rand_core::SeedableRng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
        (f64::from(rand_chacha::rand_core::RngCore::next_u32(&mut self.0)) + 0.5) / 2_f64.powi(32)
    }

    pub fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos()
    }
}

/// Fails unless independent `estimates` are centred on the `truth`, and scatter by as much as their errors say.
#[cfg(test)]
#[track_caller]
pub fn assert_calibrated(estimates: &[Estimate], truth: f64) {
    let misses: Vec<f64> = estimates.iter().map(|estimate| estimate.value - truth).collect();
    let errors: Vec<f64> = estimates.iter().map(|estimate| estimate.error).collect();
    let ratio = (dot(&misses, &misses) / dot(&errors, &errors)).sqrt();
    assert!((0.75..1.33).contains(&ratio), "the estimates scatter by {ratio} of their errors");
    assert!(mean(&misses).abs() < 0.5 * mean(&errors), "they are off by {}", mean(&misses));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_of_a_mean_allows_for_the_memory_of_its_series() {
        // Each term keeps 0.9 of the last, so 19 of them are worth one.
        let estimate = |seed| {
            let mut draws = Draws::new(seed);
            let mut term = 0.0;
            let next = |_| {
                term = 0.9 * term + draws.normal();
                3.0 + term
            };
            correlated_mean(&(0..2000).map(next).collect::<Vec<_>>())
        };
        assert_calibrated(&(0..100).map(estimate).collect::<Vec<_>>(), 3.0);
    }

    #[test]
    fn a_drift_has_no_error_and_a_constant_is_exact() {
        assert!(correlated_mean(&(0..1000).map(f64::from).collect::<Vec<_>>()).error.is_nan());
        assert_eq!(correlated_mean(&[2.0; 50]).error, 0.0);
    }
}
