//! The adhesive contact of a sphere on a half-space. Its edge is a crack front seen from the other side.
//!
//! Its control is the **penetration** Δ, its field is the work of adhesion w, and its front is a(θ) on rays from the
//! centre, which moves both ways. The model is that of Sanner and Pastewka (2022).

mod analysis;
mod campaign;
mod elasticity;
mod problem;
mod roughness;
mod setup;
mod validate;

use super::interface::Geometry;
use crate::columns::{Columns, plain, solver_columns};
use crate::dimension::Dimension;

static COLUMNS: Columns = Columns {
    own_steps: &[
        plain!(control, "penetration", Length),
        plain!(force, Force),
        plain!(area, Area),
        plain!(potential_energy, Energy),
        plain!(dissipated_energy, Energy),
    ],
    // The Hessian is per unit angle.
    solver: &solver_columns(Dimension::Toughness),
    events: &[
        plain!(critical_load, "critical_penetration", Length),
        plain!(angle, None),
        plain!(radius, Length),
        plain!(jump, Length),
        plain!(extent, Length),
        plain!(area, Area),
        plain!(dissipated_energy, Energy),
        plain!(radiated_energy, Energy),
    ],
    least_position: 0.0,
};

pub static CONTACT: Geometry = Geometry {
    name: "contact",
    columns: &COLUMNS,
    step_setting: "penetration_step",
    prepare: setup::prepare,
    label: setup::label,
    pooling: &campaign::POOLING,
    validate: validate::validate,
};
