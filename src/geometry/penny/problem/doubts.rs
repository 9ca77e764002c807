//! How far a run can be trusted, as measured on its last front and on its most distorted.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::field::Paths;
use crate::geometry::findings::{Conclusion, History};
use crate::geometry::interface::Specimen;
use crate::geometry::penny::exact::{Refinement, discretisation_error, first_order_error, first_order_rate};
use crate::geometry::penny::setup::Loads;
use crate::geometry::penny::setup::theory::Theory;
use crate::history::Step;
use crate::lanes::mean;
use crate::output::Cell;
use crate::warning::Warning;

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

/// A front on which a run is judged.
struct Judged<'a> {
    step: &'a Step,
    /// In units of d.
    front: Vec<f64>,
    is_last: bool,
    /// What its errors are compared with, over Gc0.
    reference: f64,
}

impl<'a> Judged<'a> {
    /// The reference is Gc0, or on a map the front's mean G if that is less: Gc0 is the mean of the whole map, and the
    /// crack may lie in a far weaker part.
    fn new(loads: &Loads, specimen: &Specimen, step: &'a Step, is_last: bool) -> Self {
        let front: Vec<f64> = step.front.iter().map(|a| a / specimen.units.length).collect();
        let mean_rate = || mean(&first_order_rate(&loads.loading, &front)) * step.force * step.force;
        let reference =
            specimen.material.pattern.pixel().map_or(1.0, |_| mean_rate().clamp(f64::MIN_POSITIVE, 1.0));
        Self { step, front, is_last, reference }
    }
}

/// Adds a run's errors and warnings to its conclusion.
pub fn judge(loads: &Loads, specimen: &Specimen, history: History, conclusion: &mut Conclusion) {
    let Some((last, most_distorted)) = history.steps.last().zip(history.most_distorted) else { return };
    let judged = |step, is_last| Judged::new(loads, specimen, step, is_last);
    let mut fronts = vec![judged(last, true)];
    if most_distorted.front != last.front {
        fronts.push(judged(most_distorted, false));
    }
    if history.measures_errors {
        let first = conclusion.warnings.len();
        measure_errors(loads, &fronts, conclusion);
        conclusion.warnings[first..].iter_mut().for_each(|warning| warning.is_costly = true);
    }
    if let Theory::Exact(refinement) = loads.theory {
        let feature = specimen.material.pattern.scales().feature;
        conclusion.warnings.extend(held_back(history.steps, refinement));
        conclusion.warnings.extend(fronts.iter().find_map(|judged| too_steep(judged, feature)));
    }
    conclusion.warnings.extend(history.steps.iter().position(|step| step.delta_area.is_nan()).map(|first| {
        let text = format!(
            "ΔS is unknown (NaN) from step {first} on: the crack in a uniform material, against which it is measured, \
             found no equilibrium; lower ν, or start from a larger --a-ini"
        );
        Warning::new("an unknown ΔS", text)
    }));
}

/// The first of the `fronts` is the last of the run.
fn measure_errors(loads: &Loads, fronts: &[Judged], conclusion: &mut Conclusion) {
    let errors =
        measure(fronts, "first_order_error", conclusion, |Judged { step, front, is_last, .. }| {
            first_order_error(
                &loads.loading,
                &if *is_last { front.clone() } else { thinned(front) },
                step.force,
            )
        });
    conclusion.add("first_order_error", "first-order error", errors[0]);
    conclusion.add(
        "largest_first_order_error",
        "along the run up to",
        errors.iter().flatten().copied().reduce(f64::max),
    );
    let warning = match loads.theory {
        Theory::FirstOrder => worst(fronts, &errors, MOST_FIRST_ORDER_ERROR).map(too_distorted),
        Theory::Exact(refinement) => {
            let errors = measure(fronts, "exact_error", conclusion, |Judged { step, front, .. }| {
                discretisation_error(&loads.loading, front, step.force, refinement)
            });
            conclusion.add("exact_error", "exact G within", errors[0]);
            worst(fronts, &errors, MOST_EXACT_ERROR).map(|worst| too_coarse(worst, refinement))
        }
    };
    conclusion.warnings.extend(warning);
}

/// The error called `key` on each front, with a warning where it cannot be measured.
fn measure(
    fronts: &[Judged],
    key: &str,
    conclusion: &mut Conclusion,
    error_on: impl Fn(&Judged) -> Result<f64>,
) -> Vec<Option<f64>> {
    let measured = |judged: &Judged| {
        let which = if judged.is_last { "last" } else { "most distorted" };
        let warn = |reason| {
            let text = format!(
                "`{key}` could not be measured on the {which} front, whose G may be far off: {reason}"
            );
            conclusion.warnings.push(Warning::new("an error in G that could not be measured", text));
        };
        error_on(judged).map_err(warn).ok()
    };
    fronts.iter().map(measured).collect()
}

/// The largest of the errors that are over their limits, with its step.
fn worst<'a>(fronts: &[Judged<'a>], errors: &[Option<f64>], limit: f64) -> Option<(f64, &'a Step)> {
    let excessive = fronts.iter().zip(errors).filter_map(|(judged, error)| {
        let limit = if judged.is_last { limit } else { IN_PASSING * limit };
        Some((error.map(|error| error / judged.reference).filter(|error| *error > limit)?, judged.step))
    });
    excessive.max_by(|a, b| a.0.total_cmp(&b.0))
}

fn held_back(steps: &[Step], refinement: Refinement) -> Option<Warning> {
    let count = steps.iter().filter(|step| step.get("slope_limited") == Some(1.0)).count();
    let text = format!(
        "on {count} steps the front was about to overhang, and its slope was held near {}, so that G is not Gc at those \
         spots; a higher --refinement lets it grow steeper",
        refinement.slope_limit()
    );
    (count > 0).then(|| Warning::new("a front held back from overhanging", text))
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

fn too_distorted((error, step): (f64, &Step)) -> Warning {
    Warning::new(
        "too distorted for first-order theory",
        format!(
            "{} is too distorted for first-order theory: its G is wrong by {:.0}%, in the root mean square; use \
         --elasticity exact",
            front_of(step),
            100.0 * error
        ),
    )
}

fn too_coarse((error, step): (f64, &Step), refinement: Refinement) -> Warning {
    let remedy = match refinement {
        Refinement::FINEST => "more --points".to_owned(),
        _ => format!("--refinement {}", refinement.finer().level()),
    };
    Warning::new(
        "a coarse exact solve",
        format!(
            "the exact G is only good to {error:.1e} on {}, in the root mean square; use {remedy}",
            front_of(step)
        ),
    )
}

fn too_steep(Judged { step, front, .. }: &Judged, feature: f64) -> Option<Warning> {
    let gap = |i: usize| (front[(i + 1) % front.len()] - front[i]).abs();
    let widest = (0..front.len()).max_by(|&i, &j| gap(i).total_cmp(&gap(j)))?;
    let angle = TAU * widest as f64 / front.len() as f64;
    (gap(widest) > (MOST_FEATURES_APART * feature).min(MOST_RADII_APART * mean(front))).then(|| {
        Warning::new("a front too steep for its points", format!(
            "{} is too steep for its points: at the angle {angle:.3} two neighbours are {:.2} d apart along \
             their rays; use --points {} in a new run, without --resume",
            front_of(step),
            gap(widest),
            2 * front.len()
        ))
    })
}
