//! The rule for text: each line gets a role, and one that has none is an error.
//!
//! Above the values come titles, a header and its units. Comments, blank lines and rules may come anywhere. Every
//! other line is a row of values, and must be as wide as the rest.

use ndarray::Array2;

use super::cells::{Cell, Marks, delimiter, filled, is_numeric, split, without_comment};
use super::header::{self, FirstRow, Header};
use super::{Break, Column, Table};
use crate::error::{Result, invalid, require};
use crate::input::axis::{FEWEST_NODES, counts, is_monotonic};
use crate::input::names::{Meaning, Name, is_unit};
use crate::input::numbers::count_within_limit;
use crate::input::reading::{Reading, Role, quoted};

const MOST_LINES_IN_A_CELL: usize = 6;
/// A line of signs is a rule if it has one of these.
const RULES: [&str; 7] = ["---", "===", "___", "***", "~~~", "```", "-+"];
/// Words that people put before a value that they are not sure of.
const HEDGES: [&str; 6] = ["about", "approx", "approximately", "around", "ca", "circa"];

/// What is known of the text beforehand.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Any,
    /// It is likely to be one column.
    List,
    Tabs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Blank,
    Comment,
    /// Delimiters with nothing between them.
    EmptyCells,
    /// Such as `-----`, or a bracket on a line of its own.
    Rule,
    Content,
}

struct Line<'a> {
    number: usize,
    whole: &'a str,
    /// Up to its comment.
    content: &'a str,
    kind: Kind,
}

impl<'a> Line<'a> {
    fn new(number: usize, whole: &'a str) -> Self {
        let content = without_comment(whole);
        let is_made_of = |signs: &str| content.chars().all(|c| c.is_whitespace() || signs.contains(c));
        let kind = if whole.trim().is_empty() {
            Kind::Blank
        } else if is_made_of(",;|") && content.len() < whole.len() {
            Kind::Comment
        } else if is_made_of(",;|\"") && content.trim() != "\"\"" {
            Kind::EmptyCells
        } else if is_made_of("[]{}&/,;")
            || (is_made_of("-=_*+~`:,;|") && RULES.iter().any(|run| content.contains(run)))
        {
            Kind::Rule
        } else {
            Kind::Content
        };
        Self { number, whole, content, kind }
    }

    fn role(&self, header: Option<&Header>) -> &'static str {
        match self.kind {
            _ if header.is_some_and(|header| header.lines.contains(&self.number)) => "header",
            _ if header.is_some_and(|header| header.units_line == Some(self.number)) => "units",
            Kind::Blank | Kind::EmptyCells => "blank",
            Kind::Comment => "comment",
            Kind::Rule => "rule",
            Kind::Content => "title",
        }
    }
}

pub fn parse(text: &str, dialect: Dialect, mut reading: Reading) -> Result<Table> {
    let lines: Vec<Line> = cut_into_lines(text);
    let content: Vec<&Line> = lines.iter().filter(|line| line.kind == Kind::Content).collect();
    let delimiter = choose_delimiter(&content, dialect);
    let (labels, rows) = find_rows(&content, delimiter)?;
    let first_cells = split(rows[0].content, delimiter);

    let above =
        lines[..rows[0].number - 1].iter().filter(|line| matches!(line.kind, Kind::Comment | Kind::Content));
    let above: Vec<(usize, &str)> = above.map(|line| (line.number, line.whole)).collect();
    let first_row = FirstRow { cells: &first_cells, delimiter };
    let (header, column_axis) = match labels {
        Some(Labels { header, column_axis }) => (Some(header), column_axis),
        None => (header::find(&above, &first_row), None),
    };
    if first_cells.len() == 1 {
        require_nothing_under_name(&content[..content.len() - rows.len()])?;
    }
    if header.is_none() {
        require_no_other_width(above.last(), &first_row, rows[0].number)?;
    }

    let (columns, values) = read_rows(rows, header.as_ref(), delimiter)?;
    let is_row = |line: &&Line| line.kind == Kind::Content && line.number >= rows[0].number;
    let skipped = lines.iter().filter(|line| !is_row(line));
    reading.lines_skipped = Role::gather(skipped.map(|line| (line.number, line.role(header.as_ref()))));
    let titles = above.iter().filter(|(line, _)| {
        !header.as_ref().is_some_and(|header| header.is_sure && header.lines.contains(line))
    });
    let table = Table {
        breaks: find_breaks(&lines, rows, delimiter, columns.len())?,
        columns,
        values,
        lines: rows.iter().map(|line| line.number).collect(),
        titles: titles.map(|&(line, text)| (line, header::without_sign(text).trim().to_owned())).collect(),
        has_header: header.as_ref().is_some_and(|header| header.is_sure && !header.lines.is_empty()),
        column_axis,
        reading,
    };
    Ok(table.without_margins())
}

