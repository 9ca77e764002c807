//! What the last moves of the front have shown of the error in the [likeness](super::hessian) of the Hessian.
//!
//! Near an instability the material cancels nearly all of the elastic stiffness, so a small error in it is a large one
//! in their sum. But the front moves mostly along just those soft modes, and each move measures the error along itself.
//! This is the symmetric correction of least size that agrees with them all, as in a quasi-Newton method.

use std::collections::VecDeque;

use crate::lanes::{add_scaled, dot};

const MOST_MOVES: usize = 4;
/// An older move counts only if this fraction of it is across the newer ones. Else its noise would be magnified.
const LEAST_NOVELTY: f64 = 0.3;

#[derive(Clone)]
pub struct Move {
    pub advance: Vec<f64>,
    /// The advance times a positive definite stiffness, which measures the size of a correction.
    pub dual: Vec<f64>,
    /// The change in the gradient, less what the likeness foretold.
    pub surprise: Vec<f64>,
}

#[derive(Default)]
pub struct Secants {
    /// The newest first.
    moves: VecDeque<Move>,
    /// Orthonormal moves. The correction is the sum of dual ⊗ surprise and its transpose.
    terms: Vec<Move>,
}

impl Secants {
    pub fn learn(&mut self, newest: Move) {
        self.moves.push_front(newest);
        self.moves.truncate(MOST_MOVES);
        let mut orthonormal: Vec<Move> = Vec::new();
        self.moves.retain(|known| match known.across(&orthonormal) {
            Some(novel) => {
                orthonormal.push(novel);
                true
            }
            None => false,
        });
        // Where two moves disagree on their coupling, the newer is right.
        self.terms.clear();
        for mut term in orthonormal {
            for newer in &self.terms {
                let coupling = dot(&newer.advance, &term.surprise);
                add_scaled(&mut term.surprise, -coupling, &newer.dual);
            }
            let own = dot(&term.advance, &term.surprise);
            add_scaled(&mut term.surprise, -own / 2.0, &term.dual);
            self.terms.push(term);
        }
    }

    /// Adds the correction times `direction`.
    pub fn add(&self, direction: &[f64], out: &mut [f64]) {
        for Move { dual, surprise, .. } in &self.terms {
            add_scaled(out, dot(dual, direction), surprise);
            add_scaled(out, dot(surprise, direction), dual);
        }
    }
}

impl Move {
    /// The part that is orthogonal to the `others`, of unit size, unless too little is left.
    fn across(&self, others: &[Self]) -> Option<Self> {
        let mut novel = self.clone();
        for other in others {
            let overlap = dot(&other.dual, &novel.advance);
            add_scaled(&mut novel.advance, -overlap, &other.advance);
            add_scaled(&mut novel.surprise, -overlap, &other.surprise);
            add_scaled(&mut novel.dual, -overlap, &other.dual);
            // The two duals come from slightly different stiffnesses.
            let leak = dot(&other.advance, &novel.dual);
            add_scaled(&mut novel.dual, -leak, &other.dual);
        }
        let square = dot(&novel.advance, &novel.dual);
        let is_novel = square > LEAST_NOVELTY.powi(2) * dot(&self.advance, &self.dual).abs();
        for values in [&mut novel.advance, &mut novel.dual, &mut novel.surprise] {
            values.iter_mut().for_each(|value| *value /= square.sqrt());
        }
        is_novel.then_some(novel)
    }
}
