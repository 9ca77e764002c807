//! Where the files of a run go.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::error::Result;
use crate::input::Npz;
use crate::output::{Files, remove_outdated, start_of};
use crate::plot::{FigureBeside, FigureFormat};
use crate::store::{beside, unused_name};

/// The commands whose figures a run's may replace.
pub const DRAW_A_RUN: [&str; 2] = ["run", "plot"];

/// What the user asks a run to write.
#[derive(Clone)]
pub struct Wanted {
    /// The result, or `None` for the default.
    pub out: Option<PathBuf>,
    pub figure: Option<FigureFormat>,
    /// A figure that goes elsewhere than beside the result.
    pub named_figure: Option<PathBuf>,
    pub has_events: bool,
    /// Every how many steps a front is kept; 0 for none.
    pub keep_every: usize,
    pub field_name: String,
    /// The run's inputs, and PETSc's outputs.
    pub files: Files,
}

pub struct Destination {
    pub wanted: Wanted,
    pub out: PathBuf,
    pub figure: FigureBeside,
    pub summary: PathBuf,
    pub journal: PathBuf,
    /// All that the run reads and writes.
    pub files: Files,
}

impl Destination {
    /// As numpy does, adds `.npz` to a name that lacks it.
    pub fn result_name(out: Option<&Path>) -> PathBuf {
        let out = out.unwrap_or(Path::new("result.npz"));
        let mut name = out.as_os_str().to_owned();
        if out.extension().is_none_or(|ending| ending != "npz") && !out.is_dir() {
            name.push(".npz");
        }
        name.into()
    }

    /// Fails unless every file can be written, and none takes the place of an input or of something else.
    pub fn new(wanted: Wanted) -> Result<Self> {
        let destination = Self::at(Self::result_name(wanted.out.as_deref()), wanted);
        destination.files.check_writable().map(|()| destination)
    }

    fn at(out: PathBuf, wanted: Wanted) -> Self {
        let mut files = wanted.files.clone();
        // A result that is damaged cannot be opened, but it still starts as an archive does.
        let is_result = |path: &Path| {
            Npz::open(path).map_or(start_of(path).starts_with("PK"), |npz| npz.has("front_position"))
        };
        files.write_own(&out, |path| wanted.out.is_some() || is_result(path));
        // NAME.json is a natural name for the case too, whether or not this run reads it.
        let summary = match beside(&out, "json") {
            taken if taken.exists() && summary_at(&taken).is_none() => beside(&out, "summary.json"),
            free => free,
        };
        files.write_own(&summary, |path| summary_at(path).is_some());
        if wanted.has_events {
            files.write_own(events_of(&out), is_catalogue);
        }
        let journal = beside(&out, "partial");
        files.write(&journal);
        let follows_older = summary_at(&summary).is_some_and(|summary| summary["format_version"] == 1);
        let mut figure = FigureBeside::new(&out, wanted.figure, &DRAW_A_RUN, follows_older, &mut files);
        if let Some(named) = &wanted.named_figure {
            files.write(named);
            figure.path = Some(named.clone());
        }
        Self { wanted, out, figure, summary, journal, files }
    }

    pub(super) fn events(&self) -> PathBuf {
        events_of(&self.out)
    }

    /// Sends everything to `NAME.stopped.*`, to spare an earlier result.
    pub(super) fn diverted(self) -> Self {
        let figure = self.wanted.figure.or(self
            .wanted
            .named_figure
            .as_deref()
            .and_then(|path| FigureFormat::of(path).ok()));
        Self::at(
            unused_name(&self.out, "stopped", "npz"),
            Wanted { figure, named_figure: None, ..self.wanted },
        )
    }

    /// Removes a result that this run was diverted to before, with all that went with it.
    pub(super) fn remove_diverted(&self, result: &Path) -> Result<()> {
        let wanted = Wanted { figure: None, named_figure: None, ..self.wanted.clone() };
        Self::at(result.to_owned(), wanted).remove_outdated().and_then(|()| remove_outdated(result))
    }

    /// Removes what went with an earlier result, so that it cannot pass for the new one's.
    pub fn remove_outdated(&self) -> Result<()> {
        let summaries = ["json", "summary.json"].map(|ending| beside(&self.out, ending));
        let summaries = summaries.into_iter().filter(|path| summary_at(path).is_some());
        let outdated = summaries.chain(Some(self.events()).filter(|path| is_catalogue(path)));
        outdated.filter(|path| !self.files.is_input(path)).try_for_each(|path| remove_outdated(&path))?;
        self.figure.remove_outdated()
    }
}

fn events_of(out: &Path) -> PathBuf {
    beside(out, "events.csv")
}

fn is_catalogue(path: &Path) -> bool {
    start_of(path).starts_with("step,critical_")
}

/// The summary of a run, if that is what the file holds.
pub fn summary_at(path: &Path) -> Option<Value> {
    let json: Value =
        serde_json::from_slice(&std::fs::read(Some(path).filter(|path| path.is_file())?).ok()?).ok()?;
    (json.get("completed").is_some() && json.get("case").is_some()).then_some(json)
}
