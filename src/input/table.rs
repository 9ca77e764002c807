//! Tables of numbers in delimited text, as scripts and spreadsheets write them.

use std::path::Path;

use ndarray::Array2;

use super::text::read_text;
use crate::error::{Result, invalid, require};

const MOST_MEGABYTES: u64 = 1024;

pub struct Table {
    /// The names above the columns, in lower case, if there are as many as columns.
    pub header: Vec<String>,
    pub values: Array2<f64>,
    /// The line of each row in the file.
    pub lines: Vec<usize>,
}

/// Reads a table of finite numbers. If it is `one_column`, a bare comma can only be a decimal one.
pub fn read_table(path: &Path, one_column: bool) -> Result<Table> {
    parse(&read_text(path, MOST_MEGABYTES)?, one_column).map_err(|error| error.in_file(path))
}

fn parse(text: &str, one_column: bool) -> Result<Table> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines()).filter(|(_, line)| line.contains(char::is_alphanumeric)).collect();
    let delimiter = delimiter(lines.iter().map(|(_, line)| without_comment(line)), one_column);
    let all: Vec<(usize, &str)> = lines
        .iter()
        .map(|&(number, line)| (number, without_comment(line)))
        .filter(|(_, line)| line.contains(char::is_alphanumeric))
        .collect();
    let cells = |row: usize| split(all[row].1, delimiter);
    let mut first = (0..all.len())
        .find(|&row| !is_heading(&cells(row)))
        .ok_or_else(|| invalid!("it holds no rows of numbers"))?;
    if first > 0 && cells(first - 1).len() == cells(first).len() && is_faulty_data(&cells(first - 1)) {
        first -= 1;
    }
    let (rows, first_line) = (&all[first..], all[first].0);
    // numpy writes its header as a comment.
    let above = lines.iter().rfind(|(number, _)| *number < first_line).map(|(_, line)| line.to_lowercase());
    let mut header = above.map_or_else(Vec::new, |line| split(line.trim_start_matches('#'), delimiter));

    // A blank corner marks a first column of row labels, as pandas and spreadsheets write.
    let labels = usize::from(header.len() > 1 && header[0].is_empty());
    let (mut values, mut numbers, mut marks) = (Vec::new(), Vec::new(), Marks::default());
    let mut width = None;
    for &(number, line) in rows {
        let cells = split(line, delimiter);
        let expected = *width.get_or_insert(cells.len());
        require!(
            cells.len() == expected,
            "line {number} has {} values where line {first_line} has {expected}; give every row as many",
            cells.len()
        );
        for (column, cell) in (1..).zip(&cells).skip(labels) {
            values.push(marks.read(cell, number).ok_or_else(|| {
                invalid!(
                    "line {number}, column {column}: `{cell}` is not a finite number; write one \
                 such as 1234.5, with no unit or thousands separator, or put # before a remark"
                )
            })?);
        }
        numbers.push(number);
    }
    marks.check(delimiter)?;
    let width = values.len() / numbers.len();
    require!(width > 0, "it holds no rows of numbers");
    header.drain(..labels);
    if header.len() != width {
        header.clear();
    }
    let values =
        Array2::from_shape_vec((numbers.len(), width), values).map_err(|error| invalid!("{error}"))?;
    Ok(Table { header, values, lines: numbers })
}

fn without_comment(line: &str) -> &str {
    let start = line.trim_start();
    if start.starts_with(['%', '!']) || start.starts_with("//") {
        return "";
    }
    // A spreadsheet's #N/A is a missing value, not a comment.
    let is_comment = |&(at, _): &(usize, &str)| {
        !["#N/A", "#DIV/", "#VALUE", "#NUM", "#REF"].iter().any(|e| line[at..].starts_with(e))
    };
    line.match_indices('#').find(is_comment).map_or(line, |(at, _)| &line[..at])
}

