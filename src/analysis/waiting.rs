//! The map of where the front waited: how far the drive went for each unit of the front's own advance.
//!
//! It is 1 everywhere in a uniform material, far more on the spots that pin, and near 0 where avalanches passed.

use ndarray::Array2;

use super::steady::spread;

/// The most pixels along either side.
const SIDE: usize = 400;

pub struct WaitingMap {
    /// The range of z and that of x.
    pub window: [[f64; 2]; 2],
    /// Indexed `[z, x]`, and zero where the front never came.
    pub waits: Array2<f64>,
    /// The first point of the front in the window, and how many there are to each pixel.
    first: usize,
    group: usize,
}

impl WaitingMap {
    /// For a front of so many `points`, in the middle part of its `width` that is `shown`, and between two `positions`.
    /// Along x, the pixels are no finer than the points are along z.
    pub fn new(width: f64, points: usize, shown: f64, positions: [f64; 2]) -> Self {
        let spacing = width / points as f64;
        let covered = ((shown / spacing).round() as usize).clamp(1, points);
        let group = covered.div_ceil(SIDE);
        let columns = covered / group;
        let rows = (((positions[1] - positions[0]) / spacing) as usize).clamp(1, SIDE);
        let first = (points - columns * group) / 2;
        let ends = [first, first + columns * group].map(|point| (point as f64 - 0.5) * spacing - width / 2.0);
        Self { window: [ends, positions], waits: Array2::zeros((columns, rows)), first, group }
    }

    /// Shares the change of the drive between two fronts along the way that each point went.
    pub fn add(&mut self, before: &[f64], after: &[f64], driven: f64) {
        let [_, [low, high]] = self.window;
        let pixel = (high - low) / self.waits.ncols() as f64;
        let amount = driven.abs() / (pixel * self.group as f64);
        for (column, mut waits) in self.waits.rows_mut().into_iter().enumerate() {
            let waits = waits.as_slice_mut().expect("a row of a new array is contiguous");
            for point in (self.first + column * self.group..).take(self.group) {
                spread(waits, [before[point], after[point]].map(|x| (x - low) / pixel), amount);
            }
        }
    }

    /// `[z, x, wait]` at the middle of each pixel.
    pub fn pixels(&self) -> impl Iterator<Item = [f64; 3]> {
        let middle = |axis: usize, index: usize| {
            let [low, high] = self.window[axis];
            low + (high - low) * (index as f64 + 0.5) / self.waits.shape()[axis] as f64
        };
        self.waits.indexed_iter().map(move |((i, j), &wait)| [middle(0, i), middle(1, j), wait])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_is_the_inverse_of_the_local_speed() {
        // One half of the front follows the drive, and the other goes four times as fast.
        let front = |drive: f64| -> Vec<f64> {
            (0..1600).map(|i| if i < 800 { drive } else { 4.0 * drive }).collect()
        };
        let mut map = WaitingMap::new(100.0, 1600, 100.0, [1.0, 9.0]);
        (0..30)
            .map(|step| 0.37 * f64::from(step))
            .for_each(|drive| map.add(&front(drive), &front(drive + 0.37), 0.37));
        for [z, _, wait] in map.pixels() {
            assert!((wait - if z < 0.0 { 1.0 } else { 0.25 }).abs() < 1e-9, "{wait} at {z}");
        }
    }
}
