//! Sampling a material at the knots of eight neighbouring paths, a block of rows at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::paths::{Layout, Paths};
use super::{Material, RayKnots};
use crate::error::{Result, invalid};
use crate::lanes::{Lanes, WIDTH, vectorised};

/// Rows made at a time. Blocks start at multiples of their size, so a row is the same whichever way the front came.
/// Straight fronts are the longest, and smaller blocks save a third of their memory.
const BLOCK: usize = 32;
const PARALLEL_BLOCK: usize = 16;
/// Samples on each side that a slope takes.
const STENCIL: usize = 3;
/// On two-way paths, each cell's integral is rounded to this fraction of the spacing. Sums of such numbers are
/// exact, so F is the same to the last bit going out and coming back, and a resumed run repeats exactly.
const QUANTUM: f64 = 1.0 / (1_u64 << 33) as f64;
/// A front that jumps far within a step keeps the field behind it for this many reaches, or as much as fits these
/// bytes. The rest is drawn again if it comes back.
const KEPT_REACHES: i64 = 128;
const KEPT_BYTES: usize = 256 << 20;

/// One position on one path. With g = amplitude · f, it holds F = ∫ g · weight along the path.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Knot {
    /// F, F′ and F″.
    pub values: [f64; 3],
    /// The largest F⁗ / 6, or zero, within a step ahead of the cell that starts here; then the same behind it.
    pub bounds: [f32; 2],
}

/// One position on the eight paths. A point that enters a cell reads only its own two knots, so each is kept whole.
#[derive(Clone, Copy, Default)]
pub struct Row(pub [Knot; WIDTH]);

/// F, F′ and F″ of a row, to compute with.
type Values = [Lanes<f64>; 3];

impl Row {
    #[inline(always)]
    fn new(values: &Values) -> Self {
        let mut row = Self::default();
        for (lane, knot) in row.0.iter_mut().enumerate() {
            knot.values = [values[0].0[lane], values[1].0[lane], values[2].0[lane]];
        }
        row
    }

    fn values(&self) -> Values {
        [0, 1, 2].map(|order| Lanes::from_fn(|lane| self.0[lane].values[order]))
    }

    /// F″.
    #[inline(always)]
    pub fn bends(&self) -> Lanes<f64> {
        Lanes::from_fn(|lane| self.0[lane].values[2])
    }
}

/// A material along the paths of one front.
#[derive(Clone)]
pub struct Source {
    pub material: Material,
    pub paths: Paths,
    /// The factor on f in the knots.
    amplitude: f64,
    pub spacing: f64,
    /// The reach, in rows.
    pub lookahead: i64,
    pub most_kept_rows: i64,
    /// A block has 2 to this power rows.
    block_power: u32,
}

impl Source {
    /// `sign` multiplies the material's amplitude.
    pub fn new(material: &Material, paths: Paths, sign: f64) -> Self {
        let scales = material.pattern.scales();
        let lookahead = (scales.feature / 2.0 / scales.spacing).round().clamp(1.0, 32.0) as i64;
        Self {
            material: material.clone(),
            paths,
            amplitude: sign * material.amplitude,
            spacing: scales.spacing,
            lookahead,
            most_kept_rows: (KEPT_REACHES * lookahead)
                .min((KEPT_BYTES / size_of::<Knot>() / paths.count) as i64),
            block_power: if paths.layout == Layout::Rays { BLOCK } else { PARALLEL_BLOCK }.ilog2(),
        }
    }

    /// The cell that holds `position`.
    #[inline(always)]
    pub fn cell_of(&self, position: f64) -> i64 {
        (((position - self.paths.start()) * (1.0 / self.spacing)).floor() as i64).max(self.first_row())
    }

    #[inline(always)]
    pub fn position_of(&self, row: i64) -> f64 {
        self.paths.start() + row as f64 * self.spacing
    }

    /// The same two for eight points, with the rows as reals.
    #[inline(always)]
    pub fn cells_of<S: Simd>(&self, positions: f64x8<S>) -> f64x8<S> {
        ((positions - self.paths.start()) * (1.0 / self.spacing)).floor().max(self.first_row() as f64)
    }

    #[inline(always)]
    pub fn positions_of<S: Simd>(&self, rows: f64x8<S>) -> f64x8<S> {
        rows * self.spacing + self.paths.start()
    }

    /// Rays end at the centre.
    #[inline(always)]
    pub fn first_row(&self) -> i64 {
        if self.paths.layout == Layout::Rays { 0 } else { i64::MIN }
    }

    #[inline(always)]
    pub fn block_size(&self) -> i64 {
        1 << self.block_power
    }

    /// Of a row that lies so far from the start of a block: how many blocks on it is, and its place there.
    #[inline(always)]
    pub fn place_of(&self, rows: usize) -> (usize, usize) {
        (rows >> self.block_power, rows & (self.block_size() as usize - 1))
    }

    /// The block that starts at the row `first`. F goes on from the row `before` it, or else from zero.
    pub fn block_ahead(&self, first_path: usize, first: i64, before: Option<&Row>) -> Result<Box<[Row]>> {
        self.block(first_path, first, |rows| {
            let mut last = before.map(Row::values);
            for row in rows {
                if let Some(last) = &last {
                    row[0] = self.integrate(last[0], 1.0, [last, row]);
                }
                last = Some(*row);
            }
        })
    }

