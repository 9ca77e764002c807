//! An upper bound on the energy around a front, and the search for its minimum.
//!
//! The material resists a point at a with the force R(a). For an advance δ, the **majorant** takes that force to be
//!
//! R + R′δ + b δ² + c δ³, with b = max(R″/2, 0) + m, and c the largest R‴/6 within the step bound, or 0.
//!
//! By Taylor's theorem that is no less than R(a + δ), so the majorant's minimum lies before the next barrier. The margin m
//! makes the search aim short by about the error that it may leave. The resisting force is also convex in δ, so it meets the
//! driving force only once, and any fast method may seek that point. With the Hessian H = K + R′, the net force on the
//! points is
//!
//! f(δ) = −∇Π − H δ − b δ² − c δ³.
//!
//! The method is nonlinear conjugate gradients in single precision. The preconditioner inverts K + μ̄ exactly, where μ̄ is a
//! uniform stiffness. So z = (K + μ̄)⁻¹ f comes with K z = f − μ̄ z, and an iteration takes one pair of transforms.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::elasticity::Inverse;
use super::energy::{Energy, Residual};
use super::front::Front;
use super::goal::{Direction, Goal};
use super::thresholds::majorant::{
    AIM, CLOSELY, FEWEST_ITERATIONS, LARGEST_ERROR, MARGIN, NONLINEARITY, ROUGHLY,
};
use crate::lanes::{Packed, dot_single, multiply, narrow, vectorised, widen};

/// Near a fold it takes this many iterations to tell the softest mode from the others. A line search needs fewer.
const MOST_ITERATIONS: usize = 40;
/// The relative accuracy of a line search.
const LINE_ACCURACY: f64 = 1e-5;
/// Under this force the terms in δ² and δ³ are negligible, and would only be slow subnormal numbers.
const LINEAR_FORCE: f64 = 1e-9;

/// The search for the majorant's minimum. Forces and advances are divided by the largest force at the start.
pub struct Majorant {
    /// R′, b and c.
    stiffness: Packed<f32>,
    quadratic: Packed<f32>,
    cubic: Packed<f32>,
    /// 0 on the pinned points, else 1.
    free: Packed<f32>,
    /// δ.
    advance: Packed<f32>,
    /// −∇Π − H δ.
    linear_force: Packed<f32>,
    /// f(δ).
    force: Packed<f32>,
    /// A copy of f for the transform to destroy; then K z, when that has to be computed.
    scratch: Packed<f32>,
    /// z.
    preconditioned: Packed<f32>,
    /// The search direction p.
    search: Packed<f32>,
    /// H p.
    response: Packed<f32>,
}

