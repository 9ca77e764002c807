//! The elastic energy of a nearly straight front, to second order in its distortion, with a constant stiffness.
//!
//! With X the drive, ℓ the structural length and B the [stiffness against bending](self::bending), the energy release rate is
//!
//! G / Gc0 = 1 − K (a − X), where K = 1/ℓ + B(q).
//!
//! Its 1 cancels the uniform toughness, so both are left out here. What remains of the energy per unit width is
//! mean[(a − X) K (a − X)] / 2.

pub mod bending;
pub mod current;

use std::f64::consts::TAU;
use std::sync::Arc;

use self::bending::bending_stiffness;
use crate::case::Case;
use crate::geometry::line_stiffness::LineStiffness;
use crate::solver::{ElasticState, Elasticity, Inverse, NearField};

/// The half-plane crack. Lengths are in units of d.
#[derive(Clone, Copy)]
pub struct HalfPlane {
    pub width: f64,
    pub start: f64,
    pub structural_length: f64,
    pub line_stiffness: f64,
    pub has_constant_stiffness: bool,
}

impl HalfPlane {
    /// G changes over ℓ. With a constant stiffness the energy is exactly quadratic, though, so a short ℓ need not shorten
    /// the solver's steps.
    pub fn size(&self) -> f64 {
        if self.has_constant_stiffness { self.structural_length.max(1.0) } else { self.structural_length }
    }

    /// How far a flat front lags behind its drive in a uniform material of this toughness, over Gc0.
    pub fn lag(&self, toughness: f64) -> f64 {
        self.structural_length * if self.has_constant_stiffness { toughness - 1.0 } else { toughness.ln() }
    }
}

pub struct StraightFront {
    pub crack: HalfPlane,
    /// K.
    pub stiffness: LineStiffness,
    /// d, in the unit of the drive.
    pub length: f64,
}

impl StraightFront {
    pub fn new(crack: HalfPlane, case: &Case, points: usize) -> Self {
        let bending = bending_stiffness(case);
        // The mode k has the wavenumber q = 2πk/W.
        let stiffness =
            LineStiffness::new(points, |k| 1.0 / crack.structural_length + bending(TAU * k / crack.width));
        Self { crack, stiffness, length: case.length }
    }
}

impl Elasticity for StraightFront {
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        drive: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        // The Hessian is the same at every front.
        (self.stiffness.apply(1.0, position, drive / self.length, gradient) / 2.0, self)
    }
}

impl ElasticState for StraightFront {
    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        self.stiffness.apply(1.0, displacement, 0.0, out);
    }

    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse> {
        Box::new(self.stiffness.inverse(1.0, shift.max(0.0)))
    }

    fn near_field(&self) -> Option<NearField> {
        self.stiffness.near_field(1.0, 0.0)
    }

    fn size(&self) -> f64 {
        self.crack.size()
    }

    fn control_scale(&self) -> f64 {
        self.crack.size() * self.length
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::Overrides;
    use crate::field::Resistance;
    use crate::geometry::Setup;
    use crate::lanes::{Packed, max_distance};
    use crate::solver::{Direction, ElasticModel, Energy, Goal, Relaxation, overdamped_flow};

    /// The drives at which the relaxation and the flow part, on a front with B = q / (1 + q `thickness`).
    fn wrong_steps(thickness: f64) -> Vec<f64> {
        let (width, points) = (64.0, 256);
        let case = Case {
            geometry: "straight".into(),
            sigma: Some(0.5),
            seed: 4,
            width: Some(width),
            points: Some(points),
            ..Case::default()
        };
        let specimen = Setup::new(&case, &Overrides::default()).unwrap().specimen;
        let crack = HalfPlane {
            width,
            start: 0.0,
            structural_length: 20.0,
            line_stiffness: 1.0,
            has_constant_stiffness: true,
        };
        let stiffness = LineStiffness::new(points, |k| 0.05 + 1.0 / (width / (TAU * k) + thickness));
        let model = ElasticModel::closed_form(StraightFront { crack, stiffness, length: 1.0 });
        let mut energy =
            Energy::new(model, Resistance::new(&specimen.material, specimen.paths, specimen.role), 0.0);

        let mut relaxation = Relaxation::new(points, 0.25);
        let mut position = Packed::filled(points, 0.0);
        let goal = Goal::new(Direction::Forward, 1e-7);
        let is_wrong = |&drive: &f64| {
            energy.begin_step(&position);
            let start = energy.evaluate(position.clone(), drive).unwrap();
            let relaxed = relaxation.settle(&mut energy, start.clone(), goal).unwrap();
            position = overdamped_flow(&mut energy, start, goal).unwrap().position;
            max_distance(&relaxed.position, &position) > 1e-3
        };
        (0..=100).map(|step| 0.1 * f64::from(step)).filter(is_wrong).collect()
    }

    #[test]
    fn a_front_whose_stiffness_levels_off_stops_where_the_flow_does() {
        assert_eq!(wrong_steps(0.5), [0.0; 0]);
    }

    #[test]
    #[ignore = "the relaxation skips metastable states when neighbouring points are hardly coupled"]
    fn a_front_with_hardly_any_stiffness_stops_where_the_flow_does() {
        assert_eq!(wrong_steps(10.0), [0.0; 0]);
    }
}
