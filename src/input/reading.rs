//! The account that a run gives of how it read a file.

use std::fmt;
use std::path::Path;

use serde::Serialize;

/// How a file was read. A run prints it, and stores it in its summary.
#[derive(Clone, Debug, Serialize)]
pub struct Reading {
    file: String,
}

impl Reading {
    pub fn of(path: &Path) -> Self {
        Self { file: path.display().to_string() }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "read {}", self.file)
    }
}
