//! A pattern on a grid of pixels, made smooth by a bicubic spline.

mod gaps;

use ndarray::{Array2, Axis};

use self::gaps::Gaps;
use super::{Pattern, Scales, along};
use crate::error::{Result, invalid, require};
use crate::lanes::{dot, range_of};

/// A missing value is felt within this many standard deviations of the blur. Beyond, all that is missing weighs
/// about a thousandth.
const GAP_REACH: f64 = 3.0;

/// Where the pixels lie. Arrays are indexed `[z, x]`.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    /// The middle of the first pixel, from the crack's centre.
    pub origin: [f64; 2],
    pub pixel: [f64; 2],
}

impl Grid {
    pub fn require_centre_inside(&self, shape: [usize; 2]) -> Result<()> {
        let is_inside = |axis: usize| {
            self.origin[axis] < 0.0 && self.origin[axis] + (shape[axis] - 1) as f64 * self.pixel[axis] > 0.0
        };
        require!(
            is_inside(0) && is_inside(1),
            "the crack's centre is not inside the map; check --centre, which is a length"
        );
        Ok(())
    }
}

/// Says, of a pixel, that its value is missing and where.
type NameGap = Box<dyn Fn([usize; 2]) -> String + Send + Sync>;

pub struct Raster {
    grid: Grid,
    /// The coefficients of the cubic B-splines.
    coefficients: Array2<f64>,
    range: [f64; 2],
    scales: Scales,
    gaps: Option<Gaps>,
    name_gap: NameGap,
}

impl Raster {
    /// The spline through the values, as the paper's code has it, for a smooth field of correlation length d.
    /// It is cut off at the values' own range, which an interpolant may leave.
    pub fn interpolating(mut values: Array2<f64>, grid: Grid) -> Self {
        let range = range_of(&values);
        for axis in 0..2 {
            filter(&mut values, axis, |line, _| deconvolve(line));
        }
        let spacing = grid.pixel[0].min(grid.pixel[1]).clamp(1.0 / 16.0, 1.0 / 8.0);
        Self::new(grid, values, range, Scales { feature: 1.0, spacing }, None)
    }

    /// The values blurred by a kernel whose standard deviation is `width`, or the 0.58 pixel of the spline alone
    /// if that is more. All the weights are positive, so a sharp pattern stays within its two values.
    /// A NaN is a missing value: the pattern is not known near it, but stays finite.
    pub fn smoothing(mut values: Array2<f64>, grid: Grid, width: f64) -> Self {
        let width_in_pixels = (width / grid.pixel[0].min(grid.pixel[1])).max(1.0 / 3_f64.sqrt());
        let gaps = Gaps::fill(&mut values, (GAP_REACH * width_in_pixels).round() as usize);
        let range = range_of(&values);
        let mut steepest: f64 = 0.0;
        for axis in 0..2 {
            let kernel = gaussian_kernel((width / grid.pixel[axis]).powi(2) - 1.0 / 3.0);
            filter(&mut values, axis, |line, scratch| convolve(line, &kernel, scratch));
        }
        for axis in 0..2 {
            for pair in values.axis_windows(Axis(axis), 2) {
                let (first, second) = (pair.index_axis(Axis(axis), 0), pair.index_axis(Axis(axis), 1));
                let step = first.iter().zip(&second).fold(0.0, |most: f64, (a, b)| most.max((a - b).abs()));
                steepest = steepest.max(step / grid.pixel[axis]);
            }
        }
        // The factor makes this d for the paper's disorder, and six widths for a blurred step.
        let side = values.nrows() as f64 * grid.pixel[0];
        let feature = (2.5 * (range[1] - range[0]) / steepest).min(side);
        let width = width.max(grid.pixel[0].min(grid.pixel[1]) / 3_f64.sqrt());
        let spacing = (feature / 8.0).min(width / 2.0).max(feature / 32.0);
        Self::new(grid, values, range, Scales { feature, spacing }, gaps)
    }

    fn new(
        grid: Grid,
        coefficients: Array2<f64>,
        range: [f64; 2],
        scales: Scales,
        gaps: Option<Gaps>,
    ) -> Self {
        let name_gap = Box::new(|pixel| format!("the map has no value at index {pixel:?}"));
        Self { grid, coefficients, range, scales, gaps, name_gap }
    }

