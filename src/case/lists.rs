//! Users' lists of loads, and their stress profiles.

use std::path::Path;

use crate::error::{Result, invalid, require};
use crate::input::{Dialect, Meaning, Name, Reading, Table, quoted, read_table, words};

const MOST_ROWS: usize = 20_000;
/// Words that make a title say what depends on what, rather than which column comes first.
const LINKS: [&str; 11] =
    ["versus", "vs", "against", "function", "of", "by", "at", "along", "over", "with", "on"];

/// The numbers of a file that holds one list.
pub struct List {
    pub numbers: Vec<f64>,
    /// The line of each number, if each has its own.
    pub lines: Vec<usize>,
    pub reading: Reading,
}

pub fn read_list(path: &Path) -> Result<List> {
    let mut list = list(read_table(path, Dialect::List)?).map_err(|error| error.in_file(path))?;
    list.reading.add_to_checksum(&list.numbers);
    Ok(list)
}

/// The rows of a stress profile: a radius and a stress in each.
pub fn read_profile(path: &Path) -> Result<(Vec<[f64; 2]>, Reading)> {
    profile(read_table(path, Dialect::Any)?).map_err(|error| error.in_file(path))
}

fn list(mut table: Table) -> Result<List> {
    let named =
        || table.named(Meaning::Radius).xor(table.named(Meaning::Control)).filter(|_| table.has_header);
    let column = match (&table.numeric_columns(1)[..], named()) {
        (_, Some(column)) | (&[column], _) => column,
        _ if table.rows() == 1 => {
            let (numbers, reading) = table.into_row()?;
            return Ok(List { numbers, lines: Vec::new(), reading });
        }
        ([], _) => 0,
        _ => {
            return Err(invalid!(
                "it has {} columns; give one value a line, or call the column radius, drive or penetration in a header",
                table.columns.len()
            ));
        }
    };
    let numbers = table.take(column, "values")?;
    let lines = table.lines.clone();
    Ok(List { reading: table.finish(&numbers)?, numbers, lines })
}

fn profile(mut table: Table) -> Result<(Vec<[f64; 2]>, Reading)> {
    let [mut radius, mut stress] = profile_columns(&table)?;
    // A name such as `s` or `y` only suggests a role, and the numbers may rule that out.
    let rises = |column| {
        let values = table.peek(column);
        first_out_of_order(&values).is_none() && values.first() < values.last()
    };
    let is_overruled =
        [radius, stress] == [1, 0] && table.named(Meaning::Radius).is_none() && !rises(1) && rises(0);
    if is_overruled {
        [radius, stress] = [0, 1];
    }
    let rows = table.rows();
    require!(
        (2..=MOST_ROWS).contains(&rows),
        "it has {rows} rows; a stress profile takes from 2 to {MOST_ROWS}"
    );
    let radii = table.take(radius, "radius")?;
    let stresses = table.take(stress, "stress")?;
    if let Some(row) = first_out_of_order(&radii) {
        return Err(invalid!(
            "{}: the radii must start at 0 or more and never decrease; sort the rows",
            table.place(row)
        ));
    }
    let mut reading = table.finish(&stresses)?;
    if is_overruled {
        reading.warn(
            "its names suggest that the radius is the second column, but only the first rises, and is taken"
                .into(),
        );
    }
    reading.add_to_checksum(radii.iter().chain(&stresses));
    Ok((radii.into_iter().zip(stresses).map(<[f64; 2]>::from).collect(), reading))
}

fn first_out_of_order(radii: &[f64]) -> Option<usize> {
    (0..radii.len()).find(|&row| radii[row] < if row == 0 { 0.0 } else { radii[row - 1] })
}

fn is_radius(name: &Name) -> bool {
    match name.meaning() {
        Some(meaning) => matches!(meaning, Meaning::Radius | Meaning::X | Meaning::Y | Meaning::Z),
        None => {
            name.has_unit_of_length()
                || ["a", "position", "pos"].contains(&name.quantity.to_lowercase().as_str())
        }
    }
}

fn is_stress(name: &Name) -> bool {
    name.meaning() == Some(Meaning::Stress) || name.has_unit_of_stress()
}

/// The columns of the radius and of the stress: by their names or units, or else in that order.
fn profile_columns(table: &Table) -> Result<[usize; 2]> {
    let only = |test: fn(&Name) -> bool| {
        let mut found = (0..table.columns.len()).filter(|&index| test(&table.columns[index].name));
        found.next().filter(|_| found.next().is_none())
    };
    let stress = only(is_stress);
    let radius = table.named(Meaning::Radius).or(only(is_radius)).filter(|radius| Some(*radius) != stress);
    let numeric = if table.columns.len() == 2 { vec![0, 1] } else { table.numeric_columns(2) };
    let could_be_radii = |column: usize| first_out_of_order(&table.peek(column)).is_none();
    match (radius, stress, &numeric[..]) {
        (Some(radius), Some(stress), _) => Ok([radius, stress]),
        (Some(radius), None, &[first, second]) if radius == second => Ok([second, first]),
        // The two words of a title such as `Stress profile` name no columns.
        (None, Some(stress), &[first, second])
            if stress == first && (table.has_header || !could_be_radii(first)) =>
        {
            Ok([second, first])
        }
        (None, None, &[first, second]) if could_be_radii(second) => {
            require_no_other_order(table).map(|()| [first, second])
        }
        (.., &[first, second]) => Ok([first, second]),
        _ => Err(invalid!(
            "it has {} columns; a stress profile has two, the radius and the stress, or a header that calls two so",
            table.columns.len()
        )),
    }
}

/// Refuses to take the radius first if a line above seems to put the stress first.
fn require_no_other_order(table: &Table) -> Result<()> {
    for (line, title) in &table.titles {
        let words = words(title);
        let position = |meaning| words.iter().position(|word| Name::new(word).meaning() == Some(meaning));
        if let (Some(stress), Some(radius)) = (position(Meaning::Stress), position(Meaning::Radius))
            && stress < radius
        {
            require!(
                words[stress..radius].iter().any(|word| LINKS.contains(&word.as_str()))
                    || title.to_lowercase().contains(&format!("{}({})", words[stress], words[radius])),
                "line {line}, {}, seems to put the stress before the radius, but is no header of the two columns; put \
                 one such as `stress radius` just above the numbers",
                quoted(title)
            );
        }
    }
    Ok(())
}
