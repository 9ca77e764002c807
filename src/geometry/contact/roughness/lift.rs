//! The **lift** χ(a, θ): what the heights add to the penetration that the edge of a circular contact feels.
//!
//! With h_n(r) the Fourier modes in θ of the heights,
//!
//! χ_n(a) = ∫₀¹ H_n(au) u^(|n|+1) / √(1 − u²) du, where H_n = (|n| + 1) h_n + r h_n′.
//!
//! That is exact for waves of any length, and only the heights inside the circle count. It gives the edge the stress
//! intensity factor K_R = −E* χ / √(πa).

use std::f64::consts::TAU;

use ndarray::Array2;

use crate::field::{Grid, Spline, direction};
use crate::lanes::vectorised;
use crate::spectral::{Fourier, spectrum_len};

/// The polar grid has this many samples to a pixel, along the radius and around each ring.
const SAMPLES_PER_PIXEL: f64 = 1.5;
const FEWEST_RINGS: f64 = 64.0;
/// Only a map of very oblong pixels comes to this limit.
const MOST_RINGS: f64 = 5000.0;
const FEWEST_ANGLES: usize = 32;
/// The slope of the heights is their difference over this fraction of the rings' spacing.
const NUDGE: f64 = 1e-3;
/// The nodes of the integral are this many rings apart at most, and no fewer than this. The last `BEND` or so crowd
/// towards the edge.
const NODE_SPACING: f64 = 1.5;
const FEWEST_NODES: f64 = 48.0;
const BEND: f64 = 4.0;
/// A mode is left out of the integral where uⁿ is under exp(−`DECAY`).
const DECAY: f64 = 12.0;
/// The samples in an interpolation.
const ORDER: usize = 6;

/// χ on rings about the contact's centre, of the radii 0, `spacing`, and so on.
pub struct Lift {
    pub spacing: f64,
    /// χ_0 on each ring.
    pub mean: Vec<f64>,
    /// χ − χ_0 at even angles, of which a larger ring has more.
    ripples: Vec<Vec<f32>>,
}

impl Lift {
    /// Up to this `radius`.
    pub fn new(heights: &Spline, radius: f64) -> Self {
        let pixel = heights.grid.pixel[0].min(heights.grid.pixel[1]);
        let spacing = (pixel / SAMPLES_PER_PIXEL).clamp(radius / MOST_RINGS, radius / FEWEST_RINGS);
        // A uniform height is its own lift, and leaving it out makes the integrand vanish at the centre.
        let central = heights.at([0.0; 2]);
        let mut lift = Self { spacing, mean: Vec::new(), ripples: Vec::new() };
        let count = (radius / spacing) as usize + ORDER;
        let angles: Vec<usize> = (0..count).map(angles_on).collect();
        let sources = sources(&|point| heights.at(point) - central, spacing, &angles);
        for same in angles.chunk_by(|a, b| a == b) {
            let fourier = Fourier::<f64>::new(same[0]);
            let mut values = vec![0.0; same[0]];
            for _ in same {
                let mut modes = integrate(&sources, lift.mean.len());
                lift.mean.push(central + std::mem::take(&mut modes[0]));
                fourier.inverse(&mut modes, &mut values);
                lift.ripples.push(values.iter().map(|&value| value as f32).collect());
            }
        }
        lift
    }

    /// χ_0 and χ − χ_0 at a point. Past the last ring they keep their values on it.
    pub fn at(&self, [z, x]: [f64; 2]) -> [f64; 2] {
        let turn = libm::atan2(x, z) / TAU + 1.0;
        let (first, weights) = stencil((z * z + x * x).sqrt() / self.spacing, self.mean.len());
        let mut total = [0.0; 2];
        for (ring, weight) in (first..).zip(weights) {
            let values = &self.ripples[ring];
            let (start, around) = stencil((turn + 1.0) * values.len() as f64, usize::MAX);
            let neighbours = values[start % values.len()..].iter().chain(values);
            total[0] += weight * self.mean[ring];
            total[1] += weight * neighbours.zip(around).map(|(&value, w)| w * f64::from(value)).sum::<f64>();
        }
        total
    }

    /// The slopes along z and x of the plane whose lift, 2 r (s_z cos θ + s_x sin θ), fits χ best within this radius.
    pub fn slopes_within(&self, radius: f64) -> [f64; 2] {
        let mut moments = [0.0; 2];
        let mut norm = 0.0;
        let rings = self.ripples.iter().enumerate().take((radius / self.spacing) as usize + 2);
        for (r, values) in rings.map(|(ring, values)| (ring as f64 * self.spacing, values)) {
            for (i, &value) in values.iter().enumerate() {
                let ray = direction(i, values.len());
                (0..2).for_each(|axis| {
                    moments[axis] += r * r * ray[axis] * f64::from(value) / values.len() as f64
                });
            }
            norm += r * r * r;
        }
        moments.map(|moment| moment / norm)
    }

