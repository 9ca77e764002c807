//! A table that is laid out as the map is, perhaps with labels along its top and its side.

use std::ops::Range;

use ndarray::{ArrayView2, Axis, s};

use super::cells::number;
use super::header::{are_numbered, stem};
use super::{Table, no_data_mark, setting};
use crate::error::{Result, invalid, require};
use crate::input::array::{Array, Dimension, Places};
use crate::input::axis::{FEWEST_NODES, counts, is_monotonic, rounded_axis};
use crate::input::choice::{choose, find, warn_if_given};
use crate::input::names::{Meaning, Name, words};
use crate::input::reading::{Role, quoted};

/// Fewer values than this may well rise or fall throughout by chance.
const FEWEST_BY_DESIGN: usize = 8;
/// Uneven labels are told from values by a jump this many times the change from one line of values to the next.
const LEAST_JUMP: f64 = 3.0;
/// What `--array` calls all the blocks of a file together.
const ALL: &str = "all";

pub fn read(mut table: Table, choice: Option<&str>) -> Result<Array> {
    let mut rows = choose_block(&mut table, choice)?;
    let mut dimensions = [Dimension::default(), Dimension::default()];
    let mut columns = 0..table.columns.len();

    while let Some(remarks) =
        table.columns[columns.clone()].last().filter(|_| table.has_header && columns.len() > FEWEST_NODES)
        && remarks.name.meaning() == Some(Meaning::Remark)
    {
        columns.end -= 1;
    }

    let has_top_labels = find_top_labels(&table, &rows);
    let top = has_top_labels.then(|| rows.next()).flatten();
    while columns.len() > FEWEST_NODES
        && let Some(side) = side_labels(&mut table, &rows, columns.start)?
    {
        dimensions[0] = side;
        columns.start += 1;
    }
    if columns.len() > FEWEST_NODES && numbers_rows_at_the_end(&table, &rows, columns.end) {
        columns.end -= 1;
        table.assign(columns.end, "row numbers");
    }
    dimensions[1] = match top {
        Some(row) => {
            if let Some(again) = rows.clone().find(|&other| table.values.row(other) == table.values.row(row))
            {
                return Err(invalid!(
                    "{} labels the columns again; keep one matrix in the file",
                    table.place(again)
                ));
            }
            let role = Role { numbers: table.lines[row].to_string(), role: "column labels".to_owned() };
            table.reading.lines_skipped.push(role);
            Dimension {
                coordinates: Some(table.values.slice(s![row, columns.clone()]).to_vec()),
                ..Dimension::default()
            }
        }
        None => header_labels(&table, &columns)?,
    };
    name_axes(&table, &mut dimensions);

    require_only_values(&table, &rows, &columns)?;
    table.columns[columns.clone()].iter_mut().for_each(|column| column.role = Some("values".to_owned()));
    let places = Places::Lines(table.lines[rows.clone()].to_vec(), table.columns[columns.start].number);
    let pixel = stated_pixel(&table, [rows.len(), columns.len()])?;
    let mark = no_data_mark(&table.titles);
    let values = std::mem::take(&mut table.values).slice_move(s![rows, columns]);
    let values = if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };

    let mut array = Array::new(values.into_dyn(), table.finish(&[])?);
    array.coordinates_are_declared = dimensions.iter().any(|dimension| !dimension.name.is_empty());
    array.dimensions = dimensions.into();
    array.places = places;
    array.pixel = pixel;
    mark.into_iter().for_each(|mark| array.drop_mark(mark, "no-data value"));
    Ok(array)
}

/// The rows of the one matrix that is meant, since a file may hold several channels, one under another.
fn choose_block(table: &mut Table, choice: Option<&str>) -> Result<Range<usize>> {
    let whole = 0..table.rows();
    let is_double_spaced = table.breaks.len() + 1 == table.rows();
    let blocks = blocks(table);
    let parts_blocks =
        |row: usize| blocks.binary_search_by_key(&row, |block| block.start).is_ok() && choice != Some(ALL);
    let mut empty_rows =
        table.breaks.iter().filter(|gap| !parts_blocks(gap.row)).filter_map(|gap| gap.empty_row);
    if let Some(line) = empty_rows.next().filter(|_| !is_double_spaced) {
        return Err(invalid!(
            "line {line} is a row without values; remove it, or write nan for each that is missing"
        ));
    }
    let titles: Vec<String> = table.titles.iter().map(|(_, title)| title.clone()).collect();
    let name = |(number, block): (usize, &Range<usize>)| {
        let gap = table.breaks.binary_search_by_key(&block.start, |gap| gap.row);
        let above = gap.map_or(&titles, |gap| &table.breaks[gap].comments);
        channel_name(above).unwrap_or(number.to_string())
    };
    let names: Vec<String> = (1..).zip(&blocks).map(name).collect();
    match (choice, &blocks[..]) {
        (Some(ALL), _) | (None, [_]) => Ok(whole),
        (Some(word), [_]) if find(&names, word).is_none() => {
            warn_if_given(choice, &mut table.reading)?;
            Ok(whole)
        }
        _ => {
            let index = choose(&names, choice, "blocks").map_err(|error| match choice {
                None => {
                    let line =
                        table.breaks.iter().find(|gap| gap.row == blocks[1].start).map_or(0, |gap| gap.line);
                    invalid!(
                        "line {line} parts two matrices; {error} (or `{ALL}`, if together they are one map)"
                    )
                }
                Some(_) => error,
            })?;
            table.reading.part.push(format!("block {} of {}", quoted(&names[index]), names.len()));
            Ok(blocks[index].clone())
        }
    }
}

