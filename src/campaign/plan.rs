//! A campaign's plan: as the user writes it, and as its folder remembers it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::case::{Case, FieldKind, Overrides};
use crate::error::{IoContext, Result, invalid, require};
use crate::geometry::{Pooling, Setup, geometry_of};
use crate::input::Document;
use crate::store::FORMAT_VERSION;

const MOST_RUNS: usize = 10_000_000;
/// The statistics of one loading case hold 768 bytes for each σ and step.
const MOST_CELLS: usize = 1_000_000;
const SMALL_SIGMA: f64 = 0.2;
/// The keys that the plan sets for each run.
const VARIED: [&str; 3] = ["sigma", "seed", "sign"];

#[derive(Serialize, Deserialize)]
#[serde(default)]
struct PlanFile {
    case: Map<String, Value>,
    modes: Vec<Map<String, Value>>,
    sigmas: Vec<f64>,
    fields: usize,
    first_seed: u64,
    antithetic: bool,
    keep_every: usize,
    small_sigma: Option<f64>,
}

impl Default for PlanFile {
    fn default() -> Self {
        Self {
            case: Map::new(),
            modes: vec![Map::new()],
            sigmas: Vec::new(),
            fields: 0,
            first_seed: 1,
            antithetic: true,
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
}

/// The plan in full, as `campaign.json` holds it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Plan {
    pub format_version: u32,
    pub sigmas: Vec<f64>,
    pub fields: usize,
    pub first_seed: u64,
    pub antithetic: bool,
    /// Every how many steps a front is kept, in a result file for each run; 0 for no such files.
    pub keep_every: usize,
    /// The largest σ in the fits of the exponents.
    pub small_sigma: f64,
    pub modes: Vec<LoadingCase>,
}

/// One run. `mode` is an index into the plan's.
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

    pub fn runs(&self) -> usize {
        self.modes.len() * self.sigmas.len() * self.fields * self.signs().len()
    }

    /// Runs are ordered field by field, so that an unfinished campaign has every mode and σ.
    pub fn task(&self, index: usize) -> Task {
        let sign = index % self.signs().len();
        let rest = index / self.signs().len();
        let sigma = rest % self.sigmas.len();
        let rest = rest / self.sigmas.len();
        let mode = rest % self.modes.len();
        let field = rest / self.modes.len();
        Task {
            mode,
            sigma: self.sigmas[sigma],
            seed: self.first_seed + field as u64,
            sign: self.signs()[sign],
        }
    }

    /// That of the one geometry which a checked plan has.
    pub fn pooling(&self) -> &'static dyn Pooling {
        self.modes[0].pooling()
    }

    /// Fails if the plan is past the limits of size, or makes no campaign.
    pub fn check(&self) -> Result<()> {
        require_one_geometry(self.modes.iter().map(|mode| &mode.case))?;
        require!(!self.modes.is_empty(), "`modes` is empty; list one at least, or leave the key out");
        require!(!self.sigmas.is_empty(), "give `sigmas`, a list such as [0.1, 0.5]");
        require!(self.fields > 0, "give `fields`, the number of random fields");
        require!(self.first_seed < 1 << 52, "`first_seed` must be under 2^52");
        let runs =
            [self.modes.len(), self.sigmas.len(), self.fields, self.signs().len()].map(|count| count as f64);
        let runs: f64 = runs.iter().product();
        require!(
            runs <= MOST_RUNS as f64,
            "the plan has {runs} runs, over the limit of {MOST_RUNS}; split it"
        );
        require!(
            self.modes.iter().all(|mode| mode.schedule.len() * self.sigmas.len() <= MOST_CELLS),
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
                Some((index, differences)) if differences.is_empty() => ids[index] = Some(old.id),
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
        self.pooling().label(&self.case)
    }

    fn pooling(&self) -> &'static dyn Pooling {
        geometry_of(&self.case).expect("the geometry of a plan is checked as it is read").pooling()
    }

    /// What would make the numbers differ. Options that only watch the solver, or let it go on longer, do not.
    fn differences(&self, new: &Self) -> Vec<String> {
        // A file is known by its content, so the campaign can move to another machine.
        let settings = |mode: &Self| Case { petsc_args: String::new(), ..mode.case.with_file_names_only() };
        let mut differences = settings(self).differences(&settings(new), &VARIED);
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
}

