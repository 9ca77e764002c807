//! The description of a run, and the building of its material.

mod lists;
mod map;
mod material;
mod options;
mod overrides;
mod papers_formats;
mod units;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub use lists::{List, read_list, read_profile};
#[cfg(feature = "python")]
pub use map::refuse_map_settings;
pub use map::{Map, read_map};
pub use material::{FieldKind, build_material};
pub use options::{effective_options, gather_options, unused_by_the_user};
pub use overrides::{Overrides, StressProfile};
pub use units::Units;

use crate::error::{Result, invalid, require};
use crate::field::Correlation;
use crate::input::{Document, is_placeholder};

type Object = serde_json::Map<String, Value>;

/// How the crack is loaded.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.mode = varifront::Mode::Shear;
/// let step = varifront::Simulation::new(&case)?.step()?.unwrap();
/// assert!(step.normal_force == 0.0 && step.shear_force > 0.0);
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Mode {
    /// Mode I, by a normal load P.
    #[default]
    Tensile,
    /// Modes II and III, by a shear load Q along z.
    Shear,
    /// All three, with Q = mixity · P.
    Mixed,
}

impl Mode {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Tensile => "tensile",
            Self::Shear => "shear",
            Self::Mixed => "mixed",
        }
    }
}

/// Numbers given in place, or a file that holds one a line.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.radii = Some(varifront::Values::List(vec![1.0, 2.0, 4.0]));
/// let steps = varifront::Simulation::new(&case)?.run()?;
/// assert!(steps.iter().map(|step| step.reference_radius).eq([1.0, 2.0, 4.0]));
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, from = "WrittenValues")]
#[non_exhaustive]
pub enum Values {
    /// The numbers.
    List(Vec<f64>),
    /// A text or `.npy` file.
    File(PathBuf),
}

/// MATLAB and R write a list of one as a plain number.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a list of numbers or the name of a file")]
enum WrittenValues {
    One(f64),
    List(Vec<f64>),
    File(PathBuf),
}

impl From<WrittenValues> for Values {
    fn from(written: WrittenValues) -> Self {
        match written {
            WrittenValues::One(number) => Self::List(vec![number]),
            WrittenValues::List(numbers) => Self::List(numbers),
            WrittenValues::File(path) => Self::File(path),
        }
    }
}

