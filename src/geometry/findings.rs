//! What passes between a geometry and the commands that serve them all.

use crate::error::Result;
use crate::history::Step;
use crate::output::Sheet;
use crate::plot::{Colour, Figure, Panel, StudyFolder, Style};
use crate::warning::Warning;

/// A value of each step.
pub struct Quantity {
    /// Its name in a table.
    pub key: &'static str,
    /// Its name on an axis.
    pub label: String,
    pub get: fn(&Step) -> f64,
}

/// A run's response against its control.
pub struct Curve {
    pub axes: [Quantity; 2],
    /// The response of a uniform material.
    pub uniform: Vec<[f64; 2]>,
    /// The label and the colour of that line, of the run while its control rises, and of the run while it falls.
    pub legend: [(&'static str, Colour); 3],
}

impl Curve {
    /// The legend of a crack.
    pub const OF_A_CRACK: [(&str, Colour); 3] = [
        ("uniform material", Colour::INK),
        ("this material", Colour::RED),
        ("as the load falls", Colour::BLUE),
    ];

    /// Where a step lies on it.
    pub fn place_of(&self, step: &Step) -> [f64; 2] {
        self.axes.each_ref().map(|axis| (axis.get)(step))
    }

    pub fn panel(&self, steps: &[Step]) -> Panel {
        let Self { axes: [x, y], uniform, legend: [(label, colour), ways @ ..] } = self;
        let mut panel = Panel::new("", &x.label, &y.label);
        panel.draw(Style::Dashed, *colour, *label, uniform.clone());
        for (is_falling, (label, colour)) in [false, true].into_iter().zip(ways) {
            let is_this_way = |pair: &[Step]| (pair[1].control < pair[0].control) == is_falling;
            // A line breaks at NaN.
            let ends = |pair: &[Step]| {
                [0, 1].map(|end| if is_this_way(pair) { self.place_of(&pair[end]) } else { [f64::NAN; 2] })
            };
            if steps.windows(2).any(is_this_way) {
                panel.draw(Style::Line(1.1), *colour, *label, steps.windows(2).flat_map(ends));
            }
        }
        panel
    }
}

/// A single number of a finished run that users publish.
#[derive(Clone, Copy)]
pub struct Published {
    pub key: &'static str,
    /// NaN if the run did not reach it.
    pub value: f64,
    /// A smaller value is as good as zero, and an error is then measured against this.
    pub negligible: f64,
}

impl Published {
    /// A value that is as good as zero under a ten-thousandth of its natural `scale`.
    pub fn new(key: &'static str, value: f64, scale: f64) -> Self {
        Self { key, value, negligible: 1e-4 * scale }
    }

    /// Whether a relative `error` of this value is as good as zero.
    pub fn is_negligible(&self, error: f64) -> bool {
        error * self.value.abs().max(self.negligible) < self.negligible
    }

    pub fn relative_error(&self, right: &Self) -> f64 {
        (self.value - right.value).abs() / right.value.abs().max(right.negligible)
    }
}

/// All that is known of a finished run.
#[derive(Clone, Copy)]
pub struct History<'a> {
    /// Only the last has its front.
    pub steps: &'a [Step],
    /// The step whose front was the most [distorted](super::interface::Problem::distortion), with that front.
    pub most_distorted: Option<&'a Step>,
    /// The control at which the front ran away, if it did.
    pub runaway: Option<f64>,
    /// Whether to measure the errors in G, which takes exact solves.
    pub measures_errors: bool,
}

/// What a geometry has to say of a finished run.
#[derive(Default)]
pub struct Conclusion {
    /// The few values that the report prints: the key of each in the summary, its words, and the value if there is
    /// one. A value without words is in the summary alone.
    pub headline: Vec<(&'static str, &'static str, Option<f64>)>,
    /// The single values that the result stores, by their keys.
    pub scalars: Vec<(&'static str, f64)>,
    /// The numbers that users publish, by which `converge` judges the run.
    pub published: Vec<Published>,
    pub warnings: Vec<Warning>,
}

impl Conclusion {
    /// Adds a value to the headline, and to the result, where it is NaN if there is none.
    pub fn add(&mut self, key: &'static str, words: &'static str, value: Option<f64>) {
        self.headline.push((key, words, value));
        self.scalars.push((key, value.unwrap_or(f64::NAN)));
    }

    /// The single value of this key, or NaN.
    pub fn scalar(&self, key: &str) -> f64 {
        self.scalars.iter().find(|(known, _)| *known == key).map_or(f64::NAN, |(_, value)| *value)
    }
}

/// The outcome of a study: tables and figures by the names of their files, and lines to print.
#[derive(Default)]
pub struct Findings {
    pub sheets: Vec<(&'static str, Sheet)>,
    pub figures: Vec<(&'static str, Figure)>,
    pub lines: Vec<String>,
}

impl Findings {
    pub fn tables(&self) -> Vec<(&'static str, Vec<&'static str>)> {
        self.sheets.iter().map(|(name, sheet)| (*name, sheet.header.clone())).collect()
    }

    pub fn figure_names(&self) -> Vec<String> {
        self.figures.iter().map(|(name, _)| (*name).to_owned()).collect()
    }

    pub fn save(&self, folder: &StudyFolder) -> Result<()> {
        self.sheets.iter().try_for_each(|(name, sheet)| sheet.save(&folder.table(name)))?;
        self.figures.iter().try_for_each(|(name, figure)| folder.save_figure(name, figure))?;
        folder.remove_outdated()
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
