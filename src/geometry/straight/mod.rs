//! The front of a half-plane crack, x = a(z), periodic over a width W: a peel test, or a double cantilever beam.
//!
//! Its control is the **drive** X, where the front would be in a uniform material. G falls by Gc0 over a **structural
//! length** ℓ ahead of the drive.

mod avalanches;
mod current;
mod elasticity;
mod examine;
mod figures;
mod layers;
mod pooling;
mod problem;
mod roughness;
mod scaling;
mod steady;
mod strip;
mod validate;
mod waiting;

use std::sync::Arc;

use super::checks::Checks;
use super::findings::Findings;
use super::interface::{Geometry, Pooling, Problem, Specimen};
use super::settings::{Kind, Setting};
use crate::case::{Case, Overrides};
use crate::columns::{Columns, own, plain};
use crate::error::Result;
use crate::input::Reading;

pub struct Straight;

const SETTINGS: &[Setting] = &[
    Setting::MODE,
    Setting::MIXITY,
    Setting::DA,
    Setting::STIFFNESS,
    Setting::CONSTANT_STIFFNESS,
    Setting {
        key: "shear_angle",
        kind: Kind::Number("DEGREES"),
        help: "Of the shear from the front's normal: 0 is mode II, 90 is mode III [default: 0]",
    },
    Setting {
        key: "width",
        kind: Kind::Number("W"),
        help: "The period along the front [default: 128 d, or a map's width]",
    },
    Setting {
        key: "structural_length",
        kind: Kind::Number("L"),
        help: "The advance over which G falls by Gc0 [default: 20 d]",
    },
    Setting {
        key: "start",
        kind: Kind::Number("X"),
        help: "The flat initial front; 0 is a map's centre [default: 0, or near a map's edge of least x]",
    },
    Setting {
        key: "travel",
        kind: Kind::Number("T"),
        help: "How far the drive goes from the start [default: 50 d, or what a map allows]",
    },
    Setting {
        key: "drives",
        kind: Kind::Name("FILE"),
        help: "The drives, one a line, in place of --travel and --da; they may fall",
    },
    Setting { key: "healing", kind: Kind::Switch, help: "Let the front recede, as that of an adhesive does" },
    Setting {
        key: "mirror",
        kind: Kind::Switch,
        help: "Fill half the width with the field and half with its mirror image, so that it has no seam",
    },
];

static COLUMNS: Columns = Columns {
    own_steps: &[
        plain!(control, "drive"),
        own!("effective_toughness"),
        own!("rearmost_position"),
        own!("foremost_position"),
        plain!(potential_energy),
        plain!(dissipated_energy),
        plain!(area),
    ],
    events: &[
        plain!(critical_load, "critical_drive"),
        plain!(z),
        plain!(x),
        plain!(jump),
        plain!(extent),
        plain!(area),
        plain!(dissipated_energy),
        plain!(radiated_energy),
    ],
    least_position: f64::NEG_INFINITY,
};

impl Geometry for Straight {
    fn name(&self) -> &'static str {
        "straight"
    }

    fn settings(&self) -> &'static [Setting] {
        SETTINGS
    }

    fn columns(&self) -> &'static Columns {
        &COLUMNS
    }

    fn prepare(
        &self,
        case: &mut Case,
        overrides: &Overrides,
        readings: &mut Vec<Reading>,
    ) -> Result<(Specimen, Arc<dyn Problem>)> {
        let (specimen, crack) = strip::prepare(case, overrides, readings)?;
        Ok((specimen, Arc::new(crack)))
    }

    fn pooling(&self) -> &'static dyn Pooling {
        &pooling::StraightPooling
    }

    fn validate(&self, checks: &mut Checks) -> Result<Findings> {
        validate::validate(checks)
    }
}
