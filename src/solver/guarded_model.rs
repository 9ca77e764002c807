//! The guarded model of the energy around the current front, and its minimiser.
//!
//! A point that advances by δ is charged the resistance R + R′δ + q δ² + c δ³, with q = max(R″/2, 0) and c the
//! largest R‴/6 within reach. That is no less than the material asks, so the model skips no barrier. It is also
//! convex in δ, so the model has one minimum ahead, and any fast method may seek it.
//!
//! The method is nonlinear conjugate gradients in single precision. The preconditioner inverts the elastic Hessian
//! K plus μ exactly, so z = (K + μ)⁻¹ r comes with K z = r − μ z, and an iteration takes one pair of transforms.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::energy::{Energy, Heading, Residual};
use super::thresholds::model::{
    CLOSELY, LINE_ACCURACY, LINEAR_FORCE, MOST_ITERATIONS, MOST_LINE_ITERATIONS, NONLINEARITY, ROUGHLY,
};
use crate::lanes::{Packed, dot_single, multiply, narrow, vectorised, widen};

/// Forces are divided by the largest at the start, and so are the advances.
pub struct GuardedModel {
    stiffness: Packed<f32>,
    quadratic: Packed<f32>,
    cubic: Packed<f32>,
    /// 0 on the pinned points, else 1.
    free: Packed<f32>,
    advance: Packed<f32>,
    /// The force without its terms in δ² and δ³.
    linear_force: Packed<f32>,
    force: Packed<f32>,
    /// A copy of the force for the transform to destroy; then K z, when that has to be computed.
    scratch: Packed<f32>,
    preconditioned: Packed<f32>,
    direction: Packed<f32>,
    /// The Hessian times the direction.
    response: Packed<f32>,
    double: [Packed<f64>; 2],
}

impl GuardedModel {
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
    pub fn minimise(
        &mut self,
        energy: &mut Energy,
        residual: Residual,
        heading: Heading,
        reach: f64,
        enough: f64,
    ) -> (&[f32], f64) {
        let unit = residual.force;
        let reach = (reach / unit).min(1e9) as f32;
        let shift = energy.shift() as f32;
        let feature = energy.length();
        set_up(self, energy, heading, unit);
        let infers_product = !residual.any_pinned && energy.inverts_exactly();
        if !infers_product {
            mark_free(&mut self.free, energy);
            multiply(&mut self.force, &self.free);
        }
        self.linear_force.copy_from_slice(&self.force);
        self.scratch.copy_from_slice(&self.force);

        let mut last_norm = f32::INFINITY;
        let mut progress = Progress::default();
        for _ in 0..MOST_ITERATIONS {
            energy.work.preconditioner_applications += 1;
            energy.elasticity.invert(&mut self.scratch, &mut self.preconditioned);
            if !infers_product {
                self.stiffen_free_points(energy);
            }
            let norm = dot_single(&self.force, &self.preconditioned);
            // Polak and Ribière's rule, which restarts by itself.
            let memory = ((norm - progress.overlap) / last_norm).max(0.0);
            let profile = next_direction(self, memory, infers_product.then_some(shift));
            let length = first_root(profile.slope, f64::from(reach / profile.longest)) as f32;
            if !length.is_normal() {
                break;
            }
            progress = move_along(self, length);
            last_norm = norm;
            let farthest = f64::from(progress.farthest);
            let model_error = (NONLINEARITY * farthest * unit / feature).min(ROUGHLY) * farthest;
            if progress.farthest >= reach
                || f64::from(length * profile.longest) < model_error
                || f64::from(progress.largest_force) < enough.max(CLOSELY)
            {
                break;
            }
        }
        (&self.advance, unit * f64::from((reach / progress.farthest).min(1.0)))
    }

    /// K z has to be computed when z is cut to the free points, or comes from a mere preconditioner.
    fn stiffen_free_points(&mut self, energy: &mut Energy) {
        multiply(&mut self.preconditioned, &self.free);
        let [input, output] = &mut self.double;
        widen(input, 1.0, &self.preconditioned);
        energy.work.hessian_products += 1;
        energy.elasticity.multiply(input, output);
        narrow(&mut self.scratch, 1.0, output);
        multiply(&mut self.scratch, &self.free);
    }
}

/// The model along a direction.
struct Profile {
    /// The energy's slope, in powers of the step.
    slope: [f64; 4],
    /// The direction's largest entry.
    longest: f32,
}

/// Where a move along a direction has led.
#[derive(Default)]
struct Progress {
    /// The new force times the old preconditioned force.
    overlap: f32,
    /// The largest advance so far.
    farthest: f32,
    largest_force: f32,
}

