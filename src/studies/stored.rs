//! A stored run, ours or of the paper's code, with its case rebuilt.

use std::path::{Path, PathBuf};

use crate::case::{Case, Overrides};
use crate::error::{Result, require};
use crate::geometry::{Findings, Record, Setup};
use crate::history::Step;
use crate::simulation::is_on_its_field;
use crate::store::StoredRun;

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
        let mut case = Case { petsc_args: String::new(), ..run.header.case.clone() };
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
            case = Case { trust: None, ..case.in_uniform_material(run.toughness) };
        }
        let setup = Setup::new(&case, overrides).map_err(|error| error.in_file(path))?;
        let mut steps = std::mem::take(&mut run.steps);
        if let Some(reason) = run.header.outdated_model() {
            warnings.push(format!("{reason}; run it afresh. The map that is drawn is that of today's model"));
        } else if let (true, Some(file), Some(last)) = (run.is_ours, found, steps.last()) {
            let observer = setup.problem.observer(&setup);
            if !is_on_its_field(&setup, &*observer, &mut setup.energy(), last).unwrap_or(false) {
                warnings.push(format!(
                    "{} differs from the field that the run had, so its map does not go with these fronts; give \
                     the right one with --field",
                    file.display()
                ));
            }
        }
        if !run.is_ours {
            setup.problem.complete(&setup, Record { steps: &mut steps, fronts: &mut run, has_field })?;
        }
        Ok(Self { run, setup, steps, has_field, warnings })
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

/// Looks where the result says, beside it, and in the `fields` folders that the paper's code uses.
fn find_field(run: &StoredRun) -> Option<PathBuf> {
    let name = run.header.case.field_source();
    let folder = run.path().parent().unwrap_or(Path::new(""));
    let names = match run.is_ours {
        true if !run.header.case.has_field_file() => return None,
        true => vec![name.into(), Path::new(name).file_name()?.into()],
        false => {
            vec![PathBuf::from(format!("{name}_F_N{}pts.npz", run.points)), format!("{name}_f.npz").into()]
        }
    };
    let folders = [folder.to_owned(), folder.join("fields"), folder.join("../fields"), "fields".into()];
    names
        .iter()
        .flat_map(|name: &PathBuf| folders.iter().map(move |folder| folder.join(name)))
        .find(|path| path.is_file())
}
