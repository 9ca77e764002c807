//! A campaign's plan: as the user writes it, and as its folder remembers it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::older::keep_older_defaults;
use crate::case::{Case, FieldKind, Overrides};
use crate::error::{IoContext, Result, invalid, require};
use crate::geometry::{Geometry, Pooling, Setup, geometry_of};
use crate::input::Document;
use crate::output::Files;
use crate::store::FORMAT_VERSION;

const MOST_RUNS: usize = 10_000_000;
/// The statistics of one loading case hold 768 bytes for each σ and step.
const MOST_CELLS: usize = 1_000_000;
const SMALL_SIGMA: f64 = 0.2;

#[derive(Serialize, Deserialize)]
#[serde(default)]
struct PlanFile {
    case: Map<String, Value>,
    modes: Vec<Map<String, Value>>,
    sigmas: Vec<f64>,
    fields: Option<usize>,
    first_seed: u64,
    antithetic: Option<bool>,
    keep_every: usize,
    small_sigma: Option<f64>,
}

impl Default for PlanFile {
    fn default() -> Self {
        Self {
            case: Map::new(),
            modes: vec![Map::new()],
            sigmas: Vec::new(),
            fields: None,
            first_seed: 1,
            antithetic: None,
            keep_every: 0,
            small_sigma: None,
        }
    }
}

/// One entry of the plan's `modes`, laid over its `case`.
#[derive(Clone, Serialize, Deserialize)]
pub struct LoadingCase {
    /// Its number in the folder's log, which it keeps if the plan is reordered.
    pub id: u32,
    pub case: Case,
    /// How far the loading has gone at each step. The stored name is from the penny's reference radii.
    #[serde(rename = "radii")]
    pub schedule: Vec<f64>,
    /// The CRC-32 of the files that it reads.
    checksum: u32,
    /// The σ of its field, if the plan has no `sigmas`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    own_sigma: Option<f64>,
    /// Whether it began under the defaults of version 0.1 or 0.2, whose plans lack this.
    #[serde(default = "yes")]
    pub is_older: bool,
}

fn yes() -> bool {
    true
}

/// The plan in full, as `campaign.json` holds it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub format_version: u32,
    /// If there are none, each loading case runs at its own σ.
    pub sigmas: Vec<f64>,
    /// The σ for which the defaults of the loading cases were chosen: the largest that the campaign began with. Versions
    /// 0.1 and 0.2 chose them at 0.
    #[serde(default)]
    sigma_of_defaults: f64,
    pub fields: usize,
    pub first_seed: u64,
    pub antithetic: bool,
    /// Every how many steps a front is kept, in a result file for each run; 0 for no such files.
    pub keep_every: usize,
    /// The largest σ in the fits of the exponents.
    pub small_sigma: f64,
    pub modes: Vec<LoadingCase>,
    /// Every file that went into it, which no later command may replace.
    #[serde(default)]
    pub inputs: Vec<String>,
}

/// One run. `mode` is an index into the plan's, and the `sign` multiplies that of its case.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub mode: usize,
    pub sigma: f64,
    pub seed: u64,
    pub sign: i8,
}

