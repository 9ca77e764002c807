//! The penny-shaped crack under an axisymmetric load, in modes I, II and III.
//!
//! This is the problem of Egorov, Sanner, Sulem, Pastewka and Lebihain (arXiv:2605.12631), "the paper" below. Its
//! control is the load, and its front is a(θ) on rays from the centre.

mod analysis;
mod campaign;
mod elasticity;
mod exact;
mod problem;
mod rate;
mod setup;
mod validate;

use super::interface::Geometry;
use crate::case::Case;
use crate::columns::{Column, Columns, own, plain, solver_columns};
use crate::dimension::Dimension;
use crate::history::Step;
pub use rate::{Points, ReleaseRate};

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

pub static PENNY: Geometry = Geometry {
    name: "penny",
    columns: &COLUMNS,
    step_setting: "da",
    prepare: setup::prepare,
    label: Case::mode_label,
    pooling: &campaign::POOLING,
    validate: validate::validate,
};
