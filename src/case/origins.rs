//! Where a case's settings came from. A stored case has its defaults filled in, so the values alone do not tell.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// The user gave it: as a flag, or in a file or a library's case with another value than the default.
    Given,
    /// The program chose it.
    Default,
    /// It ended the loading, until another end was laid over it.
    Replaced,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Origins {
    /// By their keys.
    pub settings: BTreeMap<String, Origin>,
    /// The files that went into the case, and that it no longer names: a case file, lists, and PETSc's options.
    pub files: Vec<String>,
}

impl Origins {
    pub fn note_files(&mut self, files: impl IntoIterator<Item = PathBuf>) {
        for file in files.into_iter().filter(|file| file.is_file()) {
            let name = std::path::absolute(&file).unwrap_or(file).to_string_lossy().into_owned();
            if !self.files.contains(&name) {
                self.files.push(name);
            }
        }
    }
}
