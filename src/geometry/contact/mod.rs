//! The adhesive contact of a sphere on a half-space. Its edge is a crack front seen from the other side.
//!
//! Its control is the **penetration** Δ, its field is the work of adhesion w, and its front is a(θ) on rays from the
//! centre, which moves both ways. The model is that of Sanner and Pastewka (2022).

mod apparent;
mod conclusion;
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
use crate::case::{Case, Overrides};
use crate::columns::{Columns, plain, solver_columns};
use crate::dimension::Dimension;
use crate::error::Result;
use crate::input::Reading;

pub struct Contact;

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

impl Geometry for Contact {
    fn name(&self) -> &'static str {
        "contact"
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