/// The settings of one run: the keys of a case file, and the flags of `varifront run`.
///
/// Lengths are in the unit of [`length`](Self::length), which is d unless it is set. `None` takes the default.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.sigma = Some(0.5);
/// case.a_ini = Some(1.0);
/// case.a_max = Some(10.0);
/// // From 1 to 10, by the default step of 0.1.
/// assert_eq!(varifront::Simulation::new(&case)?.remaining_steps(), 91);
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Case {
    /// The kind of front: `penny`, `straight` or `contact`. A setting of another geometry is refused.
    pub geometry: String,
    /// Tension, shear or both.
    pub mode: Mode,
    /// Q/P in mixed mode.
    pub mixity: f64,
    /// Poisson's ratio.
    pub nu: f64,
    /// `point`, `uniform`, `disc:RADIUS`, `gaussian:WIDTH`, or a table of radius and stress.
    pub load: String,
    /// The same for the shear stress, if it is spread otherwise than the normal stress.
    pub shear_load: Option<String>,
    /// `first-order` or `exact`.
    pub elasticity: String,
    /// How finely exact elasticity is solved, from 0 to 3; by default 1.
    pub refinement: Option<f64>,

    /// `random`, `homogeneous`, `rays:P`, `rings:WAVELENGTH`, `stripes-along:WAVELENGTH`,
    /// `stripes-across:WAVELENGTH`, `inclusions:DIAMETER,FRACTION`,
    /// `random-inclusions:DIAMETER,FRACTION`, or a file.
    pub field: String,
    /// The correlations of a random field.
    pub correlation: Correlation,
    /// σ in Gc = Gc0 (1 + sign · σ · f). By default 0.3, or a map's own contrast.
    pub sigma: Option<f64>,
    /// 1, or −1 for the antithetic material.
    pub sign: i8,
    /// The seed of a random field.
    pub seed: u64,
    /// The side of a map's pixels.
    pub pixel_size: Option<f64>,
    /// The crack's centre `[z, x]` in a map's coordinates; by default its middle.
    pub centre: Option<[f64; 2]>,
    /// The toughness of black and of white, or of an array's least and greatest values.
    pub value_range: Option<[f64; 2]>,
    /// How a map is laid out: `zx`, `xz` or `picture`.
    pub axes: Option<String>,
    /// The standard deviation of the blur of a map or of inclusions.
    pub smoothing: Option<f64>,
    /// Which sheet, variable, column or channel of the file is the map.
    pub array: Option<String>,

    /// The initial radius; by default 0.001 d.
    pub a_ini: Option<f64>,
    /// The last reference radius; by default 20 d.
    pub a_max: Option<f64>,
    /// The step of the reference radius; by default 0.1 d.
    pub da: Option<f64>,
    /// The last load, in place of `a_max`.
    pub max_force: Option<f64>,
    /// The reference radii, in place of `a_max` and `da`.
    pub radii: Option<Values>,
    /// The loads, in place of `a_max` and `da`.
    pub forces: Option<Values>,
    /// Points on the front; by default enough for `a_max`.
    pub points: Option<usize>,

    /// A straight front's period W; by default 128 d, or a map's width.
    pub width: Option<f64>,
    /// The advance ℓ over which its G falls by Gc0; by default 20 d.
    pub structural_length: Option<f64>,
    /// The angle of its shear from its normal, in degrees: 0 is mode II, and 90 is mode III.
    pub shear_angle: Option<f64>,
    /// Its initial x; by default 0, or near a map's edge of least x.
    pub start: Option<f64>,
    /// How far its drive goes, by `da`; by default 50 d, or what a map allows.
    pub travel: Option<f64>,
    /// Its drives, in place of `travel` and `da`.
    pub drives: Option<Values>,
    /// Whether it may recede.
    pub healing: bool,
    /// Whether half its width is the field and half the field's mirror image, which leaves no seam.
    pub mirror: bool,

    /// The radius R of a contact's sphere; by default 100 d.
    pub sphere_radius: Option<f64>,
    /// Its cycle goes from 0 to this penetration, then down until the contact is lost.
    pub max_penetration: Option<f64>,
    /// The step of that cycle.
    pub penetration_step: Option<f64>,
    /// Its penetrations, in place of those two.
    pub penetrations: Option<Values>,
    /// Whether the stiffness of its edge is w0, rather than G at its mean radius.
    pub constant_stiffness: bool,
    /// A file with the heights of its surface, in place of `field`. It takes the settings of any map.
    pub heights: Option<String>,

    /// Young's modulus E.
    pub young: f64,
    /// The reference toughness Gc0; by default 1, or a map's mean.
    pub gc0: Option<f64>,
    /// The length d of the heterogeneities.
    pub length: f64,

    /// Whether to find each step's lowest eigenvalue, and whether it held an instability.
    pub stability: bool,
    /// Whether to locate every instability.
    pub events: bool,
    /// Whether to repeat each step by the overdamped flow.
    pub check_barriers: bool,

    /// The bound on the root-mean-square advance in one step of the solver.
    pub trust: Option<f64>,
    /// A PETSc options file, laid over the defaults.
    pub petsc_options: Option<PathBuf>,
    /// PETSc options as on a command line, laid over those of the file.
    pub petsc_args: String,
}

