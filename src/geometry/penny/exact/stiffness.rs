//! The elastic operator A on the slip's coefficients: the stored energy is the mean of c · A c over the angles.
//!
//! At each near node the slip's transform u = exp(−iq b) Σ c_j ψ̂_j goes through the [`Symbol`], and comes back as
//! the traction's. The nodes past the cutoff are the [`Tail`].

use std::ops::Range;
use std::sync::Arc;

use num_complex::{Complex, Complex64};

use super::basis::Basis;
use super::phases::Phase;
use super::rows::{Float, Mixer, Rows};
use super::symbol::{Plane, Symbol};
use super::tail::Tail;
use crate::lanes::vectorised;

/// Nodes go through in batches of this many, so that their rows stay in the cache.
const BATCH: usize = 6;

/// The functions of q that the rows of the coefficients stand for.
pub struct Transforms {
    /// ψ̂_j for each row.
    pub slips: Vec<Vec<Complex64>>,
    /// How each row's slip changes as the front advances, per unit of b.
    pub rates: Vec<Vec<Complex64>>,
}

impl Transforms {
    /// The functions that a traction works on: the slips, which gives A c, then their rates, which gives G.
    pub fn tested(&self, row: usize) -> &[Complex64] {
        self.slips.get(row).unwrap_or_else(|| &self.rates[row - self.slips.len()])
    }
}

/// A few nodes, with the matrices from the coefficients to the two parts of u, and back from the traction.
struct Batch<T> {
    nodes: Range<usize>,
    spread: Mixer<T>,
    gather: Mixer<T>,
}

pub struct Stiffness<T> {
    plane: Plane<T>,
    rows: usize,
    batches: Vec<Batch<T>>,
    pub tail: Tail<T>,
    /// Room to work in, for each component.
    waves: Vec<Rows<T>>,
}

impl<T: Float> Stiffness<T> {
    pub fn new(symbol: Arc<Symbol>, basis: &Basis, transforms: &Transforms, angles: usize) -> Self {
        let rows = transforms.slips.len();
        let components = symbol.mode.components();
        let batch = |first: usize| Batch::new(basis, transforms, first..(first + BATCH).min(basis.near));
        Self {
            tail: Tail::new(symbol.mode, basis, &transforms.slips, angles),
            plane: Plane::new(symbol, angles),
            rows,
            batches: (0..basis.near).step_by(BATCH).map(batch).collect(),
            waves: vec![Rows::zeros(2 * BATCH, angles); components],
        }
    }

    /// For each component, sets the first rows of `work` to A `slip`, and the others to the work of the near
    /// nodes' traction on the [rates](Transforms::rates).
    pub fn apply(&mut self, phases: &mut impl Phase<T>, slip: &[Rows<T>], work: &mut [Rows<T>]) {
        for batch in &self.batches {
            slip.iter().zip(&mut self.waves).for_each(|(slip, waves)| batch.spread.set(slip, waves));
            for (place, node) in batch.nodes.clone().enumerate() {
                let phase = phases.at(node);
                self.plane.convolve(
                    node,
                    &mut self.waves,
                    |waves, slip| apply_phase(phase, waves.pair(place), slip),
                    |waves, traction| remove_phase(phase, traction, waves.pair_mut(place)),
                );
            }
            batch.gather(&self.waves, work);
        }
        self.tail.multiply(slip);
        self.tail.add(work, self.rows);
    }

    /// The same for a traction that is given at the near nodes: `traction(node, plane)` gives each component's.
    pub fn work_of(
        &mut self,
        phases: &mut impl Phase<T>,
        work: &mut [Rows<T>],
        mut traction: impl FnMut(usize, &mut Plane<T>) -> Vec<Vec<Complex<T>>>,
    ) {
        for batch in &self.batches {
            for (place, node) in batch.nodes.clone().enumerate() {
                let phase = phases.at(node);
                for (traction, waves) in traction(node, &mut self.plane).iter().zip(&mut self.waves) {
                    remove_phase(phase, traction, waves.pair_mut(place));
                }
            }
            batch.gather(&self.waves, work);
        }
    }
}

impl<T: Float> Batch<T> {
    fn new(basis: &Basis, transforms: &Transforms, nodes: Range<usize>) -> Self {
        let rows = transforms.slips.len();
        let part = |values: &[Complex64], wave: usize| {
            let value = values[nodes.start + wave / 2];
            [value.re, value.im][wave % 2]
        };
        let weight = |wave: usize| basis.nodes[nodes.start + wave / 2].weight;
        Self {
            spread: Mixer::new(2 * nodes.len(), rows, |wave, row| part(&transforms.slips[row], wave)),
            gather: Mixer::new(2 * rows, 2 * nodes.len(), |row, wave| {
                weight(wave) * part(transforms.tested(row), wave)
            }),
            nodes,
        }
    }

    fn gather(&self, tractions: &[Rows<T>], work: &mut [Rows<T>]) {
        for (traction, work) in tractions.iter().zip(work) {
            if self.nodes.start == 0 {
                self.gather.set(traction, work)
            } else {
                self.gather.add(traction, work)
            }
        }
    }
}

fn apply_phase<T: Float>([cos, sin]: [&[T]; 2], [real, imaginary]: [&[T]; 2], signal: &mut [Complex<T>]) {
    let factors = cos.iter().zip(sin).zip(real.iter().zip(imaginary));
    vectorised!({
        for (out, ((&cos, &sin), (&real, &imaginary))) in signal.iter_mut().zip(factors) {
            *out = Complex::new(cos, sin) * Complex::new(real, imaginary);
        }
    });
}

fn remove_phase<T: Float>([cos, sin]: [&[T]; 2], signal: &[Complex<T>], [real, imaginary]: [&mut [T]; 2]) {
    let outputs = real.iter_mut().zip(imaginary);
    vectorised!({
        for ((real, imaginary), (value, (&cos, &sin))) in outputs.zip(signal.iter().zip(cos.iter().zip(sin)))
        {
            *real = cos * value.re + sin * value.im;
            *imaginary = cos * value.im - sin * value.re;
        }
    });
}
