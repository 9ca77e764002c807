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
use crate::case::{Case, Overrides, Units, build_material};
use crate::columns::{Column, Columns, own, plain, solver_columns};
use crate::dimension::Dimension;
use crate::error::Result;
use crate::field::{Layout, Paths, Role};
use crate::history::Step;
use crate::input::Reading;
use loads::Loads;
pub use rate::{Points, ReleaseRate};
use theory::Theory;

pub struct Penny;

/// The load is the control too.
const FORCE: Column<Step> = Column::new(
    "force",
    Dimension::Load,
    |step| step.force,
    |step, load| {
        step.force = load;
        step.control = load;
    },
);

static COLUMNS: Columns = Columns {
    own_steps: &[
        plain!(reference_radius, "reference_position", Length),
        FORCE,
        plain!(normal_force, Load),
        plain!(shear_force, Load),
        plain!(potential_energy, Energy),
        plain!(dissipated_energy, Energy),
        plain!(area, Area),
        plain!(delta_area, Area),
        plain!(seismic_moment, Energy),
        plain!(opening_volume, Volume),
        own!("slope_limited", None).flag().only(|case| case.elasticity == "exact").since(2),
    ],
    // The Hessian is per unit angle.
    solver: &solver_columns(Dimension::Toughness),
    events: &[
        plain!(critical_load, Load),
        plain!(angle, None),
        plain!(radius, Length),
        plain!(jump, Length),
        plain!(extent, Length),
        plain!(area, Area),
        plain!(dissipated_energy, Energy),
        plain!(radiated_energy, Energy),
        plain!(seismic_moment, Energy),
        plain!(opening_volume, Volume),
    ],
    least_position: 0.0,
};

impl Geometry for Penny {
    fn name(&self) -> &'static str {
        "penny"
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
