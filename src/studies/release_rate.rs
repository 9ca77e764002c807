//! The front that `varifront release-rate` is given: a table of points, or a result.

use std::f64::consts::TAU;
use std::path::Path;

use serde_json::{Map, Value};

use super::stored::{case_of, files_of, require_same_load};
use crate::case::{Case, Group, SETTINGS, Situation};
use crate::error::{Result, invalid, require};
use crate::geometry::{Fronts, Points};
use crate::input::{Dialect, Meaning, Npz, Reading, Table, first_is_z, lengths_differ, read_table};
use crate::lanes::extremes;
use crate::output::Files;
use crate::store::StoredRun;
use crate::warning::Warning;

/// Angles without a unit are taken to be in the one of which they span this share of a turn.
const WHOLE_TURN: std::ops::RangeInclusive<f64> = 0.7..=1.02;

pub struct GivenFront {
    pub points: Points,
    /// How a table was read. A result has none.
    pub reading: Option<Reading>,
    /// The given settings, over a result's own loading.
    pub case: Case,
    /// The load on a result's front, or 1.
    pub force: f64,
    /// All that is read.
    pub files: Files,
    /// About the given settings that have no effect.
    pub warnings: Vec<Warning>,
}

impl GivenFront {
    /// `step` chooses among a result's fronts; by default it is the last. Among the `settings`, a `centre` says that two
    /// columns without names are z and x.
    pub fn open(path: &Path, step: Option<usize>, settings: &Map<String, Value>) -> Result<Self> {
        let mut front = Self::read(path, step, settings)?;
        // The others mean here what they do not in a run.
        let of_the_loading =
            |key: &str| SETTINGS.iter().any(|setting| setting.key == key && setting.group == Group::Loading);
        let loading = settings.clone().into_iter().filter(|(key, _)| of_the_loading(key)).collect();
        front.case = front.case.with(settings)?.with_flags(&loading)?;
        front.warnings = Situation::of(&front.case).warnings();
        front.files.extend(Files::reading(front.case.inputs()));
        Ok(front)
    }

    fn read(path: &Path, step: Option<usize>, settings: &Map<String, Value>) -> Result<Self> {
        let is_archive = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npz"));
        if is_archive && Npz::open(path).is_ok_and(|npz| npz.has("front_position")) {
            let run = StoredRun::open(path)?;
            return Self::of_result(run, step, settings).map_err(|error| error.in_file(path));
        }
        require!(step.is_none(), "--step is for a result, and {} is none; remove it", path.display());
        let (points, reading) = points_of(read_table(path, Dialect::Any)?, settings.contains_key("centre"))
            .map_err(|error| error.in_file(path))?;
        let files = Files::reading([path.to_owned()]);
        Ok(Self {
            points,
            reading: Some(reading),
            case: Case::default(),
            force: 1.0,
            files,
            warnings: Vec::new(),
        })
    }

    fn of_result(mut run: StoredRun, step: Option<usize>, settings: &Map<String, Value>) -> Result<Self> {
        let Case { geometry, mode, mixity, nu, load, shear_load, young, .. } = case_of(&run);
        require!(
            geometry == Case::default().geometry,
            "it is a result of --geometry {geometry}; give one of a penny crack"
        );
        require_same_load(&run, |key| settings.contains_key(key))?;
        let last = run.steps.len().checked_sub(1).ok_or_else(|| invalid!("it holds no front"))?;
        let step = step.unwrap_or(last);
        let mut front = run.steps[last].front.clone();
        if step != last {
            require!(
                run.front_steps.contains(&step),
                "it has no front for step {step}; its steps are 0 to {last}, and `front_step` lists those with a front"
            );
            run.for_each_front(&mut |index, stored| {
                if index == step {
                    front = stored.to_vec();
                }
                Ok(())
            })?;
        }
        require!(front.iter().all(|radius| *radius > 0.0), "the front of step {step} is damaged");
        Ok(Self {
            points: Points::even(&front, Vec::new()),
            reading: None,
            case: Case { mode, mixity, nu, load, shear_load, young, ..Case::default() },
            force: run.steps[step].force,
            files: files_of(&run),
            warnings: Vec::new(),
        })
    }
}

/// What the columns of a table are.
enum Columns {
    /// At even angles.
    Radii(usize),
    /// The angle and the radius.
    Polar([usize; 2]),
    /// z and x.
    Plane([usize; 2]),
}

