//! The part of the slip that is known beforehand: on each ray, that of the circular crack through the ray's end.
//!
//! It holds all that is singular in the load, such as a point force or the edge of a disc, and leaves a smooth rest
//! to the basis. A circle that grows by db gains Bueckner's weight function, which the stress intensity factors scale:
//!
//! Y′ = Σ_s m_s(b) H_s(ρ),   H_0 = √ρ / √(1−ρ²),   H_1 = √ρ √(1−ρ²).
//!
//! Where the amplitudes m go as exp(λb), the transform of Y is exp(−iqb) Σ m_s Ĥ_s / (λ − iq). Those are the first
//! rows of the coefficients, which are fixed. Any other load adds a [remainder](super::remainder).
//!
//! The load then enters only by the traction that each ray's own circle would need. No sum over q has to resolve
//! it, and a circular front is exact at any resolution.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex64;

use super::basis::{Basis, blunt_transform, singular_transform};
use super::knots::Knots;
use super::outline::Outline;
use super::rows::{Mixer, Rows, add_product};
use super::stiffness::Transforms;
use super::symbol::{Mode, Symbol};
use super::tail;
use crate::geometry::penny::elasticity::loading::{Loading, Part, Shape};
use crate::lanes::{Packed, copy_scaled, dot, mean, multiply, vectorised};

/// λ for a point force, which also serves as the start for any profile, and for a uniform stress.
const POINT: f64 = -0.5;
const UNIFORM: f64 = 1.5;
/// In b. It is a quarter of the spacing of the load's own spline.
pub const KNOT_SPACING: f64 = 1.0 / 1024.0;

/// The square of an amplitude is as good as zero under this fraction of its mean.
const VANISHING: f64 = 1e-3;

/// m for each component and each weight function. Tension has the first only.
pub type Amplitudes = [[f64; 2]; 2];

/// The circular cracks of every radius under one part of the load.
///
/// Slips are measured in units that make the energy over 2π their bare quadratic form.
pub struct Circles {
    loading: Arc<Loading>,
    pub part: Part,
    pub mode: Mode,
    /// λ.
    pub exponent: f64,
    /// Whether the amplitudes are exactly exp(λb).
    pub is_power_law: bool,
    /// μ/(1−ν) in tension, μ in shear.
    pub modulus: f64,
}

impl Circles {
    pub fn new(loading: &Arc<Loading>, part: Part) -> Self {
        let nu = loading.nu();
        let shear_modulus = 0.5 / (1.0 + nu);
        let (mode, modulus) = match part {
            Part::Normal => (Mode::Tension, shear_modulus / (1.0 - nu)),
            Part::Shear => (Mode::Shear { eta: nu / (1.0 - nu) }, shear_modulus),
        };
        let (exponent, is_power_law) = match loading.shape(part) {
            Some(Shape::Point) => (POINT, true),
            Some(Shape::Uniform) => (UNIFORM, true),
            _ => (POINT, false),
        };
        Self { loading: loading.clone(), part, mode, exponent, is_power_law, modulus }
    }

    /// How many rows are fixed: one for each weight function.
    pub fn fixed_rows(&self) -> usize {
        self.mode.components()
    }

    /// The slip that a coefficient of 1 stands for.
    pub fn unit(&self) -> f64 {
        (TAU / self.modulus).sqrt()
    }

    /// Takes an amplitude to a polar component of the slip.
    pub fn orient(&self, outline: &Outline, component: usize, values: &mut [f64]) {
        if self.mode != Mode::Tension {
            multiply(values, &outline.along_z[component]);
        }
    }

    /// G over K² for one of this part's modes, by Irwin's relation.
    pub fn compliance(&self, mode: usize) -> f64 {
        0.5 / (self.modulus * self.mode.tip_stiffness(mode))
    }

    /// The amplitudes at the radius `a`, and their derivatives by b.
    pub fn amplitudes(&self, a: f64) -> [Amplitudes; 2] {
        let [k0, k1] = self.loading.integrals_of(self.part, a).map(|k| [k.0[0], k.0[0] + a * k.0[1]]);
        let scale = a / (PI.sqrt() * self.modulus * self.unit());
        [0, 1].map(|order| self.weigh(scale * k0[order], scale * k1[order]))
    }

