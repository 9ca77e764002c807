//! The missing values of a map, and how far a line can go before it feels one.

use ndarray::Array2;

/// The shortest step along a line, in pixels.
const FINEST_STEP: f64 = 0.125;
/// Stands for no pixel.
const NONE: u32 = u32::MAX;

pub struct Gaps {
    /// For each pixel, the flat index of the nearest missing one.
    nearest: Array2<u32>,
    /// Within how many pixels, along either axis, a missing value is felt.
    reach: usize,
}

impl Gaps {
    /// Finds the NaNs of `values`, if it has any, and gives each the nearest value that is known.
    pub fn fill(values: &mut Array2<f64>, reach: usize) -> Option<Self> {
        if !values.iter().any(|value| value.is_nan()) {
            return None;
        }
        let columns = values.ncols();
        let nearest = nearest_pixels(values, f64::is_nan);
        for (pixel, &known) in nearest_pixels(values, |value| !value.is_nan()).indexed_iter() {
            values[pixel] = if known == NONE { 0.0 } else { values[unflatten(known, columns)] };
        }
        Some(Self { nearest, reach })
    }

    /// How far a line goes before it feels a missing value, if that is within `distance`; and that value's pixel.
    /// `start` is in pixels, and `velocity` in pixels to a unit of distance.
    pub fn first_along(
        &self,
        start: [f64; 2],
        velocity: [f64; 2],
        distance: f64,
    ) -> Option<(f64, [usize; 2])> {
        let shape = <[usize; 2]>::from(self.nearest.dim());
        let speed = velocity[0].abs().max(velocity[1].abs());
        let mut travelled = 0.0;
        while travelled <= distance {
            let pixel = [0, 1].map(|axis| {
                ((start[axis] + travelled * velocity[axis]).round() as usize).min(shape[axis] - 1)
            });
            let missing = unflatten(self.nearest[pixel], shape[1]);
            let Some(clearance) = separation(pixel, missing).checked_sub(self.reach + 1) else {
                return Some((travelled, missing));
            };
            travelled += (clearance as f64).max(FINEST_STEP) / speed;
        }
        None
    }
}

fn unflatten(index: u32, columns: usize) -> [usize; 2] {
    [index as usize / columns, index as usize % columns]
}

/// The larger of the two distances along the axes.
fn separation(first: [usize; 2], second: [usize; 2]) -> usize {
    first[0].abs_diff(second[0]).max(first[1].abs_diff(second[1]))
}

/// For each pixel, the nearest whose value passes the test: Rosenfeld and Pfaltz's two sweeps over the neighbours.
fn nearest_pixels(values: &Array2<f64>, test: impl Fn(f64) -> bool) -> Array2<u32> {
    let (rows, columns) = values.dim();
    let own = |(i, j)| if test(values[[i, j]]) { (i * columns + j) as u32 } else { NONE };
    let mut nearest = Array2::from_shape_fn((rows, columns), own);
    for sense in [1, -1] {
        for count in 0..rows * columns {
            let flat = if sense == 1 { count } else { rows * columns - 1 - count };
            let [i, j] = unflatten(flat as u32, columns);
            let swept = [[0, 1], [1, 0], [1, -1], [1, 1]].into_iter().filter_map(|[di, dj]: [isize; 2]| {
                nearest.get([i.checked_add_signed(-sense * di)?, j.checked_add_signed(-sense * dj)?]).copied()
            });
            let candidates = [nearest[[i, j]]].into_iter().chain(swept).filter(|&index| index != NONE);
            let best = candidates.min_by_key(|&index| separation([i, j], unflatten(index, columns)));
            nearest[[i, j]] = best.unwrap_or(NONE);
        }
    }
    nearest
}
