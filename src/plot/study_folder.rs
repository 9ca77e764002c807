//! The folder of a study, whose tables and figures have fixed names. The user may keep other files there.
//!
//! A table is ours if it starts with the same columns, or if a figure of this command names it in its signature.

use std::fs;
use std::path::{Path, PathBuf};

use super::Figure;
use super::ownership::{command_of, may_be_older};
use super::render::FigureFormat;
use crate::error::Result;
use crate::output::{Files, remove_outdated, start_of};

/// What stands between the command and its tables in a signature.
const WITH: &str = " with the tables ";
/// A table's first columns that must be the same. A later version may add more.
const SAME_COLUMNS: usize = 3;

pub struct StudyFolder {
    path: PathBuf,
    format: Option<FigureFormat>,
    signature: String,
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
        let names: Vec<&str> = tables.iter().map(|(name, _)| *name).collect();
        let signature = format!("{command}{WITH}{}", names.join(" "));
        let mut folder = Self { path: path.to_owned(), format, signature, outdated: Vec::new() };
        let earlier = folder.earlier_files(command);
        // Versions 0.1 and 0.2 signed nothing. Their folder is known by its tables, or by the name that `analyze` gave it.
        let starts_alike = |(name, header): &(&str, Vec<&str>)| {
            start_of(&folder.table(name)).starts_with(&header[..header.len().min(SAME_COLUMNS)].join(","))
        };
        let is_named_ours = earlier.is_empty() && path.extension().is_some_and(|ending| ending == "analysis");
        let is_older = is_named_ours || tables.iter().any(starts_alike);
        for table in tables {
            let is_ours =
                |path: &Path| is_named_ours || starts_alike(table) || earlier.iter().any(|own| own == path);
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

    /// The figures that `command` has drawn here, and the tables that they name, unless one has been changed since.
    fn earlier_files(&self, command: &str) -> Vec<PathBuf> {
        let changed = |path: &Path| path.metadata().and_then(|found| found.modified()).ok();
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let mut earlier = Vec::new();
        for figure in entries.map(|entry| entry.path()).filter(|path| FigureFormat::of(path).is_ok()) {
            let signature = command_of(&figure).unwrap_or_default();
            let Some(names) = signature.strip_prefix(command).and_then(|rest| rest.strip_prefix(WITH)) else {
                continue;
            };
            let is_plain =
                |name: &&str| name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
            let tables = names.split(' ').filter(is_plain).map(|name| self.table(name));
            earlier.extend(tables.filter(|table| table.is_file() && changed(table) <= changed(&figure)));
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
        self.figure(name).map_or(Ok(()), |path| figure.save(&path, &self.signature))
    }

    pub fn remove_outdated(&self) -> Result<()> {
        self.outdated.iter().try_for_each(|path| remove_outdated(path))
    }
}
