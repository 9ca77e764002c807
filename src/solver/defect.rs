//! Moving a front with few solves of a [`Costly`](super::Costly) model, by defect correction.
//!
//! The relaxation or the flow runs on an estimate of the elastic energy, which is right in value and gradient at the
//! last solved front. Where it stops the model is solved again, and so on. The estimate's forces are wrong by a tenth
//! or so of their change, which must not carry the front over a barrier. So the front stays on a leash, and an
//! avalanche may start only if it also does so with a part of the force held back.

use std::cell::Cell;

use super::energy::Energy;
use super::thresholds::defect::{
    ACCURACY, AMPLIFICATION, CAUTIOUS_GOAL, FINAL_ACCURACY, FLOW_GOAL, GOAL, GROWTH, HELD_BACK, LEASH,
    LEASH_OF_SIZE, LEAST_GOAL, MOST_LOOKS, RUNNING_ACCURACY, STEADY, STEADY_BOUNDS,
};
use super::thresholds::relaxation::{MOST_BACKTRACKS, ROUNDING};
use crate::error::Result;
use crate::lanes::{max_distance, max_norm};

type Test<'a> = &'a dyn Fn(&[f64]) -> bool;
/// Moves the evaluated front until its residual is down to a goal, or until it passes a test.
type Method<'a> = &'a mut dyn FnMut(&mut Energy, f64, Test) -> Result<()>;

/// One approach to an equilibrium.
pub struct Corrector {
    tolerance: f64,
    /// The farthest that a point may move. It is finite only after a move that raised the energy.
    trust: f64,
    /// How far a point went in the last move.
    last_move: f64,
}

/// A solved front, from which the estimates start.
struct Anchor {
    front: Vec<f64>,
    /// The gradient, but zero on the pinned points.
    unbalanced: Vec<f64>,
    residual: f64,
    /// The total energy, plus its rounding error.
    energy: f64,
    leash: f64,
}

impl Corrector {
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance, trust: f64::INFINITY, last_move: 0.0 }
    }

    /// If Griffith's criterion seems to hold, makes G accurate enough to tell.
    pub fn sharpen(&self, energy: &mut Energy) -> Result<()> {
        if energy.residual().largest > self.tolerance {
            return Ok(());
        }
        energy.evaluate_within(FINAL_ACCURACY * self.tolerance)
    }

    /// One step of the relaxation, which may stop at a front that `suffices`.
    pub fn relax(&mut self, energy: &mut Energy, suffices: Test, method: Method) -> Result<()> {
        let anchor = self.anchor(energy);
        let stops = |front: &[f64]| anchor.is_left(front) || suffices(front);
        let goal = CAUTIOUS_GOAL * anchor.residual;
        anchor.estimate(energy, HELD_BACK, |energy| method(energy, goal, &impatient(stops)))?;
        if !stops(&energy.front) {
            let cautious = energy.front.to_vec();
            let [least, most] = STEADY_BOUNDS.map(|bound| bound * energy.length());
            let limit = (STEADY * max_distance(&cautious, &anchor.front)).clamp(least, most);
            let has_jumped = |front: &[f64]| max_distance(front, &cautious) > limit;
            let goal = (GOAL * anchor.residual).max(LEAST_GOAL * self.tolerance);
            anchor.estimate(energy, 0.0, |energy| method(energy, goal, &impatient(has_jumped)))?;
            if has_jumped(&energy.front) {
                energy.front.copy_from_slice(&cautious);
            }
        }
        self.correct(energy, &anchor)
    }

    /// The whole flow. It stops while much of the force is left, so it need hold nothing back.
    pub fn flow(&mut self, energy: &mut Energy, suffices: Test, method: Method) -> Result<()> {
        loop {
            self.sharpen(energy)?;
            let anchor = self.anchor(energy);
            if anchor.residual <= self.tolerance || suffices(&energy.front) {
                return Ok(());
            }
            let goal = (FLOW_GOAL * anchor.residual).max(LEAST_GOAL * self.tolerance);
            let stops = |front: &[f64]| anchor.is_left(front) || suffices(front);
            anchor.estimate(energy, 0.0, |energy| method(energy, goal, &stops))?;
            self.correct(energy, &anchor)?;
        }
    }

    fn anchor(&self, energy: &Energy) -> Anchor {
        let unbalanced =
            energy.gradient.iter().zip(energy.pinned()).map(|(g, is_pinned)| g * f64::from(!is_pinned));
        Anchor {
            front: energy.front.to_vec(),
            unbalanced: unbalanced.collect(),
            residual: energy.residual().largest,
            energy: energy.total() + ROUNDING * (energy.elastic.abs() + energy.dissipated.abs()),
            leash: (LEASH * energy.length()).min(LEASH_OF_SIZE * energy.elasticity.size()).min(self.trust),
        }
    }

    /// Solves the model where the estimates have led, and halves the move as long as it raises the energy.
    fn correct(&mut self, energy: &mut Energy, anchor: &Anchor) -> Result<()> {
        let advance: Vec<f64> = energy.front.iter().zip(&anchor.front).map(|(to, from)| to - from).collect();
        let mut change = vec![0.0; advance.len()];
        energy.elasticity.multiply(&advance, &mut change);
        change.iter_mut().zip(&anchor.front).for_each(|(change, a)| *change /= energy.paths().weight(*a));

        // A small force makes a large move only along a soft mode, whose stiffness the estimate must first learn.
        let longest = max_norm(&advance);
        let justified =
            (AMPLIFICATION * anchor.residual / max_norm(&change)).max(GROWTH * self.last_move / longest);
        let mut share = justified.min(self.trust / longest).min(1.0);
        self.trust *= GROWTH;
        for _ in 0..MOST_BACKTRACKS {
            if share < 1.0 {
                let points =
                    energy.front.iter_mut().zip(&*energy.lower).zip(anchor.front.iter().zip(&advance));
                points.for_each(|((a, lower), (from, advance))| *a = (from + share * advance).max(*lower));
            }
            let mut accuracy = ACCURACY * share * max_norm(&change);
            if share * longest > anchor.leash {
                accuracy = accuracy.max(RUNNING_ACCURACY * anchor.residual.min(max_norm(&change)));
            }
            energy.evaluate_within(accuracy.max(FINAL_ACCURACY * self.tolerance))?;
            self.last_move = share * longest;
            if energy.total() <= anchor.energy {
                break;
            }
            self.trust = self.last_move;
            share /= 2.0;
        }
        Ok(())
    }
}

/// The same `test`, but any front passes once it has been asked too often.
fn impatient(test: impl Fn(&[f64]) -> bool) -> impl Fn(&[f64]) -> bool {
    let looks = Cell::new(0);
    move |front| looks.replace(looks.get() + 1) >= MOST_LOOKS || test(front)
}

impl Anchor {
    /// Whether `front` is too far for the estimate.
    fn is_left(&self, front: &[f64]) -> bool {
        max_distance(front, &self.front) > self.leash
    }

    /// Lets `settle` move the front on the estimate, with a share of the unbalanced force held back.
    fn estimate(
        &self,
        energy: &mut Energy,
        held_back: f64,
        settle: impl FnOnce(&mut Energy) -> Result<()>,
    ) -> Result<()> {
        energy.estimating = Some(self.unbalanced.iter().map(|g| -held_back * g).collect());
        let outcome = energy.evaluate().and_then(|()| settle(energy));
        energy.estimating = None;
        outcome
    }
}
