//! The one list of geometries.

use super::interface::Geometry;
use crate::case::Case;
use crate::error::{Result, invalid, suggestion};

#[rustfmt::skip]
pub static GEOMETRIES: &[&Geometry] = &[
    &super::penny::PENNY,
    &super::straight::STRAIGHT,
    &super::contact::CONTACT,
];

pub fn geometry_of(case: &Case) -> Result<&'static Geometry> {
    GEOMETRIES.iter().copied().find(|geometry| geometry.name == case.geometry).ok_or_else(|| {
        let names: Vec<&str> = GEOMETRIES.iter().map(|geometry| geometry.name).collect();
        let hint = suggestion(&case.geometry, names.iter().copied());
        invalid!("--geometry is `{}`; it must be one of {}{hint}", case.geometry, names.join(", "))
    })
}
