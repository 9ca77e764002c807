//! The types of settings that are neither numbers nor text.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// How the crack is loaded.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.mode = varifront::Mode::Shear;
/// let step = varifront::Simulation::new(&case)?.step()?.unwrap();
/// assert!(step.normal_force == 0.0 && step.shear_force > 0.0);
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Mode {
    /// Mode I, by a normal load P.
    #[default]
    Tensile,
    /// Modes II and III, by a shear load Q along z.
    Shear,
    /// All three, with Q = mixity · P.
    Mixed,
}

impl Mode {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Tensile => "tensile",
            Self::Shear => "shear",
            Self::Mixed => "mixed",
        }
    }
}

/// Numbers given in place, or a file that holds one a line.
///
/// ```
/// let mut case = varifront::Case::default();
/// case.radii = Some(varifront::Values::List(vec![1.0, 2.0, 4.0]));
/// let steps = varifront::Simulation::new(&case)?.run()?;
/// assert!(steps.iter().map(|step| step.reference_radius).eq([1.0, 2.0, 4.0]));
/// # Ok::<(), varifront::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, from = "WrittenValues")]
#[non_exhaustive]
pub enum Values {
    /// The numbers.
    List(Vec<f64>),
    /// A text or `.npy` file.
    File(PathBuf),
}

/// MATLAB and R write a list of one as a plain number.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a list of numbers or the name of a file")]
enum WrittenValues {
    One(f64),
    List(Vec<f64>),
    File(PathBuf),
}

impl From<WrittenValues> for Values {
    fn from(written: WrittenValues) -> Self {
        match written {
            WrittenValues::One(number) => Self::List(vec![number]),
            WrittenValues::List(numbers) => Self::List(numbers),
            WrittenValues::File(path) => Self::File(path),
        }
    }
}