impl Plan {
    pub fn signs(&self) -> &'static [i8] {
        if self.antithetic { &[1, -1] } else { &[1] }
    }

    pub fn seeds(&self) -> std::ops::Range<u64> {
        self.first_seed..self.first_seed + self.fields as u64
    }

    /// The values of σ at which a loading case runs. Every one has as many.
    pub fn sigmas_of(&self, mode: usize) -> &[f64] {
        if self.sigmas.is_empty() { self.modes[mode].own_sigma.as_slice() } else { &self.sigmas }
    }

    pub fn sigma_count(&self) -> usize {
        self.sigmas.len().max(1)
    }

    /// The `sign` of a run's own case.
    pub fn sign_of(&self, task: Task) -> i8 {
        task.sign * self.modes[task.mode].case.sign
    }

    pub fn runs(&self) -> usize {
        self.modes.len() * self.sigma_count() * self.fields * self.signs().len()
    }

    /// Runs are ordered field by field, so that an unfinished campaign has every mode and σ.
    pub fn task(&self, index: usize) -> Task {
        let sign = index % self.signs().len();
        let rest = index / self.signs().len();
        let sigma = rest % self.sigma_count();
        let rest = rest / self.sigma_count();
        let mode = rest % self.modes.len();
        let field = rest / self.modes.len();
        Task {
            mode,
            sigma: self.sigmas_of(mode)[sigma],
            seed: self.first_seed + field as u64,
            sign: self.signs()[sign],
        }
    }

    /// The runs of one loading case, in the plan's order.
    pub fn tasks_of(&self, mode: usize) -> impl Iterator<Item = Task> {
        let on_field = move |seed| {
            let at = move |&sigma| self.signs().iter().map(move |&sign| Task { mode, sigma, seed, sign });
            self.sigmas_of(mode).iter().flat_map(at)
        };
        self.seeds().flat_map(on_field)
    }

    /// That of the one geometry which a checked plan has.
    pub fn pooling(&self) -> &'static Pooling {
        self.modes[0].geometry().pooling
    }

    /// Fails if the plan is past the limits of size, or makes no campaign.
    pub fn check(&self) -> Result<()> {
        require_one_geometry(self.modes.iter().map(|mode| &mode.case))?;
        require!(!self.modes.is_empty(), "`modes` is empty; list one at least, or leave the key out");
        require!(
            (0..self.modes.len()).all(|mode| !self.sigmas_of(mode).is_empty()),
            "give `sigmas`, a list such as [0.1, 0.5]"
        );
        require!(self.fields > 0, "give `fields`, the number of random fields");
        require!(self.first_seed < 1 << 52, "`first_seed` must be under 2^52");
        let runs =
            [self.modes.len(), self.sigma_count(), self.fields, self.signs().len()].map(|count| count as f64);
        let runs: f64 = runs.iter().product();
        require!(
            runs <= MOST_RUNS as f64,
            "the plan has {runs} runs, over the limit of {MOST_RUNS}; split it"
        );
        require!(
            self.modes.iter().all(|mode| mode.schedule.len() * self.sigma_count() <= MOST_CELLS),
            "the steps times the values of σ are over the limit of {MOST_CELLS}; take longer steps, or split the \
             plan"
        );
        Ok(())
    }

    /// Makes this plan continue `stored`, which it must contain.
    pub fn extend(&mut self, stored: &Self) -> Result<()> {
        let mut conflicts = Vec::new();
        let mut ids = vec![None; self.modes.len()];
        for old in &stored.modes {
            let differences = self.modes.iter().map(|new| old.differences(new)).enumerate();
            match differences.min_by_key(|(_, differences)| differences.len()) {
                Some((index, differences)) if differences.is_empty() => {
                    ids[index] = Some(old.id);
                    self.modes[index].is_older = old.is_older;
                }
                nearest => conflicts.extend(nearest.into_iter().flat_map(|(_, differences)| differences)),
            }
        }
        let mut fresh = stored.modes.iter().map(|mode| mode.id).max().unwrap_or(0).saturating_add(1)..;
        self.modes
            .iter_mut()
            .zip(ids)
            .for_each(|(mode, id)| mode.id = id.or_else(|| fresh.next()).unwrap_or_default());

        let dropped = stored.sigmas.iter().filter(|sigma| !self.sigmas.contains(sigma));
        conflicts.extend(dropped.map(|sigma| format!("`sigmas` had {sigma}, which is now missing")));
        if stored.sigmas.is_empty() && !self.sigmas.is_empty() {
            conflicts.push("there were no `sigmas`, so each field ran at its own σ".into());
        }
        let old = stored.seeds();
        let new = self.seeds();
        if old.start < new.start || old.end > new.end {
            conflicts.push(format!("`first_seed` and `fields` gave the seeds {old:?} and now give {new:?}"));
        }
        if stored.antithetic && !self.antithetic {
            conflicts.push("`antithetic` was true and is now false".into());
        }
        if stored.keep_every != self.keep_every {
            conflicts.push(format!("`keep_every` was {} and is now {}", stored.keep_every, self.keep_every));
        }
        conflicts.sort();
        conflicts.dedup();
        require!(
            conflicts.is_empty(),
            "the plan conflicts with the campaign there: {}. A campaign can only gain \
             fields, σ and modes; choose another --out",
            conflicts.join("; ")
        );
        Ok(())
    }
}

impl LoadingCase {
    /// A short description, such as `shear, ν = 0.2`.
    pub fn label(&self) -> String {
        (self.geometry().label)(&self.case)
    }

