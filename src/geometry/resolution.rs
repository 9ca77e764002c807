//! How many points a front gets, and the error that their number leaves.

use std::f64::consts::TAU;

use super::interface::Specimen;
use crate::case::Case;
use crate::error::{Result, require};
use crate::field::{Layout, Material};
use crate::warning::Warning;

const FEWEST_POINTS: usize = 8;
pub const MOST_POINTS: usize = 1 << 20;
/// A front gets this many points by default, or more.
const USUAL_POINTS: f64 = 128.0;
/// The default leaves no larger an error than the first, and a run warns past the second.
const USUAL_ERROR: f64 = 0.02;
const MOST_ERROR: f64 = 0.05;

/// What a material asks of a front.
#[derive(Clone, Copy)]
pub struct Resolution {
    /// The length of the front at its longest, in [grains](Material::grain) of the material that it crosses.
    grains: f64,
    /// The fewest points that it gets by default, whatever the grain.
    least_points: usize,
}

impl Resolution {
    /// The relative error of the toughening on a front of this many points. With x the distance between two points
    /// in grains, it is 0.4 x³ / (1 + 0.8 x²): a fit to runs on random fields and inclusions.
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
    let grains = layout.front_length(reached) / material.grain(layout, [first.min(reached), reached]);
    let least = material.pattern.points_needed(layout.front_length(last) / TAU).clamp(USUAL_POINTS, 1e9);
    let resolution = Resolution { grains, least_points: (least as usize).next_power_of_two() };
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
    Ok((points, resolution))
}

impl Specimen {
    /// The estimated relative error that the number of points leaves in the toughening.
    pub fn resolution_error(&self) -> f64 {
        if self.material.amplitude == 0.0 { 0.0 } else { self.resolution.error(self.paths.count) }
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
