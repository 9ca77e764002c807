//! An array of numbers, with what its file says about it.

use ndarray::{ArrayD, Axis};

use super::choice::choose;
use super::reading::Reading;
use crate::error::{Result, require};

pub struct Array {
    /// NaN where a value is missing.
    pub values: ArrayD<f64>,
    /// That of the values; empty if the file states none.
    pub unit: String,
    /// One for each index of `values`.
    pub dimensions: Vec<Dimension>,
    /// Whether the file itself ties the coordinates to the values, rather than just setting them alongside.
    pub coordinates_are_declared: bool,
    /// The sides of a pixel, from row to row and from column to column, if the file states them.
    pub pixel: Option<[f64; 2]>,
    /// A pixel's height over its width.
    pub aspect: f64,
    /// Whether the values are grey levels from 0 for black to 1 for white, rather than measurements.
    pub is_grey_levels: bool,
    pub places: Places,
    pub reading: Reading,
}

#[derive(Clone, Default)]
pub struct Dimension {
    /// Empty if it has none, as is the unit.
    pub name: String,
    pub unit: String,
    pub coordinates: Option<Vec<f64>>,
}

/// How to tell a user where a value is in the file.
#[derive(Clone)]
pub enum Places {
    Indices,
    /// Rows and columns of a picture, from its top left corner.
    Pixels,
    /// The line of each row, and the number of the first column of values.
    Lines(Vec<usize>, usize),
    /// The coordinates of a table of points.
    Points([Vec<f64>; 2]),
}

impl Places {
    pub fn name(&self, [row, column]: [usize; 2]) -> String {
        match self {
            Self::Indices => format!("index [{row}, {column}]"),
            Self::Pixels => format!("row {row}, column {column}"),
            Self::Lines(lines, first) => format!("line {}, column {}", lines[row], first + column),
            Self::Points([z, x]) => format!("z = {}, x = {}", z[row], x[column]),
        }
    }
}

impl Array {
    pub fn new(values: ArrayD<f64>, reading: Reading) -> Self {
        Self {
            dimensions: vec![Dimension::default(); values.ndim()],
            values,
            unit: String::new(),
            coordinates_are_declared: false,
            pixel: None,
            aspect: 1.0,
            is_grey_levels: false,
            places: Places::Indices,
            reading,
        }
    }

    /// Drops the dimensions of length one, such as a single time.
    pub(super) fn squeezed(self) -> Self {
        let axes = (0..self.values.ndim()).rev();
        axes.fold(
            self,
            |array, axis| if array.values.shape()[axis] == 1 { array.slice(axis, 0) } else { array },
        )
    }

    fn slice(mut self, axis: usize, index: usize) -> Self {
        self.values.index_axis_inplace(Axis(axis), index);
        self.dimensions.remove(axis);
        self
    }

    /// Takes from a stack of maps the one that `choice` numbers. The stack runs along the shortest dimension.
    /// `prefix` is what a user must write before that number.
    pub(super) fn layer(mut self, choice: Option<&str>, prefix: &str) -> Result<Self> {
        let shape = self.values.shape().to_vec();
        let layers = shape.iter().copied().min().unwrap_or_default();
        let shortest: Vec<usize> = (0..shape.len()).filter(|&axis| shape[axis] == layers).collect();
        require!(
            shape.len() == 3 && shortest.len() == 1 && layers > 0,
            "the array has the shape {shape:?}; a map has two dimensions"
        );
        let numbers: Vec<String> = (1..=layers).map(|number| format!("{prefix}{number}")).collect();
        let choice = choice.map(|number| format!("{prefix}{number}"));
        let index = choose(&numbers, choice.as_deref(), &format!("layers (its shape is {shape:?})"))?;
        self.reading.part.push(format!("layer {} of {layers}", index + 1));
        Ok(self.slice(shortest[0], index))
    }
}