/// The delimiter of the first line of numbers; `None` for white space.
fn delimiter<'a>(lines: impl Iterator<Item = &'a str> + Clone, one_column: bool) -> Option<u8> {
    let numeric = |line: &&str| {
        line.contains(|c: char| c.is_ascii_digit())
            && line.chars().all(|c| c.is_ascii_digit() || " \t;|,.+-eE\"".contains(c))
    };
    // Several lines, since the first may hold whole numbers only.
    let mut sample: Vec<&str> = lines.clone().filter(numeric).take(20).map(str::trim).collect();
    if sample.is_empty() {
        // Every row has a fault, which is best named by its column.
        sample.extend(lines.filter(|line| line.contains(|c: char| c.is_ascii_digit())).take(20));
    }
    let any = |test: &dyn Fn(&str) -> bool| sample.iter().any(|line| test(line));
    let explicit = [b';', b'|'].into_iter().find(|&mark| any(&|line| line.contains(char::from(mark))));
    let comma_separates = |line: &str| {
        let words = || line.split_whitespace();
        let outside_quotes = line.split('"').step_by(2).any(|part| part.contains(','));
        outside_quotes
            && (words()
                .any(|word| word.starts_with(',') || word.ends_with(',') || word.matches(',').count() > 1)
                || (words().count() == 1 && (!one_column || line.contains('.'))))
    };
    explicit.or_else(|| any(&comma_separates).then_some(b',')).or_else(|| {
        // Tabs mark empty cells, unless they only pad columns that spaces separate too.
        (any(&|line| line.contains('\t'))
            && !any(&|line| line.split('\t').any(|cell| cell.trim().contains(' '))))
        .then_some(b'\t')
    })
}

fn split(line: &str, delimiter: Option<u8>) -> Vec<String> {
    let clean = |cell: &str| cell.trim().trim_matches('"').trim().to_owned();
    let mut cells: Vec<String> = match delimiter {
        None => line.split_whitespace().map(clean).collect(),
        Some(mark) if !line.contains('"') => line.split(char::from(mark)).map(clean).collect(),
        Some(mark) => {
            let mut reader =
                csv::ReaderBuilder::new().has_headers(false).delimiter(mark).from_reader(line.as_bytes());
            reader.records().next().and_then(Result::ok).iter().flatten().map(clean).collect()
        }
    };
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// Whether a row above the data is a title or a header, rather than data with a fault that must be named.
fn is_heading(cells: &[String]) -> bool {
    let like_a_number = |cell: &&String| {
        let figures = cell.chars().filter(|c| c.is_ascii_digit() || ".,-".contains(*c)).count();
        cell.parse::<f64>().is_ok() || cell.starts_with('#') || (3 * figures >= 2 * cell.len() && figures > 0)
    };
    let wordy =
        cells.first().is_some_and(|first| !like_a_number(&first) && first.contains(char::is_alphabetic));
    is_axis(cells) || (wordy && (2 * cells.iter().filter(like_a_number).count() <= cells.len()))
}

/// Whether a row labels the columns under a blank corner, or numbers them from 0 as pandas does.
fn is_axis(cells: &[String]) -> bool {
    let counts_up = |cells: &[String]| (0..).zip(cells).all(|(i, cell): (u32, _)| *cell == i.to_string());
    let [corner, labels @ ..] = cells else { return false };
    if !corner.is_empty() {
        return cells.len() > 3 && counts_up(cells);
    }
    let numbers: Vec<f64> = labels.iter().filter_map(|cell| cell.replace(',', ".").parse().ok()).collect();
    let is_monotonic = numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b);
    numbers.is_empty() || counts_up(labels) || (numbers.len() > 3 && is_monotonic)
}

/// Whether the row just above the numbers, and as wide, is the first of them with a fault, rather than their header.
fn is_faulty_data(cells: &[String]) -> bool {
    let is_value = |cell: &String| {
        let is_decimal =
            |word: &str| word.contains(['.', ',']) && word.replace(',', ".").parse::<f64>().is_ok();
        let is_missing = ["n/a", "na", "null", "none"].contains(&cell.to_lowercase().as_str());
        is_missing || (cells.len() > 1 && cell.parse::<f64>().is_ok()) || cell.split(' ').any(is_decimal)
    };
    !is_axis(cells) && cells.iter().any(is_value)
}

