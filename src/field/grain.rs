//! How fine a material is along a front, which decides how many points the front needs.
//!
//! A front is pinned by the derivative of the toughness along its paths, f′. Points that lie farther apart than the
//! correlation length of f′ along the front each meet a material of their own, and so are pinned too strongly.

use std::f64::consts::TAU;

use super::{Layout, Material, Pattern};
use crate::lanes::{dot, extremes, mean, squared_distance};

/// The material is sampled on this many stretches of front, at this many points each.
const STRETCHES: usize = 128;
const SAMPLES: usize = 256;
/// The correlations are summed over at most this many samples.
const LONGEST_BLOCK: usize = 64;
/// A variation along the front is no structure if its variance is under this share of the mean square, or under the
/// rounding of single precision.
const NEGLIGIBLE: f64 = 1e-5;
const ROUNDING: f64 = 1e-12;
/// A front bends into an obstacle within a length of about Gc/Gc′, and the grain is at most this many times that.
const BEND: f64 = 3.0;
/// The multiples of the golden ratio spread the stretches evenly along the front.
const GOLDEN: f64 = 0.618_033_988_749_895;

impl Material {
    /// The **grain**: the correlation length along the front, ∫ C(z) dz / C(0), of f′ or of f, whichever is shorter; or
    /// less, if there are strong obstacles. It is that of the `course` between two positions: infinite if the front meets no
    /// variation there, and NaN if the material could not be sampled.
    pub fn grain(&self, layout: Layout, course: [f64; 2]) -> f64 {
        let Self { pattern, amplitude } = self;
        if let Some(known) = pattern.grain(layout.front_length(course[1]) / TAU) {
            return known.min(BEND / (amplitude * pattern.edge_slope()).abs());
        }
        let (step, [here, change]) = sample(&**pattern, layout, course);
        if here.iter().all(|value| value.is_nan()) {
            return f64::NAN;
        }
        // Gc′/Gc at the steepest obstacle of a stretch. What is the same all along the front bends nothing.
        let steepest = |(here, change): (&[f64], &[f64])| {
            let [least, greatest] =
                extremes(change).map(|extreme| amplitude * (extreme - mean(change)) / step);
            least.abs().max(greatest.abs()) / (1.0 + amplitude * mean(here))
        };
        let stretches = here.chunks(SAMPLES).zip(change.chunks(SAMPLES));
        let steepest =
            if pattern.may_turn_negative() { 0.0 } else { stretches.map(steepest).fold(0.0, f64::max) };
        let correlated = step * correlation_length(&change).min(correlation_length(&here));
        if correlated.is_finite() { correlated.min(BEND / steepest) } else { correlated }
    }

    /// What pins a front on that `course`, or `None` if f′ does not vary along the front there.
    pub fn pinning(&self, layout: Layout, course: [f64; 2]) -> Option<Pinning> {
        let (step, [here, change]) = sample(&*self.pattern, layout, course);
        let ripples = ripples(&change)?;
        let known: Vec<f64> = here.into_iter().filter(|value| value.is_finite()).collect();
        let slope_variance = dot(&ripples, &ripples) / ripples.len() as f64 / (step * step);
        Some(Pinning { level: mean(&known), slope_variance })
    }
}

/// The statistics of a pattern on the ground that a front crosses.
#[derive(Clone, Copy)]
pub struct Pinning {
    /// The mean of f.
    pub level: f64,
    /// The variance of f′ along the front.
    pub slope_variance: f64,
}

/// The distance between two samples; f on each stretch; and the change in f over that distance along the paths.
fn sample(pattern: &dyn Pattern, layout: Layout, [first, last]: [f64; 2]) -> (f64, [Vec<f64>; 2]) {
    let scales = pattern.scales();
    let step = scales.spacing.max(scales.feature / 32.0).min(layout.front_length(last) / SAMPLES as f64);
    // The points of one stretch, moved `ahead` along their paths. Every part of the area is as likely to get one.
    let stretch = |index: usize, ahead: f64| {
        let [onward, along] = [(index as f64 + 0.5) / STRETCHES as f64, (index as f64 * GOLDEN).fract()];
        (0..SAMPLES).map(move |i| match layout {
            Layout::Rays => {
                let radius = (first * first + onward * (last * last - first * first)).sqrt();
                let (sin, cos) = libm::sincos(TAU * along + i as f64 * step / radius);
                [cos, sin].map(|component| component * (radius + ahead))
            }
            Layout::Parallel { width, .. } => {
                let z = along * (width - SAMPLES as f64 * step) + i as f64 * step - width / 2.0;
                [z, first + onward * (last - first) + ahead]
            }
        })
    };
    let [here, mut change] = [0.0, step]
        .map(|ahead| pattern.probe(&(0..STRETCHES).flat_map(|i| stretch(i, ahead)).collect::<Vec<_>>()));
    change.iter_mut().zip(&here).for_each(|(ahead, here)| *ahead -= here);
    (step, [here, change])
}

