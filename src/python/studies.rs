//! The commands whose outcome is tables.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::{convert, host};
use crate::campaign::{Folder, tables};

/// The tables of a campaign's runs so far.
#[pyfunction]
pub fn statistics(py: Python, folder: PathBuf) -> PyResult<Bound<PyDict>> {
    convert::sheets(py, &host::detached(py, None, || tables(&mut Folder::read(&folder)?))?)
}
