//! The function that the solver minimises: the elastic energy plus the dissipated energy, with a lower bound on each point.

use std::sync::Arc;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::elasticity::{ElasticModel, ElasticState, Elasticity, Inverse, LocalTerms};
use super::front::Front;
use super::goal::Direction;
use crate::error::{Error, Result};
use crate::field::{Dissipation, Paths, Resistance};
use crate::lanes::{Lanes, Packed, add_product, max_norm, multiply, narrow, vectorised, widen};

/// What a run has cost. An evaluation, a product and an inversion each take one pair of transforms.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
pub struct Work {
    pub evaluations: u64,
    pub hessian_products: u64,
    pub preconditioner_applications: u64,
    pub relaxation_steps: u64,
    pub newton_steps: u64,
    /// Steps in which avalanches raced, and the flow decided.
    pub races: u64,
    /// Evaluations of the quadratic model of an iterative elasticity.
    pub estimates: u64,
    /// Relaxation steps on windows, which the counts above leave out.
    pub window_steps: u64,
}

impl Work {
    /// Each count of this, combined with that of `other`.
    pub fn combined(self, other: Self, combine: fn(u64, u64) -> u64) -> Self {
        Self {
            evaluations: combine(self.evaluations, other.evaluations),
            hessian_products: combine(self.hessian_products, other.hessian_products),
            preconditioner_applications: combine(
                self.preconditioner_applications,
                other.preconditioner_applications,
            ),
            relaxation_steps: combine(self.relaxation_steps, other.relaxation_steps),
            newton_steps: combine(self.newton_steps, other.newton_steps),
            races: combine(self.races, other.races),
            estimates: combine(self.estimates, other.estimates),
            window_steps: combine(self.window_steps, other.window_steps),
        }
    }
}

/// How far a front is from Griffith's criterion.
#[derive(Clone, Copy, Debug)]
pub struct Residual {
    /// The largest |Gc − G| / Gc0, but for the pinned points, where G < Gc is allowed.
    pub largest: f64,
    /// The largest such force, in the gradient's units.
    pub force: f64,
    /// Whether irreversibility holds any point.
    pub any_pinned: bool,
}

pub struct Energy {
    model: ElasticModel,
    pub resistance: Resistance,
    /// No point may recede behind this.
    pub lower: Packed<f64>,
    /// The error in G / Gc0 that an iterative model may leave, unless an evaluation names another.
    accuracy: f64,
    pub work: Work,
}

/// The part of the elastic energy that couples the points, at one front.
pub(super) struct Coupling {
    pub elasticity: Arc<dyn Elasticity>,
    pub state: Arc<dyn ElasticState>,
    pub energy: f64,
    pub gradient: Packed<f64>,
}

impl Energy {
    pub fn new(model: ElasticModel, resistance: Resistance, accuracy: f64) -> Self {
        let lower = Packed::filled(resistance.points(), model.floor());
        Self { model, resistance, lower, accuracy, work: Work::default() }
    }

    pub fn paths(&self) -> &Paths {
        self.resistance.paths()
    }

    /// The position behind which the elastic model lets no point recede.
    pub fn floor(&self) -> f64 {
        self.model.floor()
    }

    pub fn is_iterative(&self) -> bool {
        matches!(self.model, ElasticModel::Iterative(_))
    }

    /// Makes `position` the start of a step. Unless the paths are two-way, no point may recede behind it.
    pub fn begin_step(&mut self, position: &[f64]) {
        self.resistance.keep_from(position);
        if !self.paths().are_two_way {
            self.lower.copy_from_slice(position);
        }
    }

    /// Runs a `task` under another lower bound.
    pub fn with_lower_bound<T>(&mut self, lower: Packed<f64>, task: impl FnOnce(&mut Self) -> T) -> T {
        let own = std::mem::replace(&mut self.lower, lower);
        let outcome = task(self);
        self.lower = own;
        outcome
    }

