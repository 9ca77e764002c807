//! Users' lists of loads, and their stress profiles.

use std::path::Path;

use crate::error::{Result, invalid, require};
use crate::input::{Format, Reading, read_npy, read_table};

const MOST_ROWS: usize = 20_000;

/// The numbers of a file that holds one list.
pub struct List {
    pub numbers: Vec<f64>,
    /// The line of each number, if each has its own.
    pub lines: Vec<usize>,
    pub reading: Reading,
}

pub fn read_list(path: &Path) -> Result<List> {
    let list = |numbers, lines| Ok(List { numbers, lines, reading: Reading::of(path) });
    if Format::of(path)? == Format::Npy {
        return list(read_npy(path)?.iter().copied().collect(), Vec::new());
    }
    let table = read_table(path, true)?;
    match table.values.dim() {
        (_, 1) => list(table.values.iter().copied().collect(), table.lines),
        (1, _) => list(table.values.iter().copied().collect(), Vec::new()),
        (_, columns) => Err(invalid!("{} has {columns} columns; give one value a line", path.display())),
    }
}

/// The rows of a stress profile: a radius and a stress in each.
pub fn read_profile(path: &Path) -> Result<(Vec<[f64; 2]>, Reading)> {
    let table = read_table(path, false)?;
    let (name, (rows, columns)) = (path.display(), table.values.dim());
    require!(
        columns == 2,
        "{name} has {columns} columns; a stress profile has two, the radius and the stress"
    );
    require!(
        (2..=MOST_ROWS).contains(&rows),
        "{name} has {rows} rows; a stress profile takes from 2 to {MOST_ROWS}"
    );
    let radius_second = table.header.get(1).is_some_and(|name| name == "r" || name.starts_with("radius"));
    let columns = if radius_second { [1, 0] } else { [0, 1] };
    let rows: Vec<[f64; 2]> =
        table.values.rows().into_iter().map(|row| columns.map(|column| row[column])).collect();
    let mut previous = 0.0;
    for ([radius, _], line) in rows.iter().zip(&table.lines) {
        require!(
            *radius >= previous,
            "{name}: line {line}: the radii must start at 0 or more and never decrease; sort the rows"
        );
        previous = *radius;
    }
    Ok((rows, Reading::of(path)))
}