/// A quoted cell may run over a few lines, which then count as the first of them.
fn cut_into_lines(text: &str) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let is_closed = |text: &str| text.matches('"').count().is_multiple_of(2);
        let first_end = rest.find('\n').unwrap_or(rest.len());
        let first = &rest[..first_end];
        let opens_a_cell =
            !is_closed(first) && [",\"", ";\"", "\t\""].iter().any(|start| first.contains(start));
        let mut ends =
            rest.match_indices('\n').map(|(end, _)| end).chain([rest.len()]).take(MOST_LINES_IN_A_CELL);
        let closing = opens_a_cell.then(|| ends.find(|&end| is_closed(&rest[..end]))).flatten();
        // A quotation mark that was never closed must not swallow rows.
        let is_words = |&end: &usize| !rest[first_end..end].lines().any(is_numeric);
        let end = closing.filter(is_words).unwrap_or(first_end);
        lines.push(Line::new(lines.len() + 1, &rest[..end]));
        for _ in rest[..end].matches('\n') {
            lines.push(Line { number: lines.len() + 1, whole: "", content: "", kind: Kind::Comment });
        }
        rest = rest.get(end + 1..).unwrap_or_default();
    }
    lines
}

fn choose_delimiter(content: &[&Line], dialect: Dialect) -> Option<char> {
    let texts: Vec<&str> = content.iter().map(|line| line.content).collect();
    // Under the header `n,radius`, the row `1,5` is two numbers.
    let names_two = |text: &&str| {
        let is_word = |name: &str| !name.starts_with(' ') && Cell::of(name) == Cell::Word;
        text.split_once(',').is_some_and(|(first, second)| {
            (first.is_empty() || is_word(first)) && ((is_word(second) && !is_unit(second)) || second == "0")
        })
    };
    match dialect {
        Dialect::Tabs => Some('\t'),
        _ => delimiter(&texts, dialect == Dialect::List && !texts.first().is_some_and(names_two)),
    }
}

/// A row of numbers that labels the columns, as a pivot table has.
struct Labels {
    header: Header,
    /// What those numbers are coordinates along, if the table says.
    column_axis: Option<Name>,
}

/// The rows of values, and the row of labels above them if there is one.
fn find_rows<'a, 'b>(
    content: &'b [&'b Line<'a>],
    delimiter: Option<char>,
) -> Result<(Option<Labels>, &'b [&'b Line<'a>])> {
    let cells =
        |index: usize| content.get(index).map_or_else(Vec::new, |line| split(line.content, delimiter));
    let last = cells(content.len().saturating_sub(1));
    // Under a header, dashes say that the columns have no units.
    let are_dashes = |index: usize| {
        index > 0 && last.len() > 1 && cells(index).iter().all(|cell| ["", "-", "--"].contains(cell))
    };
    let first = (0..content.len())
        .find(|&index| !are_dashes(index) && is_row(&cells(index), &cells(index + 1), &last))
        .ok_or_else(|| invalid!("it holds no rows of numbers"))?;
    let Some(mut names) =
        labels(&cells(first), &cells(first + 1), &last).filter(|_| first + 1 < content.len())
    else {
        return Ok((None, &content[first..]));
    };
    let mut lines = vec![content[first].number];
    let mut column_axis = None;
    // pandas names the columns' axis in the corner, and the rows' axis on a line of its own.
    let below = cells(first + 1);
    let corner = filled(&below).saturating_sub(1);
    if first + 2 < content.len()
        && below[..corner].iter().all(|cell| cell.is_empty())
        && corner < names.len()
        && Cell::of(below[corner]) == Cell::Word
    {
        column_axis = Some(std::mem::replace(&mut names[corner], Name::new(below[corner])));
        lines.push(content[first + 1].number);
    }
    let rows = &content[first + lines.len()..];
    Ok((Some(Labels { header: Header { names, lines, units_line: None, is_sure: true }, column_axis }), rows))
}

