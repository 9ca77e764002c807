//! The loads of a run, each with its reference radius.

use crate::case::LARGEST_RAMP_STEP;
use crate::error::{Result, require};
use crate::geometry::penny::elasticity::loading::Loading;
use crate::geometry::stages::MOST_STEPS;

/// Steps to a decade while the crack is smaller than `da`, as in the paper's code.
const STEPS_PER_DECADE: f64 = 11.0;
/// A strength test gives up at this many times the load that starts the crack in a uniform material.
const HIGHEST_RAMP: f64 = 100.0;

/// One load, in the user's units, and the radius in units of d at which it makes G = Gc0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stage {
    pub radius: f64,
    pub load: f64,
}

/// Geometric from `a_ini` to `da`, then the multiples of `da`, and last `a_max`.
pub fn default_radii(a_ini: f64, a_max: f64, da: f64) -> Result<Vec<f64>> {
    let (first, last) = ((a_ini / da + 1e-9).floor() + 1.0, (a_max / da - 1e-9).ceil());
    require!(
        last - first < MOST_STEPS as f64,
        "that makes {:.2e} load steps, over the limit of {MOST_STEPS}; raise --da",
        last - first
    );
    let geometric = (STEPS_PER_DECADE * (da / a_ini).log10() - 1e-9).ceil().max(1.0);
    let mut radii: Vec<f64> =
        (0..geometric as u32).map(|i| a_ini * (da / a_ini).powf(f64::from(i) / geometric)).collect();
    radii.extend((0..(last - first).max(0.0) as u32).map(|i| (first + f64::from(i)) * da));
    radii.retain(|&radius| radius < a_max * (1.0 - 1e-12));
    radii.push(a_max);
    Ok(radii)
}

/// A rising load, for a stress under which a larger crack needs less. Its steps are those that `da` would give.
/// The reference radius is the crack that the load would just start, which is exact for a uniform stress.
pub fn ramp(loading: &Loading, a_ini: f64, da: f64, highest: Option<f64>) -> Result<Vec<Stage>> {
    let (griffith, step) = (loading.reference_load(a_ini), (da / (2.0 * a_ini)).min(LARGEST_RAMP_STEP));
    let highest = highest.map_or(HIGHEST_RAMP, |load| load / griffith);
    // Past twice Griffith's load the steps grow, so that a very tough material is broken in few of them.
    require!(8.0 / step < MOST_STEPS as f64, "that makes over {MOST_STEPS} load steps; raise --da");
    let next = |ratio: &f64| {
        (*ratio < highest).then(|| (ratio + step * (ratio / 2.0).max(1.0).powi(2)).min(highest))
    };
    let ratios = std::iter::successors(Some(step.min(highest)), next);
    Ok(ratios.map(|ratio| Stage { radius: a_ini / (ratio * ratio), load: ratio * griffith }).collect())
}

/// The reference radius of `load` on the last stable branch below `largest`, if it has one.
pub fn radius_of(loading: &Loading, load: f64, [smallest, largest]: [f64; 2]) -> Option<f64> {
    let mut high = Some(largest).filter(|&radius| loading.reference_load(radius) >= load)?;
    let mut low = high;
    while loading.reference_load(low) >= load {
        (high, low) = (low, Some(low / 1.2).filter(|&radius| radius > smallest)?);
    }
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if loading.reference_load(middle) < load { &mut low } else { &mut high }) = middle;
    }
    Some(high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_radii_grow_geometrically_then_evenly_and_end_on_a_max() {
        let radii = default_radii(0.001, 0.35, 0.1).unwrap();
        assert_eq!(radii.len(), 22 + 4);
        assert!((radii[11] - 0.01).abs() < 1e-15);
        assert!(crate::lanes::max_distance(&radii[22..], &[0.1, 0.2, 0.3, 0.35]) < 1e-15);
        assert_eq!(default_radii(1.25, 2.0, 0.5).unwrap(), [1.25, 1.5, 2.0]);
        assert_eq!(default_radii(1.0, 2.0, 0.5).unwrap(), [1.0, 1.5, 2.0]);
    }
}