impl Default for Case {
    fn default() -> Self {
        Self {
            geometry: "penny".into(),
            mode: Mode::Tensile,
            mixity: 1.0,
            nu: 0.0,
            load: "point".into(),
            shear_load: None,
            elasticity: "first-order".into(),
            refinement: None,
            field: "random".into(),
            correlation: Correlation::Gaussian,
            sigma: None,
            sign: 1,
            seed: 1,
            pixel_size: None,
            centre: None,
            value_range: None,
            axes: None,
            smoothing: None,
            array: None,
            a_ini: None,
            a_max: None,
            da: None,
            max_force: None,
            radii: None,
            forces: None,
            points: None,
            width: None,
            structural_length: None,
            shear_angle: None,
            start: None,
            travel: None,
            drives: None,
            healing: false,
            mirror: false,
            sphere_radius: None,
            max_penetration: None,
            penetration_step: None,
            penetrations: None,
            constant_stiffness: false,
            heights: None,
            young: 1.0,
            gc0: None,
            length: 1.0,
            stability: false,
            events: false,
            check_barriers: false,
            trust: None,
            petsc_options: None,
            petsc_args: String::new(),
        }
    }
}

/// The keys that each give the end of the loading. A later one replaces the others.
pub const ENDS: &[&str] =
    &["a_max", "max_force", "radii", "forces", "travel", "drives", "max_penetration", "penetrations"];

impl Case {
    /// The settings as a JSON object, without those that are unset.
    pub(crate) fn to_json(&self) -> Object {
        let Ok(Value::Object(mut object)) = serde_json::to_value(self) else { return Object::new() };
        object.retain(|_, value| !value.is_null());
        object
    }

    /// These settings with those of `object` laid over them.
    pub(crate) fn with(&self, object: &Object) -> Result<Self> {
        let mut all = self.to_json();
        if ENDS.iter().any(|key| object.contains_key(*key)) {
            all.retain(|key, _| !ENDS.contains(&key.as_str()));
        }
        all.extend(object.clone());
        // Only here can the default field be told from one that was asked for.
        require!(
            all.get("heights").is_none_or(Value::is_null)
                || object.get("field").is_none_or(|field| field != "random"),
            "--field has no meaning beside --heights, which gives the whole field; remove it"
        );
        serde_json::from_value(Value::Object(all)).map_err(|error| invalid!("{error}"))
    }

    /// The same for a part of a file, whose faults are named by line and whose paths start from its folder.
    pub(crate) fn with_part_of(&self, document: &Document, object: &Object) -> Result<Self> {
        let mut object = object.clone();
        // A stored case notes the versions that ran it.
        object.remove("versions");
        document.check::<Self>(&object)?;
        for key in [
            "load",
            "shear_load",
            "field",
            "heights",
            "radii",
            "forces",
            "drives",
            "penetrations",
            "petsc_options",
        ] {
            if let Some(Value::String(name)) = object.get_mut(key) {
                let beside = document.folder().join(&name);
                if !is_built_in(name) && beside.is_file() {
                    *name = beside.to_string_lossy().into_owned();
                }
            }
        }
        self.with(&object)
    }

    /// The keys whose values differ from those of `other`, each with both values.
    pub(crate) fn differences(&self, other: &Self, ignored: &[&str]) -> Vec<String> {
        let (ours, theirs) = (self.to_json(), other.to_json());
        let show = |value: Option<&Value>| match value {
            None => "unset".to_owned(),
            Some(Value::Array(list)) if list.len() > 4 => format!("a list of {}", list.len()),
            Some(value) => value.to_string(),
        };
        let keys = ours.keys().chain(theirs.keys().filter(|key| !ours.contains_key(*key)));
        keys.filter(|key| !ignored.contains(&key.as_str()) && ours.get(*key) != theirs.get(*key))
            .map(|key| format!("`{key}` was {} and is now {}", show(ours.get(key)), show(theirs.get(key))))
            .collect()
    }

    /// Checks the moduli and the mix of modes.
    pub(crate) fn check_solid(&self) -> Result<()> {
        positive(self.young, "--young")?;
        positive(self.length, "--length")?;
        let Self { nu, mixity, .. } = *self;
        require!(nu > -1.0 && nu <= 0.5, "--nu is {nu}; Poisson's ratio must be above -1 and at most 0.5");
        require!((0.0..=1e12).contains(&mixity), "--mixity is {mixity}; Q/P must be from 0 to 1e12");
        Ok(())
    }