    /// The same, with F taken back from the row `after` it.
    pub fn block_behind(&self, first_path: usize, first: i64, after: &Row) -> Result<Box<[Row]>> {
        self.block(first_path, first, |rows| {
            let mut next = after.values();
            for row in rows.iter_mut().rev() {
                row[0] = self.integrate(next[0], -1.0, [row, &next]);
                next = *row;
            }
        })
    }

    /// `integrate` gives F, unless the pattern has its own knots.
    fn block(
        &self,
        first_path: usize,
        first: i64,
        integrate: impl FnOnce(&mut [Values]),
    ) -> Result<Box<[Row]>> {
        let mut rows = [Values::default(); BLOCK];
        let rows = &mut rows[..self.block_size() as usize];
        match self.material.pattern.knots() {
            Some(table) => self.copy(table, first_path, first as usize, rows),
            None => {
                self.sample(first_path, first, rows)?;
                integrate(rows);
            }
        }
        Ok(rows.iter().map(Row::new).collect())
    }

    fn copy(&self, table: &RayKnots, first_path: usize, first: usize, rows: &mut [Values]) {
        let rays = WIDTH.min(self.paths.count - first_path);
        for (j, row) in (first..).zip(rows) {
            for (lanes, matrix) in row.iter_mut().zip(table) {
                let j = j.min(matrix.dim().0 - 1);
                match rays {
                    // With its length known the copy is inlined, and the rows' cache misses overlap.
                    WIDTH => matrix.read(j, first_path, &mut lanes.0),
                    _ => matrix.read(j, first_path, &mut lanes.0[..rays]),
                }
                *lanes = *lanes * self.amplitude;
            }
        }
    }

    /// Sets F′ and F″.
    fn sample(&self, first_path: usize, first: i64, rows: &mut [Values]) -> Result<()> {
        let mut f = [Lanes::default(); BLOCK + 2 * STENCIL];
        let mut samples = [0.0; BLOCK + 2 * STENCIL];
        let samples = &mut samples[..rows.len() + 2 * STENCIL];
        for lane in 0..WIDTH {
            // The lanes past the front's last point repeat it.
            let path = (first_path + lane).min(self.paths.count - 1);
            self.sample_path(path, self.position_of(first - STENCIL as i64), samples)?;
            f.iter_mut().zip(&*samples).for_each(|(lanes, sample)| lanes.0[lane] = *sample);
        }
        let h = self.spacing;
        let stays_positive = !self.material.pattern.may_turn_negative();
        let weight_slope = self.paths.weight_coefficients()[1];
        vectorised!({
            for ((row, values), f) in (first..).zip(rows).zip(f.windows(2 * STENCIL + 1)) {
                let difference = |distance: usize| {
                    f[STENCIL + distance] * self.amplitude - f[STENCIL - distance] * self.amplitude
                };
                let mut slope =
                    (difference(1) * 45.0 - difference(2) * 9.0 + difference(3)) * (1.0 / (60.0 * h));
                if stays_positive {
                    // Within this limit the cubic's Bézier points are positive, and so is Gc between the knots.
                    let limit = (f[STENCIL] * self.material.amplitude + 1.0) * (2.0 / h);
                    slope = slope.min(limit).max(limit * -1.0);
                }
                let g = f[STENCIL] * self.amplitude;
                let weight = self.paths.weight(self.position_of(row));
                values[1] = g * weight;
                values[2] = g * weight_slope + slope * weight;
            }
        });
        Ok(())
    }

    /// f at the knots of one path, from the position `from` on.
    fn sample_path(&self, path: usize, from: f64, samples: &mut [f64]) -> Result<()> {
        let Self { material, paths, spacing, .. } = self;
        match paths.layout {
            Layout::Rays => material.pattern.ray(paths.direction(path), from, *spacing, samples),
            Layout::Parallel { .. } => {
                material.pattern.line(paths.point(path, from), [0.0, *spacing], samples)
            }
        }
        let least = if material.pattern.may_turn_negative() { f64::NEG_INFINITY } else { 0.0 };
        let is_usable = |f: &f64| f.is_finite() & (1.0 + material.amplitude * f > least);
        if vectorised!(samples.iter().fold(true, |all, f| all & is_usable(f))) {
            return Ok(());
        }
        let j = samples.iter().take_while(|f| is_usable(f)).count();
        let [z, x] = paths.point(path, from + j as f64 * spacing);
        Err(invalid!(
            "the field gives a toughness that is not a positive number near z = {z:.4} d, x = {x:.4} d; \
             lower σ or correct the field"
        ))
    }

    /// The integral between two neighbouring rows, added to F at the first, or taken from F at the second if `sign`
    /// is −1. Between rows F′ is the cubic with their values and slopes.
    #[inline(always)]
    fn integrate(&self, known: Lanes<f64>, sign: f64, [low, high]: [&Values; 2]) -> Lanes<f64> {
        let h = self.spacing;
        let trapezoid = (low[1] + high[1]) * (sign * h / 2.0);
        let correction = (low[2] - high[2]) * (sign * h * h / 12.0);
        if !self.paths.are_two_way {
            return known + trapezoid + correction;
        }
        // The power of two at or below it.
        let quantum = f64::from_bits((QUANTUM * h).to_bits() & f64::INFINITY.to_bits());
        let quanta = (trapezoid + correction) * (1.0 / quantum);
        known + Lanes::from_fn(|lane| round(quanta.0[lane])) * quantum
    }
}

/// To a whole number, alike for both signs, and without the call that `f64::round` is on older processors.
#[inline(always)]
fn round(value: f64) -> f64 {
    const WHOLE: f64 = (1_u64 << 52) as f64;
    ((value.abs() + WHOLE) - WHOLE).copysign(value)
}
