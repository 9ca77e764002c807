//! The elasticity of a window, in the advances δ from where it was opened.
//!
//! On the window and its mirror image, K + μ = √T (|q| + μ/T̄) √T, where T is the line's tension and T̄ its value in the
//! middle. The mirrors make that diagonal in sine waves. All that the whole front's forces hold beyond the material's becomes
//! a local term of second order in δ. A window only leads the way, so single precision serves.

use std::f64::consts::PI;
use std::sync::Arc;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use crate::error::Result;
use crate::field::Resistance;
use crate::lanes::{Packed, WIDTH, add_scaled, dot, multiply, narrow, vectorised, widen};
use crate::solver::sites::Site;
use crate::solver::{ElasticState, Elasticity, Front, Inverse, LocalTerms, NearField};
use crate::spectral::{Fourier, spectrum_of};

pub struct Stretch {
    /// The position at which δ = 0.
    pub origin: Packed<f64>,
    /// The local terms of the gradient, in 1, δ and δ².
    force: Packed<f64>,
    spring: Packed<f64>,
    curvature: Packed<f32>,
    size: f64,
    /// μ.
    shift: f64,
    /// √T, and its inverse.
    root_tension: Packed<f32>,
    inverse_root_tension: Packed<f32>,
    /// |q| + μ/T̄, and its inverse, each over the period for the transforms.
    symbol: Packed<f32>,
    compliance: Packed<f32>,
    waves: Arc<SineWaves>,
}

impl Stretch {
    /// The stretch of a `front` on a `site`, which has this `material`.
    pub fn new(
        front: &Front,
        site: &Site,
        material: &mut Resistance,
        (near_field, shift): (&NearField, f64),
        waves: Arc<SineWaves>,
    ) -> Result<Self> {
        let origin = site.cut_from(&front.position);
        let points = origin.len();
        let mut resisting = Packed::zeros(points);
        let dissipation = material.evaluate(&origin, &mut resisting)?;
        let mut stretch = Self {
            origin,
            force: site.cut_from(&front.gradient),
            spring: site.cut_from(&front.stiffness),
            curvature: site.cut_from(&front.curvature),
            size: front.size(),
            shift,
            root_tension: Packed::unset(points),
            inverse_root_tension: Packed::unset(points),
            symbol: Packed::unset(waves.wavenumbers.len()),
            compliance: Packed::unset(waves.wavenumbers.len()),
            waves,
        };
        add_scaled(&mut stretch.force, -1.0, &resisting);
        add_scaled(&mut stretch.spring, -1.0, &dissipation.stiffness);
        let curvatures = stretch.curvature.iter_mut().zip(&*dissipation.curvature);
        vectorised!(curvatures.for_each(|(whole, material)| *whole -= material));
        stretch.set_line(near_field, site.first_group * WIDTH);
        Ok(stretch)
    }

    /// Takes on the line that starts at the point `first`, as a parabola through its ends and its middle.
    fn set_line(&mut self, near_field: &NearField, first: usize) {
        let shift = self.shift;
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
        let entries = self.symbol.iter_mut().zip(&mut *self.compliance).zip(&*self.waves.wavenumbers);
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
        let longest = self.waves.wavenumbers[2] + (softening + slack) as f32;
        self.symbol[2..4].fill(scale * longest);
        self.compliance[2..4].fill(scale / longest);
        // An odd function has no mean.
        self.compliance[..2].fill(0.0);
    }
}

impl Elasticity for Stretch {
    /// A window lives under one control.
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        _control: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        let mut advance = Packed::from(position);
        add_scaled(&mut advance, -1.0, &self.origin);
        self.multiply(&advance, gradient);
        (dot(&advance, gradient) / (2 * position.len()) as f64, self)
    }
}

impl ElasticState for Stretch {
    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        let [mut input, mut output] = [(); 2].map(|()| Packed::unset(out.len()));
        narrow(&mut input, 1.0, displacement);
        self.waves.filter(&self.root_tension, &self.symbol, &input, &mut output, &mut self.waves.room());
        widen(out, 1.0, &output);
        add_scaled(out, -self.shift, displacement);
    }

    /// Only the shift that it was made with gives a diagonal in sine waves.
    fn inverse(self: Arc<Self>, _shift: f64) -> Box<dyn Inverse> {
        Box::new(StretchInverse { room: self.waves.room(), stretch: self })
    }

    fn add_local_terms(&self, position: &[f64], terms: LocalTerms) -> f64 {
        let position = position.as_chunks::<WIDTH>().0;
        let outputs = terms.gradient.as_chunks_mut().0.iter_mut().zip(terms.stiffness.as_chunks_mut().0);
        vectorised!(simd => {
            terms.curvature.iter_mut().zip(&*self.curvature).for_each(|(total, q)| *total += q);
            let mut energy = f64x8::splat(simd, 0.0);
            for (i, (gradient, stiffness)) in outputs.enumerate() {
                let delta = f64x8::load_array_ref(simd, &position[i]) - self.origin.groups()[i].load(simd);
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

    fn control_scale(&self) -> f64 {
        f64::INFINITY
    }
}

struct StretchInverse {
    stretch: Arc<Stretch>,
    room: [Packed<f32>; 2],
}

impl Inverse for StretchInverse {
    fn shift(&self) -> f64 {
        self.stretch.shift
    }

    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        let Stretch { waves, inverse_root_tension, compliance, .. } = &*self.stretch;
        waves.filter(inverse_root_tension, compliance, force, out, &mut self.room);
    }
}

/// The transforms of a window with its mirror image.
pub struct SineWaves {
    fourier: Fourier<f32>,
    points: usize,
    /// q for each entry of a spectrum.
    wavenumbers: Packed<f32>,
}

impl SineWaves {
    pub fn new(points: usize) -> Self {
        let wavenumbers = spectrum_of(2 * points, |k| PI * k / points as f64);
        Self { fourier: Fourier::new(2 * points), points, wavenumbers }
    }

    /// Room for one period and for its spectrum.
    fn room(&self) -> [Packed<f32>; 2] {
        [2 * self.points, self.wavenumbers.len()].map(Packed::unset)
    }

    /// Sets `out` = `weights` · `symbol` · `weights` times `values`.
    fn filter(
        &self,
        weights: &[f32],
        symbol: &[f32],
        values: &[f32],
        out: &mut [f32],
        [period, modes]: &mut [Packed<f32>; 2],
    ) {
        let (inside, image) = period.split_at_mut(values.len());
        vectorised!({
            let places = inside.iter_mut().zip(image.iter_mut().rev());
            for ((inside, image), (weight, value)) in places.zip(weights.iter().zip(values)) {
                *inside = weight * value;
                *image = -weight * value;
            }
        });
        self.fourier.forward(period, modes);
        multiply(modes, symbol);
        self.fourier.inverse(modes, period);
        let terms = out.iter_mut().zip(weights).zip(&**period);
        vectorised!(terms.for_each(|((out, weight), value)| *out = weight * value));
    }
}
