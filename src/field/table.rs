//! A ray table of the paper's code: F = ∫ f r dr and its first two derivatives, on each ray of one front.

use std::f64::consts::TAU;
use std::sync::Arc;

use ndarray::Array2;

use super::knots::Source;
use super::random::GAUSSIAN_GRAIN;
use super::{Material, Paths, Pattern, RayKnots, Scales, along};
use crate::error::{Result, invalid};
use crate::lanes::{WIDTH, extremes, mean};

pub struct RayTable {
    spacing: f64,
    knots: RayKnots,
    range: [f64; 2],
}

impl RayTable {
    /// The names of the three arrays in a file.
    pub const KEYS: [&str; 3] = ["F", "dF", "d2F"];

    /// The matrices have one shape, with two radii at least. Fails if they are not finite.
    pub fn new(spacing: f64, knots: RayKnots) -> Result<Self> {
        let (radii, points) = knots[0].dim();
        let (mut row, mut range) = (vec![0.0; points], [f64::INFINITY, f64::NEG_INFINITY]);
        for (matrix, key) in knots.iter().zip(Self::KEYS) {
            for j in 0..radii {
                matrix.read(j, 0, &mut row);
                if !mean(&row).is_finite() {
                    let ray = row.iter().position(|value| !value.is_finite()).unwrap_or_default();
                    return Err(invalid!(
                        "`{key}` holds {} at index [{j}, {ray}]; replace it with a number",
                        row[ray]
                    ));
                }
                if key == "dF" && j > 0 {
                    let [low, high] = extremes(&row).map(|value| value / (j as f64 * spacing));
                    range = [range[0].min(low), range[1].max(high)];
                }
            }
        }
        Ok(Self { spacing, knots, range })
    }

    /// F, F′ and F″ of `pattern` on `radii` knots of each of `points` rays.
    pub fn tabulate(
        pattern: &Arc<dyn Pattern>,
        spacing: f64,
        radii: usize,
        points: usize,
    ) -> Result<[Array2<f64>; 3]> {
        // So weak a material is positive whatever the pattern, and a power of two scales back exactly.
        let material = Material { pattern: pattern.clone(), amplitude: 0.5_f64.powi(30) };
        let amplitude = material.amplitude;
        let mut source = Source::new(&material, Paths::rays(points), 1.0);
        source.spacing = spacing;
        let mut knots = [(); 3].map(|()| Array2::zeros((radii, points)));
        for first_ray in (0..points).step_by(WIDTH) {
            let mut last = None;
            for first in (0..radii).step_by(source.block_size() as usize) {
                let block = source.block_ahead(first_ray, first as i64, last.as_ref())?;
                for (j, row) in (first..radii).zip(&block) {
                    for (ray, knot) in (first_ray..points).zip(row.0) {
                        knots
                            .iter_mut()
                            .zip(knot.values)
                            .for_each(|(all, value)| all[[j, ray]] = value / amplitude);
                    }
                }
                last = block.last().copied();
            }
        }
        Ok(knots)
    }

    /// f between the knots, bilinear in r and θ. It is for pictures; the solver reads the knots.
    fn at(&self, [z, x]: [f64; 2]) -> f64 {
        let (radii, points) = self.knots[0].dim();
        let f = |j: usize, ray: usize| match j {
            0 => self.knots[2].get(0, ray % points),
            _ => self.knots[1].get(j, ray % points) / (j as f64 * self.spacing),
        };
        let radial = (z.hypot(x) / self.spacing).min((radii - 1) as f64);
        let angular = x.atan2(z).rem_euclid(TAU) / TAU * points as f64;
        let (j, ray) = ((radial as usize).min(radii - 2), angular as usize);
        let (s, t) = (radial - j as f64, angular.fract());
        let ring = |j: usize| (1.0 - t) * f(j, ray) + t * f(j, ray + 1);
        (1.0 - s) * ring(j) + s * ring(j + 1)
    }
}

impl Pattern for RayTable {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        along(origin, step, out, |point| self.at(point));
    }

    fn scales(&self) -> Scales {
        Scales { feature: 1.0, spacing: self.spacing }
    }

    /// The rays do not tell what lies between them, so this is the grain of the paper's disorder.
    fn grain(&self, _radius: f64) -> Option<f64> {
        Some(GAUSSIAN_GRAIN)
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn range(&self) -> Option<[f64; 2]> {
        Some(self.range)
    }

    fn extent(&self, _origin: [f64; 2], _direction: [f64; 2]) -> f64 {
        (self.knots[0].dim().0 - 1) as f64 * self.spacing
    }

    fn knots(&self) -> Option<&RayKnots> {
        Some(&self.knots)
    }
}