impl Majorant {
    /// Room for the search on a front of this many points.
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
            search: zeros(),
            response: zeros(),
        }
    }

    /// The advance to the minimum, as a shape and the factor that makes it a length. No point moves farther than `bound`.
    pub fn minimise(
        &mut self,
        energy: &mut Energy,
        (front, residual): (&Front, Residual),
        inverse: &mut dyn Inverse,
        goal: Goal,
        bound: f64,
    ) -> (&[f32], f64) {
        let unit = residual.force;
        let (margin, fewest_iterations, largest_error) = if goal.may_overshoot {
            (0.0, 1, f64::INFINITY)
        } else {
            (MARGIN, FEWEST_ITERATIONS, LARGEST_ERROR)
        };
        self.start(front, goal.direction, unit, margin * inverse.shift() / front.length);
        let bound = (bound / unit).min(1e9) as f32;
        let negligible_force = (AIM * goal.tolerance / residual.largest).max(CLOSELY);
        let infers_product = !residual.any_pinned && inverse.is_exact();
        if !infers_product {
            let pinned = energy.pinned(front);
            vectorised!(
                self.free.iter_mut().zip(pinned).for_each(|(free, is_pinned)| *free = f32::from(!is_pinned))
            );
            multiply(&mut self.force, &self.free);
        }
        self.linear_force.copy_from_slice(&self.force);
        self.scratch.copy_from_slice(&self.force);

        let mut last_norm = f32::INFINITY;
        let mut progress = Progress::default();
        for iteration in 1..=MOST_ITERATIONS {
            energy.work.preconditioner_applications += 1;
            inverse.apply(&mut self.scratch, &mut self.preconditioned);
            if !infers_product {
                energy.work.hessian_products += 1;
                self.multiply_on_free_points(front);
            }
            // p ← z + β p, with Polak and Ribière's β = max(0, (f·z − f·z_old) / f_old·z_old).
            let norm = dot_single(&self.force, &self.preconditioned);
            let beta = ((norm - progress.overlap) / last_norm).max(0.0);
            let line = self.turn(beta, infers_product.then_some(inverse.shift() as f32));
            // δ ← δ + t p, with t at the first minimum along p.
            let t = first_root(line.slope, f64::from(bound / line.longest)) as f32;
            if !t.is_normal() {
                break;
            }
            progress = self.move_by(t);
            last_norm = norm;
            // The next majorant will differ from this one, so its minimum need not be found more closely than that. But the first
            // iterations move all the points alike, and leave some past their barriers, so the bound alone ends none of those.
            let farthest = f64::from(progress.farthest);
            let difference = (NONLINEARITY * farthest * unit / front.length).min(ROUGHLY) * farthest;
            if (progress.farthest >= bound && iteration >= fewest_iterations)
                || f64::from(t * line.longest) < difference.min(largest_error * front.length / unit)
                || f64::from(progress.largest_force) < negligible_force
            {
                break;
            }
        }
        (&self.advance, unit * f64::from((bound / progress.farthest).min(1.0)))
    }

    /// Sets δ = 0, and takes the coefficients of a front whose largest force is `unit`.
    fn start(&mut self, front: &Front, direction: Direction, unit: f64, margin: f64) {
        let sign = direction.sign() as f32;
        let margin = sign * margin as f32;
        let local = front.elastic_state.local_bound() as f32;
        let bounds = &front.cubic_bounds[usize::from(direction == Direction::Backward)];
        let scale = if unit > LINEAR_FORCE { unit as f32 } else { 0.0 };
        narrow(&mut self.force, -1.0 / unit, &front.gradient);
        narrow(&mut self.stiffness, 1.0, &front.stiffness);
        vectorised!({
            for (quadratic, b) in self.quadratic.iter_mut().zip(&*front.curvature) {
                *quadratic = (if sign * b > 0.0 { *b } else { 0.0 } + margin) * scale;
            }
            self.cubic
                .iter_mut()
                .zip(&**bounds)
                .for_each(|(cubic, c)| *cubic = (c + local) * (scale * scale));
        });
        for vector in [&mut self.advance, &mut self.search, &mut self.response] {
            vector.fill(0.0);
        }
    }

    /// Cuts z down to the free points, and puts K z into the scratch.
    fn multiply_on_free_points(&mut self, front: &Front) {
        multiply(&mut self.preconditioned, &self.free);
        let [mut input, mut output] = [(); 2].map(|()| Packed::unset(self.free.len()));
        widen(&mut input, 1.0, &self.preconditioned);
        front.elastic_state.multiply(&input, &mut output);
        narrow(&mut self.scratch, 1.0, &output);
        multiply(&mut self.scratch, &self.free);
    }

    /// Sets p ← z + β p and H p ← H z + β H p. Given the `shift` μ̄, K z is f − μ̄ z; else it is in the scratch.
    fn turn(&mut self, beta: f32, shift: Option<f32>) -> Line {
        let len = self.force.lines_mut().len();
        lines!(self, len: stiffness, quadratic, cubic, advance, force, scratch, preconditioned, search, response);
        let (elastic, shift) = shift.map_or((&*scratch, 0.0), |shift| (&*force, shift));
        vectorised!(simd => {
            // Along δ + t p, the energy has the slope −f·p + s1 t + s2 t² + s3 t³.
            let [mut push, mut s1, mut s2, mut s3, mut longest] = [f32x16::splat(simd, 0.0); 5];
            for i in 0..len {
                let z = load(simd, &preconditioned[i]);
                let delta = load(simd, &advance[i]);
                let b = load(simd, &quadratic[i]);
                let c = load(simd, &cubic[i]);
                let p = z + load(simd, &search[i]) * beta;
                let hp = load(simd, &elastic[i]) + (load(simd, &stiffness[i]) - shift) * z + load(simd, &response[i]) * beta;
                search[i] = p.into();
                response[i] = hp.into();
                let square = p * p;
                let bend = b + c * delta * 3.0;
                push += load(simd, &force[i]) * p;
                // p H p + (2bδ + 3cδ²) p², then (b + 3cδ) p³, and c p⁴.
                s1 += p * hp + (b + bend) * delta * square;
                s2 += bend * p * square;
                s3 += c * square * square;
                longest = square.max(longest);
            }
            let slope = [-push.reduce_sum(), s1.reduce_sum(), s2.reduce_sum(), s3.reduce_sum()];
            Line { slope: slope.map(f64::from), longest: longest.reduce_max().sqrt() }
        })
    }

    /// Sets δ ← δ + t p, and f to the force there.
    fn move_by(&mut self, t: f32) -> Progress {
        let len = self.force.lines_mut().len();
        lines!(self, len: quadratic, cubic, advance, linear_force, force, scratch, preconditioned, search, response);
        vectorised!(simd => {
            let [mut overlap, mut farthest, mut largest] = [f32x16::splat(simd, 0.0); 3];
            for i in 0..len {
                let delta = load(simd, &advance[i]) + load(simd, &search[i]) * t;
                let linear = load(simd, &linear_force[i]) - load(simd, &response[i]) * t;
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
}

/// The majorant along a search direction.
struct Line {
    /// The energy's slope, in powers of t.
    slope: [f64; 4],
    /// The direction's largest entry.
    longest: f32,
}

/// Where a move along a search direction has led.
#[derive(Default)]
struct Progress {
    /// f·z_old.
    overlap: f32,
    /// The largest entry of δ, and of f.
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
    for _ in 0..MOST_ITERATIONS {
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
use lines;

#[inline(always)]
fn load<S: Simd>(simd: S, line: &[f32; 16]) -> f32x16<S> {
    f32x16::load_array_ref(simd, line)
}
