//! The knots of eight neighbouring paths, made as the front nears them and dropped once it has passed.

use std::collections::VecDeque;
use std::ops::Range;

use super::paths::{Layout, Paths};
use super::{Material, RayKnots};
use crate::error::{Result, invalid};
use crate::lanes::{Lanes, WIDTH};

/// Rows made at a time. Blocks start at multiples of their size, so a row is the same whichever way the front came.
/// Straight fronts are the longest, and smaller blocks save a third of their memory.
const BLOCK: usize = 32;
const PARALLEL_BLOCK: usize = 16;
/// Samples on each side that a slope takes.
const STENCIL: usize = 3;
/// On two-way paths, each cell's integral is rounded to this fraction of the spacing. Sums of such numbers are
/// exact, so F is the same to the last bit going out and coming back, and a resumed run repeats exactly.
const QUANTUM: f64 = 1.0 / (1_u64 << 33) as f64;

/// One position on the eight paths. With g = amplitude · f, the knots hold F = ∫ g · weight along the path.
#[derive(Clone, Copy, Default)]
pub struct Row {
    /// F, F′ and F″.
    pub knots: [Lanes<f64>; 3],
    /// F⁗ / 6.
    fourth: Lanes<f32>,
    /// The largest `fourth`, or zero, within reach ahead of the cell that starts here; then the same behind it.
    pub bounds: [Lanes<f32>; 2],
}

/// What all sectors share.
#[derive(Clone)]
pub struct Source {
    pub material: Material,
    pub paths: Paths,
    /// The factor on f in the knots.
    pub amplitude: f64,
    pub spacing: f64,
    /// The reach, in rows.
    pub lookahead: i64,
}

impl Source {
    /// The cell that holds `position`. Cell j lies between the rows j and j + 1.
    #[inline(always)]
    pub fn cell_of(&self, position: f64) -> i64 {
        (((position - self.paths.start()) * (1.0 / self.spacing)).floor() as i64).max(self.first_row())
    }

    #[inline(always)]
    pub fn position_of(&self, row: i64) -> f64 {
        self.paths.start() + row as f64 * self.spacing
    }

    fn block_size(&self) -> usize {
        if self.paths.layout == Layout::Rays { BLOCK } else { PARALLEL_BLOCK }
    }

    /// The first row of the block that holds `row`.
    fn block_start(&self, row: i64) -> i64 {
        row - row.rem_euclid(self.block_size() as i64)
    }

    /// Rays end at the centre.
    #[inline(always)]
    fn first_row(&self) -> i64 {
        if self.paths.layout == Layout::Rays { 0 } else { i64::MIN }
    }

