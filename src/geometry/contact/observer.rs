//! What is measured on a contact.

use std::any::Any;
use std::f64::consts::{PI, TAU};

use super::cycle::Indenter;
use super::elasticity::ContactEdge;
use super::roughness::elastic_energy;
use crate::error::{Error, Result};
use crate::geometry::findings::Conclusion;
use crate::geometry::interface::{Observer, Setup};
use crate::history::Step;
use crate::lanes::{dot, extremes};
use crate::output::Cell;
use crate::solver::Energy;

/// First-order theory is in doubt past this root-mean-square slope of the edge.
const MOST_SLOPE: f64 = 1.0;
/// Steps this long, over the scale of the penetration, miss JKR's pull-off force by up to a few percent.
const COARSE_STEP: f64 = 0.2;

pub struct ContactObserver {
    indenter: Indenter,
    /// The penetration at which the contact was lost, once it is.
    lost_at: Option<f64>,
    /// The largest slope of the edge so far.
    steepest: f64,
}

impl ContactObserver {
    pub fn new(indenter: Indenter) -> Self {
        Self { indenter, lost_at: None, steepest: 0.0 }
    }

    /// Why the least force of the steps may not be the pull-off force.
    fn doubt_about_pull_off(&self, steps: &[Step]) -> Option<String> {
        let weakest = (0..steps.len()).min_by(|&a, &b| steps[a].force.total_cmp(&steps[b].force));
        let Some(index) = weakest else {
            return self.lost_at.map(|at| {
                format!(
                    "the contact is lost at {}, before the first penetration; start the list above that",
                    Cell::from(at)
                )
            });
        };
        let Some(lost_at) = self.lost_at else {
            return Some(
                "the contact was not pulled off, so `pull_off_force` is only the least force so far".into(),
            );
        };
        let before = steps[index.saturating_sub(1)].control;
        let after = steps.get(index + 1).map_or(lost_at, |step| step.control);
        let step = (before - steps[index].control).abs().max((after - steps[index].control).abs());
        let coarse = COARSE_STEP * self.indenter.sphere.depth_scale() * self.indenter.depth;
        (step > coarse).then(|| {
            format!(
                "the pull-off force and the hysteresis are those of the steps, and steps of {} can miss much of them; \
                 take steps well under {}",
                Cell::from(step),
                Cell::from(coarse)
            )
        })
    }
}

impl Observer for ContactObserver {
    fn energies(&self, setup: &Setup, energy: &Energy) -> [f64; 2] {
        [energy.elastic, energy.dissipated].map(|part| TAU * part * setup.specimen.units.energy())
    }

    fn measure(&mut self, setup: &Setup, _stage: usize, energy: &mut Energy, step: &mut Step) -> Result<()> {
        let Indenter { sphere, depth, force } = self.indenter;
        let [least, _] = extremes(&energy.front);
        if sphere.gap(least, step.control / depth) <= 0.0 {
            return Err(Error::NoEquilibrium(
                "a part of the contact's edge has fallen inside Hertz's radius, where the surfaces press on each other \
                 and the model does not hold; lower the contrast or the roughness"
                    .into(),
            ));
        }
        self.steepest = self.steepest.max(energy.paths().slope(&energy.front));
        let edge: &dyn Any = &*energy.elasticity;
        let edge: &ContactEdge = edge.downcast_ref().expect("a contact's elasticity is its edge");
        step.force = edge.force(&energy.front) * force;
        step.area =
            PI * dot(&energy.front, &energy.front) / energy.front.len() as f64 * setup.specimen.units.area();
        Ok(())
    }

    fn runs_away(&mut self, penetration: f64) -> Result<()> {
        self.lost_at = Some(penetration);
        Ok(())
    }

    fn conclude(&mut self, setup: &Setup, steps: &[Step]) -> Conclusion {
        let case = &setup.case;
        let least = steps.iter().map(|step| step.force).reduce(f64::min);
        let mut headline = vec![
            ("pull_off_force", "pull-off force", least),
            ("hysteresis", "hysteresis", least.map(|_| hysteresis(steps))),
            ("last_penetration", "contact lost at the penetration", self.lost_at),
        ];
        if case.heights.is_some() {
            let energy = elastic_energy(&setup.specimen.material, &setup.specimen.units);
            headline.push(("roughness_energy", "elastic energy of the roughness", Some(energy)));
        }
        let mut scalars = vec![("sphere_radius", case.sphere_radius.unwrap_or_default())];
        scalars.extend(headline.iter().filter_map(|&(key, _, value)| Some((key, value?))));
        let distorted = (self.steepest > MOST_SLOPE).then(|| {
            format!(
                "the edge is too distorted for first-order theory to be quantitative: its slope reaches {:.2}; lower \
                 the contrast or the roughness to trust the numbers",
                self.steepest
            )
        });
        let warnings = self.doubt_about_pull_off(steps).into_iter().chain(distorted).collect();
        Conclusion { headline, scalars, warnings }
    }
}

/// ∮ force dΔ over the longest part of a run that ends at the penetration where it began, by the trapezoidal rule. In
/// a plain cycle that is the area between the curves on the way in and on the way out.
pub fn hysteresis(steps: &[Step]) -> f64 {
    let segments = || steps.windows(2).map(|pair| (&pair[0], &pair[1]));
    // The work of the force up to each time that the penetration passes a level, with the index of that segment.
    let passages = |level: f64| {
        let mut work = 0.0;
        let mut passages = Vec::new();
        for (index, (from, to)) in segments().enumerate() {
            let share = (level - from.control) / (to.control - from.control);
            if (0.0..=1.0).contains(&share) {
                let force = from.force + share * (to.force - from.force);
                passages.push((index, work + (from.force + force) / 2.0 * (level - from.control)));
            }
            work += (from.force + to.force) / 2.0 * (to.control - from.control);
        }
        passages
    };
    let loops = [steps.first(), steps.last()].into_iter().flatten().filter_map(|end| {
        let passages = passages(end.control);
        let (first, last) = passages.first().zip(passages.last())?;
        Some((last.0 - first.0, last.1 - first.1))
    });
    loops.max_by_key(|(length, _)| *length).map_or(0.0, |(_, work)| work)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(points: &[[f64; 2]]) -> f64 {
        hysteresis(
            &points
                .iter()
                .map(|&[control, force]| Step { control, force, ..Step::default() })
                .collect::<Vec<_>>(),
        )
    }

    #[test]
    fn hysteresis_is_the_area_between_the_ways_in_and_out_where_there_are_both() {
        // In along F = Δ; out along F = Δ − 1, after a drop at the turn.
        assert_eq!(of(&[[0.0, 0.0], [4.0, 4.0], [4.0, 3.0], [-4.0, -5.0]]), 4.0);
        assert_eq!(of(&[[0.0, 0.0], [4.0, 4.0], [4.0, 3.0], [1.0, 0.0]]), 3.0);
        assert_eq!(of(&[[0.0, 0.0], [2.0, 2.0], [4.0, 4.0]]), 0.0);
    }
}
