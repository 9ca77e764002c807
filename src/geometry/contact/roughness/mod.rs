//! A rough surface as a field of the work of adhesion (Sanner, Kumar, Dhinojwala, Jacobs and Pastewka 2024).
//!
//! The heights add a stress intensity factor to the sphere's own. Its mean over a circle goes into the indenter's
//! profile, and the rest is K_R. With E* = w0 = 1 the edge then behaves as on a flat surface with
//! w = 1 − √2 K_R − K_R²/2, which may be negative.

mod levelling;
mod lift;
mod spectrum;

use std::f64::consts::{PI, SQRT_2, TAU};
use std::sync::Arc;

use ndarray::{Array2, Zip};

use self::levelling::{Edges, bridge_gaps, level};
use self::lift::Lift;
use self::spectrum::energies;
use crate::case::{Case, Map};
use crate::error::{Result, require};
use crate::field::{Grid, Material, Pattern, Raster, Scales, Spline, Surface, blur};
use crate::input::{Reading, rounded};
use crate::output::Cell;

/// The preparation takes up to 60 bytes for each pixel.
const MOST_PIXELS: usize = 1 << 25;
/// The elastic energy of the short waves, over w0, from which the equivalent w fluctuates by more than w0 itself.
const SIMPLY_CONNECTED: f64 = 0.25;
/// Past this one no contact could form, and a unit is likely to be wrong.
const MOST_ENERGY: f64 = 100.0;
/// A map is too coarse for its roughness if the waves of under `SHORTEST_WAVE` pixels hold more than this share of that
/// energy.
const MOST_UNRESOLVED: f64 = 0.1;
const SHORTEST_WAVE: f64 = 4.0;
/// A point of a distorted edge may go this many times as far as the map's nearest side, where the map lets it.
const OVERHANG: f64 = 1.2;
/// A tilt shifts the contact and changes nothing else, but first-order theory errs on a large shift. It is removed if
/// its stress intensity factor is over this share of the adhesion's, where the force would be wrong by 0.2%.
const MOST_TILT: f64 = 0.15;
/// The size of a feature, in radians of a plain wave. It makes that size about d for a correlation of exp(−r²/d²).
const FEATURE_PHASE: f64 = 3.0;
/// In pixels.
const SMALLEST_FEATURE: f64 = 1.5;
/// In pixels, along the map's sides.
const RIM: f64 = 6.0;

/// The fluctuation f in w = 1 + σ f, where σ is the standard deviation of the term in K_R on a large contact.
struct Roughness {
    /// χ − χ_0 at each point, on the circle through it.
    ripple: Raster,
    /// How far from the centre that is known.
    radius: f64,
    surface: Surface,
    sigma: f64,
    feature: f64,
}

impl Pattern for Roughness {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        self.ripple.line(origin, step, out);
        for (i, value) in out.iter_mut().enumerate() {
            let [z, x] = [0, 1].map(|axis| origin[axis] + i as f64 * step[axis]);
            let intensity = -*value / (PI * (z * z + x * x).sqrt().max(self.surface.spacing)).sqrt();
            // Only a flat map has σ = 0, and then K_R = 0.
            *value = -intensity * (SQRT_2 + intensity / 2.0) / self.sigma.max(f64::MIN_POSITIVE);
        }
    }

    fn scales(&self) -> Scales {
        // The term in K_R² has waves half as long.
        Scales { feature: self.feature, spacing: self.feature / 12.0 }
    }

    fn pixel(&self) -> Option<f64> {
        self.ripple.pixel()
    }

    fn surface(&self) -> Option<&Surface> {
        Some(&self.surface)
    }

    fn range(&self) -> Option<[f64; 2]> {
        None
    }

    fn window(&self) -> Option<[[f64; 2]; 2]> {
        self.ripple.window()
    }

    /// A contact has only rays from the centre.
    fn extent(&self, origin: [f64; 2], direction: [f64; 2]) -> f64 {
        self.ripple.extent(origin, direction).min(self.radius)
    }

    fn require_values(&self, origin: [f64; 2], direction: [f64; 2], distance: f64) -> Result<()> {
        self.ripple.require_values(origin, direction, distance)
    }

    fn may_turn_negative(&self) -> bool {
        true
    }
}

