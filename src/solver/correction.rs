//! Defect correction: the outer loop that moves a front with few solves of an
//! [`IterativeElasticity`](super::IterativeElasticity).
//!
//! Each solve gives a quadratic model of the elastic energy. The relaxation or the flow moves the front on that model, the
//! elastic problem is solved again where it stops, and so on. The model's forces are wrong by a tenth or so of their change,
//! and that must not carry the front over a barrier. So the front may drift only so far from the solved one, and an avalanche
//! may start only if it also starts with a part of the force held back.

use std::cell::Cell;
use std::sync::Arc;

use super::convergence::{Convergence, Ending};
use super::elasticity::{ElasticState, Elasticity};
use super::energy::Energy;
use super::front::Front;
use super::goal::Goal;
use super::relax::Relaxation;
use super::thresholds::correction::{
    ACCURACY, AMPLIFICATION, CAUTIOUS_GOAL, DRIFT_OF_SIZE, FINAL_ACCURACY, FLOW_GOAL, GOAL, GROWTH,
    HELD_BACK, LARGEST_DRIFT, LEAST_GOAL, MOST_LOOKS, RUNNING_ACCURACY, STEADY, STEADY_BOUNDS,
};
use super::thresholds::relaxation::MOST_BACKTRACKS;
use crate::error::Result;
use crate::lanes::{Packed, add_scaled, dot, max_distance, max_norm};

/// One approach to an equilibrium.
pub struct Correction<'a> {
    goal: Goal<'a>,
    /// The farthest that a point may move. It is finite only after a move that raised the energy.
    trust: f64,
    /// How far a point went in the last move.
    last_move: f64,
}

impl<'a> Correction<'a> {
    pub fn new(goal: Goal<'a>) -> Self {
        Self { goal, trust: f64::INFINITY, last_move: 0.0 }
    }

    /// The loop around the `relaxation`.
    pub fn relax(
        mut self,
        energy: &mut Energy,
        mut front: Front,
        mut convergence: Convergence,
        relaxation: &mut Relaxation,
    ) -> Result<(Front, Ending)> {
        loop {
            front.check()?;
            front = self.sharpen(energy, front)?;
            if let Some(ending) = convergence.judge(&front.position, energy.residual(&front).largest) {
                return Ok((front, ending));
            }
            let position = self.relax_on_model(energy, &front, relaxation)?;
            let Some(next) = self.solve_near(energy, &front, position)? else {
                return Ok((front, Ending::Stalled));
            };
            (self.goal.watch)(&next.position);
            front = next;
        }
    }

    /// The loop around a `flow`. Each round stops while much of the force is left, so it need hold nothing back.
    pub fn flow(
        mut self,
        energy: &mut Energy,
        mut front: Front,
        flow: impl Fn(&mut Energy, Front, Goal) -> Result<Front>,
    ) -> Result<Front> {
        loop {
            front = self.sharpen(energy, front)?;
            let residual = energy.residual(&front).largest;
            if residual <= self.goal.tolerance || (self.goal.is_far_enough)(&front.position) {
                return Ok(front);
            }
            let stops = |position: &[f64]| self.is_far_enough(&front, position);
            let tolerance = (FLOW_GOAL * residual).max(LEAST_GOAL * self.goal.tolerance);
            let goal = Goal::new(self.goal.direction, tolerance).or_until(&stops);
            let moved = energy
                .with_elasticity(front.elasticity.clone(), |energy| flow(energy, front.clone(), goal))?;
            // If no move is downhill, the next round has a tighter trust radius. The flow itself counts its steps.
            front = self.solve_near(energy, &front, moved.position)?.unwrap_or(front);
        }
    }

    /// If Griffith's criterion seems to hold, makes G accurate enough to tell.
    fn sharpen(&self, energy: &mut Energy, front: Front) -> Result<Front> {
        if energy.residual(&front).largest > self.goal.tolerance {
            return Ok(front);
        }
        energy.evaluate_within(front.position, front.control, FINAL_ACCURACY * self.goal.tolerance)
    }

    fn largest_drift(&self, solved: &Front) -> f64 {
        (LARGEST_DRIFT * solved.length).min(DRIFT_OF_SIZE * solved.size()).min(self.trust)
    }

    /// Whether a position meets the goal, or is too far from the `solved` front for its quadratic model.
    fn is_far_enough(&self, solved: &Front, position: &[f64]) -> bool {
        max_distance(position, &solved.position) > self.largest_drift(solved)
            || (self.goal.is_far_enough)(position)
    }

