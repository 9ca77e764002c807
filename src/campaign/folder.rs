//! A campaign's folder: its plan in `campaign.json`, and every finished run in `runs.log`.
//!
//! A record of that [`Log`] is the loading case's id, σ, the seed and the sign, as little-endian `f64`, and then
//! an [`Outcome`]. A later record of a run replaces an earlier one.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::older::write_older_defaults;
use super::outcome::Outcome;
use super::plan::{Plan, Task};
use crate::error::{IoContext, Result, invalid, require};
use crate::geometry::Run;
use crate::output::write_text;
use crate::store::{FORMAT_VERSION, Log, put, take};

const MANIFEST: &str = "campaign.json";
const LOG: &str = "runs.log";
const PROGRESS: &str = "progress.json";

/// The bits of a record's first four numbers.
type Key = [u64; 4];

#[derive(Clone, Copy)]
struct Entry {
    offset: u64,
    failed: bool,
}

/// What the leading rank leaves for `varifront status`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Progress {
    pub ranks: usize,
    /// Of the last start of the campaign.
    pub runs: usize,
    pub seconds: f64,
    /// The workers' messages that the leading rank answered, and the time that it spent on them.
    pub dispatches: usize,
    pub dispatch_seconds: f64,
}

pub struct Folder {
    pub path: PathBuf,
    pub plan: Plan,
    log: Log,
    index: HashMap<Key, Entry>,
    /// The computing time of all the recorded runs.
    pub core_seconds: f64,
}

impl Folder {
    /// Starts or continues the campaign of `plan`, whose loading cases get their ids. No other can write here
    /// until this is dropped.
    pub fn lock(path: &Path, plan: &mut Plan) -> Result<Self> {
        let is_ours = |name: &str| {
            [MANIFEST, LOG].iter().any(|file| path.join(file).exists()) || !path.join(name).exists()
        };
        require!(
            is_ours("statistics.csv"),
            "{} holds a statistics.csv of something else; choose another --out",
            path.display()
        );
        fs::create_dir_all(path).doing("create", path)?;
        let log = Log::lock(&path.join(LOG))?;
        if path.join(MANIFEST).exists() {
            plan.extend(&read_plan(path)?).map_err(|error| error.in_file(path))?;
        }
        let mut folder = Self::scan(path, plan.clone(), log)?;
        require!(
            folder.index.is_empty() || path.join(MANIFEST).exists(),
            "{} has runs but no {MANIFEST} to say what they are; restore it, or choose another --out",
            path.display()
        );
        folder.log.truncate(None)?;
        write_text(&path.join(MANIFEST), &serde_json::to_string(plan).doing("write", path)?)?;
        for mode in &plan.modes {
            write_text(
                &folder.case_file(mode.id),
                &format!("{:#}\n", serde_json::Value::Object(mode.case.to_json())),
            )?;
        }
        if let Some(fronts) = Self::fronts(path, plan) {
            fs::create_dir_all(&fronts).doing("create", &fronts)?;
        }
        Ok(folder)
    }

    /// The plan of the campaign at `path`, if there is a sound one.
    pub fn stored_plan(path: &Path) -> Option<Plan> {
        read_plan(path).ok()
    }

    /// Opens a campaign to look at it, running or not.
    pub fn read(path: &Path) -> Result<Self> {
        require!(
            path.join(MANIFEST).exists(),
            "{} holds no campaign; give the folder that was its --out",
            path.display()
        );
        Self::scan(path, read_plan(path)?, Log::read(&path.join(LOG))?)
    }

    fn scan(path: &Path, plan: Plan, mut log: Log) -> Result<Self> {
        let mut index = HashMap::new();
        let mut core_seconds = 0.0;
        let kept = plan.pooling().kept();
        log.scan(|offset, mut record| {
            let key = take(&mut record, 4).and_then(|key| <[f64; 4]>::try_from(key).ok());
            let (key, outcome) = key
                .zip(Outcome::decode(record, kept))
                .ok_or_else(|| invalid!("{} is not a campaign's log", path.join(LOG).display()))?;
            index.insert(key.map(f64::to_bits), Entry { offset, failed: outcome.run.failure.is_some() });
            core_seconds += outcome.seconds;
            Ok(())
        })?;
        Ok(Self { path: path.to_owned(), plan, log, index, core_seconds })
    }

