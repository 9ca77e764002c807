//! From a case's `mode` and `load` to a [`Loading`].

use std::path::Path;

use super::profile::{Disc, Gaussian, Tabulated};
use crate::case::{Case, LOAD_NAMES, Overrides, StressProfile, Units, parameters, positive, read_profile};
use crate::error::{Result, require, suggestion};
use crate::geometry::penny::elasticity::loading::{Loading, Shape};
use crate::input::{Reading, exists};

/// The loading for radii within `range`, in units of d. Its load is in the user's units.
pub fn build_loading(
    case: &Case,
    overrides: &Overrides,
    units: &Units,
    range: [f64; 2],
    readings: &mut Vec<Reading>,
) -> Result<Loading> {
    let mut part = |amplitude: f64, name: &str, own: Option<&dyn StressProfile>| {
        if amplitude == 0.0 {
            return Ok((0.0, Shape::Point));
        }
        let (unit, shape) = match own {
            Some(profile) => (1.0, integrate(profile, units, range)?),
            None => shape(name, units, range, readings)?,
        };
        Ok((amplitude / unit, shape))
    };
    let [normal, shear] = case.proportions();
    let normal: Result<_> = part(normal, &case.load, overrides.normal.as_deref());
    let shear = part(shear, case.shear_load.as_ref().unwrap_or(&case.load), overrides.shear.as_deref());
    Ok(Loading::new(case.nu, normal?, shear?))
}

/// A shape, after the value in the user's units of its unit amplitude.
fn shape(name: &str, units: &Units, range: [f64; 2], readings: &mut Vec<Reading>) -> Result<(f64, Shape)> {
    let size =
        |form| parameters(name, form).and_then(|[size]| positive(size, form)).map(|size| size / units.length);
    let patch = |profile: &dyn StressProfile| {
        let innermost = profile.breakpoints()[0];
        require!(innermost >= 1e-9, "`{name}` is under 1e-9 d; use --load point");
        Ok((units.force(), Shape::from_stress(&|r| profile.stress(r), &profile.breakpoints(), range)?))
    };
    match name.split(':').next() {
        _ if name == "point" => Ok((units.force(), Shape::Point)),
        _ if name == "uniform" => Ok((units.stress(), Shape::Uniform)),
        Some("disc") => patch(&Disc(size("disc:RADIUS")?)),
        Some("gaussian") => patch(&Gaussian(size("gaussian:WIDTH")?)),
        _ => {
            require!(
                exists(Path::new(name)),
                "the load `{name}` is neither a file nor point, uniform, disc:RADIUS or gaussian:WIDTH{}",
                suggestion(name.split(':').next().unwrap_or(name), LOAD_NAMES)
            );
            let (rows, reading) = read_profile(Path::new(name))?;
            readings.push(reading);
            Ok((1.0, integrate(&Tabulated(rows), units, range)?))
        }
    }
}

/// The shape of a profile that is in the user's units.
fn integrate(profile: &dyn StressProfile, units: &Units, range: [f64; 2]) -> Result<Shape> {
    let breakpoints: Vec<f64> = profile.breakpoints().iter().map(|r| r / units.length).collect();
    let (length, stress) = (units.length, units.stress());
    Shape::from_stress(&|r| profile.stress(r * length) / stress, &breakpoints, range)
}