/// Whether a line is a row of values, perhaps with a fault that must be named, rather than a title or a header.
fn is_row(cells: &[&str], next: &[&str], last: &[&str]) -> bool {
    let kinds = |cells: &[&str]| cells[..filled(cells)].iter().map(|cell| Cell::of(cell)).collect::<Vec<_>>();
    let own = kinds(cells);
    let is_value = |kind: &Cell| matches!(kind, Cell::Number(_) | Cell::Faulty);
    let words = own.iter().filter(|kind| **kind == Cell::Word).count();
    let values = own.iter().filter(|kind| is_value(kind)).count();
    let first_word = cells.first().and_then(|cell| cell.split([' ', '.']).next()).unwrap_or_default();
    let is_hedged = HEDGES.contains(&first_word.to_lowercase().as_str()) && values == 1 && own.len() == 2;
    if words == 0 || is_hedged || own.iter().find(|kind| **kind != Cell::Blank).is_some_and(is_value) {
        return true;
    }
    if cells.iter().all(|cell| is_unit(cell) || ["", "-", "1"].contains(cell)) {
        return false;
    }
    let is_word = |kinds: Vec<Cell>| kinds.into_iter().map(|kind| kind == Cell::Word).collect::<Vec<_>>();
    let is_as_wide = |other: &[&str]| filled(other) == own.len();
    let is_above_values = is_as_wide(next) && !kinds(next).contains(&Cell::Word);
    // Such as `about 1.5`.
    let hides_a_decimal = |cell: &&str| {
        let is_decimal = |word: &str| word.contains(['.', ',']) && super::cells::number(word).is_some();
        cell.split(' ').any(|word| is_decimal(word.trim_start_matches(['O', 'o', 'l', 'I'])))
    };
    (values > words && (is_as_wide(next) || is_as_wide(last) || cells.len() == last.len()))
        || (values > 0 && is_word(own.clone()) == is_word(kinds(last)))
        || (is_above_values
            && (values > 0 || (own.len() < FEWEST_NODES && cells.iter().any(hides_a_decimal))))
}

/// The names of all the columns, if this row of numbers labels them: it rises or falls throughout, and its corner is
/// a word, blank or left out.
fn labels(cells: &[&str], next: &[&str], last: &[&str]) -> Option<Vec<Name>> {
    let margin = last.iter().take_while(|cell| cell.is_empty()).count();
    let own =
        cells.get(margin..filled(cells)).filter(|_| cells.iter().take(margin).all(|cell| cell.is_empty()))?;
    // Row numbers and coordinates may both lie to the left.
    let corners =
        own.iter().take(2).take_while(|cell| matches!(Cell::of(cell), Cell::Blank | Cell::Word)).count();
    let has_corner = corners > 0;
    let numbers = own[corners..].iter().map(|cell| Cell::of(&Name::new(cell).quantity).number());
    let numbers: Vec<f64> =
        numbers.collect::<Option<_>>().filter(|numbers: &Vec<f64>| !numbers.is_empty())?;
    let is_numbering = counts(&numbers) && own[0].is_empty() && (numbers[0] == 0.0 || numbers.len() > 1);
    let is_axis = is_numbering || (numbers.len() >= FEWEST_NODES && is_monotonic(&numbers));
    let lacks_corner = !has_corner && cells.len() + 1 == last.len() && filled(cells) + 1 == filled(last);
    // A row that has a label like the others' is no header.
    let has_row_label = Cell::of(own[0]) == Cell::Word
        && Cell::of(last[margin.min(last.len() - 1)]) == Cell::Word
        && header::stem(&Name::new(own[0])) == header::stem(&Name::new(last[margin]));
    let mut names: Vec<Name> = cells[..filled(cells)].iter().map(|cell| Name::new(cell)).collect();
    if lacks_corner {
        names.insert(margin, Name::default());
    }
    // pandas numbers three unnamed columns so, above values that all have a decimal point.
    let numbers_three = cells == ["0", "1", "2"]
        && last.iter().all(|cell| cell.contains('.'))
        && next.iter().all(|cell| cell.contains('.'));
    (numbers_three || (is_axis && (has_corner || lacks_corner) && !has_row_label)).then_some(names)
}

/// Between the name of a list and its numbers, a line with a figure in it is a faulty value rather than a title.
fn require_nothing_under_name(above: &[&Line]) -> Result<()> {
    let [.., name, line] = above else { return Ok(()) };
    let name = Name::new(name.content.trim());
    let is_name = !name.quantity.contains(' ') && name.meaning().is_some();
    require!(
        !is_name || is_unit(line.content.trim()) || !line.content.contains(char::is_numeric),
        "line {}: {} is not a number; mend it, or put # before a remark",
        line.number,
        quoted(line.content)
    );
    Ok(())
}

