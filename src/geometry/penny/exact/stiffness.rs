//! The elastic operator A on the slip's coefficients: the stored energy is the mean of c · A c over the angles.
//!
//! At each near node the slip's transform u = exp(−iq b) Σ c_j ψ̂_j goes through the [`Symbol`], and comes back as
//! the traction's. The nodes past the cutoff are the [`Tail`].

use std::ops::Range;

use num_complex::Complex64;

use super::basis::Basis;
use super::outline::Outline;
use super::phases::Phases;
use super::rows::{Float, Mixer, Rows};
use super::symbol::{Plane, Symbol};
use super::tail::Tail;

/// Nodes go through in batches of this many at most, so that their rows stay in the cache.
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
    phases: Phases<T>,
    wavenumbers: Vec<f64>,
    batches: Vec<Batch<T>>,
    pub tail: Tail<T>,
    /// Room to work in, for each component.
    waves: Vec<Rows<T>>,
}

impl<T: Float> Stiffness<T> {
    pub fn new(symbol: &Symbol, basis: &Basis, transforms: &Transforms, angles: usize) -> Self {
        let size = basis.near.div_ceil(basis.near.div_ceil(BATCH));
        let batch = |first: usize| Batch::new(basis, transforms, first..(first + size).min(basis.near));
        Self {
            tail: Tail::new(symbol.mode, basis, &transforms.slips, angles),
            plane: Plane::new(symbol, angles),
            phases: Phases::new(angles),
            wavenumbers: basis.nodes[..basis.near].iter().map(|node| node.q).collect(),
            batches: (0..basis.near).step_by(size).map(batch).collect(),
            waves: vec![Rows::zeros(2 * size, angles); symbol.mode.components()],
        }
    }

    pub fn set_front(&mut self, outline: &Outline) {
        self.phases.set_front(outline);
        self.tail.set_front(outline);
    }

    /// For each component, sets the first rows of `work` to A `slip`, and the others to the work of the near
    /// nodes' traction on the [rates](Transforms::rates).
    pub fn apply(&mut self, slip: &[Rows<T>], work: &mut [Rows<T>]) {
        self.tail.set_slip(slip);
        for batch in &self.batches {
            slip.iter().zip(&mut self.waves).for_each(|(slip, waves)| batch.spread.set(slip, waves));
            for (pair, node) in batch.nodes.clone().enumerate() {
                self.phases.set_wavenumber(self.wavenumbers[node]);
                self.waves.iter_mut().for_each(|slip| self.phases.turn::<false>(slip.pair_mut(pair)));
                self.plane.convolve(node, &mut self.waves, pair);
                self.waves.iter_mut().for_each(|traction| self.phases.turn::<true>(traction.pair_mut(pair)));
            }
            batch.gather(&self.waves, work);
        }
        self.tail.add(work);
    }

    /// The same for a traction that is given at the near nodes: `traction(node, plane, waves, pair)` writes each
    /// component's to that pair of rows.
    pub fn work_of(
        &mut self,
        work: &mut [Rows<T>],
        mut traction: impl FnMut(usize, &Plane<T>, &mut [Rows<T>], usize),
    ) {
        for batch in &self.batches {
            for (pair, node) in batch.nodes.clone().enumerate() {
                traction(node, &self.plane, &mut self.waves, pair);
                self.phases.set_wavenumber(self.wavenumbers[node]);
                self.waves.iter_mut().for_each(|traction| self.phases.turn::<true>(traction.pair_mut(pair)));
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
                self.gather.add(traction, work, 0)
            }
        }
    }
}
