//! From the points of a front to its radius at even angles.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::spline::Spline;
use super::trace::Trace;
use crate::error::{Result, require};
use crate::input::rounded;
use crate::spectral::{Fourier, spectrum_len};

/// The narrowest smoothing, which is as good as none: a fraction of the mean spacing, a fraction of the widest gap
/// that keeps the fit well conditioned, and an angle that bounds the work.
const OF_SPACING: f64 = 0.1;
const OF_GAP: f64 = 0.02;
const NARROWEST: f64 = 2e-4;
/// In radians.
const WIDEST: f64 = 1.0;
/// Of each width that is tried to the one before.
const WIDENING: f64 = 1.25;
/// The least and the most points that a fitted front gets by itself.
const USUAL_POINTS: [usize; 2] = [128, 4096];
/// Even points are noisy if their spectrum is this flat over its upper half, which then changes G by this fraction.
const FLAT: f64 = 0.5;
const NOISY: f64 = 0.02;

pub enum Fit {
    /// The trigonometric polynomial through points at even angles.
    Through { modes: Vec<Complex64>, points: usize },
    /// With its smoothing width in radians.
    Smooth { spline: Spline, width: f64 },
}

impl Fit {
    /// `smoothing` is a length along the front. Without it, even points are taken as they are, and others are smoothed
    /// as much as their scatter asks.
    pub fn new(trace: &Trace, smoothing: Option<f64>) -> Result<Self> {
        let widest = WIDEST * trace.mean_radius;
        require!(
            smoothing.is_none_or(|length| (0.0..=widest).contains(&length)),
            "--smoothing is a length along the front, and must be from 0 to its mean radius, {}",
            rounded(widest)
        );
        if trace.is_even() && smoothing.is_none_or(|length| length == 0.0) {
            return Ok(Self::through(trace));
        }
        let narrowest =
            (OF_SPACING * TAU / trace.polar.len() as f64).max(OF_GAP * trace.gap[0]).max(NARROWEST);
        let mut width = smoothing.map_or(narrowest, |length| (length / trace.mean_radius).max(narrowest));
        let mut best = (Spline::fit(&trace.polar, width), width);
        while smoothing.is_none() && width * WIDENING <= WIDEST {
            crate::interrupt::check()?;
            width *= WIDENING;
            let spline = Spline::fit(&trace.polar, width);
            if spline.surprise < best.0.surprise {
                best = (spline, width);
            }
        }
        Ok(Self::Smooth { spline: best.0, width: best.1 })
    }

    fn through(trace: &Trace) -> Self {
        let radii: Vec<f64> = trace.polar.iter().map(|point| point[1]).collect();
        let modes = Fourier::new(radii.len()).coefficients(&radii);
        let turned = |(k, [real, imaginary]): (usize, &[f64; 2])| {
            Complex64::new(*real, *imaginary) * Complex64::cis(-(k as f64) * trace.polar[0][0])
        };
        Self::Through {
            modes: modes.as_chunks().0.iter().enumerate().map(turned).collect(),
            points: radii.len(),
        }
    }

    /// How many points hold all its detail.
    pub fn natural_points(&self) -> usize {
        match self {
            Self::Through { points, .. } => *points,
            Self::Smooth { width, .. } => {
                ((TAU / width) as usize).next_power_of_two().clamp(USUAL_POINTS[0], USUAL_POINTS[1])
            }
        }
    }

    /// The radii at the angles 2πi/N. There must be no fewer than its [natural points](Self::natural_points).
    pub fn sample(&self, points: usize) -> Vec<f64> {
        match self {
            Self::Smooth { spline, .. } => {
                (0..points).map(|i| spline.at(TAU * i as f64 / points as f64)).collect()
            }
            Self::Through { modes, .. } => {
                let mut spectrum: Vec<f64> = modes.iter().flat_map(|mode| [mode.re, mode.im]).collect();
                spectrum.resize(spectrum_len(points), 0.0);
                if points.is_multiple_of(2) {
                    spectrum[points] *= 2.0;
                }
                let mut radii = vec![0.0; points];
                Fourier::new(points).inverse(&mut spectrum, &mut radii);
                radii
            }
        }
    }

    /// For each point of the trace, its angle and how far it lies outside the fitted front.
    pub fn misfits(&self, trace: &Trace) -> Vec<[f64; 2]> {
        let misfit = |&[angle, radius]: &[f64; 2]| match self {
            Self::Through { .. } => [angle, 0.0],
            Self::Smooth { spline, .. } => [angle, radius - spline.at(angle)],
        };
        trace.polar.iter().map(misfit).collect()
    }

    /// Whether it goes through points whose shortest waves look like noise, and are enough to show in G.
    pub fn follows_noise(&self) -> bool {
        let Self::Through { modes, .. } = self else { return false };
        let count = modes.len();
        let power = |from: usize, to: usize| modes[from..to].iter().map(Complex64::norm_sqr).sum::<f64>();
        let highest = power(3 * count / 4, count);
        // The wave k changes G by k times its share of the radius.
        let change = count as f64 * (2.0 * highest).sqrt() / modes[0].re;
        highest > FLAT * power(count / 2, 3 * count / 4) && change > NOISY
    }
}
