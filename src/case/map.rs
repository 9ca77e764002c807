//! Fields from files, and users' toughness maps above all.

mod layout;

use std::path::Path;
use std::sync::Arc;

use ndarray::{Array2, ArrayD};

use self::layout::Origins;
use super::papers_formats::papers_format;
use super::{Case, FieldKind, Situation, positive};
use crate::error::{Result, invalid, require};
use crate::field::{Grid, Pattern, Raster};
use crate::input::{Array, Meaning, Reading, UserFile, grid_of_array, lengths_differ, quoted, rounded};
use crate::lanes::range_of;

const FEWEST_PIXELS: usize = 4;
const MOST_SMOOTHING_PIXELS: f64 = 100.0;
/// A picture that uses less than this share of the grey levels is likely to hold labels, or values of fewer bits.
const FEW_GREY_LEVELS: f64 = 0.1;
/// A map whose mean is within this of 1 loses nothing by having Gc0 = 1.
const SAME_MEAN: f64 = 0.05;

pub struct FromFile {
    pub pattern: Arc<dyn Pattern>,
    /// Of a map: its own σ, and the Gc0 that goes with the case.
    pub natural: Option<(f64, f64)>,
    pub reading: Option<Reading>,
}

/// A map as its file has it, laid out on the crack's plane.
pub struct Map {
    /// Indexed `[z, x]`, of any sign, and NaN where a value is missing.
    pub values: Array2<f64>,
    /// In units of d, from the crack's centre.
    pub grid: Grid,
    /// Whether the values are grey levels from 0 for black to 1 for white, rather than measurements.
    pub is_grey_levels: bool,
    pub reading: Reading,
    origins: Origins,
}

pub fn read_field(path: &Path, case: &Case) -> Result<FromFile> {
    let mut file = UserFile::open(path)?;
    let read = || match papers_format(&mut file, case)? {
        Some((pattern, reading)) => {
            Situation::of(case).on(FieldKind::Pattern).check()?;
            Ok(FromFile { pattern, natural: None, reading: Some(reading) })
        }
        None => Map::new(file.into_grid(case.array.as_deref(), Meaning::Toughness)?, case)?.into_field(case),
    };
    read().map_err(|error| error.in_file(path))
}

/// A map of heights. Among several columns of values, it is the one named so.
pub fn read_map(path: &Path, case: &Case) -> Result<Map> {
    let file = UserFile::open(path)?;
    let read = || {
        let mut array = file.into_grid(case.array.as_deref(), Meaning::Height)?;
        if case.value_range.is_none() && !array.unit.is_empty() {
            check_unit_of_heights(&mut array)?;
        }
        Map::new(array, case)
    };
    read().map_err(|error| error.in_file(path))
}

/// Microscopes often give their heights in a smaller unit than their coordinates.
fn check_unit_of_heights(array: &mut Array) -> Result<()> {
    let unit = quoted(&array.unit);
    if let Some(other) =
        array.dimensions.iter().find(|dimension| lengths_differ(&dimension.unit, &array.unit))
    {
        let [low, high] = range_of(&array.values).map(rounded);
        return Err(invalid!(
            "its heights are in {unit} and its coordinates in {0}. Give all lengths in one unit; or convert its least \
             and greatest heights, {low} and {high}, to {0} and give them with --value-range",
            quoted(&other.unit)
        ));
    }
    array.reading.note(format!("its heights are in {unit}, which must be the unit of every length"));
    Ok(())
}

impl Map {
    /// An array in memory, taken as it would be from an `.npy` file called `name`.
    pub fn of_array(values: ArrayD<f64>, name: &str, case: &Case) -> Result<Self> {
        Self::new(grid_of_array(values, name, case.array.as_deref(), Meaning::Toughness)?, case)
    }

    fn new(mut array: Array, case: &Case) -> Result<Self> {
        let shape = array.values.shape().to_vec();
        require!(
            shape.iter().all(|&side| side >= FEWEST_PIXELS),
            "the map is {shape:?}; it needs {FEWEST_PIXELS} × {FEWEST_PIXELS} values at least"
        );
        let (Grid { origin, pixel }, origins) = layout::lay_out(&mut array, case)?;
        let Array { values, is_grey_levels, mut reading, .. } = array;
        let values: Array2<f64> = values.into_dimensionality().map_err(|error| invalid!("{error}"))?;
        let shape = <[usize; 2]>::from(values.dim());

        let middle = [0, 1].map(|axis| origin[axis] + (shape[axis] - 1) as f64 * pixel[axis] / 2.0);
        let centre = case.centre.unwrap_or(middle);
        let grid = Grid {
            origin: [0, 1].map(|axis| (origin[axis] - centre[axis]) / case.length),
            pixel: pixel.map(|side| side / case.length),
        };
        grid.require_centre_inside(shape)?;

        reading.add_to_checksum(values.iter().chain(&pixel));
        reading.shape = shape.into();
        reading.pixel_size = Some(pixel);
        reading.measure(values.as_slice_memory_order().unwrap_or_default());
        reading.note(format!(
            "the crack's centre is at z = {}, x = {}",
            rounded(centre[0]),
            rounded(centre[1])
        ));
        if is_grey_levels {
            reading.note("the values are grey levels, from 0 for black to 1 for white");
        }
        require!(reading.missing_values < values.len(), "all the values of the map are missing");
        let map = Self { values, grid, is_grey_levels, reading, origins };
        if map.reading.range.iter().any(|end| end.is_infinite())
            && let Some((place, value)) = map.find(f64::is_infinite)
        {
            return Err(invalid!(
                "the map holds {value} at {place}; replace it with a number, or with NaN if it is missing"
            ));
        }
        Ok(map)
    }

