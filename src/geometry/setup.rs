//! From a case to a [`Setup`]: the checks that hold for every geometry, around those of its own.

use serde_json::{Map, Value};

use super::interface::{Setup, Specimen};
use super::list::{geometry_of, refuse_foreign_settings};
use crate::case::{
    Case, FieldKind, Overrides, build_material, effective_options, gather_options, positive, to_one_digit,
};
use crate::error::{Result, require};
use crate::field::{Material, Resistance};
use crate::input::rounded;
use crate::petsc::Options;
use crate::solver::{Energy, Settings};

/// The field is integrated along the way, so a front may cross this many of its features and no more.
const MOST_FEATURES: f64 = 1e5;
/// The default and the least trust radius, as fractions of the field's features.
const USUAL_TRUST: f64 = 0.25;
const LEAST_TRUST: f64 = 1e-4;
/// The settings whose defaults are multiples of d even on a map. They suit a map within the limits below, in units of d.
const MULTIPLES_OF_D: [&str; 5] = ["a_ini", "a_max", "da", "structural_length", "sphere_radius"];
const SMALLEST_MAP: f64 = 8.0;
const FINEST_FEATURE: f64 = 0.1;
const LARGEST_PIXEL: f64 = 2.0;

impl Setup {
    /// Checks everything that can be checked without PETSc.
    pub fn new(case: &Case, overrides: &Overrides) -> Result<Self> {
        let mut case = case.clone();
        let geometry = geometry_of(&case)?;
        let defaults = Case::default().to_json();
        let given = case.to_json();
        refuse_foreign_settings(geometry, |key| given.get(key) != defaults.get(key))?;
        let options = gather_options(&case)?;
        case.check_solid()?;

        let mut readings = Vec::new();
        let (specimen, problem) = geometry.prepare(&mut case, overrides, &mut readings)?;
        check_course(&specimen)?;
        let settings = solver_settings(&mut case, &specimen)?;
        let unsuited_defaults = unsuited_defaults(&given, &case, &specimen.material);
        let case = case.with_absolute_paths();
        Ok(Self { case, geometry, specimen, problem, settings, options, unsuited_defaults, readings })
    }

    /// The same run on another realization. The problem is shared, and so is a field that has no seed. Without a
    /// `sigma`, the field keeps its own.
    pub fn realization(&self, sigma: Option<f64>, sign: i8, seed: u64) -> Result<Self> {
        let mut setup = self.clone();
        if self.case.heights.is_some() {
            return Ok(setup);
        }
        let Specimen { material, paths, .. } = &mut setup.specimen;
        let contrast = sigma.unwrap_or(material.amplitude.abs());
        let case = Case { sigma: Some(contrast), sign, seed, ..setup.case };
        let pattern = (FieldKind::of(&case) == FieldKind::Fixed).then(|| material.pattern.clone());
        let overrides = Overrides { pattern, ..Overrides::default() };
        (*material, _) = build_material(&case, &overrides, paths.period(), &mut Vec::new())?;
        setup.settings.tolerance = tolerance(material);
        setup.case = Case { sigma: sigma.or(self.case.sigma), ..case };
        Ok(setup)
    }

    /// What is doubtful about the case.
    pub fn warnings(&self) -> Vec<String> {
        let of_the_front = self.specimen.too_few_points().into_iter().chain(self.problem.warnings(self));
        let of_the_files = self.readings.iter().flat_map(|reading| &reading.warnings);
        of_the_files.chain(&self.unsuited_defaults).cloned().chain(of_the_front).collect()
    }

    /// The initial front in its material, not yet evaluated.
    pub fn energy(&self) -> Energy {
        let Specimen { material, paths, role, initial_position, initial_control, .. } = &self.specimen;
        let resistance = Resistance::new(material, *paths, *role);
        Energy::new(self.problem.elasticity(self), resistance, *initial_position, *initial_control)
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
}

/// The warning for a case that has taken defaults in units of d, on a map whose own lengths are far from d. `given` are
/// the settings that the user chose.
fn unsuited_defaults(given: &Map<String, Value>, case: &Case, material: &Material) -> Option<String> {
    let pixel = material.pattern.pixel()?;
    let side = material.pattern.window()?.map(|[low, high]| high - low).into_iter().fold(0.0, f64::max);
    let feature = material.pattern.scales().feature;
    let mut filled = case.to_json();
    if ["radii", "forces", "drives"].iter().any(|list| filled.contains_key(*list)) {
        filled.retain(|key, _| key != "da" && key != "a_max");
    }
    let taken = MULTIPLES_OF_D.iter().filter(|key| !given.contains_key(**key));
    let taken: Vec<String> = taken
        .filter_map(|key| {
            Some(format!("--{} {}", key.replace('_', "-"), rounded(filled.get(*key)?.as_f64()?)))
        })
        .collect();
    let is_unsuited = side < SMALLEST_MAP || feature < FINEST_FEATURE || pixel > LARGEST_PIXEL;
    (is_unsuited && !taken.is_empty()).then(|| {
        let suited = rounded(to_one_digit(feature.min(side / (2.0 * SMALLEST_MAP)).max(pixel) * case.length));
        format!(
            "the length d is {}, but the map is {} across, with features of about {suited}. These defaults are \
             multiples of d, and may not suit it: {}. Give them, or give --length {suited}",
            rounded(case.length),
            rounded(side * case.length),
            taken.join(", ")
        )
    })
}

/// Fails if the front has too far to go, or would meet a gap in the field.
fn check_course(Specimen { material, paths, course, .. }: &Specimen) -> Result<()> {
    let ahead = course[1] - paths.start();
    let behind = paths.start() - course[0];
    let features = (ahead + behind.max(0.0)) / material.pattern.scales().feature;
    require!(
        features <= MOST_FEATURES,
        "the front would span {features:.1e} features of the field, over the limit of {MOST_FEATURES:e}; stop it \
         sooner, or check the unit of its lengths against --length"
    );
    for path in 0..paths.count {
        let origin = paths.point(path, paths.start());
        let direction = paths.direction(path);
        material.pattern.require_values(origin, direction, ahead)?;
        if behind > 0.0 {
            material.pattern.require_values(origin, direction.map(|c| -c), behind)?;
        }
    }
    Ok(())
}

fn solver_settings(case: &mut Case, Specimen { material, units, size, .. }: &Specimen) -> Result<Settings> {
    let length = material.pattern.scales().feature.min(*size);
    let trust = *case.trust.get_or_insert(USUAL_TRUST * length * units.length);
    let trust = positive(trust, "--trust")? / units.length;
    require!(
        trust >= LEAST_TRUST * length,
        "--trust is under the limit of {:e}; raise it",
        LEAST_TRUST * length * units.length
    );
    Ok(Settings { tolerance: tolerance(material), trust, length })
}

/// 1e-6, tightened to a thousandth of the contrast, with a floor for a uniform material.
fn tolerance(material: &Material) -> f64 {
    (1e-3 * material.amplitude.abs()).clamp(1e-9, 1e-6)
}
