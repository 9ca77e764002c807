//! The one setting of exact elasticity, and what it stands for.

use super::basis::Basis;
use crate::error::{Result, require};
use crate::geometry::penny::loading::Part;

/// A front of fewer points is solved as finely as one of this many.
const FEWEST_POINTS: usize = 128;
/// Each angle takes up to 10 kB.
const MOST_ANGLES: f64 = 65536.0;

/// The quadrature's error goes as exp(−2π / step × slope), so this bounds that product.
const STEEPEST: f64 = 3.0;

/// How finely the slip is resolved.
struct Level {
    /// Of the quadrature in q, in tension and in shear.
    steps: [f64; 2],
    /// Of one power of the basis to the one before, in tension and in shear.
    ratios: [f64; 2],
    /// The slip's angles for each point of the front.
    angles: f64,
    /// The q at which the tail starts, for each point of the front.
    cutoff: f64,
}

/// The last only checks the one before.
const LEVELS: [Level; 5] = [
    Level { steps: [0.6, 0.5], ratios: [4.0, 3.5], angles: 1.5, cutoff: 0.3 },
    Level { steps: [0.5, 0.42], ratios: [3.1, 2.8], angles: 2.0, cutoff: 0.37 },
    Level { steps: [0.25, 0.22], ratios: [2.1, 2.0], angles: 4.0, cutoff: 0.7 },
    Level { steps: [0.16, 0.14], ratios: [1.7, 1.65], angles: 8.0, cutoff: 1.2 },
    Level { steps: [0.11, 0.1], ratios: [1.5, 1.45], angles: 16.0, cutoff: 2.0 },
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

    /// The steepest slope |a′| / a that its quadrature still follows.
    pub fn slope_limit(self) -> f64 {
        (STEEPEST / LEVELS[self.0].steps[0]).round()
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
        let Level { steps, ratios, cutoff, .. } = LEVELS[self.0];
        let part = usize::from(part == Part::Shear);
        Basis::new(steps[part], ratios[part], cutoff * points.max(FEWEST_POINTS) as f64)
    }
}

/// The first of 2ⁿ and 3 · 2ⁿ that is no less than `length`.
fn fast_length(length: usize) -> usize {
    let power = length.next_power_of_two();
    if 3 * power / 4 >= length { 3 * power / 4 } else { power }
}
