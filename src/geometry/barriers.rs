//! What `check_barriers` finds: the steps on which the overdamped flow ends on another front than the solver.

use super::interface::Setup;
use crate::history::Step;
use crate::output::Cell;
use crate::warning::Warning;

/// Two fronts differ if a point of theirs is this far apart, in units of d, or of the field's features if they are smaller.
const SAME_FRONT: f64 = 1e-3;

impl Setup {
    pub fn steps_differing_from_flow(&self, steps: &[Step]) -> Vec<usize> {
        let same_front = SAME_FRONT * self.settings.length.min(1.0) * self.specimen.units.length;
        (0..steps.len())
            .filter(|&index| steps[index].flow_distance.is_some_and(|gap| gap > same_front))
            .collect()
    }

    pub fn warnings_about_barriers(&self, steps: &[Step]) -> Vec<Warning> {
        let [loading, _] = self.problem.tracked(self);
        let text = |index: usize| {
            format!(
                "step {index} ({} {}) differs from the overdamped flow by {}",
                loading.key.replace('_', " "),
                Cell::from((loading.get)(&steps[index])),
                Cell::from(steps[index].flow_distance.unwrap_or_default())
            )
        };
        let mut texts: Vec<String> = self.steps_differing_from_flow(steps).into_iter().map(text).collect();
        if !texts.is_empty() {
            texts.push("`-varifront_flow true` takes every step by the flow".into());
        }
        texts
            .into_iter()
            .map(|text| Warning::new("steps that differ from the overdamped flow", text))
            .collect()
    }
}
