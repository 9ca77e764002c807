//! What the last moves of the front have shown of the error in the [approximate Hessian](super::hessian).
//!
//! Near an instability the material cancels nearly all of the elastic stiffness, so a small error in it is a large one
//! in their sum. But the front moves mostly along just those soft modes, and each move measures the error along itself.
//! The error is local, and greatest where the front is steep, so each short arc learns by itself. Its correction is the
//! symmetric one of least size that agrees with its last moves, as in a quasi-Newton method.

use std::collections::VecDeque;
use std::f64::consts::FRAC_PI_2;
use std::sync;

use fearless_simd::prelude::*;

use super::rows::Float;
use crate::lanes::{Packed, WIDTH, add_scaled, dot, max_norm, multiply, vectorised};

/// An arc starts about every this many points, and is twice as long. A front with room for under `FEWEST_ARCS` is one arc.
const SPACING: usize = 64;
const FEWEST_ARCS: usize = 4;
const MOST_MOVES: usize = 4;
/// An older move counts only if this fraction of it is across the newer ones. Else its noise would be magnified.
const LEAST_NOVELTY: f64 = 0.3;
/// A move teaches an arc something if the forces on it were to change by this many times their error, or more.
const CLEAR: f64 = 10.0;

/// A copy shares each arc with the original until that arc learns something.
#[derive(Clone, Default)]
pub struct Secants {
    arcs: Vec<sync::Arc<Arc>>,
    /// The last arcs run past the last point, and end here.
    unrolled_len: usize,
}

/// It shares each half with a neighbour, and the squares of their windows add up to 1.
#[derive(Clone)]
struct Arc {
    first: usize,
    /// Padded with zeros to whole vectors.
    window: Vec<f64>,
    /// The newest first.
    moves: VecDeque<Move>,
    /// The correction is the sum of the outer products of each pair, both ways round.
    terms: Vec<[Packed<f64>; 2]>,
}

/// As an arc sees it through its window.
#[derive(Clone)]
struct Move {
    advance: Packed<f64>,
    /// The advance times a positive definite stiffness, which measures the size of a correction.
    dual: Packed<f64>,
    /// The change in the gradient, less what the approximate Hessian foretold.
    surprise: Packed<f64>,
}

impl Secants {
    pub fn new(points: usize) -> Self {
        let count = points / SPACING;
        let spacing = points as f64 / count as f64;
        let overlapping = |k: usize| {
            let [first, end] = [k, k + 2].map(|k| (k as f64 * spacing).ceil() as usize);
            Arc::new(
                first,
                (first..end).map(|i| (FRAC_PI_2 * (i as f64 / spacing - k as f64)).sin()).collect(),
            )
        };
        let arcs: Vec<Arc> = if count < FEWEST_ARCS {
            vec![Arc::new(0, vec![1.0; points])]
        } else {
            (0..count).map(overlapping).collect()
        };
        let len = arcs.iter().map(|arc| arc.first + arc.window.len()).fold(points, usize::max);
        Self { arcs: arcs.into_iter().map(sync::Arc::new).collect(), unrolled_len: len }
    }

    /// An `advance` changed the gradient by what was `foretold` plus a `surprise`, which has an error of `noise`.
    pub fn learn(&mut self, advance: &[f64], foretold: &[f64], surprise: &[f64], noise: f64) {
        for arc in &mut self.arcs {
            let [advance, foretold, surprise] = [advance, foretold, surprise].map(|values| arc.view(values));
            // A greater surprise is not the arc's own doing.
            if max_norm(&foretold) > max_norm(&surprise).max(CLEAR * noise) {
                sync::Arc::make_mut(arc).learn(Move::new(advance, surprise));
            }
        }
    }

    /// Adds the correction times `direction`.
    pub fn add(&self, direction: &[f64], out: &mut [f64]) {
        let [mut input, mut output] = [self.unrolled_len; 2].map(Packed::zeros);
        input.chunks_mut(direction.len()).for_each(|turn| turn.copy_from_slice(&direction[..turn.len()]));
        vectorised!(simd => {
            for arc in &self.arcs {
                let span = || arc.first..arc.first + arc.window.len();
                for [left, right] in &arc.terms {
                    add_both_ways(simd, [left, right], &input[span()], &mut output[span()]);
                }
            }
        });
        output.chunks(direction.len()).for_each(|turn| add_scaled(out, 1.0, turn));
    }
}

