//! The total energy, elastic plus dissipated, at the current front.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::elasticity::{Elasticity, LocalTerms};
use super::thresholds::defect::{LIKENESS_ITERATIONS, LIKENESS_SOLVED};
use super::thresholds::model::PINNING;
use crate::error::{Error, Result};
use crate::field::{Paths, Resistance};
use crate::lanes::{Lanes, Packed, add_scaled, dot, max_norm, multiply, narrow, vectorised, widen};

/// The way the front is expected to move, in which it must skip no barrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Heading {
    Forward,
    Backward,
}

impl Heading {
    /// 1 or −1.
    pub fn sign(self) -> f64 {
        if self == Self::Forward { 1.0 } else { -1.0 }
    }

    pub fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }
}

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
    /// Evaluations of a [`Costly`](super::Costly) model that were only extrapolated.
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
    pub elasticity: Box<dyn Elasticity>,
    pub resistance: Resistance,
    /// The front. After changing it or the control, call [`evaluate`](Self::evaluate) for the three below.
    pub front: Packed<f64>,
    pub gradient: Packed<f64>,
    pub elastic: f64,
    pub dissipated: f64,
    /// The front may not recede behind this.
    pub lower: Packed<f64>,
    pub work: Work,
    /// Whether the preconditioner allows for the disorder, or is the homogeneous one of the paper.
    pub allows_for_disorder: bool,
    /// The error in G / Gc0 that a [`Costly`](super::Costly) model may leave.
    pub accuracy: f64,
    /// While this is set, such a model is only estimated, and this is added to its gradient.
    pub(super) estimating: Option<Vec<f64>>,
    /// Whether [`multiply`](Self::multiply) uses such a model's true Hessian, and not its likeness.
    pub multiplies_exactly: bool,
    is_costly: bool,
    control: f64,
    shift: f64,
    single: [Packed<f32>; 2],
}

impl Energy {
    /// A front with all its points at `position`. It is not evaluated yet.
    pub fn new(
        mut elasticity: Box<dyn Elasticity>,
        resistance: Resistance,
        position: f64,
        control: f64,
    ) -> Self {
        let points = resistance.stiffness.len();
        let zeros = Packed::zeros(points);
        let mut energy = Self {
            is_costly: elasticity.as_costly().is_some(),
            elasticity,
            resistance,
            front: zeros.clone(),
            gradient: zeros.clone(),
            elastic: 0.0,
            dissipated: 0.0,
            lower: zeros,
            work: Work::default(),
            allows_for_disorder: true,
            accuracy: 0.0,
            estimating: None,
            multiplies_exactly: false,
            control,
            shift: 1.0,
            single: [Packed::zeros(points), Packed::zeros(points)],
        };
        energy.set_control(control);
        energy.front.fill(position);
        energy.lower.fill(energy.elasticity.floor());
        energy.begin_step();
        energy
    }

    pub fn paths(&self) -> &Paths {
        self.resistance.paths()
    }

    pub fn control(&self) -> f64 {
        self.control
    }

    pub fn set_control(&mut self, control: f64) {
        self.control = control;
        self.elasticity.set_control(control);
    }

    /// Makes the current front the start of a step. Unless the paths are two-way, no point may recede behind it.
    pub fn begin_step(&mut self) {
        self.resistance.keep_from(&self.front);
        if !self.paths().are_two_way {
            self.lower.copy_from_slice(&self.front);
        }
    }

    /// Brings the points that are behind the lower bound up to it.
    pub fn keep_within_bounds(&mut self) {
        let points = self.front.iter_mut().zip(&*self.lower);
        vectorised!(points.for_each(|(a, &lower)| *a = if *a > lower { *a } else { lower }));
    }

    /// The way that the front goes when the control changes. A higher control pushes it forward.
    pub fn heading(&self, from: f64, to: f64) -> Heading {
        if self.paths().are_two_way && to < from { Heading::Backward } else { Heading::Forward }
    }

    /// The next control on the way to `target`: itself, unless the evaluated front cannot take so much at once.
    pub fn toward(&self, target: f64) -> f64 {
        let most = self.elasticity.largest_increment();
        target.clamp(self.control - most, self.control + most)
    }

    pub fn total(&self) -> f64 {
        self.elastic + self.dissipated
    }

    /// Whether the elastic model is [`Costly`](super::Costly).
    pub fn is_costly(&self) -> bool {
        self.is_costly
    }

