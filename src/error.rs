//! The errors of the whole crate.

use std::io;
use std::path::{Path, PathBuf};

/// A result whose error is varifront's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What can go wrong. Each message names the cause and, where there is one, the remedy.
///
/// ```
/// use varifront::{Case, Error, Simulation};
///
/// let mut case = Case::default();
/// case.sigma = Some(0.7); // the weakest spots would have a negative toughness
/// assert!(matches!(Simulation::new(&case), Err(Error::Input(_))));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting or the content of a file cannot be used.
    #[error("{0}")]
    Input(String),
    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `"read"`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What the system answered.
        source: io::Error,
    },
    /// PETSc or MPI reported an error.
    #[error("PETSc error {code}: {message}. Check the PETSc options")]
    #[non_exhaustive]
    Petsc {
        /// PETSc's error code.
        code: i64,
        /// PETSc's own words.
        message: String,
    },
    /// The front left the region where the toughness is known.
    #[error("the front reached the edge of the field; use a larger field, or end the loading sooner")]
    FieldEdge,
    /// A load step found no equilibrium, even with smaller increments.
    #[error("{0}")]
    NoEquilibrium(String),
    /// The crack became unstable and nothing stopped it.
    #[error("the crack runs away at the load {load:.7e}, which is the strength of this specimen")]
    #[non_exhaustive]
    Runaway {
        /// The highest load that the crack bears, in the units of [`Step::force`](crate::Step::force).
        load: f64,
    },
    /// A signal asked the run to stop.
    #[error("interrupted; continue with --resume")]
    Interrupted,
}

impl Error {
    pub(crate) fn runaway_load(&self) -> Option<f64> {
        if let Self::Runaway { load } = self { Some(*load) } else { None }
    }

    /// Says in which file an input error was found.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{}: {message}", path.display())),
            other => other,
        }
    }
}

/// Attaches the file and the action to an I/O error.
pub(crate) trait IoContext<T> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T, E: Into<io::Error>> IoContext<T> for Result<T, E> {
    fn doing(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|source| Error::Io { action, path: path.to_owned(), source: source.into() })
    }
}

/// An [`Error::Input`] from a format string.
macro_rules! invalid {
    ($($format:tt)+) => { $crate::error::Error::Input(format!($($format)+)) };
}

/// Returns an [`Error::Input`] unless the condition holds. A comparison with NaN does not hold.
macro_rules! require {
    ($condition:expr, $($format:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::invalid!($($format)+));
        }
    };
}

pub(crate) use {invalid, require};

/// "; did you mean …?" if one of `known` is close to `word`, else nothing.
pub(crate) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let word = word.trim_start_matches('-').to_lowercase().replace('-', "_");
    known
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&word, &name.to_lowercase().replace('-', "_")), name))
        .filter(|(similarity, _)| *similarity > 0.8)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(String::new, |(_, name)| format!("; did you mean `{name}`?"))
}
