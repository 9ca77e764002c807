//! What Python does with a result, which it holds as the bytes of its file and lends back under `path`.

use std::io::Write;
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::inputs::{Inputs, Keywords, overrides};
use super::{convert, host};
use crate::case::Case;
use crate::error::Result;
use crate::geometry::geometry_of;
use crate::job::{Destination, Wanted};
use crate::output::{Files, write_atomically};
use crate::plot::Figure;
use crate::store::{Header, StoredRun};
use crate::studies::run_figure::{DEFAULT_FRONTS, run_figure};
use crate::studies::stored::{Rebuilt, inputs_of};

/// Fails unless the file is a result.
#[pyfunction]
pub fn check(py: Python, path: PathBuf) -> PyResult<()> {
    host::detached(py, None, || StoredRun::open(&path).map(drop))
}

/// Writes the result at `source` to `path`, unless that is one of its inputs. Returns the name of the file that it wrote.
#[pyfunction]
pub fn save(py: Python, source: PathBuf, inputs: Inputs, bytes: &[u8], path: PathBuf) -> PyResult<PathBuf> {
    inputs.detached(py, None, |keywords| {
        let run = StoredRun::open(&source)?;
        let mut files = Files::reading(inputs_of(&run));
        keywords.settings()?.values().filter_map(|name| name.as_str()).for_each(|name| files.read(name));
        let Header { keep_every, field_name, .. } = run.header;
        let destination = Destination::new(Wanted {
            out: Some(path),
            figure: None,
            named_figure: None,
            has_events: false,
            keep_every,
            field_name,
            files,
        })?;
        // The summary, the catalogue and the figure that are there still go with a result that is saved onto itself.
        if std::fs::read(&destination.out).ok().is_none_or(|old| old != bytes) {
            write_atomically(&destination.out, |file| file.write_all(bytes))?;
            destination.remove_outdated()?;
        }
        Ok(destination.out)
    })
}

/// The keys of a geometry's results that have a value for each step.
#[pyfunction]
pub fn step_keys(py: Python, geometry: String) -> PyResult<Vec<&'static str>> {
    let case = Case { geometry, ..Case::default() };
    host::detached(py, None, || Ok(geometry_of(&case)?.columns.steps().map(|column| column.name).collect()))
}

fn rebuild(path: &Path, keywords: Keywords) -> Result<Rebuilt> {
    let case = StoredRun::open(path)?.header.case;
    // Any map that is given takes the place of the one that the run had.
    let given = keywords.settings()?;
    let field = ["field", "heights"].iter().find_map(|key| given.get(*key)?.as_str()).map(Path::new);
    let function = keywords.function(case.length)?;
    let rebuilt = Rebuilt::open(path, field.filter(|_| function.is_none()), &overrides(function))?;
    host::warn(&rebuilt.warnings)?;
    Ok(rebuilt)
}

fn draw(path: &Path, keywords: Keywords, fronts: Option<usize>) -> Result<Figure> {
    let Rebuilt { mut run, setup, steps, .. } = rebuild(path, keywords)?;
    run_figure(&mut run, &steps, &setup, fronts.unwrap_or(DEFAULT_FRONTS))
}

#[pyfunction]
pub fn figure(py: Python, path: PathBuf, inputs: Inputs, fronts: Option<usize>) -> PyResult<Bound<PyDict>> {
    convert::figure(py, inputs.detached(py, None, |keywords| draw(&path, keywords, fronts))?)
}

#[pyfunction]
pub fn svg(py: Python, path: PathBuf, inputs: Inputs) -> PyResult<String> {
    inputs.detached(py, None, |keywords| Ok(draw(&path, keywords, None)?.to_svg()))
}

/// The tables of `varifront analyze`.
#[pyfunction]
pub fn analyze(py: Python, path: PathBuf, inputs: Inputs) -> PyResult<Bound<PyDict>> {
    let findings = inputs.detached(py, None, |keywords| rebuild(&path, keywords)?.analyze())?;
    convert::sheets(py, &findings.sheets)
}
