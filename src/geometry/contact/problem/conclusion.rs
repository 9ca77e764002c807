//! What a contact's run comes to: its pull-off force and its hysteresis, and the doubts about them.

use std::f64::consts::{PI, TAU};

use crate::geometry::contact::setup::Indenter;
use crate::geometry::findings::{Conclusion, History, Published};
use crate::geometry::interface::Setup;
use crate::geometry::stages::stages_done;
use crate::geometry::stiffness::{doubt_about_constant_stiffness, doubt_about_slope};
use crate::history::Step;
use crate::output::Cell;
use crate::warning::Warning;

/// Steps this long, over the scale of the penetration, miss JKR's pull-off force by up to a few percent.
const COARSE_STEP: f64 = 0.2;
/// A hysteresis is clearly negative under minus this, in units of w0 R times that scale.
const NEGATIVE: f64 = 0.1;

impl Indenter {
    /// The radius of the circle with a step's area, and its penetration, in the solver's units.
    fn circle(&self, setup: &Setup, step: &Step) -> [f64; 2] {
        [(step.area / setup.specimen.units.area() / PI).sqrt(), step.control / self.depth]
    }

    /// Whether a contact that was not lost has been pulled past its least force. In JKR's theory it then pulls harder
    /// than a contact of its radius would push without adhesion, whatever w is.
    fn is_past_pull_off(&self, setup: &Setup, steps: &[Step], weakest: usize) -> bool {
        let Indenter { profile, force, .. } = self;
        steps[weakest..].iter().filter(|step| step.control < steps[weakest].control).any(|step| {
            let [a, _] = self.circle(setup, step);
            -step.force >= profile.force(a, profile.depth(a)[0]) * force
        })
    }

    /// Why the least force of the steps may not be the pull-off force.
    fn doubt_about_pull_off(
        &self,
        steps: &[Step],
        lost_at: Option<f64>,
        weakest: Option<usize>,
        is_reached: bool,
    ) -> Option<String> {
        let Some(index) = weakest else {
            return lost_at.map(|at| {
                format!(
                    "the contact is lost at {}, before the first penetration; start the list above that",
                    Cell::from(at)
                )
            });
        };
        let Some(lost_at) = lost_at else {
            let outcome = if is_reached { "only the least force so far" } else { "unknown (NaN)" };
            return Some(format!("the contact was not pulled off, so `pull_off_force` is {outcome}"));
        };
        let before = steps[index.saturating_sub(1)].control;
        let after = steps.get(index + 1).map_or(lost_at, |step| step.control);
        let step = (before - steps[index].control).abs().max((after - steps[index].control).abs());
        let coarse = COARSE_STEP * self.sphere.depth_scale() * self.depth;
        (step > coarse).then(|| {
            format!(
                "the pull-off force and the hysteresis are those of the steps, and steps of {} can miss much of them; \
                 take steps well under {}",
                Cell::from(step),
                Cell::from(coarse)
            )
        })
    }

    pub fn sum_up(
        &self,
        setup: &Setup,
        History { steps, most_distorted, runaway: lost_at, .. }: History,
    ) -> Conclusion {
        let Setup { case, specimen, .. } = setup;
        let is_lost = lost_at.is_some();
        let has_ended =
            is_lost || stages_done(&specimen.controls, steps).ok() == Some(specimen.controls.len());
        let weakest = (0..steps.len()).min_by(|&a, &b| steps[a].force.total_cmp(&steps[b].force));
        let pull_off =
            weakest.filter(|&index| is_lost || (has_ended && self.is_past_pull_off(setup, steps, index)));

        let mut conclusion = Conclusion::default();
        conclusion.scalars.push(("sphere_radius", case.sphere_radius.unwrap_or_default()));
        conclusion.add("pull_off_force", "pull-off force", pull_off.map(|index| steps[index].force));
        conclusion.add("hysteresis", "hysteresis", hysteresis(steps).filter(|_| has_ended));
        conclusion.add("last_penetration", "contact lost at the penetration", lost_at);
        if let Some(surface) = specimen.material.pattern.surface() {
            let energy = surface.energy * specimen.units.toughness;
            conclusion.add("roughness_energy", "elastic energy of the roughness", Some(energy));
        }

        // G_J / w0 on the circle of each step's area. On a rough surface the whole G is w0 anyway.
        let is_in_doubt = case.constant_stiffness && specimen.material.pattern.surface().is_none();
        let rates = steps.iter().filter(|_| is_in_doubt).map(|step| {
            let [a, penetration] = self.circle(setup, step);
            (self.profile.depth(a)[0] - penetration).powi(2) / (TAU * a)
        });
        let [force, work] = self.force_and_work_scales();
        let published = [("pull_off_force", force), ("hysteresis", work)];
        conclusion.published =
            published.map(|(key, scale)| Published::new(key, conclusion.scalar(key), scale)).into();
        let is_negative = conclusion.scalar("hysteresis") < -NEGATIVE * work;
        let doubts = [
            is_negative.then(|| {
                let text = "the hysteresis is negative, which no real contact's is: either the steps are too coarse, or the surface \
                 is so steep that the contact would not stay in one piece";
                Warning::new("a negative hysteresis", text)
            }),
            self.doubt_about_pull_off(steps, lost_at, weakest, pull_off.is_some()).map(|text| Warning::new("a pull-off force in doubt", text)),
            doubt_about_constant_stiffness(rates, "w0"),
            most_distorted.and_then(|step| doubt_about_slope(specimen, step, "penetration")),
        ];
        conclusion.warnings.extend(doubts.into_iter().flatten());
        conclusion
    }
}

/// ∮ force dΔ over the longest part of a run that ends at the penetration where it began, by the trapezoidal rule. In
/// a plain cycle that is the area between the curves on the way in and on the way out. A run that never comes back
/// has none.
fn hysteresis(steps: &[Step]) -> Option<f64> {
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
    loops.filter(|(length, _)| *length > 0).max_by_key(|(length, _)| *length).map(|(_, work)| work)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(points: &[[f64; 2]]) -> Option<f64> {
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
        assert_eq!(of(&[[0.0, 0.0], [4.0, 4.0], [4.0, 3.0], [-4.0, -5.0]]), Some(4.0));
        assert_eq!(of(&[[0.0, 0.0], [4.0, 4.0], [4.0, 3.0], [1.0, 0.0]]), Some(3.0));
        assert_eq!(of(&[[0.0, 0.0], [2.0, 2.0], [4.0, 4.0]]), None);
    }
}
