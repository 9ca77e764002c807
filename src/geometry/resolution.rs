//! How many points a front gets, and the error that their number leaves.

use std::f64::consts::TAU;

use super::interface::Specimen;
use crate::case::Case;
use crate::error::{Result, require};
use crate::field::{Layout, Material, Pinning};
use crate::warning::Warning;

const FEWEST_POINTS: usize = 8;
pub const MOST_POINTS: usize = 1 << 20;
/// A front gets this many points by default, or more.
const USUAL_POINTS: f64 = 128.0;
/// The default leaves no larger an error than the first, and a run warns past the second.
const USUAL_ERROR: f64 = 0.02;
const MOST_ERROR: f64 = 0.05;
/// The bound on the exponent β of [`Specimen::resolution_error`].
const MOST_SENSITIVITY: f64 = 3.0;

/// What a material asks of a front.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// The [grain](Material::grain) of the material that the front crosses.
    grain: f64,
    /// The length of the front at its longest, in grains.
    grains: f64,
    /// It is sampled only where the points are too few, since it has no effect on the error of enough points.
    pinning: Option<Pinning>,
    /// The fewest points that it gets by default, whatever the grain.
    least_points: usize,
}

impl Resolution {
    /// The relative error of the toughening on a well-pinned front of this many points. With x the distance between two
    /// points in grains, it is 0.4 x³ / (1 + 0.8 x²): a fit to runs on random fields and inclusions.
    fn error(self, points: usize) -> f64 {
        let x = self.grains / points as f64;
        0.4 * x.powi(3) / (1.0 + 0.8 * x * x)
    }

    /// Doubles the points until they are enough, or until that would pass `most`.
    fn enough_points(self, most: usize) -> usize {
        let mut points = self.least_points;
        while self.error(points) > USUAL_ERROR && 2 * points <= most {
            points *= 2;
        }
        points
    }
}

/// The points of a front that goes over this `course`, written into the case. The default keeps to `most` where it can.
pub fn choose_points(
    case: &mut Case,
    material: &Material,
    layout: Layout,
    [first, last]: [f64; 2],
    most: usize,
) -> Result<(usize, Resolution)> {
    // A round front stops at the field's edge.
    let reached = if layout == Layout::Rays { last.min(material.outer_extent()) } else { last };
    let crossed = [first.min(reached), reached];
    let grain = material.grain(layout, crossed);
    let grains = layout.front_length(reached) / grain;
    let least = material.pattern.points_needed(layout.front_length(last) / TAU).clamp(USUAL_POINTS, 1e9);
    let least_points = (least as usize).next_power_of_two();
    let mut resolution = Resolution { grain, grains, pinning: None, least_points };
    let fixed = material.pattern.knots().map(|knots| knots[0].dim().1);
    let points = *case.points.get_or_insert(fixed.unwrap_or(resolution.enough_points(most)));
    require!(
        fixed.is_none_or(|fixed| fixed == points),
        "the ray table has {} rays, so --points cannot be {points}; remove --points, \
         or use the field's own file",
        fixed.unwrap_or_default()
    );
    require!(
        points >= FEWEST_POINTS,
        "the front would have {points} points; set --points from {FEWEST_POINTS} to {MOST_POINTS}"
    );
    require!(
        points <= MOST_POINTS,
        "the front would have {points} points, which is over the limit; set --points from {FEWEST_POINTS} to \
         {MOST_POINTS}, or check the unit of its size against --length"
    );
    if resolution.error(points) > USUAL_ERROR {
        resolution.pinning = material.pinning(layout, crossed);
    }
    Ok((points, resolution))
}

impl Specimen {
    /// The estimated relative error that the number of points leaves in the toughening.
    ///
    /// Points that are x grains apart see the disorder's correlation length as (1 + x⁶)^⅙ times what it is. A front
    /// that is hardly pinned is far more sensitive to that than a well-pinned one. So its toughening is multiplied by
    /// that factor to the power β = L/ℓ. Here L = 1 / (grain · var Gc′) is the Larkin length, past which the disorder
    /// bends the front, and ℓ is the length past which the loading holds it straight.
    pub fn resolution_error(&self) -> f64 {
        let Self { material: Material { amplitude, .. }, resolution, paths, size, .. } = self;
        if *amplitude == 0.0 {
            return 0.0;
        }
        let error = resolution.error(paths.count);
        let Some(Pinning { level, slope_variance }) = resolution.pinning else { return error };
        let variance = slope_variance * (amplitude / (1.0 + amplitude * level)).powi(2);
        // Under point forces G goes as 1/a³.
        let structural_length = if paths.layout == Layout::Rays { size / 3.0 } else { *size };
        let sensitivity = (1.0 / (resolution.grain * variance * structural_length)).min(MOST_SENSITIVITY);
        let x = resolution.grains / paths.count as f64;
        (1.0 + error) * (1.0 + x.powi(6)).powf(sensitivity / 6.0) - 1.0
    }

    pub fn too_few_points(&self) -> Option<Warning> {
        let points = self.paths.count;
        if self.resolution_error().is_nan() {
            return Some(Warning::new(
                "an unknown resolution error",
                format!(
                    "the field could not be sampled along the front's course, so `resolution_error` is unknown (NaN); \
                 compare the result on these {points} points with one on --points {}",
                    2 * points
                ),
            ));
        }
        let from = match self.material.pattern.knots() {
            Some(_) => " with the field's own file",
            None => "",
        };
        (self.resolution_error() > MOST_ERROR).then(|| {
            Warning::new("too few points", format!(
                "{points} points are too few for this disorder, which inflates the toughening by about {:.0}% \
                 (`resolution_error`); use --points {}{from} in a new run, without --resume",
                100.0 * self.resolution_error(),
                self.resolution.enough_points(MOST_POINTS)
            ))
        })
    }
}
