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
    /// Whether the run began under the models of version 0.1 or 0.2, whose journals lack this.
    #[serde(default = "yes")]
    pub is_older: bool,
}

fn yes() -> bool {
    true
}

impl Header {
    pub fn new(case: Case, keep_every: usize, field_name: String) -> Self {
        Self { case, keep_every, field_name, is_older: false }
    }

    /// From the first record of a journal.
    pub fn decode(record: &[u8]) -> Option<Self> {
        let header: Self = serde_json::from_slice(record).ok()?;
        Some(if header.is_older {
            Self { case: header.case.with_older_defaults(), ..header }
        } else {
            header
        })
    }

    /// Why the run's steps are not those of today's model, if they are not.
    pub fn outdated_model(&self) -> Option<&'static str> {
        (self.is_older && self.case.heights.is_some()).then_some(
            "the stored run is of version 0.2, which took the contact's edge to be straight, and so erred on the long \
             waves of its heights",
        )
    }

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
