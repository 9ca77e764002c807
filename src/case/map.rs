//! Fields from files, and users' toughness maps above all.

use std::path::Path;
use std::sync::Arc;

use ndarray::{Array2, ArrayD, Axis};

use super::papers_formats::{papers_field, ray_table};
use super::{Case, positive};
use crate::error::{Result, invalid, require};
use crate::field::{Grid, Pattern, Raster};
use crate::input::{Format, Npz, Reading, Table, read_npy, read_picture, read_table, require_finite};
use crate::lanes::range_of;

pub struct FromFile {
    pub pattern: Arc<dyn Pattern>,
    /// The σ and Gc0 that give a map's own values back.
    pub natural: Option<(f64, f64)>,
    pub reading: Option<Reading>,
}

/// A map as it was read.
struct Map {
    values: Array2<f64>,
    /// The layout unless `--axes` says otherwise.
    axes: &'static str,
    is_grey_levels: bool,
    /// The first pixel and the pixel's sides, if the file gives coordinates.
    grid: Option<Grid>,
}

impl Map {
    fn of_array(values: ArrayD<f64>) -> Result<Self> {
        let shape = values.shape().to_vec();
        let values = values.into_dimensionality();
        let values =
            values.map_err(|_| invalid!("the array has the shape {shape:?}; a map has two dimensions"))?;
        Ok(Self { values, axes: "zx", is_grey_levels: false, grid: None })
    }
}

pub fn read_field(path: &Path, case: &Case) -> Result<FromFile> {
    let map = match Format::of(path)? {
        Format::Npz => {
            return Npz::open(path)
                .and_then(|npz| from_archive(npz, case))
                .map_err(|error| error.in_file(path));
        }
        Format::Npy => Map::of_array(read_npy(path)?),
        Format::Text => from_table(read_table(path, false)?),
        format => {
            let picture = read_picture(path, format)?;
            Ok(Map {
                values: picture.values,
                axes: "picture",
                is_grey_levels: picture.is_grey_levels,
                grid: None,
            })
        }
    };
    map.and_then(|map| from_map(map, case)).map_err(|error| error.in_file(path))
}

/// Refuses the settings that only a map has, rather than ignore them.
pub fn refuse_map_settings(case: &Case, takes_smoothing: bool) -> Result<()> {
    let given = [
        ("--pixel-size", case.pixel_size.is_some()),
        ("--centre", case.centre.is_some()),
        ("--value-range", case.value_range.is_some()),
        ("--axes", case.axes.is_some()),
        ("--array", case.array.is_some()),
        ("--smoothing", case.smoothing.is_some() && !takes_smoothing),
    ];
    let stray = given.iter().find(|(_, given)| *given);
    stray.map_or(Ok(()), |(flag, _)| {
        Err(invalid!("{flag} is for toughness maps, and this field is not one; remove it"))
    })
}

fn from_archive(mut npz: Npz, case: &Case) -> Result<FromFile> {
    let pattern: Arc<dyn Pattern> = if case.array.is_none() && npz.has("d2F") {
        Arc::new(ray_table(&mut npz)?)
    } else if case.array.is_none() && npz.has("fluctuations") && npz.has("position") {
        Arc::new(papers_field(&mut npz)?)
    } else {
        let mut matrices = npz.keys();
        matrices.retain(|key| npz.stream(key).is_ok_and(|array| array.shape.len() == 2));
        let key = match (&case.array, &matrices[..], &npz.keys()[..]) {
            (Some(key), ..) | (None, [key], _) | (None, _, [key]) => key.clone(),
            (None, _, all) => {
                return Err(invalid!("choose the map among its arrays with --array: {}", all.join(", ")));
            }
        };
        return from_map(Map::of_array(npz.array(&key)?)?, case);
    };
    refuse_map_settings(case, false)?;
    Ok(FromFile { pattern, natural: None, reading: None })
}

/// The first value and the step of an increasing, evenly spaced axis.
pub fn even_axis(values: &[f64], name: &str) -> Result<[f64; 2]> {
    require!(values.len() >= 4, "{name} has {} values; it needs 4 at least", values.len());
    let step = (values[values.len() - 1] - values[0]) / (values.len() - 1) as f64;
    for (i, value) in values.iter().enumerate() {
        require!(
            step > 1e-30 && (value - values[0] - i as f64 * step).abs() < 0.05 * step,
            "{name} is not evenly spaced and increasing at {value}; resample it on a regular grid"
        );
    }
    Ok([values[0], step])
}

/// A matrix, or the columns z, x and Gc in any order of rows.
fn from_table(table: Table) -> Result<Map> {
    if table.values.ncols() != 3 {
        return Map::of_array(table.values.into_dyn());
    }
    let named = |axis: &str| {
        table.header.iter().position(|name| name.split(|c: char| !c.is_alphabetic()).next() == Some(axis))
    };
    let [z, x] = named("z").zip(named("x")).map_or([0, 1], <[usize; 2]>::from);
    let axis = |column: usize, name: &str| {
        let mut values = table.values.column(column).to_vec();
        values.sort_by(f64::total_cmp);
        let tolerance = 1e-6 * (values[values.len() - 1] - values[0]);
        values.dedup_by(|a, b| *a - *b <= tolerance);
        even_axis(&values, name).map(|[first, step]| (first, step, values.len()))
    };
    let axes = [axis(z, "the column of z")?, axis(x, "the column of x")?];
    let (rows, shape) = (table.lines.len(), (axes[0].2, axes[1].2));
    require!(
        shape.0 * shape.1 <= 2 * rows,
        "its {rows} rows do not fill a grid of {} × {} points; resample it on a regular grid",
        shape.0,
        shape.1
    );
    let mut values = Array2::from_elem(shape, f64::NAN);
    for (row, line) in table.values.rows().into_iter().zip(&table.lines) {
        let index = [(z, axes[0]), (x, axes[1])]
            .map(|(column, (first, step, _))| ((row[column] - first) / step).round() as usize);
        require!(
            values[index].is_nan(),
            "line {line}: the point z = {}, x = {} is given twice; keep one",
            row[z],
            row[x]
        );
        values[index] = row[3 - z - x];
    }
    if let Some(((i, j), _)) = values.indexed_iter().find(|(_, value)| value.is_nan()) {
        let [z, x] =
            [(i, axes[0]), (j, axes[1])].map(|(index, (first, step, _))| first + index as f64 * step);
        return Err(invalid!("it has no row for z = {z}, x = {x}; give every point of the grid"));
    }
    let grid = Grid { origin: axes.map(|axis| axis.0), pixel: axes.map(|axis| axis.1) };
    Ok(Map { values, axes: "zx", is_grey_levels: false, grid: Some(grid) })
}

