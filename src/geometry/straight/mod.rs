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
use crate::case::{Case, Overrides};
use crate::columns::{Columns, own, plain, solver_columns};
use crate::dimension::Dimension;
use crate::error::Result;
use crate::input::Reading;

pub struct Straight;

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

impl Geometry for Straight {
    fn name(&self) -> &'static str {
        "straight"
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
