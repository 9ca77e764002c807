//! Every geometry against its exact solutions.

use crate::case::{Case, Overrides};
use crate::error::Result;
use crate::geometry::{Checks, Findings, GEOMETRIES, Setup};
use crate::output::Sheet;
use crate::simulation::Simulation;

pub struct Validation {
    pub checks: Sheet,
    pub failures: usize,
    pub findings: Vec<Findings>,
}

/// `petsc_args` are the PETSc options of every run.
pub fn validate(petsc_args: &str) -> Result<Validation> {
    let runner = |case: &Case, overrides: &Overrides| {
        let case = Case { petsc_args: petsc_args.to_owned(), ..case.clone() };
        let mut simulation = Simulation::from_setup(Setup::new(&case, overrides)?)?;
        let steps = simulation.run()?;
        let conclusion = simulation.conclude(&steps);
        Ok((steps, conclusion))
    };
    let mut checks = Checks::new(&runner);
    let findings = GEOMETRIES.iter().map(|geometry| geometry.validate(&mut checks)).collect::<Result<_>>()?;
    Ok(Validation { checks: checks.sheet, failures: checks.failures, findings })
}
