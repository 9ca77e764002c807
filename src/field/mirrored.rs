//! A pattern beside its mirror image, which makes any pattern periodic along z.

use std::sync::Arc;

use super::{Pattern, Scales};
use crate::error::Result;

/// The pattern itself where |z| is under a quarter of the period, and its reflection beyond.
pub struct Mirrored {
    pub pattern: Arc<dyn Pattern>,
    pub period: f64,
}

impl Mirrored {
    fn fold(&self, [z, x]: [f64; 2]) -> [f64; 2] {
        let quarter = self.period / 4.0;
        [((z - quarter).rem_euclid(self.period) - 2.0 * quarter).abs() - quarter, x]
    }
}

impl Pattern for Mirrored {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        if step[0] == 0.0 {
            return self.pattern.line(self.fold(origin), step, out);
        }
        for (i, out) in out.chunks_mut(1).enumerate() {
            self.pattern.line(self.fold([0, 1].map(|axis| origin[axis] + i as f64 * step[axis])), step, out);
        }
    }

    fn probe(&self, points: &[[f64; 2]]) -> Vec<f64> {
        self.pattern.probe(&points.iter().map(|&point| self.fold(point)).collect::<Vec<_>>())
    }

    fn grain(&self, radius: f64) -> Option<f64> {
        self.pattern.grain(radius)
    }

    fn edge_slope(&self) -> f64 {
        self.pattern.edge_slope()
    }

    fn pixel(&self) -> Option<f64> {
        self.pattern.pixel()
    }

    fn is_symmetric(&self) -> bool {
        self.pattern.is_symmetric()
    }

    fn scales(&self) -> Scales {
        self.pattern.scales()
    }

    fn range(&self) -> Option<[f64; 2]> {
        self.pattern.range()
    }

    fn window(&self) -> Option<[[f64; 2]; 2]> {
        self.pattern.window().map(|[_, x]| [[-self.period / 2.0, self.period / 2.0], x])
    }

    /// Only x has ends.
    fn extent(&self, origin: [f64; 2], direction: [f64; 2]) -> f64 {
        self.pattern.extent(self.fold(origin), [0.0, direction[1].signum()]) / direction[1].abs()
    }

    fn require_values(&self, origin: [f64; 2], direction: [f64; 2], distance: f64) -> Result<()> {
        self.pattern.require_values(self.fold(origin), direction, distance)
    }

    fn points_needed(&self, radius: f64) -> f64 {
        self.pattern.points_needed(radius)
    }
}
