//! Where the toughness comes from, and its values along the paths that the front's points follow.
//!
//! The toughness is Gc = 1 + amplitude · f(z, x), with lengths in units of d.

mod grain;
mod inclusions;
mod knots;
mod mirrored;
mod paths;
mod random;
mod raster;
mod resistance;
mod sector;
mod simple;
mod spline;
mod table;

use std::sync::Arc;

use ndarray::Array2;

use crate::error::Result;
use crate::input::Matrix;

pub use grain::Pinning;
pub use inclusions::Inclusions;
pub use paths::{Layout, Paths, direction};
pub use random::{Correlation, Random};
pub use raster::Raster;
pub use resistance::{Dissipation, Resistance, Role};
pub use simple::{Custom, Rings, Spokes, Stripes};
pub use spline::{Grid, Spline, blur, deconvolve};
pub use table::RayTable;

/// A toughness field of your own: the fluctuation f in Gc = Gc0 (1 + sign · σ · f).
///
/// ```
/// use varifront::{Case, Field, Simulation};
///
/// /// Tough on the side z > 0.
/// struct Bimaterial;
///
/// impl Field for Bimaterial {
///     fn fluctuation(&self, z: f64, _x: f64) -> f64 {
///         z.tanh()
///     }
/// }
///
/// let mut case = Case::default();
/// case.a_max = Some(3.0);
/// let steps = Simulation::builder(&case).field(Bimaterial).build()?.run()?;
/// let front = &steps.last().unwrap().front;
/// assert!(front[0] < front[front.len() / 2]);
/// # Ok::<(), varifront::Error>(())
/// ```
pub trait Field: Send + Sync {
    /// f at a point of the plane, in the case's unit of length. It should be smooth. A round front has
    /// z = r cos θ and x = r sin θ; a straight one lies along z, and advances along x.
    fn fluctuation(&self, z: f64, x: f64) -> f64;

    /// The shortest length over which f changes much, if that is not d. The field is sampled eight times within it.
    fn feature_size(&self) -> Option<f64> {
        None
    }
}

/// The lengths that a pattern asks the solver to respect.
#[derive(Clone, Copy, Debug)]
pub struct Scales {
    /// The length over which f changes along a path; infinite if it does not.
    pub feature: f64,
    /// The distance between the knots at which a path is sampled.
    pub spacing: f64,
}

impl Scales {
    pub fn of_feature(feature: f64) -> Self {
        Self { feature, spacing: feature / 8.0 }
    }
}

/// A fluctuation f. Points are `[z, x]`.
pub trait Pattern: Send + Sync {
    /// f at `origin`, `origin + step`, and so on.
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]);

    /// f along the unit vector `direction`, from the radius `start`, which may be negative.
    fn ray(&self, direction: [f64; 2], start: f64, spacing: f64, out: &mut [f64]) {
        self.line(direction.map(|c| c * start), direction.map(|c| c * spacing), out);
    }

    /// f at scattered points, which the front may never reach. It is NaN where it cannot be had.
    fn probe(&self, points: &[[f64; 2]]) -> Vec<f64> {
        let mut values = vec![0.0; points.len()];
        points.iter().zip(values.chunks_mut(1)).for_each(|(&point, value)| self.line(point, [0.0; 2], value));
        values
    }

    fn scales(&self) -> Scales;

    /// The [grain](Material::grain) along a front of this radius, if it is known without sampling the pattern. That of
    /// a seeded pattern must be, or the number of points would change with the seed.
    fn grain(&self, _radius: f64) -> Option<f64> {
        None
    }

    /// If the grain is known, and the pattern has obstacles with edges: the slope of f there.
    fn edge_slope(&self) -> f64 {
        0.0
    }

    /// The shorter side of a pixel, if the pattern is a user's map.
    fn pixel(&self) -> Option<f64> {
        None
    }

    /// Whether −f has the same probability distribution as f.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// What else is known of the rough surface that the pattern stands for, if it stands for one.
    fn surface(&self) -> Option<&Surface> {
        None
    }

    /// The least and the greatest f, where they are known beforehand.
    fn range(&self) -> Option<[f64; 2]>;

    /// The range of z and that of x which a map covers, up to the outer sides of its pixels.
    fn window(&self) -> Option<[[f64; 2]; 2]> {
        None
    }

    /// How far from `origin` f is known, along the unit vector `direction`: up to the edge, or to a missing value.
    fn extent(&self, _origin: [f64; 2], _direction: [f64; 2]) -> f64 {
        f64::INFINITY
    }

    /// Names the first missing value within `distance` of `origin` along `direction`. The edge is no fault.
    fn require_values(&self, _origin: [f64; 2], _direction: [f64; 2], _distance: f64) -> Result<()> {
        Ok(())
    }

    /// The fewest points that a front of this radius gets by default: about three to a feature.
    fn points_needed(&self, radius: f64) -> f64 {
        20.0 * radius / self.scales().feature
    }

    /// The knots themselves, if the pattern comes with them.
    fn knots(&self) -> Option<&RayKnots> {
        None
    }

    /// Whether 1 + amplitude · f may be negative, as the work of adhesion that stands for a rough surface is.
    fn may_turn_negative(&self) -> bool {
        false
    }
}

