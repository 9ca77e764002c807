//! Spreadsheets: `.xlsx`, `.xls` and `.ods`. A sheet is read by the rule for text, with its rows as lines.

use std::fmt::Write;
use std::io::{self, Cursor, Read};

use calamine::{Data, Range, Reader, open_workbook_auto_from_rs};
use zip::ZipArchive;

use super::choice::{choose, listed, split};
use super::reading::{Reading, quoted};
use super::source::{Bytes, Format, MOST_TEXT_MEGABYTES, Source, damaged, require_within};
use super::table::{self, Dialect, Table};
use crate::error::{Result, invalid, require};

pub fn is_workbook(bytes: &mut Bytes) -> bool {
    let members = ["xl/workbook.xml", "xl/workbook.bin", "content.xml"];
    ZipArchive::new(bytes).is_ok_and(|zip| members.iter().any(|member| zip.index_for_name(member).is_some()))
}

/// The sheet that `choice` names, or the only one with numbers; and what is left of that choice.
pub fn read(source: Source, choice: Option<&str>, mut reading: Reading) -> Result<(Table, Option<&str>)> {
    let is_zip = source.format == Format::Zip;
    let bytes = source.into_bytes()?;
    if is_zip {
        require_unpacks_within_limit(&bytes)?;
    }
    let mut workbook = open_workbook_auto_from_rs(Cursor::new(bytes.as_slice())).map_err(damaged)?;
    let mut names = workbook.sheet_names();
    let (name, within) = match choice.and_then(|word| split(&names, word)) {
        Some((index, within)) => (names.swap_remove(index), within),
        None => {
            if names.len() > 1 {
                let has_numbers = |sheet: Range<Data>| sheet.used_cells().any(|(.., cell)| is_number(cell));
                names.retain(|name| workbook.worksheet_range(name).map_or(true, has_numbers));
            }
            require!(!names.is_empty(), "none of its sheets holds a number");
            let is_among_sheets = names.len() > 1 || choice == Some("1");
            let (here, within) = if is_among_sheets { (choice, None) } else { (None, choice) };
            let index = choose(&names, here, "sheets").map_err(|error| match here {
                None => invalid!(
                    "it has several sheets with numbers; keep one, or choose that of a map with --array: {}",
                    listed(&names)
                ),
                Some(_) => error,
            })?;
            (names.swap_remove(index), within)
        }
    };
    reading.part.push(format!("sheet {}", quoted(&name)));
    let text = as_text(&workbook.worksheet_range(&name).map_err(damaged)?)?;
    let table = table::parse(&text, Dialect::Tabs, reading);
    Ok((table.map_err(|error| invalid!("sheet {}: {error}", quoted(&name)))?, within))
}

/// The sizes that an archive declares may be false, so its members are unpacked and counted.
fn require_unpacks_within_limit(bytes: &[u8]) -> Result<()> {
    let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let declared = zip.decompressed_size().unwrap_or_default();
    require_within(declared.try_into().unwrap_or(u64::MAX), MOST_TEXT_MEGABYTES)?;
    let mut total = 0;
    for index in 0..zip.len() {
        let member = zip.by_index(index).map_err(damaged)?;
        total +=
            io::copy(&mut member.take((MOST_TEXT_MEGABYTES << 20) + 1), &mut io::sink()).map_err(damaged)?;
        require_within(total, MOST_TEXT_MEGABYTES)?;
    }
    Ok(())
}

/// Numbers that were pasted in are often stored as text.
fn is_number(cell: &Data) -> bool {
    match cell {
        Data::String(text) => text.trim().replace(',', ".").parse::<f64>().is_ok(),
        _ => matches!(cell, Data::Float(_) | Data::Int(_)),
    }
}

/// The cells between tabs, each on the line and in the column that it has in the sheet.
fn as_text(sheet: &Range<Data>) -> Result<String> {
    let (first_row, first_column) = sheet.start().unwrap_or_default();
    require_within(
        u64::from(first_row) + sheet.height() as u64 * u64::from(first_column),
        MOST_TEXT_MEGABYTES,
    )?;
    let mut text = "\n".repeat(first_row as usize);
    for row in sheet.rows() {
        text += &"\t".repeat(first_column as usize);
        for (column, cell) in row.iter().enumerate() {
            text += if column > 0 { "\t" } else { "" };
            _ = match cell {
                Data::String(words) => {
                    let words = super::text::plain(words).replace(['\t', '\n', '"'], " ");
                    // Only the first cell of a row can start a comment.
                    if column == 0 && words.starts_with(['#', '%', '!']) {
                        write!(text, "{words}")
                    } else {
                        write!(text, "\"{words}\"")
                    }
                }
                // A spreadsheet may have taken 1.5 for the first of May.
                Data::DateTime(_) => write!(text, "a date"),
                other => write!(text, "{other}"),
            };
        }
        text.push('\n');
        require_within(text.len() as u64, MOST_TEXT_MEGABYTES)?;
    }
    Ok(text)
}
