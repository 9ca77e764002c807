//! The commands whose outcome is tables.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde::Deserialize;

use super::inputs::{Inputs, one_setting};
use super::{convert, host};
use crate::campaign::{Folder, tables};
use crate::case::{Case, Overrides};
use crate::geometry::ReleaseRate;
use crate::studies::release_rate::GivenFront;

/// The keywords of `release_rate` that are no keys of a case.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Asked {
    front: PathBuf,
    force: Option<f64>,
    step: Option<usize>,
}

/// The table of `varifront release-rate`.
#[pyfunction]
pub fn release_rate(py: Python, inputs: Inputs) -> PyResult<Bound<PyDict>> {
    let sheet = inputs.detached(py, None, |keywords| {
        let mut settings = keywords.settings()?;
        let mut take =
            |key| settings.shift_remove(key).map_or(Ok(Asked::default()), |value| one_setting(key, &value));
        let path = take("front")?.front;
        let force = take("force")?.force;
        let step = take("step")?.step;
        settings.iter().try_for_each(|(key, value)| one_setting::<Case>(key, value).map(drop))?;

        let GivenFront { points, reading, case, force: stored_force, warnings, .. } =
            GivenFront::open(&path, step, &settings)?;
        host::warn(&warnings)?;
        let rate = ReleaseRate::new(
            &points,
            &case,
            &Overrides::default(),
            force.unwrap_or(stored_force),
            reading.is_some(),
        )?;
        host::warn(&rate.warnings)?;
        Ok(rate.sheet)
    })?;
    convert::sheet(py, &sheet)
}

/// The tables of a campaign's runs so far.
#[pyfunction]
pub fn statistics(py: Python, folder: PathBuf) -> PyResult<Bound<PyDict>> {
    let tables = host::detached(py, None, || {
        let mut folder = Folder::read(&folder)?;
        host::warn(&folder.warnings)?;
        tables(&mut folder)
    })?;
    convert::sheets(py, &tables)
}
