//! The lengths between which a pinned front has no scale of its own. They set the range of every fit, which therefore
//! never depends on what the fit gives.
//!
//! Let the toughness have the deviation σ Gc0, and the correlation lengths d_z along the front and d_x across it. To
//! first order, a length L of front is then distorted by σ √(d_z L) / s. That reaches d_x at the **Larkin length**
//! Lc = (s d_x / σ)² / d_z, past which the front has several equilibria and is pinned. Past the **correlation length**
//! ξ = s ℓ, the fall of G with the advance holds it flat.

use std::f64::consts::E;

use ndarray::Array2;

use super::elasticity::line_stiffness;
use crate::analysis::correlation::correlation;
use crate::analysis::estimate::Estimate;
use crate::field::Material;
use crate::geometry::interface::{Setup, Specimen};
use crate::output::{Cell, cells};

/// Scaling begins at this many Larkin lengths.
const ONSET: f64 = 2.0;
/// The ends of a fit's range must be in this ratio at least.
const DECADE: f64 = 10.0;
/// The side of a sample of the field, in pixels.
const SIDE: usize = 256;
/// A sample is large enough if its correlation decays within the first of these lags. The largest sample that the
/// specimen allows may take the second.
const USUAL_LAG: usize = 8;
const LONGEST_LAG: usize = 64;

/// In units of d.
#[derive(Clone, Copy)]
pub struct Lengths {
    /// Lc, but no less than d_z. It is NaN unless the field is at hand, and disordered along both axes.
    pub larkin: f64,
    /// d_x, likewise.
    pub grain: f64,
    /// ξ.
    pub correlation: f64,
}

impl Lengths {
    pub fn of(setup: &Setup) -> Self {
        let Specimen { material, paths, units, course, .. } = &setup.specimen;
        let stiffness = line_stiffness(&setup.case);
        let correlation = stiffness * setup.case.structural_length.unwrap_or_default() / units.length;
        let Some(([along, grain], [level, deviation])) = disorder(material, paths.span(), course[0]) else {
            return Self { larkin: f64::NAN, grain: f64::NAN, correlation };
        };
        let stiffness =
            if setup.case.stiffness.as_deref() == Some("current") { stiffness * level } else { stiffness };
        Self { larkin: ((stiffness * grain / deviation).powi(2) / along).max(along), grain, correlation }
    }

    /// The shortest length of front that scales.
    pub fn shortest(&self) -> f64 {
        ONSET * self.larkin
    }

    /// That of an avalanche which spreads so far to both sides.
    pub fn smallest_extent(&self) -> f64 {
        2.0 * self.shortest()
    }

    /// The area that the shortest length sweeps in moving by its first-order distortion.
    pub fn smallest_area(&self) -> f64 {
        self.shortest() * self.grain * ONSET.sqrt()
    }
}

/// The distances along z and x at which the correlation of Gc falls to 1/e, and the mean and the deviation of Gc.
fn disorder(material: &Material, width: f64, start: f64) -> Option<([f64; 2], [f64; 2])> {
    if material.amplitude == 0.0 {
        return None;
    }
    let [first, last] = material.pattern.window().map_or([start, start + width], |[_, ends]| ends);
    let widest = width.max(last - first);
    let mut side = SIDE as f64 * material.pattern.scales().feature / 4.0;
    loop {
        let sides = [side.min(width), side.min(last - first)];
        let window = [[-sides[0] / 2.0, sides[0] / 2.0], [first, first + sides[1]]];
        let values = material.sample(window, SIDE);
        let longest = if side < widest { USUAL_LAG } else { LONGEST_LAG };
        if let [Some(along), Some(across)] = [0, 1].map(|axis| decay(&values, axis, longest)) {
            let known: ndarray::Array1<f64> = values.into_iter().filter(|f| !f.is_nan()).collect();
            let lengths = [along * sides[0], across * sides[1]].map(|length| length / SIDE as f64);
            let level = 1.0 + material.amplitude * known.mean()?;
            return Some((lengths, [level, material.amplitude.abs() * known.std(0.0)]));
        }
        if side >= widest {
            return None;
        }
        side *= 2.0;
    }
}

