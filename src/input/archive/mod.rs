//! Files of several named arrays, and which of them is meant.

mod attributes;
mod hdf5;
mod matlab;
mod netcdf;
mod npy;

use ndarray::{Array2, Axis};

pub use self::hdf5::Hdf5;
pub use self::matlab::Matlab;
pub use self::netcdf::Netcdf;
pub use self::npy::{Npz, read_npy};
use super::array::{Array, Dimension};
use super::choice::{choose, listed, split, unknown};
use super::names::{Meaning, Name};
use super::numbers::count_within_limit;
use super::reading::{Reading, quoted};
use super::table::Table;
use crate::error::{Result, invalid, require};

/// An array of numbers that a file holds.
#[derive(Clone)]
pub struct Entry {
    pub name: String,
    pub shape: Vec<usize>,
}

impl Entry {
    /// How many of its sides are longer than one.
    fn rank(&self) -> usize {
        self.shape.iter().filter(|&&side| side > 1).count()
    }

    fn length(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::saturating_mul)
    }

    /// Its name without its groups.
    fn own_name(&self) -> Name {
        Name::new(self.name.rsplit(['/', '.']).next().unwrap_or_default())
    }
}

pub trait Archive {
    fn entries(&mut self) -> Result<Vec<Entry>>;

    fn load(&mut self, name: &str, reading: Reading) -> Result<Array>;
}

/// What was taken from a file.
pub enum Part {
    /// With what a user writes before the number of one of its layers.
    Array(Array, String),
    Table(Table),
}

/// The array that `choice` names or the only one that can be meant, or else all the vectors as a table. Also
/// returns what is left of the choice.
pub fn read<'a>(
    archive: &mut dyn Archive,
    choice: Option<&'a str>,
    wants_map: bool,
    mut reading: Reading,
) -> Result<(Part, Option<&'a str>)> {
    let mut entries = archive.entries()?;
    entries.retain(|entry| entry.length() > 0);
    require!(!entries.is_empty(), "it holds no array of numbers");
    let names: Vec<String> = entries.iter().map(|entry| entry.name.clone()).collect();
    let candidates = candidates(&entries, wants_map);
    let are_columns = candidates.len() > 1
        && candidates.iter().all(|entry| entry.rank() == 1 && entry.length() == candidates[0].length());
    if are_columns {
        return Ok((Part::Table(table_of(archive, &candidates, reading)?), choice));
    }
    let candidate_names: Vec<String> = candidates.iter().map(|entry| entry.name.clone()).collect();
    let (entry, within) = match choice {
        Some(word) => split(&names, word)
            .map(|(index, within)| (&entries[index], within))
            .ok_or_else(|| unknown(&names, word, "arrays"))?,
        None if wants_map || candidates.len() == 1 => {
            (candidates[choose(&candidate_names, None, "arrays")?], None)
        }
        None => return Err(invalid!("it holds several arrays; keep one of {}", listed(&candidate_names))),
    };
    reading.part.push(format!("array {}", quoted(&entry.name)));
    let mut array = load(archive, entry, reading)?.squeezed();
    if wants_map && array.dimensions.iter().all(|dimension| dimension.name.is_empty()) {
        let others: Vec<&Entry> = entries.iter().filter(|other| other.name != entry.name).collect();
        add_loose_coordinates(archive, &others, &mut array)?;
    }
    Ok((Part::Array(array, format!("{}:", entry.name)), within))
}

fn load(archive: &mut dyn Archive, entry: &Entry, reading: Reading) -> Result<Array> {
    let array = count_within_limit(&entry.shape).and_then(|_| archive.load(&entry.name, reading));
    array.map_err(|error| invalid!("{}: {error}", quoted(&entry.name)))
}

/// The entries that could be meant: for a map its matrices, unless it has none. Never scalars beside arrays.
fn candidates(entries: &[Entry], wants_map: bool) -> Vec<&Entry> {
    // The bounds of a coordinate's cells are a matrix too, but only two wide.
    let is_wide = |entry: &Entry| !entry.shape.contains(&2);
    let tests: [&dyn Fn(&Entry) -> bool; 4] = [
        &|entry| wants_map && entry.rank() == 2 && is_wide(entry),
        &|entry| wants_map && entry.rank() > 2,
        &|entry| entry.rank() > 0,
        &|_| true,
    ];
    let passing = tests.iter().map(|test| entries.iter().filter(|entry| test(entry)).collect::<Vec<_>>());
    passing.into_iter().find(|entries| !entries.is_empty()).unwrap_or_default()
}

fn table_of(archive: &mut dyn Archive, vectors: &[&Entry], mut reading: Reading) -> Result<Table> {
    let shape = [vectors[0].length(), vectors.len()];
    count_within_limit(&shape)?;
    let mut values = Array2::zeros(shape);
    let mut names = Vec::new();
    for (entry, mut column) in vectors.iter().zip(values.columns_mut()) {
        let array = load(archive, entry, reading)?;
        column.iter_mut().zip(&array.values).for_each(|(out, value)| *out = *value);
        reading = array.reading;
        names.push(Name { label: entry.name.clone(), ..entry.own_name() });
    }
    reading.note("its vectors are taken as the columns of a table");
    Ok(Table::of_columns(values, names, reading))
}

/// Arrays such as `x` and `z` beside a matrix are its coordinates, if it is clear which is which: two vectors whose
/// lengths differ, or the two matrices of a `meshgrid`.
fn add_loose_coordinates(archive: &mut dyn Archive, others: &[&Entry], array: &mut Array) -> Result<()> {
    let &[rows, columns] = array.values.shape() else { return Ok(()) };
    let mut found = [Vec::new(), Vec::new()];
    for entry in others {
        let name = entry.own_name();
        let is_axis = matches!(name.meaning(), Some(Meaning::X | Meaning::Y | Meaning::Z));
        if !is_axis || ![rows, columns, rows * columns].contains(&entry.length()) {
            continue;
        }
        let values = load(archive, entry, Reading::default())?.squeezed().values;
        for (axis, found) in found.iter_mut().enumerate() {
            let coordinates = if values.shape() == [rows, columns] {
                let mut lines = values.lanes(Axis(axis)).into_iter();
                lines.next().filter(|first| lines.all(|line| line == first)).map(|line| line.to_vec())
            } else {
                (values.shape() == [[rows, columns][axis]] && rows != columns)
                    .then(|| values.iter().copied().collect())
            };
            if coordinates.is_some() {
                found.push(Dimension { name: name.quantity.clone(), unit: name.unit.clone(), coordinates });
            }
        }
    }
    if found.iter().all(|dimensions| dimensions.len() == 1) {
        array.dimensions = found.concat();
    }
    Ok(())
}
