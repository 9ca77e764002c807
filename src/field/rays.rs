//! The dissipated energy of a front, point by point.
//!
//! A point at radius a has dissipated ∫ Gc r dr = a²/2 + F(a) and resists with R = a Gc. Between knots F is the
//! quintic Hermite polynomial, and R its exact derivative.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::sector::{Row, Sector, Source};
use super::{Material, direction};
use crate::error::{Error, Result};
use crate::lanes::{Lanes, Packed, WIDTH, range_of, vectorised};

/// The polynomials of the cells that eight points are in. They are refilled only when a point leaves its cell, so
/// that an evaluation reads contiguous memory.
#[derive(Clone, Copy, Default)]
struct Cells {
    start: Lanes<f64>,
    end: Lanes<f64>,
    coefficients: [Lanes<f64>; 6],
}

/// A material along the rays of one front.
pub struct RayField {
    source: Source,
    sectors: Vec<Sector>,
    cells: Vec<Cells>,
    /// How far each ray is known.
    extents: Vec<f64>,
    /// R′ at each point of the last front.
    pub stiffness: Packed<f64>,
    /// R″ / 2.
    pub curvature: Packed<f32>,
    /// The largest R‴ / 6, or zero, within [`reach`](Self::reach) ahead of each point; then behind it.
    pub bounds: [Packed<f32>; 2],
}

impl RayField {
    pub fn new(material: &Material, points: usize) -> Self {
        let scales = material.pattern.scales();
        let lookahead = (scales.feature / 2.0 / scales.spacing).round().clamp(1.0, 32.0) as usize;
        let mut cells = vec![Cells::default(); points.div_ceil(WIDTH)];
        // The padding sits at zero, in a cell that it never leaves.
        (points..cells.len() * WIDTH).for_each(|i| cells[i / WIDTH].end.0[i % WIDTH] = 1.0);
        Self {
            source: Source { material: material.clone(), points, spacing: scales.spacing, lookahead },
            sectors: (0..points).step_by(WIDTH).map(Sector::new).collect(),
            cells,
            extents: (0..points).map(|i| material.pattern.extent([0.0; 2], direction(i, points))).collect(),
            stiffness: Packed::zeros(points),
            curvature: Packed::zeros(points),
            bounds: [Packed::zeros(points), Packed::zeros(points)],
        }
    }

    /// The length over which the toughness changes along a ray.
    pub fn feature(&self) -> f64 {
        self.source.material.pattern.scales().feature
    }

    /// How far from a point `bounds` holds.
    pub fn reach(&self) -> f64 {
        self.source.lookahead as f64 * self.source.spacing
    }

    /// Lets go of the field behind `front`. Going back there is correct, but slow.
    pub fn release(&mut self, front: &[f64]) {
        for (sector, positions) in self.sectors.iter_mut().zip(front.chunks(WIDTH)) {
            sector.needed_from = rearmost_row(positions, &self.source);
        }
    }

    /// Lets go of what lies far behind a front that is still moving, so that a long jump holds little memory.
    pub fn trail(&mut self, front: &[f64]) {
        let margin = 64 * self.source.lookahead;
        for (sector, positions) in self.sectors.iter_mut().zip(front.chunks(WIDTH)) {
            sector.needed_from =
                sector.needed_from.max(rearmost_row(positions, &self.source).saturating_sub(margin));
        }
    }

    /// Adds R to `gradient`, and returns the mean dissipated energy of a point.
    pub fn evaluate(&mut self, front: &Packed<f64>, gradient: &mut Packed<f64>) -> Result<f64> {
        follow(self, front.groups())?;
        Ok(evaluate(self, front.groups(), gradient.groups_mut()) / front.len() as f64)
    }

    /// Loads the cell that holds `position` on one ray.
    #[inline(always)]
    fn refill(&mut self, group: usize, lane: usize, position: f64) -> Result<()> {
        let (point, h) = (group * WIDTH + lane, self.source.spacing);
        if position.is_nan() {
            return Err(Error::NoEquilibrium("the energy is not a number".into()));
        } else if position >= self.extents[point] {
            return Err(Error::FieldEdge);
        }
        let inverse = 1.0 / h;
        let cell = (position * inverse) as u32;
        let rows = self.sectors[group].cell(&self.source, cell as usize)?;
        let knots = |row: &Row| (row.knots[0].0[lane], row.knots[1].0[lane], row.knots[2].0[lane]);
        let ((f0, d0, s0), (f1, d1, s1)) = (knots(rows[0]), knots(rows[1]));
        // What the Taylor polynomial at the cell's start misses at its end, in value, slope and curvature.
        let value = (f1 - f0 - h * (d0 + h * s0 / 2.0)) * inverse * inverse * inverse;
        let slope = (d1 - d0 - h * s0) * inverse * inverse;
        let bend = (s1 - s0) * inverse / 2.0;
        let polynomial = [
            f0,
            d0,
            s0 / 2.0,
            10.0 * value - 4.0 * slope + bend,
            (7.0 * slope - 15.0 * value - 2.0 * bend) * inverse,
            (6.0 * value - 3.0 * slope + bend) * inverse * inverse,
        ];
        let cells = &mut self.cells[group];
        cells.start.0[lane] = f64::from(cell) * h;
        cells.end.0[lane] = (f64::from(cell + 1) * h).min(self.extents[point]);
        cells.coefficients.iter_mut().zip(polynomial).for_each(|(lanes, value)| lanes.0[lane] = value);
        self.bounds.iter_mut().zip(&rows[0].bounds).for_each(|(all, bound)| all[point] = bound.0[lane]);
        Ok(())
    }
}

fn rearmost_row(positions: &[f64], source: &Source) -> usize {
    (range_of(positions)[0] / source.spacing) as usize
}

