//! Round inclusions with smooth edges, on a square lattice or at random.

use std::f64::consts::PI;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use super::{Pattern, Scales, along};
use crate::error::{Result, require};

/// Half the width of an edge, in standard deviations of its slope.
const EDGE: f64 = 2.645_751_311_064_590_7;

/// f = (χ − φ) / √(φ (1 − φ)), where χ is 1 inside and 0 outside and φ is the area fraction: zero mean, and unit
/// variance but for the edges.
pub struct Inclusions {
    radius: f64,
    fraction: f64,
    smoothing: f64,
    /// The sides of a lattice cell, which holds one inclusion, or one on average.
    pitch: [f64; 2],
    /// The cells in one period along z, if the pattern has one.
    cells_per_period: Option<i64>,
    /// Centres are a Poisson process, so inclusions may overlap, if there is a seed.
    seed: Option<u64>,
}

impl Inclusions {
    pub fn new(diameter: f64, fraction: f64, smoothing: Option<f64>, seed: Option<u64>) -> Result<Self> {
        let most = if seed.is_some() { 0.9 } else { 0.5 };
        require!(
            (0.001..=most).contains(&fraction),
            "the inclusions' area fraction must be from 0.001 to {most}"
        );
        let smoothing = smoothing.unwrap_or(diameter / 16.0);
        require!(
            smoothing >= diameter / 200.0 && smoothing <= diameter / 11.0,
            "--smoothing must be from 1/200 to 1/11 of the inclusions' diameter"
        );
        let covering = if seed.is_some() { -libm::log(1.0 - fraction) } else { fraction };
        let radius = diameter / 2.0;
        Ok(Self {
            radius,
            fraction,
            smoothing,
            pitch: [radius * (PI / covering).sqrt(); 2],
            cells_per_period: None,
            seed,
        })
    }

    /// The same with a `period` along z, if there is one. The cells become oblong so that a whole number fit, and
    /// keep their area.
    pub fn periodic(self, period: Option<f64>) -> Result<Self> {
        let Some(period) = period else { return Ok(self) };
        let cells = (period / self.pitch[0]).round().max(1.0);
        let pitch = [period / cells, self.pitch[0] * self.pitch[1] * cells / period];
        let diameter = 2.0 * (self.radius * (self.radius + 2.0 * EDGE * self.smoothing)).sqrt();
        // A random inclusion must not overlap its own image, and one of a lattice must not overlap its neighbours.
        let room = if self.seed.is_some() { period } else { pitch[0].min(pitch[1]) };
        require!(
            room >= diameter.min(self.pitch[0]) * (1.0 - 1e-5),
            "these inclusions would overlap once fitted to the width; make --width a multiple of {:.6} d",
            self.pitch[0]
        );
        Ok(Self { pitch, cells_per_period: Some(cells as i64), ..self })
    }

    /// Adds the centres of one lattice cell. Periodic ones sit mid-cell, so the crack starts between four.
    fn centres(&self, cell: [i64; 2], out: &mut Vec<[f64; 2]>) {
        let place =
            |within: [f64; 2]| [0, 1].map(|axis| (cell[axis] as f64 + within[axis]) * self.pitch[axis]);
        let Some(seed) = self.seed else { return out.push(place([0.5; 2])) };
        let column = self.cells_per_period.map_or(cell[0], |cells| cell[0].rem_euclid(cells));
        let words = [seed, column as u64, cell[1] as u64, 1].map(u64::to_le_bytes);
        let mut stream = ChaCha8Rng::from_seed(bytemuck::cast(words));
        let mut uniform = || (f64::from(stream.next_u32()) + 0.5) / (1_u64 << 32) as f64;
        // The arrivals of a unit-rate process within the cell.
        let mut z = -libm::log(uniform());
        while z < 1.0 {
            out.push(place([z, uniform()]));
            z -= libm::log(uniform());
        }
    }

    /// 1 − χ for one inclusion. The edge is odd in the squared distance, which keeps the area at πR².
    fn outside(&self, squared_distance: f64) -> f64 {
        let across = (squared_distance - self.radius.powi(2)) / (2.0 * self.radius * EDGE * self.smoothing);
        let t = (across.clamp(-1.0, 1.0) + 1.0) / 2.0;
        t * t * t * (10.0 + t * (6.0 * t - 15.0))
    }
}

impl Pattern for Inclusions {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        let near = (1.5 * self.radius / self.pitch[0].min(self.pitch[1])).ceil() as i64;
        let mut last_cell = None;
        let mut centres = Vec::new();
        along(origin, step, out, |point| {
            let cell = [0, 1].map(|axis| (point[axis] / self.pitch[axis]).floor() as i64);
            if last_cell.replace(cell) != Some(cell) {
                centres.clear();
                for i in -near..=near {
                    (-near..=near).for_each(|j| self.centres([cell[0] + i, cell[1] + j], &mut centres));
                }
            }
            let squared = |centre: &[f64; 2]| (point[0] - centre[0]).powi(2) + (point[1] - centre[1]).powi(2);
            let inside = 1.0 - centres.iter().map(|centre| self.outside(squared(centre))).product::<f64>();
            (inside - self.fraction) / (self.fraction * (1.0 - self.fraction)).sqrt()
        });
    }

    fn scales(&self) -> Scales {
        Scales { feature: 6.0 * self.smoothing, spacing: self.smoothing / 2.0 }
    }

    /// The geometric mean of the edge's width, and of the chord over which a grazing front stays in that edge.
    fn grain(&self, _radius: f64) -> Option<f64> {
        Some(4.0 * ((self.radius * self.smoothing).sqrt() * self.smoothing).sqrt())
    }

    fn edge_slope(&self) -> f64 {
        1.0 / (2.0 * PI * self.fraction * (1.0 - self.fraction)).sqrt() / self.smoothing
    }

    fn range(&self) -> Option<[f64; 2]> {
        let odds = (self.fraction / (1.0 - self.fraction)).sqrt();
        Some([-odds, 1.0 / odds])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn periodic_inclusions_repeat() {
        for seed in [None, Some(5)] {
            let field = Inclusions::new(1.0, 0.3, None, seed).unwrap().periodic(Some(10.0)).unwrap();
            let [mut left, mut right] = [[0.0; 1000]; 2];
            field.line([-5.0, 0.0], [0.013, 0.1], &mut left);
            field.line([5.0, 0.0], [0.013, 0.1], &mut right);
            assert!(crate::lanes::max_distance(&left, &right) < 1e-9 && crate::lanes::max_norm(&left) > 1.0);
        }
    }

    #[test]
    fn inclusions_cover_their_fraction() {
        let cases = [
            (None, None, 0.003),
            (Some(5), None, 0.02),
            (None, Some(7.0), 0.003),
            (Some(5), Some(70.0), 0.02),
        ];
        for (seed, period, tolerance) in cases {
            let field = Inclusions::new(1.0, 0.3, None, seed).unwrap().periodic(period).unwrap();
            let mut values = vec![0.0; 400_000];
            field.line([-7000.0, 3.0], [0.0371, 0.0229], &mut values);
            assert!(
                crate::lanes::mean(&values).abs() < tolerance,
                "{seed:?}: {}",
                crate::lanes::mean(&values)
            );
            assert!((crate::lanes::max_norm(&values) - (0.7_f64 / 0.3).sqrt()).abs() < 1e-12);
        }
    }
}
