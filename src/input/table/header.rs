//! Finding, among the lines above a table, the one that names its columns and the one that gives their units.

use super::cells::{Cell, filled, split};
use crate::input::axis::{FEWEST_NODES, is_monotonic};
use crate::input::names::{Meaning, Name, axes_of, is_position_word, is_unit, words};

/// Wider tables are matrices, whose names need no search for a pair of axes.
pub const MOST_NAMED_COLUMNS: usize = 64;

pub struct Header {
    /// One for each column. A column of row labels may have an empty one.
    pub names: Vec<Name>,
    pub lines: Vec<usize>,
    pub units_line: Option<usize>,
    /// False for words that are only as many as the columns, and could be a title.
    pub is_sure: bool,
}

/// The first row of values, which a header must fit.
pub struct FirstRow<'a> {
    pub cells: &'a [&'a str],
    pub delimiter: Option<char>,
}

impl FirstRow<'_> {
    /// The names of all the columns, if `labels` can be those of this row.
    fn fit(&self, mut labels: Vec<String>) -> Option<Vec<Name>> {
        let count = filled(&labels);
        let is_cut_short = count == labels.len();
        labels.truncate(count);
        let values = filled(self.cells);
        let kind = |index: usize| Cell::of(self.cells[index]);
        if count == 0 || count > self.cells.len() + MOST_NAMED_COLUMNS {
            return None;
        }
        let numbers: Option<Vec<f64>> = labels.iter().map(|label| Cell::of(label).number()).collect();
        if numbers.is_some_and(|numbers| count < FEWEST_NODES || !is_monotonic(&numbers)) {
            // A row of values that has been made a comment.
            return None;
        }
        let mut names: Vec<Name> = labels.iter().map(|label| Name::new(label)).collect();
        let is_remark = |name: &Name| name.meaning() == Some(Meaning::Remark);
        let fits = (values..=self.cells.len()).contains(&count)
            // A remark may be left out, or have several words.
            || (count > values && values > 0 && names[values..].iter().all(is_remark))
            || (count < values && is_remark(&names[count - 1]) && kind(count - 1) == Cell::Word);
        // R and pandas put no name above the row labels.
        let starts_with_label = || kind(0) == Cell::Word || ["0", "1"].contains(&self.cells[0]);
        if !fits
            && count + 1 == values
            && is_cut_short
            && starts_with_label()
            && (known(&names) >= 2 || are_numbered(&names))
        {
            names.insert(0, Name::default());
            return Some(names);
        }
        fits.then_some(names)
    }
}

/// `above` holds the lines that are neither blank nor rules, with their numbers.
pub fn find(above: &[(usize, &str)], row: &FirstRow) -> Option<Header> {
    let mut candidates = Vec::new();
    let mut units = None;
    // Whether only units lie between a line and the values.
    let mut is_next = true;
    for &(line, text) in above.iter().rev() {
        let mut fitting =
            cuts(text, row.delimiter).filter_map(|(labels, is_sure)| Some((row.fit(labels)?, is_sure)));
        let Some(mut best) = fitting.next() else {
            is_next = false;
            continue;
        };
        if units.is_none() && candidates.is_empty() && are_units(&best.0) {
            units = Some((line, best.0));
            continue;
        }
        best = fitting.fold(best, |best, other| if known(&other.0) > known(&best.0) { other } else { best });
        let (names, is_delimited) = best;
        let score = known(&names);
        if score >= 2 || is_next {
            // A matrix may have labels on one side and remarks on the other.
            let inner = names.get(1..names.len() - 1).unwrap_or_default();
            let is_sure =
                is_delimited || score >= 2 || units.is_some() || are_numbered(&names) || are_numbered(inner);
            candidates.push((score, Header { names, lines: vec![line], units_line: None, is_sure }));
        }
        is_next = false;
    }
    // The most names that we know; and of equals the nearest, which came first.
    let best = candidates.into_iter().rev().max_by_key(|(score, _)| *score).map(|(_, header)| header);
    let header = one_name_a_line(above, row).or(best);
    let Some((units_line, units)) = units else { return header };
    let mut header =
        header.unwrap_or(Header { names: Vec::new(), lines: Vec::new(), units_line: None, is_sure: true });
    header.names.resize(header.names.len().max(units.len()), Name::default());
    for (name, unit) in header.names.iter_mut().zip(&units).filter(|(_, unit)| !unit.label.is_empty()) {
        name.set_unit(&unit.label);
    }
    header.units_line = Some(units_line);
    Some(header)
}

/// Lines such as `# Column 2: z (mm)`.
fn one_name_a_line(above: &[(usize, &str)], row: &FirstRow) -> Option<Header> {
    let numbered = above.iter().filter_map(|&(line, text)| {
        let (key, label) = without_sign(text).split_once([':', '='])?;
        let number = key.trim_start_matches(|c: char| !c.is_ascii_digit()).trim().parse::<usize>().ok()?;
        let is_column = key.trim() == number.to_string() || Name::new(key).meaning() == Some(Meaning::Column);
        is_column.then(|| (line, number, Name::new(label.trim())))
    });
    let numbered: Vec<_> = numbered.collect();
    let is_whole = numbered.len() == filled(row.cells) && numbered.is_sorted_by(|a, b| a.1 + 1 == b.1);
    let (lines, names) = numbered.into_iter().map(|(line, _, name)| (line, name)).unzip();
    is_whole.then_some(Header { names, lines, units_line: None, is_sure: true })
}

