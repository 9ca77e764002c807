//! From a file of any format to a map's array, or to a table.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use ndarray::{Array2, ArrayD, Ix2};

use super::archive::{self, Archive, Hdf5, Matlab, Netcdf, Npz, Part, read_npy};
use super::array::Array;
use super::choice::warn_if_given;
use super::names::{Meaning, Name};
use super::reading::Reading;
use super::source::{Format, MOST_TEXT_MEGABYTES, Source, damaged};
use super::table::{self, Dialect, MOST_TABLE_COLUMNS, Table};
use super::{picture, text, workbook};
use crate::error::{Result, invalid, require};

pub struct UserFile {
    path: PathBuf,
    is_gzipped: bool,
    content: Content,
}

enum Content {
    Npz(Npz),
    Other(Source),
}

impl UserFile {
    pub fn open(path: &Path) -> Result<Self> {
        let mut source = Source::open(path, MOST_TEXT_MEGABYTES)?;
        let is_gzipped = source.is_gzipped;
        let content = if source.format == Format::Zip && !workbook::is_workbook(&mut source.bytes) {
            Content::Npz(Npz::new(source.bytes).map_err(|error| error.in_file(path))?)
        } else {
            Content::Other(source)
        };
        Ok(Self { path: path.to_owned(), is_gzipped, content })
    }

    pub fn npz(&mut self) -> Option<&mut Npz> {
        if let Content::Npz(npz) = &mut self.content { Some(npz) } else { None }
    }

    /// An empty account of the file, as one of this format.
    pub fn reading(&self, format: &str) -> Reading {
        Reading::new(
            self.path.display(),
            &if self.is_gzipped { format!("{format} in gzip") } else { format.to_owned() },
        )
    }

    /// The map that the file holds, in two dimensions. `choice` is the user's `--array`, and `wanted` is what the map
    /// should be of. The errors do not name the file.
    pub fn into_grid(self, choice: Option<&str>, wanted: Meaning) -> Result<Array> {
        let (part, within) = self.read(choice, Dialect::Any, true)?;
        grid_of(part, within, wanted)
    }

    /// The part that `choice` names, and what is left of that choice.
    fn read(self, choice: Option<&str>, dialect: Dialect, wants_map: bool) -> Result<(Part, Option<&str>)> {
        let format = match &self.content {
            Content::Npz(_) => "npz",
            Content::Other(source) => source.format.name(),
        };
        let reading = self.reading(format);
        let from = |mut archive: Box<dyn Archive>, reading| {
            archive::read(archive.as_mut(), choice, wants_map, reading)
        };
        let read = || match self.content {
            Content::Npz(npz) => from(Box::new(npz), reading),
            Content::Other(source) => match source.format {
                Format::Npy => {
                    Ok((Part::Array(Array::new(read_npy(source)?, reading), String::new()), choice))
                }
                Format::Matlab => from(Box::new(Matlab::new(source)?), reading),
                Format::Hdf5 { .. } => from(Box::new(Hdf5::new(source, &self.path)?), reading),
                Format::Netcdf => from(Box::new(Netcdf::new(source, &self.path)?), reading),
                Format::Zip | Format::OldExcel => {
                    let (table, within) = workbook::read(source, choice, reading)?;
                    Ok((Part::Table(table), within))
                }
                Format::Png | Format::Tiff => {
                    require!(wants_map, "it is a picture; give a table of numbers");
                    Ok((Part::Array(picture::read(source, choice, reading)?, String::new()), None))
                }
                Format::Refused(reason) => Err(invalid!("{reason}")),
                Format::Text => {
                    let text = text::decode(&source.into_bytes()?)?;
                    Ok((Part::Table(table::parse(&text, dialect, reading)?), choice))
                }
            },
        };
        // Others' decoders may give up on a damaged file by panicking.
        catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(damaged("its decoder failed")))
    }
}

/// The table that a file holds: text, a sheet, an array of one or two dimensions, or several vectors of one length.
/// Ask it for columns by [`Table::named`], give them roles by [`Table::take`], and end with [`Table::finish`].
pub fn read_table(path: &Path, dialect: Dialect) -> Result<Table> {
    let table = |part| match part {
        Part::Table(table) => Ok(table),
        Part::Array(array, _) => table_of(array.squeezed()),
    };
    UserFile::open(path)?
        .read(None, dialect, false)
        .and_then(|(part, _)| table(part))
        .map_err(|error| error.in_file(path))
}

/// The map that an array in memory is, read as it would be from an `.npy` file called `name`.
pub fn grid_of_array(
    values: ArrayD<f64>,
    name: &str,
    choice: Option<&str>,
    wanted: Meaning,
) -> Result<Array> {
    super::numbers::count_within_limit(values.shape())?;
    grid_of(Part::Array(Array::new(values, Reading::new(name, "array")), String::new()), choice, wanted)
}

fn grid_of(part: Part, choice: Option<&str>, wanted: Meaning) -> Result<Array> {
    let mut array = match part {
        Part::Table(table) => table.into_grid(choice, wanted)?,
        Part::Array(array, prefix) => match array.squeezed() {
            array if array.values.ndim() != 2 => array.layer(choice, &prefix)?,
            mut array => match points_in(&array) {
                Some(table) => table.into_grid(choice, wanted)?,
                None => {
                    warn_if_given(choice, &mut array.reading)?;
                    array
                }
            },
        },
    };
    if !array.is_grey_levels {
        array.drop_customary_marks();
    }
    Ok(array)
}

/// The array as a table, if its long side runs over the points of a grid.
fn points_in(array: &Array) -> Option<Table> {
    let columns = array.values.shape().iter().copied().min()?;
    if !(3..=MOST_TABLE_COLUMNS).contains(&columns) || array.is_grey_levels {
        return None;
    }
    let table = table_of(Array::new(array.values.clone(), array.reading.clone())).ok()?;
    (columns == 3 || table.holds_points()).then_some(table)
}

/// The rows of the table run along the array's longer side.
fn table_of(Array { values, mut reading, .. }: Array) -> Result<Table> {
    let shape = values.shape().to_vec();
    let mut values = match shape[..] {
        [] | [_] => Array2::from_shape_vec((values.len(), 1), values.iter().copied().collect()),
        _ => values.into_dimensionality::<Ix2>(),
    }
    .map_err(|_| invalid!("the array has the shape {shape:?}; a table has one or two dimensions"))?;
    require!(!values.is_empty(), "the array is empty");
    if values.ncols() > values.nrows() {
        values.swap_axes(0, 1);
        reading.note("its rows are taken as the columns of a table");
    }
    let names = vec![Name::default(); values.ncols()];
    Ok(Table::of_columns(values, names, reading))
}
