//! The penny-shaped crack under an axisymmetric load, in modes I, II and III.
//!
//! This is the problem of Egorov, Sanner, Sulem, Pastewka and Lebihain (arXiv:2605.12631), "the paper" below. Its
//! control is the load, and its front is a(θ) on rays from the centre.

mod band;
mod closed_forms;
mod doubts;
mod exact;
mod examine;
mod figures;
mod first_order;
mod homogeneous;
mod jet;
mod loading;
mod loads;
mod observer;
mod pooling;
mod pooling_figure;
mod problem;
mod profile;
mod rate;
mod replay;
mod schedule;
mod stress;
mod theory;
mod validate;
mod validate_exact;

#[cfg(test)]
mod stability_tests;

use std::sync::Arc;

use super::checks::Checks;
use super::findings::Findings;
use super::interface::{Geometry, Pooling, Problem, Specimen};
use super::resolution::{MOST_POINTS, choose_points};
use super::settings::{Kind, Setting};
use crate::case::{Case, Overrides, Units, build_material};
use crate::columns::{Column, Columns, plain};
use crate::error::Result;
use crate::field::{Layout, Paths, Role};
use crate::history::Step;
use crate::input::Reading;
use loads::Loads;
pub use rate::{Points, ReleaseRate};
use theory::Theory;

pub struct Penny;

const SETTINGS: &[Setting] = &[
    Setting::MODE,
    Setting::MIXITY,
    Setting::DA,
    Setting {
        key: "load",
        kind: Kind::Name("LOAD"),
        help: "point, uniform, disc:RADIUS, gaussian:WIDTH, or a table of radius and stress [default: point]",
    },
    Setting {
        key: "shear_load",
        kind: Kind::Name("LOAD"),
        help: "The same for the shear stress, if it is spread otherwise",
    },
    Setting {
        key: "elasticity",
        kind: Kind::Choice(&theory::NAMES),
        help: "G to first order in the front's distortion, or with no approximation [default: first-order]",
    },
    Setting {
        key: "refinement",
        kind: Kind::Number("LEVEL"),
        help: "How finely exact elasticity is solved, from 0 to 3; each level is more accurate and slower [default: 1]",
    },
    Setting { key: "a_ini", kind: Kind::Number("RADIUS"), help: "The initial radius [default: 0.001 d]" },
    Setting { key: "a_max", kind: Kind::Number("RADIUS"), help: "The last reference radius [default: 20 d]" },
    Setting { key: "max_force", kind: Kind::Number("FORCE"), help: "The last load, in place of --a-max" },
    Setting {
        key: "radii",
        kind: Kind::Name("FILE"),
        help: "The reference radii, one a line, in place of --a-max and --da",
    },
    Setting {
        key: "forces",
        kind: Kind::Name("FILE"),
        help: "The loads, one a line, in place of --a-max and --da",
    },
];

/// The load is the control too.
const FORCE: Column<Step> = Column {
    name: "force",
    get: |step| step.force,
    set: |step, load| {
        step.force = load;
        step.control = load;
    },
};

static COLUMNS: Columns = Columns {
    own_steps: &[
        plain!(reference_radius, "reference_position"),
        FORCE,
        plain!(normal_force),
        plain!(shear_force),
        plain!(potential_energy),
        plain!(dissipated_energy),
        plain!(area),
        plain!(delta_area),
        plain!(seismic_moment),
        plain!(opening_volume),
    ],
    events: &[
        plain!(critical_load),
        plain!(angle),
        plain!(radius),
        plain!(jump),
        plain!(extent),
        plain!(area),
        plain!(dissipated_energy),
        plain!(radiated_energy),
        plain!(seismic_moment),
        plain!(opening_volume),
    ],
    least_position: 0.0,
};

impl Geometry for Penny {
    fn name(&self) -> &'static str {
        "penny"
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
        let (material, toughness) = build_material(case, overrides, None, readings)?;
        let units = Units { young: case.young, toughness, length: case.length };
        let loads = Loads::new(case, overrides, &units, readings)?;
        let course = [loads.a_ini, loads.a_max];
        let most = match loads.theory {
            Theory::Exact(refinement) => refinement.most_points(),
            Theory::FirstOrder => MOST_POINTS,
        };
        let (points, resolution) = choose_points(case, &material, Layout::Rays, course, most)?;
        if let Theory::Exact(refinement) = loads.theory {
            refinement.check(points)?;
        }
        let specimen = Specimen {
            units,
            role: Role::Toughness,
            paths: Paths::rays(points),
            resolution,
            material,
            initial_position: loads.a_ini,
            initial_control: 0.0,
            starts_at_rest: true,
            controls: loads.stages.iter().map(|stage| stage.load).collect(),
            course,
            size: loads.a_max,
        };
        Ok((specimen, Arc::new(problem::PennyProblem(Arc::new(loads)))))
    }

    fn pooling(&self) -> &'static dyn Pooling {
        &pooling::PennyPooling
    }

    fn validate(&self, checks: &mut Checks) -> Result<Findings> {
        validate::validate(checks)
    }
}
