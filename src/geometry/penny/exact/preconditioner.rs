//! Nearly the inverse of a circular crack's operator. Each [shape](super::basis) has a depth of its own, so that operator
//! hardly couples it to the others, and is one number for each shape and each wave n.

use super::basis::Basis;
use super::outline::Outline;
use super::rows::Rows;
use super::symbol::{Symbol, scale};
use super::tail;
use super::transform::Transform;
use crate::lanes::{Packed, add_scaled, vectorised};

/// On a slope a shallow shape is stiffer than on a circle, by s = √(1 + b′²). A shape counts as half shallow if its q is
/// this fraction of the number of angles.
const SHALLOW: f64 = 0.04;

pub struct Preconditioner {
    transform: Transform<f32>,
    /// For each shape, in the order of the transform.
    inverses: Rows<f32>,
    /// For each shape, from 0 to 1.
    shallowness: Vec<f32>,
    /// (1/s − 1) / 2, by which a shallow shape is weighted before and after.
    slackening: Packed<f32>,
    weights: Packed<f32>,
    /// The two components are the two parts of one complex function. In tension this stands in for the second.
    spare: Packed<f32>,
}

impl Preconditioner {
    pub fn new(symbol: &Symbol, basis: &Basis, angles: usize) -> Self {
        let transform = Transform::new(angles);
        let order = transform.order();
        let mut inverses = Rows::zeros(basis.shapes.len(), angles);
        for (shape, diagonal) in diagonals(symbol, basis, angles).iter().enumerate() {
            // The transforms are not normalised.
            let pairs = inverses[shape].iter_mut().zip(&order);
            pairs.for_each(|(inverse, &n)| *inverse = 1.0 / (diagonal[n] * angles as f64) as f32);
        }
        let shallowness =
            |shape: usize| 1.0 / (1.0 + SHALLOW * angles as f64 * basis.mass(shape, shape)) as f32;
        Self {
            transform,
            inverses,
            shallowness: (0..basis.shapes.len()).map(shallowness).collect(),
            slackening: Packed::zeros(angles),
            weights: Packed::zeros(angles),
            spare: Packed::zeros(angles),
        }
    }

    pub fn set_front(&mut self, outline: &Outline) {
        let pairs = self.slackening.iter_mut().zip(&*outline.inverse_stretch);
        vectorised!(pairs.for_each(|(slackening, inverse)| *slackening = (*inverse as f32 - 1.0) / 2.0));
    }

    /// Solves for the rows from `first` on, which are the shapes'.
    pub fn apply(&mut self, first: usize, residual: &[Rows<f32>], out: &mut [Rows<f32>]) {
        for (shape, shallowness) in self.shallowness.iter().enumerate() {
            let row = first + shape;
            let pairs = self.weights.iter_mut().zip(&*self.slackening);
            vectorised!(pairs.for_each(|(weight, slackening)| *weight = 1.0 + shallowness * slackening));
            for (out, residual) in out.iter_mut().zip(residual) {
                let terms = out[row].iter_mut().zip(residual[row].iter().zip(&*self.weights));
                vectorised!(terms.for_each(|(out, (value, weight))| *out = value * weight));
            }
            let (real, imaginary) = match out {
                [radial, tangential] => (&mut radial[row], &mut tangential[row]),
                _ => {
                    self.spare.fill(0.0);
                    (&mut out[0][row], &mut *self.spare)
                }
            };
            self.transform.forward([real, imaginary]);
            scale(&self.inverses[shape], [real, imaginary]);
            self.transform.inverse([real, imaginary]);
            scale(&self.weights, [real, imaginary]);
        }
    }
}

/// For each shape, the circle's stiffness to each of its waves.
fn diagonals(symbol: &Symbol, basis: &Basis, angles: usize) -> Vec<Vec<f64>> {
    let mode = symbol.mode;
    let stiffness = (mode.tip_stiffness(0) + mode.tip_stiffness(1)) / 2.0;
    let bending: Vec<f64> = (0..angles).map(|n| tail::on_circle(mode, 0, n, angles)[1]).collect();
    let mut diagonals: Vec<Vec<f64>> = Vec::new();
    for shape in &basis.shapes {
        let [across, along] = basis.tail(&shape.transform, &shape.transform);
        diagonals.push(bending.iter().map(|bending| stiffness * across + bending * along).collect());
    }
    for (k, node) in basis.nodes[..basis.near].iter().enumerate() {
        let entries: Vec<f64> = (0..angles).map(|n| symbol.isotropic(k, n)).collect();
        for (shape, diagonal) in basis.shapes.iter().zip(&mut diagonals) {
            add_scaled(diagonal, node.weight * shape.transform[k].norm_sqr(), &entries);
        }
    }
    diagonals
}