    /// Brings the points that are behind the lower bound up to it.
    pub fn keep_within_bounds(&self, position: &mut [f64]) {
        let points = position.iter_mut().zip(&*self.lower);
        vectorised!(points.for_each(|(a, &lower)| *a = if *a > lower { *a } else { lower }));
    }

    /// The way that the front goes when the control changes. A higher control pushes it forward.
    pub fn direction(&self, from: f64, to: f64) -> Direction {
        if self.paths().are_two_way && to < from { Direction::Backward } else { Direction::Forward }
    }

    pub fn evaluate(&mut self, position: impl Into<Packed<f64>>, control: f64) -> Result<Front> {
        self.evaluate_within(position, control, self.accuracy)
    }

    /// The same, with the error in G / Gc0 that an iterative model may leave.
    pub fn evaluate_within(
        &mut self,
        position: impl Into<Packed<f64>>,
        control: f64,
        accuracy: f64,
    ) -> Result<Front> {
        crate::interrupt::check()?;
        self.work.evaluations += 1;
        let position = position.into();
        let elasticity = self.model.at(&position, control, accuracy)?;
        let mut gradient = Packed::unset(position.len());
        let (energy, state) = elasticity.clone().evaluate(&position, control, &mut gradient);
        if !energy.is_finite() {
            return Err(Error::NoEquilibrium("the elastic energy is not finite".into()));
        }
        self.add_local_terms(position, control, Coupling { elasticity, state, energy, gradient })
    }

    /// Completes a front whose `coupling` is known, by the dissipation and the local part of the elastic energy.
    pub(super) fn add_local_terms(
        &mut self,
        position: Packed<f64>,
        control: f64,
        coupling: Coupling,
    ) -> Result<Front> {
        let Coupling { elasticity, state, energy, mut gradient } = coupling;
        let Dissipation { energy: dissipated, mut stiffness, mut curvature, cubic_bounds } =
            self.resistance.evaluate(&position, &mut gradient)?;
        let terms =
            LocalTerms { gradient: &mut gradient, stiffness: &mut stiffness, curvature: &mut curvature };
        Ok(Front {
            elastic: energy + state.add_local_terms(&position, terms),
            length: self.resistance.feature_size().min(state.size()),
            elastic_state: state,
            position,
            control,
            dissipated,
            gradient,
            stiffness,
            curvature,
            cubic_bounds,
            elasticity,
        })
    }

    /// Runs a `task` with another `elasticity` in the place of this energy's own, which is counted as a quadratic model of it.
    pub(super) fn with_elasticity<T>(
        &mut self,
        elasticity: Arc<dyn Elasticity>,
        task: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let model = std::mem::replace(&mut self.model, ElasticModel::ClosedForm(elasticity));
        let evaluations = self.work.evaluations;
        let outcome = task(self);
        self.work.estimates += std::mem::replace(&mut self.work.evaluations, evaluations) - evaluations;
        self.model = model;
        outcome
    }

    pub fn residual(&self, front: &Front) -> Residual {
        residual(front.position.groups(), self.lower.groups(), front.gradient.groups(), self.paths())
    }

    /// The root mean square of what [`Residual::largest`] is the largest of.
    pub fn mean_residual(&self, front: &Front) -> f64 {
        let points = front.position.iter().zip(&*front.gradient).zip(self.pinned(front));
        let squares = points.map(|((&a, &g), is_pinned)| match is_pinned {
            true => 0.0,
            false => (g / self.paths().weight(a)).powi(2),
        });
        (squares.sum::<f64>() / front.position.len() as f64).sqrt()
    }

    /// For each point, whether its bound holds it back from receding.
    #[inline(always)]
    pub fn pinned<'a>(&'a self, front: &'a Front) -> impl Iterator<Item = bool> + 'a {
        let points = front.position.iter().zip(&*self.lower).zip(&*front.gradient);
        points.map(|((&a, &lower), &g)| (a <= lower) & (g > 0.0))
    }

    /// 1 on the free points and 0 on the pinned ones, unless all are free.
    pub fn free_points(&self, front: &Front) -> Option<Vec<f64>> {
        vectorised!({
            let any_pinned = self.pinned(front).fold(false, |any, is_pinned| any | is_pinned);
            any_pinned.then(|| self.pinned(front).map(|is_pinned| f64::from(!is_pinned)).collect())
        })
    }

