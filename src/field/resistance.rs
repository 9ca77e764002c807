//! What the material does to each point of a front: the energy that it takes, and the force that it resists with.
//!
//! A point at the position a has dissipated ∫ Gc · weight along its path, and resists with R = weight · Gc. The
//! fluctuation's share of that integral is F(a). Between knots F is the quintic Hermite polynomial, and R its exact
//! derivative. On rays the uniform share is a²/2. On parallel paths it is a constant force, which is left out here
//! because the elastic model measures G from it.

use std::mem::swap;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::Material;
use super::paths::Paths;
use super::sector::{Row, Sector, Source};
use crate::error::{Error, Result};
use crate::lanes::{Lanes, Packed, WIDTH, range_of, vectorised};

/// A front that is still moving keeps the field for this many reaches on either side.
const KEPT_REACHES: i64 = 64;

/// What the field stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The area behind the front has cost energy.
    Toughness,
    /// The area behind the front has yielded energy, so R is negative.
    Adhesion,
}

/// The polynomials of the cells that eight points are in. They are refilled only when a point leaves its cell, so
/// that an evaluation reads contiguous memory.
#[derive(Clone, Copy, Default)]
struct Cells {
    start: Lanes<f64>,
    end: Lanes<f64>,
    coefficients: [Lanes<f64>; 6],
}

/// A material along the paths of one front.
pub struct Resistance {
    source: Source,
    sectors: Vec<Sector>,
    cells: Vec<Cells>,
    /// The least and the greatest position at which each path is known.
    known: Vec<[f64; 2]>,
    /// R′ in the uniform material, where R is this times the position.
    uniform_stiffness: f64,
    /// R′ at each point of the last front.
    pub stiffness: Packed<f64>,
    /// R″ / 2.
    pub curvature: Packed<f32>,
    /// The largest R‴ / 6, or zero, within [`reach`](Self::reach) ahead of each point; then behind it.
    pub bounds: [Packed<f32>; 2],
}

impl Resistance {
    pub fn new(material: &Material, paths: Paths, role: Role) -> Self {
        let points = paths.count;
        let scales = material.pattern.scales();
        let sign = if role == Role::Toughness { 1.0 } else { -1.0 };
        let source = Source {
            material: material.clone(),
            paths,
            amplitude: sign * material.amplitude,
            spacing: scales.spacing,
            lookahead: (scales.feature / 2.0 / scales.spacing).round().clamp(1.0, 32.0) as i64,
        };
        let mut cells = vec![Cells::default(); points.div_ceil(WIDTH)];
        // The padding sits at zero, in a cell that it never leaves.
        (points..cells.len() * WIDTH).for_each(|i| cells[i / WIDTH].end.0[i % WIDTH] = 1.0);
        Self {
            source,
            sectors: (0..points).step_by(WIDTH).map(Sector::new).collect(),
            cells,
            known: (0..points).map(|path| material.known_positions(&paths, path)).collect(),
            uniform_stiffness: sign * paths.weight_coefficients()[1],
            stiffness: Packed::zeros(points),
            curvature: Packed::zeros(points),
            bounds: [Packed::zeros(points), Packed::zeros(points)],
        }
    }

    /// Room for `groups` of eight of these paths. It has no material until it gets some by [`exchange`](Self::exchange).
    pub fn blank(&self, groups: usize) -> Self {
        let points = groups * WIDTH;
        Self {
            source: self.source.clone(),
            sectors: (0..points).step_by(WIDTH).map(Sector::new).collect(),
            cells: vec![Cells::default(); groups],
            known: vec![[0.0; 2]; points],
            uniform_stiffness: self.uniform_stiffness,
            stiffness: Packed::zeros(points),
            curvature: Packed::zeros(points),
            bounds: [Packed::zeros(points), Packed::zeros(points)],
        }
    }

