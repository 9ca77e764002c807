//! What a measured map needs before its heights are used: its tilt removed, and its missing heights bridged.

use ndarray::{Array2, ArrayView1, Axis};

/// Two opposite edges match if the heights step across them by no more than this many times their usual step.
const SEAM: f64 = 2.0;
/// Of averaging over the neighbours, at each level of [`bridge_gaps`].
const SWEEPS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edges {
    Periodic,
    Open,
}

/// The plane from which the heights are measured.
pub struct Plane {
    pub edges: Edges,
    pub mean: f64,
    /// From one pixel to the next, along z and along x. A periodic map has none.
    pub rises: [f64; 2],
    /// The root mean square of the heights above it.
    pub deviation: f64,
}

/// Subtracts the plane that fits the known heights best.
pub fn level(heights: &mut Array2<f64>) -> Plane {
    let edges =
        if (0..2).all(|axis| edges_match(heights, Axis(axis))) { Edges::Periodic } else { Edges::Open };
    let mean = average(heights, |_, height| height);
    let middle = [0, 1].map(|axis| average(heights, |place, _| place[axis]));
    let rises = if edges == Edges::Open { tilt(heights, middle, mean) } else { [0.0; 2] };
    for ((i, j), height) in heights.indexed_iter_mut() {
        *height -= mean + rises[0] * (i as f64 - middle[0]) + rises[1] * (j as f64 - middle[1]);
    }
    Plane { edges, mean, rises, deviation: average(heights, |_, height| height * height).sqrt() }
}

/// The mean of a function of the place and the height, over the heights that are known.
fn average(heights: &Array2<f64>, function: impl Fn([f64; 2], f64) -> f64) -> f64 {
    mean_of_known(heights.indexed_iter().map(|((i, j), &height)| match height.is_nan() {
        true => f64::NAN,
        false => function([i as f64, j as f64], height),
    }))
}

/// It passes over NaN, and is NaN if nothing else is there.
fn mean_of_known(values: impl Iterator<Item = f64>) -> f64 {
    let known = values.filter(|value| !value.is_nan());
    let [sum, count] = known.fold([0.0; 2], |[sum, count], value| [sum + value, count + 1.0]);
    sum / count
}

/// The normal equations of least squares, solved by Cramer's rule.
fn tilt(heights: &Array2<f64>, middle: [f64; 2], mean: f64) -> [f64; 2] {
    let moment =
        |a: usize, b: usize| average(heights, |place, _| (place[a] - middle[a]) * (place[b] - middle[b]));
    let [zz, zx, xx] = [moment(0, 0), moment(0, 1), moment(1, 1)];
    let [zh, xh] =
        [0, 1].map(|axis| average(heights, |place, height| (place[axis] - middle[axis]) * (height - mean)));
    let determinant = zz * xx - zx * zx;
    if determinant > 0.0 {
        [(zh * xx - xh * zx) / determinant, (xh * zz - zh * zx) / determinant]
    } else {
        [0.0; 2]
    }
}

fn edges_match(heights: &Array2<f64>, axis: Axis) -> bool {
    let line = |index: usize| heights.index_axis(axis, index);
    let squared_step = |from: ArrayView1<f64>, to: ArrayView1<f64>| {
        mean_of_known(from.iter().zip(to).map(|(from, to)| (to - from).powi(2)))
    };
    let last = heights.len_of(axis) - 1;
    let usual = mean_of_known((0..last).map(|index| squared_step(line(index), line(index + 1))));
    squared_step(line(last), line(0)) <= SEAM * SEAM * usual
}

/// Gives each missing height nearly the mean of its neighbours, as a soap film would, starting from a map of half the
/// resolution. At least one height must be known.
pub fn bridge_gaps(heights: &mut Array2<f64>) {
    let missing = heights.indexed_iter().filter(|(_, height)| height.is_nan());
    let missing: Vec<[u32; 2]> = missing.map(|((i, j), _)| [i as u32, j as u32]).collect();
    let missing = || missing.iter().map(|pixel| pixel.map(|index| index as usize));
    if missing().len() == 0 {
        return;
    }
    let (rows, columns) = heights.dim();
    let mean_at = |heights: &Array2<f64>, pixels: [[usize; 2]; 4]| {
        mean_of_known(pixels.into_iter().filter_map(|pixel| heights.get(pixel).copied()))
    };
    let mut coarse = Array2::from_shape_fn((rows.div_ceil(2), columns.div_ceil(2)), |(i, j)| {
        mean_at(heights, [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[di, dj]| [2 * i + di, 2 * j + dj]))
    });
    bridge_gaps(&mut coarse);
    missing().for_each(|[i, j]| heights[[i, j]] = coarse[[i / 2, j / 2]]);
    for [i, j] in (0..SWEEPS).flat_map(|_| missing()) {
        let neighbours = [[i.wrapping_sub(1), j], [i + 1, j], [i, j.wrapping_sub(1)], [i, j + 1]];
        heights[[i, j]] = mean_at(heights, neighbours);
    }
}