/// The material that a map of heights amounts to, and the account of how it was made. The unit of heights in the
/// solver is `depth`, and the first contact has about this `contact_radius`.
pub fn rough_material(
    mut map: Map,
    case: &Case,
    depth: f64,
    contact_radius: f64,
) -> Result<(Material, Reading)> {
    let (rows, columns) = map.values.dim();
    require!(
        rows * columns <= MOST_PIXELS,
        "the map has {rows} × {columns} heights, over the limit of {MOST_PIXELS}; crop it around the contact"
    );
    let grid = map.grid;
    let width = map.smoothing(case, 0.0)?;
    scale(&mut map, case)?;
    let edges = flatten(&mut map, case);
    let mut heights = &map.values / depth;
    bridge_gaps(&mut heights);
    blur(&mut heights, grid.pixel.map(|side| (width / side).powi(2)));
    let [energy, short_wave_energy] = weigh(&heights, &mut map, edges, contact_radius)?;

    let far_corner = grid.point([rows - 1, columns - 1]);
    let nearest_side =
        (0..2).map(|axis| far_corner[axis].min(-grid.origin[axis])).fold(f64::INFINITY, f64::min);
    let radius = OVERHANG * nearest_side;
    let mut lift = Lift::new(&Spline::through(heights, grid), radius);
    let slopes = lift.slopes_within(contact_radius);
    // The tilt's stress intensity factor, over that of the adhesion.
    if slopes[0].hypot(slopes[1]) * (2.0 * contact_radius / PI).sqrt() > MOST_TILT {
        lift.remove_tilt(slopes);
        let [along_z, along_x] = slopes.map(|slope| Cell::from(slope * depth / case.length));
        map.reading.note(format!(
            "its slopes under the contact, {along_z} along z and {along_x} along x, are removed too, which only moves \
             the sphere so that it touches at the centre"
        ));
    }
    let [whole, ripple] = lift.on_pixels(grid, [rows, columns]);
    let feature = feature_size(&whole, grid, nearest_side);
    // The raster takes the spline's coefficients for its values, and keeps the places of the missing ones.
    let ripple = Spline::through(ripple, grid).coefficients;
    Zip::from(&mut map.values).and(&ripple).for_each(|value, ripple| *value = 0.0 * *value + ripple);

    let reading = map.reading.clone();
    let ripple = map.into_raster(&Case { smoothing: Some(0.0), ..case.clone() })?;
    let surface = Surface { mean_lift: lift.mean, spacing: lift.spacing, energy, short_wave_energy };
    let sigma = 2.0 * energy.sqrt();
    let pattern = Arc::new(Roughness { ripple, radius, surface, sigma, feature });
    Ok((Material { pattern, amplitude: sigma }, reading))
}

/// The elastic energy of full contact with the `heights`, and its part in the waves that are shorter than the contact is
/// wide. Longer waves only change the shape of the indenter.
fn weigh(heights: &Array2<f64>, map: &mut Map, edges: Edges, contact_radius: f64) -> Result<[f64; 2]> {
    let pixel = map.grid.pixel;
    let finest = TAU / (SHORTEST_WAVE * pixel[0].min(pixel[1]));
    let known = 1.0 - map.reading.missing_values as f64 / heights.len() as f64;
    let [all, short, unresolved] = energies(heights, pixel, Edges::Open, [0.0, PI / contact_radius, finest])
        .map(|energy| energy / known);
    let [all] =
        if edges == Edges::Open { [all] } else { energies(heights, pixel, edges, [0.0]).map(|e| e / known) };
    require!(
        short <= MOST_ENERGY && all.is_finite(),
        "flattening this roughness would take {all:.2e} times the work of adhesion, so no contact could form; give \
         the heights in the unit of the other lengths (--value-range rescales them), and check --young and --gc0"
    );
    if unresolved > MOST_UNRESOLVED * all {
        map.reading.note(format!(
            "waves shorter than four pixels hold {:.0}% of its elastic energy, and are poorly resolved; if they are \
             noise or sharp steps, give --smoothing",
            100.0 * (unresolved / all).min(1.0)
        ));
    }
    Ok([all, short])
}

