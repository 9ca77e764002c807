//! Every geometry against its exact solutions.

use crate::case::{Case, Overrides};
use crate::error::Result;
use crate::geometry::{Checks, Findings, GEOMETRIES, Setup};
use crate::simulation::Simulation;

pub struct Validation {
    pub count: usize,
    pub failures: usize,
    /// Its first table is that of the checks.
    pub findings: Findings,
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
    let mut all = Findings::default();
    for geometry in GEOMETRIES {
        let Findings { sheets, figures, .. } = (geometry.validate)(&mut checks)?;
        all.sheets.extend(sheets);
        all.figures.extend(figures);
    }
    let count = checks.sheet.rows.len();
    all.sheets.insert(0, ("checks", checks.sheet));
    Ok(Validation { count, failures: checks.failures, findings: all })
}
