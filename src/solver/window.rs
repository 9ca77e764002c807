//! A stretch of the front, cut out so that an avalanche can run on it at a cost that does not depend on N.
//!
//! A window has an energy of its own: that of its points, with the rest of the front frozen. The rest would only have
//! followed and pulled it farther, so by the no-passing rule a window cannot overtake the first equilibrium.

use std::any::Any;
use std::f64::consts::{FRAC_PI_2, PI};

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::elasticity::{Elasticity, LocalTerms, NearField};
use super::energy::{Energy, Heading};
use crate::error::Result;
use crate::lanes::{Packed, WIDTH, dot, multiply, vectorised};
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

    /// The index of each of its points on a front of `count`.
    fn points(&self, count: usize) -> impl Iterator<Item = usize> + use<> {
        let first = self.first_group * WIDTH;
        let end = first + self.energy.front.len();
        (first..end.min(count)).chain(0..end.saturating_sub(count))
    }

    /// Places it on the evaluated and factored front of `whole`, whose material it borrows until
    /// [`close`](Self::close).
    pub fn open(&mut self, whole: &mut Energy, near_field: &NearField, first_group: usize) -> Result<()> {
        self.first_group = first_group;
        let count = whole.front.len();
        whole.resistance.exchange(first_group, &mut self.energy.resistance);
        for (i, point) in self.points(count).enumerate() {
            self.energy.front[i] = whole.front[point];
            self.energy.lower[i] = whole.lower[point];
        }

        // What the whole front's forces hold beyond the material's becomes the window's local terms.
        let points = self.points(count);
        let Energy { elasticity, resistance, front, gradient, .. } = &mut self.energy;
        let stretch: &mut Stretch =
            (&mut **elasticity as &mut dyn Any).downcast_mut().expect("`new` made it");
        gradient.fill(0.0);
        resistance.evaluate(front, gradient)?;
        stretch.origin.copy_from_slice(front);
        for (i, point) in points.enumerate() {
            let line = (near_field.line)(point);
            stretch.root_tension[i] = line.tension.sqrt();
            stretch.force[i] = whole.gradient[point] - gradient[i];
            stretch.spring[i] = whole.resistance.stiffness[point] - resistance.stiffness[i] + line.spring;
            stretch.curvature[i] = f64::from(whole.resistance.curvature[point] - resistance.curvature[i]);
        }
        stretch.size = whole.elasticity.size();
        stretch.set_slack(near_field.slack);
        gradient.fill(0.0);
        self.energy.elastic = self.energy.evaluate_local_terms()?;
        self.energy.elasticity.factor(whole.shift());
        Ok(())
    }

    /// Gives the material back, and moves each point of `ahead` to where the window took it, if that is farther.
    pub fn close(&mut self, whole: &mut Energy, heading: Heading, ahead: &mut [f64]) {
        whole.resistance.exchange(self.first_group, &mut self.energy.resistance);
        for (point, &position) in self.points(ahead.len()).zip(&*self.energy.front) {
            if heading.sign() * (position - ahead[point]) > 0.0 {
                ahead[point] = position;
            }
        }
    }
}

/// The elasticity of a window, in the advances δ from where it was opened.
///
/// Its K is √tension |q| √tension, cut down to the window. Between zeros as many again, that is a product of transforms.
struct Stretch {
    origin: Packed<f64>,
    root_tension: Packed<f64>,
    /// The local terms of the gradient, in 1, δ and δ².
    force: Packed<f64>,
    spring: Packed<f64>,
    curvature: Packed<f64>,
    size: f64,
    advance: Packed<f64>,

    /// The spectrum of |q| between zeros, over their number for the transforms, and its mean mode without the slack.
    symbol: Packed<f64>,
    bare_mean: f64,
    fourier: Fourier<f64>,
    padded: Packed<f64>,
    modes: Packed<f64>,

    // The preconditioner joins the window's ends.
    wavenumbers: Packed<f32>,
    compliance: Packed<f32>,
    single: Fourier<f32>,
    single_modes: Packed<f32>,
}