/// Breaks part blocks if they leave them equally tall, if they have several lines, or if they repeat the key of a
/// title, such as `Channel:`.
fn blocks(table: &Table) -> Vec<Range<usize>> {
    let cut = |starts: Vec<usize>| {
        let ends = starts.iter().copied().chain([table.rows()]);
        [0].into_iter()
            .chain(starts.iter().copied())
            .zip(ends)
            .map(|(start, end)| start..end)
            .collect::<Vec<_>>()
    };
    let key = |text: &str| text.split_once([':', '=']).map(|(key, _)| words(key));
    let repeats_a_title = |comment: &String| {
        key(comment)
            .is_some_and(|own| table.titles.iter().any(|(_, title)| key(title).as_ref() == Some(&own)))
    };
    let are_maps =
        |blocks: &[Range<usize>]| blocks.len() > 1 && blocks.iter().all(|block| block.len() >= FEWEST_NODES);
    let are_equal = |blocks: &[Range<usize>]| {
        are_maps(blocks) && blocks.iter().all(|block| block.len() == blocks[0].len())
    };
    let starts = |test: &dyn Fn(&super::Break) -> bool| {
        table.breaks.iter().filter(|gap| test(gap)).map(|gap| gap.row).collect()
    };

    let titled = cut(starts(&|gap| gap.length > 1 || gap.comments.iter().any(repeats_a_title)));
    let others = [cut(starts(&|_| true)), cut(starts(&|gap| !gap.comments.is_empty()))];
    let found =
        are_maps(&titled).then_some(titled).or_else(|| others.into_iter().find(|blocks| are_equal(blocks)));
    found.unwrap_or_else(|| cut(Vec::new()))
}

/// What `Channel: Height`, or a lone word, calls the matrix below it.
fn channel_name(above: &[String]) -> Option<String> {
    let stated = above.iter().find_map(|title| {
        let (key, name) = title.split_once([':', '='])?;
        ["channel", "name", "variable"].contains(&key.trim().to_lowercase().as_str()).then(|| name.trim())
    });
    let lone = || {
        above
            .iter()
            .map(String::as_str)
            .find(|title| !title.is_empty() && title.chars().all(char::is_alphabetic))
    };
    stated.or_else(lone).map(str::to_owned)
}

/// Whether the first line of `block` labels the others, rather than being the edge of the map. Labels rise or fall
/// throughout, and the values do not carry on from them as they would in a map with a gradient.
fn starts_with_labels(block: ArrayView2<f64>) -> bool {
    if block.nrows() <= FEWEST_NODES || block.ncols() < FEWEST_NODES {
        return false;
    }
    let [first, second, third] = [0, 1, 2].map(|line| block.row(line).to_vec());
    let size = |weights: [f64; 3]| {
        let sum = |i: usize| weights[0] * first[i] + weights[1] * second[i] + weights[2] * third[i];
        (0..first.len()).map(sum).filter(|value| value.is_finite()).map(f64::abs).sum::<f64>()
    };
    let change = size([0.0, 1.0, -1.0]);
    let carries_on = size([1.0, -2.0, 1.0]) <= change;
    if counts(&first) {
        let is_parallel = second.is_sorted_by(|a, b| (b - a - 1.0).abs() < 1e-9);
        return !(is_monotonic(&second) && is_monotonic(&third) && (carries_on || is_parallel));
    }
    let mut sorted = first.clone();
    sorted.sort_by(f64::total_cmp);
    let jumps = size([1.0, -1.0, 0.0]) > LEAST_JUMP * change;
    let is_long = first.len() >= FEWEST_BY_DESIGN;
    let is_by_design = if rounded_axis(&sorted, "").is_ok() { is_long || jumps } else { is_long && jumps };
    is_monotonic(&first) && is_by_design && !carries_on && !is_monotonic(&second)
}