/// The first positive root of a cubic that starts negative, or `most` if there is none before.
fn first_root(c: [f64; 4], most: f64) -> f64 {
    if c[0] >= 0.0 || c.iter().any(|term| !term.is_finite()) {
        return 0.0;
    }
    let value = |t: f64| c[0] + t * (c[1] + t * (c[2] + t * c[3]));
    let mut low = 0.0;
    let mut high = if c[1] > 0.0 { -c[0] / c[1] } else { 1.0 }.min(most);
    while value(high) < 0.0 {
        if high >= most {
            return most;
        }
        low = high;
        high = (2.0 * high).min(most);
    }
    let mut t = high;
    for _ in 0..MOST_LINE_ITERATIONS {
        let newton = t - value(t) / (c[1] + t * (2.0 * c[2] + 3.0 * t * c[3]));
        if (newton - t).abs() < LINE_ACCURACY * t {
            return newton;
        }
        t = if newton > low && newton < high { newton } else { (low + high) / 2.0 };
        if value(t) < 0.0 { low = t } else { high = t }
    }
    t
}

/// Borrows vectors as lines of sixteen, all cut to one length so that the loops need no bounds checks.
macro_rules! lines {
    ($model:ident, $len:ident: $($name:ident),+) => {
        $(let $name = &mut $model.$name.lines_mut()[..$len];)+
    };
}

#[inline(always)]
fn load<S: Simd>(simd: S, line: &[f32; 16]) -> f32x16<S> {
    f32x16::load_array_ref(simd, line)
}

fn mark_free(free: &mut [f32], energy: &Energy) {
    vectorised!(
        free.iter_mut().zip(energy.pinned()).for_each(|(free, is_pinned)| *free = f32::from(!is_pinned))
    );
}

fn set_up(model: &mut GuardedModel, energy: &Energy, heading: Heading, unit: f64) {
    let local = energy.elasticity.local_bound() as f32;
    vectorised!({
        let resistance = &energy.resistance;
        let sign = heading.sign() as f32;
        let bounds = &resistance.bounds[usize::from(heading == Heading::Backward)];
        let scale = if unit > LINEAR_FORCE { unit as f32 } else { 0.0 };
        let inverse = -1.0 / unit;
        model.force.iter_mut().zip(&*energy.gradient).for_each(|(force, g)| *force = (g * inverse) as f32);
        model.stiffness.iter_mut().zip(&*resistance.stiffness).for_each(|(single, s)| *single = *s as f32);
        for (quadratic, q) in model.quadratic.iter_mut().zip(&*resistance.curvature) {
            *quadratic = if sign * q > 0.0 { q * scale } else { 0.0 };
        }
        model.cubic.iter_mut().zip(&**bounds).for_each(|(cubic, c)| *cubic = (c + local) * (scale * scale));
        model.advance.fill(0.0);
        model.direction.fill(0.0);
        model.response.fill(0.0);
    })
}

/// Takes the next direction. Given the `shift`, K z is derived from the force; else it is in the scratch.
fn next_direction(model: &mut GuardedModel, memory: f32, shift: Option<f32>) -> Profile {
    let len = model.force.lines_mut().len();
    lines!(model, len: stiffness, quadratic, cubic, advance, force, scratch, preconditioned, direction, response);
    let (elastic, shift) = shift.map_or((&*scratch, 0.0), |shift| (&*force, shift));
    vectorised!(simd => {
        let [mut drive, mut first, mut second, mut third, mut longest] = [f32x16::splat(simd, 0.0); 5];
        for i in 0..len {
            let z = load(simd, &preconditioned[i]);
            let delta = load(simd, &advance[i]);
            let q = load(simd, &quadratic[i]);
            let c = load(simd, &cubic[i]);
            let p = z + load(simd, &direction[i]) * memory;
            let hp = load(simd, &elastic[i]) + (load(simd, &stiffness[i]) - shift) * z + load(simd, &response[i]) * memory;
            direction[i] = p.into();
            response[i] = hp.into();
            let square = p * p;
            let bend = q + c * delta * 3.0;
            drive += load(simd, &force[i]) * p;
            first += p * hp + (q + bend) * delta * square;
            second += bend * p * square;
            third += c * square * square;
            longest = square.max(longest);
        }
        let slope = [-drive.reduce_sum(), first.reduce_sum(), second.reduce_sum(), third.reduce_sum()];
        Profile { slope: slope.map(f64::from), longest: longest.reduce_max().sqrt() }
    })
}

fn move_along(model: &mut GuardedModel, length: f32) -> Progress {
    let len = model.force.lines_mut().len();
    lines!(model, len: quadratic, cubic, advance, linear_force, force, scratch, preconditioned, direction, response);
    vectorised!(simd => {
        let [mut overlap, mut farthest, mut largest] = [f32x16::splat(simd, 0.0); 3];
        for i in 0..len {
            let delta = load(simd, &advance[i]) + load(simd, &direction[i]) * length;
            let linear = load(simd, &linear_force[i]) - load(simd, &response[i]) * length;
            let total = linear - delta * delta * (load(simd, &quadratic[i]) + load(simd, &cubic[i]) * delta);
            advance[i] = delta.into();
            linear_force[i] = linear.into();
            force[i] = total.into();
            scratch[i] = total.into();
            overlap += total * load(simd, &preconditioned[i]);
            farthest = delta.abs().max(farthest);
            largest = total.abs().max(largest);
        }
        Progress { overlap: overlap.reduce_sum(), farthest: farthest.reduce_max(), largest_force: largest.reduce_max() }
    })
}