    pub fn remove_tilt(&mut self, [along_z, along_x]: [f64; 2]) {
        for (ring, values) in self.ripples.iter_mut().enumerate() {
            let count = values.len();
            for (i, value) in values.iter_mut().enumerate() {
                let [cos, sin] = direction(i, count);
                *value -= (2.0 * ring as f64 * self.spacing * (along_z * cos + along_x * sin)) as f32;
            }
        }
    }

    /// χ and χ − χ_0 on each pixel of a map.
    pub fn on_pixels(&self, grid: Grid, shape: [usize; 2]) -> [Array2<f64>; 2] {
        let mut ripples = Array2::zeros(shape);
        let whole = Array2::from_shape_fn(shape, |(i, j)| {
            let [mean, ripple] = self.at(grid.point([i, j]));
            ripples[[i, j]] = ripple;
            mean + ripple
        });
        [whole, ripples]
    }
}

/// The angles on the ring of this index: about as far apart as the rings, and a number that is quick to transform.
fn angles_on(ring: usize) -> usize {
    let least = ((TAU * ring as f64) as usize).max(FEWEST_ANGLES);
    least.next_multiple_of(least.next_power_of_two() / 8)
}

/// H_n on each ring, as a flat spectrum.
fn sources(height: &impl Fn([f64; 2]) -> f64, spacing: f64, angles: &[usize]) -> Vec<Vec<f64>> {
    let mut rings: Vec<Vec<f64>> = Vec::new();
    for same in angles.chunk_by(|a, b| a == b) {
        let count = same[0];
        let fourier = Fourier::<f64>::new(count);
        let rays: Vec<[f64; 2]> = (0..count).map(|i| direction(i, count)).collect();
        for _ in same {
            let ring = rings.len() as f64;
            let [inside, outside] = [ring - NUDGE, ring + NUDGE].map(|place| {
                let mut values: Vec<f64> =
                    rays.iter().map(|ray| height(ray.map(|c| c * place * spacing))).collect();
                let mut modes = vec![0.0; spectrum_len(count)];
                fourier.forward(&mut values, &mut modes);
                modes
            });
            // H_n = (n + 1) h_n + r h_n′.
            let source = |(entry, (inside, outside)): (usize, (&f64, f64))| {
                let n = (entry / 2) as f64;
                ((n + 1.0) * (inside + outside) / 2.0 + ring * (outside - inside) / (2.0 * NUDGE))
                    / count as f64
            };
            rings.push(inside.iter().zip(outside).enumerate().map(source).collect());
        }
    }
    rings
}

/// χ_n on one ring, as a flat spectrum.
///
/// With 1 − u in proportion to √(t² + `BEND`²) − `BEND`, the integrand loses its singularity at u = 1 and becomes an even
/// function of t, on which the midpoint rule converges exponentially.
fn integrate(sources: &[Vec<f64>], ring: usize) -> Vec<f64> {
    let mut modes = vec![0.0; sources[ring].len()];
    let mut source = modes.clone();
    let nodes = ((ring as f64 / NODE_SPACING).max(FEWEST_NODES) + BEND).ceil();
    let length = nodes.hypot(BEND) - BEND;
    for t in (0..nodes as usize).map(|node| node as f64 + 0.5) {
        let u = 1.0 - (t.hypot(BEND) - BEND) / length;
        let reached = (2 * ((DECAY / -libm::log(u)) as usize + 2)).min(modes.len());
        let (first, weights) = stencil(u * ring as f64, sources.len());
        let source = &mut source[..reached];
        source.fill(0.0);
        vectorised!({
            for (values, weight) in sources[first..].iter().zip(weights) {
                source.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
            }
        });
        // |du/dt| u^(n+1) / √(1 − u²), for n = 0 and on.
        let mut weight = t / (t.hypot(BEND) * length) * u / (1.0 - u * u).sqrt();
        for (mode, source) in modes.as_chunks_mut::<2>().0.iter_mut().zip(source.as_chunks::<2>().0) {
            *mode = [mode[0] + weight * source[0], mode[1] + weight * source[1]];
            weight *= u;
        }
    }
    modes
}

/// Lagrange's interpolation at a `place` among `count` even samples: the first that it takes, and the weights.
fn stencil(place: f64, count: usize) -> (usize, [f64; ORDER]) {
    const DENOMINATORS: [f64; ORDER] = [-120.0, 24.0, -12.0, 12.0, -24.0, 120.0];
    let place = place.min((count - 1) as f64);
    let first = (place as usize).saturating_sub(ORDER / 2 - 1).min(count - ORDER);
    let distances: [f64; ORDER] = std::array::from_fn(|k| place - (first + k) as f64);
    let weight = |k: usize| {
        (0..ORDER)
            .filter(|&other| other != k)
            .fold(1.0 / DENOMINATORS[k], |product, other| product * distances[other])
    };
    (first, std::array::from_fn(weight))
}
