//! What a run was asked to do, as its files remember it.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::case::Case;
use crate::error::{Result, require};
use crate::geometry::Setup;
use crate::history::Step;
use crate::input::Reading;
use crate::petsc;

/// What the comment of a zip file has room for.
const LONGEST_PROVENANCE: usize = 65_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub case: Case,
    /// Every how many steps a front is kept; 0 for none.
    pub keep_every: usize,
    pub field_name: String,
    /// Whether the run began under the models of version 0.1 or 0.2, whose journals lack this.
    #[serde(default = "yes")]
    pub is_older: bool,
    /// How each file was read, as the summary gives it. Format version 1 has none.
    #[serde(skip)]
    pub inputs: Vec<Value>,
    /// If the run stopped early, and was saved beside an earlier result to spare it: that result's fingerprint.
    #[serde(skip)]
    pub spared: Option<u32>,
}

fn yes() -> bool {
    true
}

impl Header {
    pub fn new(case: Case, keep_every: usize, field_name: String) -> Self {
        Self { case, keep_every, field_name, is_older: false, inputs: Vec::new(), spared: None }
    }

    /// That of a new run.
    pub fn of(setup: &Setup, keep_every: usize, field_name: String) -> Result<Self> {
        let inputs = setup.readings.iter().map(|reading| json!(reading)).collect();
        Ok(Self { inputs, ..Self::new(setup.repeatable_case()?, keep_every, field_name) })
    }

    /// Where the settings came from, and how the files were read.
    pub fn provenance(&self) -> Value {
        json!({"origins": self.case.origins, "inputs": self.inputs, "spared": self.spared})
    }

    /// The provenance as the comment of a result's archive, behind its checksum. It is no key, since two runs of one case have
    /// the same keys, wherever their settings came from.
    pub(super) fn to_comment(&self) -> String {
        let mut provenance = self.provenance();
        if provenance.to_string().len() > LONGEST_PROVENANCE {
            let brief = |input: &Value| json!({"file": input["file"], "setting": input["setting"], "checksum": input["checksum"]});
            provenance["inputs"] = self.inputs.iter().map(brief).collect();
            provenance["origins"]["files"] = json!([]);
        }
        let text = provenance.to_string();
        format!("{:08x} {text}", crc32fast::hash(text.as_bytes()))
    }

    /// A result that numpy has saved again has no comment.
    pub(super) fn with_comment(self, comment: &[u8]) -> Result<Self> {
        if comment.is_empty() {
            return Ok(self);
        }
        let (checksum, text) = comment.split_at_checked(9).unwrap_or_default();
        require!(
            checksum == format!("{:08x} ", crc32fast::hash(text)).as_bytes(),
            "the archive's comment, which holds the checksums of the run's inputs, is damaged; copy the file again"
        );
        Ok(self.into_stored(serde_json::from_slice(text).ok()))
    }

    /// A header that has been read, completed by its [`provenance`](Self::provenance) or by the defaults of its version.
    pub(super) fn into_stored(mut self, provenance: Option<Value>) -> Self {
        if self.is_older {
            self.case = self.case.with_older_defaults();
        }
        if let Some(mut provenance) = provenance {
            self.case.origins = serde_json::from_value(provenance["origins"].take()).unwrap_or_default();
            self.inputs = serde_json::from_value(provenance["inputs"].take()).unwrap_or_default();
            self.spared = serde_json::from_value(provenance["spared"].take()).unwrap_or_default();
        }
        self
    }

    /// Corrects what versions 0.1 and 0.2 stored in other units: a straight front's eigenvalue lacked its factor 1/d.
    pub(super) fn upgrade(&self, steps: &mut [Step]) {
        if self.is_older && self.case.geometry == "straight" {
            steps
                .iter_mut()
                .flat_map(|step| &mut step.lowest_eigenvalue)
                .for_each(|value| *value /= self.case.length);
        }
    }

    /// The stored checksum of the file that a setting names.
    pub fn checksum_of(&self, key: &str) -> Option<u64> {
        self.inputs.iter().find(|input| input["setting"] == key)?["checksum"].as_u64()
    }

    /// Whether a file that has been read holds other numbers than it did for this run, if that is known.
    pub fn has_changed(&self, reading: &Reading) -> Option<bool> {
        Some(self.checksum_of(reading.setting?)? != u64::from(reading.checksum?))
    }

    /// Keeps the `stored` run's account of each input that is still the same. Its lists are not read again.
    pub fn take_inputs_from(&mut self, stored: &Self) {
        let (before, now) = (stored.case.to_json(), self.case.to_json());
        let mut fresh = std::mem::take(&mut self.inputs);
        for old in &stored.inputs {
            let key = old["setting"].as_str().unwrap_or_default();
            match fresh.iter().position(|new| new["setting"] == key).map(|index| fresh.remove(index)) {
                Some(new) => {
                    self.inputs.push(if new["checksum"] == old["checksum"] { old.clone() } else { new })
                }
                None => self.inputs.extend((before.get(key) == now.get(key)).then(|| old.clone())),
            }
        }
        self.inputs.extend(fresh);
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