    /// The normal and the shear load, per unit of the one that is reported.
    pub(crate) fn proportions(&self) -> [f64; 2] {
        match self.mode {
            Mode::Tensile => [1.0, 0.0],
            Mode::Shear => [0.0, 1.0],
            Mode::Mixed => [1.0, self.mixity],
        }
    }

    /// Such as `shear, ν = 0.2`.
    pub(crate) fn mode_label(&self) -> String {
        let mixity = if self.mode == Mode::Mixed { format!(" Q/P = {}", self.mixity) } else { String::new() };
        format!("{}{mixity}, ν = {}", self.mode.name(), self.nu)
    }

    pub(crate) fn has_field_file(&self) -> bool {
        !is_built_in(self.field_source())
    }

    /// The name that the field comes from: that of the heights, if there are any.
    pub(crate) fn field_source(&self) -> &str {
        self.heights.as_ref().unwrap_or(&self.field)
    }

    /// This case with `file` in the place of that name.
    pub(crate) fn with_field_file(mut self, file: &Path) -> Self {
        *self.heights.as_mut().unwrap_or(&mut self.field) = file.to_string_lossy().into_owned();
        self
    }

    /// The field's name without any folder.
    pub(crate) fn field_name(&self) -> String {
        self.with_file_names_only().field_source().to_owned()
    }

    pub(crate) fn with_file_names_only(&self) -> Self {
        self.with_paths(|name| Path::new(name).file_name().unwrap_or_default().to_string_lossy().into_owned())
    }

    pub(crate) fn with_absolute_paths(&self) -> Self {
        self.with_paths(absolute)
    }

    /// This case with `change` applied to the paths of its field and its loads.
    fn with_paths(&self, change: impl Fn(&str) -> String) -> Self {
        let mut case = self.clone();
        let names =
            [Some(&mut case.field), case.heights.as_mut(), Some(&mut case.load), case.shear_load.as_mut()];
        names.into_iter().flatten().filter(|name| !is_built_in(name)).for_each(|name| *name = change(name));
        case
    }

    /// The same loading on a uniform material of toughness `gc0`.
    pub(crate) fn in_uniform_material(self, gc0: f64) -> Self {
        let (pixel_size, centre, value_range, axes, smoothing, array) = Default::default();
        Self {
            field: "homogeneous".into(),
            heights: None,
            gc0: Some(gc0),
            pixel_size,
            centre,
            value_range,
            axes,
            smoothing,
            array,
            ..self
        }
    }

    /// The files that the field and the loads come from.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        let names = [Some(&self.field), self.heights.as_ref(), Some(&self.load), self.shear_load.as_ref()];
        names.into_iter().flatten().filter(|name| !is_built_in(name)).map(Path::new)
    }
}

/// The loads that need no file.
pub const LOAD_NAMES: [&str; 4] = ["point", "uniform", "disc", "gaussian"];

fn is_built_in(name: &str) -> bool {
    let kind = name.split(':').next().unwrap_or_default();
    material::NAMES.contains(&kind) || LOAD_NAMES.contains(&kind)
}

/// A path that still holds from another folder.
fn absolute(name: &str) -> String {
    if is_placeholder(name) {
        return name.to_owned();
    }
    std::path::absolute(name).map_or_else(|_| name.to_owned(), |path| path.to_string_lossy().into_owned())
}

/// Fails, naming the flag, unless `value` is a finite positive number.
pub fn positive(value: f64, flag: &str) -> Result<f64> {
    if (1e-30..=1e30).contains(&value) {
        Ok(value)
    } else {
        Err(invalid!("{flag} is {value}; it must be a positive number, from 1e-30 to 1e30"))
    }
}

/// The `N` numbers after the colon in a name like `disc:2`.
pub fn parameters<const N: usize>(name: &str, form: &str) -> Result<[f64; N]> {
    let numbers = name.split_once(':').map_or("", |(_, rest)| rest).split([',', ':']);
    let numbers: Option<Vec<f64>> =
        numbers.map(|text| text.trim().parse().ok().filter(|v: &f64| v.is_finite())).collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or_else(|| invalid!("`{name}` should be written {form}"))
}