    fn geometry(&self) -> &'static Geometry {
        geometry_of(&self.case).expect("the geometry of a plan is checked as it is read")
    }

    /// What would make the numbers differ. Options that only watch the solver, or let it go on longer, do not.
    fn differences(&self, new: &Self) -> Vec<String> {
        // A file is known by its content, so the campaign can move to another machine.
        let settings = |mode: &Self| Case { petsc_args: String::new(), ..mode.case.with_file_names_only() };
        let mut differences = settings(self).differences(&settings(new), |setting| setting.key == "seed");
        differences.extend(self.case.solver_differences(&new.case));
        if differences.is_empty() && self.checksum != new.checksum {
            differences.push("the content of the field's or the load's file has changed".into());
        }
        differences
    }
}

/// A plan with each of its loading cases built.
pub struct Campaign {
    pub plan: Plan,
    pub setups: Vec<Setup>,
    pub warnings: Vec<String>,
}

impl Campaign {
    /// Reads and checks the plan. `petsc` is a case whose PETSc options are laid over the plan's. What the plan
    /// leaves to the defaults stays as it is in the `stored` one that it continues.
    pub fn read(path: &Path, petsc: &Case, stored: Option<&Plan>) -> Result<Self> {
        let mut document = Document::read(path)?;
        write_out_lists(&mut document.root);
        document.check::<PlanFile>(&document.root)?;
        let file: PlanFile = serde_json::from_value(Value::Object(document.root.clone()))
            .map_err(|error| invalid!("{error}"))?;
        let varied = [("seed", "first_seed", true), ("sigma", "sigmas", !file.sigmas.is_empty())];
        for (key, by, is_varied) in varied {
            let is_set = file.case.contains_key(key) || file.modes.iter().any(|mode| mode.contains_key(key));
            require!(
                !(is_set && is_varied),
                "{}: a plan varies `{key}` itself, by `{by}`; remove it",
                path.display()
            );
        }
        let base = Case::default().with_part_of(&document, &file.case)?;
        let mut cases: Vec<Case> =
            file.modes.iter().map(|mode| base.with_part_of(&document, mode)).collect::<Result<_>>()?;
        stored.iter().try_for_each(|stored| keep_older_defaults(&mut cases, stored))?;
        Self::build(file, cases, petsc, stored).map_err(|error| error.in_file(path))
    }

