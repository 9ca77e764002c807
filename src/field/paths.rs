//! The straight lines that the points of a front follow through a field.

use std::f64::consts::TAU;

use crate::lanes::{mean, squared_distance};

/// How the paths lie in the plane. Points are `[z, x]`, in units of d.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    /// From the origin, at θ_i = 2πi/N. A position is a radius.
    Rays,
    /// Along x, at z_i = −W/2 + iW/N. A position is x, and the front starts at `start`.
    Parallel { width: f64, start: f64 },
}

impl Layout {
    /// The length of an undistorted front at this position.
    pub fn front_length(self, position: f64) -> f64 {
        match self {
            Self::Rays => TAU * position,
            Self::Parallel { width, .. } => width,
        }
    }
}

/// One path for each point of a front.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paths {
    pub layout: Layout,
    pub count: usize,
    /// Whether a point may recede as freely as it advances. A crack may not, unless it heals.
    pub are_two_way: bool,
}

/// The unit vector of ray `i` of `count`.
pub fn direction(i: usize, count: usize) -> [f64; 2] {
    let (sin, cos) = libm::sincos(TAU * (i as f64 / count as f64));
    [cos, sin]
}

impl Paths {
    /// Rays on which a front only advances.
    pub fn rays(count: usize) -> Self {
        Self { layout: Layout::Rays, count, are_two_way: false }
    }

    /// The position from which the toughness is integrated.
    pub fn start(&self) -> f64 {
        match self.layout {
            Layout::Rays => 0.0,
            Layout::Parallel { start, .. } => start,
        }
    }

    /// The point of path `i` at `position`.
    pub fn point(&self, i: usize, position: f64) -> [f64; 2] {
        match self.layout {
            Layout::Rays => direction(i, self.count).map(|component| component * position),
            Layout::Parallel { width, .. } => [width * (i as f64 / self.count as f64 - 0.5), position],
        }
    }

    /// The unit vector along which point `i` advances.
    pub fn direction(&self, i: usize) -> [f64; 2] {
        match self.layout {
            Layout::Rays => direction(i, self.count),
            Layout::Parallel { .. } => [0.0, 1.0],
        }
    }

    /// The range of the coordinate that labels the paths: 2π for θ, or the width for z. The solver's energies are
    /// means over the paths, and this makes them totals.
    pub fn span(&self) -> f64 {
        match self.layout {
            Layout::Rays => TAU,
            Layout::Parallel { width, .. } => width,
        }
    }

    /// The length of front for each unit of that coordinate, at `position`: the r of r dθ, or the 1 of dz. The
    /// gradient of the energy is this times Gc − G.
    #[inline(always)]
    pub fn weight(&self, position: f64) -> f64 {
        let [constant, slope] = self.weight_coefficients();
        constant + slope * position
    }

    /// The weight is the first of these, plus the second times the position.
    #[inline(always)]
    pub fn weight_coefficients(&self) -> [f64; 2] {
        match self.layout {
            Layout::Rays => [0.0, 1.0],
            Layout::Parallel { .. } => [1.0, 0.0],
        }
    }

    /// The root-mean-square slope of a front, in units of d, against its mean line or circle.
    pub fn slope(&self, front: &[f64]) -> f64 {
        let rise = front[0] - front[front.len() - 1];
        let squares = rise * rise + squared_distance(&front[1..], &front[..front.len() - 1]);
        (squares * front.len() as f64).sqrt() / self.layout.front_length(mean(front))
    }

    /// The period that a field needs along z, if it needs one.
    pub fn period(&self) -> Option<f64> {
        match self.layout {
            Layout::Rays => None,
            Layout::Parallel { width, .. } => Some(width),
        }
    }
}
