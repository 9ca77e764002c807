//! Cutting a line of text into cells, and telling what each holds.

use crate::error::{Result, invalid, require};

/// The lines that decide the delimiter. Several, since the first may hold whole numbers only.
const SAMPLE: usize = 20;
/// What people and programs write for a value that they do not have, in lower case.
const MISSING: &str = "nan -nan +nan nan(ind) -nan(ind) na n/a n.a. #n/a <na> nd n.d. null none missing nodata tbd err error \
    1.#qnan -1.#qnan -1.#ind 1.#ind";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Number(f64),
    Blank,
    /// A placeholder, such as `nan` or `?`.
    Missing,
    Word,
    /// Meant for a number, but none: `1.5x`, `inf` or `#NAME?`.
    Faulty,
}

impl Cell {
    pub fn of(text: &str) -> Self {
        if let Some(value) = number(text) {
            return Self::Number(value);
        }
        let lower = text.to_lowercase();
        let figures = text.trim_start_matches(['+', '-', '.', ',', '~', '<', '>', '≈']);
        if text.is_empty() {
            Self::Blank
        } else if MISSING.split(' ').any(|word| word == lower) || text.chars().all(|c| "?-–—.*".contains(c))
        {
            Self::Missing
        } else if is_spreadsheet_error(text)
            || text.parse::<f64>().is_ok()
            || (figures.starts_with(char::is_numeric) && !is_date_or_time(text))
        {
            Self::Faulty
        } else {
            Self::Word
        }
    }

    pub fn number(self) -> Option<f64> {
        if let Self::Number(value) = self { Some(value) } else { None }
    }
}

