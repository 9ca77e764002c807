//! A campaign's folder: its plan in `campaign.json`, and every finished run in `runs.log`.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::manifest::{self, MANIFEST, StoredPlan, read_plan};
use super::outcome::Outcome;
use super::plan::{Plan, Task};
use super::records::{Key, LOG, Records};
use crate::error::{IoContext, Result, require};
use crate::geometry::Run;
use crate::output::{Files, remove_outdated, start_of, write_text};
use crate::store::{Lease, Log, keep_a_copy, unused_name};

const PROGRESS: &str = "progress.json";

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
    /// The runs that the log held. If it now holds fewer, it has been cut short.
    #[serde(default)]
    pub recorded: usize,
}

pub struct Folder {
    pub path: PathBuf,
    pub plan: Plan,
    pub(super) records: Records,
    /// What was found damaged, and what has been done about it.
    pub warnings: Vec<String>,
    /// Only the writer has one.
    _lease: Option<Lease>,
}

impl Folder {
    /// Makes `plan` continue the campaign at `path`, if there is one. Returns whether its manifest is damaged.
    pub fn continue_with(path: &Path, plan: &mut Plan) -> Result<bool> {
        if !manifest::exists(path) {
            return Ok(false);
        }
        let StoredPlan { plan: stored, is_restored } = read_plan(path)?;
        plan.extend(&stored).map_err(|error| error.in_file(path)).map(|()| is_restored)
    }

    /// Adds to `files` those in which a campaign of this plan keeps its runs.
    pub fn declare_files(path: &Path, plan: &Plan, files: &mut Files) {
        // Opening these two shows whether they are ours.
        files.write(path.join(MANIFEST));
        files.write(path.join(LOG));
        files.write_own(path.join(PROGRESS), |file| {
            manifest::exists(path) || start_of(file).starts_with("{\"ranks\"")
        });
        let stored = Self::stored_plan(path);
        for mode in &plan.modes {
            let is_known = stored.iter().flat_map(|stored| &stored.modes).any(|old| old.id == mode.id);
            files.write_own(case_file(path, mode.id), |_| is_known);
        }
    }

    /// Starts or continues the campaign of `plan`, whose loading cases get their ids. No other can write here until this is
    /// dropped.
    pub fn lock(path: &Path, plan: &mut Plan) -> Result<Self> {
        let [manifest, log] = [MANIFEST, LOG].map(|name| path.join(name));
        let lease = Lease::on(&log)?;
        let is_restored = Self::continue_with(path, plan)?;
        let mut records = scan(path, plan, Log::open)?;
        require!(
            records.count() == 0 || manifest::exists(path),
            "{} has runs but no {MANIFEST} to say what they are; restore it, or choose another --out",
            path.display()
        );
        let mut warnings = Vec::new();
        if is_restored && !manifest.exists() {
            warnings.push(restored(&manifest));
        } else if is_restored {
            let aside = unused_name(&manifest, "damaged", "json");
            keep_a_copy(&manifest, &aside)?;
            warnings.push(format!("{}, and is set aside as {}", restored(&manifest), aside.display()));
        }
        if records.log.damage.is_empty() {
            records.log.trim()?;
        } else {
            let aside = unused_name(&log, "damaged", "log");
            warnings.push(format!(
                "{}. It is set aside as {}, and the lost runs are run again",
                damage(&records),
                aside.display()
            ));
            records = records.repaired(&aside)?;
            remove_outdated(&path.join(PROGRESS))?;
        }
        let text = manifest::encode(plan);
        write_text(&manifest, &text)?;
        records.add_manifest(&text)?;
        for mode in &plan.modes {
            write_text(
                &case_file(path, mode.id),
                &format!("{:#}\n", serde_json::Value::Object(mode.case.to_json())),
            )?;
        }
        if let Some(fronts) = Self::fronts(path, plan) {
            fs::create_dir_all(&fronts).doing("create", &fronts)?;
        }
        Ok(Self { path: path.to_owned(), plan: plan.clone(), records, warnings, _lease: Some(lease) })
    }

    /// The plan of the campaign at `path`, if there is a sound one.
    pub fn stored_plan(path: &Path) -> Option<Plan> {
        read_plan(path).ok().map(|stored| stored.plan)
    }

    /// Opens a campaign to look at it, running or not.
    pub fn read(path: &Path) -> Result<Self> {
        let manifest = path.join(MANIFEST);
        require!(
            manifest::exists(path),
            "{} holds no campaign; give the folder that was its --out",
            path.display()
        );
        let StoredPlan { plan, is_restored } = read_plan(path)?;
        let records = scan(path, &plan, Log::read)?;
        let mut folder = Self { path: path.to_owned(), plan, records, warnings: Vec::new(), _lease: None };
        let [done, failed, _] = folder.counts();
        let warnings = [
            is_restored.then(|| restored(&manifest)),
            folder.is_damaged().then(|| {
                format!(
                    "{}. The command that started the campaign sets it aside, and runs the lost ones again",
                    damage(&folder.records)
                )
            }),
            (done + failed < folder.records.count()).then(|| {
                let strays = folder.records.count() - done - failed;
                format!(
                    "{strays} runs of the log are not in {}, which may be damaged; restore it",
                    manifest.display()
                )
            }),
        ];
        folder.warnings.extend(warnings.into_iter().flatten());
        Ok(folder)
    }