/// The line without whatever sign makes it a comment.
pub fn without_sign(text: &str) -> &str {
    let text = text.trim_start_matches(' ');
    let text = text.trim_end().strip_suffix("*/").unwrap_or(text);
    let rest = text.trim_start_matches(['#', '%', '!', '/', '*', '\'', '@', '$', '-', '>']);
    rest.strip_prefix("; ").or_else(|| rest.strip_prefix("REM ")).unwrap_or(rest)
}

/// The ways to cut a line into names, each with whether a delimiter vouches for it.
pub fn cuts(text: &str, delimiter: Option<char>) -> impl Iterator<Item = (Vec<String>, bool)> {
    let bare = without_sign(text);
    let unsigned = bare.trim_start_matches([';', 'C', 'c']);
    let texts = [
        Some(bare),
        // Fortran's and Lisp's comments, a remark after the names, and `Columns: x z Gc`.
        Some(unsigned).filter(|rest| bare.starts_with(';') || rest.starts_with(' ')),
        bare.split_once('#').map(|(names, _)| names),
        bare.split_once([':', '=']).map(|(_, names)| names),
    ];
    texts.into_iter().flatten().flat_map(move |text| {
        let owned = |cells: Vec<&str>| cells.into_iter().map(str::to_owned).collect::<Vec<_>>();
        let marks = delimiter.into_iter().chain([',', ';', '\t']).filter(|&mark| text.contains(mark));
        let mut cuts: Vec<_> =
            marks.map(|mark| (owned(split(text, Some(mark))), Some(mark) == delimiter)).collect();
        let trimmed = |parts: &mut dyn Iterator<Item = &str>| {
            parts.map(|part| part.trim().to_owned()).filter(|part| !part.is_empty()).collect::<Vec<_>>()
        };
        cuts.push((with_units_attached(&split(text, None)), false));
        cuts.push((owned(split(text, None)), false));
        cuts.push((trimmed(&mut text.split("  ")), false));
        cuts.push((trimmed(&mut text.split_inclusive([')', ']'])), false));
        cuts
    })
}

/// Makes three names of the words of `x (mm) z / mm Gc [J m^-2]`.
fn with_units_attached(words: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for &word in words {
        let continues = |name: &&mut String| {
            let is_open = name.matches(['(', '[']).count() > name.matches([')', ']']).count();
            let is_unit_of_it = !is_unit(name) && (word.starts_with(['(', '[', '/']) || is_unit(word));
            is_open || name.ends_with('/') || is_unit_of_it || (name.len() == 1 && is_position_word(word))
        };
        match names.last_mut().filter(continues) {
            Some(name) => name.extend([" ", word]),
            None => names.push(word.to_owned()),
        }
    }
    names
}

/// How many of the names mean something to us.
fn known(names: &[Name]) -> usize {
    let names = &names[..names.len().min(MOST_NAMED_COLUMNS)];
    let meant = names.iter().filter(|name| name.meaning().is_some()).count();
    let has_axes = names.windows(2).any(|pair| axes_of([&pair[0], &pair[1]]).is_some());
    if has_axes { meant.max(2) } else { meant }
}

fn are_units(names: &[Name]) -> bool {
    let is_none = |name: &Name| ["", "-", "1"].contains(&name.label.as_str());
    if names.iter().all(is_none) {
        return names.iter().any(|name| name.label == "-");
    }
    // `M1`, `M2` and `M3` could pass for metres.
    let numbers_columns = names.len() > 4 && are_numbered(&names[1..]) && names[1].label != names[2].label;
    names.iter().all(|name| is_none(name) || is_unit(&name.label)) && !numbers_columns
}

/// What is left of a name without its number: `M` of `M12`, and nothing of a spreadsheet's `AB`.
pub fn stem(name: &Name) -> Vec<String> {
    let is_lettered = name.label.len() <= 3 && name.label.chars().all(|c| c.is_ascii_uppercase());
    if is_lettered || Cell::of(&name.label).number().is_some() { Vec::new() } else { words(&name.quantity) }
}

/// Whether the names are those of a matrix's columns, such as `M1` to `M20`.
pub fn are_numbered(names: &[Name]) -> bool {
    let is_alike = |name: &Name| !name.label.is_empty() && stem(name) == stem(&names[0]);
    // `X, Y, Z, GC` are not a spreadsheet's letters.
    let are_letters = names.iter().all(|name| name.label.chars().all(char::is_alphabetic));
    names.len() > 3
        && names.iter().all(is_alike)
        && (!are_letters || ["A", "B"].contains(&names[0].label.as_str()))
}
