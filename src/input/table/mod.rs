//! Tables of numbers, as scripts, instruments and spreadsheets write them.
//!
//! Nothing is passed over in silence. `lines` gives each line a role. Whoever uses the table then gives roles to its
//! columns, and [`Table::finish`] refuses any that is left with neither a role nor a name.

mod cells;
mod header;
mod lines;
mod matrix;
mod points;

use ndarray::{Array2, Axis, s};

use self::cells::Cell;
pub use self::lines::Dialect;
pub(super) use self::lines::parse;
use super::array::Array;
use super::names::{Meaning, Name};
use super::reading::{Reading, Role, quoted};
use crate::error::{Error, Result, invalid, require};

/// With no more columns than this, numbers without names may be points rather than a matrix.
pub const MOST_TABLE_COLUMNS: usize = 8;

pub struct Table {
    pub columns: Vec<Column>,
    /// NaN wherever a cell is not a number.
    values: Array2<f64>,
    /// The line of each row. It is empty if the table comes from arrays.
    pub lines: Vec<usize>,
    /// Whether the names of the columns are surely names, and not the words of a title.
    pub has_header: bool,
    /// The other lines above the values, with their numbers.
    pub titles: Vec<(usize, String)>,
    /// What the numbers above the columns are coordinates along.
    column_axis: Option<Name>,
    breaks: Vec<Break>,
    reading: Reading,
}

/// Lines without values, between two rows.
struct Break {
    /// The row that follows.
    row: usize,
    /// Its first line, and how many it has.
    line: usize,
    length: usize,
    /// The line of a row of empty cells.
    empty_row: Option<usize>,
    comments: Vec<String>,
}

pub struct Column {
    /// Its place in the file, from 1.
    pub number: usize,
    pub name: Name,
    numbers: usize,
    placeholders: usize,
    others: usize,
    /// The line and the text of the first cell that is neither a number nor missing.
    fault: Option<(usize, String)>,
    /// The same of the first that is missing.
    gap: Option<(usize, String)>,
    role: Option<String>,
}

impl Column {
    fn new(number: usize, name: Name) -> Self {
        Self { number, name, numbers: 0, placeholders: 0, others: 0, fault: None, gap: None, role: None }
    }

    fn count(&mut self, cell: Cell, text: &str, line: usize) {
        match cell {
            Cell::Number(_) => self.numbers += 1,
            Cell::Blank | Cell::Missing => {
                self.placeholders += usize::from(cell == Cell::Missing);
                self.gap.get_or_insert_with(|| (line, text.to_owned()));
            }
            Cell::Word | Cell::Faulty => {
                self.others += 1;
                self.fault.get_or_insert_with(|| (line, text.to_owned()));
            }
        }
    }

    /// Whether it holds more values than words.
    fn is_numeric(&self) -> bool {
        self.numbers + self.placeholders > self.others && self.name.meaning() != Some(Meaning::Remark)
    }

    fn is_empty(&self) -> bool {
        self.numbers + self.placeholders + self.others == 0
    }

    /// Its name, or else its number.
    pub fn title(&self) -> String {
        if self.name.label.is_empty() { self.number.to_string() } else { self.name.label.clone() }
    }

    fn not_a_number(&self, (line, text): &(usize, String)) -> Error {
        let what = if text.is_empty() { "the empty cell".to_owned() } else { quoted(text) };
        invalid!(
            "line {line}, column {}: {what} is not a finite number; write one such as 1234.5, with no unit or \
             thousands separator, or put # before a remark",
            self.number
        )
    }

    fn require_no_fault(&self) -> Result<()> {
        self.fault.as_ref().map_or(Ok(()), |fault| Err(self.not_a_number(fault)))
    }
}

impl Table {
    /// A column for each of `names`.
    pub(super) fn of_columns(values: Array2<f64>, names: Vec<Name>, reading: Reading) -> Self {
        let has_header = names.iter().any(|name| !name.label.is_empty());
        let column = |(number, name)| Column { numbers: values.nrows(), ..Column::new(number, name) };
        let columns = (1..).zip(names).map(column).collect();
        Self {
            columns,
            values,
            lines: Vec::new(),
            has_header,
            titles: Vec::new(),
            column_axis: None,
            breaks: Vec::new(),
            reading,
        }
    }

    /// Drops the empty columns at either side, which an indented sheet or a closing delimiter leaves.
    fn without_margins(mut self) -> Self {
        let is_used = |column: &Column| !column.is_empty() || !column.name.label.is_empty();
        let start = self.columns.iter().position(is_used).unwrap_or(0);
        let end = self.columns.iter().rposition(is_used).map_or(self.columns.len(), |last| last + 1);
        self.columns.truncate(end);
        self.columns.drain(..start);
        self.values.slice_collapse(s![.., start..end]);
        self
    }

    pub fn rows(&self) -> usize {
        self.values.nrows()
    }

    /// Where a row is in the file.
    pub fn place(&self, row: usize) -> String {
        self.lines.get(row).map_or_else(|| format!("row {}", row + 1), |line| format!("line {line}"))
    }

    /// The one column whose name has this meaning.
    pub fn named(&self, meaning: Meaning) -> Option<usize> {
        let mut found =
            (0..self.columns.len()).filter(|&index| self.columns[index].name.meaning() == Some(meaning));
        found.next().filter(|_| found.next().is_none())
    }