impl Campaign {
    /// Reads and checks the plan. `petsc` is a case whose PETSc options are laid over the plan's.
    pub fn read(path: &Path, petsc: &Case) -> Result<Self> {
        let mut document = Document::read(path)?;
        write_out_lists(&mut document.root);
        document.check::<PlanFile>(&document.root)?;
        let file: PlanFile = serde_json::from_value(Value::Object(document.root.clone()))
            .map_err(|error| invalid!("{error}"))?;
        for key in VARIED {
            let is_set = file.case.contains_key(key) || file.modes.iter().any(|mode| mode.contains_key(key));
            require!(
                !is_set,
                "{}: a plan varies `{key}` itself, by `sigmas`, `first_seed` and `antithetic`; remove it",
                path.display()
            );
        }
        let base = Case::default().with_part_of(&document, &file.case)?;
        let cases: Vec<Case> =
            file.modes.iter().map(|mode| base.with_part_of(&document, mode)).collect::<Result<_>>()?;
        Self::build(file, cases, petsc).map_err(|error| error.in_file(path))
    }

    fn build(file: PlanFile, cases: Vec<Case>, petsc: &Case) -> Result<Self> {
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
            sigmas,
            fields,
            first_seed,
            antithetic,
            keep_every,
            small_sigma: small_sigma.unwrap_or(SMALL_SIGMA),
            modes: Vec::new(),
        };
        require_one_geometry(&cases)?;
        let mut setups = Vec::new();
        for (id, mut case) in (0..).zip(cases) {
            require!(
                fields <= 1 || FieldKind::of(&case) == FieldKind::Seeded,
                "the field `{}` does not change with the seed; set `fields` to 1",
                case.field
            );
            case.sigma = Some(0.0);
            // The folder must remember the options of the environment too, or a later start could mix two solvers.
            let case = case.with_options_of(&[&case, petsc])?.with_ambient_options()?;
            let setup = Setup::new(&case, &Overrides::default())?;
            for (&sigma, &sign) in
                plan.sigmas.iter().flat_map(|sigma| plan.signs().iter().map(move |sign| (sigma, sign)))
            {
                setup.realization(sigma, sign, first_seed)?;
            }
            let mode = LoadingCase {
                id,
                case: Case { sigma: None, ..setup.case_with(&setup.options)? },
                schedule: setup.problem.schedule(&setup),
                checksum: checksum(&setup.case)?,
            };
            require!(
                plan.modes.iter().all(|other| !other.differences(&mode).is_empty()),
                "`modes` holds {} twice; remove one",
                mode.label()
            );
            plan.modes.push(mode);
            setups.push(setup);
        }
        plan.check()?;
        require!(
            small_sigma.is_none() || plan.pooling().takes_small_sigma(),
            "`small_sigma` has no effect with the geometry `{}`; remove it",
            plan.modes[0].case.geometry
        );
        Ok(Self { plan, setups })
    }

    pub fn setup(&self, task: Task) -> Result<Setup> {
        self.setups[task.mode].realization(task.sigma, task.sign, task.seed)
    }
}

/// Different geometries have no table in common.
fn require_one_geometry<'a>(cases: impl IntoIterator<Item = &'a Case>) -> Result<()> {
    let mut first = None;
    for case in cases {
        let name = geometry_of(case)?.name();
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
    for path in case.files() {
        let mut reader = BufReader::new(File::open(path).doing("read", path)?);
        while let bytes @ [_, ..] = reader.fill_buf().doing("read", path)? {
            let length = bytes.len();
            hasher.update(bytes);
            reader.consume(length);
        }
    }
    Ok(hasher.finalize())
}