    /// Where the runs' own results go, if the plan keeps fronts.
    pub fn fronts(path: &Path, plan: &Plan) -> Option<PathBuf> {
        (plan.keep_every > 0).then(|| path.join("runs"))
    }

    fn case_file(&self, id: u32) -> PathBuf {
        self.path.join(format!("case{id}.json"))
    }

    /// The command that repeats a run alone.
    pub fn command(&self, task: Task) -> String {
        let file = self.case_file(self.plan.modes[task.mode].id);
        let file = std::path::absolute(&file).unwrap_or(file).to_string_lossy().into_owned();
        let sigma =
            if self.plan.sigmas.is_empty() { String::new() } else { format!(" --sigma {}", task.sigma) };
        format!(
            "varifront run {}{sigma} --seed {} --sign {}",
            shlex::try_quote(&file).unwrap_or_default(),
            task.seed,
            self.plan.sign_of(task)
        )
    }

    fn key(&self, task: Task) -> [f64; 4] {
        [self.plan.modes[task.mode].id.into(), task.sigma, task.seed as f64, task.sign.into()]
    }

    /// Whether a run failed; `None` if it has not been run.
    pub fn has_failed(&self, task: Task) -> Option<bool> {
        self.index.get(&self.key(task).map(f64::to_bits)).map(|entry| entry.failed)
    }

    /// The numbers of planned runs that completed, that failed, and that are still to run.
    pub fn counts(&self) -> [usize; 3] {
        let mut counts = [0; 3];
        (0..self.plan.runs())
            .for_each(|index| counts[self.has_failed(self.plan.task(index)).map_or(2, usize::from)] += 1);
        counts
    }

    pub fn record(&mut self, task: Task, outcome: &Outcome) -> Result<()> {
        let key = self.key(task);
        let mut record = Vec::new();
        put(&mut record, &key);
        outcome.encode(&mut record);
        let entry = Entry { offset: self.log.append(&record)?, failed: outcome.run.failure.is_some() };
        self.index.insert(key.map(f64::to_bits), entry);
        self.core_seconds += outcome.seconds;
        Ok(())
    }

    /// What was kept of a run. It has no steps if it has not been run.
    pub fn run(&mut self, task: Task) -> Result<Run> {
        let kept = self.plan.pooling().kept();
        let Some(entry) = self.index.get(&self.key(task).map(f64::to_bits)) else {
            return Ok(Run::new(kept));
        };
        let record = self.log.record(entry.offset).doing("read", &self.path)?;
        let outcome = record.get(size_of::<Key>()..).and_then(|outcome| Outcome::decode(outcome, kept));
        Ok(outcome.map_or_else(|| Run::new(kept), |outcome| outcome.run))
    }

    pub fn sync(&mut self) -> Result<()> {
        self.log.sync()
    }

    /// For a folder opened with [`read`](Self::read).
    pub fn is_running(&self) -> bool {
        self.log.is_being_written()
    }

    pub fn save_progress(&self, progress: &Progress) -> Result<()> {
        write_text(&self.path.join(PROGRESS), &serde_json::to_string(progress).doing("write", &self.path)?)
    }

    pub fn progress(&self) -> Option<Progress> {
        serde_json::from_slice(&fs::read(self.path.join(PROGRESS)).ok()?).ok()
    }
}

fn read_plan(folder: &Path) -> Result<Plan> {
    let path = folder.join(MANIFEST);
    let damaged = |error: serde_json::Error| invalid!("{} is damaged ({error}); restore it", path.display());
    let json: serde_json::Value =
        serde_json::from_slice(&fs::read(&path).doing("read", &path)?).map_err(damaged)?;
    let version = json["format_version"].as_u64().unwrap_or(0);
    require!(
        version <= FORMAT_VERSION.into(),
        "{} has format version {version}; upgrade varifront to read it",
        path.display()
    );
    let mut plan: Plan = serde_json::from_value(json).map_err(damaged)?;
    write_older_defaults(&mut plan);
    plan.check().map_err(|error| error.in_file(&path)).map(|()| plan)
}
