//! What can be learnt from the stored steps and fronts of one run.

use std::f64::consts::TAU;

use crate::analysis::histogram::Histogram;
use crate::analysis::stability::backward_continuation;
use crate::error::Result;
use crate::geometry::interface::Setup;
use crate::history::Step;
use crate::lanes::mean;
use crate::solver::{ElasticModel, Energy, Front, Relaxation};
use crate::spectral::Fourier;

/// A stored front with a larger Griffith residual is no equilibrium of this model.
const MOST_RESIDUAL: f64 = 1e-4;
/// The error that exact elasticity may leave in G / Gc0.
const TOUGHNESS_ACCURACY: f64 = 1e-5;

/// The work of the load during a step, by the trapezoidal rule. The crack stores the energy −Π_pot, and adds
/// −2 Π_pot / load to the displacement that the load works on.
pub fn work_done(before: &Step, after: &Step) -> f64 {
    (before.force + after.force)
        * (before.potential_energy / before.force - after.potential_energy / after.force)
}

/// The energy that the new front would release under a load, against the old one.
pub fn energy_drop(before: &Step, after: &Step, squared_load: f64) -> f64 {
    let energy =
        |step: &Step| step.potential_energy * squared_load / step.force.powi(2) + step.dissipated_energy;
    energy(before) - energy(after)
}

/// Whether the energies alone prove an instability: on a stable path the old front is the lower under the old
/// load. Small instabilities escape this test.
pub fn is_surely_unstable(before: &Step, after: &Step) -> bool {
    let rounding = 1e-9 * (before.potential_energy.abs() + before.dissipated_energy);
    energy_drop(before, after, before.force.powi(2)) > rounding
}

/// Backward continuation between stored fronts, in units of d.
pub struct Retracer {
    energy: Energy,
    relaxation: Relaxation,
    previous: Option<Front>,
}

impl Retracer {
    pub fn new(setup: &Setup) -> Self {
        let relaxation = Relaxation::new(setup.specimen.paths.count, f64::INFINITY);
        Self { energy: setup.energy(), relaxation, previous: None }
    }

    /// Whether the step to this front held an instability; `None` if the front is no equilibrium of this model.
    pub fn is_unstable(&mut self, front: &[f64], load: f64) -> Result<Option<bool>> {
        let after = self.energy.evaluate(front, load)?;
        let Some(before) = self.previous.replace(after.clone()) else { return Ok(Some(false)) };
        self.energy.begin_step(&before.position);
        if self.energy.residual(&after).largest > MOST_RESIDUAL {
            return Ok(None);
        }
        Ok(Some(backward_continuation(&mut self.energy, &mut self.relaxation, &before, &after)?.is_some()))
    }
}

/// The toughness that a front samples, and its roughness. Fronts are in units of d.
pub struct FrontStatistics {
    elasticity: ElasticModel,
    fourier: Fourier<f64>,
    previous: Vec<f64>,
    gradient: Vec<f64>,
    /// Gc / Gc0 at the points of the pooled fronts.
    pub sampled: Histogram,
    pooled: f64,
    radii: f64,
    power: Vec<f64>,
}

impl FrontStatistics {
    pub fn new(setup: &Setup, bin_width: f64) -> Self {
        let points = setup.specimen.paths.count;
        Self {
            elasticity: setup.problem.elasticity(setup),
            fourier: Fourier::new(points),
            previous: vec![setup.specimen.initial_position * (1.0 + 1e-9); points],
            gradient: vec![0.0; points],
            sampled: Histogram::even(bin_width),
            pooled: 0.0,
            radii: 0.0,
            power: vec![0.0; points / 2],
        }
    }

    /// Returns the mean of Gc / Gc0 over the points that have advanced. There Gc equals G, so the field itself is
    /// not needed. If `pool`, the front also enters the histogram and the spectrum.
    pub fn add(&mut self, front: &[f64], load: f64, pool: bool) -> f64 {
        match self.elasticity.at(front, load, TOUGHNESS_ACCURACY) {
            Ok(elasticity) => drop(elasticity.evaluate(front, load, &mut self.gradient)),
            // NaN is left out of the histogram.
            Err(_) => self.gradient.fill(f64::NAN),
        }
        let advanced = (0..front.len()).filter(|&i| front[i] > self.previous[i]);
        let toughness: Vec<f64> = advanced.map(|i| -self.gradient[i] / front[i]).collect();
        self.previous.copy_from_slice(front);
        if pool {
            toughness.iter().for_each(|&value| self.sampled.add(value));
            let modes = self.fourier.coefficients(front);
            let radius = mean(front);
            for (power, mode) in self.power.iter_mut().zip(modes[2..].chunks_exact(2)) {
                *power += TAU * radius * (mode[0] * mode[0] + mode[1] * mode[1]);
            }
            self.pooled += 1.0;
            self.radii += radius;
        }
        mean(&toughness)
    }

    /// For each mode k ≥ 1: the wavenumber k / a0 and the spectral density 2π a0 |A_k|², over the pooled fronts.
    pub fn spectrum(&self) -> Vec<[f64; 2]> {
        (1..)
            .zip(&self.power)
            .map(|(k, power)| [f64::from(k) * self.pooled / self.radii, power / self.pooled])
            .collect()
    }
}