/// The length over which the `lift` changes within this `radius`, from the ratio of its second derivatives to its third.
/// The finest waves decide that ratio, however high the long ones are.
fn feature_size(lift: &Array2<f64>, grid: Grid, radius: f64) -> f64 {
    let (rows, columns) = lift.dim();
    let laplacian = |[i, j]: [usize; 2]| {
        let twice = 2.0 * lift[[i, j]];
        (lift[[i - 1, j]] + lift[[i + 1, j]] - twice) / grid.pixel[0].powi(2)
            + (lift[[i, j - 1]] + lift[[i, j + 1]] - twice) / grid.pixel[1].powi(2)
    };
    // The spline is mirrored at the map's sides, which makes a kink there.
    let inner = (0.9 * radius - RIM * grid.pixel[0].max(grid.pixel[1])).max(0.0);
    let is_inside =
        |pixel: &[usize; 2]| grid.point(*pixel).iter().map(|c| c * c).sum::<f64>() < inner * inner;
    let [mut second, mut third] = [0.0; 2];
    for [i, j] in (1..rows - 2).flat_map(|i| (1..columns - 2).map(move |j| [i, j])).filter(is_inside) {
        let here = laplacian([i, j]);
        second += here * here;
        third += ((laplacian([i + 1, j]) - here) / grid.pixel[0]).powi(2)
            + ((laplacian([i, j + 1]) - here) / grid.pixel[1]).powi(2);
    }
    // A flat map gives NaN, which `min` passes over.
    (FEATURE_PHASE * (second / third).sqrt())
        .min(radius / 2.0)
        .max(SMALLEST_FEATURE * grid.pixel[0].min(grid.pixel[1]))
}

/// Turns the map's values into heights, in the user's unit of length.
fn scale(map: &mut Map, case: &Case) -> Result<()> {
    require!(
        !map.is_grey_levels || case.value_range.is_some(),
        "give the heights of black and of white with --value-range LOW,HIGH"
    );
    if let Some(range) = case.value_range {
        map.stretch(range)?;
        let [low, high] = range.map(rounded);
        map.reading.note(format!("--value-range makes them heights from {low} to {high}"));
    }
    require!(case.sign.unsigned_abs() == 1, "--sign is {}; it must be 1 or -1", case.sign);
    if case.sign == -1 {
        map.values.mapv_inplace(|height| -height);
        map.reading.note("--sign -1 turns its peaks into valleys");
    }
    Ok(())
}

/// Measures the heights from their mean plane, and says what was done.
fn flatten(map: &mut Map, case: &Case) -> Edges {
    let plane = level(&mut map.values);
    let [along_z, along_x] =
        [0, 1].map(|axis| Cell::from(plane.rises[axis] / (map.grid.pixel[axis] * case.length)));
    let mean = Cell::from(plane.mean);
    map.reading.note(match plane.edges {
        Edges::Periodic => {
            format!(
                "its opposite edges match, so it is taken as periodic; its mean height, {mean}, is removed"
            )
        }
        Edges::Open => format!(
            "its mean height, {mean}, and its slopes, {along_z} along z and {along_x} along x, are removed"
        ),
    });
    if map.reading.missing_values > 0 {
        map.reading
            .note("its missing heights are bridged smoothly, and the contact's edge may not come near one");
    }
    let blur =
        case.smoothing.map_or("not blurred".to_owned(), |width| format!("blurred over {}", rounded(width)));
    map.reading.note(format!("its root-mean-square height is {}; it is {blur}", Cell::from(plane.deviation)));
    plane.edges
}

pub fn too_rough(surface: &Surface) -> Option<String> {
    let share = surface.short_wave_energy;
    (share > SIMPLY_CONNECTED).then(|| {
        format!(
            "the waves that are shorter than the contact is wide have an elastic energy of {} w0. Above \
             {SIMPLY_CONNECTED} w0 a real contact leaves valleys open, while this model takes it to be simply connected; do not trust the numbers",
            Cell::from(share)
        )
    })
}

#[cfg(test)]
mod tests;
