//! How far a run can be trusted, as measured on its last front and on its most distorted.

use std::f64::consts::TAU;

use super::exact::{Refinement, discretisation_error, first_order_error};
use super::loads::Loads;
use super::theory::Theory;
use crate::error::Result;
use crate::field::Paths;
use crate::geometry::interface::Specimen;
use crate::history::Step;
use crate::lanes::mean;
use crate::output::Cell;

/// A run warns past these errors in G / Gc0.
pub const MOST_FIRST_ORDER_ERROR: f64 = 0.05;
pub const MOST_EXACT_ERROR: f64 = 1e-3;
/// A front that the crack has left behind may have this many times those errors. It is the worst of many.
pub const IN_PASSING: f64 = 2.0;
/// Neighbouring points may be apart along their rays by this many of the field's features, and by this fraction of the
/// mean radius.
const MOST_FEATURES_APART: f64 = 2.0;
const MOST_RADII_APART: f64 = 0.25;
/// A thinned front keeps this many points, and this share of its root-mean-square slope.
const FEWEST_POINTS: usize = 128;
const SAME_SLOPE: f64 = 0.98;

#[derive(Default)]
pub struct Doubts {
    /// The key of each, its words, and its value if that could be measured.
    pub errors: Vec<(&'static str, &'static str, Option<f64>)>,
    pub warnings: Vec<String>,
}

impl Doubts {
    /// From the last step and the most distorted. On `steep_steps` of the run, exact elasticity held back the front's slope.
    pub fn of(loads: &Loads, specimen: &Specimen, judged: [&Step; 2], steep_steps: usize) -> Self {
        let fronts: [Vec<f64>; 2] =
            judged.map(|step| step.front.iter().map(|a| a / specimen.units.length).collect());
        let mut doubts = Self::default();
        // An error on each of the two fronts.
        let mut measure = |key: &str, error_of: &dyn Fn(usize) -> Result<f64>| {
            let mut error_on = |which: usize| {
                let front = ["last", "most distorted"][which];
                let warn = |reason| format!("`{key}` could not be measured on the {front} front: {reason}");
                error_of(which).map_err(|reason| doubts.warnings.push(warn(reason))).ok()
            };
            let last = error_on(0);
            [last, if fronts[0] == fronts[1] { last } else { error_on(1) }]
        };
        // The larger of those errors that are over their limits, with its step.
        let worst = |errors: [Option<f64>; 2], limit: f64| {
            let excessive =
                |which: usize| errors[which].filter(|error| *error > [1.0, IN_PASSING][which] * limit);
            (0..2)
                .filter_map(|which| Some((excessive(which)?, judged[which])))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };

        let errors = measure("first_order_error", &|which| {
            let front = if which == 0 { fronts[0].clone() } else { thinned(&fronts[1]) };
            first_order_error(&loads.loading, &front, judged[which].force)
        });
        doubts.errors.extend([
            ("first_order_error", "first-order error", errors[0]),
            (
                "largest_first_order_error",
                "along the run up to",
                errors.into_iter().flatten().reduce(f64::max),
            ),
        ]);
        let Theory::Exact(refinement) = loads.theory else {
            doubts.warnings.extend(worst(errors, MOST_FIRST_ORDER_ERROR).map(too_distorted));
            return doubts;
        };
        let errors = measure("exact_error", &|which| {
            discretisation_error(&loads.loading, &fronts[which], judged[which].force, refinement)
        });
        doubts.errors.push(("exact_error", "exact G within", errors[0]));
        doubts.warnings.extend((steep_steps > 0).then(|| {
            format!(
                "on {steep_steps} steps the front was about to overhang, and its slope was held near {}, so that G is \
                 not Gc at those spots; a higher --refinement lets it grow steeper",
                refinement.slope_limit()
            )
        }));
        doubts.warnings.extend(worst(errors, MOST_EXACT_ERROR).map(|worst| too_coarse(worst, refinement)));
        let feature = specimen.material.pattern.scales().feature;
        doubts
            .warnings
            .extend(fronts.iter().zip(judged).find_map(|(front, step)| too_steep(front, step, feature)));
        doubts
    }
}

/// A cheap measure that rises and falls with the first-order error. With u = a/a0 − 1, it is the fourth root of the mean of
/// (u′² + (4u)²)². The slope u′ tells the error of a large crack, and u that of one which is as small as the features.
pub fn distortion(front: &[f64]) -> f64 {
    let radius = mean(front);
    let [per_angle, per_radius] = [front.len() as f64 / TAU / radius, 4.0 / radius];
    let next = front[1..].iter().chain(&front[..1]);
    let term = |(a, next): (&f64, &f64)| {
        (((next - a) * per_angle).powi(2) + ((a - radius) * per_radius).powi(2)).powi(2)
    };
    (front.iter().zip(next).map(term).sum::<f64>() / front.len() as f64).powf(0.25)
}

/// Every second point of the front, or every fourth and so on, as long as that keeps its shape. A crack has far more
/// points than it needs while it is small, and an exact solve on all of them is costly.
fn thinned(front: &[f64]) -> Vec<f64> {
    let slope = |front: &[f64]| Paths::rays(front.len()).slope(front);
    let mut kept = front.to_vec();
    while kept.len() >= 2 * FEWEST_POINTS && kept.len().is_multiple_of(2) {
        let half: Vec<f64> = kept.iter().copied().step_by(2).collect();
        if slope(&half) < SAME_SLOPE * slope(front) {
            break;
        }
        kept = half;
    }
    kept
}

fn front_of(step: &Step) -> String {
    format!("the front at the reference radius {}", Cell::from(step.reference_radius))
}

fn too_distorted((error, step): (f64, &Step)) -> String {
    format!(
        "{} is too distorted for first-order theory: its G is wrong by {:.0}% of Gc0, in the root mean square; use \
         --elasticity exact",
        front_of(step),
        100.0 * error
    )
}

fn too_coarse((error, step): (f64, &Step), refinement: Refinement) -> String {
    let remedy = match refinement {
        Refinement::FINEST => "more --points".to_owned(),
        _ => format!("--refinement {}", refinement.finer().level()),
    };
    format!(
        "the exact G is only good to {error:.1e} on {}, in the root mean square; use {remedy}",
        front_of(step)
    )
}

fn too_steep(front: &[f64], step: &Step, feature: f64) -> Option<String> {
    let gap = |i: usize| (front[(i + 1) % front.len()] - front[i]).abs();
    let widest = (0..front.len()).max_by(|&i, &j| gap(i).total_cmp(&gap(j)))?;
    let angle = TAU * widest as f64 / front.len() as f64;
    (gap(widest) > (MOST_FEATURES_APART * feature).min(MOST_RADII_APART * mean(front))).then(|| {
        format!(
            "{} is too steep for its points: at the angle {angle:.3} two neighbours are {:.2} d apart along \
             their rays; use --points {}",
            front_of(step),
            gap(widest),
            2 * front.len()
        )
    })
}
