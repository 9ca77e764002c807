//! Patterns given by a formula.

use std::f64::consts::{PI, TAU};

use super::{Field, Pattern, Scales, along};

/// f = cos Pθ.
pub struct Spokes(pub u32);

impl Spokes {
    fn at(&self, [z, x]: [f64; 2]) -> f64 {
        (f64::from(self.0) * x.atan2(z)).cos()
    }
}

impl Pattern for Spokes {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        along(origin, step, out, |point| self.at(point));
    }

    /// A ray keeps its own value behind the centre, where the plane has another.
    fn ray(&self, direction: [f64; 2], _start: f64, _spacing: f64, out: &mut [f64]) {
        out.fill(self.at(direction));
    }

    fn scales(&self) -> Scales {
        // One cell holds any crack.
        Scales { feature: f64::INFINITY, spacing: 1e12 }
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn range(&self) -> Option<[f64; 2]> {
        Some([-1.0, 1.0])
    }

    /// Half a wavelength.
    fn grain(&self, radius: f64) -> Option<f64> {
        Some(PI * radius / f64::from(self.0))
    }

    fn points_needed(&self, _radius: f64) -> f64 {
        8.0 * f64::from(self.0)
    }
}

/// f = cos 2πr/λ, with this wavelength.
pub struct Rings(pub f64);

impl Pattern for Rings {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        along(origin, step, out, |[z, x]| (TAU * z.hypot(x) / self.0).cos());
    }

    /// The same numbers on every ray, so that a circle stays one.
    fn ray(&self, _direction: [f64; 2], start: f64, spacing: f64, out: &mut [f64]) {
        along([start, 0.0], [spacing, 0.0], out, |[r, _]| (TAU * r / self.0).cos());
    }

    fn scales(&self) -> Scales {
        // Rings are the exact test of the instabilities, so the knots are close enough to place one to 1e-7.
        Scales { feature: self.0 / 4.0, spacing: self.0 / 256.0 }
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn range(&self) -> Option<[f64; 2]> {
        Some([-1.0, 1.0])
    }

    fn points_needed(&self, _radius: f64) -> f64 {
        0.0
    }
}

/// f = cos 2πz/λ if the axis is 0, across a straight front, or cos 2πx/λ if it is 1, along that front.
pub struct Stripes {
    pub wavelength: f64,
    pub axis: usize,
}

impl Pattern for Stripes {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        along(origin, step, out, |point| (TAU * point[self.axis] / self.wavelength).cos());
    }

    fn scales(&self) -> Scales {
        Rings(self.wavelength).scales()
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn range(&self) -> Option<[f64; 2]> {
        Some([-1.0, 1.0])
    }
}

/// A user's field, whose lengths are in the case's units.
pub struct Custom {
    pub field: Box<dyn Field>,
    /// d, in those units.
    pub length: f64,
}

impl Pattern for Custom {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        along(origin, step, out, |[z, x]| self.field.fluctuation(z * self.length, x * self.length));
    }

    fn scales(&self) -> Scales {
        Scales::of_feature(self.field.feature_size().map_or(1.0, |size| size / self.length))
    }

    fn range(&self) -> Option<[f64; 2]> {
        None
    }
}
