//! Every geometry against its exact solutions.

use crate::case::Case;
use crate::error::Result;
use crate::geometry::{Checks, Findings, GEOMETRIES};
use crate::simulation::Simulation;
use crate::store::Sheet;

pub struct Validation {
    pub checks: Sheet,
    pub failures: usize,
    pub findings: Vec<Findings>,
}

/// `petsc_args` are the PETSc options of every run.
pub fn validate(petsc_args: &str) -> Result<Validation> {
    let runner = |case: &Case| {
        let mut simulation = Simulation::new(&Case { petsc_args: petsc_args.to_owned(), ..case.clone() })?;
        let steps = simulation.run()?;
        let conclusion = simulation.conclude(&steps);
        Ok((steps, conclusion))
    };
    let mut checks = Checks::new(&runner);
    let findings = GEOMETRIES.iter().map(|geometry| geometry.validate(&mut checks)).collect::<Result<_>>()?;
    Ok(Validation { checks: checks.sheet, failures: checks.failures, findings })
}
