//! The account that a run gives of how it read a file.

use std::fmt;

use serde::Serialize;

/// Runs of lines, or columns, that the account names before it only counts the others.
const MOST_NAMED: usize = 12;

/// How a file was read. A run prints it, and stores it in its summary.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Reading {
    pub file: String,
    /// The key of the setting that names the file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setting: Option<&'static str>,
    /// The CRC-32 of the numbers that were read. It stays the same if only a comment or the line endings change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<u32>,
    pub format: String,
    /// The sheet, variable or channel that was taken.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub part: Vec<String>,
    /// Of a map, its pixels along z and x; of a table, its rows.
    pub shape: Vec<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<Role>,
    /// The lines that hold no values.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lines_skipped: Vec<Role>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub orientation: Option<String>,
    /// Along z and x, in the user's unit of length.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pixel_size: Option<[f64; 2]>,
    /// The least and the greatest value, before any scaling.
    pub range: [f64; 2],
    pub missing_values: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// What suggests that the file is not read as its user means it.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// What some lines or columns were taken for.
#[derive(Clone, Debug, Serialize)]
pub struct Role {
    /// Their numbers from 1, such as `1-4, 9`.
    pub numbers: String,
    pub role: String,
}

impl Role {
    /// Gathers numbered lines or columns by their role, in the order in which the roles first come.
    pub fn gather<'a>(numbered: impl IntoIterator<Item = (usize, &'a str)>) -> Vec<Self> {
        let mut roles: Vec<(&str, Vec<[usize; 2]>)> = Vec::new();
        for (number, role) in numbered {
            let Some((_, runs)) = roles.iter_mut().find(|(known, _)| *known == role) else {
                roles.push((role, vec![[number; 2]]));
                continue;
            };
            match runs.last_mut() {
                Some([_, last]) if *last + 1 == number => *last = number,
                _ => runs.push([number; 2]),
            }
        }
        roles.into_iter().map(|(role, runs)| Self { numbers: spell(&runs), role: role.to_owned() }).collect()
    }
}

fn spell(runs: &[[usize; 2]]) -> String {
    let run = |&[first, last]: &[usize; 2]| {
        if first == last { first.to_string() } else { format!("{first}-{last}") }
    };
    let (named, others) = runs.split_at(runs.len().min(MOST_NAMED));
    let named = named.iter().map(run).collect::<Vec<_>>().join(", ");
    match others.iter().map(|[first, last]| last + 1 - first).sum() {
        0_usize => named,
        more => format!("{named} and {more} more"),
    }
}

impl Reading {
    pub fn new(file: impl fmt::Display, format: &str) -> Self {
        Self { file: file.to_string(), format: format.to_owned(), ..Self::default() }
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(format!("{}: {warning}", self.file_name()));
    }

    /// Without its folder, so that a message is the same from wherever a run is resumed.
    pub fn file_name(&self) -> &str {
        self.file.rsplit('/').next().unwrap_or_default()
    }

    pub fn add_to_checksum<'a>(&mut self, values: impl IntoIterator<Item = &'a f64>) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.checksum.unwrap_or_default());
        // A NaN has many patterns of bits, and a zero has two.
        let bytes = |value: &f64| if value.is_nan() { [0xff; 8] } else { (value + 0.0).to_le_bytes() };
        let mut chunk = Vec::with_capacity(1024);
        values.into_iter().for_each(|value| {
            chunk.push(bytes(value));
            if chunk.len() == chunk.capacity() {
                hasher.update(chunk.as_flattened());
                chunk.clear();
            }
        });
        hasher.update(chunk.as_flattened());
        self.checksum = Some(hasher.finalize());
    }

    /// Records the range of `values`, and how many of them are missing.
    pub fn measure<'a>(&mut self, values: impl IntoIterator<Item = &'a f64>) {
        self.range = [f64::INFINITY, f64::NEG_INFINITY];
        self.missing_values = 0;
        for &value in values {
            self.missing_values += usize::from(value.is_nan());
            self.range = [self.range[0].min(value), self.range[1].max(value)];
        }
    }

    fn headline(&self) -> String {
        let parts: String = self.part.iter().map(|part| format!(", {part}")).collect();
        let shape: Vec<String> = self.shape.iter().map(usize::to_string).collect();
        let [low, high] = self.range.map(rounded);
        let missing = match self.missing_values {
            0 => String::new(),
            count => format!(", {count} of them missing"),
        };
        format!(
            "read {} ({}{parts}): {} values from {low} to {high}{missing}",
            self.file,
            self.format,
            shape.join(" × ")
        )
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let list = |title: &str, roles: &[Role]| {
            let roles: Vec<String> =
                roles.iter().map(|role| format!("{} {}", role.numbers, role.role)).collect();
            (!roles.is_empty()).then(|| format!("{title}: {}", roles.join("; ")))
        };
        let pixels = self.pixel_size.map(|sides| {
            let [z, x] = sides.map(rounded);
            format!("pixels: {z} along z, {x} along x")
        });
        let details = [
            list("columns", &self.columns),
            list("lines skipped", &self.lines_skipped),
            self.orientation.as_ref().map(|orientation| format!("orientation: {orientation}")),
            pixels,
        ];
        // A file's own words must not drive the terminal.
        let plain = |text: &str| text.replace(char::is_control, " ");
        write!(f, "{}", plain(&self.headline()))?;
        details.iter().flatten().chain(&self.notes).try_for_each(|line| write!(f, "\n  {}", plain(line)))
    }
}

/// A number to six figures.
pub fn rounded(value: f64) -> String {
    let short: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if short == 0.0 || (1e-4..1e7).contains(&short.abs()) { short.to_string() } else { format!("{short:e}") }
}

/// A file's own words, short enough to quote in a message.
pub fn quoted(text: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    let text = text.trim();
    let start: String = text.chars().take(MOST_CHARACTERS).collect();
    let more = if start.len() < text.len() { "…" } else { "" };
    format!("`{}{more}`", start.replace(char::is_control, " "))
}
