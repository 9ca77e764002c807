//! Exact elasticity as the solver sees it: a solve for each front, which gives a [`QuadraticModel`] about that front.

use std::collections::VecDeque;
use std::sync::Arc;

use super::crack::{Crack, Snapshot};
use super::hessian::{ApproximateHessian, Transforms};
use super::quadratic::{Constants, QuadraticModel};
use super::refinement::Refinement;
use super::secants::Secants;
use super::slope_limit::SlopeLimit;
use crate::error::Result;
use crate::geometry::penny::elasticity::FirstOrderPenny;
use crate::geometry::penny::elasticity::loading::{Loading, Part};
use crate::lanes::{add_scaled, max_distance, max_norm, mean};
use crate::solver::{Elasticity, IterativeElasticity};

/// The studies and the test for races come back to equilibria, and a solve is quickest from a nearby one. So many are kept:
/// fronts that were solved to `KEPT_ACCURACY`, and then left by more than `KEPT_MOVE` of their radius.
const MOST_KEPT: usize = 3;
const KEPT_ACCURACY: f64 = 1e-6;
const KEPT_MOVE: f64 = 1e-5;
/// A front is not solved again if its error is within this many times the one that is asked for.
const SLACK: f64 = 2.0;
/// A move teaches something of the Hessian only if it changes G by less than this many times its mean.
const MOST_CHANGE: f64 = 2.0;
/// An exact product is a finite difference that changes G by about this fraction, solved to `PROBE_ACCURACY` of that.
const PROBE: f64 = 1e-5;
const PROBE_ACCURACY: f64 = 1e-4;

pub struct ExactPenny {
    constants: Arc<Constants>,
    transforms: Arc<Transforms>,
    crack: Crack,
    /// The model about the front that the crack was last solved at, unless that solve failed.
    solved: Option<Arc<QuadraticModel>>,
    kept: VecDeque<(Arc<QuadraticModel>, Arc<Snapshot>)>,
    secants: Secants,
}

impl ExactPenny {
    /// A crack that outgrows `ceiling` has run away.
    pub fn new(loading: &Arc<Loading>, points: usize, refinement: Refinement, ceiling: f64) -> Self {
        Self {
            constants: Arc::new(Constants {
                circle: Arc::new(FirstOrderPenny::new(loading.clone(), points)),
                slope_limit: SlopeLimit(refinement.slope_limit()),
                can_shield: loading.shape(Part::Shear).is_some() && loading.nu() != 0.0,
                ceiling,
            }),
            transforms: Arc::new(Transforms::new(loading, points, refinement.angles(points))),
            crack: Crack::new(loading, points, refinement),
            solved: None,
            kept: VecDeque::new(),
            secants: Secants::new(points),
        }
    }

    /// Puts the crack on the solved front that is nearest to `position`. The one that it leaves is kept if it is accurate.
    fn start_near(&mut self, position: &[f64], load: f64) -> Result<()> {
        let distance = |model: &QuadraticModel| max_distance(position, &model.position);
        let here = self.solved.as_deref().map_or(f64::INFINITY, distance);
        let nearest = (0..self.kept.len())
            .min_by(|&i, &j| distance(&self.kept[i].0).total_cmp(&distance(&self.kept[j].0)));
        let nearer =
            nearest.map(|index| self.kept[index].clone()).filter(|(model, _)| distance(model) < here / 2.0);
        let is_worth_keeping = |model: &&Arc<QuadraticModel>| {
            model.tolerance * load * load <= KEPT_ACCURACY
                && here > KEPT_MOVE * model.mean_radius
                && self.kept.iter().all(|(kept, _)| !Arc::ptr_eq(kept, model))
        };
        if let Some(model) = self.solved.as_ref().filter(is_worth_keeping) {
            self.kept.push_front((model.clone(), Arc::new(self.crack.snapshot())));
            self.kept.truncate(MOST_KEPT);
        }
        if let Some((model, snapshot)) = nearer {
            self.crack.restore(&model.position, &snapshot)?;
            self.solved = Some(model);
        }
        Ok(())
    }

    fn model_at(&mut self, position: &[f64], load: f64, accuracy: f64) -> Result<Arc<QuadraticModel>> {
        let tolerance = if accuracy > 0.0 { accuracy / (load * load) } else { 0.0 };
        self.start_near(position, load)?;
        let is_enough =
            |model: &&Arc<QuadraticModel>| model.position == position && model.tolerance <= SLACK * tolerance;
        if let Some(model) = self.solved.as_ref().filter(is_enough) {
            return Ok(model.clone());
        }
        let old = self.solved.take();
        let mut gradient = vec![0.0; position.len()];
        let energy = self.crack.solve(position, tolerance, &mut gradient)?;
        let mut model = QuadraticModel {
            constants: self.constants.clone(),
            hessian: ApproximateHessian::new(&self.transforms, &mut self.crack, position, &gradient),
            secants: Secants::default(),
            position: position.to_vec(),
            mean_radius: mean(position),
            energy,
            gradient,
            tolerance: tolerance.min(self.crack.error()),
            volume_and_moment: self.crack.volume_and_moment(),
        };
        old.iter().for_each(|old| self.learn(old, &model));
        model.secants = self.secants.clone();
        Ok(self.solved.insert(Arc::new(model)).clone())
    }

    /// Corrects the approximate Hessian by what the move from `old` to `new` has shown.
    fn learn(&mut self, old: &QuadraticModel, new: &QuadraticModel) {
        let mut advance = new.position.clone();
        add_scaled(&mut advance, -1.0, &old.position);
        let mut surprise = new.gradient.clone();
        add_scaled(&mut surprise, -1.0, &old.gradient);
        if max_norm(&surprise) > -MOST_CHANGE * mean(&new.gradient) {
            return;
        }
        // By the trapezoidal rule, the gradient should have changed by (H_old + H_new) δ / 2.
        let mut foretold = vec![0.0; advance.len()];
        for model in [old, new] {
            model.hessian.multiply(&advance, &mut foretold);
            add_scaled(&mut surprise, -0.5, &foretold);
        }
        self.secants.learn(
            &advance,
            &foretold,
            &surprise,
            old.tolerance.max(new.tolerance) * new.mean_radius,
        );
    }
}

impl IterativeElasticity for ExactPenny {
    fn solve(&mut self, position: &[f64], load: f64, accuracy: f64) -> Result<Arc<dyn Elasticity>> {
        Ok(self.model_at(position, load, accuracy)?)
    }

    /// K δ = [∇Π(a + ε δ) − ∇Π(a)] / ε.
    fn multiply(&mut self, position: &[f64], load: f64, displacement: &[f64], out: &mut [f64]) -> Result<()> {
        let model = self.model_at(position, load, 0.0)?;
        let force = max_norm(&model.gradient);
        model.hessian.multiply(displacement, out);
        let step = PROBE / (max_norm(out) / force).max(max_norm(displacement) / model.mean_radius);
        if step.is_normal() {
            let snapshot = self.crack.snapshot();
            let mut moved = position.to_vec();
            add_scaled(&mut moved, step, displacement);
            let outcome = self.crack.solve(&moved, PROBE * PROBE_ACCURACY * force / model.mean_radius, out);
            self.crack.restore(position, &snapshot)?;
            outcome?;
            out.iter_mut().zip(&model.gradient).for_each(|(out, gradient)| *out = (*out - gradient) / step);
        }
        model.finish(load, &self.constants.slope_limit.springs(position), displacement, out);
        Ok(())
    }

    fn floor(&self) -> f64 {
        0.0
    }
}
