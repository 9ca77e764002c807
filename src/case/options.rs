//! The PETSc options of a case, and the one order in which their sources are laid over each other.
//!
//! From the weakest to the strongest:
//!
//! 1. the defaults;
//! 2. the environment: `~/.petscrc`, `.petscrc`, `petscrc`, `PETSC_OPTIONS`, `PETSC_OPTIONS_YAML`;
//! 3. the stored run, when one is resumed;
//! 4. the case file or the plan;
//! 5. the command line.
//!
//! Each of the last three is a [`Case`], whose file `petsc_options` lies under its `petsc_args`.

use std::env;
use std::path::PathBuf;
use std::sync::OnceLock;

use super::Case;
use crate::error::{Result, invalid, require};
use crate::input::{
    expand_options_files, parse_options, parse_shared_options, read_options, read_shared_options,
};
use crate::output::Files;
use crate::petsc::{self, Options};
use crate::solver::DEFAULT_OPTIONS;
use crate::warning::Warning;

/// The switches that cannot work here, each with the reason.
const REFUSED: [(&str, &str); 2] = [
    ("-help", "it asks for help and not for a run, so give it on the command line: `varifront run -help`"),
    ("-tao_fd_gradient", TOO_COARSE),
];
/// Those that a run can do without. They are kept from PETSc, with a warning.
const IGNORED: [(&str, &str); 4] = [
    ("-fp_trap", "varifront computes with infinities and NaN on purpose, and checks its results itself"),
    ("-tao_test_gradient", TOO_COARSE),
    ("-tao_test_gradient_view", TOO_COARSE),
    ("-mpi_linear_solver_server", "each rank solves alone"),
];

const TOO_COARSE: &str =
    "near an equilibrium, the rounding in TAO's differences of the energy is larger than the gradient";

/// TAO's methods that minimise within bounds. The others would let the crack heal, or need another kind of problem.
const METHODS: [&str; 9] = ["bntr", "bntl", "bnls", "bqnktr", "bqnktl", "bqnkls", "bqnls", "blmvm", "bncg"];

/// The options that the solver sets from `--trust`.
const FROM_TRUST: [&str; 2] = ["-tao_trust0", "-tao_bnk_max_radius"];

/// Parts of the names of the options that cannot change a converged front: they watch the solver, or let it go on
/// for longer.
const HARMLESS: [&str; 18] = [
    "monitor",
    "view",
    "reason",
    "-log",
    "-info",
    "-options_",
    "-malloc",
    "-memory_",
    "-objects_dump",
    "-history",
    "-citations",
    "-version",
    "-on_error_",
    "-no_signal_handler",
    "-nox",
    "-skip_petscrc",
    "-tao_test_",
    "-tao_max_it",
];

/// The options of the `petscrc` files and of the variables. As in PETSc, they are read once a process.
static FROM_FILES: OnceLock<Options> = OnceLock::new();
static FROM_VARIABLES: OnceLock<Options> = OnceLock::new();

impl Case {
    /// This case with the options of `sources`, the weakest first, written into it in place of its own.
    pub(crate) fn with_options_of(&self, sources: &[&Self]) -> Result<Self> {
        let mut options = Options::default();
        for source in sources {
            options.extend(&gather_options(source)?);
        }
        let mut case = self.with_only(&options)?;
        case.origins.note_files(sources.iter().flat_map(|source| &source.origins.files).map(PathBuf::from));
        Ok(case)
    }

    /// This case with these PETSc options written into it, and no others.
    pub(crate) fn with_only(&self, options: &Options) -> Result<Self> {
        let mut case = Self { petsc_options: None, petsc_args: options.to_line()?, ..self.clone() };
        case.origins.note_files(options.files.iter().cloned());
        Ok(case)
    }

    /// A case that holds nothing but the PETSc options of a command line.
    pub(crate) fn of_options(petsc_options: Option<PathBuf>, petsc_args: &str) -> Self {
        Self { petsc_options, petsc_args: petsc_args.to_owned(), ..Self::default() }
    }

    /// This case with the options of the environment written into it, under its own.
    pub(crate) fn with_ambient_options(&self) -> Result<Self> {
        self.with_only(&chosen_options(&gather_options(self)?)?)
    }

    /// What a run of this case reads, and the files that its PETSc options make PETSc write.
    pub(crate) fn files(&self) -> Result<Files> {
        let options = chosen_options(&gather_options(self)?)?;
        let mut files = Files::reading(self.inputs().into_iter().chain(options.files.iter().cloned()));
        petsc::output_files(&options, petsc::expand_variables)?
            .into_iter()
            .for_each(|(option, file)| files.let_petsc_write(&option, file));
        Ok(files)
    }

    /// How the options of `new` would make the solver differ from this case's, each with both values.
    pub(crate) fn solver_differences(&self, new: &Self) -> Vec<String> {
        let numerical = |case: &Self| {
            let mut options = parse_options(DEFAULT_OPTIONS).unwrap_or_default();
            options.extend(&parse_options(&case.petsc_args).unwrap_or_default());
            options.retain(|name| !HARMLESS.iter().any(|part| name.contains(part)));
            options
        };
        let old = numerical(self);
        let new = numerical(new);
        let show = |value| match value {
            None => "unset",
            Some("") => "set",
            Some(value) => value,
        };
        let names = old.names().chain(new.names().filter(|name| !old.contains(name)));
        names
            .filter(|name| old.get(name) != new.get(name))
            .map(|name| {
                format!(
                    "the PETSc option {name} was {} and is now {} (PETSC_OPTIONS and .petscrc count too)",
                    show(old.get(name)),
                    show(new.get(name))
                )
            })
            .collect()
    }
}

