//! Steps, tables and figures as Python's dictionaries, lists and arrays.

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::columns::{Column, Columns};
use crate::history::Step;
use crate::output::{Cell, Sheet};
use crate::plot::{Colour, Figure, Panel, Style};

/// The colours that stand for a map's whole scale.
const COLOURS: u32 = 30;

type Dict<'py> = Bound<'py, PyDict>;

/// A dictionary from keys and values of mixed types.
macro_rules! dict {
    ($py:expr, $($key:literal: $value:expr),+ $(,)?) => {{
        let dict = PyDict::new($py);
        $(dict.set_item($key, $value)?;)+
        dict
    }};
}

/// The values that were computed, by their keys.
fn values<'py, T: 'static>(
    py: Python<'py>,
    row: &T,
    columns: impl IntoIterator<Item = &'static Column<T>>,
) -> PyResult<Dict<'py>> {
    let dict = PyDict::new(py);
    for column in columns {
        let value = (column.get)(row);
        if !value.is_nan() {
            dict.set_item(column.name, value)?;
        }
    }
    Ok(dict)
}

pub fn step<'py>(py: Python<'py>, step: Step, columns: &Columns) -> PyResult<Dict<'py>> {
    let dict = values(py, &step, columns.steps())?;
    let events = step.events.iter().map(|event| values(py, event, columns.events));
    dict.set_item("events", events.collect::<PyResult<Vec<_>>>()?)?;
    for column in columns.steps().filter(|column| column.is_flag && !(column.get)(&step).is_nan()) {
        dict.set_item(column.name, (column.get)(&step) == 1.0)?;
    }
    dict.set_item("control", step.control)?;
    dict.set_item("front", PyArray1::from_vec(py, step.front))?;
    Ok(dict)
}

/// Each sheet by its name, as a list for each of its columns.
pub fn sheets<'py>(py: Python<'py>, sheets: &[(&str, Sheet)]) -> PyResult<Dict<'py>> {
    let all = PyDict::new(py);
    for (name, sheet) in sheets {
        all.set_item(name, self::sheet(py, sheet)?)?;
    }
    Ok(all)
}

pub fn sheet<'py>(py: Python<'py>, sheet: &Sheet) -> PyResult<Dict<'py>> {
    let dict = PyDict::new(py);
    for (index, name) in sheet.header.iter().enumerate() {
        let cells = sheet.rows.iter().map(|row| match &row[index] {
            Cell::Number(number) => number.into_py_any(py),
            Cell::Count(count) => count.into_py_any(py),
            Cell::Text(text) => text.into_py_any(py),
        });
        dict.set_item(name, cells.collect::<PyResult<Vec<_>>>()?)?;
    }
    Ok(dict)
}

pub fn figure<'py>(py: Python<'py>, figure: Figure) -> PyResult<Dict<'py>> {
    let panels = figure.panels.into_iter().map(|each| panel(py, each)).collect::<PyResult<Vec<_>>>()?;
    Ok(dict!(py, "columns": figure.columns, "side": figure.side, "panels": panels))
}

fn panel<'py>(py: Python<'py>, panel: Panel) -> PyResult<Dict<'py>> {
    let mut axes = Vec::new();
    for axis in &panel.axes {
        axes.push(dict!(py, "label": &axis.label, "logarithmic": axis.logarithmic, "range": axis.fixed));
    }
    let mut layers = Vec::new();
    for layer in panel.layers {
        let (style, size) = match layer.style {
            Style::Line(width) => ("line", Some(width)),
            Style::Dashed => ("dashed", None),
            Style::Dots(radius) => ("dots", Some(radius)),
            Style::Circles => ("circles", None),
            Style::Shade => ("shade", None),
        };
        let points =
            PyArray1::from_slice(py, layer.points.as_flattened()).reshape([layer.points.len(), 2])?;
        let colour = layer.colour.to_string();
        layers.push(
            dict!(py, "points": points, "style": style, "size": size, "colour": colour, "label": layer.label),
        );
    }
    let mut map = None;
    if let Some(shown) = panel.map {
        let colour = |index| Colour::toughness(f64::from(index) / f64::from(COLOURS)).to_string();
        let colours: Vec<String> = (0..=COLOURS).map(colour).collect();
        let values = PyArray2::from_owned_array(py, shown.values);
        map =
            Some(dict!(py, "values": values, "range": shown.range, "label": shown.label, "colours": colours));
    }
    Ok(dict!(py, "title": panel.title, "axes": axes, "layers": layers, "map": map))
}
