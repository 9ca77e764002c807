//! Where the front will be on a map, judged from the toughness of each layer along x.
//!
//! A drive X puts the front at X only where the toughness is Gc0. It lags in a tougher layer and leads in a weaker one,
//! on a measured map by many structural lengths.

use crate::field::Material;
use crate::geometry::straight::elasticity::HalfPlane;
use crate::lanes::{mean, range_of};

/// The map is sampled at this many places along each axis.
const SAMPLES: usize = 256;

/// Lengths are in units of d.
pub struct Layers(Vec<Layer>);

struct Layer {
    x: f64,
    /// The drive under which a flat front would rest here, in the layer's mean toughness and in its least.
    mean_drive: f64,
    least_drive: f64,
}

impl Layers {
    /// Those of the material, if it is a map.
    pub fn of(material: &Material, crack: &HalfPlane) -> Option<Self> {
        let [_, [low, high]] = material.pattern.window()?;
        let [across, along] = [crack.width, high - low].map(|length| length / SAMPLES as f64);
        let layer = |index: usize| {
            let x = low + (index as f64 + 0.5) * along;
            let mut values = [0.0; SAMPLES];
            material.pattern.line([(across - crack.width) / 2.0, x], [across, 0.0], &mut values);
            let toughness = values.map(|f| 1.0 + material.amplitude * f);
            Layer {
                x,
                mean_drive: x + crack.lag(mean(&toughness)),
                least_drive: x + crack.lag(range_of(&toughness)[0]),
            }
        };
        Some(Self((0..SAMPLES).map(layer).collect()))
    }

    /// The greatest drive that a layer between two places holds by its mean toughness; then by its least, which surely holds
    /// every point of the front.
    pub fn holding_drives(&self, [first, last]: [f64; 2]) -> [f64; 2] {
        let ahead = || self.0.iter().filter(|layer| (first..last).contains(&layer.x));
        [
            range_of(ahead().map(|layer| &layer.mean_drive))[1],
            range_of(ahead().map(|layer| &layer.least_drive))[1],
        ]
    }

    /// How far back and how far on a flat front goes from `start`, under the `least` drive and the `greatest`.
    pub fn course(&self, start: f64, [least, greatest]: [f64; 2], heals: bool) -> [f64; 2] {
        let (behind, ahead) = self.0.split_at(self.0.partition_point(|layer| layer.x < start));
        let rear = behind.iter().rfind(|layer| layer.mean_drive < least).or(behind.first()).filter(|_| heals);
        let fore = ahead.iter().find(|layer| layer.mean_drive > greatest).or(ahead.last());
        [rear, fore].map(|layer| layer.map_or(start, |layer| layer.x))
    }
}