/// Whether the first row labels the columns. Its corner may be any number, if the first column labels the rows.
fn find_top_labels(table: &Table, rows: &Range<usize>) -> bool {
    let block = table.values.slice(s![rows.clone(), ..]);
    let below = block.slice(s![1.., ..]);
    let has_side = table.columns[0].numbers <= 1 || starts_with_labels(below.t());
    let is_named =
        table.has_header && table.columns.iter().all(|column| number(&column.name.quantity).is_some());
    !is_named && (starts_with_labels(block) || (has_side && starts_with_labels(block.slice(s![.., 1..]))))
}

/// The axis of the rows, if the column `index` labels them.
fn side_labels(table: &mut Table, rows: &Range<usize>, index: usize) -> Result<Option<Dimension>> {
    let column = &table.columns[index];
    if index == 0 && column.numbers <= 1 && column.others + 1 >= table.rows() {
        let is_word = |(_, text): &(usize, String)| text.starts_with(char::is_alphabetic);
        if column.fault.as_ref().is_some_and(is_word) || table.labels_rows(index) {
            table.assign(index, "row labels");
            return Ok(Some(Dimension::default()));
        }
    }
    let block = table.values.slice(s![rows.clone(), index..]);
    let others = table.columns.iter().skip(index + 1).map(|column| column.name.clone());
    let others: Vec<Name> = others.filter(|name| name.meaning() != Some(Meaning::Remark)).collect();
    let is_unlike_others = || {
        let is_word_among_numbers =
            number(&column.name.quantity).is_none() && number(&others[0].quantity).is_some();
        column.name.label.is_empty() || stem(&column.name) != stem(&others[0]) || is_word_among_numbers
    };
    // Under `node1`, `node2` and so on, the first column is no more a label than the last.
    let is_like_last =
        others.last().is_some_and(|last| last.meaning().is_some() && last.meaning() == column.name.meaning());
    let is_named_so = table.has_header
        && ((table.labels_rows(index) && !is_like_last) || (are_numbered(&others) && is_unlike_others()));
    if !is_named_so && !starts_with_labels(block.t()) {
        // Row numbers are still row numbers when a row has been lost, or the first is wrong.
        let labels = block.column(0).to_vec();
        let steps = labels.windows(2).filter(|pair| pair[1] == pair[0] + 1.0).count();
        let nearly_counts = labels.len() >= FEWEST_BY_DESIGN && (2..=3).contains(&(labels.len() - steps));
        require!(
            !nearly_counts || is_monotonic(&block.column(1).to_vec()),
            "column {} seems to number the rows, but not all in order; mend or remove it",
            column.number
        );
        return Ok(None);
    }
    let labels = block.column(0).to_vec();
    column.require_no_fault()?;
    require!(
        is_monotonic(&labels),
        "by the header, column {} labels the rows, but its numbers neither rise nor fall throughout; sort the rows, \
         or remove that column",
        column.number
    );
    let unit = column.name.unit.clone();
    table.assign(index, if counts(&labels) { "row numbers" } else { "coordinates of the rows" });
    Ok(Some(Dimension { name: String::new(), unit, coordinates: Some(labels) }))
}

fn numbers_rows_at_the_end(table: &Table, rows: &Range<usize>, end: usize) -> bool {
    let reversed = table.values.slice(s![rows.clone(), ..end;-1]);
    counts(&reversed.column(0).to_vec()) && starts_with_labels(reversed.t())
}

