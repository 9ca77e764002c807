//! The run that `--resume` continues: finding it, and making sure that it is the one asked for. Nothing here writes.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::case::{Kind, Setting};
use crate::error::{Result, invalid, require};
use crate::geometry::{Fronts, Setup, require_same_start};
use crate::history::Step;
use crate::store::{Header, StoredJournal, StoredRun, beside, numbered};

pub struct Earlier {
    /// Its files are named where they now are.
    pub header: Header,
    /// The last has its front, and so may others.
    pub steps: Vec<Step>,
    pub fronts: Box<dyn Fronts>,
    /// Whether it comes from a damaged journal, and so may lack that journal's later steps.
    pub is_damaged: bool,
}

impl Earlier {
    /// The unfinished run beside the result `out`, or else that result, if there is either.
    pub fn find(out: &Path) -> Result<Option<Self>> {
        let result = latest_result(out);
        let earlier = match Self::in_journal(&beside(out, "partial"))? {
            Some(journal) if !journal.steps.is_empty() || journal.is_damaged || result.is_none() => {
                Some(journal)
            }
            _ => result.map(|path| Self::in_result(&path)).transpose()?,
        };
        Ok(earlier.map(|mut earlier| {
            earlier.header.case = earlier.header.case.with_files_found_near(out);
            earlier
        }))
    }

    fn in_journal(path: &Path) -> Result<Option<Self>> {
        let Some(mut journal) = path.exists().then(|| StoredJournal::read(path)).transpose()? else {
            return Ok(None);
        };
        let is_damaged = journal.is_damaged();
        let Some(header) = journal.header().cloned() else {
            require!(
                !is_damaged,
                "{} is damaged where it holds its settings, so its run cannot be resumed. Repeat the first command \
                 without --resume, which sets this file aside; or move it away, to resume an earlier result",
                path.display()
            );
            return Ok(None);
        };
        Ok(Some(Self {
            header,
            steps: std::mem::take(&mut journal.steps),
            fronts: Box::new(journal),
            is_damaged,
        }))
    }

    fn in_result(path: &Path) -> Result<Self> {
        let mut run = StoredRun::open(path)?;
        require!(
            run.is_ours,
            "{} was written by the paper's code, and cannot be resumed; run it afresh",
            path.display()
        );
        let steps = std::mem::take(&mut run.steps);
        Ok(Self { header: run.header.clone(), steps, fronts: Box::new(run), is_damaged: false })
    }

    /// Fails unless the run of `setup`, whose header is `asked`, would have taken these steps too.
    pub fn require_same_run(&self, setup: &Setup, asked: &Header) -> Result<()> {
        require_same_settings(&self.header, asked)?;
        let is_source = |key| setup.case.named_files().iter().any(|(setting, _)| Some(setting.key) == key);
        for reading in setup.readings.iter().filter(|reading| is_source(reading.setting)) {
            require!(
                self.header.has_changed(reading) != Some(true),
                "the {0} is no longer the one that the run started with: the numbers in {1} have changed. Restore that \
                 file, name a copy of it with --{2}, or start afresh",
                reading.setting.unwrap_or_default().replace('_', " "),
                reading.file,
                reading.setting.unwrap_or_default().replace('_', "-")
            );
        }
        require_same_start(setup, &self.header.case, &self.steps)
    }

    /// Hands over each step in order, with its front if that was stored.
    pub fn for_each_step(mut self, mut visit: impl FnMut(Step) -> Result<()>) -> Result<()> {
        let mut steps = self.steps.into_iter().enumerate();
        self.fronts.for_each_front(&mut |index, front| {
            for (at, step) in steps.by_ref() {
                if at >= index {
                    return visit(Step { front: front.to_vec(), ..step });
                }
                visit(step)?;
            }
            Ok(())
        })?;
        steps.try_for_each(|(_, step)| visit(step))
    }
}

/// The results that runs to `out` have been diverted to, from the first to the last.
pub(super) fn diverted_results(out: &Path) -> impl Iterator<Item = PathBuf> {
    numbered(out, "stopped", "npz").take_while(|path| path.exists())
}

/// What tells one result from another. The end of an archive holds the checksums of all its arrays.
pub(super) fn fingerprint(result: &Path) -> Option<u32> {
    let file = File::open(result).ok()?;
    let size = file.metadata().ok()?.len();
    let mut end = vec![0; size.min(1 << 17) as usize];
    let offset = size - end.len() as u64;
    file.read_exact_at(&mut end, offset).ok().map(|()| crc32fast::hash(&end))
}

/// The last result that was diverted from the one which is now at `out`, or else that one. The times of files change when
/// they are copied, so they decide only for versions 0.1 and 0.2, which left nothing else to go by.
fn latest_result(out: &Path) -> Option<PathBuf> {
    let changed = |path: &Path| path.metadata().and_then(|found| found.modified()).ok();
    let is_later = |path: &PathBuf| match StoredRun::open(path).map(|run| run.header) {
        Ok(header) if !header.is_older => {
            !out.exists() || header.spared.is_some() && header.spared == fingerprint(out)
        }
        _ => changed(path) >= changed(out),
    };
    diverted_results(out).filter(is_later).last().or(out.exists().then(|| out.to_owned()))
}

pub(super) fn require_same_settings(stored: &Header, asked: &Header) -> Result<()> {
    if let Some(reason) = stored.outdated_model() {
        return Err(invalid!(
            "{reason}. It cannot be extended under another model; run it afresh, with another --out"
        ));
    }
    // A file with a checksum is known by that, whatever its name now is.
    let is_free = |setting: &Setting| {
        let has_checksums = || stored.checksum_of(setting.key).and(asked.checksum_of(setting.key)).is_some();
        setting.may_change_on_resuming() || (setting.kind == Kind::Source && has_checksums())
    };
    let mut differences =
        stored.case.with_file_names_only().differences(&asked.case.with_file_names_only(), is_free);
    if stored.keep_every != asked.keep_every {
        differences.push(format!("`keep_every` was {} and is now {}", stored.keep_every, asked.keep_every));
    }
    require!(
        differences.is_empty(),
        "--resume needs the settings of the stored run, but {}; leave them out, or start a new run with another --out",
        differences.join(", ")
    );
    Ok(())
}
