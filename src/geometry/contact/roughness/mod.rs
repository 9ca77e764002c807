//! A rough surface as a field of the work of adhesion (Sanner, Kumar, Dhinojwala, Jacobs and Pastewka 2024).
//!
//! The heights add a stress intensity factor K_R to the sphere's own. With E* = w0 = 1 the edge then behaves as on a
//! flat surface with w = 1 − √2 K_R − K_R²/2, which may be negative.

mod intensity;
mod levelling;

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use self::intensity::Spectrum;
use self::levelling::{Edges, level};
use crate::case::{Case, Map, Units};
use crate::error::{Result, invalid, require};
use crate::field::{Material, Pattern, Raster, Scales};
use crate::input::{Reading, rounded};
use crate::output::Cell;

/// The transforms take up to 45 bytes for each pixel.
const MOST_PIXELS: usize = 1 << 25;
/// The elastic energy, over w0, from which the equivalent w fluctuates by more than w0 itself.
const SIMPLY_CONNECTED: f64 = 0.25;
/// Past this one no contact could form, and a unit is likely to be wrong.
const MOST_ENERGY: f64 = 100.0;
/// A map is too coarse for its roughness if its shortest waves hold more than this share of the elastic energy.
const MOST_UNRESOLVED: f64 = 0.1;

/// The fluctuation f in w = 1 + σ f, where σ is the standard deviation of the term in K_R.
struct Roughness {
    /// K_R at each point, for an edge that crosses it along its ray.
    intensity: Raster,
    sigma: f64,
    feature: f64,
}

impl Roughness {
    fn fluctuation(&self, intensity: f64) -> f64 {
        // Only a flat map has σ = 0, and then K_R = 0.
        -intensity * (SQRT_2 + intensity / 2.0) / self.sigma.max(f64::MIN_POSITIVE)
    }
}

impl Pattern for Roughness {
    fn line(&self, origin: [f64; 2], step: [f64; 2], out: &mut [f64]) {
        self.intensity.line(origin, step, out);
        out.iter_mut().for_each(|value| *value = self.fluctuation(*value));
    }

    fn scales(&self) -> Scales {
        // The term in K_R² has waves half as long.
        Scales { feature: self.feature, spacing: self.feature / 12.0 }
    }

    fn range(&self) -> Option<[f64; 2]> {
        let [low, high] = self.intensity.range()?;
        let least = self.fluctuation(low).min(self.fluctuation(high));
        Some([least, self.fluctuation((-SQRT_2).clamp(low, high))])
    }

    fn window(&self) -> Option<[[f64; 2]; 2]> {
        self.intensity.window()
    }

    fn extent(&self, origin: [f64; 2], direction: [f64; 2]) -> f64 {
        self.intensity.extent(origin, direction)
    }

    fn require_values(&self, origin: [f64; 2], direction: [f64; 2], distance: f64) -> Result<()> {
        self.intensity.require_values(origin, direction, distance)
    }

    fn may_turn_negative(&self) -> bool {
        true
    }
}

/// Refuses the settings that would describe another field than the heights.
pub fn refuse_other_fields(case: &Case, has_own_field: bool) -> Result<()> {
    let usual = Case::default();
    let given = [
        ("--field", has_own_field || (case.field != usual.field && case.field != "homogeneous")),
        ("--sigma (or a campaign's `sigmas`)", case.sigma.is_some()),
        ("--seed", case.seed != usual.seed),
        ("--correlation", case.correlation != usual.correlation),
    ];
    given.iter().find(|(_, is_given)| *is_given).map_or(Ok(()), |(flag, _)| {
        Err(invalid!(
            "{flag} has no meaning beside --heights, which gives the whole field; remove it. --value-range scales \
             the heights, and --centre chooses another spot"
        ))
    })
}

/// The material that a map of heights amounts to, and the account of how it was made. The unit of heights in the
/// solver is `depth`.
pub fn rough_material(mut map: Map, case: &Case, depth: f64) -> Result<(Material, Reading)> {
    let (rows, columns) = map.values.dim();
    require!(
        rows * columns <= MOST_PIXELS,
        "the map has {rows} × {columns} heights, over the limit of {MOST_PIXELS}; crop it around the contact"
    );
    let blur = map.smoothing(case, 0.0)?;
    scale(&mut map, case)?;
    let edges = flatten(&mut map, case);

    let spectrum = Spectrum::new(&map.values, map.grid.pixel, edges, 1.0 / depth, blur);
    let energy = spectrum.elastic_energy(&map.values);
    require!(
        energy <= MOST_ENERGY,
        "flattening this roughness would take {energy:.2e} times the work of adhesion, so no contact could form; give \
         the heights in the unit of the other lengths (--value-range rescales them), and check --young and --gc0"
    );
    let unresolved = spectrum.unresolved_share();
    if unresolved > MOST_UNRESOLVED {
        map.reading.note(format!(
            "waves shorter than four pixels hold {:.0}% of its elastic energy, and are poorly resolved; if they are \
             noise or sharp steps, give --smoothing",
            100.0 * unresolved
        ));
    }
    spectrum.replace_by_intensity(&mut map.values, map.grid);
    let feature = intensity::feature_size(&map.values, map.grid);
    let sigma = 2.0 * energy.sqrt();
    let reading = map.reading.clone();
    let intensity = map.into_raster(&Case { smoothing: Some(0.0), ..case.clone() })?;
    Ok((Material { pattern: Arc::new(Roughness { intensity, sigma, feature }), amplitude: sigma }, reading))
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
            format!("its opposite edges match, so it is taken as periodic; its mean height, {mean}, is removed")
        }
        Edges::Open => format!(
            "its mean height, {mean}, and its slopes, {along_z} along z and {along_x} along x, are removed; it is \
             not periodic, so beyond its edges its mirror image fades out"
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

/// The energy per unit area that full contact with a rough material would store, in the user's units.
pub fn elastic_energy(material: &Material, units: &Units) -> f64 {
    material.amplitude.powi(2) / 4.0 * units.toughness
}

pub fn too_rough(material: &Material, units: &Units) -> Option<String> {
    let share = elastic_energy(material, units) / units.toughness;
    (share > SIMPLY_CONNECTED).then(|| {
        format!(
            "the roughness's elastic energy is {} w0. Above {SIMPLY_CONNECTED} w0 a real contact leaves valleys open, \
             while this model takes it to be simply connected; do not trust the numbers",
            Cell::from(share)
        )
    })
}

#[cfg(test)]
mod tests;
