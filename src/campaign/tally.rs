//! The warnings of a campaign's runs, counted by their kinds.

use std::fmt;

use super::folder::Folder;
use super::plan::Task;
use crate::error::Result;
use crate::output::{Cell, cells};
use crate::warning::Warning;

/// The runs of one loading case that have a warning of one kind.
pub struct Count {
    runs: usize,
    /// Those that were checked for it.
    among: usize,
    /// Whether that is only some of the recorded runs.
    is_sampled: bool,
    /// The first such run in the plan's order, with its own sign.
    first: Task,
    example: Warning,
    command: String,
}

impl Count {
    pub const HEADER: &str = "kind runs among example command";

    pub fn row(&self) -> Vec<Cell> {
        cells![
            self.example.kind.as_str(),
            self.runs,
            self.among,
            self.example.text.as_str(),
            self.command.as_str()
        ]
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { runs, among, first: Task { sigma, seed, sign, .. }, example, .. } = self;
        let which = if self.is_sampled { " that were checked for it" } else { "" };
        let sigma = Cell::from(*sigma);
        write!(
            f,
            "{}, in {runs} of {among} runs{which}. At σ = {sigma}, seed {seed}, sign {sign:+}: {example}",
            example.kind
        )
    }
}

/// The counts of the loading case of this index, in the order of their kinds' names.
pub fn tally(folder: &mut Folder, mode: usize) -> Result<Vec<Count>> {
    let mut found: Vec<Option<(usize, Task)>> = vec![None; folder.records.kinds.len().min(64)];
    let [mut recorded, mut kept, mut complete] = [0; 3];
    for task in folder.plan.tasks_of(mode) {
        let Some(entry) = folder.records.entry(folder.key(task)) else { continue };
        recorded += 1;
        kept += usize::from(entry.has_all_warnings.is_some());
        complete += usize::from(entry.has_all_warnings == Some(true));
        for (_, found) in found.iter_mut().enumerate().filter(|(bit, _)| entry.kinds >> bit & 1 == 1) {
            found.get_or_insert((0, task)).0 += 1;
        }
    }
    let mut counts = Vec::new();
    for (kind, found) in folder.records.kinds.clone().into_iter().zip(found) {
        let Some((runs, task)) = found else { continue };
        let warnings = folder.records.outcome(folder.key(task))?.and_then(|outcome| outcome.warnings);
        counts.extend(
            warnings.into_iter().flat_map(|warnings| warnings.list).find(|warning| warning.kind == kind).map(
                |example| {
                    let among = if example.is_costly { complete } else { kept };
                    let first = Task { sign: folder.plan.sign_of(task), ..task };
                    Count {
                        runs,
                        among,
                        is_sampled: among < recorded,
                        first,
                        example,
                        command: folder.command(task),
                    }
                },
            ),
        );
    }
    counts.sort_by(|a, b| a.example.kind.cmp(&b.example.kind));
    Ok(counts)
}

/// A line for each count of each loading case.
pub fn warnings_of_runs(folder: &mut Folder) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for mode in 0..folder.plan.modes.len() {
        let label = folder.plan.modes[mode].label();
        lines.extend(tally(folder, mode)?.iter().map(|count| format!("{label}: {count}")));
    }
    Ok(lines)
}