/// |q| between two points of an endless row, at this distance.
fn kernel(distance: usize) -> f64 {
    match distance {
        0 => FRAC_PI_2,
        _ if distance.is_multiple_of(2) => 0.0,
        _ => -2.0 / (PI * (distance * distance) as f64),
    }
}

impl Stretch {
    fn new(points: usize) -> Self {
        let period = 2 * points;
        let mut fourier = Fourier::new(period);
        let mut row: Vec<f64> = (0..period).map(|i| kernel(i.min(period - i)) / period as f64).collect();
        let mut symbol = Packed::zeros(spectrum_len(period));
        fourier.forward(&mut row, &mut symbol);
        symbol.as_chunks_mut().0.iter_mut().for_each(|[real, imaginary]| *imaginary = *real);
        let mut wavenumbers = Packed::zeros(spectrum_len(points));
        for (entry, q) in wavenumbers.iter_mut().enumerate() {
            *q = (symbol[entry / 2 * 4] * period as f64) as f32;
        }
        Self {
            origin: Packed::zeros(points),
            root_tension: Packed::zeros(points),
            force: Packed::zeros(points),
            spring: Packed::zeros(points),
            curvature: Packed::zeros(points),
            size: 0.0,
            advance: Packed::zeros(points),
            bare_mean: symbol[0],
            fourier,
            padded: Packed::zeros(period),
            modes: symbol.clone(),
            symbol,
            compliance: wavenumbers.clone(),
            single: Fourier::new(points),
            single_modes: wavenumbers.clone(),
            wavenumbers,
        }
    }

    /// In the middle of the window.
    fn tension(&self) -> f64 {
        self.root_tension[self.root_tension.len() / 2].powi(2)
    }

    /// The slack joins each point with every other, so it stiffens the mean mode alone.
    fn set_slack(&mut self, slack: f64) {
        self.symbol[0] = self.bare_mean + slack / self.tension();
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
        let (inside, outside) = self.padded.split_at_mut(direction.len());
        product(inside, &self.root_tension, direction);
        outside.fill(0.0);
        self.fourier.forward(&mut self.padded, &mut self.modes);
        multiply(&mut self.modes, &self.symbol);
        self.fourier.inverse(&mut self.modes, &mut self.padded);
        product(out, &self.root_tension, &self.padded);
    }

    fn factor(&mut self, shift: f64) -> f64 {
        let points = self.origin.len() as f64;
        let [constant, slope] = [shift.max(0.0), self.tension()].map(|term| (term * points) as f32);
        let entries = self.compliance.iter_mut().zip(&*self.wavenumbers);
        vectorised!(entries.for_each(|(compliance, q)| *compliance = 1.0 / (constant + slope * q)));
        shift
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        self.single.forward(residual, &mut self.single_modes);
        multiply(&mut self.single_modes, &self.compliance);
        self.single.inverse(&mut self.single_modes, out);
    }

    fn inverts_exactly(&self) -> bool {
        false
    }

    fn add_local_terms(&self, front: &[f64], terms: LocalTerms) -> f64 {
        let front = front.as_chunks::<WIDTH>().0;
        let outputs = terms.gradient.as_chunks_mut().0.iter_mut().zip(terms.stiffness.as_chunks_mut().0);
        vectorised!(simd => {
            terms.curvature.iter_mut().zip(&*self.curvature).for_each(|(total, q)| *total += *q as f32);
            let mut energy = f64x8::splat(simd, 0.0);
            for (i, (gradient, stiffness)) in outputs.enumerate() {
                let delta = f64x8::load_array_ref(simd, &front[i]) - self.origin.groups()[i].load(simd);
                let force = self.force.groups()[i].load(simd);
                let spring = self.spring.groups()[i].load(simd);
                let bend = self.curvature.groups()[i].load(simd) * delta;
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

fn product(out: &mut [f64], a: &[f64], b: &[f64]) {
    vectorised!(out.iter_mut().zip(a).zip(b).for_each(|((out, a), b)| *out = a * b));
}
