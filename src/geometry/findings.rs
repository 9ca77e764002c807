//! What passes between a geometry and the commands that serve them all.

use std::path::Path;

use crate::error::Result;
use crate::history::Step;
use crate::output::Sheet;
use crate::plot::{Figure, FigureFormat};

/// A value of each step.
pub struct Quantity {
    /// Its name in a table.
    pub key: &'static str,
    /// Its name on an axis.
    pub label: String,
    pub get: fn(&Step) -> f64,
}

/// What a geometry has to say of a finished run.
#[derive(Default)]
pub struct Conclusion {
    /// The few values that the report prints: the key of each in the summary, its words, and the value if there is one.
    pub headline: Vec<(&'static str, &'static str, Option<f64>)>,
    /// The single values that the result stores, by their keys.
    pub scalars: Vec<(&'static str, f64)>,
    pub warnings: Vec<String>,
}

/// The outcome of a study: tables and figures by the names of their files, and lines to print.
#[derive(Default)]
pub struct Findings {
    pub sheets: Vec<(&'static str, Sheet)>,
    pub figures: Vec<(&'static str, Figure)>,
    pub lines: Vec<String>,
}

impl Findings {
    /// Writes the tables into `folder`, and the figures too if they have a `format`.
    pub fn save(&self, folder: &Path, format: Option<FigureFormat>) -> Result<()> {
        for (name, sheet) in &self.sheets {
            sheet.save(&folder.join(name).with_extension("csv"))?;
        }
        let Some(format) = format else { return Ok(()) };
        self.figures
            .iter()
            .try_for_each(|(name, figure)| figure.save(&folder.join(name).with_extension(format.ending())))
    }
}

/// A stored run.
pub struct Record<'a> {
    /// Only the last has its front.
    pub steps: &'a mut [Step],
    pub fronts: &'a mut dyn Fronts,
    /// If not, the field's file is gone, and the setup's material is uniform.
    pub has_field: bool,
}

/// The fronts that a run kept, in the user's units.
pub trait Fronts {
    fn count(&self) -> usize;

    /// Visits each with the index of its step, holding one at a time.
    fn for_each_front(&mut self, visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>) -> Result<()>;
}