/// The options of the case's file under those written in it.
pub fn gather_options(case: &Case) -> Result<Options> {
    let mut options = case.petsc_options.as_deref().map_or(Ok(Options::default()), read_options)?;
    let inline =
        parse_options(&case.petsc_args).map_err(|error| invalid!("in the PETSc options, {error}"))?;
    options.extend(&inline);
    Ok(options)
}

/// All that the user chose: the options of the environment, under those `given` in a case.
fn chosen_options(given: &Options) -> Result<Options> {
    let mut chosen = ambient_options(given)?;
    chosen.extend(given);
    for (name, reason) in REFUSED {
        require!(!chosen.is_on(name), "the PETSc option {name} cannot be used: {reason}; remove it");
    }
    if let Some(method) = chosen.get("-tao_type") {
        require!(
            METHODS.contains(&method),
            "-tao_type `{method}` cannot be used: the front needs a method with bounds, one of {}",
            METHODS.join(", ")
        );
    }
    Ok(chosen)
}

/// The defaults, under the options of the environment, under those `given` in a case.
pub fn all_options(given: &Options) -> Result<Options> {
    let mut all = parse_options(DEFAULT_OPTIONS)?;
    all.extend(&chosen_options(given)?);
    Ok(all)
}

/// The options that are kept from PETSc, each with the reason.
fn ignored(options: &Options) -> Vec<(&'static str, String)> {
    let switches = IGNORED.into_iter().filter(|(name, _)| options.is_on(name));
    let log = options.get("-log_view").and_then(petsc::fault_of_log_viewer);
    switches
        .map(|(name, reason)| (name, reason.to_owned()))
        .chain(log.map(|fault| ("-log_view", fault)))
        .collect()
}

/// About what is passed over, among the options that are `given` and those of the environment.
pub fn warnings_about_options(given: &Options) -> Vec<Warning> {
    let chosen = chosen_options(given).unwrap_or_default();
    let ignored = ignored(&chosen)
        .into_iter()
        .map(|(name, reason)| format!("the PETSc option {name} is ignored: {reason}"));
    ignored.chain(chosen.passed_over).map(|text| Warning::new(Warning::NO_EFFECT, text)).collect()
}

/// Starts PETSc unless it runs, and returns [all the options](all_options) that it is to act on.
pub fn start_petsc(given: &Options) -> Result<Options> {
    let mut sources = [all_options(given)?, ambient_options(given)?, given.clone()];
    for (ignored, _) in ignored(&sources[0]) {
        sources.iter_mut().for_each(|options| options.retain(|name| name != ignored));
    }
    let [all, ambient, given] = sources;
    petsc::start(&ambient, &given)?;
    // The solver reads our own switches without PETSc.
    let mut switches = parse_options(DEFAULT_OPTIONS)?;
    switches.retain(|name| name.starts_with("-varifront_"));
    petsc::mark_as_read(&switches)?;
    Ok(all)
}

/// The names of the `unused` options that are not merely our own.
pub fn unused_by_the_user(unused: &Options) -> Result<Vec<String>> {
    let defaults = parse_options(DEFAULT_OPTIONS)?;
    let is_ours = |name: &str| FROM_TRUST.contains(&name) || defaults.get(name) == unused.get(name);
    Ok(unused.names().filter(|name| !is_ours(name)).map(str::to_owned).collect())
}

fn ambient_options(given: &Options) -> Result<Options> {
    let variables = read_once(&FROM_VARIABLES, read_variables)?;
    let mut stronger = variables.clone();
    stronger.extend(given);
    let mut ambient = Options::default();
    if !stronger.is_on("-skip_petscrc") {
        ambient.extend(read_once(&FROM_FILES, read_petscrc_files)?);
    }
    ambient.extend(variables);
    Ok(ambient)
}

fn read_once(cell: &OnceLock<Options>, read: fn() -> Result<Options>) -> Result<&Options> {
    match cell.get() {
        Some(options) => Ok(options),
        None => read().map(|options| cell.get_or_init(|| options)),
    }
}

fn read_petscrc_files() -> Result<Options> {
    let in_home = env::var_os("HOME").map(|home| PathBuf::from(home).join(".petscrc"));
    let mut options = Options::default();
    for path in in_home.into_iter().chain([".petscrc", "petscrc"].map(PathBuf::from)) {
        if path.is_file() {
            options.extend(&read_shared_options(&path)?);
        }
    }
    Ok(options)
}

fn read_variables() -> Result<Options> {
    let read = |name: &str, parse: fn(&str) -> Result<Options>| match env::var_os(name) {
        Some(text) => parse(&text.to_string_lossy()).map_err(|error| invalid!("in {name}, {error}")),
        None => Ok(Options::default()),
    };
    let parse_yaml = |yaml: &str| expand_options_files(&["-options_string_yaml".into(), format!("{yaml}\n")]);
    let mut options = read("PETSC_OPTIONS", parse_shared_options)?;
    options.extend(&read("PETSC_OPTIONS_YAML", parse_yaml)?);
    Ok(options)
}

impl Options {
    /// What this process has read from its environment, for another to [adopt](Self::adopt_ambient).
    pub(crate) fn ambient_as_read() -> Vec<u8> {
        serde_json::to_vec(&[FROM_FILES.get(), FROM_VARIABLES.get()]).unwrap_or_default()
    }

    /// Takes the options of another process's environment for this one's, which must not have been read yet.
    pub(crate) fn adopt_ambient(message: &[u8]) {
        let sources: [Option<Options>; 2] = serde_json::from_slice(message).unwrap_or_default();
        for (cell, options) in [&FROM_FILES, &FROM_VARIABLES].into_iter().zip(sources) {
            cell.get_or_init(|| options.unwrap_or_default());
        }
    }
}