/// Refuses the names of a matrix's columns if they are too many or too few, since a column may have been lost.
fn require_no_other_width(nearest: Option<&(usize, &str)>, row: &FirstRow, first_line: usize) -> Result<()> {
    let Some(&(line, text)) = nearest else { return Ok(()) };
    let cells = split(header::without_sign(text), row.delimiter);
    let names: Vec<Name> = cells[..filled(&cells)].iter().map(|cell| Name::new(cell)).collect();
    let are_words = names.iter().all(|name| Cell::of(&name.label) == Cell::Word);
    require!(
        !(are_words && header::are_numbered(&names)),
        "line {line} names {} columns, but line {first_line} has {} values; give as many of each",
        names.len(),
        filled(row.cells)
    );
    Ok(())
}

fn read_rows(
    rows: &[&Line],
    header: Option<&Header>,
    delimiter: Option<char>,
) -> Result<(Vec<Column>, Array2<f64>)> {
    let names = header.map_or(&[][..], |header| &header.names);
    let first = split(rows[0].content, delimiter);
    let ends_in_remarks = names.last().is_some_and(|name| name.meaning() == Some(Meaning::Remark));
    let width = if ends_in_remarks { names.len() } else { names.len().max(first.len()) };
    let ragged = |line: usize, count: usize| {
        let expected = if line == rows[0].number { names.len() } else { filled(&first) };
        let other =
            if line == rows[0].number { "the header".to_owned() } else { format!("line {}", rows[0].number) };
        invalid!(
            "line {line} has {count} values where {other} has {expected}; give every row as many, or put # before a remark"
        )
    };
    let name = |index: usize| names.get(index).cloned().unwrap_or_default();
    let mut columns: Vec<Column> = (0..width).map(|index| Column::new(index + 1, name(index))).collect();
    // The first row that stops short of each column, with its length.
    let mut absences = vec![None; width];
    let mut values = Vec::with_capacity(count_within_limit(&[rows.len(), width])?);
    let mut marks = Marks::default();
    // Row numbers are whole, whatever the decimal mark of the values.
    let has_labels =
        names.len() > 1 && (names[0].label.is_empty() || names[0].meaning() == Some(Meaning::Index));
    for row in rows {
        let cells = split(row.content, delimiter);
        let count = filled(&cells);
        if count > width && !(ends_in_remarks && Cell::of(cells[width - 1]) == Cell::Word) {
            return Err(ragged(row.number, count));
        }
        for (index, column) in columns.iter_mut().enumerate() {
            let text = cells.get(index).copied().unwrap_or_else(|| {
                absences[index].get_or_insert((row.number, count));
                ""
            });
            let cell = Cell::of(text);
            column.count(cell, text, row.number);
            if cell.number().is_some() && !(index == 0 && has_labels) {
                marks.see(text, row.number);
            }
            values.push(cell.number().unwrap_or(f64::NAN));
        }
    }
    let short =
        columns.iter().zip(absences).filter_map(|(column, absence)| absence.filter(|_| column.is_numeric()));
    if let Some((line, count)) = short.min() {
        return Err(ragged(line, count));
    }
    marks.check(delimiter)?;
    Ok((columns, Array2::from_shape_vec((rows.len(), width), values).map_err(|error| invalid!("{error}"))?))
}

/// What lies between the rows. It is harmless among points, but may part two matrices or stand for a row.
fn find_breaks(lines: &[Line], rows: &[&Line], delimiter: Option<char>, width: usize) -> Result<Vec<Break>> {
    let mut breaks = Vec::new();
    for (row, pair) in (1..).zip(rows.windows(2)).filter(|(_, pair)| pair[0].number + 1 < pair[1].number) {
        let between = &lines[pair[0].number..pair[1].number - 1];
        if let Some(rule) = between.iter().find(|line| line.kind == Kind::Rule && width == 1) {
            return Err(invalid!(
                "line {}: {} is not a number; mend or remove it",
                rule.number,
                quoted(rule.content)
            ));
        }
        let is_empty_row = |line: &&Line| match line.kind {
            Kind::Blank => {
                delimiter == Some('\t') && width > 1 && line.whole.matches('\t').count() + 2 >= width.max(3)
            }
            kind => kind != Kind::Comment,
        };
        let comments = between.iter().filter(|line| line.kind == Kind::Comment);
        breaks.push(Break {
            row,
            line: between[0].number,
            length: between.len(),
            empty_row: between.iter().find(is_empty_row).map(|line| line.number),
            comments: comments.map(|line| header::without_sign(line.whole).trim().to_owned()).collect(),
        });
    }
    Ok(breaks)
}
