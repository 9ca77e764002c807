//! Tables for people and for their scripts: CSV, or aligned text.

use std::fmt;
use std::io;
use std::path::Path;

use super::write_atomically;
use crate::error::Result;

#[derive(Clone, Debug)]
pub enum Cell {
    /// NaN stands for a missing value, and is left blank.
    Number(f64),
    Count(i128),
    Text(String),
}

macro_rules! conversions {
    ($($from:ty => $convert:expr),+ $(,)?) => {$(
        impl From<$from> for Cell {
            fn from(value: $from) -> Self {
                $convert(value)
            }
        }
    )+};
}
conversions! {
    f64 => Self::Number,
    usize => |count| Self::Count(count as i128),
    u64 => |count: u64| Self::Count(count.into()),
    i8 => |count: i8| Self::Count(count.into()),
    bool => |flag: bool| Self::Count(flag.into()),
    String => Self::Text,
    &str => |text: &str| Self::Text(text.to_owned()),
}

/// A row from values of mixed types.
macro_rules! cells {
    ($($value:expr),+ $(,)?) => { vec![$($crate::output::Cell::from($value)),+] };
}
pub(crate) use cells;

impl Cell {
    /// Every digit, so that the number reads back exactly.
    fn exact(&self) -> String {
        match self {
            Self::Number(value) if value.is_nan() => String::new(),
            Self::Number(value) => format!("{value:?}"),
            Self::Count(count) => count.to_string(),
            // A spreadsheet would run text that starts like a formula.
            Self::Text(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => format!("'{text}"),
            Self::Text(text) => text.clone(),
        }
    }
}

/// Four significant digits.
impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&match self {
            Self::Number(value) if value.is_nan() => "–".to_owned(),
            Self::Number(value) => {
                let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(*value);
                if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
                    rounded.to_string()
                } else {
                    format!("{rounded:e}")
                }
            }
            Self::Count(count) => count.to_string(),
            Self::Text(text) => text.clone(),
        })
    }
}

pub struct Sheet {
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Sheet {
    /// `header` holds the columns' names, apart by white space.
    pub fn new(header: &'static str, rows: impl IntoIterator<Item = Vec<Cell>>) -> Self {
        Self { header: header.split_whitespace().collect(), rows: rows.into_iter().collect() }
    }

    /// The numbers of the named columns, row by row.
    pub fn columns<const N: usize>(&self, names: [&str; N]) -> impl Iterator<Item = [f64; N]> + use<'_, N> {
        let indices = names
            .map(|name| self.header.iter().position(|known| *known == name).expect("a column of this sheet"));
        self.rows.iter().map(move |row| {
            indices.map(|index| match row[index] {
                Cell::Number(value) => value,
                Cell::Count(count) => count as f64,
                Cell::Text(_) => f64::NAN,
            })
        })
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        Self::stream(path, &self.header, |write| self.rows.iter().try_for_each(|row| write(row)))
    }

    /// Lets `fill` write a table that is too large to hold, a row at a time.
    pub fn stream(
        path: &Path,
        header: &[&str],
        fill: impl FnOnce(&mut dyn FnMut(&[Cell]) -> io::Result<()>) -> io::Result<()>,
    ) -> Result<()> {
        write_atomically(path, |file| {
            let mut writer = csv::Writer::from_writer(file);
            writer.write_record(header)?;
            fill(&mut |row| Ok(writer.write_record(row.iter().map(Cell::exact))?))?;
            writer.flush()
        })
    }
}

impl fmt::Display for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let header: Vec<Cell> = self.header.iter().map(|&name| name.into()).collect();
        let lines = || [&header].into_iter().chain(&self.rows);
        let width =
            |column: usize| lines().map(|row| row[column].to_string().chars().count()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..header.len()).map(width).collect();
        for row in lines() {
            let padded: Vec<String> =
                row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}")).collect();
            writeln!(f, "{}", padded.join("  ").trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_and_numbers_stay_exact() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        Sheet::new("a b c d", [cells!["=1+1", "x,\"y\"", -0.1, f64::NAN]]).save(&path).unwrap();
        assert_eq!(std::fs::read_to_string(path).unwrap(), "a,b,c,d\n'=1+1,\"x,\"\"y\"\"\",-0.1,\n");
    }
}
