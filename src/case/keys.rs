//! The one declaration of each setting. Its field of [`Case`], its flag, its key in a case file, its keyword in Python,
//! its row in the reference and the warning where it has no effect all follow from it.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::conditions::*;
use super::origins::Origins;
use super::setting::Group::{Maps, Material, Solver, Studies, Unlisted};
use super::setting::Role::{SameAs, Tuning};
use super::setting::{Kind, Role, Setting, declare_settings};
use super::values::{Mode, Values};
use crate::dimension::Dimension::{Length, Load, Stress, Toughness};
use crate::field::Correlation;

const PENNY: &[&str] = &["penny"];
const STRAIGHT: &[&str] = &["straight"];
const CONTACT: &[&str] = &["contact"];
const CRACKS: &[&str] = &["penny", "straight"];
const STRAIGHT_AND_CONTACT: &[&str] = &["straight", "contact"];

pub const ELASTICITIES: [&str; 2] = ["first-order", "exact"];
pub const STIFFNESSES: [&str; 2] = ["constant", "current"];

const END: Role = Role::End { kept_beside: &[] };
const SWITCH: Setting = Setting::new(Kind::Switch, "");
const LIST: Setting = Setting::new(Kind::Inlined, "FILE").role(END);

const fn number(value_name: &'static str) -> Setting {
    Setting::new(Kind::Number, value_name)
}

const fn length(value_name: &'static str) -> Setting {
    number(value_name).measuring(Length)
}

