//! How far a run can be trusted, as measured on its last front.

use std::f64::consts::TAU;

use super::exact::{Refinement, discretisation_error, first_order_error};
use super::loads::Loads;
use super::theory::Theory;
use crate::error::Result;
use crate::geometry::interface::Specimen;
use crate::history::Step;
use crate::lanes::mean;

/// A run warns past these errors in G / Gc0.
pub const MOST_FIRST_ORDER_ERROR: f64 = 0.05;
pub const MOST_EXACT_ERROR: f64 = 1e-3;
/// Neighbouring points may be apart along their rays by this many of the field's features, and by this fraction of the
/// mean radius.
const MOST_FEATURES_APART: f64 = 2.0;
const MOST_RADII_APART: f64 = 0.25;

#[derive(Default)]
pub struct Doubts {
    /// The key of each, its words, and its value if that could be measured.
    pub errors: Vec<(&'static str, &'static str, Option<f64>)>,
    pub warnings: Vec<String>,
}

impl Doubts {
    /// On `steep_steps` of the run, exact elasticity held back the front's slope.
    pub fn of(loads: &Loads, specimen: &Specimen, last: &Step, steep_steps: usize) -> Self {
        let front: Vec<f64> = last.front.iter().map(|a| a / specimen.units.length).collect();
        let mut doubts = Self::default();
        let error = first_order_error(&loads.loading, &front, last.force);
        let error = doubts.record("first_order_error", "first-order error", error);
        match loads.theory {
            Theory::FirstOrder if error > MOST_FIRST_ORDER_ERROR => doubts.warnings.push(format!(
                "the last front is too distorted for first-order theory: its G is wrong by {:.0}% of Gc0, in the root \
                 mean square; use --elasticity exact",
                100.0 * error
            )),
            Theory::FirstOrder => {}
            Theory::Exact(refinement) => {
                let error = discretisation_error(&loads.loading, &front, last.force, refinement);
                let error = doubts.record("exact_error", "exact G within", error);
                doubts.warnings.extend((steep_steps > 0).then(|| {
                    format!(
                        "on {steep_steps} steps the front was about to overhang, and its slope was held near {}, so that \
                         G is not Gc at those spots; a higher --refinement lets it grow steeper",
                        refinement.slope_limit()
                    )
                }));
                doubts.warnings.extend(too_coarse(error, refinement));
                doubts.warnings.extend(too_steep(&front, specimen.material.pattern.scales().feature));
            }
        }
        doubts
    }

    /// Returns the error, or NaN.
    fn record(&mut self, key: &'static str, words: &'static str, error: Result<f64>) -> f64 {
        if let Err(reason) = &error {
            self.warnings.push(format!("`{key}` could not be measured on the last front: {reason}"));
        }
        self.errors.push((key, words, error.as_ref().ok().copied()));
        error.unwrap_or(f64::NAN)
    }
}

/// The warning for an `error` in the exact G that is over its limit.
fn too_coarse(error: f64, refinement: Refinement) -> Option<String> {
    (error > MOST_EXACT_ERROR).then(|| {
        let mend = match refinement {
            Refinement::FINEST => "more --points".to_owned(),
            _ => format!("--refinement {}", refinement.finer().level()),
        };
        format!("the exact G is only good to {error:.1e} on this front, in the root mean square; use {mend}")
    })
}

fn too_steep(front: &[f64], feature: f64) -> Option<String> {
    let gap = |i: usize| (front[(i + 1) % front.len()] - front[i]).abs();
    let widest = (0..front.len()).max_by(|&i, &j| gap(i).total_cmp(&gap(j)))?;
    let angle = TAU * widest as f64 / front.len() as f64;
    (gap(widest) > (MOST_FEATURES_APART * feature).min(MOST_RADII_APART * mean(front))).then(|| {
        format!(
            "the last front is too steep for its points: at the angle {angle:.3} two neighbours are {:.2} d apart along \
             their rays; use --points {}",
            gap(widest),
            2 * front.len()
        )
    })
}
