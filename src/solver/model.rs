//! The guarded model of the energy around the current front, and its minimiser.
//!
//! A point that advances by δ is charged the resistance R + R′δ + q δ² + c δ³, with q = max(R″/2, 0) and c the
//! largest R‴/6 within reach. That is no less than the material asks, so the model skips no barrier. It is also
//! convex in δ, so the model has one minimum ahead, and any fast method may seek it.
//!
//! The method is nonlinear conjugate gradients in single precision. The preconditioner inverts the elastic Hessian
//! K plus μ exactly, so z = (K + μ)⁻¹ r comes with K z = r − μ z, and an iteration takes one pair of transforms.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::energy::{Energy, Residual};
use super::relax::Heading;
use crate::elasticity::Elasticity;
use crate::lanes::{Packed, dot_single, multiply, narrow, vectorised, widen};

/// The model is minimised until its force has fallen by one of these factors: roughly once a point has gone
/// [`FAR`], as a fraction of the reach, since the next model will then differ anyway.
const ROUGHLY: f64 = 0.25;
const CLOSELY: f64 = 0.02;
const FAR: f32 = 0.04;
const MOST_ITERATIONS: usize = 12;

/// Forces are divided by the largest at the start, and so are the advances.
pub struct Model {
    stiffness: Packed<f32>,
    quadratic: Packed<f32>,
    cubic: Packed<f32>,
    /// 0 on the pinned points, else 1.
    free: Packed<f32>,
    advance: Packed<f32>,
    /// The force without its terms in δ² and δ³.
    linear_force: Packed<f32>,
    force: Packed<f32>,
    /// A copy of the force for the transform to destroy; then K z, when there are pinned points.
    scratch: Packed<f32>,
    preconditioned: Packed<f32>,
    direction: Packed<f32>,
    /// The Hessian times the direction.
    response: Packed<f32>,
    double: [Packed<f64>; 2],
}

impl Model {
    pub fn new(points: usize) -> Self {
        let zeros = || Packed::zeros(points);
        Self {
            stiffness: zeros(),
            quadratic: zeros(),
            cubic: zeros(),
            free: zeros(),
            advance: zeros(),
            linear_force: zeros(),
            force: zeros(),
            scratch: zeros(),
            preconditioned: zeros(),
            direction: zeros(),
            response: zeros(),
            double: [Packed::zeros(points), Packed::zeros(points)],
        }
    }

    /// The last minimiser, and after it the factor that makes it a length and keeps it within the limits.
    ///
    /// The energy must have been factored, at this front or near it. No point moves farther than `reach`.
    /// Forces under `enough` times the largest are not worth removing.
    pub fn minimise<M: Elasticity>(
        &mut self,
        energy: &mut Energy<M>,
        residual: Residual,
        heading: Heading,
        reach: f64,
        enough: f64,
    ) -> (&[f32], f64) {
        let unit = residual.force;
        let reach = (reach / unit).min(1e9) as f32;
        let shift = energy.shift() as f32;
        set_up(self, energy, heading, unit);
        if residual.any_pinned {
            mark_free(&mut self.free, energy);
            multiply(&mut self.force, &self.free);
        }
        self.linear_force.copy_from_slice(&self.force);
        self.scratch.copy_from_slice(&self.force);

        let (mut last, mut overlap, mut farthest) = (f32::INFINITY, 0.0, 0.0);
        for _ in 0..MOST_ITERATIONS {
            energy.work.preconditioner_applications += 1;
            energy.model.invert(&mut self.scratch, &mut self.preconditioned);
            if residual.any_pinned {
                self.stiffen_free_points(energy);
            }
            let norm = dot_single(&self.force, &self.preconditioned);
            // Polak and Ribière's rule, which restarts by itself.
            let memory = ((norm - overlap) / last).max(0.0);
            let line = turn(self, memory, (!residual.any_pinned).then_some(shift));
            let length = first_root(line.slope, f64::from(reach / line.longest)) as f32;
            if !length.is_normal() {
                break;
            }
            let largest_force;
            (overlap, farthest, largest_force) = step(self, length);
            last = norm;
            let reduction = if farthest > FAR * reach { ROUGHLY } else { CLOSELY };
            if farthest >= reach || f64::from(largest_force) < enough.max(reduction) {
                break;
            }
        }
        (&self.advance, unit * f64::from((reach / farthest).min(1.0)))
    }

    /// With pinned points z is cut to the free ones, and K z has to be computed.
    fn stiffen_free_points<M: Elasticity>(&mut self, energy: &mut Energy<M>) {
        multiply(&mut self.preconditioned, &self.free);
        let [input, output] = &mut self.double;
        widen(input, 1.0, &self.preconditioned);
        energy.work.hessian_products += 1;
        energy.model.multiply(input, output);
        narrow(&mut self.scratch, 1.0, output);
        multiply(&mut self.scratch, &self.free);
    }
}

/// The model along a direction.
struct Line {
    /// The energy's slope, in powers of the step.
    slope: [f64; 4],
    /// The direction's largest entry.
    longest: f32,
}