/// The part of a rough surface that is no field. Energies are per unit area, in units of w0.
pub struct Surface {
    /// What the heights add to the penetration that a circular edge feels, in the mean over the circle. The circles'
    /// radii are 0, `spacing`, and so on.
    pub mean_lift: Vec<f64>,
    pub spacing: f64,
    /// The elastic energy of full contact.
    pub energy: f64,
    /// The part of it in the waves that are shorter than the contact is wide.
    pub short_wave_energy: f64,
}

/// F = ∫ f r dr, F′ = r f and F″ on the rays of one front, each indexed `[radius, ray]`.
pub type RayKnots = [Matrix; 3];

/// Fills `out` as [`Pattern::line`] does, a point at a time.
fn along(origin: [f64; 2], step: [f64; 2], out: &mut [f64], mut f: impl FnMut([f64; 2]) -> f64) {
    for (i, out) in out.iter_mut().enumerate() {
        *out = f([0, 1].map(|axis| origin[axis] + i as f64 * step[axis]));
    }
}

/// A pattern with its amplitude, sign · σ.
#[derive(Clone)]
pub struct Material {
    pub pattern: Arc<dyn Pattern>,
    pub amplitude: f64,
}

impl Material {
    pub fn homogeneous() -> Self {
        Self { pattern: Arc::new(Spokes(0)), amplitude: 0.0 }
    }

    /// This material made periodic along z, by filling half of the `period` with its mirror image.
    pub fn mirrored(&self, period: f64) -> Self {
        Self { pattern: Arc::new(mirrored::Mirrored { pattern: self.pattern.clone(), period }), ..*self }
    }

    /// The least and the greatest Gc, where they are known.
    pub fn range(&self) -> Option<[f64; 2]> {
        let [a, b] = self.pattern.range()?.map(|f| 1.0 + self.amplitude * f);
        Some([a.min(b), a.max(b)])
    }

    /// The least and the greatest position at which f is known on one of the `paths`.
    pub fn known_positions(&self, paths: &Paths, path: usize) -> [f64; 2] {
        let start = paths.start();
        let distance = |sign: f64| {
            self.pattern.extent(paths.point(path, start), paths.direction(path).map(|c| sign * c))
        };
        let behind = if paths.layout == Layout::Rays { f64::INFINITY } else { distance(-1.0) };
        [start - behind, start + distance(1.0)]
    }

    /// f on a grid of `side` × `side` points, indexed `[z, x]`. The `window` is the range of z and that of x, their
    /// far ends excluded. Beyond the pattern's edge f is NaN.
    pub fn sample(&self, window: [[f64; 2]; 2], side: usize) -> Array2<f64> {
        let corner = window.map(|[low, _]| low);
        let pixel = window.map(|[low, high]| (high - low) / side as f64);
        let mut values = Array2::zeros((side, side));
        let mut line = vec![0.0; side];
        for (i, mut row) in values.rows_mut().into_iter().enumerate() {
            let z = corner[0] + i as f64 * pixel[0];
            self.pattern.line([z, corner[1]], [0.0, pixel[1]], &mut line);
            for (j, (value, f)) in row.iter_mut().zip(&line).enumerate() {
                let x = corner[1] + j as f64 * pixel[1];
                let radius = (z * z + x * x).sqrt();
                let is_known = radius == 0.0
                    || radius <= self.pattern.extent([0.0; 2], [z / radius, x / radius]) * (1.0 + 1e-9);
                *value = if is_known { *f } else { f64::NAN };
            }
        }
        values
    }

    /// The same on the square from −`half` to `half`.
    pub fn sample_square(&self, half: f64, side: usize) -> Array2<f64> {
        self.sample([[-half, half]; 2], side)
    }

    /// The radius of the largest circle on which the pattern is known.
    pub fn inner_extent(&self) -> f64 {
        self.extents()[0]
    }

    /// The half-side of the square that holds all that is known.
    pub fn outer_extent(&self) -> f64 {
        self.extents()[1]
    }

    fn extents(&self) -> [f64; 2] {
        crate::lanes::range_of(&[0, 1, 2, 3].map(|i| self.pattern.extent([0.0; 2], direction(i, 4))))
    }
}
