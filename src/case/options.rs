//! The PETSc options of a case, and the order in which their sources are laid over each other.

use super::Case;
use crate::error::{Result, invalid};
use crate::input::{expand_options_files, parse_options, read_options};
use crate::petsc::{self, Options};
use crate::solver::DEFAULT_OPTIONS;

/// The options of the case's file under those written in it.
pub fn gather_options(case: &Case) -> Result<Options> {
    let mut options = case.petsc_options.as_deref().map_or(Ok(Options::default()), read_options)?;
    let inline =
        parse_options(&case.petsc_args).map_err(|error| invalid!("in the PETSc options, {error}"))?;
    options.extend(&expand_options_files(inline)?);
    Ok(options)
}

/// Starts PETSc, and returns the defaults under the options of the environment, under those `given` in a case.
pub fn effective_options(given: &Options) -> Result<Options> {
    petsc::start(given)?;
    let mut all = parse_options(DEFAULT_OPTIONS)?;
    all.extend(&Options::ambient());
    all.extend(given);
    Ok(all)
}

/// The names of the `unused` options that are not merely our defaults.
pub fn unused_by_the_user(unused: &Options) -> Result<Vec<String>> {
    let defaults = parse_options(DEFAULT_OPTIONS)?;
    Ok(unused.names().filter(|name| defaults.get(name) != unused.get(name)).map(str::to_owned).collect())
}
