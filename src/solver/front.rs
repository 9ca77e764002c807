//! A front under one control, with its energy and that energy's derivatives.

use std::sync::Arc;

use super::elasticity::{ElasticState, Elasticity, Response};
use crate::error::Result;
use crate::lanes::Packed;

/// It is made by [`Energy::evaluate`](super::Energy::evaluate), and never changes.
#[derive(Clone)]
pub struct Front {
    pub position: Packed<f64>,
    pub control: f64,
    /// The two parts of the energy Π, as means over the points.
    pub elastic: f64,
    pub dissipated: f64,
    /// ∇Π. At each point it is Gc − G, times the length of front that the point stands for.
    pub gradient: Packed<f64>,
    /// The local part R′ of the Hessian. The whole Hessian is K + R′.
    pub stiffness: Packed<f64>,
    /// R″/2.
    pub(super) curvature: Packed<f32>,
    /// The largest R‴/6 within a step ahead of each point, or zero; then the same behind it.
    pub(super) cubic_bounds: [Packed<f32>; 2],
    /// It gives K, and the front's size.
    pub elastic_state: Arc<dyn ElasticState>,
    /// The closed form that the elastic terms come from. Under an iterative model it is the quadratic model about this front.
    pub(super) elasticity: Arc<dyn Elasticity>,
    /// The length that matters to a point: the size of the material's features, or of the front if that is smaller.
    pub length: f64,
}

impl Front {
    /// Π.
    pub fn total(&self) -> f64 {
        self.elastic + self.dissipated
    }

    pub fn size(&self) -> f64 {
        self.elastic_state.size()
    }

    /// Fails if the front has run away, or has left what the elastic model describes.
    pub fn check(&self) -> Result<()> {
        self.elastic_state.check(&self.position)
    }

    pub fn response(&self) -> Response {
        self.elastic_state.response(&self.position)
    }

    /// The next control on the way to `target`: itself, unless the front cannot take so much at once.
    pub fn toward(&self, target: f64) -> f64 {
        let most = self.elastic_state.largest_increment();
        target.clamp(self.control - most, self.control + most)
    }

    /// Whether this front's energy is no higher than that of an `earlier` one, but for rounding.
    pub(super) fn is_downhill_from(&self, earlier: &Self) -> bool {
        const ROUNDING: f64 = 1e-13;
        self.total() <= earlier.total() + ROUNDING * (earlier.elastic.abs() + earlier.dissipated.abs())
    }
}
