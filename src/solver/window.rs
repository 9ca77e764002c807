//! A stretch of the front, cut out so that an avalanche can run on it at a cost that does not depend on N.
//!
//! A window has an energy of its own: that of its points, while the front beyond each end moves as their mirror image,
//! backwards. In truth it would have followed and pulled them farther, so by the no-passing rule a window cannot
//! overtake the first equilibrium. The mirrors make the window's Hessian diagonal in sine waves.

use std::any::Any;
use std::f64::consts::PI;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::elasticity::{Elasticity, LocalTerms, NearField};
use super::energy::{Energy, Heading};
use crate::error::Result;
use crate::lanes::{Packed, WIDTH, add_scaled, dot, multiply, narrow, vectorised, widen};
use crate::spectral::{Fourier, spectrum_len};

pub struct Window {
    pub energy: Energy,
    /// Where it starts on the whole front, in groups of eight points.
    first_group: usize,
}

impl Window {
    /// A window of `groups` of eight points, for the front of `whole`.
    pub fn new(whole: &Energy, groups: usize) -> Self {
        let elasticity = Box::new(Stretch::new(groups * WIDTH));
        Self { energy: Energy::new(elasticity, whole.resistance.blank(groups), 0.0, 0.0), first_group: 0 }
    }

    /// The index of each of its groups on a front of `count` groups.
    fn groups(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        let end = self.first_group + self.energy.front.groups().len();
        (self.first_group..end.min(count)).chain(0..end.saturating_sub(count))
    }

    /// Places it on the evaluated and factored front of `whole`, whose material it borrows until
    /// [`close`](Self::close).
    pub fn open(&mut self, whole: &mut Energy, near_field: &NearField, first_group: usize) -> Result<()> {
        self.first_group = first_group;
        let count = whole.front.groups().len();
        whole.resistance.exchange(first_group, &mut self.energy.resistance);
        for (here, there) in self.groups(count).enumerate() {
            self.energy.front.groups_mut()[here] = whole.front.groups()[there];
            self.energy.lower.groups_mut()[here] = whole.lower.groups()[there];
        }

        // What the whole front's forces hold beyond the material's becomes the window's local terms.
        let groups = self.groups(count);
        let Energy { elasticity, resistance, front, gradient, dissipated, elastic, .. } = &mut self.energy;
        let stretch: &mut Stretch =
            (&mut **elasticity as &mut dyn Any).downcast_mut().expect("`new` made it");
        gradient.fill(0.0);
        *dissipated = resistance.evaluate(front, gradient)?;
        *elastic = 0.0;
        for (here, there) in groups.enumerate() {
            stretch.force.groups_mut()[here] = whole.gradient.groups()[there] - gradient.groups()[here];
            stretch.spring.groups_mut()[here] =
                whole.resistance.stiffness.groups()[there] - resistance.stiffness.groups()[here];
            stretch.curvature.groups_mut()[here] =
                whole.resistance.curvature.groups()[there] - resistance.curvature.groups()[here];
        }
        stretch.origin.copy_from_slice(front);
        stretch.size = whole.elasticity.size();
        stretch.set_line(near_field, first_group * WIDTH, whole.shift());
        let terms = LocalTerms {
            gradient,
            stiffness: &mut resistance.stiffness,
            curvature: &mut resistance.curvature,
        };
        stretch.add_local_terms(front, terms);
        self.energy.factor_with(whole.shift());
        Ok(())
    }

    /// Gives the material back, and moves each point of `ahead` to where the window took it, if that is farther.
    pub fn close(&mut self, whole: &mut Energy, heading: Heading, ahead: &mut Packed<f64>) {
        whole.resistance.exchange(self.first_group, &mut self.energy.resistance);
        let sign = heading.sign();
        for (there, &position) in self.groups(ahead.groups().len()).zip(self.energy.front.groups()) {
            let ahead = &mut ahead.groups_mut()[there];
            *ahead = (*ahead * sign).max(position * sign) * sign;
        }
    }
}

/// The elasticity of a window, in the advances δ from where it was opened.
///
/// K + shift is √tension (|q| + softening) √tension, on the window and its mirror image. A window only leads the way, so
/// single precision serves.
struct Stretch {
    origin: Packed<f64>,
    root_tension: Packed<f32>,
    inverse_root_tension: Packed<f32>,
    shift: f64,
    /// The local terms of the gradient, in 1, δ and δ².
    force: Packed<f64>,
    spring: Packed<f64>,
    curvature: Packed<f32>,
    size: f64,
    advance: Packed<f64>,

    waves: SineWaves,
    wavenumbers: Packed<f32>,
    /// |q| + softening, and its inverse, each over the period for the transforms.
    symbol: Packed<f32>,
    compliance: Packed<f32>,
    single: [Packed<f32>; 2],
}

impl Stretch {
    fn new(points: usize) -> Self {
        let mut wavenumbers = Packed::zeros(spectrum_len(2 * points));
        for (entry, q) in wavenumbers.iter_mut().enumerate() {
            *q = (PI * (entry / 2) as f64 / points as f64) as f32;
        }
        Self {
            origin: Packed::zeros(points),
            root_tension: Packed::zeros(points),
            inverse_root_tension: Packed::zeros(points),
            shift: 0.0,
            force: Packed::zeros(points),
            spring: Packed::zeros(points),
            curvature: Packed::zeros(points),
            size: 0.0,
            advance: Packed::zeros(points),
            waves: SineWaves::new(points),
            symbol: wavenumbers.clone(),
            compliance: wavenumbers.clone(),
            wavenumbers,
            single: [Packed::zeros(points), Packed::zeros(points)],
        }
    }