/// The first positive root of a cubic that starts negative, or `most` if there is none before.
fn first_root(c: [f64; 4], most: f64) -> f64 {
    if c[0] >= 0.0 || c.iter().any(|term| !term.is_finite()) {
        return 0.0;
    }
    let value = |t: f64| c[0] + t * (c[1] + t * (c[2] + t * c[3]));
    let (mut low, mut high) = (0.0, if c[1] > 0.0 { -c[0] / c[1] } else { 1.0 }.min(most));
    while value(high) < 0.0 {
        if high >= most {
            return most;
        }
        (low, high) = (high, (2.0 * high).min(most));
    }
    let mut t = high;
    for _ in 0..40 {
        let newton = t - value(t) / (c[1] + t * (2.0 * c[2] + 3.0 * t * c[3]));
        if (newton - t).abs() < 1e-5 * t {
            return newton;
        }
        t = if newton > low && newton < high { newton } else { (low + high) / 2.0 };
        *(if value(t) < 0.0 { &mut low } else { &mut high }) = t;
    }
    t
}

/// Borrows vectors as groups, all cut to one length so that the loops need no bounds checks.
macro_rules! groups {
    ($model:ident, $len:ident: $($name:ident),+) => {
        $(let $name = &mut $model.$name.groups_mut()[..$len];)+
    };
}

fn mark_free<M>(free: &mut [f32], energy: &Energy<M>) {
    let points = energy.front.iter().zip(&*energy.lower).zip(&*energy.gradient);
    vectorised!(
        free.iter_mut()
            .zip(points)
            .for_each(|(free, ((a, lower), g))| *free = f32::from((a > lower) | (*g <= 0.0)))
    );
}

fn set_up<M>(model: &mut Model, energy: &Energy<M>, heading: Heading, unit: f64) {
    vectorised!({
        let rays = &energy.rays;
        let (sign, bounds) = match heading {
            Heading::Forward => (1.0, &rays.bounds[0]),
            Heading::Backward => (-1.0, &rays.bounds[1]),
        };
        // Under this unit the terms are negligible, and would only be slow subnormal numbers.
        let scale = if unit > 1e-9 { unit as f32 } else { 0.0 };
        let inverse = -1.0 / unit;
        model.force.iter_mut().zip(&*energy.gradient).for_each(|(force, g)| *force = (g * inverse) as f32);
        model.stiffness.iter_mut().zip(&*rays.stiffness).for_each(|(single, s)| *single = *s as f32);
        for (quadratic, q) in model.quadratic.iter_mut().zip(&*rays.curvature) {
            *quadratic = if sign * q > 0.0 { q * scale } else { 0.0 };
        }
        model.cubic.iter_mut().zip(&**bounds).for_each(|(cubic, c)| *cubic = c * (scale * scale));
        model.advance.fill(0.0);
        model.direction.fill(0.0);
        model.response.fill(0.0);
    })
}

/// Takes the next direction. Given the `shift`, K z is derived from the force; else it is in the scratch.
fn turn(model: &mut Model, memory: f32, shift: Option<f32>) -> Line {
    let len = model.force.groups().len();
    groups!(model, len: stiffness, quadratic, cubic, advance, force, scratch, preconditioned, direction, response);
    let (elastic, shift) = shift.map_or((&*scratch, 0.0), |shift| (&*force, shift));
    vectorised!(simd => {
        let [mut drive, mut first, mut second, mut third, mut longest] = [f32x8::splat(simd, 0.0); 5];
        for i in 0..len {
            let (z, delta) = (preconditioned[i].load(simd), advance[i].load(simd));
            let (q, c) = (quadratic[i].load(simd), cubic[i].load(simd));
            let p = z + direction[i].load(simd) * memory;
            let hp = elastic[i].load(simd) + (stiffness[i].load(simd) - shift) * z + response[i].load(simd) * memory;
            (direction[i].0, response[i].0) = (p.into(), hp.into());
            let (square, bend) = (p * p, q + c * delta * 3.0);
            drive += force[i].load(simd) * p;
            first += p * hp + (q + bend) * delta * square;
            second += bend * p * square;
            third += c * square * square;
            longest = square.max(longest);
        }
        let slope = [-drive.reduce_sum(), first.reduce_sum(), second.reduce_sum(), third.reduce_sum()];
        Line { slope: slope.map(f64::from), longest: longest.reduce_max().sqrt() }
    })
}

/// Moves along the direction. Returns the new force times the old z, the largest advance and the largest force.
fn step(model: &mut Model, length: f32) -> (f32, f32, f32) {
    let len = model.force.groups().len();
    groups!(model, len: quadratic, cubic, advance, linear_force, force, scratch, preconditioned, direction, response);
    vectorised!(simd => {
        let [mut overlap, mut farthest, mut largest] = [f32x8::splat(simd, 0.0); 3];
        for i in 0..len {
            let delta = advance[i].load(simd) + direction[i].load(simd) * length;
            let linear = linear_force[i].load(simd) - response[i].load(simd) * length;
            let total = linear - delta * delta * (quadratic[i].load(simd) + cubic[i].load(simd) * delta);
            (advance[i].0, linear_force[i].0) = (delta.into(), linear.into());
            (force[i].0, scratch[i].0) = (total.into(), total.into());
            overlap += total * preconditioned[i].load(simd);
            farthest = delta.abs().max(farthest);
            largest = total.abs().max(largest);
        }
        (overlap.reduce_sum(), farthest.reduce_max(), largest.reduce_max())
    })
}
