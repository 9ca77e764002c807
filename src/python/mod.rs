//! The compiled half of the Python package, `varifront._core`. The other half, with all that a user sees, is in
//! `python/varifront`.
//!
//! It keeps no list of settings or of result keys. Settings come as a case's JSON, arrays as the files that they
//! would be saved as, and a result goes back as the bytes of its `.npz`.

// A module uses only those above it.
mod host;

mod convert;
mod function;

mod inputs;

mod run;
mod stored;
mod studies;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `varifront` program, and returns its exit status.
#[pyfunction]
fn command_line(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::main_with(words))
}

/// The flags of a subcommand: the name of each, its help, and the words that it takes if they are few.
#[pyfunction]
fn flags(subcommand: &str) -> Vec<(String, String, Vec<String>)> {
    let mut command = crate::cli::command();
    command.build();
    let describe = |flag: &clap::Arg| {
        let choices = flag.get_possible_values().iter().map(|choice| choice.get_name().to_owned()).collect();
        Some((flag.get_long()?.to_owned(), flag.get_help()?.to_string(), choices))
    };
    command
        .find_subcommand(subcommand)
        .into_iter()
        .flat_map(|found| found.get_arguments())
        .filter_map(describe)
        .collect()
}

#[pymodule]
fn _core(module: &Bound<PyModule>) -> PyResult<()> {
    crate::interrupt::also_ask(host::wants_to_stop);
    module.add("version", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<run::Run>()?;
    module.add_function(wrap_pyfunction!(command_line, module)?)?;
    module.add_function(wrap_pyfunction!(flags, module)?)?;
    module.add_function(wrap_pyfunction!(run::run, module)?)?;
    module.add_function(wrap_pyfunction!(stored::analyze, module)?)?;
    module.add_function(wrap_pyfunction!(stored::check, module)?)?;
    module.add_function(wrap_pyfunction!(stored::figure, module)?)?;
    module.add_function(wrap_pyfunction!(stored::save, module)?)?;
    module.add_function(wrap_pyfunction!(stored::step_keys, module)?)?;
    module.add_function(wrap_pyfunction!(stored::svg, module)?)?;
    module.add_function(wrap_pyfunction!(studies::release_rate, module)?)?;
    module.add_function(wrap_pyfunction!(studies::statistics, module)?)
}
