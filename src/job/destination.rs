//! Where the files of a run go.

use std::path::{Path, PathBuf};

use crate::error::{Result, require};
use crate::output::require_writable;
use crate::plot::FigureFormat;
use crate::store::{Header, Journal, StoredRun, beside, is_same_file};

pub struct Destination {
    pub out: PathBuf,
    pub figure: Option<PathBuf>,
    pub summary: PathBuf,
    /// Every how many steps a front is kept; 0 for none.
    pub keep_every: usize,
    pub field_name: String,
    journal: PathBuf,
}

impl Destination {
    /// As numpy does, adds `.npz` to a name that lacks it.
    pub fn result_name(out: &Path) -> PathBuf {
        let mut name = out.as_os_str().to_owned();
        if out.extension().is_none_or(|ending| ending != "npz") && !out.is_dir() {
            name.push(".npz");
        }
        name.into()
    }

    /// No file of the run takes the place of one of its `inputs`.
    pub fn new(
        out: &Path,
        figure: Option<FigureFormat>,
        keep_every: usize,
        field_name: &str,
        inputs: &[&Path],
    ) -> Result<Self> {
        let out = Self::result_name(out);
        let is_input = |path: &Path| inputs.iter().any(|input| is_same_file(input, path));
        require!(!is_input(&out), "{} is an input of this run; choose another --out", out.display());
        let figure = figure.map(|format| match beside(&out, format.ending()) {
            taken if is_input(&taken) => beside(&out, &format!("figure.{}", format.ending())),
            free => free,
        });
        // NAME.json is a natural name for the case too, whether or not this run reads it.
        let summary = match beside(&out, "json") {
            taken if taken.exists() && !is_summary(&taken) => beside(&out, "summary.json"),
            free => free,
        };
        Ok(Self {
            journal: beside(&out, "partial"),
            out,
            figure,
            summary,
            keep_every,
            field_name: field_name.to_owned(),
        })
    }

    pub(super) fn require_writable(&self) -> Result<()> {
        [&self.out, &self.summary].into_iter().chain(&self.figure).try_for_each(|path| require_writable(path))
    }

    pub(super) fn journal(&self) -> PathBuf {
        self.journal.clone()
    }

    pub(super) fn events(&self) -> PathBuf {
        beside(&self.out, "events.csv")
    }

    /// `NAME.tag.ending`, or `NAME.tag-2.ending` and so on if that exists.
    pub(super) fn unused_name(&self, tag: &str, ending: &str) -> PathBuf {
        numbered(&self.out, tag, ending).find(|path| !path.exists()).unwrap_or_default()
    }

    /// Sends everything to `NAME.stopped.*`, to spare an earlier result.
    pub(super) fn divert(&mut self) {
        self.out = self.unused_name("stopped", "npz");
        self.summary = beside(&self.out, "json");
        let ending = self.figure.as_ref().and_then(|figure| figure.extension());
        self.figure = ending.map(|ending| self.out.with_extension(ending));
    }

    /// The newest of the result `out` and those diverted from it.
    pub(super) fn latest_result(out: &Path) -> Option<PathBuf> {
        let diverted = numbered(out, "stopped", "npz").take_while(|path| path.exists());
        let age = |path: PathBuf| Some((path.metadata().ok()?.modified().ok()?, path));
        std::iter::once(out.to_owned())
            .chain(diverted)
            .filter_map(age)
            .max_by_key(|(time, _)| *time)
            .map(|(_, path)| path)
    }

    /// What the run that `--resume` would continue was asked to do, if there is one.
    pub fn stored_header(out: &Path) -> Result<Option<Header>> {
        let out = Self::result_name(out);
        if let Some(header) = Journal::header_of(&beside(&out, "partial")) {
            return Ok(Some(header));
        }
        let Some(path) = Self::latest_result(&out) else { return Ok(None) };
        let stored = StoredRun::open(&path)?;
        require!(
            stored.is_ours,
            "{} was written by the paper's code, and cannot be resumed; run it afresh",
            path.display()
        );
        Ok(Some(stored.header))
    }
}

fn numbered(out: &Path, tag: &str, ending: &str) -> impl Iterator<Item = PathBuf> {
    (1_u32..).map(move |number| {
        beside(out, &if number == 1 { format!("{tag}.{ending}") } else { format!("{tag}-{number}.{ending}") })
    })
}

fn is_summary(path: &Path) -> bool {
    let json =
        std::fs::read(path).ok().and_then(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes).ok());
    json.is_some_and(|json| json.get("completed").is_some() && json.get("case").is_some())
}
