//! A spring that keeps a front from growing steeper than the elastic problem can be solved.
//!
//! Around a strong obstacle a front may want to overhang. On rays it cannot, and sharpens into a radial cliff instead,
//! which no quadrature resolves. So each pair of neighbours whose slope |a′| / a passes a limit is charged the square of
//! the excess. A front within the limit feels nothing.

use std::f64::consts::TAU;

use crate::lanes::vectorised;

/// In units of Gc0. A cliff then passes the limit by about 1.
const STIFFNESS: f64 = 2e-3;

pub struct SlopeLimit {
    limit: f64,
    /// Where the last front passed it: two neighbours, and the excess's derivatives by their positions.
    springs: Vec<([usize; 2], [f64; 2])>,
}

impl SlopeLimit {
    pub fn new(limit: f64) -> Self {
        Self { limit, springs: Vec::new() }
    }

    /// Whether it held back the last front.
    pub fn is_felt(&self) -> bool {
        !self.springs.is_empty()
    }

    /// Adds the springs' gradient at `front`, and returns their energy.
    pub fn add(&mut self, front: &[f64], gradient: &mut [f64]) -> f64 {
        let density = front.len() as f64 / TAU;
        let half_limit = self.limit / 2.0;
        self.springs.clear();
        let mut energy = 0.0;
        let excess = |here: f64, next: f64| (next - here).abs() * density - half_limit * (here + next);
        // Most fronts pass it nowhere, which is quicker to find out.
        let pairs = front.iter().zip(&front[1..]);
        let is_passed =
            vectorised!(pairs.fold(false, |any, (here, next)| any | (excess(*here, *next) > 0.0)));
        for i in if is_passed { 0 } else { front.len() - 1 }..front.len() {
            let j = if i + 1 < front.len() { i + 1 } else { 0 };
            let excess = excess(front[i], front[j]);
            if excess > 0.0 {
                let steepening = density.copysign(front[j] - front[i]);
                self.springs.push(([i, j], [-steepening - half_limit, steepening - half_limit]));
                energy += STIFFNESS * excess * excess;
            }
        }
        self.multiply(front, gradient);
        energy / front.len() as f64
    }

    /// Adds their Hessian at the last front times `direction`.
    pub fn multiply(&self, direction: &[f64], out: &mut [f64]) {
        for &([i, j], [first, second]) in &self.springs {
            let force = 2.0 * STIFFNESS * (first * direction[i] + second * direction[j]);
            out[i] += first * force;
            out[j] += second * force;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_cliff_is_charged_and_the_gradient_is_the_energys() {
        let mut limit = SlopeLimit::new(6.0);
        let mut front = [1.0; 64];
        let mut gradient = [0.0; 64];
        front[0] = 1.5;
        assert_eq!(limit.add(&front, &mut gradient), 0.0);
        front[0] = 3.0;
        let energy = limit.add(&front, &mut gradient);
        assert!((energy - 2.0 * STIFFNESS * (128.0 / TAU - 12.0).powi(2) / 64.0).abs() < 1e-15);
        front[63] += 1e-6;
        let slope = (limit.add(&front, &mut [0.0; 64]) - energy) / 1e-6;
        assert!((64.0 * slope / gradient[63] - 1.0).abs() < 1e-5);
    }
}
