//! A stored run, ours or of the paper's code, with its case rebuilt.

use std::path::{Path, PathBuf};

use crate::case::{Case, Overrides, find_moved};
use crate::error::{Result, require};
use crate::geometry::{Findings, Record, Setup};
use crate::history::Step;
use crate::output::Files;
use crate::simulation::{Match, stored_front};
use crate::store::StoredRun;

const CHANGED_LOAD: &str = "the table of the load has changed since the run";

pub struct Rebuilt {
    pub run: StoredRun,
    pub setup: Setup,
    /// Completed, if the paper's code wrote them.
    pub steps: Vec<Step>,
    /// If not, the setup's material is uniform.
    has_field: bool,
    pub warnings: Vec<String>,
}

impl Rebuilt {
    /// `field` replaces the file that the result names, of its field or its heights; so does a pattern among the
    /// `overrides`.
    pub fn open(path: &Path, field: Option<&Path>, overrides: &Overrides) -> Result<Self> {
        let mut run = StoredRun::open(path)?;
        let mut case = case_of(&run);
        let found = field.map(Path::to_owned).or_else(|| find_field(&run));
        let needs_a_file = overrides.pattern.is_none() && (!run.is_ours || case.has_field_file());
        let has_field = found.is_some() || !needs_a_file;
        let mut warnings = Vec::new();
        if let Some(found) = &found {
            case = case.with_field_file(found);
        } else if !has_field {
            warnings.push(format!(
                "the field `{}` was not found, so its map is left out; give it with --field",
                case.field_source()
            ));
            case = case.in_uniform_material(run.toughness)?;
        }
        let setup = Setup::new(&case, overrides).map_err(|error| error.in_file(path))?;
        let mut steps = std::mem::take(&mut run.steps);
        if let Some(reason) = run.header.outdated_model() {
            warnings.push(format!("{reason}; run it afresh. The map that is drawn is that of today's model"));
        } else if run.is_ours && (found.is_some() || setup.case.has_load_file()) {
            let Match { has_same_field, has_same_load } = compare(&run, &setup, steps.last());
            warnings.extend(found.filter(|_| !has_same_field).map(|file| {
                format!(
                    "{} differs from the field that the run had, so its map does not go with these fronts; give the \
                     right one with --field",
                    file.display()
                )
            }));
            if !has_same_load {
                warnings.push(format!(
                    "{CHANGED_LOAD}, so what is computed from it here is wrong; restore that file"
                ));
            }
        }
        if !run.is_ours {
            setup.problem.complete(&setup, Record { steps: &mut steps, fronts: &mut run, has_field })?;
        }
        Ok(Self { run, setup, steps, has_field, warnings })
    }

    /// All that it has read.
    pub fn files(&self) -> Files {
        let mut files = files_of(&self.run);
        files.extend(Files::reading(self.setup.case.inputs()));
        files
    }

    pub fn analyze(&mut self) -> Result<Findings> {
        let Self { run, setup, steps, has_field, .. } = self;
        require!(
            steps.len() >= 2,
            "{} has {} steps; an analysis needs two at least",
            run.path().display(),
            steps.len()
        );
        setup.problem.analyze(setup, Record { steps, fronts: run, has_field: *has_field })
    }
}

/// The stored case, with its files named where they now are, and without its PETSc options.
pub fn case_of(run: &StoredRun) -> Case {
    Case { petsc_args: String::new(), ..run.header.case.with_files_found_near(run.path()) }
}

/// Every file that went into the run, where it now is.
pub fn inputs_of(run: &StoredRun) -> Vec<PathBuf> {
    let near = run.header.case.inputs().into_iter().filter_map(|file| find_moved(&file, run.path()));
    near.chain(find_field(run)).collect()
}

/// Those, and the result.
pub fn files_of(run: &StoredRun) -> Files {
    let mut files = Files::reading(inputs_of(run));
    files.read(run.path());
    files
}

/// Fails if a table of the run's load is no longer the one that it ran under, unless it `is_replaced` by its setting's key.
pub fn require_same_load(run: &StoredRun, is_replaced: impl Fn(&str) -> bool) -> Result<()> {
    let mut case = case_of(run).in_uniform_material(run.toughness)?;
    if is_replaced("load") {
        case.load = Case::default().load;
    }
    case.shear_load = case.shear_load.filter(|_| !is_replaced("shear_load"));
    if case.has_load_file() {
        let setup = Setup::new(&case, &Overrides::default())?;
        // Under another load the energies tell nothing.
        let last = run.steps.last().filter(|_| !is_replaced("load") && !is_replaced("shear_load"));
        require!(
            compare(run, &setup, last).has_same_load,
            "{CHANGED_LOAD}; restore that file, or name it with --load or --shear-load to take it as it now is"
        );
    }
    Ok(())
}

/// Whether the files of `setup` are those of the run. Their checksums tell, and failing those the energies of its `last` step.
fn compare(run: &StoredRun, setup: &Setup, last: Option<&Step>) -> Match {
    let changes = |keys: [&str; 2]| -> Vec<Option<bool>> {
        let readings =
            setup.readings.iter().filter(|reading| reading.setting.is_some_and(|key| keys.contains(&key)));
        readings.map(|reading| run.header.has_changed(reading)).collect()
    };
    let [field, load] = [["field", "heights"], ["load", "shear_load"]].map(changes);
    let by_energies = last.filter(|_| field.iter().chain(&load).any(Option::is_none)).map(|last| {
        let found =
            stored_front(setup, &mut setup.energy(), last).map(|front| Match::of(setup, &front, last));
        found.unwrap_or(Match { has_same_field: false, has_same_load: true })
    });
    let Match { has_same_field, has_same_load } =
        by_energies.unwrap_or(Match { has_same_field: true, has_same_load: true });
    Match {
        has_same_field: has_same_field && !field.contains(&Some(true)),
        has_same_load: has_same_load && !load.contains(&Some(true)),
    }
}

/// The file of the run's field, if it has one that is there.
fn find_field(run: &StoredRun) -> Option<PathBuf> {
    let name = run.header.case.field_source();
    let names = match run.is_ours {
        true if !run.header.case.has_field_file() => return None,
        true => vec![name.to_owned()],
        false => vec![format!("{name}_F_N{}pts.npz", run.points), format!("{name}_f.npz")],
    };
    let folder = run.path().parent().unwrap_or(Path::new(""));
    names.iter().find_map(|name| find_moved(&folder.join(name), run.path()))
}
