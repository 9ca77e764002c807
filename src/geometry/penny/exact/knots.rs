//! Integrals in b = ln a, from the inside of the front out to each of its points.

use std::ops::{Add, Mul};

/// The knots that lie past each end of the front, so that an integral can be integrated again.
const MARGIN: i64 = 3;

/// Even steps in b. Their places do not depend on the front, so the integrals are smooth functions of it.
pub struct Knots {
    first: i64,
    count: usize,
    spacing: f64,
}

/// A value of b among the knots.
pub struct Place {
    /// The knot before it.
    knot: usize,
    /// The integral from there of the cubic through four knots, as a weight on each.
    weights: [f64; 4],
}

/// A function at the knots, with its integral up to each.
pub struct Integral<T> {
    rates: Vec<T>,
    pub at_knots: Vec<T>,
}

impl Knots {
    pub fn new(range: [f64; 2], spacing: f64) -> Self {
        let [first, last] = range.map(|b| (b / spacing).floor() as i64);
        Self { first: first - MARGIN, count: (last - first + 2 * MARGIN + 2) as usize, spacing }
    }

    pub fn positions(&self) -> impl Iterator<Item = f64> {
        (self.first..).take(self.count).map(|knot| knot as f64 * self.spacing)
    }

    pub fn place(&self, b: f64) -> Place {
        let knot = (b / self.spacing).floor();
        Place { knot: (knot as i64 - self.first) as usize, weights: self.weights(b / self.spacing - knot) }
    }

    fn weights(&self, t: f64) -> [f64; 4] {
        let [t1, t2, t3, t4] = [t, t * t / 2.0, t * t * t / 3.0, t * t * t * t / 4.0];
        [
            -(t4 - 3.0 * t3 + 2.0 * t2) / 6.0,
            (t4 - 2.0 * t3 - t2 + 2.0 * t1) / 2.0,
            -(t4 - t3 - 2.0 * t2) / 2.0,
            (t4 - t2) / 6.0,
        ]
        .map(|weight| weight * self.spacing)
    }

    /// Integrates `rates`, a function at the knots.
    pub fn integrate<T: Value>(&self, rates: Vec<T>) -> Integral<T> {
        let weights = self.weights(1.0);
        let mut integral = Integral { rates, at_knots: vec![T::default(); self.count] };
        for knot in 1..self.count - 2 {
            integral.at_knots[knot + 1] = integral.at(&Place { knot, weights });
        }
        integral
    }
}

/// A real or a complex number.
pub trait Value: Copy + Default + Add<Output = Self> + Mul<f64, Output = Self> {}
impl<T: Copy + Default + Add<Output = T> + Mul<f64, Output = T>> Value for T {}

impl<T: Value> Integral<T> {
    pub fn at(&self, place: &Place) -> T {
        let near = self.rates[place.knot - 1..place.knot + 3].iter().zip(place.weights);
        near.fold(self.at_knots[place.knot], |sum, (rate, weight)| sum + *rate * weight)
    }
}
