//! A front's stiffness against bending is in proportion to its mean G (Rice 1985). A constant stiffness puts Gc0 there.
//! Either holds to first order in the front's slope.

use super::interface::Specimen;
use crate::case::{Case, STIFFNESSES};
use crate::error::{Result, require};
use crate::history::Step;
use crate::output::Cell;
use crate::warning::Warning;

/// A constant stiffness is in doubt where the mean G differs from Gc0 by more than this fraction.
const MOST_DEPARTURE: f64 = 0.25;
/// First-order theory is in doubt past this root-mean-square slope, at which a large penny crack's G is wrong by 30%.
const MOST_SLOPE: f64 = 0.7;

/// Whether the case asks for a constant stiffness, by either of its two settings, if it asks for any.
pub fn asks_for_constant_stiffness(case: &Case) -> Result<Option<bool>> {
    let Some(name) = case.stiffness.as_deref() else { return Ok(case.constant_stiffness.then_some(true)) };
    require!(STIFFNESSES.contains(&name), "--stiffness is `{name}`; it must be constant or current");
    require!(
        name == "constant" || !case.constant_stiffness,
        "--constant-stiffness contradicts --stiffness current; give one of them"
    );
    Ok(Some(name == "constant"))
}

/// The warning for a run with a constant stiffness, from its mean G over the `reference` at each step.
pub fn doubt_about_constant_stiffness(rates: impl Iterator<Item = f64>, reference: &str) -> Option<Warning> {
    let farthest = rates.max_by(|a, b| (a - 1.0).abs().total_cmp(&(b - 1.0).abs()))?;
    ((farthest - 1.0).abs() > MOST_DEPARTURE).then(|| {
        Warning::new("a constant stiffness far from the mean G", format!(
            "the mean G comes to {farthest:.2} {reference}, but the front's stiffness is held at that of {reference}, so \
             the front is too {} there; use --stiffness current",
            if farthest < 1.0 { "stiff" } else { "soft" }
        ))
    })
}

/// The warning for the most distorted step of a run, whose control has this name.
pub fn doubt_about_slope(specimen: &Specimen, most_distorted: &Step, control: &str) -> Option<Warning> {
    let slope = specimen.slope(&most_distorted.front);
    (slope > MOST_SLOPE).then(|| {
        Warning::new("too distorted for first-order theory", format!(
            "the front is too distorted for first-order theory to be quantitative: its root-mean-square slope reaches \
             {slope:.2}, at the {control} {}; lower the contrast or the roughness to trust the numbers",
            Cell::from(most_distorted.control)
        ))
    })
}