    /// Sets how an error starts that is about the missing value of a pixel.
    pub fn naming_gaps_by(self, name: impl Fn([usize; 2]) -> String + Send + Sync + 'static) -> Self {
        Self { name_gap: Box::new(name), ..self }
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The pixels along z and along x.
    pub fn shape(&self) -> [usize; 2] {
        self.coefficients.dim().into()
    }

    fn distance_to_edge(&self, origin: [f64; 2], direction: [f64; 2]) -> f64 {
        let grid = self.grid();
        let to_edge = |axis: usize| {
            let last = (self.shape()[axis] - 1) as f64 * grid.pixel[axis];
            let edge = grid.origin[axis] + if direction[axis] > 0.0 { last } else { 0.0 };
            if direction[axis] == 0.0 {
                f64::INFINITY
            } else {
                ((edge - origin[axis]) / direction[axis]).max(0.0)
            }
        };
        to_edge(0).min(to_edge(1))
    }

    /// How far a line goes before it feels a missing value, if that is within `distance`; and that value's pixel.
    fn first_gap(&self, origin: [f64; 2], direction: [f64; 2], distance: f64) -> Option<(f64, [usize; 2])> {
        let gaps = self.gaps.as_ref()?;
        let start = [0, 1].map(|axis| (origin[axis] - self.grid.origin[axis]) / self.grid.pixel[axis]);
        let velocity = [0, 1].map(|axis| direction[axis] / self.grid.pixel[axis]);
        gaps.first_along(start, velocity, distance.min(self.distance_to_edge(origin, direction)))
    }

    fn at(&self, point: [f64; 2]) -> f64 {
        let [rows, columns] = [0, 1].map(|axis| {
            let len = self.coefficients.len_of(Axis(axis));
            let position =
                ((point[axis] - self.grid.origin[axis]) / self.grid.pixel[axis]).clamp(0.0, (len - 1) as f64);
            let (cell, t) = (position as isize, position.fract());
            let s = 1.0 - t;
            let weights =
                [s * s * s, 4.0 - 3.0 * t * t * (1.0 + s), 4.0 - 3.0 * s * s * (1.0 + t), t * t * t];
            [0, 1, 2, 3].map(|j| (mirror(cell + j as isize - 1, len), weights[j] / 6.0))
        });
        let row =
            |i: usize| columns.iter().map(|&(j, weight)| weight * self.coefficients[[i, j]]).sum::<f64>();
        rows.iter().map(|&(i, weight)| weight * row(i)).sum::<f64>().clamp(self.range[0], self.range[1])
    }
}

impl Pattern for Raster {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        along(origin, step, out, |point| self.at(point));
    }

    fn scales(&self) -> Scales {
        self.scales
    }

    fn range(&self) -> Option<[f64; 2]> {
        Some(self.range)
    }

    fn window(&self) -> Option<[[f64; 2]; 2]> {
        let Grid { origin, pixel } = self.grid;
        let ends = |axis: usize| [-0.5, self.coefficients.len_of(Axis(axis)) as f64 - 0.5];
        Some([0, 1].map(|axis| ends(axis).map(|index| origin[axis] + index * pixel[axis])))
    }

    fn extent(&self, origin: [f64; 2], direction: [f64; 2]) -> f64 {
        let gap = self.first_gap(origin, direction, f64::INFINITY);
        gap.map_or_else(|| self.distance_to_edge(origin, direction), |(distance, _)| distance)
    }

    fn require_values(&self, origin: [f64; 2], direction: [f64; 2], distance: f64) -> Result<()> {
        self.first_gap(origin, direction, distance).map_or(Ok(()), |(_, pixel)| {
            Err(invalid!(
                "{}; the front would come within reach of it, so fill it in, move --centre, or stop the run sooner",
                (self.name_gap)(pixel)
            ))
        })
    }
}

/// The index that `i` has once reflected into `0..len`, which holds two at least.
fn mirror(i: isize, len: usize) -> usize {
    if (0..len as isize).contains(&i) {
        return i as usize;
    }
    let folded = i.rem_euclid(2 * (len as isize - 1)) as usize;
    folded.min(2 * (len - 1) - folded)
}

/// Applies `operation`, which also gets scratch space, to each line along `axis`.
fn filter(values: &mut Array2<f64>, axis: usize, operation: impl Fn(&mut [f64], &mut Vec<f64>)) {
    let (mut line, mut scratch) = (Vec::new(), Vec::new());
    for mut lane in values.lanes_mut(Axis(axis)) {
        line.clear();
        line.extend(lane.iter());
        operation(&mut line, &mut scratch);
        lane.iter_mut().zip(&line).for_each(|(value, new)| *value = *new);
    }
}

