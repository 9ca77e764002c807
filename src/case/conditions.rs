//! The conditions under which a setting has an effect. `keys.rs` gives each setting its own.

use super::keys::Case;
use super::names::FieldKind;
use super::values::Mode;
use crate::input::is_placeholder;

/// A strength test's load rises by da / 2 a_ini of Griffith's load in a step, and by no more than this.
pub const LARGEST_RAMP_STEP: f64 = 0.01;

/// A case, with what else decides whether its settings have an effect.
#[derive(Clone, Copy)]
pub struct Situation<'a> {
    pub case: &'a Case,
    pub circumstances: Circumstances,
}

#[derive(Clone, Copy)]
pub struct Circumstances {
    pub field: FieldKind,
    /// Whether a library user's profile takes the place of the normal stress, and of the shear stress.
    pub has_own_stress: [bool; 2],
    /// Whether the load is a ramp that ends when the crack runs away.
    pub is_strength_test: bool,
}

#[derive(Clone, Copy)]
pub struct Condition {
    pub holds: fn(&Situation) -> bool,
    /// What is said after the setting's flag where it does not hold.
    pub otherwise: &'static str,
    /// Whether the case is then refused. That suits only what no release has run; all else draws a warning.
    pub refuses: bool,
}

const fn warns(holds: fn(&Situation) -> bool, otherwise: &'static str) -> Condition {
    Condition { holds, otherwise, refuses: false }
}

const fn refuses(holds: fn(&Situation) -> bool, otherwise: &'static str) -> Condition {
    Condition { holds, otherwise, refuses: true }
}

impl Situation<'_> {
    fn field(&self) -> FieldKind {
        self.circumstances.field
    }

    fn is_straight(&self) -> bool {
        self.case.geometry == "straight"
    }

    fn has_contrast(&self) -> bool {
        self.case.sigma != Some(0.0)
    }
}

// The material.

const ONLY_FOR_MAPS: &str = "is for toughness maps, and this field is not one; remove it";
const BESIDE_HEIGHTS: &str = "has no meaning beside --heights, which gives the whole field; remove it, or a campaign's \
    `sigmas`. --value-range scales the heights, and --centre chooses another spot";

pub const MAP: Condition = refuses(|s| s.field().is_map(), ONLY_FOR_MAPS);
pub const MAP_OR_INCLUSIONS: Condition = refuses(
    |s| s.field().is_map() || matches!(s.field(), FieldKind::Lattice | FieldKind::RandomInclusions),
    ONLY_FOR_MAPS,
);
pub const FIELD_FILE: Condition = warns(|s| s.case.has_field_file(), "has no effect on a built-in field");
pub const NO_HEIGHTS: Condition = refuses(|s| s.field() != FieldKind::Heights, BESIDE_HEIGHTS);
/// The case of a run on heights has the field `homogeneous`.
pub const NO_SECOND_FIELD: Condition =
    refuses(|s| s.field() != FieldKind::Heights || s.case.field == "homogeneous", BESIDE_HEIGHTS);
pub const NO_OWN_FIELD: Condition = warns(
    |s| s.field() != FieldKind::Own || is_placeholder(&s.case.field),
    "has no effect, since a field of your own takes its place",
);
pub const PATTERN_SHOWS: Condition = warns(
    |s| s.has_contrast() || s.field() == FieldKind::Uniform || s.case.has_field_file(),
    "has no effect with --sigma 0",
);
pub const CONTRAST_SHOWS: Condition =
    warns(|s| s.field() != FieldKind::Uniform || !s.has_contrast(), "has no effect with --field homogeneous");
pub const HETEROGENEOUS: Condition =
    warns(|s| s.field() != FieldKind::Uniform && s.has_contrast(), "has no effect in a uniform material");
pub const SEEDED: Condition =
    warns(|s| s.field().is_seeded(), "has no effect, since this field is not random");
pub const RANDOM: Condition =
    warns(|s| s.field() == FieldKind::Random, "has no effect without --field random");
pub const NOT_PERIODIC: Condition = refuses(
    |s| !s.field().is_seeded(),
    "is for fields that are not periodic, and this one is made so; remove it",
);

// The solid and the loads.

pub const MODULUS_COUNTS: Condition =
    warns(|s| !s.is_straight(), "has no effect on a straight front, whose G is set by Gc0 and the drive");
pub const POISSON_COUNTS: Condition = warns(
    |s| !s.is_straight() || s.case.proportions()[1] != 0.0,
    "has no effect on a straight front in tension",
);
pub const MODES_DIFFER: Condition = warns(
    |s| !s.is_straight() || s.case.nu != 0.0 || s.case.mode == Mode::Tensile,
    "has no effect on a straight front at ν = 0, where all three modes are equally stiff; give --nu",
);
pub const MIXED: Condition = warns(|s| s.case.mode == Mode::Mixed, "has no effect without --mode mixed");
pub const NOT_TENSILE: Condition =
    refuses(|s| s.case.mode != Mode::Tensile, "has no effect in tension; add --mode shear or --mode mixed");
pub const SHEARED: Condition = warns(|s| s.case.proportions()[1] != 0.0, "has no effect with --mixity 0");
pub const LOAD_IS_USED: Condition = warns(
    |s| {
        let [normal, shear] = s.case.proportions();
        let [own_normal, own_shear] = s.circumstances.has_own_stress;
        (normal != 0.0 && !own_normal) || (shear != 0.0 && !own_shear && s.case.shear_load.is_none())
    },
    "has no effect, since all the stress comes from --shear-load or from a profile of your own",
);
pub const NO_OWN_SHEAR: Condition = warns(
    |s| !s.circumstances.has_own_stress[1],
    "has no effect, since a profile of your own takes its place",
);
pub const EXACT: Condition =
    refuses(|s| s.case.elasticity != "first-order", "has no effect at first order; add --elasticity exact");

// The steps.

pub const NO_LIST: Condition =
    warns(|s| s.case.list().is_none(), "has no effect beside a list, which gives every step");
pub const SETS_THE_RAMP: Condition = warns(
    |s| {
        let step = s.case.da.zip(s.case.a_ini).map(|(da, a_ini)| da / (2.0 * a_ini));
        !s.circumstances.is_strength_test || step.is_none_or(|step| step <= LARGEST_RAMP_STEP)
    },
    "has no effect on a strength test unless it is under a fiftieth of --a-ini, since a step adds at most 1% of \
     Griffith's load",
);
pub const RADIUS_ENDS_THE_RUN: Condition = warns(
    |s| s.circumstances.is_strength_test || (s.case.list().is_none() && s.case.max_force.is_none()),
    "has no effect, since --radii, --forces or --max-force gives the end of the loading",
);
