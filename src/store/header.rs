//! What a run was asked to do, as its files remember it.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::case::Case;
use crate::petsc;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub case: Case,
    /// Every how many steps a front is kept; 0 for none.
    pub keep_every: usize,
    pub field_name: String,
}

impl Header {
    /// Whether step `index` is one of every k-th.
    pub fn keeps(&self, index: usize) -> bool {
        self.keep_every > 0 && index.is_multiple_of(self.keep_every)
    }

    /// The case file that repeats the run.
    pub fn case_file(&self) -> Value {
        let mut case = self.case.to_json();
        case.insert("keep_every".into(), self.keep_every.into());
        case.insert("versions".into(), versions());
        Value::Object(case)
    }
}

/// The versions of this program and of its libraries.
fn versions() -> Value {
    json!({"varifront": env!("CARGO_PKG_VERSION"), "petsc": petsc::petsc_version(), "mpi": petsc::mpi_version()})
}