    /// Swaps the material of `part` with that of as many paths here, from the group `first` on around the front.
    pub fn exchange(&mut self, first: usize, part: &mut Self) {
        for (there, here) in (first..self.cells.len()).chain(0..first).take(part.cells.len()).enumerate() {
            swap(&mut self.sectors[here], &mut part.sectors[there]);
            swap(&mut self.cells[here], &mut part.cells[there]);
            self.known[here * WIDTH..][..WIDTH].swap_with_slice(&mut part.known[there * WIDTH..][..WIDTH]);
            for (ours, theirs) in self.bounds.iter_mut().zip(&mut part.bounds) {
                swap(&mut ours.groups_mut()[here], &mut theirs.groups_mut()[there]);
            }
        }
    }

    pub fn paths(&self) -> &Paths {
        &self.source.paths
    }

    /// The length over which the toughness changes along a path.
    pub fn feature_size(&self) -> f64 {
        self.source.material.pattern.scales().feature
    }

    /// How far from a point `bounds` holds.
    pub fn reach(&self) -> f64 {
        self.source.lookahead as f64 * self.source.spacing
    }

    /// R′ in the uniform material.
    pub fn uniform_stiffness(&self) -> f64 {
        self.uniform_stiffness
    }

    /// From now on keeps the field only between `front` and wherever the front goes. The rest is drawn again if it
    /// is needed.
    pub fn keep_from(&mut self, front: &[f64]) {
        for (sector, positions) in self.sectors.iter_mut().zip(front.chunks(WIDTH)) {
            let [first, last] = range_of(positions).map(|position| self.source.cell_of(position));
            sector.needed = first..last + 1;
        }
    }

    /// Lets go of what lies far from a front that is still moving, so that a long jump holds little memory.
    pub fn forget_far_from(&mut self, front: &[f64]) {
        let margin = KEPT_REACHES * self.source.lookahead;
        for (sector, positions) in self.sectors.iter_mut().zip(front.chunks(WIDTH)) {
            let [first, last] = range_of(positions).map(|position| self.source.cell_of(position));
            sector.needed = sector.needed.start.max(first - margin)..sector.needed.end.min(last + margin);
        }
    }

    /// Adds R to `gradient`, and returns the mean dissipated energy of a point.
    pub fn evaluate(&mut self, front: &Packed<f64>, gradient: &mut Packed<f64>) -> Result<f64> {
        follow(self, front.groups())?;
        Ok(evaluate(self, front.groups(), gradient.groups_mut()) / front.len() as f64)
    }

    /// Loads the cell that holds `position` on one path.
    #[inline(always)]
    fn refill(&mut self, group: usize, lane: usize, position: f64) -> Result<()> {
        let point = group * WIDTH + lane;
        let [first_known, last_known] = self.known[point];
        if position.is_nan() {
            return Err(Error::NoEquilibrium("the energy is not a number".into()));
        } else if position < first_known || position >= last_known {
            return Err(Error::FieldEdge);
        }
        let h = self.source.spacing;
        let inverse = 1.0 / h;
        let cell = self.source.cell_of(position);
        let rows = self.sectors[group].cell(&self.source, cell)?;
        let knots = |row: &Row| (row.knots[0].0[lane], row.knots[1].0[lane], row.knots[2].0[lane]);
        let (f0, d0, s0) = knots(rows[0]);
        let (f1, d1, s1) = knots(rows[1]);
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
        cells.start.0[lane] = self.source.position_of(cell);
        cells.end.0[lane] = self.source.position_of(cell + 1).min(last_known);
        cells.coefficients.iter_mut().zip(polynomial).for_each(|(lanes, value)| lanes.0[lane] = value);
        self.bounds.iter_mut().zip(&rows[0].bounds).for_each(|(all, bound)| all[point] = bound.0[lane]);
        Ok(())
    }
}

