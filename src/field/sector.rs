//! The knots of eight neighbouring paths, made as the front nears them and dropped once it has passed.

use std::collections::VecDeque;
use std::ops::Range;

use super::knots::{Row, Source};
use crate::error::Result;
use crate::lanes::{Lanes, vectorised};

pub struct Sector {
    first_path: usize,
    first_row: i64,
    blocks: VecDeque<Box<[Row]>>,
    /// The cells that have their bounds.
    ready: Range<i64>,
    /// The cells that the front may come back to. Others are dropped as it moves away from them.
    pub needed: Range<i64>,
}

impl Sector {
    pub fn new(first_path: usize) -> Self {
        Self { first_path, first_row: 0, blocks: VecDeque::new(), ready: 0..0, needed: 0..0 }
    }

    #[inline(always)]
    pub fn has(&self, cell: i64) -> bool {
        self.ready.contains(&cell)
    }

    /// The first cell that is ready, and the one after the last.
    #[inline(always)]
    pub fn ready_rows(&self) -> [f64; 2] {
        [self.ready.start as f64, self.ready.end as f64]
    }

    /// Cell j lies between the rows j and j + 1.
    #[inline(always)]
    pub fn row(&self, source: &Source, row: i64) -> &Row {
        let (block, place) = source.place_of((row - self.first_row) as usize);
        &self.blocks[block][place]
    }

    #[inline(always)]
    fn row_mut(&mut self, source: &Source, row: i64) -> &mut Row {
        let (block, place) = source.place_of((row - self.first_row) as usize);
        &mut self.blocks[block][place]
    }

    fn end_row(&self, source: &Source) -> i64 {
        self.first_row + self.blocks.len() as i64 * source.block_size()
    }

    /// Makes `cell` ready. The sector's points are in the cells `occupied`.
    pub fn extend_to(&mut self, source: &Source, cell: i64, occupied: Range<i64>) -> Result<()> {
        // The bounds of a cell look this many rows to either side.
        let behind = source.lookahead + 1;
        let ahead = source.lookahead + 2;
        let first_kept = self.needed.start.max(occupied.start - source.most_kept_rows).min(occupied.start);
        let last_kept = self.needed.end.min(occupied.end + source.most_kept_rows).max(occupied.end);
        while self.blocks.is_empty() || cell + ahead >= self.end_row(source) {
            self.drop_before(source, first_kept.min(self.end_row(source) - ahead) - behind);
            let last = self.blocks.back().and_then(|block| block.last());
            let block = source.block_ahead(self.first_path, self.end_row(source), last)?;
            self.blocks.push_back(block);
        }
        while (cell - behind).max(source.first_row()) < self.first_row && !self.has(cell) {
            self.drop_after(source, last_kept.max(self.first_row + behind) + ahead);
            let first = self.first_row - source.block_size();
            self.blocks.push_front(source.block_behind(self.first_path, first, &self.blocks[0][0])?);
            self.first_row = first;
        }
        let is_at_the_centre = self.first_row == source.first_row();
        let bounded =
            self.first_row + if is_at_the_centre { 0 } else { behind }..self.end_row(source) - ahead;
        if self.ready.is_empty() {
            self.ready = bounded.start..bounded.start;
        }
        self.bound(source, bounded.start..self.ready.start);
        self.bound(source, self.ready.end..bounded.end);
        self.ready = self.ready.start.min(bounded.start)..self.ready.end.max(bounded.end);
        Ok(())
    }

    fn drop_before(&mut self, source: &Source, row: i64) {
        while self.blocks.len() > 1 && self.first_row + source.block_size() <= row {
            self.blocks.pop_front();
            self.first_row += source.block_size();
            self.ready.start = self.ready.start.max(self.first_row + source.lookahead + 1);
        }
    }

    fn drop_after(&mut self, source: &Source, row: i64) {
        while self.blocks.len() > 1 && self.end_row(source) - source.block_size() > row {
            self.blocks.pop_back();
            self.ready.end = self.ready.end.min(self.end_row(source) - source.lookahead - 2);
        }
    }

    /// Sets the bounds of `cells` from F⁗, which is the second difference of F″.
    fn bound(&mut self, source: &Source, cells: Range<i64>) {
        if cells.is_empty() {
            return;
        }
        let reach = source.lookahead as usize;
        let factor = 1.0 / (6.0 * source.spacing.powi(2));
        let first = cells.start - source.lookahead;
        let mut fourths = vec![Lanes::default(); (cells.end - first) as usize + reach + 1];
        // The centre has no row behind it.
        let start = first.max(self.first_row + 1);
        vectorised!({
            let mut before = self.row(source, start - 1).bends();
            let mut here = self.row(source, start).bends();
            for (row, fourth) in (start..).zip(&mut fourths[(start - first) as usize..]) {
                let after = self.row(source, row + 1).bends();
                *fourth = ((before + after - here * 2.0) * factor).single();
                (before, here) = (here, after);
            }
            // Each becomes the largest over a cell and the reach ahead of it.
            for j in 0..fourths.len() - reach - 1 {
                fourths[j] = fourths[j..j + reach + 2].iter().fold(Lanes::default(), |most, f| f.max(most));
            }
            for (cell, (behind, ahead)) in cells.zip(fourths.iter().zip(&fourths[reach..])) {
                for (lane, knot) in self.row_mut(source, cell).0.iter_mut().enumerate() {
                    knot.bounds = [ahead.0[lane], behind.0[lane]];
                }
            }
        });
    }

    #[cfg(test)]
    pub fn rows_held(&self) -> usize {
        self.blocks.iter().map(|block| block.len()).sum()
    }
}