    fn build(file: PlanFile, cases: Vec<Case>, petsc: &Case, stored: Option<&Plan>) -> Result<Self> {
        let PlanFile { sigmas, fields, first_seed, antithetic, keep_every, small_sigma, .. } = file;
        require!(
            cases.len() <= 1000 && sigmas.len() <= 10_000,
            "a plan takes at most 1000 modes and 10000 values of σ; split it"
        );
        require!(
            (0..sigmas.len()).all(|i| !sigmas[..i].contains(&sigmas[i])),
            "`sigmas` holds a value twice; remove one"
        );
        let mut plan = Plan {
            format_version: FORMAT_VERSION,
            sigma_of_defaults: stored
                .map_or(sigmas.iter().copied().fold(0.0, f64::max), |stored| stored.sigma_of_defaults),
            sigmas,
            fields: fields.unwrap_or(usize::from(cases.iter().all(|case| !FieldKind::of(case).is_seeded()))),
            first_seed,
            antithetic: false,
            keep_every,
            small_sigma: small_sigma.unwrap_or(SMALL_SIGMA),
            modes: Vec::new(),
            inputs: Vec::new(),
        };
        require_one_geometry(&cases)?;
        let mut setups = Vec::new();
        for (id, mut case) in (0..).zip(cases) {
            require!(
                plan.fields <= 1 || FieldKind::of(&case).is_seeded(),
                "the field `{}` does not change with the seed; set `fields` to 1",
                case.field_source()
            );
            let has_sigmas = !plan.sigmas.is_empty();
            case.sigma = if has_sigmas { Some(plan.sigma_of_defaults) } else { case.sigma };
            // The folder must remember the options of the environment too, or a later start could mix two solvers.
            let case = case.with_options_of(&[&case, petsc])?.with_ambient_options()?;
            let setup = Setup::new(&case, &Overrides::default())?;
            let mode = LoadingCase {
                id,
                case: Case {
                    sigma: case.sigma.filter(|_| !has_sigmas),
                    ..setup.case.with_only(&setup.options)?
                },
                schedule: setup.specimen.schedule.to_vec(),
                checksum: checksum(&setup.case)?,
                own_sigma: (!has_sigmas).then_some(setup.specimen.material.amplitude.abs()),
                is_older: false,
            };
            require!(
                plan.modes.iter().all(|other| !other.differences(&mode).is_empty()),
                "`modes` holds {} twice; remove one",
                mode.label()
            );
            plan.inputs.extend(mode.case.origins.files.iter().cloned());
            plan.modes.push(mode);
            setups.push(setup);
        }
        let lopsided = setups.iter().find(|setup| !setup.specimen.material.pattern.is_symmetric());
        let was_antithetic = stored.is_some_and(|stored| stored.antithetic);
        plan.antithetic = antithetic.unwrap_or(was_antithetic || lopsided.is_none());
        require!(
            !plan.antithetic || setups.iter().all(|setup| setup.case.heights.is_none()),
            "`antithetic` cannot turn a map of heights upside down; give `sign` in a second of the `modes`"
        );
        plan.inputs.sort();
        plan.inputs.dedup();
        let warning = lopsided.filter(|_| plan.antithetic).map(|setup| {
            format!(
                "the field `{}` with the opposite sign is another material, tough where this one is weak, and each mean \
                 here is over both; set `antithetic` to false, in a new campaign, to keep them apart",
                setup.case.field_name()
            )
        });
        plan.check()?;
        require!(
            small_sigma.is_none() || plan.pooling().takes_small_sigma,
            "`small_sigma` has no effect with the geometry `{}`; remove it",
            plan.modes[0].case.geometry
        );
        let mut warnings = Vec::from_iter(warning);
        if first_seed != 1 && setups.iter().all(|setup| !FieldKind::of(&setup.case).is_seeded()) {
            warnings.push("`first_seed` has no effect, since no field of the plan is random".into());
        }
        if keep_every == 0 && setups.iter().any(|setup| setup.case.stability) {
            warnings.push(
                "`stability` has no effect on a campaign, unless `keep_every` stores each run's result"
                    .into(),
            );
        }
        let campaign = Self { plan, setups, warnings };
        // Every σ and sign must make a sound material. The runs on the first field have them all.
        let plan = &campaign.plan;
        (0..plan.runs() / plan.fields).try_for_each(|index| campaign.setup(plan.task(index)).map(drop))?;
        Ok(campaign)
    }

    /// What the runs read, and what PETSc writes.
    pub fn files(&self) -> Result<Files> {
        let mut files = Files::default();
        for setup in &self.setups {
            files.extend(setup.files()?);
        }
        Ok(files)
    }

    pub fn setup(&self, task: Task) -> Result<Setup> {
        let sigma = (!self.plan.sigmas.is_empty()).then_some(task.sigma);
        self.setups[task.mode].realization(sigma, self.plan.sign_of(task), task.seed)
    }
}

/// Different geometries have no table in common.
fn require_one_geometry<'a>(cases: impl IntoIterator<Item = &'a Case>) -> Result<()> {
    let mut first = None;
    for case in cases {
        let name = geometry_of(case)?.name;
        let first = *first.get_or_insert(name);
        require!(
            name == first,
            "the plan mixes the geometries `{first}` and `{name}`; give each a plan of its own"
        );
    }
    Ok(())
}

/// Lets one value stand for a list of one, as MATLAB and R write it, and the name of a mode for that mode.
fn write_out_lists(plan: &mut Map<String, Value>) {
    let write_out = |value: &mut Value| *value = Value::Array(vec![value.take()]);
    for key in ["sigmas", "modes"] {
        plan.get_mut(key).into_iter().filter(|value| !value.is_array()).for_each(write_out);
    }
    for mode in plan.get_mut("modes").and_then(Value::as_array_mut).into_iter().flatten() {
        if mode.is_string() {
            *mode = serde_json::json!({"mode": mode.take()});
        }
    }
}

fn checksum(case: &Case) -> Result<u32> {
    let mut hasher = crc32fast::Hasher::new();
    // Stored checksums have the field before the loads, as the settings are declared.
    for (_, name) in case.named_files() {
        let path = Path::new(&name);
        let mut reader = BufReader::new(File::open(path).doing("read", path)?);
        while let bytes @ [_, ..] = reader.fill_buf().doing("read", path)? {
            let length = bytes.len();
            hasher.update(bytes);
            reader.consume(length);
        }
    }
    Ok(hasher.finalize())
}
