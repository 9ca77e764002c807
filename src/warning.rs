//! What is doubtful about a run.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Warning {
    /// A few words that are the same for every run, such as `too few points`. A campaign counts its runs by them.
    pub kind: String,
    /// The cause in this run, and what to do.
    pub text: String,
    /// Whether it comes from a costly measurement, which a campaign makes on some of its runs only.
    pub is_costly: bool,
}

impl Warning {
    /// The kind of the warning about a setting that has no effect.
    pub const NO_EFFECT: &str = "a setting without effect";

    pub fn new(kind: &str, text: impl Into<String>) -> Self {
        Self { kind: kind.to_owned(), text: text.into(), is_costly: false }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}
