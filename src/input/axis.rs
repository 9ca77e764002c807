//! Coordinates that should be evenly spaced.

use crate::error::{Result, invalid, require};

/// How far a coordinate may lie from its node of the grid, in steps, with no rounding to explain it.
const MOST_OFFSET: f64 = 0.05;
/// Coarser rounding, in steps, could hide a missing line of the grid.
const COARSEST_ROUNDING: f64 = 0.41;
const LEAST_STEP: f64 = 1e-30;
pub const FEWEST_NODES: usize = 4;

/// The first value and the step of an increasing, evenly spaced axis.
pub fn even_axis(values: &[f64], name: &str) -> Result<[f64; 2]> {
    require!(
        values.len() >= FEWEST_NODES,
        "{name} has {} values; it needs {FEWEST_NODES} at least",
        values.len()
    );
    let line = through_ends(values);
    let is_off =
        |&index: &usize| !(line[1] > LEAST_STEP && offset(values, line, index) < MOST_OFFSET * line[1]);
    (0..values.len()).find(is_off).map_or(Ok(line), |index| {
        Err(invalid!(
            "{name} is not evenly spaced and increasing at {}; resample it on a regular grid",
            values[index]
        ))
    })
}

/// The same, for values that may have been rounded on export. Also returns the rounding, if it took one.
pub fn rounded_axis(values: &[f64], name: &str) -> Result<([f64; 2], Option<f64>)> {
    let uneven = match even_axis(values, name) {
        Ok(line) => return Ok((line, None)),
        Err(error) if values.len() < FEWEST_NODES || !values.is_sorted() => return Err(error),
        Err(error) => error,
    };
    for rounding in roundings(values) {
        // Rounding moves a value by half its last digit at most, and a fitted line is itself a little off.
        for (line, most) in [(through_ends(values), 0.501), (least_squares(values), 0.75)] {
            let fits = (0..values.len()).all(|index| offset(values, line, index) <= most * rounding);
            if fits && rounding < COARSEST_ROUNDING * line[1] {
                return Ok((line, Some(rounding)));
            }
        }
    }
    Err(uneven)
}

/// Whether the values are 0, 1, 2 … or 1, 2, 3 …
pub fn counts(values: &[f64]) -> bool {
    matches!(values.first(), Some(0.0 | 1.0)) && values.is_sorted_by(|a, b| a + 1.0 == *b)
}

/// Whether the values all rise or all fall.
pub fn is_monotonic(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}

fn offset(values: &[f64], [first, step]: [f64; 2], index: usize) -> f64 {
    (values[index] - first - index as f64 * step).abs()
}

fn through_ends(values: &[f64]) -> [f64; 2] {
    [values[0], (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64]
}

fn least_squares(values: &[f64]) -> [f64; 2] {
    let count = values.len() as f64;
    let middle = (count - 1.0) / 2.0;
    let mean = values.iter().sum::<f64>() / count;
    let moment: f64 = values.iter().enumerate().map(|(i, value)| (i as f64 - middle) * (value - mean)).sum();
    let step = 12.0 * moment / (count * (count * count - 1.0));
    [mean - middle * step, step]
}

/// The worth of the last digit, if the values were written to so many decimals, and if to so many figures.
fn roundings(values: &[f64]) -> [f64; 2] {
    let mut last_place = i32::MAX;
    let mut first_place = i32::MIN;
    let mut most_figures = 0;
    for &value in values.iter().filter(|value| **value != 0.0 && value.is_finite()) {
        // Seven figures, so that a decimal which went through single precision is still seen as one.
        let written = format!("{:.6e}", value.abs());
        let (digits, exponent) = written.split_once('e').unwrap_or_default();
        let exponent: i32 = exponent.parse().unwrap_or_default();
        let figures = digits.replace('.', "").trim_end_matches('0').len() as i32;
        last_place = last_place.min(exponent + 1 - figures);
        first_place = first_place.max(exponent);
        most_figures = most_figures.max(figures);
    }
    [last_place, first_place.saturating_add(1 - most_figures)].map(|place| 10_f64.powi(place))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_is_told_from_an_uneven_grid() {
        let step = 0.4823;
        let exact: Vec<f64> = (0..40).map(|i| 3.1 + f64::from(i) * step).collect();
        for write in [|value: f64| format!("{value:.1}"), |value: f64| format!("{value:.2e}")] {
            let written: Vec<f64> = exact.iter().map(|&value| write(value).parse().unwrap()).collect();
            let ([_, found], rounding) = rounded_axis(&written, "z").unwrap();
            assert!((found - step).abs() < 0.1 / 39.0 && (rounding.unwrap() - 0.1).abs() < 1e-12);
            for lost in 1..39 {
                let gapped = [&written[..lost], &written[lost + 1..]].concat();
                assert!(rounded_axis(&gapped, "z").is_err(), "without node {lost}");
            }
        }
        for uneven in [[0.0, 1.0, 2.0, 4.0, 5.0], [0.0, 0.5, 1.1, 1.8, 2.6], [0.0, 0.5, 1.0, 1.7, 2.0]] {
            assert!(rounded_axis(&uneven, "z").is_err(), "{uneven:?}");
        }
    }
}