    /// In shear, the slip is α along z plus β at the angle 2θ, whose polar amplitudes are α ± β. At the tip these are
    /// (1−ν) k2 and k3. β grows by ρ² H_0 = H_0 − H_1, and α by H_0 and as much H_1 as leaves the faces free.
    fn weigh(&self, k0: f64, k1: f64) -> Amplitudes {
        if self.part == Part::Normal {
            return [[k0, 0.0], [0.0; 2]];
        }
        let nu = self.loading.nu();
        let alpha = (1.0 - nu / 2.0) * k0 - nu * nu / (2.0 - nu) * k1;
        let beta = nu * (k1 - k0 / 2.0);
        let blunt = 3.0 * nu / (2.0 - nu) * beta;
        [[alpha + beta, blunt - beta], [alpha - beta, blunt + beta]]
    }

    /// The fixed rows, then the basis.
    pub fn transforms(&self, basis: &Basis) -> Transforms {
        let at_nodes = |f: &dyn Fn(usize, f64) -> Complex64| -> Vec<Complex64> {
            basis.nodes.iter().enumerate().map(|(k, node)| f(k, node.q)).collect()
        };
        let mut transforms = Transforms { slips: Vec::new(), rates: Vec::new() };
        for weight_function in &[singular_transform, blunt_transform][..self.fixed_rows()] {
            let slip = |q: f64| weight_function(0.0, q) / Complex64::new(self.exponent, -q);
            transforms.slips.push(at_nodes(&|_, q| slip(q)));
            transforms.rates.push(at_nodes(&|_, q| weight_function(0.0, q)));
        }
        for shape in &basis.shapes {
            transforms.slips.push(shape.transform.clone());
            transforms.rates.push(at_nodes(&|k, q| Complex64::new(0.0, -q) * shape.transform[k]));
        }
        transforms
    }

    /// For each component, a² G on the ray where that component is all of the slip.
    fn driving_forces(&self, m: &Amplitudes) -> [f64; 2] {
        [0, 1].map(|c| PI * PI * self.mode.tip_stiffness(c) * m[c][0] * m[c][0])
    }

    /// The mean over the front of ∫ a^`power` `rates`(m) db, from the front's least radius. The two rates are those of
    /// the components, weighted by cos² θ and sin² θ in shear, and are of `degree` in m.
    fn integral(
        &self,
        outline: &Outline,
        power: f64,
        degree: f64,
        rates: impl Fn(&Amplitudes) -> [f64; 2],
    ) -> f64 {
        let rates = |a: f64| match (self.mode, rates(&self.amplitudes(a)[0]).map(|rate| rate * a.powf(power)))
        {
            (Mode::Tension, [opening, _]) => [opening, 0.0],
            (Mode::Shear { .. }, [radial, tangential]) => {
                [(radial + tangential) / 2.0, (radial - tangential) / 2.0]
            }
        };
        let angles = outline.angles() as f64;
        if self.is_power_law {
            let exponent = power + degree * self.exponent;
            let powers = whole_powers(&outline.radius, exponent);
            let [even, oval] = rates(1.0);
            let rise = mean(&powers) - (exponent * outline.range[0]).exp();
            return (even * rise + oval * dot(&powers, &outline.oval) / angles) / exponent;
        }
        let knots = Knots::new(outline.range, KNOT_SPACING);
        let rates: Vec<[f64; 2]> = knots.positions().map(|b| rates(b.exp())).collect();
        let [even, oval] = [0, 1].map(|k| knots.integrate(rates.iter().map(|rates| rates[k]).collect()));
        let start = even.at(&knots.place(outline.range[0]));
        let on_ray = |(b, cosine): (&f64, &f64)| {
            let place = knots.place(*b);
            even.at(&place) - start + cosine * oval.at(&place)
        };
        outline.log_radius.iter().zip(&outline.oval).map(on_ray).sum::<f64>() / angles
    }

    /// What the known slip adds to that of the circle of the front's least radius, in its integral over the crack
    /// divided by 2π. In shear it is the component along z.
    pub fn added_volume(&self, outline: &Outline) -> f64 {
        self.integral(outline, 1.5, 1.0, |m| m.map(|[singular, blunt]| singular + blunt / 3.0))
    }
}

/// Each radius to a power that is a whole number.
fn whole_powers(radii: &[f64], exponent: f64) -> Packed<f64> {
    let mut powers = Packed::zeros(radii.len());
    powers.fill(1.0);
    (0..exponent.abs() as usize).for_each(|_| multiply(&mut powers, radii));
    if exponent < 0.0 {
        vectorised!(powers.iter_mut().for_each(|power| *power = 1.0 / *power));
    }
    powers
}

