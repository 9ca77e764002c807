//! A checked case, scaled to E = Gc0 = d = 1, with its loading and its material built.

use std::sync::Arc;

use serde_json::{Value, json};

use super::loads::{Loads, RUNAWAY};
use super::options::{effective_options, gather_options};
use super::schedule::Stage;
use super::stress::proportions;
use super::{Case, FieldKind, Units, absolute, build_material, positive};
use crate::elasticity::{Loading, StressProfile};
use crate::error::{Result, require};
use crate::field::{Material, Pattern, direction};
use crate::input::Reading;
use crate::petsc::{self, Options};
use crate::solver::Settings;

const FEWEST_POINTS: usize = 8;
const MOST_POINTS: usize = 1 << 20;
/// The field is integrated from the centre, so a crack may span this many of its features and no more.
const MOST_FEATURES: f64 = 1e5;

/// What a library user supplies in place of the case's names.
#[derive(Default)]
pub struct Overrides {
    pub pattern: Option<Arc<dyn Pattern>>,
    pub normal: Option<Box<dyn StressProfile>>,
    pub shear: Option<Box<dyn StressProfile>>,
}

#[derive(Clone)]
pub struct Setup {
    /// The case with its defaults filled in and its paths made absolute, so that it repeats the run.
    pub case: Case,
    pub units: Units,
    pub loading: Arc<Loading>,
    /// The normal and the shear load per unit of the reported one.
    pub proportions: [f64; 2],
    pub material: Material,
    pub a_ini: f64,
    pub a_max: f64,
    pub points: usize,
    pub stages: Arc<[Stage]>,
    /// Whether the load is a ramp that ends when the crack runs away.
    pub is_strength_test: bool,
    pub settings: Settings,
    /// The PETSc options that the case gives.
    pub options: Options,
    pub warnings: Vec<String>,
    /// How each of the case's files was read.
    pub readings: Vec<Reading>,
}

/// The versions of this program and of its libraries.
pub fn versions() -> Value {
    json!({"varifront": env!("CARGO_PKG_VERSION"), "petsc": petsc::petsc_version(), "mpi": petsc::mpi_version()})
}

impl Setup {
    /// Checks everything that can be checked without PETSc.
    pub fn new(case: &Case, overrides: &Overrides) -> Result<Self> {
        let mut case = case.clone();
        let options = gather_options(&case)?;
        let mut readings = Vec::new();
        let (material, toughness) = build_material(&case, overrides.pattern.clone(), &mut readings)?;
        let units = Units { young: positive(case.young, "--young")?, toughness, length: case.length };
        let Loads { loading, a_ini, a_max, stages, is_strength_test } =
            Loads::new(&mut case, overrides, &units, &mut readings)?;

        let feature = material.pattern.scales().feature;
        require!(
            a_max <= MOST_FEATURES * feature,
            "the crack would span {:.1e} features of the field, over the limit of {MOST_FEATURES:e}; lower --a-max, \
             or check its unit against --length",
            a_max / feature
        );
        let points = choose_points(&case, &material, a_max)?;
        for path in 0..points {
            material.pattern.require_values([0.0; 2], direction(path, points), a_max)?;
        }
        let length = feature.min(a_max);
        let trust =
            positive(*case.trust.get_or_insert(length / 4.0 * units.length), "--trust")? / units.length;
        require!(
            trust >= 1e-4 * length,
            "--trust is under the limit of {:e}; raise it",
            1e-4 * length * units.length
        );
        let ceiling = match (is_strength_test, loading.is_self_similar()) {
            (true, _) => a_max.max(2.0 * a_ini),
            (false, true) => f64::INFINITY,
            (false, false) => RUNAWAY * a_max,
        };
        let settings = Settings { tolerance: tolerance(&material), trust, length, ceiling };

        case.points = Some(points);
        let mut setup = Self {
            proportions: proportions(&case),
            case: case.with_paths(absolute),
            units,
            loading: Arc::new(loading),
            material,
            a_ini,
            a_max,
            points,
            stages: stages.into(),
            is_strength_test,
            settings,
            options,
            warnings: Vec::new(),
            readings,
        };
        setup.warnings = setup.find_warnings();
        Ok(setup)
    }

    /// The same run on another realization. The loading is shared, and so is a field that has no seed.
    pub fn realization(&self, sigma: f64, sign: i8, seed: u64) -> Result<Self> {
        let case = Case { sigma: Some(sigma), sign, seed, ..self.case.clone() };
        let shared = (FieldKind::of(&case) == FieldKind::Fixed).then(|| self.material.pattern.clone());
        let (material, _) = build_material(&case, shared, &mut Vec::new())?;
        let settings = Settings { tolerance: tolerance(&material), ..self.settings };
        let mut setup = Self { case, material, settings, ..self.clone() };
        setup.warnings = setup.find_warnings();
        Ok(setup)
    }

    /// Starts PETSc, and returns the defaults under the options of the environment and of the case.
    pub fn effective_options(&self) -> Result<Options> {
        effective_options(&self.options)
    }

    /// The case that repeats this run, whatever the environment and the defaults then are.
    pub fn repeatable_case(&self) -> Result<Case> {
        self.case_with(&self.effective_options()?)
    }

    /// The case with these PETSc options written into it, and no others.
    pub fn case_with(&self, options: &Options) -> Result<Case> {
        Ok(Case { petsc_options: None, petsc_args: options.to_line()?, ..self.case.clone() })
    }

    fn find_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let needed = self.material.pattern.points_needed(self.a_max);
        if self.material.amplitude != 0.0 && (self.points as f64) < 0.75 * needed {
            warnings.push(format!(
                "{} points are too few for this disorder at the last radius, which inflates \
                 the toughening; use --points {}",
                self.points,
                (needed as usize).next_power_of_two()
            ));
        }
        if self.a_max >= self.material.inner_extent() {
            warnings.push(format!(
                "the field ends {:.4e} from the centre, within the last radius; the run will stop there",
                self.material.inner_extent() * self.units.length
            ));
        }
        if let Some(last) = self.stages.windows(2).rposition(|pair| pair[1].load < pair[0].load) {
            warnings.push(format!(
                "a larger crack needs less load up to the radius {:.4e}, so the crack jumps and then waits; start \
                 past that with --a-ini to see it grow steadily",
                self.stages[last + 1].radius * self.units.length
            ));
        }
        warnings
    }
}

/// 1e-6, tightened to a thousandth of the contrast, with a floor for a uniform material.
fn tolerance(material: &Material) -> f64 {
    (1e-3 * material.amplitude.abs()).clamp(1e-9, 1e-6)
}

fn choose_points(case: &Case, material: &Material, a_max: f64) -> Result<usize> {
    let fixed = material.pattern.table().map(|table| table.points());
    let enough = (material.pattern.points_needed(a_max).clamp(128.0, 1e9) as usize).next_power_of_two();
    let points = case.points.or(fixed).unwrap_or(enough);
    require!(
        fixed.is_none_or(|fixed| fixed == points),
        "the ray table has {} rays, so --points cannot be {points}; remove --points, \
         or use the field's own file",
        fixed.unwrap_or_default()
    );
    require!(
        (FEWEST_POINTS..=MOST_POINTS).contains(&points),
        "the front would have {points} points; set --points from {FEWEST_POINTS} to {MOST_POINTS}"
    );
    Ok(points)
}