    /// The place in the file of a value that passes the test, and that value.
    fn find(&self, test: impl Fn(f64) -> bool) -> Option<(String, f64)> {
        let ((i, j), &value) = self.values.indexed_iter().find(|(_, value)| test(**value))?;
        Some((self.origins.name([i, j]), value))
    }

    /// The map as a toughness field.
    pub fn into_field(mut self, case: &Case) -> Result<FromFile> {
        let natural = Some(self.normalise(case)?);
        let reading = Some(self.reading.clone());
        Ok(FromFile { pattern: Arc::new(self.into_raster(case)?), natural, reading })
    }

    /// The standard deviation of the blur, in units of d: what `--smoothing` asks, or else this many pixels.
    pub fn smoothing(&self, case: &Case, usual_pixels: f64) -> Result<f64> {
        let side = self.grid.pixel[0].min(self.grid.pixel[1]);
        let width = case.smoothing.map_or(usual_pixels * side, |smoothing| smoothing / case.length);
        require!(
            (0.0..=MOST_SMOOTHING_PIXELS * side).contains(&width),
            "--smoothing is {}; it must be from 0 to {MOST_SMOOTHING_PIXELS} pixels",
            case.smoothing.unwrap_or_default()
        );
        Ok(width)
    }

    /// Gives these values to black and white, or to an array's least and greatest.
    pub fn stretch(&mut self, [low, high]: [f64; 2]) -> Result<()> {
        let [black, white] = if self.is_grey_levels { [0.0, 1.0] } else { self.reading.range };
        require!(white > black, "the map is uniform, so --value-range has no ends to set; remove it");
        let [darkest, lightest] = self.reading.range;
        if self.is_grey_levels && (f64::MIN_POSITIVE..FEW_GREY_LEVELS).contains(&(lightest - darkest)) {
            let [least, greatest] = [darkest, lightest].map(|grey| rounded(low + (high - low) * grey));
            self.reading.warn(format!(
                "its grey levels span only {:.2}% of the way from black to white, as those of a mask of 0 and 1 do. \
                 --value-range gives the values of black and of white, so the map runs from {least} to {greatest} \
                 only; stretch the picture's contrast, or give its values as an array",
                100.0 * (lightest - darkest)
            ));
        }
        self.values.mapv_inplace(|value| low + (high - low) * (value - black) / (white - black));
        Ok(())
    }

    /// The values as they now are, blurred as `--smoothing` asks. A missing one is named by its place in the file.
    pub fn into_raster(self, case: &Case) -> Result<Raster> {
        let width = self.smoothing(case, 1.0)?;
        let Self { values, grid, reading, origins, .. } = self;
        let values =
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        let length = case.length;
        let place = move |pixel: [usize; 2]| {
            let [z, x] = grid.point(pixel).map(|coordinate| rounded(coordinate * length));
            format!(
                "{} has no value at {}, which lies z = {z}, x = {x} from the centre",
                reading.file_name(),
                origins.name(pixel)
            )
        };
        let most_details =
            if case.older_sampling == Some(true) { f64::INFINITY } else { Raster::MOST_DETAILS };
        Ok(Raster::smoothing(values, grid, width, most_details).naming_gaps_by(place))
    }

    /// Turns toughnesses into a fluctuation of unit variance. Returns the σ and Gc0 that undo it. If the case sets its
    /// own σ and gives no range of values, only the map's pattern counts, and Gc0 is 1.
    fn normalise(&mut self, case: &Case) -> Result<(f64, f64)> {
        if let Some([low, high]) = case.value_range {
            self.stretch([positive(low, "--value-range")?, positive(high, "--value-range")?])?;
        }
        let mut reference = self.mean_of(|value| value);
        if case.sigma.is_none() {
            require!(
                !self.is_grey_levels || case.value_range.is_some(),
                "give the toughness of black and of white with --value-range LOW,HIGH, or a contrast with --sigma"
            );
            if let Some((place, value)) = self.find(|value| value <= 0.0) {
                return Err(invalid!(
                    "the toughness at {place} is {value}, but it must be positive; write NaN if it is missing, or if \
                     the map is only a pattern, give --value-range LOW,HIGH or --sigma"
                ));
            }
            reference = positive(case.gc0.unwrap_or(reference), "--gc0")?;
        }
        let deviation = self.mean_of(|value| (value - reference).powi(2)).sqrt();
        // A uniform map has only rounding errors to amplify.
        let deviation = if deviation > 1e-12 * reference.abs() { deviation } else { 0.0 };
        self.values.mapv_inplace(
            |value| if deviation > 0.0 { (value - reference) / deviation } else { 0.0 * value },
        );
        let is_pattern = case.sigma.is_some() && case.value_range.is_none();
        let could_be_toughness = !self.is_grey_levels && self.reading.range[0] > 0.0;
        if is_pattern && could_be_toughness && case.gc0.is_none() && (reference - 1.0).abs() > SAME_MEAN {
            self.reading.warn(format!(
                "with --sigma only its pattern counts, so Gc0 is 1 and not its mean; if its values are toughnesses, \
                 add --gc0 {}, and else --gc0 1",
                rounded(reference)
            ));
        }
        Ok((deviation / reference, if is_pattern { 1.0 } else { reference }))
    }

    /// Over the values that are not missing.
    fn mean_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        let sum =
            self.values.fold(0.0, |sum, &value| if value.is_nan() { sum } else { sum + function(value) });
        sum / (self.values.len() - self.reading.missing_values) as f64
    }
}
