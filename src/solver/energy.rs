//! The total energy, elastic plus dissipated, at the current front.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use crate::elasticity::Elasticity;
use crate::error::{Error, Result};
use crate::field::RayField;
use crate::lanes::{Lanes, Packed, max_norm, multiply, narrow, vectorised, widen};

/// The share of the local stiffness's mean spread that best stands for the pinning of long waves.
const PINNING: f64 = 0.5;

/// What a run has cost. An evaluation, a product and an inversion each take one pair of transforms.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct Work {
    pub evaluations: u64,
    pub hessian_products: u64,
    pub preconditioner_applications: u64,
    pub relaxation_steps: u64,
    pub newton_steps: u64,
    /// Load steps in which avalanches raced, and the flow decided.
    pub races: u64,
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

pub struct Energy<M> {
    pub model: M,
    pub rays: RayField,
    /// The front. After changing it or the load, call [`evaluate`](Self::evaluate) for the three below.
    pub front: Packed<f64>,
    pub gradient: Packed<f64>,
    pub elastic: f64,
    pub dissipated: f64,
    /// The front may not recede behind this.
    pub lower: Packed<f64>,
    pub work: Work,
    /// Whether the preconditioner allows for the disorder, or is the homogeneous one of the paper.
    pub allows_for_disorder: bool,
    load: f64,
    shift: f64,
    single: [Packed<f32>; 2],
}

impl<M: Elasticity> Energy<M> {
    /// An unloaded crack at `front`.
    pub fn new(model: M, rays: RayField, front: &[f64]) -> Self {
        let zeros = Packed::zeros(front.len());
        let mut energy = Self {
            model,
            rays,
            front: zeros.clone(),
            gradient: zeros.clone(),
            elastic: 0.0,
            dissipated: 0.0,
            lower: zeros,
            work: Work::default(),
            allows_for_disorder: true,
            load: 0.0,
            shift: 1.0,
            single: [Packed::zeros(front.len()), Packed::zeros(front.len())],
        };
        energy.set_load(0.0);
        energy.front.copy_from_slice(front);
        energy.lower.copy_from_slice(front);
        energy.rays.release(front);
        energy
    }

    pub fn load(&self) -> f64 {
        self.load
    }

    pub fn set_load(&mut self, load: f64) {
        self.load = load;
        self.model.set_load(load);
    }

    pub fn total(&self) -> f64 {
        self.elastic + self.dissipated
    }

    pub fn evaluate(&mut self) -> Result<()> {
        crate::interrupt::check()?;
        self.work.evaluations += 1;
        self.elastic = self.model.evaluate(&self.front, &mut self.gradient);
        if !self.elastic.is_finite() {
            return Err(Error::NoEquilibrium("the elastic energy is not finite".into()));
        }
        self.dissipated = self.rays.evaluate(&self.front, &mut self.gradient)?;
        Ok(())
    }

    /// Evaluates `front` under `load`.
    pub fn visit(&mut self, front: &[f64], load: f64) -> Result<()> {
        self.front.copy_from_slice(front);
        self.set_load(load);
        self.evaluate()
    }

    /// The length that matters to a point: the material's feature, or the crack if that is smaller.
    pub fn length(&self) -> f64 {
        self.rays.feature().min(self.model.size())
    }

    pub fn residual(&self) -> Residual {
        residual::<M>(self.front.groups(), self.lower.groups(), self.gradient.groups())
    }

    /// The root mean square of what [`Residual::largest`] is the largest of.
    pub fn mean_residual(&self) -> f64 {
        let points = self.front.iter().zip(&*self.lower).zip(&*self.gradient);
        let squares = points
            .map(|((&a, &lower), &g)| if a <= lower && g > 0.0 { 0.0 } else { (g / M::sweep(a)).powi(2) });
        (squares.sum::<f64>() / self.front.len() as f64).sqrt()
    }

    /// The Hessian times `direction`.
    pub fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        self.work.hessian_products += 1;
        self.model.multiply(direction, out);
        add_product(out, &self.rays.stiffness, direction);
    }

    /// Prepares the preconditioner: the exact inverse of the elastic Hessian plus a uniform stiffness that stands
    /// for the material's.
    ///
    /// In a uniform material it is the true one, 1. Disorder pins the long waves, and a share of the local
    /// stiffness's mean spread mimics that.
    pub fn factor(&mut self) {
        let spread = if self.allows_for_disorder { spread(self.rays.stiffness.groups()) } else { 0.0 };
        self.shift = self.model.factor(1.0 + PINNING * spread / self.front.len() as f64);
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
        self.precondition(residual, z);
        if free.is_some() {
            confine(z, free);
            self.multiply(z, hz);
            confine(hz, free);
        } else {
            infer_product(hz, residual, &self.rays.stiffness, self.shift, z);
        }
    }

    /// 1 on the free points and 0 on the pinned ones, unless all are free.
    pub fn free_points(&self) -> Option<Vec<f64>> {
        let pinned = || {
            self.front
                .iter()
                .zip(&*self.lower)
                .zip(&*self.gradient)
                .map(|((a, lower), g)| (a <= lower) & (*g > 0.0))
        };
        vectorised!(
            pinned()
                .fold(false, |any, is_pinned| any | is_pinned)
                .then(|| pinned().map(|is_pinned| f64::from(!is_pinned)).collect())
        )
    }

    /// Applies the preconditioner of the last [`factor`](Self::factor).
    pub fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        self.work.preconditioner_applications += 1;
        // Scaled to 1, any residual fits single precision.
        let scale = max_norm(residual).max(f64::MIN_POSITIVE);
        let [input, output] = &mut self.single;
        narrow(input, 1.0 / scale, residual);
        self.model.invert(input, output);
        widen(out, scale, output);
    }
}

/// Zeroes the values of the pinned points, given [`Energy::free_points`].
pub fn confine(values: &mut [f64], free: Option<&[f64]>) {
    multiply(values, free.unwrap_or_default());
}

fn residual<M: Elasticity>(front: &[Lanes<f64>], lower: &[Lanes<f64>], gradient: &[Lanes<f64>]) -> Residual {
    vectorised!(simd => {
        let zero = f64x8::splat(simd, 0.0);
        let [mut largest, mut force, mut held] = [zero; 3];
        for ((a, lower), g) in front.iter().zip(lower).zip(gradient) {
            let reaction = a.load(simd).simd_le(lower.load(simd)).select(g.load(simd).max(zero), zero);
            let unbalanced = (g.load(simd) - reaction).abs();
            // The padding would give 0/0.
            let sweep = Lanes::from_fn(#[inline(always)] |l| M::sweep(a.0[l])).load(simd).max(f64::MIN_POSITIVE);
            largest = largest.max(unbalanced / sweep);
            force = force.max(unbalanced);
            held += reaction;
        }
        Residual { largest: largest.reduce_max(), force: force.reduce_max(), any_pinned: held.reduce_max() > 0.0 }
    })
}

/// Σ |stiffness − 1|.
fn spread(stiffness: &[Lanes<f64>]) -> f64 {
    vectorised!(simd => {
        let mut total = f64x8::splat(simd, 0.0);
        for group in stiffness {
            total += (group.load(simd) - 1.0).abs();
        }
        total.reduce_sum()
    })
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
