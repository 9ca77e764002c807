//! A spring that keeps a front from growing steeper than the elastic problem can be solved.
//!
//! Around a strong obstacle a front may want to overhang. On rays it cannot, and sharpens into a radial cliff instead,
//! which no quadrature resolves. So each pair of neighbours whose slope |a′| / a passes a limit is charged the square of
//! the excess. A front within the limit feels nothing.

use std::f64::consts::TAU;

use crate::lanes::vectorised;

/// In units of Gc0. A cliff then passes the limit by about 1.
const STIFFNESS: f64 = 2e-3;

/// The greatest slope that is free.
pub struct SlopeLimit(pub f64);

/// Where one front passes the limit: two neighbours, and the derivatives of the excess by their positions.
pub struct Springs(Vec<([usize; 2], [f64; 2])>);

impl SlopeLimit {
    pub fn springs(&self, front: &[f64]) -> Springs {
        let density = front.len() as f64 / TAU;
        let half_limit = self.0 / 2.0;
        let excess = |here: f64, next: f64| (next - here).abs() * density - half_limit * (here + next);
        // Most fronts pass it nowhere, which is quicker to find out.
        let pairs = front.iter().zip(&front[1..]);
        let is_passed =
            vectorised!(pairs.fold(false, |any, (here, next)| any | (excess(*here, *next) > 0.0)));
        let spring = |i: usize| {
            let j = (i + 1) % front.len();
            let steepening = density.copysign(front[j] - front[i]);
            (excess(front[i], front[j]) > 0.0)
                .then_some(([i, j], [-steepening - half_limit, steepening - half_limit]))
        };
        Springs((if is_passed { 0 } else { front.len() - 1 }..front.len()).filter_map(spring).collect())
    }
}

impl Springs {
    pub fn any(&self) -> bool {
        !self.0.is_empty()
    }

    /// Adds their Hessian times `vector`, and returns their quadratic form in it. If the vector is the front itself, those are
    /// their gradient and their energy.
    pub fn add(&self, vector: &[f64], out: &mut [f64]) -> f64 {
        let mut energy = 0.0;
        for &([i, j], [first, second]) in &self.0 {
            let excess = first * vector[i] + second * vector[j];
            out[i] += 2.0 * STIFFNESS * excess * first;
            out[j] += 2.0 * STIFFNESS * excess * second;
            energy += STIFFNESS * excess * excess;
        }
        energy / vector.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_cliff_is_charged_and_the_gradient_is_the_energys() {
        let add = |front: &[f64], gradient: &mut [f64]| SlopeLimit(6.0).springs(front).add(front, gradient);
        let mut front = [1.0; 64];
        let mut gradient = [0.0; 64];
        front[0] = 1.5;
        assert_eq!(add(&front, &mut gradient), 0.0);
        front[0] = 3.0;
        let energy = add(&front, &mut gradient);
        assert!((energy - 2.0 * STIFFNESS * (128.0 / TAU - 12.0).powi(2) / 64.0).abs() < 1e-15);
        front[63] += 1e-6;
        let slope = (add(&front, &mut [0.0; 64]) - energy) / 1e-6;
        assert!((64.0 * slope / gradient[63] - 1.0).abs() < 1e-5);
    }
}
