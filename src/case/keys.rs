//! The settings of a run, as the library's users see them, and their defaults.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::field::Correlation;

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
    /// Set in a case that an older version began, whose map is then sampled as it was.
    pub(crate) older_sampling: Option<bool>,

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
    /// Points on the front; by default enough for the field that it crosses.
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
    /// A file with the heights of its surface, in place of `field`. It takes the settings of any map.
    pub heights: Option<String>,

    /// `constant` or `current`: whether the stiffness of a straight front or of a contact's edge is in proportion to
    /// Gc0, or to the current mean G. By default it is `current` for a contact and on a map, and else `constant`.
    pub stiffness: Option<String>,
    /// The same as a `stiffness` of `constant`.
    pub constant_stiffness: bool,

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
            older_sampling: None,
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
            heights: None,
            stiffness: None,
            constant_stiffness: false,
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
