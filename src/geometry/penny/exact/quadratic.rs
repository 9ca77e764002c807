//! The quadratic model of the exact elastic energy about a solved front a₀.
//!
//! With δ = a − a₀, the energy under the load P is
//!
//! P² [Π₀ + mean(g₀ δ) + mean(δ H δ)/2].
//!
//! Π₀ and g₀ are the exact energy and gradient under a unit load. H is the [`ApproximateHessian`] with its [`Secants`]. Two
//! cheap terms are added as they are: the [`SlopeLimit`], and the one that dealiases the dissipation.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use super::hessian::ApproximateHessian;
use super::secants::Secants;
use super::slope_limit::{SlopeLimit, Springs};
use crate::error::{Error, Result};
use crate::geometry::penny::elasticity::{FirstOrderPenny, shortest_wave};
use crate::lanes::{Packed, add_scaled, dot, max_norm, mean, multiply, vectorised};
use crate::solver::{ElasticState, Elasticity, Inverse, Response};

/// What is the same for all the fronts of a run.
pub struct Constants {
    /// The first-order model, whose circles give the preconditioner.
    pub circle: Arc<FirstOrderPenny>,
    pub slope_limit: SlopeLimit,
    pub can_shield: bool,
    /// A crack that outgrows this has run away.
    pub ceiling: f64,
}

pub struct QuadraticModel {
    pub constants: Arc<Constants>,
    /// a₀.
    pub position: Vec<f64>,
    pub mean_radius: f64,
    /// Π₀ and g₀.
    pub energy: f64,
    pub gradient: Vec<f64>,
    /// The error that the solve was allowed in G.
    pub tolerance: f64,
    pub hessian: ApproximateHessian,
    pub secants: Secants,
    pub volume_and_moment: [f64; 2],
}

impl QuadraticModel {
    /// The toughness whose dissipation is dealiased. As at first order it is Gc0, unless that comes near the elastic stiffness
    /// of the shortest wave, which is about G N/2.
    fn dealiased_toughness(&self, load: f64) -> f64 {
        let mean_rate = -mean(&self.gradient) / self.mean_radius * load * load;
        (mean_rate * self.position.len() as f64 / 8.0).clamp(0.0, 1.0)
    }

    /// Takes `values` from a unit load to the `load`, and adds the Hessian of the two cheap terms times `vector`. Both are
    /// quadratic forms in the position, so that is also their gradient if the vector is the position. Returns the forms.
    pub fn finish(&self, load: f64, springs: &Springs, vector: &[f64], values: &mut [f64]) -> f64 {
        let half_wave = shortest_wave(vector) / 2.0;
        let force = self.dealiased_toughness(load) * half_wave;
        vectorised!({
            for (i, value) in values.iter_mut().enumerate() {
                *value = load * load * *value - if i % 2 == 0 { force } else { -force };
            }
        });
        springs.add(vector, values) - force * half_wave
    }

    /// Sets `out` = H `displacement`.
    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        if max_norm(displacement) == 0.0 {
            return out.fill(0.0);
        }
        self.hessian.multiply(displacement, out);
        self.secants.add(displacement, out);
    }
}

impl Elasticity for QuadraticModel {
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        load: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        let mut advance = Packed::from(position);
        add_scaled(&mut advance, -1.0, &self.position);
        self.multiply(&advance, gradient);
        let change = (dot(&advance, &self.gradient) + dot(&advance, gradient) / 2.0) / position.len() as f64;
        add_scaled(gradient, 1.0, &self.gradient);
        let springs = self.constants.slope_limit.springs(position);
        let energy = load * load * (self.energy + change) + self.finish(load, &springs, position, gradient);
        (energy, Arc::new(State { model: self, load, springs }))
    }

    fn floor(&self) -> f64 {
        0.0
    }
}

struct State {
    model: Arc<QuadraticModel>,
    load: f64,
    springs: Springs,
}

impl ElasticState for State {
    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        self.model.multiply(displacement, out);
        self.model.finish(self.load, &self.springs, displacement, out);
    }

    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse> {
        let circle = self.model.constants.circle.clone().circle(self.model.mean_radius, self.load);
        Box::new(WeightedInverse { circle: Arc::new(circle).inverse(shift), model: self.model.clone() })
    }

    fn size(&self) -> f64 {
        self.model.mean_radius
    }

    fn control_scale(&self) -> f64 {
        self.load
    }

    fn can_shield(&self) -> bool {
        self.model.constants.can_shield
    }

    fn check(&self, _position: &[f64]) -> Result<()> {
        if self.size() > self.model.constants.ceiling {
            Err(Error::Runaway { load: self.load })
        } else {
            Ok(())
        }
    }

    fn response(&self, position: &[f64]) -> Response {
        Response {
            volume_and_moment: self.model.volume_and_moment,
            surplus_energy: -FRAC_PI_2
                * self.model.dealiased_toughness(self.load)
                * shortest_wave(position).powi(2),
            is_slope_limited: self.springs.any(),
            ..Response::default()
        }
    }
}

/// The preconditioner: the inverse for a circle of the same mean radius, with a weight on each point before and after it.
struct WeightedInverse {
    circle: Box<dyn Inverse>,
    model: Arc<QuadraticModel>,
}

impl Inverse for WeightedInverse {
    fn shift(&self) -> f64 {
        self.circle.shift()
    }

    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        multiply(force, &self.model.hessian.weights);
        self.circle.apply(force, out);
        multiply(out, &self.model.hessian.weights);
    }

    fn is_exact(&self) -> bool {
        false
    }
}
