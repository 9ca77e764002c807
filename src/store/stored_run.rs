//! Reading a result, ours or of the paper's code.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::{Header, require_known_version};
use crate::case::{Case, Mode, Values, take_versions};
use crate::columns::Columns;
use crate::error::{Result, invalid, require};
use crate::geometry::{Fronts, MOST_POINTS, MOST_STEPS, geometry_of};
use crate::history::{Event, Step};
use crate::input::Npz;

/// A result that has been opened: ours, or one of the paper's code.
pub struct StoredRun {
    path: PathBuf,
    npz: Npz,
    pub header: Header,
    columns: &'static Columns,
    /// Whether varifront wrote it. If not, the steps lack areas and moments, and the case's field is only a name.
    pub is_ours: bool,
    /// Only the last and the most distorted have their fronts.
    pub steps: Vec<Step>,
    /// The step of each stored front.
    pub front_steps: Vec<usize>,
    pub points: usize,
    /// Gc0.
    pub toughness: f64,
}

impl StoredRun {
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(path).map_err(|error| error.in_file(path))
    }

    fn read(path: &Path) -> Result<Self> {
        let mut npz = Npz::open(path)?;
        require!(
            npz.has("front_position"),
            "it is not a result of varifront or of the paper's code: it has no `front_position`"
        );
        let is_ours = npz.has("format_version");
        if is_ours {
            npz.verify()?;
            require_known_version(npz.scalar("format_version")? as u64, Path::new("it"))?;
        }
        let header = if is_ours { our_header(&mut npz)? } else { their_header(&mut npz)? };
        let columns = geometry_of(&header.case)?.columns;
        let mut steps = vec![Step::default(); npz.vector(columns.own_steps[0].name)?.len().min(MOST_STEPS)];
        for column in columns.steps() {
            let is_required = is_ours && column.since == 1 && (column.is_computed)(&header.case);
            if is_required || npz.has(column.name) {
                let values = npz.vector(column.name)?;
                require!(
                    values.len() == steps.len(),
                    "`{}` does not have a value for each step",
                    column.name
                );
                steps.iter_mut().zip(values).for_each(|(step, value)| (column.set)(step, value));
            }
        }
        header.upgrade(&mut steps);
        if npz.has("event_step") || header.case.events {
            read_events(&mut npz, columns, &mut steps)?;
        }
        let front_steps: Vec<usize> = match is_ours {
            true => npz.vector("front_step")?.into_iter().map(|index| index as usize).collect(),
            false => (0..steps.len()).collect(),
        };
        let points = npz.scalar("number_of_points")? as usize;
        require!(
            npz.stream("front_position")?.shape == [front_steps.len(), points]
                && (8..=MOST_POINTS).contains(&points)
                && front_steps.iter().all(|&index| index < steps.len()),
            "`front_position` does not fit the steps and `number_of_points`"
        );
        let mut last_front = if is_ours { npz.vector("final_front")? } else { Vec::new() };
        let toughness = npz.scalar("fracture_energy")?;
        let mut run = Self {
            path: path.to_owned(),
            npz,
            header,
            columns,
            is_ours,
            steps,
            front_steps,
            points,
            toughness,
        };
        if !is_ours {
            run.for_each_front(&mut |_, front| {
                front.clone_into(&mut last_front);
                Ok(())
            })?;
        }
        if run.npz.has("most_distorted_step") {
            let front = run.npz.vector("most_distorted_front")?;
            let step = run.steps.get_mut(run.npz.scalar("most_distorted_step")? as usize);
            let Some(step) = step.filter(|_| front.len() == points && columns.is_sound(&front, 1e30)) else {
                return Err(invalid!("`most_distorted_front` does not fit the steps and `number_of_points`"));
            };
            step.front = front;
        }
        if let Some(last) = run.steps.last_mut() {
            require!(last_front.len() == points, "`final_front` does not have `number_of_points` values");
            last.front = last_front;
        }
        Ok(run)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Fronts for StoredRun {
    fn count(&self) -> usize {
        self.front_steps.len()
    }

    fn for_each_front(&mut self, visit: &mut dyn FnMut(usize, &[f64]) -> Result<()>) -> Result<()> {
        let path = &self.path;
        let mut checked = |index: usize, front: &[f64]| {
            require!(
                self.columns.is_sound(front, 1e30),
                "{}: the front of step {index} is damaged",
                path.display()
            );
            visit(index, front)
        };
        if self.npz.stream("front_position")?.fortran {
            let fronts = self.npz.matrix("front_position")?;
            return self
                .front_steps
                .iter()
                .zip(fronts.rows())
                .try_for_each(|(&index, row)| checked(index, &row.to_vec()));
        }
        let mut fronts = self.npz.stream("front_position")?;
        let mut front = vec![0.0; self.points];
        for &index in &self.front_steps {
            fronts.read(&mut front).map_err(|error| error.in_file(path))?;
            checked(index, &front)?;
        }
        fronts.finish().map_err(|error| error.in_file(path))
    }
}

fn read_events(npz: &mut Npz, columns: &Columns, steps: &mut [Step]) -> Result<()> {
    let indices = npz.vector("event_step")?;
    let mut events = vec![Event::default(); indices.len()];
    for column in columns.events {
        let values = npz.vector(&format!("event_{}", column.name))?;
        events.iter_mut().zip(values).for_each(|(event, value)| (column.set)(event, value));
    }
    for (index, event) in indices.into_iter().zip(events) {
        steps
            .get_mut(index as usize)
            .ok_or_else(|| invalid!("`event_step` names a step that is not there"))?
            .events
            .push(event);
    }
    Ok(())
}

fn our_header(npz: &mut Npz) -> Result<Header> {
    let damaged =
        |error| invalid!("its `case` cannot be read ({error}); a newer varifront may have written it");
    let mut case: serde_json::Map<String, Value> =
        serde_json::from_str(&npz.text("case")?).map_err(damaged)?;
    let is_older = take_versions(&mut case);
    let keep_every = case.remove("keep_every").and_then(|value| value.as_u64()).unwrap_or(1) as usize;
    let case = serde_json::from_value(Value::Object(case)).map_err(damaged)?;
    let header = Header { is_older, ..Header::new(case, keep_every, npz.text("field_name")?) };
    header.with_comment(npz.comment())
}

/// The case that the keys of the paper's code amount to. Only its shear script writes Poisson's ratio.
fn their_header(npz: &mut Npz) -> Result<Header> {
    require!(npz.has("force"), "it is not a result of the paper's code: it has no `force`");
    let is_shear = npz.has("Poisson_ratio");
    let field_name = npz.text("field_name")?;
    let case = Case {
        mode: if is_shear { Mode::Shear } else { Mode::Tensile },
        nu: if is_shear { npz.scalar("Poisson_ratio")? } else { 0.0 },
        field: field_name.clone(),
        sigma: Some(npz.scalar("disorder_intensity")?),
        sign: npz.scalar("sign")? as i8,
        a_ini: Some(npz.scalar("initial_radius")?),
        radii: Some(Values::List(npz.vector("reference_position")?)),
        points: Some(npz.scalar("number_of_points")? as usize),
        young: npz.scalar("Young_modulus")?,
        gc0: Some(npz.scalar("fracture_energy")?),
        ..Case::default()
    };
    Ok(Header::new(case, 1, field_name))
}
