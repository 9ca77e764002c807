//! What the material does to each point of a front: the energy that it takes, and the force that it resists with.
//!
//! A point at the position a has dissipated ∫ Gc · weight along its path, and resists with R = weight · Gc. The
//! fluctuation's share of that integral is F(a). Between knots F is the quintic Hermite polynomial, and R its exact
//! derivative. On rays the uniform share is a²/2. On parallel paths it is a constant force, which is left out here
//! because the elastic model measures G from it.

use std::mem::swap;

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, mask64x8};

use super::Material;
use super::knots::Source;
use super::paths::Paths;
use super::sector::Sector;
use crate::error::{Error, Result};
use crate::lanes::{Lanes, Packed, WIDTH, prefetch, range_of, vectorised};

/// The groups whose cells are loaded together. They fit the first-level cache.
const BATCH: usize = 16;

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
#[repr(align(64))]
struct Cells {
    start: Lanes<f64>,
    end: Lanes<f64>,
    coefficients: [Lanes<f64>; 6],
}

/// A group of eight points, with a bit for each that has entered a new cell.
#[derive(Clone, Copy, Default)]
struct Entered {
    group: usize,
    lanes: u8,
}

/// A material along the paths of one front.
pub struct Resistance {
    source: Source,
    sectors: Vec<Sector>,
    cells: Vec<Cells>,
    /// The least and the greatest position at which each path is known.
    known: Vec<[Lanes<f64>; 2]>,
    /// R′ in the uniform material, where R is this times the position.
    uniform_stiffness: f64,
    /// The largest R‴ / 6, or zero, within the [step bound](Self::step_bound) ahead of each point's cell; then behind it.
    bounds: [Packed<f32>; 2],
}

/// The dissipated energy of a front as a mean over its points, with the derivatives of R at each.
pub struct Dissipation {
    pub energy: f64,
    /// R′.
    pub stiffness: Packed<f64>,
    /// R″ / 2.
    pub curvature: Packed<f32>,
    /// The largest R‴ / 6, or zero, within the [step bound](Resistance::step_bound) ahead; then behind.
    pub cubic_bounds: [Packed<f32>; 2],
}

impl Resistance {
    pub fn new(material: &Material, paths: Paths, role: Role) -> Self {
        let points = paths.count;
        let sign = if role == Role::Toughness { 1.0 } else { -1.0 };
        let mut cells = vec![Cells::default(); points.div_ceil(WIDTH)];
        // The padding sits at zero, in a cell that it never leaves.
        (points..cells.len() * WIDTH).for_each(|i| cells[i / WIDTH].end.0[i % WIDTH] = 1.0);
        let mut known = vec![[Lanes::default(); 2]; cells.len()];
        for i in 0..points {
            let [first, last] = &mut known[i / WIDTH];
            [first.0[i % WIDTH], last.0[i % WIDTH]] = material.known_positions(&paths, i);
        }
        Self {
            source: Source::new(material, paths, sign),
            sectors: (0..points).step_by(WIDTH).map(Sector::new).collect(),
            cells,
            known,
            uniform_stiffness: sign * paths.weight_coefficients()[1],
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
            known: vec![[Lanes::default(); 2]; groups],
            uniform_stiffness: self.uniform_stiffness,
            bounds: [Packed::zeros(points), Packed::zeros(points)],
        }
    }

