//! A smooth periodic curve through noisy values at uneven angles: a penalised cubic spline (Eilers and Marx 1996).
//!
//! The penalty is on third differences, so where the points are even it keeps 1 / (1 + (k width)⁶) of the wave k.

use std::f64::consts::TAU;

/// Knots to each smoothing width, and their least number.
const KNOTS_PER_WIDTH: f64 = 4.0;
const FEWEST_KNOTS: usize = 64;
const THIRD_DIFFERENCE: [f64; 4] = [-1.0, 3.0, -3.0, 1.0];

pub struct Spline {
    coefficients: Vec<f64>,
    /// −2 ln of the likelihood of the values, if they are a random curve of this smoothness plus noise, up to a
    /// constant (Wahba 1985). It is least at the best width.
    pub surprise: f64,
}

impl Spline {
    /// Fits `points` of angle and value, smoothing over `width` radians.
    pub fn fit(points: &[[f64; 2]], width: f64) -> Self {
        let knots = ((KNOTS_PER_WIDTH * TAU / width).ceil() as usize).max(FEWEST_KNOTS);
        let count = points.len() as f64;
        let penalty = count / knots as f64 * (width * knots as f64 / TAU).powi(6);
        // The mean comes out first, since rounding would blur it across a wide gap.
        let mean = points.iter().map(|point| point[1]).sum::<f64>() / count;

        let mut matrix = Cyclic::zeros(knots);
        let mut coefficients = vec![0.0; knots];
        for &[angle, value] in points {
            let (first, weights) = basis(angle, knots);
            matrix.add_square(first, weights, 1.0);
            (0..4).for_each(|k| coefficients[(first + k) % knots] += weights[k] * (value - mean));
        }
        (0..knots).for_each(|first| matrix.add_square(first, THIRD_DIFFERENCE, penalty));
        let log_determinant = matrix.solve(&mut coefficients);
        coefficients.iter_mut().for_each(|coefficient| *coefficient += mean);

        let mut spline = Self { coefficients, surprise: 0.0 };
        let misfit: f64 = points.iter().map(|&[angle, value]| (spline.at(angle) - value).powi(2)).sum();
        let roughness: f64 = (0..knots).map(|first| spline.combine(first, THIRD_DIFFERENCE).powi(2)).sum();
        let prior = (knots - 1) as f64 * penalty.ln() + 5.0 * (knots as f64).ln();
        spline.surprise = (count - 1.0) * (misfit + penalty * roughness).ln() + log_determinant - prior;
        spline
    }

    pub fn at(&self, angle: f64) -> f64 {
        let (first, weights) = basis(angle, self.coefficients.len());
        self.combine(first, weights)
    }

    fn combine(&self, first: usize, weights: [f64; 4]) -> f64 {
        (0..4).map(|k| weights[k] * self.coefficients[(first + k) % self.coefficients.len()]).sum()
    }
}

/// The four B-splines that reach an angle: the index of the first, and their values.
fn basis(angle: f64, knots: usize) -> (usize, [f64; 4]) {
    let position = angle.rem_euclid(TAU) / TAU * knots as f64;
    let t = position.fract();
    let outer = |t: f64| t * t * t / 6.0;
    let inner = |t: f64| 2.0 / 3.0 - t * t * (1.0 - t / 2.0);
    (position as usize % knots, [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)])
}

/// The lower half of a symmetric matrix that joins each knot to three on either side, around a circle. Its last three
/// rows are whole, and the others start at their band.
struct Cyclic {
    rows: Vec<Vec<f64>>,
}

impl Cyclic {
    fn zeros(size: usize) -> Self {
        Self {
            rows: (0..size)
                .map(|row| vec![0.0; if row + 3 >= size { row } else { row.min(3) } + 1])
                .collect(),
        }
    }

    fn first_column(&self, row: usize) -> usize {
        row + 1 - self.rows[row].len()
    }

    fn get(&self, row: usize, column: usize) -> f64 {
        self.rows[row][column - self.first_column(row)]
    }

    fn entry(&mut self, row: usize, column: usize) -> &mut f64 {
        let first = self.first_column(row);
        &mut self.rows[row][column - first]
    }

    /// Adds `factor` times the outer product of a vector that has four `weights` from the index `first`.
    fn add_square(&mut self, first: usize, weights: [f64; 4], factor: f64) {
        for i in 0..4 {
            for j in 0..=i {
                let [row, column] = [i, j].map(|k| (first + k) % self.rows.len());
                *self.entry(row.max(column), row.min(column)) += factor * weights[i] * weights[j];
            }
        }
    }

    /// Solves in place by Cholesky's method, and returns ln of the determinant.
    fn solve(mut self, values: &mut [f64]) -> f64 {
        for row in 0..values.len() {
            let first = self.first_column(row);
            for column in first..=row {
                let shared = first.max(self.first_column(column))..column;
                let rest = self.get(row, column)
                    - shared.map(|k| self.get(row, k) * self.get(column, k)).sum::<f64>();
                *self.entry(row, column) =
                    if column == row { rest.sqrt() } else { rest / self.get(column, column) };
            }
            let known: f64 = (first..row).map(|k| self.get(row, k) * values[k]).sum();
            values[row] = (values[row] - known) / self.get(row, row);
        }
        for row in (0..values.len()).rev() {
            values[row] /= self.get(row, row);
            for k in self.first_column(row)..row {
                values[k] -= self.get(row, k) * values[row];
            }
        }
        (0..values.len()).map(|row| 2.0 * self.get(row, row).ln()).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_is_damped_as_the_penalty_says() {
        let angles = (0..500).map(|i| TAU * f64::from(i) / 500.0);
        let points: Vec<[f64; 2]> = angles.map(|angle| [angle, 3.0 + (10.0 * angle).cos()]).collect();
        for width in [0.02_f64, 0.1, 0.15] {
            let kept = 1.0 / (1.0 + (10.0 * width).powi(6));
            assert!((Spline::fit(&points, width).at(0.0) - 3.0 - kept).abs() < 5e-3, "width {width}");
        }
    }
}
