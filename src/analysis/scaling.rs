//! The lengths between which a pinned front has no scale of its own. They set the range of every fit, which therefore
//! never depends on what the fit gives.
//!
//! Let the toughness have the deviation σ Gc0, and the correlation lengths d_z along the front and d_x across it. To
//! first order, a length L of front is then distorted by σ √(d_z L) / s. That reaches d_x at the **Larkin length**
//! Lc = (s d_x / σ)² / d_z, past which the front has several equilibria and is pinned. Past the **correlation length**
//! ξ = s ℓ, the fall of G with the advance holds it flat.

use std::f64::consts::E;

use ndarray::Array2;

use crate::analysis::correlation::correlation;
use crate::analysis::estimate::Estimate;
use crate::field::Material;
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
    /// For a front of this `width` that starts at x = `start`, with the stiffness s and the structural length ℓ. Its stiffness may
    /// be in proportion to the mean toughness that it meets, and else it is to Gc0.
    pub fn new(
        material: &Material,
        [width, start]: [f64; 2],
        [s, structural_length]: [f64; 2],
        follows_toughness: bool,
    ) -> Self {
        let correlation = s * structural_length;
        let Some(([along, grain], [level, deviation])) = disorder(material, width, start) else {
            return Self { larkin: f64::NAN, grain: f64::NAN, correlation };
        };
        let stiffness = if follows_toughness { s * level } else { s };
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
