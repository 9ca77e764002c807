//! From a case to a [`Setup`]: the checks that hold for every geometry, around those of its own.

use super::interface::{End, Setup, Specimen};
use super::list::geometry_of;
use crate::case::{
    Case, Circumstances, FieldKind, Origin, Overrides, SETTINGS, Setting, Situation, all_options,
    build_material, gather_options, positive, start_petsc, to_one_digit, warnings_about_options,
};
use crate::error::{Result, require};
use crate::field::{Material, Resistance};
use crate::input::{Reading, rounded};
use crate::output::Files;
use crate::petsc::Options;
use crate::solver::{Energy, Settings};
use crate::warning::Warning;

/// The field is integrated along the way, so a front may cross this many of its features and no more.
const MOST_FEATURES: f64 = 1e5;
/// The default and the least trust radius, as fractions of the field's features.
const USUAL_TRUST: f64 = 0.25;
const LEAST_TRUST: f64 = 1e-4;
/// Defaults that are multiples of d suit a map within these limits, in units of d.
const SMALLEST_MAP: f64 = 8.0;
const FINEST_FEATURE: f64 = 0.1;
const LARGEST_PIXEL: f64 = 2.0;
/// They suit any other field whose features are within this factor of d.
const WIDEST_RATIO: f64 = 100.0;

impl Setup {
    /// Checks everything that can be checked without PETSc.
    pub fn new(case: &Case, overrides: &Overrides) -> Result<Self> {
        let geometry = geometry_of(case)?;
        let asked = case.with_given_settings_marked();
        let mut circumstances = Circumstances::of(&asked, overrides);
        Situation { case: &asked, circumstances }.check()?;
        let options = gather_options(&asked)?;
        asked.check_solid()?;

        let mut case = asked.clone();
        let mut readings = Vec::new();
        let (specimen, problem) = (geometry.prepare)(&mut case, overrides, &mut readings)?;
        check_course(&specimen)?;
        let settings = solver_settings(&mut case, &specimen)?;
        circumstances.is_strength_test = specimen.end == End::Strength;
        name_settings_of(&mut readings, &asked);
        case.mark_defaults(&asked);
        case.origins.note_files(asked.inputs().into_iter().chain(options.files.iter().cloned()));
        let case = case.with_absolute_paths();
        Ok(Self { case, geometry, specimen, problem, settings, options, circumstances, readings })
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
        let pattern = (!FieldKind::of(&case).is_seeded()).then(|| material.pattern.clone());
        let overrides = Overrides { pattern, ..Overrides::default() };
        (*material, _) = build_material(&case, &overrides, paths.period(), &mut Vec::new())?;
        setup.settings.tolerance = tolerance(material);
        setup.case = Case { sigma: sigma.or(self.case.sigma), ..case };
        Ok(setup)
    }

    /// What is doubtful about the case.
    pub fn warnings(&self) -> Vec<Warning> {
        let situation = Situation { case: &self.case, circumstances: self.circumstances };
        let of_the_files = self.readings.iter().flat_map(|reading| &reading.warnings);
        let mut warnings = situation.warnings();
        warnings.extend(warnings_about_options(&self.options));
        warnings.extend(of_the_files.map(|text| Warning::new("a doubt about a file", text)));
        warnings.extend(unsuited_defaults(situation, &self.specimen.material));
        warnings.extend(self.specimen.too_few_points());
        warnings.extend(self.problem.warnings(self));
        warnings
    }

    /// The energy of a front in this material, which may not recede behind the initial one.
    pub fn energy(&self) -> Energy {
        let Specimen { material, paths, role, initial_position, .. } = &self.specimen;
        let resistance = Resistance::new(material, *paths, *role);
        let mut energy = Energy::new(self.problem.elasticity(self), resistance, self.settings.accuracy());
        energy.begin_step(&vec![*initial_position; paths.count]);
        energy
    }

    /// Starts PETSc, and returns the defaults under the options of the environment and of the case.
    pub fn start_petsc(&self) -> Result<Options> {
        // PETSc opens some of its files as it starts.
        self.files()?.check()?;
        start_petsc(&self.options)
    }

    /// What this run reads, and what PETSc writes.
    pub fn files(&self) -> Result<Files> {
        self.case.with_only(&self.options)?.files()
    }

    /// The case that repeats this run, whatever the environment and the defaults then are.
    pub fn repeatable_case(&self) -> Result<Case> {
        self.case.with_only(&all_options(&self.options)?)
    }
}

/// Says in each reading which setting of the `asked` case names its file.
fn name_settings_of(readings: &mut [Reading], asked: &Case) {
    for (setting, name) in asked.named_files() {
        let reading = readings.iter_mut().find(|reading| reading.file == name && reading.setting.is_none());
        reading.into_iter().for_each(|reading| reading.setting = Some(setting.key));
    }
}

/// The warning for a case that has taken defaults in units of d, on a field whose own lengths are far from d.
fn unsuited_defaults(situation: Situation, material: &Material) -> Option<Warning> {
    let case = situation.case;
    let feature = Some(material.pattern.scales().feature).filter(|feature| feature.is_finite())?;
    let (is_unsuited, suited, extent) = match material.pattern.pixel().zip(material.pattern.window()) {
        Some((pixel, window)) => {
            let side = window.map(|[low, high]| high - low).into_iter().fold(0.0, f64::max);
            (
                side < SMALLEST_MAP || feature < FINEST_FEATURE || pixel > LARGEST_PIXEL,
                feature.min(side / (2.0 * SMALLEST_MAP)).max(pixel),
                format!("the map is {} across, with", rounded(side * case.length)),
            )
        }
        None => (feature.max(1.0 / feature) > WIDEST_RATIO, feature, "the field has".to_owned()),
    };
    // A setting that has a default in words too takes it from the map.
    let is_taken = |setting: &&Setting| {
        setting.multiple_of_d.is_some()
            && setting.default_in_words.is_empty()
            && case.origin(setting.key) == Some(Origin::Default)
            && situation.has_effect(setting)
    };
    let taken = SETTINGS.iter().filter(is_taken);
    let taken: Vec<String> =
        taken.map(|setting| format!("--{} {}", setting.flag(), rounded(case.usual(setting.key)))).collect();
    (is_unsuited && !taken.is_empty()).then(|| {
        let suited = rounded(to_one_digit(suited * case.length));
        let text = format!(
            "the length d is {}, but {extent} features of about {suited}. These defaults are \
             multiples of d, and may not suit it: {}. Give them, or give --length {suited}",
            rounded(case.length),
            taken.join(", ")
        );
        Warning::new("defaults that may not suit the field", text)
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