    /// The integral between two neighbouring rows, added to F at the first, or taken from F at the second if `sign`
    /// is −1. Between rows F′ is the cubic with their values and slopes.
    fn integrate(&self, known: Lanes<f64>, sign: f64, [low, high]: [&Row; 2]) -> Lanes<f64> {
        let h = self.spacing;
        let trapezoid = (low.knots[1] + high.knots[1]) * (sign * h / 2.0);
        let correction = (low.knots[2] - high.knots[2]) * (sign * h * h / 12.0);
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

pub struct Sector {
    first_path: usize,
    first_row: i64,
    rows: VecDeque<Row>,
    /// The cells that have their bounds.
    ready: Range<i64>,
    /// The cells that the front may come back to. Others are dropped as it moves away from them.
    pub needed: Range<i64>,
}

impl Sector {
    pub fn new(first_path: usize) -> Self {
        Self { first_path, first_row: 0, rows: VecDeque::new(), ready: 0..0, needed: 0..0 }
    }

    /// The two rows around `cell`.
    #[inline(always)]
    pub fn cell(&mut self, source: &Source, cell: i64) -> Result<[&Row; 2]> {
        if !self.ready.contains(&cell) {
            self.extend_to(source, cell)?;
        }
        let index = (cell - self.first_row) as usize;
        Ok([&self.rows[index], &self.rows[index + 1]])
    }

    fn end_row(&self) -> i64 {
        self.first_row + self.rows.len() as i64
    }

    #[cold]
    fn extend_to(&mut self, source: &Source, cell: i64) -> Result<()> {
        // The bounds of a cell look this many rows to either side.
        let behind = source.lookahead + 1;
        let ahead = source.lookahead + 2;
        while cell + ahead >= self.end_row() {
            self.drop_before(self.needed.start.min(cell).min(self.end_row() - ahead) - behind);
            self.add_block_ahead(source)?;
        }
        while (cell - behind).max(source.first_row()) < self.first_row && !self.ready.contains(&cell) {
            self.drop_after(self.needed.end.max(cell).max(self.first_row + behind) + ahead);
            self.add_block_behind(source)?;
        }
        let is_at_the_centre = self.first_row == source.first_row();
        let bounded = self.first_row + if is_at_the_centre { 0 } else { behind }..self.end_row() - ahead;
        if self.ready.is_empty() {
            self.ready = bounded.start..bounded.start;
        }
        self.bound(source, bounded.start..self.ready.start);
        self.bound(source, self.ready.end..bounded.end);
        self.ready = self.ready.start.min(bounded.start)..self.ready.end.max(bounded.end);
        Ok(())
    }

    fn drop_before(&mut self, row: i64) {
        if row > self.first_row {
            self.rows.drain(..(row - self.first_row) as usize);
            self.first_row = row;
            self.ready.start = self.ready.start.max(row);
        }
    }

    fn drop_after(&mut self, row: i64) {
        self.rows.truncate((row + 1 - self.first_row) as usize);
        self.ready.end = self.ready.end.min(row);
    }

    /// Makes room for a block. The rows are most of a run's memory, so little is kept spare.
    fn make_room(&mut self, source: &Source) {
        let len = self.rows.len() + source.block_size();
        if self.rows.capacity() < len {
            self.rows.reserve_exact(source.block_size() + len / 8);
        } else if self.rows.capacity() > len + len / 3 {
            self.rows.shrink_to(len + len / 8);
        }
    }

    fn add_block_ahead(&mut self, source: &Source) -> Result<()> {
        self.make_room(source);
        let next = self.end_row();
        let start = source.block_start(next);
        let block = self.block(source, start)?;
        let is_integrated = source.material.pattern.knots().is_some();
        for mut row in block.into_iter().take(source.block_size()).skip((next - start) as usize) {
            if let Some(last) = self.rows.back().filter(|_| !is_integrated) {
                row.knots[0] = source.integrate(last.knots[0], 1.0, [last, &row]);
            }
            self.rows.push_back(row);
        }
        self.differentiate(source, next - 1..self.end_row());
        Ok(())
    }

    fn add_block_behind(&mut self, source: &Source) -> Result<()> {
        self.make_room(source);
        let old_first = self.first_row;
        let new_first = source.block_start(old_first - 1);
        let block = self.block(source, new_first)?;
        let is_integrated = source.material.pattern.knots().is_some();
        for mut row in block.into_iter().take((old_first - new_first) as usize).rev() {
            if let Some(first) = self.rows.front().filter(|_| !is_integrated) {
                row.knots[0] = source.integrate(first.knots[0], -1.0, [&row, first]);
            }
            self.rows.push_front(row);
        }
        self.first_row = new_first;
        self.differentiate(source, new_first..old_first + 1);
        Ok(())
    }

    /// The block that starts at the row `first`. Unless the pattern has its own knots, F is still to be integrated.
    fn block(&self, source: &Source, first: i64) -> Result<[Row; BLOCK]> {
        match source.material.pattern.knots() {
            Some(table) => Ok(self.copy_block(source, table, first as usize)),
            None => self.sample_block(source, first),
        }
    }

    fn copy_block(&self, source: &Source, table: &RayKnots, first: usize) -> [Row; BLOCK] {
        let rays = WIDTH.min(source.paths.count - self.first_path);
        let mut block = [Row::default(); BLOCK];
        for (j, row) in (first..).zip(&mut block) {
            for (lanes, matrix) in row.knots.iter_mut().zip(table) {
                let j = j.min(matrix.dim().0 - 1);
                match rays {
                    // With its length known the copy is inlined, and the rows' cache misses overlap.
                    WIDTH => matrix.read(j, self.first_path, &mut lanes.0),
                    _ => matrix.read(j, self.first_path, &mut lanes.0[..rays]),
                }
                *lanes = *lanes * source.amplitude;
            }
        }
        block
    }

    fn sample_block(&self, source: &Source, first: i64) -> Result<[Row; BLOCK]> {
        let h = source.spacing;
        let mut samples = [[0.0; BLOCK + 2 * STENCIL]; WIDTH];
        for (lane, samples) in samples.iter_mut().enumerate() {
            // The lanes past the front's last point repeat it.
            let path = (self.first_path + lane).min(source.paths.count - 1);
            sample_path(
                source,
                path,
                source.position_of(first - STENCIL as i64),
                &mut samples[..source.block_size() + 2 * STENCIL],
            )?;
        }
        let f = |j: usize| Lanes::from_fn(|lane| samples[lane][j]);
        let g = |j: usize| f(j) * source.amplitude;
        let stays_positive = !source.material.pattern.may_turn_negative();
        let weight_slope = source.paths.weight_coefficients()[1];
        let mut block = [Row::default(); BLOCK];
        for (j, row) in (STENCIL..).zip(&mut block[..source.block_size()]) {
            let difference = |distance: usize| g(j + distance) - g(j - distance);
            let mut slope = (difference(1) * 45.0 - difference(2) * 9.0 + difference(3)) * (1.0 / (60.0 * h));
            if stays_positive {
                // Within this limit the cubic's Bézier points are positive, and so is Gc between the knots.
                let limit = (f(j) * source.material.amplitude + 1.0) * (2.0 / h);
                slope = Lanes::from_fn(|l| slope.0[l].min(limit.0[l]).max(-limit.0[l]));
            }
            let weight = source.paths.weight(source.position_of(first + (j - STENCIL) as i64));
            row.knots[1] = g(j) * weight;
            row.knots[2] = g(j) * weight_slope + slope * weight;
        }
        Ok(block)
    }

    /// Sets `fourth` on those of `rows` that have both neighbours.
    fn differentiate(&mut self, source: &Source, rows: Range<i64>) {
        let factor = 1.0 / (6.0 * source.spacing.powi(2));
        for row in rows.start.max(self.first_row + 1)..rows.end.min(self.end_row() - 1) {
            let j = (row - self.first_row) as usize;
            let [before, here, after] = [j - 1, j, j + 1].map(|j| self.rows[j].knots[2]);
            self.rows[j].fourth = ((before + after - here * 2.0) * factor).single();
        }
    }

    fn bound(&mut self, source: &Source, cells: Range<i64>) {
        let lookahead = source.lookahead as usize;
        for cell in cells {
            let j = (cell - self.first_row) as usize;
            let largest =
                |span| self.rows.range(span).fold(Lanes::default(), |most, row: &Row| row.fourth.max(most));
            self.rows[j].bounds =
                [largest(j..j + lookahead + 2), largest(j.saturating_sub(lookahead)..j + 2)];
        }
    }

    #[cfg(test)]
    pub fn capacity(&self) -> usize {
        self.rows.capacity()
    }
}

/// f at the knots of one path, from the position `from` on.
fn sample_path(source: &Source, path: usize, from: f64, samples: &mut [f64]) -> Result<()> {
    let Source { material, paths, spacing, .. } = source;
    match paths.layout {
        Layout::Rays => material.pattern.ray(paths.direction(path), from, *spacing, samples),
        Layout::Parallel { .. } => material.pattern.line(paths.point(path, from), [0.0, *spacing], samples),
    }
    let least = if material.pattern.may_turn_negative() { f64::NEG_INFINITY } else { 0.0 };
    let is_usable = |f: &f64| f.is_finite() && 1.0 + material.amplitude * f > least;
    if let Some(j) = samples.iter().position(|f| !is_usable(f)) {
        let [z, x] = paths.point(path, from + j as f64 * spacing);
        return Err(invalid!(
            "the field gives a toughness that is not a positive number near z = {z:.4} d, x = {x:.4} d; \
             lower σ or mend the field"
        ));
    }
    Ok(())
}