const fn choice(value_name: &'static str, choices: &'static [&'static str]) -> Setting {
    Setting::new(Kind::Choice(choices), value_name)
}

declare_settings! {
    /// The settings of one run: the keys of a case file, and the flags of `varifront run`.
    ///
    /// Lengths are in the unit of [`length`](Self::length), which is d unless it is set. `None` takes the default, which
    /// `varifront run --help` gives. A setting that has no effect on its case draws a
    /// [warning](crate::Simulation::warnings).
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
        /// The kind of front.
        pub geometry: String = "penny".into() => Setting::new(Kind::Geometry, "GEOMETRY");
        /// Poisson's ratio, above -1 and at most 0.5.
        pub nu: f64 => number("NU").needing(&[POISSON_COUNTS]);
        /// Young's modulus.
        pub young: f64 = 1.0 => number("E").measuring(Stress).needing(&[MODULUS_COUNTS]);

        /// `random`, `homogeneous`, `rays:P`, `rings:WAVELENGTH`, `stripes-along:WAVELENGTH`,
        /// `stripes-across:WAVELENGTH`, `inclusions:DIAMETER,FRACTION`, `random-inclusions:DIAMETER,FRACTION`, or a file.
        pub field: String = "random".into() => Setting::new(Kind::Source, "FIELD")
            .under(Material).needing(&[NO_SECOND_FIELD, NO_OWN_FIELD, PATTERN_SHOWS]);
        /// The contrast σ in Gc = Gc0 (1 + sign σ f).
        pub sigma: Option<f64> => number("SIGMA")
            .by_default("0.3, or a map's own").under(Material).needing(&[NO_HEIGHTS, CONTRAST_SHOWS]);
        /// 1, or -1 for the antithetic material.
        pub sign: i8 = 1 => Setting::new(Kind::Sign, "SIGN").under(Material).needing(&[HETEROGENEOUS]);
        /// The seed of a random field.
        pub seed: u64 = 1 => Setting::new(Kind::Count, "SEED")
            .under(Material).needing(&[NO_HEIGHTS, SEEDED, HETEROGENEOUS]);
        /// The correlations of a random field.
        pub correlation: Correlation = Correlation::Gaussian => choice("CORRELATION", &["gaussian", "exponential"])
            .under(Material).needing(&[NO_HEIGHTS, RANDOM, HETEROGENEOUS]);
        /// The reference toughness Gc0.
        pub gc0: Option<f64> => number("GC0").measuring(Toughness).by_default("1, or a map's mean").under(Material);
        /// The length d of the heterogeneities, in the unit of every other length.
        pub length: f64 = 1.0 => length("D").under(Material);

        /// The side of a map's pixels.
        pub pixel_size: Option<f64> => length("SIDE").under(Maps).needing(&[MAP]);
        /// The crack's centre, from the map's corner of least z and x.
        pub centre: Option<[f64; 2]> => Setting::new(Kind::Pair, "Z,X")
            .measuring(Length).by_default("its middle").alias("center").under(Maps).needing(&[MAP]);
        /// The toughness or the height of black and of white, or of an array's least and greatest values.
        pub value_range: Option<[f64; 2]> => Setting::new(Kind::Pair, "LOW,HIGH")
            .measuring(Toughness).under(Maps).needing(&[MAP]);
        /// What a map's rows and columns stand for.
        pub axes: Option<String> => choice("AXES", &["zx", "xz", "picture"])
            .by_default("by the names of the file's axes; else zx, or picture for PNG and TIFF")
            .under(Maps).needing(&[MAP]);
        /// The standard deviation of the blur of a map or of inclusions.
        pub smoothing: Option<f64> => length("WIDTH")
            .by_default("one pixel, or 1/16 of an inclusion's diameter").under(Maps).needing(&[MAP_OR_INCLUSIONS, HETEROGENEOUS]);
        /// Which sheet, variable, column or channel of the file is the map.
        pub array: Option<String> => Setting::new(Kind::Text, "KEY").under(Maps).needing(&[MAP]);
        /// Set in a case that version 0.1 or 0.2 began, whose map is then sampled as it was.
        pub(crate) older_sampling: Option<bool> => SWITCH.under(Unlisted).needing(&[FIELD_FILE]);

        /// A normal load P, a shear load Q along z, or both.
        pub mode: Mode => choice("MODE", &["tensile", "shear", "mixed"]).of(CRACKS).needing(&[MODES_DIFFER]);
        /// Q/P in mixed mode.
        pub mixity: f64 = 1.0 => number("M").of(CRACKS).needing(&[MIXED, MODES_DIFFER]);
        /// How far a step would move the front in a uniform material.
        pub da: Option<f64> => length("DA").times_d(0.1).of(CRACKS).needing(&[NO_LIST, SETS_THE_RAMP]);

        /// `point`, `uniform`, `disc:RADIUS`, `gaussian:WIDTH`, or a table of radius and stress.
        pub load: String = "point".into() => Setting::new(Kind::Source, "LOAD").of(PENNY).needing(&[LOAD_IS_USED]);
        /// The same for the shear stress, if it is spread otherwise.
        pub shear_load: Option<String> => Setting::new(Kind::Source, "LOAD")
            .of(PENNY).needing(&[NOT_TENSILE, SHEARED, NO_OWN_SHEAR]);
        /// G to first order in the front's distortion, or with no approximation.
        pub elasticity: String = "first-order".into() => choice("ELASTICITY", &ELASTICITIES).of(PENNY);
        /// How finely exact elasticity is solved, from 0 to 3; each level is more accurate and slower.
        pub refinement: Option<f64> => number("LEVEL").by_default("1").of(PENNY).needing(&[EXACT]);
        /// The initial radius.
        pub a_ini: Option<f64> => length("RADIUS").times_d(0.001).of(PENNY);
        /// The last reference radius; in a strength test, the radius past which the crack has run away.
        pub a_max: Option<f64> => length("RADIUS").times_d(20.0)
            .role(Role::End { kept_beside: &["max_force", "forces"] }).of(PENNY).needing(&[RADIUS_ENDS_THE_RUN]);
        /// The last load, in place of the last radius.
        pub max_force: Option<f64> => number("FORCE").measuring(Load).role(END).of(PENNY);
        /// The reference radii, one a line, in place of `--a-max` and `--da`.
        pub radii: Option<Values> => LIST.measuring(Length).of(PENNY);
        /// The loads, one a line, in place of `--a-max` and `--da`.
        pub forces: Option<Values> => LIST.measuring(Load).of(PENNY);

        /// The angle of the shear from the front's normal: 0 is mode II, and 90 is mode III.
        pub shear_angle: Option<f64> => number("DEGREES")
            .by_default("0").of(STRAIGHT).needing(&[NOT_TENSILE, SHEARED, MODES_DIFFER]);
        /// The period W along the front.
        pub width: Option<f64> => length("W").times_d(128.0).by_default("a map's width").of(STRAIGHT);
        /// The advance ℓ over which G falls by Gc0.
        pub structural_length: Option<f64> => length("L").times_d(20.0).of(STRAIGHT);
        /// The x of the flat initial front; 0 is a map's centre.
        pub start: Option<f64> => length("X").by_default("0, or near a map's edge of least x").of(STRAIGHT);
        /// How far the drive goes from the start.
        pub travel: Option<f64> => length("T").times_d(50.0).by_default("what a map allows").role(END).of(STRAIGHT);
        /// The drives, one a line, in place of `--travel` and `--da`; they may fall.
        pub drives: Option<Values> => LIST.measuring(Length).of(STRAIGHT);
        /// Let the front recede, as that of an adhesive does.
        pub healing: bool => SWITCH.of(STRAIGHT);
        /// Fill half the width with the field and half with its mirror image, so that it has no seam.
        pub mirror: bool => SWITCH.of(STRAIGHT).needing(&[NOT_PERIODIC, HETEROGENEOUS]);

        /// The front's stiffness is in proportion to Gc0, or to the current mean G.
        pub stiffness: Option<String> => choice("STIFFNESS", &STIFFNESSES)
            .by_default("current for a contact and on a map, else constant")
            .role(SameAs("constant_stiffness")).of(STRAIGHT_AND_CONTACT);
        /// The same as `--stiffness constant`.
        pub constant_stiffness: bool => SWITCH.role(SameAs("stiffness")).of(STRAIGHT_AND_CONTACT);

        /// The radius R of the sphere.
        pub sphere_radius: Option<f64> => length("R").times_d(100.0).of(CONTACT);
        /// The cycle goes from 0 to this penetration, then down until the contact is lost.
        pub max_penetration: Option<f64> => length("D").by_default("about (π² w0² R/E*²)^⅓").role(END).of(CONTACT);
        /// The step of that cycle.
        pub penetration_step: Option<f64> => length("S")
            .by_default("a hundredth of the default --max-penetration").of(CONTACT).needing(&[NO_LIST]);
        /// The penetrations, one a line, in place of those two; they may rise and fall.
        pub penetrations: Option<Values> => LIST.measuring(Length).of(CONTACT);
        /// A map of the surface's heights, in place of `--field`. It takes the settings of any map, and is not blurred
        /// unless `--smoothing` asks.
        pub heights: Option<String> => Setting::new(Kind::Source, "FILE").of(CONTACT);

        /// Points on the front; any number, though powers of two are fastest.
        pub points: Option<usize> => Setting::new(Kind::Count, "N")
            .by_default("enough for the field that it crosses").under(Solver);
        /// The bound on the root-mean-square advance in one step of the solver.
        pub trust: Option<f64> => length("TRUST")
            .by_default("a quarter of the field's features").role(Tuning).under(Solver);
        /// A PETSc options file, laid over the defaults. Single-dash options such as `-tao_monitor` override it.
        pub petsc_options: Option<PathBuf> => Setting::new(Kind::Inlined, "FILE").role(Tuning).under(Solver);
        /// PETSc options as on a command line, laid over those of that file.
        pub petsc_args: String => Setting::new(Kind::Text, "OPTIONS").role(Tuning).under(Unlisted);

        /// Find each step's lowest eigenvalue, and whether it held an instability.
        pub stability: bool => SWITCH.under(Studies);
        /// Locate every instability, and write their catalogue.
        pub events: bool => SWITCH.under(Studies);
        /// Repeat each step by the slow overdamped flow, and report those that differ.
        pub check_barriers: bool => SWITCH.under(Studies);
    }
}