/// The stretches less their own means, which any number of points resolves. It is `None` if nothing is left.
fn ripples(stretches: &[f64]) -> Option<Vec<f64>> {
    let mut square = 0.0;
    let mut ripples = Vec::new();
    for stretch in stretches.chunks(SAMPLES).filter(|stretch| mean(stretch).is_finite()) {
        let level = mean(stretch);
        square += dot(stretch, stretch);
        ripples.extend(stretch.iter().map(|value| value - level));
    }
    (dot(&ripples, &ripples) > NEGLIGIBLE * square + ROUNDING * ripples.len() as f64).then_some(ripples)
}

/// In samples. Over a block of m samples, much longer than that length λ, the mean has the variance C(0) λ/m.
///
/// Sharp edges need more points than λ tells. The differences between neighbours give a second length, which is λ too
/// if C is a Gaussian. Where that one is shorter, the result is the geometric mean of the two.
fn correlation_length(stretches: &[f64]) -> f64 {
    let Some(mut means) = ripples(stretches) else { return f64::INFINITY };
    let variation = dot(&means, &means);
    let differences: f64 =
        means.chunks(SAMPLES).map(|stretch| squared_distance(&stretch[1..], &stretch[..SAMPLES - 1])).sum();
    let sharp = (TAU * variation / differences).sqrt();
    let mut longest: f64 = 1.0;
    for block in (1..=LONGEST_BLOCK.ilog2()).map(|power| f64::from(1 << power)) {
        means = means.chunks(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
        // Taking out the stretch's mean has cost the blocks this share of their variance.
        let lost = block / SAMPLES as f64;
        longest = longest.max(block * block * dot(&means, &means) / (variation * (1.0 - lost)));
    }
    (longest * sharp.min(longest)).sqrt()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::super::{Correlation, Custom, Field, Inclusions, Random, Rings};
    use super::*;

    const STRIP: Layout = Layout::Parallel { width: 500.0, start: 0.0 };

    fn measure(pattern: &dyn Pattern, layout: Layout, course: [f64; 2]) -> f64 {
        let (step, [here, change]) = sample(pattern, layout, course);
        step * correlation_length(&change).min(correlation_length(&here))
    }

    #[test]
    fn the_stated_grains_are_those_that_sampling_finds() {
        let inclusions = |diameter, smoothing| Inclusions::new(diameter, 0.2, smoothing, Some(1)).unwrap();
        let patterns: [&dyn Pattern; 4] = [
            &Random::new(1, Correlation::Gaussian),
            &Random::new(1, Correlation::Exponential),
            &inclusions(2.0, None),
            &inclusions(5.0, Some(0.1)),
        ];
        for (pattern, layout) in patterns.into_iter().flat_map(|p| [(p, STRIP), (p, Layout::Rays)]) {
            let ratio = measure(pattern, layout, [0.0, 200.0]) / pattern.grain(200.0).unwrap();
            assert!((0.8..1.25).contains(&ratio), "{ratio}");
        }
    }

    #[test]
    fn a_checkerboard_pins_by_its_slopes_and_rings_do_not_pin_a_round_front() {
        struct Checkerboard;
        impl Field for Checkerboard {
            fn fluctuation(&self, z: f64, x: f64) -> f64 {
                0.3 + (2.0 * z).cos() * (2.0 * x).cos()
            }
        }
        let pinning = |pattern, layout| Material { pattern, amplitude: 0.5 }.pinning(layout, [0.0, 250.0]);
        assert!(pinning(Arc::new(Rings(2.0)), Layout::Rays).is_none());
        // f′ = −2 cos 2z sin 2x has the variance 1.
        let found = pinning(Arc::new(Custom { field: Box::new(Checkerboard), length: 1.0 }), STRIP).unwrap();
        assert!((found.level - 0.3).abs() < 0.02 && (found.slope_variance - 1.0).abs() < 0.05);
    }

    #[test]
    fn rings_vary_along_a_straight_front_and_not_along_a_round_one() {
        assert!(measure(&Rings(2.0), Layout::Rays, [0.0, 20.0]).is_infinite());
        assert!(measure(&Rings(2.0), STRIP, [0.0, 20.0]) < 2.0);
    }
}
