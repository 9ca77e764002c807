//! Which way a map lies on the crack's plane, and how large its pixels are.

use ndarray::Axis;

use crate::case::{Case, positive};
use crate::error::{Result, invalid, require};
use crate::field::Grid;
use crate::input::{
    Array, Dimension, Meaning, Name, Places, counts, first_is_z, lengths_differ, quoted, rounded,
    rounded_axis,
};

/// Sides of a pixel that agree this well are the same.
const SAME_SIDE: f64 = 1e-3;
/// Labels whose steps agree this well show square pixels. Rounding the labels changes their steps by so much.
const SQUARE: f64 = 0.02;

/// Where in the file each pixel of the laid-out map came from.
pub struct Origins {
    places: Places,
    is_transposed: bool,
    /// The last index of the file's rows and columns, where they were reversed.
    reversed_from: [Option<usize>; 2],
}

impl Origins {
    pub fn name(&self, [z, x]: [usize; 2]) -> String {
        let indices = if self.is_transposed { [x, z] } else { [z, x] };
        self.places.name(
            [0, 1].map(|axis| self.reversed_from[axis].map_or(indices[axis], |last| last - indices[axis])),
        )
    }
}

/// The coordinates of the file's rows or columns.
#[derive(Clone, Copy)]
struct Ruler {
    least: f64,
    step: f64,
    is_falling: bool,
    /// Whether they are 0, 1, 2 … or 1, 2, 3 …
    only_counts: bool,
}

/// Turns the array so that it is indexed `[z, x]`, both rising. The grid is in the user's own coordinates.
pub fn lay_out(array: &mut Array, case: &Case) -> Result<(Grid, Origins)> {
    forget_what_the_user_overrules(array, case);
    let rulers = [ruler(array, 0)?, ruler(array, 1)?];
    let [first, second] = [0, 1].map(|axis| &array.dimensions[axis].unit);
    require!(
        !lengths_differ(first, second),
        "its coordinates are in {first} and in {second}; give both in one unit"
    );

    let (layout, basis) = choose_layout(array, case)?;
    let is_transposed = layout != "zx";
    // A picture's rows go down, where no coordinates say which way they go. Bare labels give way to the user.
    let is_overruled = !array.coordinates_are_declared && case.axes.is_some() && case.pixel_size.is_some();
    let is_falling = |axis: usize| {
        let telling = rulers[axis].filter(|ruler| !ruler.only_counts && !is_overruled);
        telling.map_or(layout == "picture" && axis == 0, |ruler| ruler.is_falling)
    };
    let falls = [0, 1].map(is_falling);
    let mut grid = measure(array, rulers, case)?;

    let reversed_from = [0, 1].map(|axis| falls[axis].then(|| array.values.len_of(Axis(axis)) - 1));
    (0..2).filter(|&axis| falls[axis]).for_each(|axis| array.values.invert_axis(Axis(axis)));
    if is_transposed {
        array.values.swap_axes(0, 1);
        grid.origin.reverse();
        grid.pixel.reverse();
    }
    let [rows, columns] = [0, 1].map(|axis| {
        let name = if (axis == 0) == is_transposed { "x" } else { "z" };
        format!("{name} {}", if falls[axis] { "falls" } else { "rises" })
    });
    let orientation = format!("{rows} from row to row and {columns} from column to column, {basis}");
    array.reading.orientation.get_or_insert(orientation);
    Ok((grid, Origins { places: array.places.clone(), is_transposed, reversed_from }))
}

fn names(array: &Array) -> [Name; 2] {
    [0, 1].map(|axis| Name::new(&array.dimensions[axis].name))
}

/// Coordinates that merely lie beside a matrix give way to `--pixel-size`, unless they are called z and x.
fn forget_what_the_user_overrules(array: &mut Array, case: &Case) {
    let meanings = names(array).map(|name| name.meaning());
    let are_ours = meanings.contains(&Some(Meaning::Z)) && meanings.contains(&Some(Meaning::X));
    let are_loose = !array.coordinates_are_declared && meanings[0].is_some();
    if are_loose && case.pixel_size.is_some() && (!are_ours || case.axes.is_some()) {
        let [first, second] = names(array).map(|name| quoted(&name.label));
        array
            .reading
            .note(format!("its arrays {first} and {second} are not used, since --pixel-size is given"));
        array.dimensions.fill(Dimension::default());
    }
}