    /// Takes on the line that starts at the point `first`, as a parabola through its ends and its middle.
    fn set_line(&mut self, near_field: &NearField, first: usize, shift: f64) {
        let half = self.origin.len() / 2;
        let lines = [first, first + half, first + 2 * half].map(&near_field.line);
        let softening = shift / lines[1].tension;
        let parabola = |[left, middle, right]: [f64; 3]| {
            let slope = (right - left) / 2.0;
            let bend = (right + left) / 2.0 - middle;
            move |place: f64| middle + place * (slope + place * bend)
        };
        let tension = parabola(lines.map(|line| line.tension));
        // Where the tension varies, the softening is not quite the shift, and the spring makes up for that.
        let spring = parabola(lines.map(|line| line.spring + shift - softening * line.tension));
        let points = self.root_tension.iter_mut().zip(&mut *self.inverse_root_tension).zip(&mut *self.spring);
        let spacing = 1.0 / half as f64;
        let scale = 0.25 / half as f32;
        let entries = self.symbol.iter_mut().zip(&mut *self.compliance).zip(&*self.wavenumbers);
        vectorised!({
            for (i, ((root, inverse), total)) in points.enumerate() {
                let place = f64::from(i as i32) * spacing - 1.0;
                *root = (tension(place) as f32).sqrt();
                *inverse = 1.0 / *root;
                *total += spring(place);
            }
            for ((symbol, compliance), q) in entries {
                *symbol = scale * (q + softening as f32);
                *compliance = scale / (q + softening as f32);
            }
        });
        // The slack joins each point with every other. Near the ends the mirrors outweigh it, and elsewhere it is
        // charged to the longest wave.
        let slack = near_field.slack * self.origin.len() as f64 / lines[1].tension;
        let longest = self.wavenumbers[2] + (softening + slack) as f32;
        self.symbol[2..4].fill(scale * longest);
        self.compliance[2..4].fill(scale / longest);
        // An odd function has no mean.
        self.compliance[..2].fill(0.0);
        self.shift = shift;
    }
}

impl Elasticity for Stretch {
    fn set_control(&mut self, _control: f64) {}

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        let mut advance = std::mem::replace(&mut self.advance, Packed::zeros(0));
        vectorised!(
            advance.iter_mut().zip(front).zip(&*self.origin).for_each(|((delta, a), from)| *delta = a - from)
        );
        self.multiply(&advance, gradient);
        self.advance = advance;
        dot(&self.advance, gradient) / (2 * front.len()) as f64
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        let [input, output] = &mut self.single;
        narrow(input, 1.0, direction);
        self.waves.filter(&self.root_tension, &self.symbol, input, output);
        widen(out, 1.0, output);
        add_scaled(out, -self.shift, direction);
    }

    /// [`set_line`](Self::set_line) has done it.
    fn factor(&mut self, _shift: f64) -> f64 {
        self.shift
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        self.waves.filter(&self.inverse_root_tension, &self.compliance, residual, out);
    }

    fn add_local_terms(&self, front: &[f64], terms: LocalTerms) -> f64 {
        let front = front.as_chunks::<WIDTH>().0;
        let outputs = terms.gradient.as_chunks_mut().0.iter_mut().zip(terms.stiffness.as_chunks_mut().0);
        vectorised!(simd => {
            terms.curvature.iter_mut().zip(&*self.curvature).for_each(|(total, q)| *total += q);
            let mut energy = f64x8::splat(simd, 0.0);
            for (i, (gradient, stiffness)) in outputs.enumerate() {
                let delta = f64x8::load_array_ref(simd, &front[i]) - self.origin.groups()[i].load(simd);
                let force = self.force.groups()[i].load(simd);
                let spring = self.spring.groups()[i].load(simd);
                let bend = self.curvature.groups()[i].double().load(simd) * delta;
                energy += (force + (spring * 0.5 + bend * (1.0 / 3.0)) * delta) * delta;
                *gradient = (f64x8::load_array_ref(simd, gradient) + force + (spring + bend) * delta).into();
                *stiffness = (f64x8::load_array_ref(simd, stiffness) + spring + bend * 2.0).into();
            }
            energy.reduce_sum() / self.origin.len() as f64
        })
    }

    fn size(&self) -> f64 {
        self.size
    }

    /// A window lives under one control.
    fn control_scale(&self) -> f64 {
        f64::INFINITY
    }
}

/// The transforms of a window with its mirror image.
struct SineWaves {
    fourier: Fourier<f32>,
    period: Packed<f32>,
    modes: Packed<f32>,
}

impl SineWaves {
    fn new(points: usize) -> Self {
        Self {
            fourier: Fourier::new(2 * points),
            period: Packed::zeros(2 * points),
            modes: Packed::zeros(spectrum_len(2 * points)),
        }
    }

    /// Sets `out` = `weights` · `symbol` · `weights` times `values`.
    fn filter(&mut self, weights: &[f32], symbol: &[f32], values: &[f32], out: &mut [f32]) {
        let (inside, image) = self.period.split_at_mut(values.len());
        vectorised!({
            let places = inside.iter_mut().zip(image.iter_mut().rev());
            for ((inside, image), (weight, value)) in places.zip(weights.iter().zip(values)) {
                *inside = weight * value;
                *image = -weight * value;
            }
        });
        self.fourier.forward(&mut self.period, &mut self.modes);
        multiply(&mut self.modes, symbol);
        self.fourier.inverse(&mut self.modes, &mut self.period);
        let terms = out.iter_mut().zip(weights).zip(&*self.period);
        vectorised!(terms.for_each(|((out, weight), value)| *out = weight * value));
    }
}
