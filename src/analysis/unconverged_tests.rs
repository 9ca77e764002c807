//! No study may go on from a solve that did not converge.

use std::sync::Arc;

use super::events::{for_each_jump, runaway_control};
use super::stability::{backward_continuation, lowest_eigenvalue};
use crate::error::{Error, Result};
use crate::field::{Layout, Material, Paths, Resistance, Role};
use crate::solver::{
    Direction, ElasticModel, ElasticState, Elasticity, Energy, Front, Goal, Inverse, Relaxation,
};

const POINTS: usize = 8;

/// Unit springs that pull each point to the control. With `noise`, their force jumps over zero and their stiffness is
/// not a number, so that no iteration converges.
struct Springs {
    noise: f64,
}

impl Elasticity for Springs {
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        control: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        for (g, a) in gradient.iter_mut().zip(position) {
            *g = a - control + self.noise.copysign(a - control);
        }
        (position.iter().map(|a| (a - control).powi(2) / 2.0).sum::<f64>() / POINTS as f64, self)
    }
}

/// The inverse of 1 + this shift.
struct Shifted(f64);

impl Inverse for Shifted {
    fn shift(&self) -> f64 {
        self.0
    }

    fn apply(&mut self, force: &mut [f32], out: &mut [f32]) {
        out.iter_mut().zip(force).for_each(|(z, f)| *z = *f / (1.0 + self.0 as f32));
    }
}

impl ElasticState for Springs {
    fn multiply(&self, displacement: &[f64], out: &mut [f64]) {
        crate::lanes::copy_scaled(out, if self.noise > 0.0 { f64::NAN } else { 1.0 }, displacement);
    }

    fn inverse(self: Arc<Self>, shift: f64) -> Box<dyn Inverse> {
        Box::new(Shifted(shift))
    }

    fn size(&self) -> f64 {
        1.0
    }

    fn control_scale(&self) -> f64 {
        1.0
    }
}

#[test]
fn each_study_succeeds_on_a_sound_model_and_fails_on_one_that_cannot_converge() {
    type Study = fn(&mut Energy, &mut Relaxation, &Front, &Front) -> Result<()>;
    let studies: [(&str, Study); 5] = [
        ("relaxation", |energy, relaxation, before, after| {
            let pushed = energy.evaluate(before.position.clone(), after.control)?;
            relaxation.settle(energy, pushed, Goal::new(Direction::Forward, 1e-9)).map(drop)
        }),
        ("events", |energy, relaxation, before, after| {
            for_each_jump(energy, relaxation, [before, after], |_| ())
        }),
        ("stability", |energy, relaxation, before, after| {
            backward_continuation(energy, relaxation, before, after).map(drop)
        }),
        ("strength", |energy, relaxation, before, after| {
            runaway_control(energy, relaxation, before.clone(), after.control).map(drop)
        }),
        ("eigenvalue", |energy, _, _, after| lowest_eigenvalue(energy, after).map(drop)),
    ];
    for (name, study) in studies {
        for noise in [0.0, 1e-2] {
            let paths = Paths {
                layout: Layout::Parallel { width: 1.0, start: 0.0 },
                count: POINTS,
                are_two_way: true,
            };
            let resistance = Resistance::new(&Material::homogeneous(), paths, Role::Toughness);
            let mut energy = Energy::new(ElasticModel::closed_form(Springs { noise }), resistance, 0.0);
            let [before, after] =
                [0.0, 0.5].map(|control| energy.evaluate(&[control; POINTS][..], control).unwrap());
            match study(&mut energy, &mut Relaxation::new(POINTS, 1.0), &before, &after) {
                Ok(()) => assert_eq!(noise, 0.0, "{name} went on"),
                Err(error) => {
                    assert!(noise > 0.0 && matches!(error, Error::NoEquilibrium(_)), "{name}: {error}")
                }
            }
        }
    }
}