/// Replaces values by the coefficients of the mirrored cubic spline through them: Unser's two recursions.
fn deconvolve(line: &mut [f64]) {
    let (pole, len) = (3_f64.sqrt() - 2.0, line.len());
    line[0] = (0..30).map(|i| pole.powi(i) * line[mirror(i as isize, len)]).sum();
    (1..len).for_each(|i| line[i] += pole * line[i - 1]);
    line[len - 1] = pole / (pole * pole - 1.0) * (line[len - 1] + pole * line[len - 2]);
    (0..len - 1).rev().for_each(|i| line[i] = pole * (line[i + 1] - line[i]));
    line.iter_mut().for_each(|value| *value *= 6.0);
}

/// Positive weights of this variance, in pixels².
fn gaussian_kernel(variance: f64) -> Vec<f64> {
    if variance < 0.5 {
        // A sampled Gaussian this narrow would miss its variance.
        let side = variance.max(0.0) / 2.0;
        return vec![side, 1.0 - 2.0 * side, side];
    }
    let half = (5.0 * variance.sqrt()).ceil() as i32;
    let weights: Vec<f64> = (-half..=half).map(|i| (-f64::from(i * i) / (2.0 * variance)).exp()).collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn convolve(line: &mut [f64], kernel: &[f64], padded: &mut Vec<f64>) {
    let half = (kernel.len() / 2) as isize;
    padded.clear();
    padded.extend((-half..line.len() as isize + half).map(|i| line[mirror(i, line.len())]));
    line.iter_mut().zip(padded.windows(kernel.len())).for_each(|(value, near)| *value = dot(near, kernel));
}

#[cfg(test)]
mod tests {
    use super::*;

    const GRID: Grid = Grid { origin: [-4.0, -3.0], pixel: [0.1, 0.1] };

    #[test]
    fn the_spline_follows_a_smooth_field_in_its_orientation() {
        let f = |z: f64, x: f64| (2.0 * z).sin() * (x + 0.3).cos();
        let values =
            Array2::from_shape_fn((81, 61), |(i, j)| f(i as f64 / 10.0 - 4.0, j as f64 / 10.0 - 3.0));
        let raster = Raster::interpolating(values, GRID);
        assert!((raster.at([0.337, -1.273]) - f(0.337, -1.273)).abs() < 1e-5);
        assert!(
            (raster.extent([0.0; 2], [0.0, -1.0]) - 3.0).abs() < 1e-12
                && (raster.extent([0.0; 2], [1.0, 0.0]) - 4.0).abs() < 1e-12
        );
    }

    #[test]
    fn a_missing_value_ends_only_the_lines_that_come_near_it() {
        let mut values =
            Array2::from_shape_fn((81, 61), |(i, j)| (i as f64 / 9.0).sin() + (j as f64 / 7.0).cos());
        let whole = Raster::smoothing(values.clone(), GRID, 0.1);
        // At z = 1, x = 2. It is felt within three pixels, so from the edge of the third.
        values[[50, 50]] = f64::NAN;
        let raster = Raster::smoothing(values, GRID, 0.1);
        let up = [0.0, 1.0];
        for (z, start, expected) in
            [(1.0, -2.0, 3.65), (0.7, 0.0, 1.65), (0.6, 0.0, 3.0), (1.4, -2.0, 5.0), (1.0, 2.0, 0.0)]
        {
            assert!((raster.extent([z, start], up) - expected).abs() < 0.02, "from {z}, {start}");
        }
        assert!((raster.extent([1.0, 3.0], [0.0, -1.0]) - 0.65).abs() < 0.02);
        assert!(
            raster.require_values([1.0, 0.0], up, 1.6).is_ok()
                && raster.require_values([0.0; 2], up, 99.0).is_ok()
        );
        assert!(raster.require_values([1.0, 0.0], up, 1.7).unwrap_err().to_string().contains("[50, 50]"));

        let mut lines = [[0.0; 61]; 2];
        raster.line([1.0, -3.0], [0.0, 0.1], &mut lines[0]);
        whole.line([1.0, -3.0], [0.0, 0.1], &mut lines[1]);
        let [low, high] = raster.range;
        assert!(lines[0].iter().all(|value| (low..=high).contains(value)));
        assert!((0..=46).all(|j| (lines[0][j] - lines[1][j]).abs() < 1e-4));
    }

    #[test]
    fn a_step_is_blurred_over_the_stated_width() {
        let values = Array2::from_shape_fn((81, 61), |(i, _)| f64::from(i > 40));
        let raster = Raster::smoothing(values, GRID, 0.3);
        for z in [-0.5, 0.05, 0.2, 0.7] {
            let expected = (1.0 + libm::erf((z - 0.05) / 0.3 / 2_f64.sqrt())) / 2.0;
            assert!((raster.at([z, 0.0]) - expected).abs() < 2e-3, "at {z}");
        }
    }
}
