//! The front of a half-plane crack, x = a(z), periodic over a width W: a peel test, or a double cantilever beam.
//!
//! Its control is the **drive** X, where the front would be in a uniform material. G falls by Gc0 over a **structural
//! length** ℓ ahead of the drive.

mod analysis;
mod campaign;
mod elasticity;
mod problem;
mod setup;
mod validate;

use super::interface::Geometry;
use crate::columns::{Columns, own, plain, solver_columns};
use crate::dimension::Dimension;

static COLUMNS: Columns = Columns {
    own_steps: &[
        plain!(control, "drive", Length),
        own!("effective_toughness", Toughness),
        own!("rearmost_position", Length),
        own!("foremost_position", Length),
        plain!(potential_energy, Energy),
        plain!(dissipated_energy, Energy),
        plain!(area, Area),
    ],
    // The Hessian is per unit width.
    solver: &solver_columns(Dimension::Stress),
    events: &[
        plain!(critical_load, "critical_drive", Length),
        plain!(z, Length),
        plain!(x, Length),
        plain!(jump, Length),
        plain!(extent, Length),
        plain!(area, Area),
        plain!(dissipated_energy, Energy),
        plain!(radiated_energy, Energy),
    ],
    least_position: f64::NEG_INFINITY,
};

pub static STRAIGHT: Geometry = Geometry {
    name: "straight",
    columns: &COLUMNS,
    step_setting: "da",
    prepare: setup::prepare,
    label: setup::label,
    pooling: &campaign::POOLING,
    validate: validate::validate,
};