/// The known slip on one front, and what it does to the rest.
pub struct KnownSlip {
    pub circles: Circles,
    /// m at each angle, component by component, and its derivative by b.
    amplitudes: Rows<f64>,
    slopes: Rows<f64>,
    /// For each component, m times its [orientation](Circles::orient).
    oriented: Vec<Rows<f64>>,
    /// For each component, from that to minus the work of the circle's traction, in the rows of [`Transforms::tested`].
    traction: Vec<Mixer<f64>>,
    /// For each component, from its slip to the work on it of the tail's traction that each m of the other gives.
    lags: Vec<Mixer<f64>>,
    /// Re ∫ (conj Y′_r S Y_θ − conj Y_r S Y′_θ) dq, as a bilinear form in m_r and m_θ. The symbol S mixes the two
    /// components, so on one ray the traction's work Y′ · S Y is not quite the derivative of Y · S Y / 2.
    twist: [[f64; 2]; 2],
    /// The tail's share of it, where S_rθ = iη.
    tail_twist: [[f64; 2]; 2],
}

impl KnownSlip {
    pub fn new(
        circles: Circles,
        symbol: &Symbol,
        basis: &Basis,
        transforms: &Transforms,
        angles: usize,
    ) -> Self {
        let fixed = circles.fixed_rows();
        let rows = transforms.slips.len();
        let Transforms { slips, rates } = transforms;
        let near = |left: &[Complex64], output: usize, input: usize, right: &[Complex64]| {
            basis.overlap(left, |node| symbol.on_circle(node, output, input), right, 0..basis.near)
        };
        let lag = |component: usize, row: usize, amplitude: usize| {
            let factor = tail::lag_on_circle(circles.mode, component, amplitude / fixed, angles);
            if row < fixed { 0.0 } else { factor * basis.lag(&slips[row], &slips[amplitude % fixed]) }
        };
        let entry = |component: usize, row: usize, amplitude: usize| {
            let (input, s) = (amplitude / fixed, amplitude % fixed);
            let mut entry = near(transforms.tested(row), component, input, &slips[s]);
            if row < rows && input == component {
                let [across, along] = basis.tail(&slips[row], &slips[s]);
                let [stiffness, bending] = tail::on_own_slip(circles.mode, component, angles);
                entry += stiffness * across + bending * along;
            } else if (fixed..rows).contains(&row) {
                entry += lag(component, row, amplitude);
            } else if row >= rows + fixed {
                // The traction itself changes as the ray's circle grows.
                entry += near(&slips[row - rows], component, input, &rates[s]);
            }
            entry
        };
        let mut twist = [[0.0; 2]; 2];
        let mut tail_twist = [[0.0; 2]; 2];
        if let Mode::Shear { eta } = circles.mode {
            for (s, t) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                tail_twist[s][t] = -2.0 * eta * basis.tail(&slips[s], &slips[t])[0];
                twist[s][t] =
                    near(&rates[s], 0, 1, &slips[t]) - near(&slips[s], 0, 1, &rates[t]) + tail_twist[s][t];
            }
        }
        Self {
            amplitudes: Rows::zeros(fixed * fixed, angles),
            slopes: Rows::zeros(fixed * fixed, angles),
            oriented: vec![Rows::zeros(fixed * fixed, angles); fixed],
            traction: (0..fixed)
                .map(|c| Mixer::new(2 * rows, fixed * fixed, |row, k| -entry(c, row, k)))
                .collect(),
            lags: (0..fixed).map(|c| Mixer::new(fixed * fixed, rows, |k, row| lag(c, row, k))).collect(),
            twist,
            tail_twist,
            circles,
        }
    }

    /// Sets the fixed rows of `slip`. Returns the energy of each ray's own circle, less that of the circle of the
    /// front's least radius.
    pub fn place(&mut self, outline: &Outline, slip: &mut [Rows<f64>]) -> f64 {
        self.find_amplitudes(outline);
        let fixed = self.circles.fixed_rows();
        for (component, (slip, oriented)) in slip.iter_mut().zip(&mut self.oriented).enumerate() {
            oriented.all_mut().copy_from_slice(self.amplitudes.all());
            (0..oriented.count()).for_each(|row| self.circles.orient(outline, component, &mut oriented[row]));
            slip.span_mut(0..fixed)
                .copy_from_slice(oriented.span(component * fixed..(component + 1) * fixed));
        }
        let energy_rates = |m: &Amplitudes| {
            let [radial, tangential] = self.circles.driving_forces(m);
            let twist: f64 = (0..4).map(|k| m[0][k / 2] * self.twist[k / 2][k % 2] * m[1][k % 2]).sum();
            [-radial - twist, -tangential + twist]
        };
        self.circles.integral(outline, 0.0, 2.0, energy_rates)
    }

    /// Takes the load's work off that of a component's traction.
    pub fn subtract_load(&self, component: usize, work: &mut Rows<f64>) {
        self.traction[component].add(&self.oriented[component], work, 0);
    }

    pub fn find_amplitudes(&mut self, outline: &Outline) {
        let fixed = self.circles.fixed_rows();
        if self.circles.is_power_law {
            let mut powers = whole_powers(&outline.radius, 2.0 * self.circles.exponent);
            vectorised!(powers.iter_mut().for_each(|power| *power = power.sqrt()));
            let [m, slope] = self.circles.amplitudes(1.0);
            for k in 0..fixed * fixed {
                copy_scaled(&mut self.amplitudes[k], m[k / fixed][k % fixed], &powers);
                copy_scaled(&mut self.slopes[k], slope[k / fixed][k % fixed], &powers);
            }
            return;
        }
        for (i, a) in outline.radius.iter().enumerate() {
            let [m, slope] = self.circles.amplitudes(*a);
            for k in 0..fixed * fixed {
                self.amplitudes[k][i] = m[k / fixed][k % fixed];
                self.slopes[k][i] = slope[k / fixed][k % fixed];
            }
        }
    }

    /// Adds the derivative by b of the energy of each ray's own circle. The twist drops out, but for the tail's. In
    /// shear, the tail's traction on one component also changes with the other's amplitude.
    pub fn add_gradient(&self, outline: &Outline, slip: &[Rows<f64>], gradient: &mut [f64]) {
        for (component, slip) in slip.iter().enumerate() {
            add_product(gradient, -PI * PI * self.circles.mode.tip_stiffness(component), &slip[0], &slip[0]);
        }
        if self.circles.mode != Mode::Tension {
            let mut twist = vec![0.0; gradient.len()];
            for (s, t) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                add_product(&mut twist, self.tail_twist[s][t], &self.amplitudes[s], &self.amplitudes[2 + t]);
            }
            add_product(gradient, -1.0, &twist, &outline.oval);
            let mut work = Rows::zeros(self.slopes.count(), gradient.len());
            for (component, slip) in slip.iter().enumerate() {
                self.lags[component].set(slip, &mut work);
                for amplitude in 0..work.count() {
                    self.circles.orient(outline, component, &mut work[amplitude]);
                    add_product(gradient, -2.0, &work[amplitude], &self.slopes[amplitude]);
                }
            }
        }
    }

    /// The derivative by b of a fixed row's amplitude.
    pub fn slope(&self, component: usize, row: usize) -> &[f64] {
        &self.slopes[component * self.circles.fixed_rows() + row]
    }

    /// At each angle, d ln m / db of the ray's circle. Where m vanishes, as it may under a table, it is kept finite.
    pub fn local_exponents(&self) -> Vec<f64> {
        let angles = self.amplitudes[0].len();
        if self.circles.is_power_law {
            return vec![self.circles.exponent; angles];
        }
        let mut squares = vec![VANISHING * self.size().powi(2) + f64::MIN_POSITIVE; angles];
        let mut exponents = vec![0.0; angles];
        for tip in (0..self.amplitudes.count()).step_by(self.circles.fixed_rows()) {
            add_product(&mut squares, 1.0, &self.amplitudes[tip], &self.amplitudes[tip]);
            add_product(&mut exponents, 1.0, &self.amplitudes[tip], &self.slopes[tip]);
        }
        exponents.iter().zip(squares).map(|(product, square)| product / square).collect()
    }

    /// The root mean square of the slip's amplitude at the tip.
    pub fn size(&self) -> f64 {
        let tips = (0..self.circles.fixed_rows()).map(|c| &self.amplitudes[c * self.circles.fixed_rows()]);
        tips.map(|tip| dot(tip, tip) / tip.len() as f64).sum::<f64>().sqrt()
    }
}