    /// Whether damage may have cost the log some runs.
    pub fn is_damaged(&self) -> bool {
        !self.records.log.damage.is_empty()
    }

    /// All that a command reads when it only looks at the campaign, or that must outlast it.
    pub fn inputs(&self) -> Files {
        let own = [MANIFEST, LOG, PROGRESS].map(|name| self.path.join(name));
        let cases = self
            .plan
            .modes
            .iter()
            .flat_map(|mode| mode.case.inputs().into_iter().chain([case_file(&self.path, mode.id)]));
        let results =
            fs::read_dir(self.path.join("runs")).into_iter().flatten().flatten().map(|entry| entry.path());
        Files::reading(
            own.into_iter().chain(cases).chain(self.plan.inputs.iter().map(PathBuf::from)).chain(results),
        )
    }

    /// Where the runs' own results go, if the plan keeps fronts.
    pub fn fronts(path: &Path, plan: &Plan) -> Option<PathBuf> {
        (plan.keep_every > 0).then(|| path.join("runs"))
    }

    /// The command that repeats a run alone.
    pub fn command(&self, task: Task) -> String {
        let file = case_file(&self.path, self.plan.modes[task.mode].id);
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

    pub(super) fn key(&self, task: Task) -> Key {
        [self.plan.modes[task.mode].id.into(), task.sigma, task.seed as f64, task.sign.into()]
    }

    /// Whether a run failed; `None` if it has not been run.
    pub fn has_failed(&self, task: Task) -> Option<bool> {
        self.records.entry(self.key(task)).map(|entry| entry.has_failed)
    }

    /// The numbers of planned runs that completed, that failed, and that are still to run.
    pub fn counts(&self) -> [usize; 3] {
        let mut counts = [0; 3];
        (0..self.plan.runs())
            .for_each(|index| counts[self.has_failed(self.plan.task(index)).map_or(2, usize::from)] += 1);
        counts
    }

    /// The computing time of all the recorded runs.
    pub fn core_hours(&self) -> f64 {
        self.records.core_seconds / 3600.0
    }

    pub fn record(&mut self, task: Task, outcome: &Outcome) -> Result<()> {
        self.records.add(self.key(task), outcome)
    }

    /// What was kept of a run. It has no steps if it has not been run.
    pub fn run(&mut self, task: Task) -> Result<Run> {
        let outcome = self.records.outcome(self.key(task))?;
        Ok(outcome.map_or_else(|| Run::new(&self.plan.pooling().kept), |outcome| outcome.run))
    }

    pub fn sync(&mut self) -> Result<()> {
        self.records.log.sync()
    }

    /// For a folder opened with [`read`](Self::read).
    pub fn is_running(&self) -> bool {
        self.records.log.is_locked() || Lease::is_held_on(self.records.log.path())
    }

    pub fn save_progress(&self, progress: &Progress) -> Result<()> {
        let progress = Progress { recorded: self.records.count(), ..*progress };
        write_text(&self.path.join(PROGRESS), &serde_json::to_string(&progress).doing("write", &self.path)?)
    }

    pub fn progress(&self) -> Option<Progress> {
        read_progress(&self.path)
    }
}

fn read_progress(folder: &Path) -> Option<Progress> {
    serde_json::from_slice(&fs::read(folder.join(PROGRESS)).ok()?).ok()
}

/// The records of the log that `open` opens. A log that is cut short looks like that of a killed campaign, and only the
/// progress tells them apart. It is read first, since a running campaign writes it last.
fn scan(folder: &Path, plan: &Plan, open: fn(&Path) -> Result<Log>) -> Result<Records> {
    let log = folder.join(LOG);
    let expected = read_progress(folder).filter(|_| log.exists()).map_or(0, |progress| progress.recorded);
    let mut records = Records::scan(open(&log)?, &plan.pooling().kept)?;
    if records.count() < expected && records.log.damage.is_empty() {
        records.log.damage.push(log.metadata().doing("read", &log)?.len());
    }
    Ok(records)
}

fn case_file(folder: &Path, id: u32) -> PathBuf {
    folder.join(format!("case{id}.json"))
}

fn restored(manifest: &Path) -> String {
    let fault = if manifest.exists() { "damaged" } else { "missing" };
    format!("{} is {fault}, so the plan is read from its copy in {LOG}", manifest.display())
}

fn damage(records: &Records) -> String {
    let Log { damage, .. } = &records.log;
    let places = if damage.len() == 1 { "at".into() } else { format!("in {} places, from", damage.len()) };
    format!(
        "{} is damaged {places} byte {}; its {} sound runs are kept",
        records.log.path().display(),
        damage[0],
        records.count()
    )
}
