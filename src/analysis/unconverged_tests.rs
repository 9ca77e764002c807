//! No study may go on from a solve that did not converge.

use super::events::{find_jumps, runaway_control};
use super::stability::{State, backward_continuation, lowest_eigenvalue};
use crate::error::{Error, Result};
use crate::field::{Layout, Material, Paths, Resistance, Role};
use crate::solver::{Elasticity, Energy, Heading, Relaxation};

const POINTS: usize = 8;

/// Unit springs that pull each point to the control. With `noise`, their force jumps over zero and their stiffness is
/// not a number, so that no iteration converges.
struct Springs {
    control: f64,
    shift: f64,
    noise: f64,
}

impl Elasticity for Springs {
    fn set_control(&mut self, control: f64) {
        self.control = control;
    }

    fn evaluate(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        for (g, a) in gradient.iter_mut().zip(front) {
            *g = a - self.control + self.noise.copysign(a - self.control);
        }
        front.iter().map(|a| (a - self.control).powi(2) / 2.0).sum::<f64>() / POINTS as f64
    }

    fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
        crate::lanes::copy_scaled(out, if self.noise > 0.0 { f64::NAN } else { 1.0 }, direction);
    }

    fn factor(&mut self, shift: f64) -> f64 {
        self.shift = shift;
        shift
    }

    fn invert(&mut self, residual: &mut [f32], out: &mut [f32]) {
        out.iter_mut().zip(residual).for_each(|(z, r)| *z = *r / (1.0 + self.shift as f32));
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
    type Study = fn(&mut Energy, &mut Relaxation, &State, &State) -> Result<()>;
    let studies: [(&str, Study); 5] = [
        ("relaxation", |energy, relaxation, _, _| relaxation.settle(energy, Heading::Forward, 1e-9)),
        ("events", |energy, relaxation, before, after| {
            find_jumps(energy, relaxation, before, after).map(drop)
        }),
        ("stability", |energy, relaxation, before, after| {
            backward_continuation(energy, relaxation, before, after).map(drop)
        }),
        ("strength", |energy, relaxation, before, after| {
            runaway_control(energy, relaxation, before.clone(), after.control).map(drop)
        }),
        ("eigenvalue", |energy, _, _, _| lowest_eigenvalue(energy).map(drop)),
    ];
    for (name, study) in studies {
        for noise in [0.0, 1e-2] {
            let paths = Paths {
                layout: Layout::Parallel { width: 1.0, start: 0.0 },
                count: POINTS,
                are_two_way: true,
            };
            let resistance = Resistance::new(&Material::homogeneous(), paths, Role::Toughness);
            let mut energy =
                Energy::new(Box::new(Springs { control: 0.0, shift: 0.0, noise }), resistance, 0.0, 0.5);
            energy.evaluate().unwrap();
            let [before, after] = [0.0, 0.5].map(|control| State { front: vec![control; POINTS], control });
            match study(&mut energy, &mut Relaxation::new(POINTS, 1.0), &before, &after) {
                Ok(()) => assert_eq!(noise, 0.0, "{name} went on"),
                Err(error) => {
                    assert!(noise > 0.0 && matches!(error, Error::NoEquilibrium(_)), "{name}: {error}")
                }
            }
        }
    }
}
