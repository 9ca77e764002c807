//! The folder of a study, whose tables and figures have fixed names. The user may keep other files there.
//!
//! Each figure's signature gives its own name, and the name and the first columns of each table that goes with it. So a file
//! that the user has renamed, or has put in the place of one of ours, is never taken for ours.

use std::fs;
use std::path::{Path, PathBuf};

use super::Figure;
use super::ownership::{command_of, may_be_older};
use super::render::FigureFormat;
use crate::error::Result;
use crate::output::{Files, remove_outdated, start_of};

/// What stands between a figure's name and its tables in a signature.
const WITH: &str = " with the tables ";
/// A table's first columns that must be the same. A later version may add more.
const SAME_COLUMNS: usize = 3;

pub struct StudyFolder {
    path: PathBuf,
    format: Option<FigureFormat>,
    command: String,
    /// Such as `toughness=step,drive,steady`, for each table.
    tables: String,
    /// What an earlier study wrote, and this one does not write again.
    outdated: Vec<PathBuf>,
}

impl StudyFolder {
    /// Adds to `files` the `tables`, each given by its name and its header, and the `figures` if they have a `format`.
    pub fn new(
        path: &Path,
        command: &str,
        tables: &[(&str, Vec<&str>)],
        (figures, format): (&[String], Option<FigureFormat>),
        files: &mut Files,
    ) -> Self {
        let first_columns = |header: &[&str]| header[..header.len().min(SAME_COLUMNS)].join(",");
        let listed: Vec<String> =
            tables.iter().map(|(name, header)| format!("{name}={}", first_columns(header))).collect();
        let mut folder = Self {
            path: path.to_owned(),
            format,
            command: command.to_owned(),
            tables: listed.join(" "),
            outdated: Vec::new(),
        };
        let earlier = folder.earlier_files();
        // Versions 0.1 and 0.2 signed nothing. Their folder is known by its tables, or by the name that `analyze` gave it.
        let starts_alike = |(name, header): &(&str, Vec<&str>)| {
            start_of(&folder.table(name)).starts_with(&first_columns(header))
        };
        let is_older_analysis = path.extension().is_some_and(|ending| ending == "analysis")
            && folder.figures().any(|figure| may_be_older(&figure));
        let is_older = is_older_analysis || tables.iter().any(starts_alike);
        for table in tables {
            let is_ours = |path: &Path| {
                is_older_analysis || starts_alike(table) || earlier.iter().any(|own| own == path)
            };
            files.write_own(folder.table(table.0), is_ours);
        }
        for figure in figures.iter().filter_map(|name| folder.figure(name)) {
            files.write_own(figure, |path| {
                earlier.iter().any(|own| own == path) || (is_older && may_be_older(path))
            });
        }
        folder.outdated = earlier.into_iter().filter(|path| files.is_unused(path)).collect();
        folder
    }

    fn figures(&self) -> impl Iterator<Item = PathBuf> + use<> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).filter(|path| FigureFormat::of(path).is_ok())
    }

    fn start_of_signature(&self, figure: &str) -> String {
        format!("{} as {figure}{WITH}", self.command)
    }

    /// The figures that this command has drawn here under their present names, and the tables that go with them.
    fn earlier_files(&self) -> Vec<PathBuf> {
        let mut earlier = Vec::new();
        for figure in self.figures() {
            let signature = command_of(&figure).unwrap_or_default();
            let start = self.start_of_signature(&figure.file_stem().unwrap_or_default().to_string_lossy());
            let Some(tables) = signature.strip_prefix(&start) else { continue };
            for (name, columns) in tables.split(' ').filter_map(|table| table.split_once('=')) {
                let is_plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
                if is_plain && !columns.is_empty() && start_of(&self.table(name)).starts_with(columns) {
                    earlier.push(self.table(name));
                }
            }
            earlier.push(figure);
        }
        earlier
    }

    pub fn table(&self, name: &str) -> PathBuf {
        self.path.join(name).with_extension("csv")
    }

    fn figure(&self, name: &str) -> Option<PathBuf> {
        Some(self.path.join(name).with_extension(self.format?.ending()))
    }

    /// Does nothing if the study draws no figures.
    pub fn save_figure(&self, name: &str, figure: &Figure) -> Result<()> {
        self.figure(name)
            .map_or(Ok(()), |path| figure.save(&path, &(self.start_of_signature(name) + &self.tables)))
    }

    pub fn remove_outdated(&self) -> Result<()> {
        self.outdated.iter().try_for_each(|path| remove_outdated(path))
    }
}
