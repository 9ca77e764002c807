//! The adhesive contact of a sphere on a half-space. Its edge is a crack front seen from the other side.
//!
//! Its control is the **penetration** Δ, its field is the work of adhesion w, and its front is a(θ) on rays from the
//! centre, which moves both ways. The model is that of Sanner and Pastewka (2022).

mod apparent;
mod cycle;
mod elasticity;
mod examine;
mod jkr;
mod observer;
mod pooling;
mod problem;
mod profile;
mod rough_sphere;
mod roughness;
mod validate;
mod validate_heights;

use std::sync::Arc;

use super::checks::Checks;
use super::findings::Findings;
use super::interface::{Geometry, Pooling, Problem, Specimen};
use super::settings::{Kind, Setting};
use crate::case::{Case, Overrides};
use crate::columns::{Columns, plain};
use crate::error::Result;
use crate::input::Reading;

pub struct Contact;

const SETTINGS: &[Setting] = &[
    Setting { key: "sphere_radius", kind: Kind::Number("R"), help: "The sphere's radius [default: 100 d]" },
    Setting {
        key: "max_penetration",
        kind: Kind::Number("D"),
        help: "The cycle goes from 0 to this, then down until the contact is lost [default: about (π² w0² R/E*²)^⅓]",
    },
    Setting {
        key: "penetration_step",
        kind: Kind::Number("S"),
        help: "The step of that cycle [default: a hundredth of the default --max-penetration]",
    },
    Setting {
        key: "penetrations",
        kind: Kind::Name("FILE"),
        help: "The penetrations, one a line, in place of those two; they may rise and fall",
    },
    Setting::STIFFNESS,
    Setting::CONSTANT_STIFFNESS,
    Setting {
        key: "heights",
        kind: Kind::Name("FILE"),
        help: "A map of the surface's heights, in place of --field. It takes the flags of any map, and is not blurred \
               unless --smoothing asks",
    },
];

static COLUMNS: Columns = Columns {
    own_steps: &[
        plain!(control, "penetration"),
        plain!(force),
        plain!(area),
        plain!(potential_energy),
        plain!(dissipated_energy),
    ],
    events: &[
        plain!(critical_load, "critical_penetration"),
        plain!(angle),
        plain!(radius),
        plain!(jump),
        plain!(extent),
        plain!(area),
        plain!(dissipated_energy),
        plain!(radiated_energy),
    ],
    least_position: 0.0,
};

impl Geometry for Contact {
    fn name(&self) -> &'static str {
        "contact"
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
        let (specimen, indenter) = cycle::prepare(case, overrides, readings)?;
        Ok((specimen, Arc::new(indenter)))
    }

    fn pooling(&self) -> &'static dyn Pooling {
        &pooling::ContactPooling
    }

    fn validate(&self, checks: &mut Checks) -> Result<Findings> {
        validate::validate(checks)
    }
}