/// Loads the cells that points have entered.
fn follow(field: &mut RayField, front: &[Lanes<f64>]) -> Result<()> {
    vectorised!(simd => {
        for (group, a) in front.iter().enumerate() {
            let (Cells { start, end, .. }, position) = (&field.cells[group], a.load(simd));
            let inside = position.simd_ge(start.load(simd)) & position.simd_lt(end.load(simd));
            let mut outside = !inside.to_bitmask() & 0xff;
            while outside != 0 {
                let lane = outside.trailing_zeros() as usize % WIDTH;
                field.refill(group, lane, a.0[lane])?;
                outside &= outside - 1;
            }
        }
        Ok(())
    })
}

fn evaluate(field: &mut RayField, front: &[Lanes<f64>], gradient: &mut [Lanes<f64>]) -> f64 {
    let outputs = gradient.iter_mut().zip(field.stiffness.groups_mut()).zip(field.curvature.groups_mut());
    vectorised!(simd => {
        let mut energy = f64x8::splat(simd, 0.0);
        for ((a, cells), ((gradient, stiffness), curvature)) in front.iter().zip(&field.cells).zip(outputs) {
            // Horner's rule four times over leaves the Taylor coefficients at the point.
            let (a, c) = (a.load(simd), &cells.coefficients);
            let s = a - cells.start.load(simd);
            let top = c[5].load(simd) * s;
            let p4 = c[4].load(simd) + top;
            let p3 = p4.mul_add(s, c[3].load(simd));
            let p2 = p3.mul_add(s, c[2].load(simd));
            let p1 = p2.mul_add(s, c[1].load(simd));
            let q4 = p4 + top;
            let q3 = q4.mul_add(s, p3);
            let q2 = q3.mul_add(s, p2);
            let r4 = q4 + top;
            let r3 = r4.mul_add(s, q3);
            energy += (a * 0.5).mul_add(a, p1.mul_add(s, c[0].load(simd)));
            gradient.0 = (gradient.load(simd) + a + q2.mul_add(s, p1)).into();
            stiffness.0 = r3.mul_add(s, q2).mul_add(2.0, 1.0).into();
            *curvature = Lanes::<f64>(((r4 + top).mul_add(s, r3) * 3.0).into()).single();
        }
        energy.reduce_sum()
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;
    use std::sync::Arc;

    use super::super::{Correlation, Grid, Random, Raster, Rings};
    use super::*;

    /// The mean energy, and R at each point, on a circle.
    fn on_circle(field: &mut RayField, radius: f64) -> (f64, Packed<f64>) {
        let mut front = Packed::zeros(field.source.points);
        let mut resistance = front.clone();
        front.fill(radius);
        (field.evaluate(&front, &mut resistance).unwrap(), resistance)
    }

    #[test]
    fn rings_have_their_closed_form() {
        let mut field = RayField::new(&Material { pattern: Arc::new(Rings(2.0)), amplitude: 0.4 }, 11);
        let k = TAU / 2.0;
        for a in [0.001_f64, 0.77, 9.3, 2.1] {
            field.release(&[a; 11]);
            let (energy, resistance) = on_circle(&mut field, a);
            let (sin, cos) = (k * a).sin_cos();
            assert!((energy - a * a / 2.0 - 0.4 * (a * sin / k + (cos - 1.0) / (k * k))).abs() < 1e-8);
            assert!((resistance[10] - a * (1.0 + 0.4 * cos)).abs() < 1e-8);
            assert!((field.stiffness[10] - 1.0 - 0.4 * (cos - a * k * sin)).abs() < 1e-5);
            assert!((f64::from(field.curvature[10]) + 0.2 * k * (2.0 * sin + a * k * cos)).abs() < 1e-2);
        }
    }

    #[test]
    fn the_bounds_hold_within_reach() {
        let material = Material { pattern: Arc::new(Random::new(2, Correlation::Gaussian)), amplitude: 0.5 };
        let mut field = RayField::new(&material, 400);
        let (_, here) = on_circle(&mut field, 20.03);
        let (stiffness, curvature, bounds) =
            (field.stiffness.clone(), field.curvature.clone(), field.bounds.clone());
        for step in [-0.5, -0.3, 0.2, 0.35, 0.5_f64] {
            let (_, there) = on_circle(&mut field, 20.03 + step);
            for i in 0..400 {
                let cubic = f64::from(bounds[usize::from(step < 0.0)][i]);
                let model = here[i] + step * (stiffness[i] + step * (f64::from(curvature[i]) + step * cubic));
                assert!((model - there[i]) * step.signum() > -0.01 * there[i], "ray {i}, step {step}");
            }
        }
    }

    #[test]
    fn only_the_field_near_the_front_is_held() {
        let material = Material { pattern: Arc::new(Random::new(2, Correlation::Gaussian)), amplitude: 0.5 };
        let mut field = RayField::new(&material, 8);
        field.release(&[499.0; 8]);
        on_circle(&mut field, 500.0);
        assert!(field.sectors[0].len() < 100, "{} of 4000 rows", field.sectors[0].len());
    }

    #[test]
    fn a_sharp_map_of_extreme_contrast_stays_positive() {
        let values =
            ndarray::Array2::from_shape_fn(
                (60, 60),
                |(i, j)| if (i / 5 + j / 7) % 2 == 0 { -0.9999 } else { 9.0 },
            );
        let raster = Raster::smoothing(values, Grid { origin: [-3.0; 2], pixel: [0.1; 2] }, 0.0);
        let mut field = RayField::new(&Material { pattern: Arc::new(raster), amplitude: 1.0 }, 64);
        for step in 1..2800 {
            assert!(
                on_circle(&mut field, f64::from(step) / 1000.0).1.iter().all(|&resistance| resistance > 0.0)
            );
        }
    }
}