fn ruler(array: &mut Array, axis: usize) -> Result<Option<Ruler>> {
    let Dimension { name, coordinates: Some(coordinates), .. } = &array.dimensions[axis] else {
        return Ok(None);
    };
    let lines = ["rows", "columns"][axis];
    let name = if name.is_empty() {
        format!("the labels of its {lines}")
    } else {
        format!("the coordinate {}", quoted(name))
    };
    let length = array.values.len_of(Axis(axis));
    require!(coordinates.len() == length, "{name} has {} values for {length} {lines}", coordinates.len());
    let is_falling = coordinates.first() > coordinates.last();
    let mut rising = coordinates.clone();
    if is_falling {
        rising.reverse();
    }
    let ([least, step], rounding) = rounded_axis(&rising, &name)?;
    let only_counts = counts(coordinates);
    if let Some(rounding) = rounding {
        array.reading.note(format!("{name}: taken as evenly spaced, and rounded to {}", rounded(rounding)));
    }
    Ok(Some(Ruler { least, step, is_falling, only_counts }))
}

/// `zx`, `xz` or `picture`, and what decided it.
fn choose_layout<'a>(array: &Array, case: &'a Case) -> Result<(&'a str, String)> {
    let names = names(array);
    let named = first_is_z(names.each_ref());
    let labels: Vec<String> =
        names.iter().filter(|name| !name.label.is_empty()).map(|name| quoted(&name.label)).collect();
    match (case.axes.as_deref(), named) {
        (Some(_), _) if matches!(array.places, Places::Points(_)) => {
            Err(invalid!("its columns give the coordinates; remove --axes"))
        }
        (Some(layout @ ("zx" | "xz" | "picture")), _) => Ok((layout, "by --axes".to_owned())),
        (Some(other), _) => Err(invalid!("--axes is `{other}`; it must be zx, xz or picture")),
        (None, Some(rows_are_z)) => {
            Ok((if rows_are_z { "zx" } else { "xz" }, format!("by its {}", labels.join(" and "))))
        }
        (None, None) if matches!(array.places, Places::Pixels) => {
            Ok(("picture", "as in any picture".to_owned()))
        }
        (None, None) => Ok(("zx", "as --axes is not given".to_owned())),
    }
}

/// Whether the labels 0, 1, 2 … along an axis only number the pixels, rather than give them a side of one.
fn is_mere_numbering(array: &Array, rulers: [Option<Ruler>; 2], axis: usize, case: &Case) -> bool {
    let only_counts = rulers[axis].is_some_and(|ruler| ruler.only_counts);
    match rulers[1 - axis].filter(|other| !other.only_counts) {
        _ if !only_counts || matches!(array.places, Places::Points(_)) => false,
        Some(other) => array.dimensions[axis].name.is_empty() && other.step != 1.0,
        None => case.pixel_size.is_some() || !array.coordinates_are_declared,
    }
}

/// The first pixel and the pixel's sides, along the file's rows and columns.
fn measure(array: &mut Array, rulers: [Option<Ruler>; 2], case: &Case) -> Result<Grid> {
    let rulers = [0, 1].map(|axis| rulers[axis].filter(|_| !is_mere_numbering(array, rulers, axis, case)));
    let own = rulers[0].zip(rulers[1]).map(|(rows, columns)| Grid {
        origin: [rows.least, columns.least],
        pixel: [rows.step, columns.step],
    });
    // Without coordinates, lengths start at the map's corner.
    let from_corner = |pixel: [f64; 2]| Grid { origin: pixel.map(|side| side / 2.0), pixel };
    let Some(side) = case.pixel_size else {
        return own
            .or(array.pixel.map(from_corner))
            .ok_or_else(|| invalid!("give the side of the map's pixels with --pixel-size"));
    };

    let side = positive(side, "--pixel-size")?;
    let steps = rulers.iter().flatten().map(|ruler| ruler.step);
    let steps: Vec<f64> = steps.chain(array.pixel.into_iter().flatten()).collect();
    let all_agree = |with: f64, within: f64| steps.iter().all(|step| (step / with - 1.0).abs() < within);
    if !all_agree(side, SAME_SIDE) {
        let stated: Vec<String> = steps.iter().map(|&step| rounded(step)).collect();
        let stated = stated.join(" by ");
        // Bare labels, and those along one side of a table, may be in another unit. Even then they show the shape of
        // a pixel.
        let has_one_side = own.is_none() && matches!(array.places, Places::Lines(..));
        require!(
            (!array.coordinates_are_declared || has_one_side) && all_agree(steps[0], SQUARE),
            "its own coordinates give pixels of {stated}, not {side}; correct or remove --pixel-size"
        );
        let message = format!("--pixel-size takes the place of its own pixels of {stated}");
        if array.coordinates_are_declared { array.reading.warn(message) } else { array.reading.note(message) }
    }
    if array.aspect != 1.0 {
        let aspect = rounded(array.aspect);
        array
            .reading
            .note(format!("its pixels are {aspect} times as tall as wide, and --pixel-size is their width"));
    }
    Ok(own.filter(|_| array.coordinates_are_declared).unwrap_or(from_corner([side * array.aspect, side])))
}