/// The lag, in pixels, at which the correlation first falls to 1/e.
fn decay(values: &Array2<f64>, axis: usize, longest: usize) -> Option<f64> {
    let mut before = 1.0;
    for lag in 1..=longest {
        let after = correlation(values, axis, lag);
        if after < 1.0 / E {
            return Some(lag as f64 - (1.0 / E - after) / (before - after));
        }
        before = after;
    }
    None
}

/// An exponent, and the range that it was fitted on.
#[derive(Clone, Copy, Debug)]
pub struct PowerLaw {
    pub exponent: Estimate,
    pub range: [f64; 2],
    /// The modes, distances or avalanches in that range.
    pub count: usize,
}

/// A power law, or why it is left out.
pub type Fit = Result<PowerLaw, String>;

/// Fails unless a range spans a decade.
pub fn require_decade([low, high]: [f64; 2]) -> Result<(), String> {
    if (low + high).is_nan() {
        Err("there is no Larkin length to set its range".into())
    } else if high >= DECADE * low {
        Ok(())
    } else {
        let decades = (100.0 * (high / low).log10().max(0.0)).floor() / 100.0;
        Err(format!("its range is too short ({decades} decades); raise the structural length or σ"))
    }
}

/// A fit with the words for it.
pub struct Exponent {
    /// Its name in a table.
    pub key: &'static str,
    /// Its name in a line, such as `τ, of the avalanches' areas`.
    pub words: String,
    /// What its range is of, and the unit of that in the user's.
    pub variable: &'static str,
    pub unit: f64,
    pub fit: Fit,
}

impl Exponent {
    /// In the user's units.
    pub fn range(&self) -> Option<[f64; 2]> {
        self.fit.as_ref().ok().map(|law| law.range.map(|end| end * self.unit))
    }

    pub fn line(&self) -> String {
        let Self { words, variable, .. } = self;
        match &self.fit {
            Ok(PowerLaw { exponent, count, range }) => {
                let [low, high] = range.map(|end| Cell::from(end * self.unit));
                format!("{words}: {exponent}, on {count} {variable} from {low} to {high}")
            }
            Err(reason) => format!("{words}: left out, since {reason}"),
        }
    }

    /// The cells `quantity value stderr low high count`, unless it is left out.
    pub fn row(&self) -> Option<Vec<Cell>> {
        let PowerLaw { exponent, count, .. } = *self.fit.as_ref().ok()?;
        let [low, high] = self.range()?;
        Some(cells![self.key, exponent.value, exponent.error, low, high, count])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Case, Overrides};

    fn lengths(field: &str, d: f64) -> Lengths {
        let case = Case {
            geometry: "straight".into(),
            field: field.into(),
            sigma: Some(0.25),
            length: d,
            ..Case::default()
        };
        Lengths::of(&Setup::new(&case, &Overrides::default()).unwrap())
    }

    #[test]
    fn the_larkin_length_of_the_random_field_is_d_over_sigma_squared() {
        // The correlation (6/π) asin(ρ/2), with ρ = exp(−r²), is 1/e at this distance.
        let decay = (-(2.0 * (std::f64::consts::PI / (6.0 * E)).sin()).ln()).sqrt();
        let Lengths { larkin, grain, correlation } = lengths("random", 3e-6);
        assert!((grain / decay - 1.0).abs() < 0.06, "{grain}");
        assert!((larkin / (16.0 * decay) - 1.0).abs() < 0.15, "{larkin}");
        assert!((correlation - 20.0).abs() < 1e-12);
    }

    #[test]
    fn stripes_have_no_larkin_length() {
        for field in ["stripes-along:4", "stripes-across:4", "homogeneous"] {
            assert!(lengths(field, 1.0).larkin.is_nan(), "{field}");
        }
    }
}
