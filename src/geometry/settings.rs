//! How a geometry declares its settings, and the checks that several share.

use crate::case::Case;
use crate::error::{Result, require};
use crate::field::Material;

const FEWEST_POINTS: usize = 8;
pub const MOST_POINTS: usize = 1 << 20;
/// A front gets this many points by default, or more.
const USUAL_POINTS: f64 = 128.0;
/// It is too coarse with less than this share of the points that its field needs.
const ENOUGH: f64 = 0.75;

/// A field of [`Case`] that only some geometries take. The command line makes a flag of it.
#[derive(Clone, Copy)]
pub struct Setting {
    pub key: &'static str,
    pub kind: Kind,
    pub help: &'static str,
}

/// What a flag takes, with the word for it in the help.
#[derive(Clone, Copy)]
pub enum Kind {
    Switch,
    Number(&'static str),
    /// A name, which may be that of a file.
    Name(&'static str),
    Choice(&'static [&'static str]),
}

impl Setting {
    pub const MODE: Self = Self {
        key: "mode",
        kind: Kind::Choice(&["tensile", "shear", "mixed"]),
        help: "A normal load P, a shear load Q, or both [default: tensile]",
    };
    pub const MIXITY: Self =
        Self { key: "mixity", kind: Kind::Number("M"), help: "Q/P in mixed mode [default: 1]" };
    pub const DA: Self = Self {
        key: "da",
        kind: Kind::Number("DA"),
        help: "How far a step would move the front in a uniform material [default: 0.1 d]",
    };

    pub fn flag(&self) -> String {
        self.key.replace('_', "-")
    }
}

/// The points of a front that would be a circle of this `radius` if it were rolled up, written into the case.
pub fn choose_points(case: &mut Case, material: &Material, radius: f64) -> Result<usize> {
    let fixed = material.pattern.knots().map(|knots| knots[0].dim().1);
    let enough =
        (material.pattern.points_needed(radius).clamp(USUAL_POINTS, 1e9) as usize).next_power_of_two();
    let points = *case.points.get_or_insert(fixed.unwrap_or(enough));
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
    Ok(points)
}

/// The warning for such a front if it has too few.
pub fn too_few_points(points: usize, material: &Material, radius: f64) -> Option<String> {
    let needed = material.pattern.points_needed(radius);
    (material.amplitude != 0.0 && (points as f64) < ENOUGH * needed).then(|| {
        format!(
            "{points} points are too few for this disorder, which inflates the toughening; use --points {}",
            (needed as usize).next_power_of_two()
        )
    })
}