    /// Sets `out` = (K + R′) `displacement`. Under an iterative model K is approximate.
    pub fn multiply(&mut self, front: &Front, displacement: &[f64], out: &mut [f64]) {
        self.work.hessian_products += 1;
        front.elastic_state.multiply(displacement, out);
        add_product(out, &front.stiffness, displacement);
    }

    /// The same with the true K under any model.
    pub fn multiply_exactly(&mut self, front: &Front, displacement: &[f64], out: &mut [f64]) -> Result<()> {
        let ElasticModel::Iterative(model) = &mut self.model else {
            self.multiply(front, displacement, out);
            return Ok(());
        };
        self.work.hessian_products += 1;
        model.multiply(&front.position, front.control, displacement, out)?;
        add_product(out, &front.stiffness, displacement);
        Ok(())
    }

    /// The local stiffness R′ that a smooth front would have in the uniform material.
    pub fn uniform_stiffness(&self, front: &Front) -> f64 {
        self.resistance.uniform_stiffness() + front.elastic_state.local_stiffness()
    }

    /// (K + μ)⁻¹, with a uniform stiffness μ in the place of R′. Disorder pins the long waves, and to stand for that, μ is the
    /// uniform material's stiffness plus the mean deviation of R′ from it.
    pub fn preconditioner(&self, front: &Front) -> Box<dyn Inverse> {
        let uniform = self.uniform_stiffness(front);
        let deviation = spread(&front.stiffness, uniform) / front.position.len() as f64;
        front.elastic_state.clone().inverse(uniform + deviation)
    }

    /// Applies an `inverse` in double precision.
    pub fn precondition(&mut self, inverse: &mut dyn Inverse, force: &[f64], out: &mut [f64]) {
        self.work.preconditioner_applications += 1;
        // Scaled to 1, any force fits single precision.
        let scale = max_norm(force).max(f64::MIN_POSITIVE);
        let [mut input, mut output] = [(); 2].map(|()| Packed::unset(force.len()));
        narrow(&mut input, 1.0 / scale, force);
        inverse.apply(&mut input, &mut output);
        widen(out, scale, &output);
    }
}

/// Zeroes the values of the pinned points, given [`Energy::free_points`].
pub fn confine(values: &mut [f64], free: Option<&[f64]>) {
    multiply(values, free.unwrap_or_default());
}

fn residual(front: &[Lanes<f64>], lower: &[Lanes<f64>], gradient: &[Lanes<f64>], paths: &Paths) -> Residual {
    let [constant, slope] = paths.weight_coefficients();
    vectorised!(simd => {
        let zero = f64x8::splat(simd, 0.0);
        let [mut largest, mut force, mut held] = [zero; 3];
        for ((a, lower), g) in front.iter().zip(lower).zip(gradient) {
            // What the bound bears at the points that it pins.
            let reaction = a.load(simd).simd_le(lower.load(simd)).select(g.load(simd).max(zero), zero);
            let unbalanced = (g.load(simd) - reaction).abs();
            // The padding would give 0/0.
            let weight = (a.load(simd) * slope + constant).max(f64::MIN_POSITIVE);
            largest = largest.max(unbalanced / weight);
            force = force.max(unbalanced);
            held += reaction;
        }
        Residual { largest: largest.reduce_max(), force: force.reduce_max(), any_pinned: held.reduce_max() > 0.0 }
    })
}

/// Σ |stiffness − uniform|.
fn spread(stiffness: &[f64], uniform: f64) -> f64 {
    let (groups, rest) = stiffness.as_chunks();
    let in_groups = vectorised!(simd => {
        let mut total = f64x8::splat(simd, 0.0);
        for group in groups {
            total += (f64x8::load_array_ref(simd, group) - uniform).abs();
        }
        total.reduce_sum()
    });
    rest.iter().fold(in_groups, |total, value| total + (value - uniform).abs())
}