pub fn require_centre_inside(grid: &Grid, values: &Array2<f64>) -> Result<()> {
    let inside = |axis: usize| {
        let last = grid.origin[axis] + (values.len_of(Axis(axis)) - 1) as f64 * grid.pixel[axis];
        grid.origin[axis] < 0.0 && last > 0.0
    };
    require!(
        inside(0) && inside(1),
        "the crack's centre is not inside the map; check --centre, which is a length"
    );
    Ok(())
}

fn from_map(map: Map, case: &Case) -> Result<FromFile> {
    let Map { mut values, is_grey_levels, .. } = map;
    require!(
        values.nrows().min(values.ncols()) >= 4,
        "the map is {:?}; it needs 4 × 4 values at least",
        values.dim()
    );
    require_finite(&values, "the map")?;
    require!(
        values.iter().all(|value| value.abs() < 1e30),
        "the map holds values over 1e30; replace any that mark missing data"
    );
    let natural = normalise(&mut values, is_grey_levels, case)?;
    require!(
        map.grid.is_none() || (case.axes.is_none() && case.pixel_size.is_none()),
        "its columns give the coordinates; remove --axes and --pixel-size"
    );
    match case.axes.as_deref().unwrap_or(map.axes) {
        "zx" => {}
        "xz" => values.swap_axes(0, 1),
        "picture" => {
            values.swap_axes(0, 1);
            values.invert_axis(Axis(1));
        }
        other => return Err(invalid!("--axes is `{other}`; it must be zx, xz or picture")),
    }
    let Grid { origin, pixel } = match (map.grid, case.pixel_size) {
        (Some(grid), _) => grid,
        // Coordinates start at the map's corner.
        (None, Some(side)) => Grid { origin: [side / 2.0; 2], pixel: [positive(side, "--pixel-size")?; 2] },
        (None, None) => return Err(invalid!("give the side of the map's pixels with --pixel-size")),
    };
    let middle = [0, 1].map(|axis| origin[axis] + (values.len_of(Axis(axis)) - 1) as f64 * pixel[axis] / 2.0);
    let centre = case.centre.unwrap_or(middle);
    let grid = Grid {
        origin: [0, 1].map(|axis| (origin[axis] - centre[axis]) / case.length),
        pixel: pixel.map(|side| side / case.length),
    };
    require_centre_inside(&grid, &values)?;
    let side = pixel[0].min(pixel[1]);
    let smoothing = case.smoothing.unwrap_or(side);
    require!(
        (0.0..=100.0 * side).contains(&smoothing),
        "--smoothing is {smoothing}; it must be from 0 to 100 pixels"
    );
    let values = if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
    Ok(FromFile {
        pattern: Arc::new(Raster::smoothing(values, grid, smoothing / case.length)),
        natural,
        reading: None,
    })
}

/// Turns toughnesses into a fluctuation of unit variance. Returns the σ and Gc0 that undo it, unless the case sets
/// its own σ, when only the map's pattern counts.
fn normalise(values: &mut Array2<f64>, is_grey_levels: bool, case: &Case) -> Result<Option<(f64, f64)>> {
    if let Some([low, high]) = case.value_range {
        let [low, high] = [positive(low, "--value-range")?, positive(high, "--value-range")?];
        let [black, white] = if is_grey_levels { [0.0, 1.0] } else { range_of(&*values) };
        require!(white > black, "the map is uniform, so --value-range has no ends to set; remove it");
        values.mapv_inplace(|value| low + (high - low) * (value - black) / (white - black));
    }
    let mut reference = values.mean().unwrap_or_default();
    if case.sigma.is_none() {
        require!(
            !is_grey_levels || case.value_range.is_some(),
            "give the toughness of black and of white with --value-range LOW,HIGH, or a contrast with --sigma"
        );
        if let Some((index, value)) = values.indexed_iter().find(|(_, value)| **value <= 0.0) {
            return Err(invalid!(
                "the toughness at index {index:?} is {value}, but it must be positive; if the map is only a pattern, \
                 give --value-range LOW,HIGH or --sigma"
            ));
        }
        reference = positive(case.gc0.unwrap_or(reference), "--gc0")?;
    }
    let deviation =
        (values.fold(0.0, |sum, value| sum + (value - reference).powi(2)) / values.len() as f64).sqrt();
    // A uniform map has only rounding errors to amplify.
    let deviation = if deviation > 1e-12 * reference.abs() { deviation } else { 0.0 };
    values.mapv_inplace(|value| if deviation > 0.0 { (value - reference) / deviation } else { 0.0 });
    Ok(case.sigma.is_none().then_some((deviation / reference, reference)))
}