/// Adds (`left` ⊗ `right` + `right` ⊗ `left`) `input` to `output`.
#[inline(always)]
fn add_both_ways<S: Simd>(simd: S, [left, right]: [&[f64]; 2], input: &[f64], output: &mut [f64]) {
    let lanes = f64::lanes(simd);
    let [mut on_left, mut on_right] = [0.0_f64.splat(simd); 2];
    for vector in 0..input.len() / lanes {
        let input = f64::load(simd, input, vector * lanes);
        on_left = f64::load(simd, left, vector * lanes).mul_add(input, on_left);
        on_right = f64::load(simd, right, vector * lanes).mul_add(input, on_right);
    }
    let (on_left, on_right) = (on_left.reduce_sum(), on_right.reduce_sum());
    for vector in 0..input.len() / lanes {
        let sum = f64::load(simd, output, vector * lanes);
        let sum = f64::load(simd, left, vector * lanes).mul_add(on_right.splat(simd), sum);
        let sum = f64::load(simd, right, vector * lanes).mul_add(on_left.splat(simd), sum);
        f64::store(simd, sum, output, vector * lanes);
    }
}

impl Arc {
    fn new(first: usize, mut window: Vec<f64>) -> Self {
        window.resize(window.len().next_multiple_of(WIDTH), 0.0);
        Self { first, window, moves: VecDeque::new(), terms: Vec::new() }
    }

    fn view(&self, values: &[f64]) -> Packed<f64> {
        let mut part = Packed::zeros(self.window.len());
        let before_seam = part.len().min(values.len() - self.first);
        let (before, after) = part.split_at_mut(before_seam);
        before.copy_from_slice(&values[self.first..][..before_seam]);
        after.copy_from_slice(&values[..after.len()]);
        multiply(&mut part, &self.window);
        part
    }

    fn learn(&mut self, newest: Move) {
        self.moves.push_front(newest);
        self.moves.truncate(MOST_MOVES);
        let mut terms: Vec<Move> = Vec::new();
        self.moves.retain(|known| known.across(&terms).map(|novel| terms.push(novel)).is_some());
        // Where two moves disagree on their coupling, the newer is right.
        for count in 0..terms.len() {
            let (newer, [term, ..]) = terms.split_at_mut(count) else { continue };
            for newer in newer {
                let coupling = dot(&newer.advance, &term.surprise);
                add_scaled(&mut term.surprise, -coupling, &newer.dual);
            }
            let own = dot(&term.advance, &term.surprise);
            add_scaled(&mut term.surprise, -own / 2.0, &term.dual);
        }
        self.terms = terms.into_iter().map(|term| [term.dual, term.surprise]).collect();
        self.terms.iter_mut().flatten().for_each(|values| multiply(values, &self.window));
    }
}

impl Move {
    /// The stiffness is that of a string on springs.
    fn new(advance: Packed<f64>, surprise: Packed<f64>) -> Self {
        let mut dual = advance.clone();
        let stretches: Vec<f64> = advance.windows(2).map(|pair| pair[1] - pair[0]).collect();
        add_scaled(&mut dual, -1.0, &stretches);
        add_scaled(&mut dual[1..], 1.0, &stretches);
        Self { advance, dual, surprise }
    }

    /// The part that is orthogonal to the `others`, of unit size, unless too little is left.
    fn across(&self, others: &[Self]) -> Option<Self> {
        let mut novel = self.clone();
        for other in others {
            let overlap = dot(&other.dual, &novel.advance);
            add_scaled(&mut novel.advance, -overlap, &other.advance);
            add_scaled(&mut novel.surprise, -overlap, &other.surprise);
            add_scaled(&mut novel.dual, -overlap, &other.dual);
        }
        let square = dot(&novel.advance, &novel.dual);
        let is_novel = square > LEAST_NOVELTY.powi(2) * dot(&self.advance, &self.dual);
        let factor = 1.0 / square.sqrt();
        for values in [&mut novel.advance, &mut novel.dual, &mut novel.surprise] {
            values.iter_mut().for_each(|value| *value *= factor);
        }
        is_novel.then_some(novel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_correction_is_symmetric_and_gives_the_last_surprise() {
        for points in [50, 256, 333] {
            let wave = |seed: f64| (0..points).map(|i| (seed * (i * i) as f64).sin()).collect::<Vec<f64>>();
            let mut secants = Secants::new(points);
            for seed in [1.0, 2.0, 3.0] {
                secants.learn(&wave(seed), &vec![2.0; points], &wave(seed + 0.5), 0.0);
            }
            let [last, other] = [3.0, 4.0].map(|seed| {
                let mut product = vec![0.0; points];
                secants.add(&wave(seed), &mut product);
                product
            });
            assert!(crate::lanes::max_distance(&last, &wave(3.5)) < 1e-12);
            assert!((dot(&last, &wave(4.0)) - dot(&other, &wave(3.0))).abs() < 1e-12);
        }
    }
}