/// The decimal marks seen so far, each with the first line that had it.
#[derive(Default)]
struct Marks {
    point: Option<usize>,
    comma: Option<usize>,
    /// A comma that cannot be a thousands separator.
    decimal_comma: bool,
    whole_number: bool,
}

impl Marks {
    fn read(&mut self, cell: &str, line: usize) -> Option<f64> {
        let value: f64 = if let Some((whole, fraction)) = cell.split_once(',') {
            self.comma.get_or_insert(line);
            let whole = whole.trim_start_matches('-');
            self.decimal_comma |= fraction.len() != 3 || whole.len() > 3 || whole.starts_with('0');
            cell.replacen(',', ".", 1).parse().ok()?
        } else {
            if cell.contains('.') {
                self.point.get_or_insert(line);
            } else {
                self.whole_number = true;
            }
            cell.parse().ok()?
        };
        value.is_finite().then_some(value)
    }

    fn check(&self, delimiter: Option<u8>) -> Result<()> {
        let Some(comma) = self.comma else { return Ok(()) };
        if let Some(point) = self.point {
            return Err(invalid!(
                "line {comma} has a comma in a number and line {point} a point; use one \
                 decimal mark and no thousands separator"
            ));
        }
        require!(
            self.decimal_comma || !self.whole_number || delimiter == Some(b';'),
            "line {comma}: the comma could mark decimals or thousands; write decimal \
             points and no thousands separator"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_table() {
        for text in [
            "0 1.5\n2 -0.25",
            "0,1.5\n2,-0.25\n",
            " 0 , 1.5 ,\n 2 , -2.5e-1 ,\n,,\n",
            "0;1,5\n2;-0,25",
            "sep=;\nRun 12 of the series\n\nr;stress\n0;1,5;\n;;\n2;-0,25;",
            "0\t1,5\n2\t-0,25",
            "0 1,5\n2 -0,25",
            "\"r\",\"s\"\n\"0\",\"1,5\"\n\"2\",\"-0,25\"",
            "# r s\n0 1.5 # the centre\n% more\n2 -0.25",
            ",r,s\n0,0,1.5\n1,2,-0.25",
        ] {
            assert_eq!(
                parse(text, false).unwrap().values,
                ndarray::array![[0.0, 1.5], [2.0, -0.25]],
                "{text}"
            );
        }
        assert_eq!(
            parse("radius\n0,5\n1\n1,25", true).unwrap().values,
            ndarray::array![[0.5], [1.0], [1.25]]
        );
    }

    #[test]
    fn faults_are_named_with_their_place() {
        for (text, expected) in [
            ("1,2\n3,nan", "line 2, column 2: `nan`"),
            ("NaN,2\n3,4", "line 1, column 1: `NaN`"),
            ("1,2\n#N/A,4", "line 2, column 1: `#N/A`"),
            ("1,2,3\n\n4,5", "line 3 has 2 values where line 1 has 3"),
            ("1,,3\n4,5,6", "line 1, column 2"),
            ("1.5x,2\n3,4", "line 1, column 1"),
            ("1,5;2\n3.5;4", "one decimal mark"),
            ("900\t1\n1,200\t2", "decimals or thousands"),
            ("r,s\nn/a,2\n3,4", "line 2, column 1: `n/a`"),
            ("r,s\nabout 1.5,2\n3,4", "line 2, column 1"),
            ("r,s\n,2000\n3,4", "line 2, column 1"),
            ("r\n#DIV/0!\n3", "line 2, column 1"),
            ("1.5,2,checked\n3.5,4,checked", "line 1, column 3"),
            ("only words", "no rows"),
        ] {
            let error = parse(text, false).err().unwrap().to_string();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }
}
