//! The knots of eight neighbouring rays, made as the front nears them and dropped once it has passed.

use std::collections::VecDeque;

use super::{Material, direction};
use crate::error::{Result, require};
use crate::input::Matrix;
use crate::lanes::{Lanes, WIDTH};

/// Rows made at a time.
const BLOCK: usize = 32;
/// Samples on each side that a slope takes.
const STENCIL: usize = 3;

/// One radius on the eight rays. With g = amplitude · f, the knots hold F = ∫ g r dr.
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
pub struct Source {
    pub material: Material,
    pub points: usize,
    pub spacing: f64,
    /// The reach, in rows.
    pub lookahead: usize,
}

pub struct Sector {
    first_ray: usize,
    first_row: usize,
    rows: VecDeque<Row>,
    /// The rows before this one have their bounds.
    ready: usize,
    /// The rows before this one may be dropped.
    pub needed_from: usize,
}

impl Sector {
    pub fn new(first_ray: usize) -> Self {
        Self { first_ray, first_row: 0, rows: VecDeque::new(), ready: 0, needed_from: 0 }
    }

    /// The two rows around `cell`.
    #[inline(always)]
    pub fn cell(&mut self, source: &Source, cell: usize) -> Result<[&Row; 2]> {
        if !(self.first_row..self.ready).contains(&cell) {
            self.reach(source, cell)?;
        }
        Ok([&self.rows[cell - self.first_row], &self.rows[cell + 1 - self.first_row]])
    }

    #[cold]
    fn reach(&mut self, source: &Source, cell: usize) -> Result<()> {
        if cell < self.first_row {
            // F is an integral from the centre, so there is no way back but from there.
            *self = Self { needed_from: cell, ..Self::new(self.first_ray) };
        }
        while self.ready <= cell {
            let keep = self.needed_from.min(cell).min(self.ready).saturating_sub(source.lookahead + 1);
            if keep > self.first_row {
                self.rows.drain(..keep - self.first_row);
                self.first_row = keep;
            }
            match source.material.pattern.table() {
                Some(table) => self.copy_block(source, &table.knots),
                None => self.sample_block(source)?,
            }
            self.bound_block(source);
        }
        Ok(())
    }

    /// The ray of a lane; those past the front's last point repeat it.
    fn ray(&self, source: &Source, lane: usize) -> usize {
        (self.first_ray + lane).min(source.points - 1)
    }

    fn copy_block(&mut self, source: &Source, table: &[Matrix; 3]) {
        let (next, rays) = (self.first_row + self.rows.len(), WIDTH.min(source.points - self.first_ray));
        for j in next..next + BLOCK {
            let mut row = Row::default();
            for (lanes, matrix) in row.knots.iter_mut().zip(table) {
                let j = j.min(matrix.dim().0 - 1);
                match rays {
                    // With its length known the copy is inlined, and the rows' cache misses overlap.
                    WIDTH => matrix.read(j, self.first_ray, &mut lanes.0),
                    _ => matrix.read(j, self.first_ray, &mut lanes.0[..rays]),
                }
                *lanes = *lanes * source.material.amplitude;
            }
            self.rows.push_back(row);
        }
    }

    /// Samples the pattern. Between knots r g is the cubic with their values and slopes, and F its exact integral.
    fn sample_block(&mut self, source: &Source) -> Result<()> {
        let (next, h) = (self.first_row + self.rows.len(), source.spacing);
        let mut samples = [[0.0; BLOCK + 2 * STENCIL]; WIDTH];
        for (lane, samples) in samples.iter_mut().enumerate() {
            let direction = direction(self.ray(source, lane), source.points);
            source.material.pattern.ray(direction, (next as f64 - STENCIL as f64) * h, h, samples);
            let positive = |f: &f64| f.is_finite() && 1.0 + source.material.amplitude * f > 0.0;
            require!(
                samples.iter().all(positive),
                "the field gives a toughness that is not a positive number near r = {} d; \
                 lower σ or mend the field",
                next as f64 * h
            );
        }
        let g = |j: usize| Lanes::from_fn(|lane| samples[lane][j]) * source.material.amplitude;
        for j in STENCIL..STENCIL + BLOCK {
            let difference = |distance: usize| g(j + distance) - g(j - distance);
            let slope = (difference(1) * 45.0 - difference(2) * 9.0 + difference(3)) * (1.0 / (60.0 * h));
            // Within this limit the cubic's Bézier points are positive, and so is Gc between the knots.
            let limit = (g(j) + 1.0) * (2.0 / h);
            let slope = Lanes::from_fn(|l| slope.0[l].min(limit.0[l]).max(-limit.0[l]));
            let radius = (next + j - STENCIL) as f64 * h;
            let (first, second) = (g(j) * radius, g(j) + slope * radius);
            let integral = self.rows.back().map_or_else(Lanes::default, |Row { knots: last, .. }| {
                last[0] + (last[1] + first) * (h / 2.0) + (last[2] - second) * (h * h / 12.0)
            });
            self.rows.push_back(Row { knots: [integral, first, second], ..Row::default() });
        }
        Ok(())
    }

    fn bound_block(&mut self, source: &Source) {
        let (rows, lookahead) = (&mut self.rows, source.lookahead);
        let len = rows.len();
        for j in (len - BLOCK).max(2) - 1..len - 1 {
            let [before, here, after] = [j - 1, j, j + 1].map(|j| rows[j].knots[2]);
            rows[j].fourth =
                ((before + after - here * 2.0) * (1.0 / (6.0 * source.spacing.powi(2)))).single();
        }
        let end = len.saturating_sub(lookahead + 2);
        for j in self.ready - self.first_row..end {
            let largest =
                |span| rows.range(span).fold(Lanes::default(), |most, row: &Row| row.fourth.max(most));
            rows[j].bounds = [largest(j..j + lookahead + 2), largest(j.saturating_sub(lookahead)..j + 2)];
        }
        self.ready = self.ready.max(self.first_row + end);
    }

    #[cfg(test)]
    pub fn len(&self) -> usize {
        self.rows.len()
    }
}