    /// The columns of numbers, without those that the header marks as row numbers unless fewer than `needed` remain.
    pub fn numeric_columns(&self, needed: usize) -> Vec<usize> {
        let mut numeric: Vec<usize> =
            (0..self.columns.len()).filter(|&index| self.columns[index].is_numeric()).collect();
        while let Some(labels) =
            numeric.iter().position(|&index| self.labels_rows(index)).filter(|_| numeric.len() > needed)
        {
            numeric.remove(labels);
        }
        numeric
    }

    /// Whether the header says that a column only numbers or labels the rows.
    fn labels_rows(&self, index: usize) -> bool {
        let name = &self.columns[index].name;
        let is_unnamed_first = index == 0 && name.label.is_empty();
        self.has_header && (is_unnamed_first || matches!(name.meaning(), Some(Meaning::Index | Meaning::Row)))
    }

    /// The values of a column, with NaN where one is missing.
    pub fn peek(&self, index: usize) -> Vec<f64> {
        self.values.index_axis(Axis(1), index).to_vec()
    }

    /// Gives a column its role, and returns its numbers. None may be missing.
    pub fn take(&mut self, index: usize, role: &str) -> Result<Vec<f64>> {
        self.assign(index, role);
        self.numbers(index)
    }

    fn numbers(&self, index: usize) -> Result<Vec<f64>> {
        let column = &self.columns[index];
        if let Some(first) = column.fault.iter().chain(&column.gap).min() {
            return Err(column.not_a_number(first));
        }
        let values = self.peek(index);
        if let Some(row) = values.iter().position(|value| !value.is_finite()) {
            return Err(invalid!(
                "{}, column {} is {}; replace it with a number",
                self.place(row),
                column.title(),
                values[row]
            ));
        }
        Ok(values)
    }

    fn assign(&mut self, index: usize, role: &str) {
        let column = &mut self.columns[index];
        let is_named = self.has_header && !column.name.label.is_empty();
        column.role =
            Some(if is_named { format!("{role} ({})", quoted(&column.name.label)) } else { role.to_owned() });
    }

    /// The account of the reading, with the range of `values`. A column without a role must have a name, or be the
    /// labels of the rows.
    pub fn finish(mut self, values: &[f64]) -> Result<Reading> {
        for index in 0..self.columns.len() {
            let column = &self.columns[index];
            if column.role.is_some() {
                continue;
            }
            if self.labels_rows(index) || (index == 0 && column.numbers == 0) {
                self.assign(index, "row labels");
            } else if column.is_empty() || (self.has_header && !column.name.label.is_empty()) {
                self.assign(index, "not used");
            } else {
                column.require_no_fault()?;
                return Err(invalid!(
                    "it has {} columns, and column {} has no name and no use; remove it, or name the columns in a header",
                    self.columns.len(),
                    column.number
                ));
            }
        }
        let roles =
            self.columns.iter().map(|column| (column.number, column.role.as_deref().unwrap_or_default()));
        self.reading.columns = Role::gather(roles);
        self.reading.shape = vec![values.len()];
        self.reading.measure(values);
        Ok(self.reading)
    }

    /// Takes a table of one row as a list.
    pub fn into_row(mut self) -> Result<(Vec<f64>, Reading)> {
        self.has_header = false;
        let values = (0..self.columns.len())
            .map(|index| self.take(index, "values"))
            .collect::<Result<Vec<_>>>()?
            .concat();
        self.finish(&values).map(|reading| (values, reading))
    }

    /// The map that the table holds, as points or as a matrix. Of several columns of values, `choice` says which is
    /// meant, or else the name that means `wanted` does.
    pub(super) fn into_grid(self, choice: Option<&str>, wanted: Meaning) -> Result<Array> {
        require!(
            self.columns.len() >= 3,
            "it has {} columns; a map is a matrix of 4 × 4 values at least, or the three columns z, x and Gc",
            self.columns.len()
        );
        match points::locate(&self)? {
            Some(points) => points.into_grid(self, choice, wanted),
            None => matrix::read(self, choice),
        }
    }

    /// Whether two of its columns are the coordinates of a grid.
    pub(super) fn holds_points(&self) -> bool {
        points::locate(self).is_ok_and(|points| points.is_some())
    }
}

/// The number that a title gives after a key, as `NODATA_value -9999` and `# no data = -1` do. The key is passed in
/// lower case, with its letters only.
fn setting(titles: &[(usize, String)], is_key: impl Fn(&str) -> bool) -> Option<f64> {
    titles.iter().find_map(|(_, title)| {
        let mut key = String::new();
        for word in title.split([' ', '\t', ':', '=', ',', ';', '"']) {
            if let Some(value) = cells::number(word) {
                return is_key(&key).then_some(value);
            }
            key.extend(word.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()));
        }
        None
    })
}

/// The value that the titles declare to mark missing data.
fn no_data_mark(titles: &[(usize, String)]) -> Option<f64> {
    let keys = [
        "nodata",
        "nodatavalue",
        "missingvalue",
        "missingdata",
        "missing",
        "fillvalue",
        "nullvalue",
        "blankvalue",
    ];
    setting(titles, |key| keys.iter().any(|known| key.trim_end_matches("is").ends_with(known)))
}