fn points_of(mut table: Table, has_centre: bool) -> Result<(Points, Reading)> {
    let lines = table.lines.clone();
    match columns_of(&table, has_centre)? {
        Columns::Radii(column) => {
            let radii = take_radii(&mut table, column, "radius, at even angles from 0")?;
            Ok((Points::even(&radii, lines), table.finish(&radii)?))
        }
        Columns::Polar([angle, radius]) => {
            let (turn, role) = angle_unit(&table, angle);
            let angles = table.take(angle, role)?;
            let radii = take_radii(&mut table, radius, "radius")?;
            Ok((
                Points::polar(angles.iter().map(|angle| angle * (TAU / turn)), &radii, lines),
                table.finish(&radii)?,
            ))
        }
        Columns::Plane([z, x]) => {
            let units = [z, x].map(|column| table.columns[column].name.unit.as_str());
            require!(
                !lengths_differ(units[0], units[1]),
                "z is in {} and x in {}; give both in one unit",
                units[0],
                units[1]
            );
            let along_z = table.take(z, "z")?;
            let along_x = table.take(x, "x")?;
            let places = along_z.iter().zip(along_x).map(|(z, x)| [*z, x]).collect();
            Ok((Points { places, lines }, table.finish(&along_z)?))
        }
    }
}

fn take_radii(table: &mut Table, column: usize, role: &str) -> Result<Vec<f64>> {
    let radii = table.take(column, role)?;
    match radii.iter().position(|radius| *radius <= 0.0) {
        None => Ok(radii),
        Some(row) => Err(invalid!("{}: the radius is {}; it must be positive", table.place(row), radii[row])),
    }
}

/// By their names, or else by their values: around the origin z and x take both signs, and a radius only one.
fn columns_of(table: &Table, has_centre: bool) -> Result<Columns> {
    let named = |meaning| table.named(meaning);
    let numeric = table.numeric_columns(1);
    let other = |column: usize| match numeric[..] {
        [first, second] if first == column => Some(second),
        [first, second] if second == column => Some(first),
        _ => None,
    };
    let angle = named(Meaning::Angle)
        .or_else(|| named(Meaning::Radius).and_then(other).filter(|&c| spans_a_turn(table, c)));
    if let Some((angle, radius)) = angle.zip(named(Meaning::Radius).or_else(|| angle.and_then(other))) {
        return Ok(Columns::Polar([angle, radius]));
    }
    let axes: Vec<usize> = [Meaning::Z, Meaning::X, Meaning::Y].into_iter().filter_map(named).collect();
    // Of three coordinates, one must be the crack's plane.
    let varies = |&column: &usize| {
        axes.len() < 3 || matches!(extremes(&table.peek(column)), [low, high] if low < high)
    };
    let axes: Vec<usize> = axes.iter().copied().filter(varies).collect();
    let is_positive = |column: usize| table.peek(column).iter().all(|value| *value > 0.0);
    match (if axes.len() == 2 { &axes } else { &numeric }).as_slice() {
        &[radius] => Ok(Columns::Radii(radius)),
        &[first, second] => Ok(match first_is_z([first, second].map(|column| &table.columns[column].name)) {
            Some(false) => Columns::Plane([second, first]),
            None if !has_centre && is_positive(second) && spans_a_turn(table, first) => {
                Columns::Polar([first, second])
            }
            None if !has_centre && is_positive(first) && spans_a_turn(table, second) => {
                Columns::Polar([second, first])
            }
            _ => Columns::Plane([first, second]),
        }),
        columns => Err(invalid!(
            "it has {} columns of numbers; give two, or a header that calls two z and x, or angle and radius",
            columns.len()
        )),
    }
}

fn span(table: &Table, column: usize) -> f64 {
    let [least, greatest] = crate::lanes::range_of(&table.peek(column));
    greatest - least
}

fn spans_a_turn(table: &Table, column: usize) -> bool {
    [TAU, 360.0].iter().any(|turn| WHOLE_TURN.contains(&(span(table, column) / turn)))
}

/// A whole turn in a column's unit, and the column's role.
fn angle_unit(table: &Table, column: usize) -> (f64, &'static str) {
    let label = table.columns[column].name.label.to_lowercase();
    let unit = table.columns[column].name.unit.to_lowercase();
    let says = |word: &str| label.contains(word) || unit.contains(word);
    // Angles that were never brought back to one turn are still far from 360.
    let are_degrees = says("deg") || says("°") || (!says("rad") && span(table, column) > 4.0 * TAU);
    if are_degrees { (360.0, "angle, in degrees") } else { (TAU, "angle, in radians") }
}
