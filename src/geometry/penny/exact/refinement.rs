//! The one setting of exact elasticity, and what it stands for.

use super::basis::Basis;
use crate::error::{Result, require};
use crate::geometry::penny::elasticity::loading::Part;

/// A front of fewer points is solved as finely as one of this many.
const FEWEST_POINTS: usize = 128;
/// Each angle takes up to 10 kB.
const MOST_ANGLES: f64 = 65536.0;

/// How finely the slip is resolved.
struct Level {
    /// The mean step of the quadrature in x.
    step: f64,
    /// The mean ratio of one power of the basis to the one before, in tension and in shear.
    ratios: [f64; 2],
    /// For each point of the front: the slip's angles, the q at which the tail starts, and the last power. A higher
    /// cutoff would alias on steep fronts, and a higher power would lean on the tail.
    angles: f64,
    cutoff: f64,
    last_power: f64,
    /// The steepest slope |a′| / a that it still follows.
    slope_limit: f64,
}

/// The last only checks the one before.
const LEVELS: [Level; 5] = [
    Level { step: 0.75, ratios: [3.2, 2.8], angles: 1.5, cutoff: 0.3, last_power: 0.15, slope_limit: 5.0 },
    Level { step: 0.61, ratios: [2.4, 2.15], angles: 2.0, cutoff: 0.36, last_power: 0.18, slope_limit: 6.0 },
    Level { step: 0.3, ratios: [2.0, 1.9], angles: 4.0, cutoff: 0.7, last_power: 0.6, slope_limit: 12.0 },
    Level { step: 0.19, ratios: [1.7, 1.65], angles: 8.0, cutoff: 1.2, last_power: 1.2, slope_limit: 19.0 },
    Level { step: 0.13, ratios: [1.55, 1.5], angles: 16.0, cutoff: 2.0, last_power: 2.0, slope_limit: 27.0 },
];

/// A row of [`LEVELS`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Refinement(usize);

impl Refinement {
    pub const COARSE: Self = Self(0);
    pub const USUAL: Self = Self(1);
    pub const FINE: Self = Self(2);
    /// The finest that can itself be checked.
    pub const FINEST: Self = Self(3);

    /// From the value of `--refinement`.
    pub fn new(level: f64) -> Result<Self> {
        require!(
            level.fract() == 0.0 && (0.0..=Self::FINEST.0 as f64).contains(&level),
            "--refinement is {level}; it must be a whole number from 0 to {}",
            Self::FINEST.0
        );
        Ok(Self(level as usize))
    }

    pub fn level(self) -> usize {
        self.0
    }

    pub fn finer(self) -> Self {
        Self(self.0 + 1)
    }

    pub fn slope_limit(self) -> f64 {
        LEVELS[self.0].slope_limit
    }

    pub fn most_points(self) -> usize {
        (MOST_ANGLES / LEVELS[self.0].angles.max(2.0)) as usize
    }

    /// Whether the next finer one can be afforded for one solve.
    pub fn can_be_checked(self, points: usize) -> bool {
        self.0 <= Self::FINEST.0 && points <= self.most_points()
    }

    /// Fails if a front of this many points would take too much memory.
    pub fn check(self, points: usize) -> Result<()> {
        require!(
            points <= self.most_points(),
            "the front would have {points} points, and exact elasticity takes at most {} at --refinement {}; lower \
             --points{}",
            self.most_points(),
            self.0,
            if self.0 > 1 { " or --refinement" } else { "" }
        );
        Ok(())
    }

    pub(super) fn angles(self, points: usize) -> usize {
        fast_length((LEVELS[self.0].angles * points.max(FEWEST_POINTS) as f64) as usize)
    }

    pub(super) fn basis(self, part: Part, points: usize) -> Basis {
        let Level { step, ratios, cutoff, last_power, .. } = LEVELS[self.0];
        let points = points.max(FEWEST_POINTS) as f64;
        Basis::new(step, cutoff * points, ratios[usize::from(part == Part::Shear)], last_power * points)
    }
}

/// The first of 2ⁿ and 3 · 2ⁿ that is no less than `length`.
fn fast_length(length: usize) -> usize {
    let power = length.next_power_of_two();
    if 3 * power / 4 >= length { 3 * power / 4 } else { power }
}
