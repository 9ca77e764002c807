//! A pattern on a grid of pixels, made smooth by a bicubic spline.

mod gaps;

use ndarray::{Array2, Axis, Zip, s};

use self::gaps::Gaps;
use super::spline::{Grid, Spline, blur};
use super::{Pattern, Scales, along};
use crate::error::{Result, invalid};
use crate::lanes::range_of;

/// A missing value is felt within this many standard deviations of the blur. Beyond, all that is missing weighs
/// about a thousandth.
const GAP_REACH: f64 = 3.0;

/// Says, of a pixel, that its value is missing and where.
type NameGap = Box<dyn Fn([usize; 2]) -> String + Send + Sync>;

pub struct Raster {
    spline: Spline,
    range: [f64; 2],
    scales: Scales,
    /// Whether it is a user's map, and not a random field that the paper's code drew.
    is_map: bool,
    gaps: Option<Gaps>,
    name_gap: NameGap,
}

impl Raster {
    /// A feature should span at most this many of the map's fine details, which then get four knots each.
    pub const MOST_DETAILS: f64 = 8.0;

    /// The spline through the values, as the paper's code has it, for a smooth field of correlation length d.
    /// It is cut off at the values' own range, which an interpolant may leave.
    pub fn interpolating(values: Array2<f64>, grid: Grid) -> Self {
        let range = range_of(&values);
        let spacing = grid.pixel[0].min(grid.pixel[1]).clamp(1.0 / 16.0, 1.0 / 8.0);
        Self::new(Spline::through(values, grid), range, Scales { feature: 1.0, spacing })
    }

    /// The values blurred by a kernel whose standard deviation is `width`, or the 0.58 pixel of the spline alone
    /// if that is more. All the weights are positive, so a sharp pattern stays within its two values.
    /// A NaN is a missing value: the pattern is not known near it, but stays finite.
    pub fn smoothing(mut values: Array2<f64>, grid: Grid, width: f64, most_details: f64) -> Self {
        let width_in_pixels = (width / grid.pixel[0].min(grid.pixel[1])).max(1.0 / 3_f64.sqrt());
        let gaps = Gaps::fill(&mut values, (GAP_REACH * width_in_pixels).round() as usize);
        let range = range_of(&values);
        blur(&mut values, grid.pixel.map(|side| (width / side).powi(2) - 1.0 / 3.0));
        let feature = feature_size(&values, grid, range[1] - range[0], most_details);
        let width = width.max(grid.pixel[0].min(grid.pixel[1]) / 3_f64.sqrt());
        let spacing = (feature / 8.0).min(width / 2.0).max(feature / 32.0);
        let spline = Spline { grid, coefficients: values };
        Self { is_map: true, gaps, ..Self::new(spline, range, Scales { feature, spacing }) }
    }

    fn new(spline: Spline, range: [f64; 2], scales: Scales) -> Self {
        let name_gap = Box::new(|pixel| format!("the map has no value at index {pixel:?}"));
        Self { spline, range, scales, is_map: false, gaps: None, name_gap }
    }

    /// Sets how an error starts that is about the missing value of a pixel.
    pub fn naming_gaps_by(self, name: impl Fn([usize; 2]) -> String + Send + Sync + 'static) -> Self {
        Self { name_gap: Box::new(name), ..self }
    }

    fn distance_to_edge(&self, origin: [f64; 2], direction: [f64; 2]) -> f64 {
        let grid = self.spline.grid;
        let to_edge = |axis: usize| {
            let last = (self.spline.coefficients.len_of(Axis(axis)) - 1) as f64 * grid.pixel[axis];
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
        let start =
            [0, 1].map(|axis| (origin[axis] - self.spline.grid.origin[axis]) / self.spline.grid.pixel[axis]);
        let velocity = [0, 1].map(|axis| direction[axis] / self.spline.grid.pixel[axis]);
        gaps.first_along(start, velocity, distance.min(self.distance_to_edge(origin, direction)))
    }

    fn at(&self, point: [f64; 2]) -> f64 {
        self.spline.at(point).clamp(self.range[0], self.range[1])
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
        let Grid { origin, pixel } = self.spline.grid;
        let ends = |axis: usize| [-0.5, self.spline.coefficients.len_of(Axis(axis)) as f64 - 0.5];
        Some([0, 1].map(|axis| ends(axis).map(|index| origin[axis] + index * pixel[axis])))
    }

    fn pixel(&self) -> Option<f64> {
        let [along_z, along_x] = self.spline.grid.pixel;
        self.is_map.then_some(along_z.min(along_x))
    }

    fn is_symmetric(&self) -> bool {
        !self.is_map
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

/// The length over which a blurred map changes: that in which its steepest slope would cross its whole `range`. A trend
/// widens the range, so it is at most so many of the map's fine details.
fn feature_size(values: &Array2<f64>, grid: Grid, range: f64, most_details: f64) -> f64 {
    let mut steepest: f64 = 0.0;
    let [mut slopes, mut curvatures] = [0.0; 2];
    for (map, pixel) in [values.view(), values.t()].into_iter().zip(grid.pixel) {
        let [behind, here, ahead] = [0, 1, 2].map(|first| map.slice(s![first..first + map.nrows() - 2, ..]));
        Zip::from(behind).and(here).and(ahead).for_each(|behind, here, ahead| {
            let [before, after] = [(here - behind).abs() / pixel, (ahead - here).abs() / pixel];
            steepest = steepest.max(before).max(after);
            slopes += before * before;
            curvatures += ((behind - 2.0 * here + ahead) / (pixel * pixel)).powi(2);
        });
    }
    // The factor makes both lengths d for the paper's disorder, and the first six widths for a blurred step.
    let [coarse, detail] = [range / steepest, (slopes / curvatures).sqrt()].map(|length| 2.5 * length);
    // A uniform map gives NaN, which `min` passes over.
    coarse.min(most_details * detail).min(values.nrows() as f64 * grid.pixel[0])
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
        let whole = Raster::smoothing(values.clone(), GRID, 0.1, Raster::MOST_DETAILS);
        // At z = 1, x = 2. It is felt within three pixels, so from the edge of the third.
        values[[50, 50]] = f64::NAN;
        let raster = Raster::smoothing(values, GRID, 0.1, Raster::MOST_DETAILS);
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
        let raster = Raster::smoothing(values, GRID, 0.3, Raster::MOST_DETAILS);
        for z in [-0.5, 0.05, 0.2, 0.7] {
            let expected = (1.0 + libm::erf((z - 0.05) / 0.3 / 2_f64.sqrt())) / 2.0;
            assert!((raster.at([z, 0.0]) - expected).abs() < 2e-3, "at {z}");
        }
    }
}