/// Loads the cells that points have entered.
fn follow(field: &mut Resistance, front: &[Lanes<f64>]) -> Result<()> {
    vectorised!(simd => {
        for (group, a) in front.iter().enumerate() {
            let Cells { start, end, .. } = &field.cells[group];
            let position = a.load(simd);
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

fn evaluate(field: &mut Resistance, front: &[Lanes<f64>], gradient: &mut [Lanes<f64>]) -> f64 {
    let uniform = field.uniform_stiffness;
    let outputs = gradient.iter_mut().zip(field.stiffness.groups_mut()).zip(field.curvature.groups_mut());
    vectorised!(simd => {
        let mut energy = f64x8::splat(simd, 0.0);
        for ((a, cells), ((gradient, stiffness), curvature)) in front.iter().zip(&field.cells).zip(outputs) {
            // Horner's rule four times over leaves the Taylor coefficients at the point.
            let a = a.load(simd);
            let c = &cells.coefficients;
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
            let uniform_force = a * uniform;
            energy += (uniform_force * 0.5).mul_add(a, p1.mul_add(s, c[0].load(simd)));
            gradient.0 = (gradient.load(simd) + uniform_force + q2.mul_add(s, p1)).into();
            stiffness.0 = r3.mul_add(s, q2).mul_add(2.0, uniform).into();
            *curvature = Lanes::<f64>(((r4 + top).mul_add(s, r3) * 3.0).into()).single();
        }
        energy.reduce_sum()
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;
    use std::sync::Arc;

    use super::super::{Correlation, Grid, Layout, Random, Raster, Rings};
    use super::*;

    fn on_rays(material: &Material, count: usize) -> Resistance {
        Resistance::new(material, Paths::rays(count), Role::Toughness)
    }

    fn disorder() -> Material {
        Material { pattern: Arc::new(Random::new(2, Correlation::Gaussian)), amplitude: 0.5 }
    }

    /// The mean energy, and R at each point, on a circle.
    fn on_circle(field: &mut Resistance, radius: f64) -> (f64, Packed<f64>) {
        let mut front = Packed::zeros(field.source.paths.count);
        let mut resistance = front.clone();
        front.fill(radius);
        (field.evaluate(&front, &mut resistance).unwrap(), resistance)
    }

    #[test]
    fn rings_have_their_closed_form() {
        let mut field = on_rays(&Material { pattern: Arc::new(Rings(2.0)), amplitude: 0.4 }, 11);
        let k = TAU / 2.0;
        for a in [0.001_f64, 0.77, 9.3, 2.1] {
            field.keep_from(&[a; 11]);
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
        let mut field = on_rays(&disorder(), 400);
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
        let mut field = on_rays(&disorder(), 8);
        field.keep_from(&[499.0; 8]);
        on_circle(&mut field, 500.0);
        assert!(field.sectors[0].capacity() < 100, "{} of 4000 rows", field.sectors[0].capacity());
    }

    #[test]
    fn a_front_that_comes_back_finds_the_very_same_field_and_holds_little_of_it() {
        for layout in [Layout::Rays, Layout::Parallel { width: 8.0, start: 3.0 }] {
            let paths = Paths { layout, count: 8, are_two_way: true };
            let mut field = Resistance::new(&disorder(), paths, Role::Adhesion);
            let mut look_at = |step: u32| {
                let position = 0.37 * f64::from(step);
                let (energy, resistance) = on_circle(&mut field, position);
                field.keep_from(&[position; 8]);
                assert!(field.sectors[0].capacity() < 100 || step < 20);
                (energy, resistance.to_vec(), field.bounds.each_ref().map(|bounds| bounds.to_vec()))
            };
            let going: Vec<_> = (1..300).map(&mut look_at).collect();
            assert!((1..300).rev().map(look_at).eq(going.into_iter().rev()));
        }
    }

    #[test]
    fn a_sharp_map_of_extreme_contrast_stays_positive() {
        let values =
            ndarray::Array2::from_shape_fn(
                (60, 60),
                |(i, j)| if (i / 5 + j / 7) % 2 == 0 { -0.9999 } else { 9.0 },
            );
        let raster = Raster::smoothing(values, Grid { origin: [-3.0; 2], pixel: [0.1; 2] }, 0.0);
        let mut field = on_rays(&Material { pattern: Arc::new(raster), amplitude: 1.0 }, 64);
        for step in 1..2800 {
            assert!(
                on_circle(&mut field, f64::from(step) / 1000.0).1.iter().all(|&resistance| resistance > 0.0)
            );
        }
    }
}