    /// Swaps the material of `part` with that of as many paths here, from the group `first` on around the front.
    pub fn exchange(&mut self, first: usize, part: &mut Self) {
        for (there, here) in (first..self.cells.len()).chain(0..first).take(part.cells.len()).enumerate() {
            swap(&mut self.sectors[here], &mut part.sectors[there]);
            swap(&mut self.cells[here], &mut part.cells[there]);
            swap(&mut self.known[here], &mut part.known[there]);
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

    pub fn points(&self) -> usize {
        self.bounds[0].len()
    }

    /// How far from a point its bound on R‴ holds: about half a feature.
    pub fn step_bound(&self) -> f64 {
        self.source.lookahead as f64 * self.source.spacing
    }

    /// R′ in the uniform material.
    pub fn uniform_stiffness(&self) -> f64 {
        self.uniform_stiffness
    }

    /// From now on keeps the field only between `front` and wherever the front goes. The rest is drawn again if it
    /// is needed.
    pub fn keep_from(&mut self, front: &[f64]) {
        vectorised!({
            for (sector, positions) in self.sectors.iter_mut().zip(front.chunks(WIDTH)) {
                let [first, last] = range_of(positions);
                sector.needed = self.source.cell_of(first)..self.source.cell_of(last) + 1;
            }
        });
    }

    /// Adds R to `gradient`, and returns the energy and the higher derivatives.
    pub fn evaluate(&mut self, front: &Packed<f64>, gradient: &mut Packed<f64>) -> Result<Dissipation> {
        self.follow(front.groups())?;
        let (mut stiffness, mut curvature) = (Packed::unset(front.len()), Packed::unset(front.len()));
        let total = evaluate(self, front.groups(), gradient.groups_mut(), &mut stiffness, &mut curvature);
        Ok(Dissipation {
            energy: total / front.len() as f64,
            stiffness,
            curvature,
            cubic_bounds: self.bounds.clone(),
        })
    }

    /// Draws the field up to those points of a group that have `entered` new cells.
    #[cold]
    fn extend(&mut self, Entered { group, lanes }: Entered, positions: &Lanes<f64>) -> Result<()> {
        let count = WIDTH.min(self.points() - group * WIDTH);
        let [first, last] = range_of(&positions.0[..count]).map(|position| self.source.cell_of(position));
        for lane in lanes_of(lanes) {
            let position = positions.0[lane];
            let [first_known, last_known] = self.known[group].map(|ends| ends.0[lane]);
            let cell = self.source.cell_of(position);
            if position.is_nan() {
                return Err(Error::NoEquilibrium("the energy is not a number".into()));
            } else if position < first_known || position >= last_known {
                return Err(Error::FieldEdge);
            } else if !self.sectors[group].has(cell) {
                self.sectors[group].extend_to(&self.source, cell, first..last.saturating_add(1))?;
            }
        }
        Ok(())
    }

    /// Loads the cells that points have entered.
    fn follow(&mut self, front: &[Lanes<f64>]) -> Result<()> {
        vectorised!(simd => {
            let mut batch = [Entered::default(); BATCH];
            let mut count = 0;
            for (group, a) in front.iter().enumerate() {
                let Cells { start, end, .. } = &self.cells[group];
                let inside = a.load(simd).simd_ge(start.load(simd)) & a.load(simd).simd_lt(end.load(simd));
                let lanes = !inside.to_bitmask() as u8;
                batch[count] = Entered { group, lanes };
                count += usize::from(lanes != 0);
                if count == BATCH || (group + 1 == front.len() && count > 0) {
                    self.load(simd, &batch[..count], front)?;
                    count = 0;
                }
            }
            Ok(())
        })
    }

    /// The knots lie scattered in memory, so all of a `batch` are asked for before any is used, and the waits overlap.
    #[inline(always)]
    fn load<S: Simd>(&mut self, simd: S, batch: &[Entered], front: &[Lanes<f64>]) -> Result<()> {
        let mut rows = [Lanes::default(); BATCH];
        for (&entered, rows) in batch.iter().zip(&mut rows) {
            let Entered { group, lanes } = entered;
            let position = front[group].load(simd);
            let [first_known, last_known] = &self.known[group];
            let [first_ready, last_ready] = self.sectors[group].ready_rows();
            let row = self.source.cells_of(position);
            let is_known = position.simd_ge(first_known.load(simd)) & position.simd_lt(last_known.load(simd));
            let is_ready = is_known & row.simd_ge(first_ready) & row.simd_lt(last_ready);
            if lanes & !is_ready.to_bitmask() as u8 != 0 {
                self.extend(entered, &front[group])?;
            }
            rows.0 = row.into();
        }

        let Self { source, sectors, cells, known, bounds: [ahead, behind], .. } = self;
        let mut knots = [None; BATCH * WIDTH];
        let mut count = 0;
        for (&Entered { group, lanes }, rows) in batch.iter().zip(&rows) {
            for lane in lanes_of(lanes) {
                let left = &sectors[group].row(source, rows.0[lane] as i64).0[lane];
                let right = &sectors[group].row(source, rows.0[lane] as i64 + 1).0[lane];
                prefetch(left);
                prefetch(right);
                knots[count] = Some((group * WIDTH + lane, left, right));
                count += 1;
            }
        }
        let (ahead, behind) = (&mut **ahead, &mut **behind);
        for &(point, left, right) in knots[..count].iter().flatten() {
            let coefficients = &mut cells[point / WIDTH].coefficients;
            for order in 0..3 {
                coefficients[order].0[point % WIDTH] = left.values[order];
                coefficients[order + 3].0[point % WIDTH] = right.values[order];
            }
            [ahead[point], behind[point]] = left.bounds;
        }
        for (&Entered { group, lanes }, rows) in batch.iter().zip(&rows) {
            let is_new = mask64x8::from_bitmask(simd, lanes.into());
            let Cells { start, end, coefficients } = &mut cells[group];
            let next = source.positions_of(rows.load(simd) + 1.0).min(known[group][1].load(simd));
            start.0 = is_new.select(source.positions_of(rows.load(simd)), start.load(simd)).into();
            end.0 = is_new.select(next, end.load(simd)).into();
            interpolate(simd, coefficients, is_new, source.spacing);
        }
        Ok(())
    }
}

/// The lanes whose bits are set.
#[inline(always)]
fn lanes_of(mut bits: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize % WIDTH);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// On the lanes that are new, turns the two knots into the polynomial between them.
#[inline(always)]
fn interpolate<S: Simd>(simd: S, coefficients: &mut [Lanes<f64>; 6], is_new: mask64x8<S>, h: f64) {
    let inverse = 1.0 / h;
    let c = &*coefficients;
    let [f0, d0, s0] = [c[0].load(simd), c[1].load(simd), c[2].load(simd)];
    let [f1, d1, s1] = [c[3].load(simd), c[4].load(simd), c[5].load(simd)];
    // What the Taylor polynomial at the cell's start misses at its end, in value, slope and curvature.
    let value = (f1 - f0 - (d0 + s0 * (h / 2.0)) * h) * inverse.powi(3);
    let slope = (d1 - d0 - s0 * h) * inverse.powi(2);
    let bend = (s1 - s0) * (inverse / 2.0);
    coefficients[2].0 = is_new.select(s0 * 0.5, s0).into();
    coefficients[3].0 = is_new.select(value * 10.0 - slope * 4.0 + bend, f1).into();
    coefficients[4].0 = is_new.select((slope * 7.0 - value * 15.0 - bend * 2.0) * inverse, d1).into();
    coefficients[5].0 = is_new.select((value * 6.0 - slope * 3.0 + bend) * inverse.powi(2), s1).into();
}

fn evaluate(
    field: &Resistance,
    front: &[Lanes<f64>],
    gradient: &mut [Lanes<f64>],
    stiffness: &mut Packed<f64>,
    curvature: &mut Packed<f32>,
) -> f64 {
    let uniform = field.uniform_stiffness;
    let outputs = gradient.iter_mut().zip(stiffness.groups_mut()).zip(curvature.groups_mut());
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

    /// The dissipation, and R at each point, on a circle.
    fn on_circle(field: &mut Resistance, radius: f64) -> (Dissipation, Packed<f64>) {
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
            let (Dissipation { energy, stiffness, curvature, .. }, resistance) = on_circle(&mut field, a);
            let (sin, cos) = (k * a).sin_cos();
            assert!((energy - a * a / 2.0 - 0.4 * (a * sin / k + (cos - 1.0) / (k * k))).abs() < 1e-8);
            assert!((resistance[10] - a * (1.0 + 0.4 * cos)).abs() < 1e-8);
            assert!((stiffness[10] - 1.0 - 0.4 * (cos - a * k * sin)).abs() < 1e-5);
            assert!((f64::from(curvature[10]) + 0.2 * k * (2.0 * sin + a * k * cos)).abs() < 1e-2);
        }
    }

    #[test]
    fn the_bounds_hold_within_a_step() {
        let mut field = on_rays(&disorder(), 400);
        let (Dissipation { stiffness, curvature, cubic_bounds: bounds, .. }, here) =
            on_circle(&mut field, 20.03);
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
        assert!(field.sectors[0].rows_held() < 100, "{} of 4000 rows", field.sectors[0].rows_held());
    }

    #[test]
    fn a_front_that_comes_back_finds_the_very_same_field_and_holds_little_of_it() {
        for layout in [Layout::Rays, Layout::Parallel { width: 8.0, start: 3.0 }] {
            let paths = Paths { layout, count: 8, are_two_way: true };
            let mut field = Resistance::new(&disorder(), paths, Role::Adhesion);
            let mut look_at = |step: u32| {
                let position = 0.37 * f64::from(step);
                let (Dissipation { energy, cubic_bounds, .. }, resistance) = on_circle(&mut field, position);
                field.keep_from(&[position; 8]);
                assert!(field.sectors[0].rows_held() < 100 || step < 20);
                (energy, resistance.to_vec(), cubic_bounds.map(|bounds| bounds.to_vec()))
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
        let raster =
            Raster::smoothing(values, Grid { origin: [-3.0; 2], pixel: [0.1; 2] }, 0.0, Raster::MOST_DETAILS);
        let mut field = on_rays(&Material { pattern: Arc::new(raster), amplitude: 1.0 }, 64);
        for step in 1..2800 {
            assert!(
                on_circle(&mut field, f64::from(step) / 1000.0).1.iter().all(|&resistance| resistance > 0.0)
            );
        }
    }
}
