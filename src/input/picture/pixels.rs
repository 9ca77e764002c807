//! From a picture's samples to one value for each pixel.

use std::fmt::Display;

use ndarray::{Array2, Axis};

use crate::error::{Error, Result, invalid, require};
use crate::input::array::{Array, Places};
use crate::input::choice::{choose, listed, warn_if_given};
use crate::input::numbers::MOST_VALUES;
use crate::input::reading::Reading;

/// Resolutions are rounded, so pixels this close to square are square.
const LEAST_OBLONGNESS: f64 = 1e-3;

pub fn unreadable(error: impl Display) -> Error {
    invalid!(
        "the picture is truncated, damaged or of a rare kind ({error}); save it again in plain greyscale"
    )
}

/// The rows and the columns.
pub fn checked_shape(width: u32, height: u32) -> Result<[usize; 2]> {
    require!(
        u64::from(width) * u64::from(height) <= MOST_VALUES,
        "its size, {width} × {height}, is over the limit of {MOST_VALUES} pixels; crop or coarsen it"
    );
    Ok([height as usize, width as usize])
}

/// A decoded picture, as it is stored.
pub struct Pixels<'a> {
    pub shape: [usize; 2],
    /// The channels, not counting alpha.
    pub channels: usize,
    /// Whether a last channel gives the opacity.
    pub has_alpha: bool,
    /// The sample of a row, a column and a channel.
    pub sample: &'a dyn Fn(usize, usize, usize) -> f64,
    /// The sample of an opaque pixel.
    pub opaque: f64,
}

impl Pixels<'_> {
    /// The channel that `choice` names, or else the value that all the channels share. A transparent pixel has none.
    pub fn values(&self, choice: Option<&str>, mut reading: Reading) -> Result<Array> {
        let names: Vec<String> = match self.channels {
            3 => ["red", "green", "blue"].map(str::to_owned).into(),
            channels => (1..=channels).map(|number| number.to_string()).collect(),
        };
        let channel = match choice {
            Some(_) if self.channels > 1 => match choose(&names, choice, "channels") {
                Err(_) if self.is_grey() => None,
                chosen => Some(chosen?),
            },
            _ => None,
        };
        if channel.is_none() {
            warn_if_given(choice, &mut reading)?;
        }
        reading.part.extend(channel.map(|channel| format!("channel {}", names[channel])));
        let mut values = Array2::zeros(self.shape);
        for ((row, column), value) in values.indexed_iter_mut() {
            let sample = |channel: usize| (self.sample)(row, column, channel);
            let alpha = if self.has_alpha { sample(self.channels) } else { self.opaque };
            if alpha == 0.0 {
                *value = f64::NAN;
                continue;
            }
            *value = sample(channel.unwrap_or(0));
            require!(
                alpha == self.opaque,
                "the pixel at row {row}, column {column} is partly transparent; flatten the picture"
            );
            require!(
                channel.is_some() || self.is_grey_at(row, column),
                "the pixel at row {row}, column {column} is coloured; convert the picture to greyscale, or choose a \
                 channel with --array: {}",
                listed(&names)
            );
        }
        let mut array = Array::new(values.into_dyn(), reading);
        array.places = Places::Pixels;
        Ok(array)
    }

    fn is_grey_at(&self, row: usize, column: usize) -> bool {
        let sample = |channel: usize| (self.sample)(row, column, channel);
        (1..self.channels).all(|other| sample(other).total_cmp(&sample(0)).is_eq())
    }

    fn is_grey(&self) -> bool {
        ndarray::indices(self.shape).into_iter().all(|(row, column)| self.is_grey_at(row, column))
    }
}

/// Turns samples into grey levels from 0 to 1.
pub fn to_grey_levels(array: &mut Array, [black, white]: [f64; 2]) {
    array.values.mapv_inplace(|sample| (sample - black).abs() / (white - black).abs());
    array.is_grey_levels = true;
}

/// Sets the shape of a pixel from how many of them lie in a unit of length, across and down.
pub fn set_resolution(array: &mut Array, [across, down]: [f64; 2]) {
    let aspect = across / down;
    if aspect.is_normal() && aspect > 0.0 && (aspect - 1.0).abs() > LEAST_OBLONGNESS {
        array.aspect = aspect;
    }
}

/// Turns the picture as its orientation tag asks. The tag says where the first stored row and column are shown.
pub fn turn(array: &mut Array, tag: usize) {
    let (is_transposed, flipped_axes, what): (bool, &[usize], &str) = match tag {
        // Some programs write 0 for no orientation.
        0 | 1 => return,
        2 => (false, &[1], "mirrored left to right"),
        3 => (false, &[0, 1], "turned by a half turn"),
        4 => (false, &[0], "mirrored top to bottom"),
        5 => (true, &[], "mirrored about its falling diagonal"),
        6 => (true, &[1], "turned a quarter turn clockwise"),
        7 => (true, &[0, 1], "mirrored about its rising diagonal"),
        8 => (true, &[0], "turned a quarter turn anticlockwise"),
        _ => {
            return array
                .reading
                .warn(format!("its orientation tag is {tag}, which means nothing, so it is not turned"));
        }
    };
    if is_transposed {
        array.values.swap_axes(0, 1);
        array.aspect = array.aspect.recip();
    }
    flipped_axes.iter().for_each(|&axis| array.values.invert_axis(Axis(axis)));
    array.reading.note(format!("{what}, as its orientation tag asks"));
}