/// The axis of the columns, from names such as `0.5`, `x=0.5` or `M1`. A name unlike the rest is another quantity.
fn header_labels(table: &Table, columns: &Range<usize>) -> Result<Dimension> {
    if !table.has_header {
        return Ok(Dimension::default());
    }
    let columns = &table.columns[columns.clone()];
    let usual = stem(&columns[columns.len() / 2].name);
    let odd: Vec<_> =
        columns.iter().filter(|column| stem(&column.name) != usual || column.name.label.is_empty()).collect();
    if let Some(first) = odd.first().filter(|_| 2 * odd.len() <= columns.len()) {
        return Err(invalid!(
            "column {}, {}, is not named as the others are; remove it if it is no part of the map",
            first.number,
            quoted(&first.name.label)
        ));
    }
    let names: Vec<Name> = columns.iter().map(|column| column.name.clone()).collect();
    if !are_numbered(&names) {
        let are_the_same = names.iter().all(|name| name.label == names[0].label);
        let is_too_short_for_points = table.rows() < FEWEST_NODES.pow(2);
        require!(
            are_the_same
                || is_too_short_for_points
                || (columns.len() >= FEWEST_BY_DESIGN && table.rows() <= columns.len().pow(2)),
            "its columns have names of their own, but no two are the coordinates of a regular grid; name those z \
             and x, or remove the header if this is a matrix"
        );
        return Ok(Dimension::default());
    }
    let label = |name: &Name| {
        number(&name.quantity).or_else(|| {
            let start = name.quantity.find(|c: char| c.is_ascii_digit())?;
            let is_negative = name.quantity[..start].replace(' ', "").ends_with("=-");
            number(&name.quantity[start..]).map(|value| if is_negative { -value } else { value })
        })
    };
    let first = &columns[0].name;
    let axis = first.label.split_once('=').map_or("", |(axis, _)| axis);
    let labels: Option<Vec<f64>> = names.iter().map(label).collect();
    let are_only_names = axis.is_empty() && number(&first.quantity).is_none();
    let coordinates = labels.filter(|labels| !(are_only_names && counts(labels)));
    Ok(Dimension { name: axis.trim().to_owned(), unit: first.unit.clone(), coordinates })
}

/// Names the axes as the corner does: `z` for the rows, or `z\x` for the rows and the columns.
fn name_axes(table: &Table, dimensions: &mut [Dimension; 2]) {
    let is_axis = |name: &Name| matches!(name.meaning(), Some(Meaning::X | Meaning::Y | Meaning::Z));
    let labels = table.columns.iter().take_while(|column| column.role.is_some()).last();
    let corner = labels.filter(|_| table.has_header).map_or("", |column| &column.name.label);
    let names =
        corner.split(['\\', '/', '|']).map(|part| Name::new(part.trim())).chain(table.column_axis.clone());
    for (dimension, name) in dimensions.iter_mut().zip(names).filter(|(_, name)| is_axis(name)) {
        dimension.name = name.quantity;
    }
}

/// Refuses what cannot be part of the map: words, an empty column, or a few stray numbers beside a full edge.
fn require_only_values(table: &Table, rows: &Range<usize>, columns: &Range<usize>) -> Result<()> {
    let own = &table.columns[columns.clone()];
    if let Some(column) = own
        .iter()
        .filter(|column| column.fault.is_some())
        .min_by_key(|column| column.fault.as_ref().map(|fault| fault.0))
    {
        return column.require_no_fault();
    }
    if let Some(empty) = own.iter().find(|column| column.is_empty()) {
        let name = if table.has_header { format!(", {},", quoted(&empty.name.label)) } else { String::new() };
        return Err(invalid!(
            "column {}{name} is empty; remove it, or write nan for each missing value",
            empty.number
        ));
    }
    let block = table.values.slice(s![rows.clone(), columns.clone()]);
    let has_blanks = own.iter().any(|column| column.numbers + column.placeholders < table.rows());
    for axis in (0..2).filter(|&axis| has_blanks && block.len_of(Axis(axis)) > 1) {
        let last = block.len_of(Axis(axis)) - 1;
        let length = block.len_of(Axis(1 - axis));
        let numbers =
            |line: usize| block.index_axis(Axis(axis), line).iter().filter(|value| !value.is_nan()).count();
        for [edge, next] in [[0, 1], [last, last - 1]] {
            require!(
                4 * numbers(edge) > length || numbers(next) < length,
                "{} is nearly empty beside a full one; remove it if it is no part of the map, or write nan for each \
                 missing value",
                if axis == 0 {
                    table.place(rows.start + edge)
                } else {
                    format!("column {}", own[edge].number)
                }
            );
        }
    }
    Ok(())
}

/// The pixel that the titles of an ESRI grid give, once the shape that they give is checked.
fn stated_pixel(table: &Table, shape: [usize; 2]) -> Result<Option<[f64; 2]>> {
    let stated = |name: &str| setting(&table.titles, |key| key == name);
    let (Some(rows), Some(columns)) = (stated("nrows"), stated("ncols")) else { return Ok(None) };
    require!(
        [rows, columns] == shape.map(|side| side as f64),
        "it states {rows} rows of {columns} values, but holds {} of {}; is it truncated?",
        shape[0],
        shape[1]
    );
    let sides = stated("dy").zip(stated("dx")).map(<[f64; 2]>::from);
    Ok(sides
        .or(stated("cellsize").map(|side| [side; 2]))
        .filter(|sides| sides.iter().all(|side| *side > 0.0)))
}
