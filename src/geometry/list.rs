//! The one list of geometries.

use super::interface::Geometry;
use crate::case::Case;
use crate::error::{Result, invalid, suggestion};

#[rustfmt::skip]
pub const GEOMETRIES: &[&dyn Geometry] = &[
    &super::penny::Penny,
    &super::straight::Straight,
    &super::contact::Contact,
];

pub fn geometry_of(case: &Case) -> Result<&'static dyn Geometry> {
    GEOMETRIES.iter().copied().find(|geometry| geometry.name() == case.geometry).ok_or_else(|| {
        let names: Vec<&str> = GEOMETRIES.iter().map(|geometry| geometry.name()).collect();
        let hint = suggestion(&case.geometry, names.iter().copied());
        invalid!("--geometry is `{}`; it must be one of {}{hint}", case.geometry, names.join(", "))
    })
}

/// Fails if a setting that `is_given` belongs to other geometries than `ours`, rather than ignore it.
pub fn refuse_foreign_settings(ours: &dyn Geometry, is_given: impl Fn(&str) -> bool) -> Result<()> {
    let takes =
        |geometry: &dyn Geometry, key: &str| geometry.settings().iter().any(|setting| setting.key == key);
    let mut settings = GEOMETRIES.iter().flat_map(|geometry| geometry.settings());
    let Some(foreign) = settings.find(|setting| is_given(setting.key) && !takes(ours, setting.key)) else {
        return Ok(());
    };
    let owners = GEOMETRIES.iter().filter(|geometry| takes(**geometry, foreign.key));
    Err(invalid!(
        "--{} is for --geometry {}, not {}; remove it. This geometry takes --{}",
        foreign.flag(),
        owners.map(|geometry| geometry.name()).collect::<Vec<_>>().join(" or "),
        ours.name(),
        ours.settings().iter().map(|setting| setting.flag()).collect::<Vec<_>>().join(", --")
    ))
}