/// A finite number, with a decimal point or comma and with any of Fortran's exponents.
pub fn number(text: &str) -> Option<f64> {
    let respelled = || {
        let mut text = text.replacen(',', ".", 1).replacen(['D', 'd', 'Q', 'q'], "e", 1);
        // Fortran leaves out the letter before an exponent of three digits.
        if let [.., b'0'..=b'9', b'+' | b'-', b'1'..=b'3', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
            && text.contains('.')
        {
            text.insert(text.len() - 4, 'e');
        }
        text.parse().ok()
    };
    text.parse().ok().or_else(respelled).filter(|value: &f64| value.is_finite())
}

fn is_date_or_time(text: &str) -> bool {
    let separators = |marks: &[char]| text.matches(marks).count();
    let is_made_so = text.chars().all(|c| c.is_ascii_digit() || "-/:. TZ+".contains(c));
    is_made_so && (separators(&[':']) > 0 || (separators(&['-', '/']) >= 2 && !text.contains('.')))
}

/// Whether a cell shows a formula that failed, in any language, or a number too wide for its column.
fn is_spreadsheet_error(text: &str) -> bool {
    let Some(code) = text.strip_prefix('#') else { return text.starts_with("Err:") };
    let is_shouted = code.contains(char::is_uppercase) && !code.contains(char::is_lowercase);
    let is_code =
        code.ends_with(['!', '?']) || code.starts_with("N/") || ["NV", "GETTING_DATA", "Н/Д"].contains(&code);
    (is_shouted && is_code) || (code.len() > 1 && code.chars().all(|c| c == '#'))
}

/// The line up to its comment.
pub fn without_comment(line: &str) -> &str {
    let start = line.trim_start();
    if start.starts_with(['%', '!']) || start.starts_with("//") {
        return "";
    }
    let last_quote = line.rfind('"');
    let mut is_quoted = false;
    let starts_comment = |&(at, sign): &(usize, &str)| {
        let (before, rest) = line.split_at(at);
        is_quoted = (is_quoted ^ (sign == "\"")) && Some(at) < last_quote;
        match sign {
            _ if is_quoted || sign == "\"" => false,
            "#" => !is_in_a_cell(before, rest),
            // Unlike the per cent sign of `5 %`, these stand between a space and some words.
            _ => {
                let words = rest.strip_prefix("//").or_else(|| rest.strip_prefix(['%', '!']));
                before.ends_with([' ', '\t'])
                    && words.is_some_and(|words| words.trim_start().starts_with(char::is_alphabetic))
            }
        }
    };
    line.match_indices(['#', '%', '!', '/', '"']).find(starts_comment).map_or(line, |(at, _)| &line[..at])
}

/// Whether the `#` that starts `rest` is part of a value.
fn is_in_a_cell(before: &str, rest: &str) -> bool {
    let (word, after) = rest.split_at(rest.find([',', ';', '|', '\t', ' ', '"']).unwrap_or(rest.len()));
    if word.chars().all(|c| c == '#') {
        // A row of them is a cell only among numbers.
        let row = [before.trim_end_matches('#'), after].concat();
        let is_among_numbers = is_numeric(&row.replace('#', "")) && row.contains([',', ';', '|', '\t']);
        return is_among_numbers && (word.len() > 2 || before.ends_with('#'));
    }
    is_spreadsheet_error(word) || (before.ends_with("1.") && word[1..].starts_with(char::is_uppercase))
}

pub fn is_numeric(line: &str) -> bool {
    line.contains(|c: char| c.is_ascii_digit())
        && line.chars().all(|c| c.is_ascii_digit() || " \t;|,.+-eEdD\"".contains(c))
}

/// The delimiter of the lines of numbers; `None` for white space. If they are likely to be `one_column`, a bare
/// comma can only be a decimal one.
pub fn delimiter(lines: &[&str], one_column: bool) -> Option<char> {
    let numeric = lines.iter().filter(|line| is_numeric(line));
    let mut sample: Vec<String> = numeric.take(SAMPLE).map(|line| line.trim().to_owned()).collect();
    let mut explicit = [';', '|'].into_iter().find(|&mark| sample.iter().any(|line| line.contains(mark)));
    if sample.is_empty() {
        // Every row has a label, a remark or a fault. The last rows are the least likely to be titles.
        let with_digits = lines.iter().rev().filter(|line| line.contains(|c: char| c.is_ascii_digit()));
        sample.extend(with_digits.take(SAMPLE).map(|line| with_zeros_for_words(line.trim())));
        let is_in_most =
            |&mark: &char| 2 * sample.iter().filter(|line| line.contains(mark)).count() > sample.len();
        let tabs_only_pad = sample.iter().any(|line| line.contains(",\t"));
        explicit =
            [';', '|', '\t'].into_iter().find(is_in_most).filter(|&mark| mark != '\t' || !tabs_only_pad);
    }
    let any = |test: &dyn Fn(&str) -> bool| sample.iter().any(|line| test(line));
    let comma_separates = |line: &str| {
        let words = || line.split_whitespace();
        let outside_quotes = line.split('"').step_by(2).any(|part| part.contains(','));
        outside_quotes
            && (words()
                .any(|word| word.starts_with(',') || word.ends_with(',') || word.matches(',').count() > 1)
                || (words().count() == 1 && (!one_column || line.contains('.'))))
    };
    // Tabs mark empty cells, unless they only pad columns that spaces separate too.
    let tab_separates = any(&|line| line.contains('\t'))
        && !any(&|line| line.split('\t').any(|cell| cell.trim().contains(' ')));
    explicit.or(any(&comma_separates).then_some(',')).or(tab_separates.then_some('\t'))
}

/// Puts one 0 for each stretch of words, so that the spaces within it are not taken for delimiters.
fn with_zeros_for_words(line: &str) -> String {
    let mut plain = String::new();
    let mut rest = line;
    while let Some(start) = rest.find(char::is_alphabetic) {
        let (before, words) = rest.split_at(start);
        let end = words.find(|c: char| !c.is_alphabetic() && c != ' ').unwrap_or(words.len());
        plain.extend([before, "0"]);
        rest = &words[words[..end].trim_end().len()..];
    }
    plain + rest
}

/// The cells of a line, without their quotes and the spaces around them.
pub fn split(line: &str, delimiter: Option<char>) -> Vec<&str> {
    let mut is_quoted = false;
    let has_quotes = line.contains('"') && line.matches('"').count().is_multiple_of(2);
    let separates = |c: char| {
        is_quoted ^= has_quotes && c == '"';
        !is_quoted && delimiter.map_or(c.is_whitespace(), |mark| c == mark)
    };
    let cells = line.split(separates).filter(|cell| delimiter.is_some() || !cell.is_empty());
    cells.map(|cell| cell.trim().trim_matches('"').trim()).collect()
}

/// How many cells there are up to the last one that holds something.
pub fn filled(cells: &[impl AsRef<str>]) -> usize {
    cells.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |last| last + 1)
}

/// The decimal marks seen so far, each with the first line that had it.
#[derive(Default)]
pub struct Marks {
    point: Option<usize>,
    comma: Option<usize>,
    /// A comma that cannot be a thousands separator.
    decimal_comma: bool,
    whole_number: bool,
}

impl Marks {
    /// Takes note of a cell that is a number.
    pub fn see(&mut self, cell: &str, line: usize) {
        if let Some((whole, fraction)) = cell.split_once(',') {
            self.comma.get_or_insert(line);
            let whole = whole.trim_start_matches('-');
            self.decimal_comma |= fraction.len() != 3 || whole.len() > 3 || whole.starts_with('0');
        } else if cell.contains('.') {
            self.point.get_or_insert(line);
        } else {
            self.whole_number = true;
        }
    }

    pub fn check(&self, delimiter: Option<char>) -> Result<()> {
        let Some(comma) = self.comma else { return Ok(()) };
        if let Some(point) = self.point {
            return Err(invalid!(
                "line {comma} has a comma in a number and line {point} a point; use one decimal mark and no thousands \
                 separator"
            ));
        }
        require!(
            self.decimal_comma || !self.whole_number || delimiter == Some(';'),
            "line {comma}: the comma could mark decimals or thousands; write decimal points and no thousands separator"
        );
        Ok(())
    }
}
