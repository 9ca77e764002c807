//! A table with a row for each point of a grid, in any order.

use ndarray::Array2;

use super::cells::number;
use super::header::{MOST_NAMED_COLUMNS, are_numbered};
use super::{MOST_TABLE_COLUMNS, Table, no_data_mark};
use crate::error::{Result, invalid, require};
use crate::input::array::{Array, Dimension, Places};
use crate::input::axis::{FEWEST_NODES, counts, rounded_axis};
use crate::input::choice::{choose, find, unknown, warn_if_given};
use crate::input::names::{Meaning, Name, PLANES, axes_of, first_is_z, words};
use crate::input::reading::quoted;

/// Coordinates closer than this share of the widest gap are one node, read twice by a stage that wanders.
const JITTER: f64 = 0.05;

/// The columns of z and of x, and their grid.
pub struct Points {
    columns: [usize; 2],
    nodes: [Vec<f64>; 2],
    /// The node of each row.
    indices: Vec<[usize; 2]>,
    are_named: bool,
}

/// Finds the coordinates of a table of points. A matrix has none.
pub fn locate(table: &Table) -> Result<Option<Points>> {
    let names: Vec<Name> = table.columns.iter().skip(1).map(|column| column.name.clone()).collect();
    // In the alphabet, `i` and `j` are no coordinates.
    let are_letters = names.len() >= MOST_TABLE_COLUMNS
        && names.windows(2).all(
            |pair| matches!((pair[0].label.as_bytes(), pair[1].label.as_bytes()), (&[a], &[b]) if a + 1 == b),
        );
    if table.columns.len() > MOST_NAMED_COLUMNS || (table.has_header && (are_numbered(&names) || are_letters))
    {
        return Ok(None);
    }
    let mut first_error = None;
    for columns in named_pairs(table) {
        match Points::new(table, columns, true) {
            Ok(points) => return Ok(Some(points)),
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    let candidates = unnamed_candidates(table);
    let is_three_columns = table.numeric_columns(3).len() <= 3;
    match (first_error, &candidates[..]) {
        (Some(error), _) if table.has_header => Err(error),
        (_, &[first, second, ..]) => {
            let found = by_position(table, [first, second]).or_else(|error| {
                // The values may come first, if their name says so.
                let values = table.named(Meaning::Toughness);
                let others: Vec<usize> =
                    candidates.iter().copied().filter(|&index| Some(index) != values).collect();
                others.first_chunk().map_or(Err(error), |&pair| by_position(table, pair))
            });
            if is_three_columns || is_meant_as_points(table, [first, second]) {
                found.map(Some)
            } else {
                Ok(found.ok())
            }
        }
        _ if is_three_columns => by_position(table, [0, 1]).map(Some),
        _ => Ok(None),
    }
}

/// The pairs of columns whose names make them our z and x, the likeliest first.
fn named_pairs(table: &Table) -> Vec<[usize; 2]> {
    let name = |index: usize| &table.columns[index].name;
    let all = 0..table.columns.len();
    let pairs = all.clone().flat_map(|first| all.clone().map(move |second| [first, second]));
    let mut ranked: Vec<_> = pairs
        .filter_map(|pair| {
            let axes = axes_of(pair.map(name))?;
            let plane = PLANES.iter().position(|plane| *plane == axes)?;
            // `x` is a likelier coordinate than `u_x`.
            let length: usize = pair.iter().map(|&index| name(index).quantity.len()).sum();
            Some(((plane, length), pair))
        })
        .collect();
    ranked.sort();
    ranked.into_iter().map(|(_, pair)| pair).collect()
}

/// Whether a table whose grid has a fault is one of points all the same, and not a narrow matrix: it is tall, and
/// either numbers its rows or repeats a few values in each of two columns.
fn is_meant_as_points(table: &Table, columns: [usize; 2]) -> bool {
    let width = table.columns.len();
    let nodes = columns.map(|index| distinct(&table.peek(index)).len());
    let repeats = nodes.iter().all(|&count| count >= FEWEST_NODES) && nodes[0] * nodes[1] <= 2 * table.rows();
    let is_numbered = width == FEWEST_NODES && counts(&table.peek(0));
    width <= MOST_TABLE_COLUMNS && table.rows() > width * width && (repeats || is_numbered)
}

fn is_constant(values: &[f64]) -> bool {
    values.iter().all(|value| *value == values[0])
}

/// The columns that neither number the rows nor hold one value throughout.
fn unnamed_candidates(table: &Table) -> Vec<usize> {
    let mut columns = table.numeric_columns(3);
    if columns.len() > 3 {
        columns.retain(|&index| {
            let values = table.peek(index);
            !counts(&values) && !is_constant(&values)
        });
    }
    columns
}

/// The first is z, unless the name of one says otherwise.
fn by_position(table: &Table, [first, second]: [usize; 2]) -> Result<Points> {
    let names = [first, second].map(|index| &table.columns[index].name);
    // Such as `x2` and `x1`.
    let numbered = || {
        let stems = names.map(|name| name.quantity.trim_end_matches(|c: char| c.is_ascii_digit()));
        (!stems[0].is_empty() && stems[0] == stems[1]).then(|| names[0].quantity <= names[1].quantity)
    };
    match first_is_z(names).or_else(numbered).filter(|_| table.has_header) {
        Some(true) => Points::new(table, [first, second], true),
        Some(false) => Points::new(table, [second, first], true),
        None => Points::new(table, [first, second], false),
    }
}

impl Points {
    fn new(table: &Table, columns: [usize; 2], are_named: bool) -> Result<Self> {
        let mut nodes = [Vec::new(), Vec::new()];
        let mut indices = vec![[0; 2]; table.rows()];
        for (axis, index) in columns.into_iter().enumerate() {
            let values = table.numbers(index)?;
            let name = format!("the column of {} ({})", ["z", "x"][axis], table.columns[index].title());
            nodes[axis] = distinct(&values);
            let ([first, step], _) = rounded_axis(&nodes[axis], &name)?;
            for (row, value) in values.iter().enumerate() {
                let node = (((value - first) / step).round() as usize).min(nodes[axis].len() - 1);
                require!(
                    (value - nodes[axis][node]).abs() <= 2.0 * JITTER * step,
                    "{}: {name} is off the grid at {value}; resample it on a regular grid",
                    table.place(row)
                );
                indices[row][axis] = node;
            }
        }
        let [along_z, along_x] = nodes.each_ref().map(Vec::len);
        require!(
            along_z * along_x <= 2 * table.rows(),
            "its {} rows do not fill half a grid of {along_z} × {along_x} points; resample it on a regular grid",
            table.rows()
        );
        let mut is_given = Array2::from_elem((along_z, along_x), false);
        for (row, &[i, j]) in indices.iter().enumerate() {
            require!(
                !std::mem::replace(&mut is_given[[i, j]], true),
                "{}: the point z = {}, x = {} is given twice; keep one",
                table.place(row),
                nodes[0][i],
                nodes[1][j]
            );
        }
        Ok(Self { columns, nodes, indices, are_named })
    }

    pub fn into_grid(self, mut table: Table, choice: Option<&str>, wanted: Meaning) -> Result<Array> {
        if !self.are_named {
            warn_of_other_order(&mut table);
        }
        let column = self.choose_values(&mut table, choice, wanted)?;
        table.columns[column].require_no_fault()?;
        let mut values = Array2::from_elem(self.nodes.each_ref().map(Vec::len), f64::NAN);
        for (&index, value) in self.indices.iter().zip(table.peek(column)) {
            values[index] = value;
        }
        table.assign(column, "values");
        let mut dimensions = Vec::new();
        for ((name, index), nodes) in ["z", "x"].into_iter().zip(self.columns).zip(&self.nodes) {
            table.assign(index, name);
            let unit = table.columns[index].name.unit.clone();
            dimensions.push(Dimension { name: name.to_owned(), unit, coordinates: Some(nodes.clone()) });
        }
        let unit = table.columns[column].name.unit.clone();
        let mark = no_data_mark(&table.titles);
        let mut reading = table.finish(&[])?;
        let basis = if self.are_named { "the names of the columns" } else { "the order of the columns" };
        reading.orientation = Some(format!("points, with z and x by {basis}"));
        let mut array = Array::new(values.into_dyn(), reading);
        array.unit = unit;
        array.dimensions = dimensions;
        array.coordinates_are_declared = true;
        array.places = Places::Points(self.nodes);
        mark.into_iter().for_each(|mark| array.drop_mark(mark, "no-data value"));
        Ok(array)
    }

    /// The column of the map's values. Columns that only count, or never change, get those roles on the way.
    fn choose_values(&self, table: &mut Table, choice: Option<&str>, wanted: Meaning) -> Result<usize> {
        let is_other = |index: &usize| !self.columns.contains(index);
        let mut others: Vec<usize> = table.numeric_columns(3).into_iter().filter(is_other).collect();
        // The column that should hold the values may be faulty throughout.
        let named = table.named(wanted).filter(|index| table.has_header && is_other(index));
        let titles: Vec<String> = table.columns.iter().map(|column| column.title()).collect();
        let chosen = match choice {
            None => named,
            Some(word) => {
                let quantities: Vec<String> =
                    table.columns.iter().map(|column| column.name.quantity.clone()).collect();
                let numbered =
                    || table.columns.iter().position(|column| Some(column.number as f64) == number(word));
                let found = find(&titles, word)
                    .or_else(|| find(&quantities, word))
                    .or_else(numbered)
                    .filter(is_other);
                let choices: Vec<String> = others.iter().map(|&index| titles[index].clone()).collect();
                match found {
                    None if others.len() <= 1 => warn_if_given(choice, &mut table.reading)?,
                    None => return Err(unknown(&choices, word, "columns of values")),
                    Some(_) => {}
                }
                found.or(named)
            }
        };
        for index in others.clone().into_iter().filter(|&index| Some(index) != chosen) {
            let values = table.peek(index);
            let meaning = table.columns[index].name.meaning();
            let role = match () {
                () if others.len() == 1 => continue,
                () if counts(&values) || meaning == Some(Meaning::Column) => "numbering",
                () if is_constant(&values) => "constant",
                () if choice.is_some() => "not used",
                () => continue,
            };
            table.assign(index, role);
            others.retain(|&other| other != index);
        }
        if let Some(column) = chosen {
            return Ok(column);
        }
        if others.is_empty() {
            (0..titles.len())
                .filter(is_other)
                .try_for_each(|index| table.columns[index].require_no_fault())?;
            // Numbers are the values even under a name such as `label`, if there are no others.
            let only = (0..titles.len())
                .find(is_other)
                .filter(|&index| titles.len() == 3 && table.columns[index].numbers > 0);
            return only.ok_or_else(|| invalid!("it has coordinates but no column of values; add one"));
        }
        let choices: Vec<String> = others.iter().map(|&index| titles[index].clone()).collect();
        choose(&choices, None, "columns of values").map(|index| others[index])
    }
}

/// The nodes that coordinates gather at, in increasing order.
fn distinct(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let mut gaps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(|a, b| b.total_cmp(a));
    // A grid has this many gaps of a whole step, whatever a stray point adds.
    let step = gaps.get(FEWEST_NODES - 2).copied().unwrap_or_default();
    sorted.chunk_by(|a, b| b - a <= JITTER * step).map(|node| node[node.len() / 2]).collect()
}

/// Warns if the lines above seem to give another order than the usual one, in words that could not be matched with
/// the columns.
fn warn_of_other_order(table: &mut Table) {
    let mut axes: Vec<(usize, &str, Name)> = Vec::new();
    for (line, title) in &table.titles {
        let terms: Vec<&str> =
            title.split([' ', '\t', ',', ';', '(', ')', '"']).filter(|term| !term.is_empty()).collect();
        for (index, term) in terms.iter().enumerate() {
            // Neither `24 x 20` nor `the x-z plane` is an order of columns.
            let is_times = index > 0
                && *term == "x"
                && terms[index - 1].ends_with(|c: char| c.is_ascii_digit())
                && terms.get(index + 1).is_some_and(|next| number(next).is_some());
            let name = Name::new(term);
            let is_axis = matches!(name.meaning(), Some(Meaning::X | Meaning::Y | Meaning::Z));
            let is_new = axes.iter().all(|(_, _, seen)| seen.meaning() != name.meaning());
            if is_axis && is_new && !is_times && words(term) != ["x", "ray"] {
                axes.push((*line, title, name));
            }
        }
    }
    if let [(line, title, first), (_, _, second), ..] = &axes[..]
        && first_is_z([first, second]) == Some(false)
    {
        table.reading.warn(format!(
            "line {line}, {}, seems to put {} before {}, but is no header of the {} columns, so the first coordinate \
             is taken as z; put a header such as `x z Gc` or `z x Gc` just above the numbers",
            quoted(title),
            quoted(&first.label),
            quoted(&second.label),
            table.columns.len()
        ));
    }
}