    /// Relaxes on the quadratic model about a `solved` front: first with a share of the force held back, and then without.
    /// The second part is kept only if it sets off no avalanche.
    fn relax_on_model(
        &self,
        energy: &mut Energy,
        solved: &Front,
        relaxation: &mut Relaxation,
    ) -> Result<Packed<f64>> {
        let residual = energy.residual(solved).largest;
        let mut relax =
            |energy: &mut Energy, model, from: &[f64], tolerance, stops: &dyn Fn(&[f64]) -> bool| {
                let looks = Cell::new(0);
                let stops =
                    |position: &[f64]| looks.replace(looks.get() + 1) >= MOST_LOOKS || stops(position);
                let goal = Goal::new(self.goal.direction, tolerance).or_until(&stops);
                energy.with_elasticity(model, |energy| {
                    let front = energy.evaluate(from, solved.control)?;
                    relaxation.attempt(energy, front, goal).map(|(front, _)| front.position)
                })
            };

        let unbalanced =
            solved.gradient.iter().zip(energy.pinned(solved)).map(|(g, is_pinned)| g * f64::from(!is_pinned));
        let held_back = WithForce {
            elasticity: solved.elasticity.clone(),
            force: unbalanced.map(|g| HELD_BACK * g).collect(),
        };
        let stops = |position: &[f64]| self.is_far_enough(solved, position);
        let cautious =
            relax(energy, Arc::new(held_back), &solved.position, CAUTIOUS_GOAL * residual, &stops)?;
        if stops(&cautious) {
            return Ok(cautious);
        }

        let [least, most] = STEADY_BOUNDS.map(|bound| bound * solved.length);
        let limit = (STEADY * max_distance(&cautious, &solved.position)).clamp(least, most);
        let has_jumped = |position: &[f64]| max_distance(position, &cautious) > limit;
        let tolerance = (GOAL * residual).max(LEAST_GOAL * self.goal.tolerance);
        let released = relax(energy, solved.elasticity.clone(), &cautious, tolerance, &has_jumped)?;
        Ok(if has_jumped(&released) { cautious } else { released })
    }

    /// Solves the elastic problem at the `position` to which the model about `solved` has led. It halves the move as long
    /// as that raises the energy, and gives `None` if it always does.
    fn solve_near(
        &mut self,
        energy: &mut Energy,
        solved: &Front,
        mut advance: Packed<f64>,
    ) -> Result<Option<Front>> {
        add_scaled(&mut advance, -1.0, &solved.position);
        let longest = max_norm(&advance);
        let residual = energy.residual(solved).largest;
        // The largest change in G / Gc0 that the model foretells.
        let mut forces = vec![0.0; advance.len()];
        solved.elastic_state.multiply(&advance, &mut forces);
        forces.iter_mut().zip(&*solved.position).for_each(|(force, a)| *force /= energy.paths().weight(*a));
        let change = max_norm(&forces);

        // A small force makes a large move only along a soft mode, whose stiffness the model must first learn.
        let justified = (AMPLIFICATION * residual / change).max(GROWTH * self.last_move / longest);
        let mut share = justified.min(self.trust / longest).min(1.0);
        let largest_drift = self.largest_drift(solved);
        self.trust *= GROWTH;
        for _ in 0..MOST_BACKTRACKS {
            let mut position = solved.position.clone();
            add_scaled(&mut position, share, &advance);
            energy.keep_within_bounds(&mut position);
            self.last_move = share * longest;
            let running =
                if self.last_move > largest_drift { RUNNING_ACCURACY * residual.min(change) } else { 0.0 };
            let accuracy = (ACCURACY * share * change).max(running).max(FINAL_ACCURACY * self.goal.tolerance);
            let next = energy.evaluate_within(position, solved.control, accuracy)?;
            if next.is_downhill_from(solved) {
                return Ok(Some(next));
            }
            self.trust = self.last_move;
            share /= 2.0;
        }
        Ok(None)
    }
}

/// An elastic energy with a constant force added on each point.
struct WithForce {
    elasticity: Arc<dyn Elasticity>,
    force: Vec<f64>,
}

impl Elasticity for WithForce {
    fn evaluate(
        self: Arc<Self>,
        position: &[f64],
        control: f64,
        gradient: &mut [f64],
    ) -> (f64, Arc<dyn ElasticState>) {
        let (energy, state) = self.elasticity.clone().evaluate(position, control, gradient);
        add_scaled(gradient, -1.0, &self.force);
        (energy - dot(&self.force, position) / position.len() as f64, state)
    }
}