    /// Whether K z follows from the preconditioner's z without a product.
    pub(super) fn inverts_exactly(&self) -> bool {
        !self.is_costly
    }

    pub fn evaluate(&mut self) -> Result<()> {
        self.evaluate_within(self.accuracy)
    }

    /// The same with another [`accuracy`](Self::accuracy).
    pub fn evaluate_within(&mut self, accuracy: f64) -> Result<()> {
        crate::interrupt::check()?;
        if self.estimating.is_some() {
            self.work.estimates += 1;
        } else {
            self.work.evaluations += 1;
            self.elasticity.as_costly().map_or(Ok(()), |model| model.solve(&self.front, accuracy))?;
        }
        let mut gradient = std::mem::replace(&mut self.gradient, Packed::zeros(0));
        let coupling = self.evaluate_coupling(&mut gradient);
        self.gradient = gradient;
        if !coupling.is_finite() {
            return Err(Error::NoEquilibrium("the elastic energy is not finite".into()));
        }
        self.elastic = coupling + self.evaluate_local_terms()?;
        Ok(())
    }

    /// The coupling's share of the energy and of its gradient.
    pub(super) fn evaluate_coupling(&mut self, gradient: &mut [f64]) -> f64 {
        let (Some(extra), Some(model)) = (&self.estimating, self.elasticity.as_costly()) else {
            return self.elasticity.evaluate(&self.front, gradient);
        };
        let coupling = model.estimate(&self.front, gradient);
        add_scaled(gradient, 1.0, extra);
        coupling + dot(extra, &self.front) / extra.len() as f64
    }

    /// Completes a gradient that holds the coupling's share alone. Returns the local part of the elastic energy.
    pub(super) fn evaluate_local_terms(&mut self) -> Result<f64> {
        self.dissipated = self.resistance.evaluate(&self.front, &mut self.gradient)?;
        let terms = LocalTerms {
            gradient: &mut self.gradient,
            stiffness: &mut self.resistance.stiffness,
            curvature: &mut self.resistance.curvature,
        };
        Ok(self.elasticity.add_local_terms(&self.front, terms))
    }

    /// Evaluates `front` under `control`.
    pub fn evaluate_at(&mut self, front: &[f64], control: f64) -> Result<()> {
        self.front.copy_from_slice(front);
        self.set_control(control);
        self.evaluate()
    }

    /// Fails if the evaluated front has run away, or has left what the elastic model describes.
    pub fn check(&self) -> Result<()> {
        self.elasticity.check(&self.front)
    }

    /// The length that matters to a point: the size of the material's features, or of the front if that is smaller.
    pub fn length(&self) -> f64 {
        self.resistance.feature_size().min(self.elasticity.size())
    }

    /// The local stiffness that a smooth front would have in the uniform material.
    pub fn uniform_stiffness(&self) -> f64 {
        self.resistance.uniform_stiffness() + self.elasticity.local_stiffness()
    }

    pub fn residual(&self) -> Residual {
        residual(self.front.groups(), self.lower.groups(), self.gradient.groups(), self.paths())
    }

    /// The root mean square of what [`Residual::largest`] is the largest of.
    pub fn mean_residual(&self) -> f64 {
        let points = self.front.iter().zip(&*self.gradient).zip(self.pinned());
        let squares = points.map(|((&a, &g), is_pinned)| match is_pinned {
            true => 0.0,
            false => (g / self.paths().weight(a)).powi(2),
        });
        (squares.sum::<f64>() / self.front.len() as f64).sqrt()
    }

    /// For each point, whether its bound holds it back from receding.
    #[inline(always)]
    pub fn pinned(&self) -> impl Iterator<Item = bool> {
        let points = self.front.iter().zip(&*self.lower).zip(&*self.gradient);
        points.map(|((&a, &lower), &g)| (a <= lower) & (g > 0.0))
    }

    /// The Hessian times `direction`.
    pub fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.work.hessian_products += 1;
        match self.elasticity.as_costly().filter(|_| self.multiplies_exactly) {
            Some(model) => model.multiply_exactly(direction, out),
            None => self.elasticity.multiply(direction, out),
        }
        add_product(out, &self.resistance.stiffness, direction);
    }

    /// Runs a `study` of the Hessian, for which a [`Costly`](super::Costly) model cuts no corners.
    pub fn exactly<T>(&mut self, study: impl FnOnce(&mut Self) -> T) -> T {
        let accuracy = std::mem::take(&mut self.accuracy);
        self.multiplies_exactly = true;
        let outcome = study(self);
        self.multiplies_exactly = false;
        self.accuracy = accuracy;
        outcome
    }

    /// Exact products are dear enough to deserve the best preconditioner: conjugate gradients on the whole Hessian's
    /// likeness, made a little stiffer so that it stays positive at a fold.
    fn solve_likeness(&mut self, force: &[f64], free: Option<&[f64]>, solution: &mut [f64]) {
        let [mut z, mut direction, mut response] = [(); 3].map(|()| vec![0.0; force.len()]);
        let mut residual = force.to_vec();
        let mut norms = Vec::new();
        solution.fill(0.0);
        while norms.len() < LIKENESS_ITERATIONS {
            self.precondition(&residual, &mut z);
            confine(&mut z, free);
            let norm = dot(&residual, &z);
            let memory = norms.last().map_or(0.0, |last| norm / last);
            norms.push(norm);
            direction.iter_mut().zip(&z).for_each(|(direction, z)| *direction = z + memory * *direction);
            self.elasticity.multiply(&direction, &mut response);
            add_product(&mut response, &self.resistance.stiffness, &direction);
            add_scaled(&mut response, self.uniform_stiffness(), &direction);
            confine(&mut response, free);
            let curvature = dot(&direction, &response);
            if curvature <= 0.0 || norm <= LIKENESS_SOLVED * norms[0] {
                return add_scaled(solution, 1.0, &z);
            }
            add_scaled(solution, norm / curvature, &direction);
            add_scaled(&mut residual, -norm / curvature, &response);
        }
    }

    /// Prepares the preconditioner: the exact inverse of the elastic Hessian plus a uniform stiffness that stands
    /// for the material's.
    ///
    /// In a uniform material it is the true one. Disorder pins the long waves, and a share of the local
    /// stiffness's mean spread mimics that.
    pub fn factor(&mut self) {
        let uniform = self.uniform_stiffness();
        let spread = if self.allows_for_disorder { spread(&self.resistance.stiffness, uniform) } else { 0.0 };
        self.factor_with(uniform + PINNING * spread / self.front.len() as f64);
    }

    pub(super) fn factor_with(&mut self, shift: f64) {
        self.shift = self.elasticity.factor(shift);
    }

    /// The uniform stiffness of the last [`factor`](Self::factor).
    pub fn shift(&self) -> f64 {
        self.shift
    }

    /// Applies the preconditioner to `residual`, and the Hessian to the result, on the points where `free` is 1.
    /// When all are free the product comes without a transform, since (K + μ) z = r.
    pub fn precondition_and_multiply(
        &mut self,
        residual: &[f64],
        free: Option<&[f64]>,
        z: &mut [f64],
        hz: &mut [f64],
    ) {
        if self.multiplies_exactly && self.is_costly {
            self.solve_likeness(residual, free, z);
        } else {
            self.precondition(residual, z);
        }
        if free.is_some() || !self.inverts_exactly() {
            confine(z, free);
            self.multiply(z, hz);
            confine(hz, free);
        } else {
            infer_product(hz, residual, &self.resistance.stiffness, self.shift, z);
        }
    }

    /// 1 on the free points and 0 on the pinned ones, unless all are free.
    pub fn free_points(&self) -> Option<Vec<f64>> {
        vectorised!({
            let any_pinned = self.pinned().fold(false, |any, is_pinned| any | is_pinned);
            any_pinned.then(|| self.pinned().map(|is_pinned| f64::from(!is_pinned)).collect())
        })
    }

    /// Applies the preconditioner of the last [`factor`](Self::factor).
    pub fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.work.preconditioner_applications += 1;
        // Scaled to 1, any residual fits single precision.
        let scale = max_norm(residual).max(f64::MIN_POSITIVE);
        let [input, output] = &mut self.single;
        narrow(input, 1.0 / scale, residual);
        self.elasticity.invert(input, output);
        widen(out, scale, output);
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

fn add_product(out: &mut [f64], a: &[f64], b: &[f64]) {
    vectorised!({
        out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out += a * b);
    })
}

fn infer_product(out: &mut [f64], residual: &[f64], stiffness: &[f64], shift: f64, z: &[f64]) {
    vectorised!({
        for (((out, r), stiffness), z) in out.iter_mut().zip(residual).zip(stiffness).zip(z) {
            *out = r + (stiffness - shift) * z;
        }
    })
}
