//! From a case to its sphere and its penetrations.

use std::path::Path;

use super::jkr::Sphere;
use super::roughness::{refuse_other_fields, rough_material};
use crate::case::{Case, Overrides, Units, build_material, positive, read_map};
use crate::error::{Result, require};
use crate::field::{Material, Paths, Role, direction};
use crate::geometry::interface::Specimen;
use crate::geometry::settings::choose_points;
use crate::geometry::stages::{MOST_STEPS, Order, evenly, listed};
use crate::input::Reading;
use crate::lanes::range_of;

/// In units of d.
const SPHERE_RADIUS: f64 = 100.0;
const SMALLEST_CONTACT: f64 = 1e-6;
const LARGEST_CONTACT: f64 = 1e9;
/// The default step is this fraction of the default depth of a cycle.
const STEP: f64 = 0.01;
/// A cycle is planned down to where a uniform material this many times as sticky as w0 would let go, or one as sticky
/// as the field's stickiest spot if that is more.
const STICKIEST: f64 = 8.0;
/// The penetration is at most this many times its scale. Deeper, adhesion is lost in the rounding of Hertz's terms.
const DEEPEST: f64 = 1e4;

/// The sphere in the solver's units, where lengths along the surface are in d and E* = w0 = 1.
#[derive(Clone, Copy)]
pub struct Indenter {
    pub sphere: Sphere,
    /// The unit of heights and of the penetration, √(w0 d / E*), in the user's.
    pub depth: f64,
    /// The unit of the force, in the user's.
    pub force: f64,
}

impl Indenter {
    fn new(case: &mut Case, units: &Units) -> Result<Self> {
        let d = units.length;
        let depth = unit_of_depth(case, units.toughness);
        let radius = positive(*case.sphere_radius.get_or_insert(SPHERE_RADIUS * d), "--sphere-radius")?;
        let sphere = Sphere { radius: radius * depth / (d * d) };
        require!(
            (SMALLEST_CONTACT..=LARGEST_CONTACT).contains(&sphere.first_radius()),
            "the contact's radius would be {:.1e} d, outside {SMALLEST_CONTACT:e} d to {LARGEST_CONTACT:e} d; check the \
             units of --sphere-radius, --young and --gc0 against --length",
            sphere.first_radius()
        );
        Ok(Self { sphere, depth, force: units.energy() / depth })
    }
}

/// √(w0 d / E*).
pub fn unit_of_depth(case: &Case, work_of_adhesion: f64) -> f64 {
    let contact_modulus = case.young / (1.0 - case.nu * case.nu);
    (work_of_adhesion * case.length / contact_modulus).sqrt()
}

pub fn prepare(
    case: &mut Case,
    overrides: &Overrides,
    readings: &mut Vec<Reading>,
) -> Result<(Specimen, Indenter)> {
    require!(
        overrides.normal.is_none() && overrides.shear.is_none(),
        "a stress profile loads a penny crack; a contact has only its penetration"
    );
    let (material, toughness) = surface(case, overrides, readings)?;
    let units = Units { young: case.young, toughness, length: case.length };
    let indenter = Indenter::new(case, &units)?;
    let Indenter { sphere, depth, .. } = indenter;
    let penetrations = penetrations(case, &indenter, &material, readings)?;
    let [_, deepest] = range_of(&penetrations);
    require!(
        deepest <= DEEPEST * sphere.depth_scale() * depth,
        "a penetration of {deepest} is over the limit of {:.3e}, {DEEPEST:e} times that of adhesion; check its unit",
        DEEPEST * sphere.depth_scale() * depth
    );
    let largest = sphere.contact_radius(deepest.max(0.0) / depth);
    // A missing value on an axis would pass for the end of the field.
    (0..4).try_for_each(|i| material.pattern.require_values([0.0; 2], direction(i, 4), largest))?;
    require!(
        sphere.first_radius() < material.inner_extent(),
        "the contact starts with a radius of {:.4e}, but the field ends {:.4e} from its centre; use a larger field or \
         a smaller --sphere-radius",
        sphere.first_radius() * units.length,
        material.inner_extent() * units.length
    );
    let specimen = Specimen {
        units,
        role: Role::Adhesion,
        paths: Paths { are_two_way: true, ..Paths::rays(choose_points(case, &material, largest)?) },
        material,
        initial_position: sphere.first_radius(),
        initial_control: 0.0,
        starts_at_rest: false,
        controls: penetrations.into(),
        course: [0.0, largest],
        size: largest,
    };
    Ok((specimen, indenter))
}

/// The material and w0, from the case's field or from its heights.
fn surface(case: &mut Case, overrides: &Overrides, readings: &mut Vec<Reading>) -> Result<(Material, f64)> {
    let Some(name) = case.heights.clone().filter(|_| overrides.material.is_none()) else {
        return build_material(case, overrides, None, readings);
    };
    refuse_other_fields(case, overrides.pattern.is_some())?;
    case.field = "homogeneous".into();
    let path = Path::new(&name);
    let work_of_adhesion = positive(case.gc0.unwrap_or(1.0), "--gc0")?;
    let (material, reading) =
        rough_material(read_map(path, case)?, case, unit_of_depth(case, work_of_adhesion))
            .map_err(|error| error.in_file(path))?;
    readings.push(reading);
    Ok((material, work_of_adhesion))
}

/// In the user's units.
fn penetrations(
    case: &mut Case,
    indenter: &Indenter,
    material: &Material,
    readings: &mut Vec<Reading>,
) -> Result<Vec<f64>> {
    if let Some(penetrations) = listed(&mut case.penetrations, "--penetrations", Order::Any, readings)? {
        require!(case.max_penetration.is_none(), "give only one of --max-penetration and --penetrations");
        return Ok(penetrations);
    }
    let scale = indenter.sphere.depth_scale() * indenter.depth;
    let deepest = *case.max_penetration.get_or_insert(to_one_digit(scale));
    require!(deepest >= 0.0 && deepest.is_finite(), "--max-penetration is {deepest}; it must be 0 or more");
    let step =
        positive(*case.penetration_step.get_or_insert(to_one_digit(STEP * scale)), "--penetration-step")?;

    // The way out retraces the penetrations of the way in, so that their forces can be compared.
    let mut cycle = evenly(0.0, deepest, step, "--penetration-step")?;
    cycle.extend(cycle.clone().into_iter().rev().skip(1));
    let stickiest = material.range().map_or(STICKIEST, |[_, most]| most.max(STICKIEST));
    let surely_lost = -0.75 * scale * stickiest.powf(2.0 / 3.0);
    let end = (surely_lost / step).floor() * step;
    cycle.extend(evenly(0.0, end, step, "--penetration-step")?.into_iter().skip(1));
    require!(cycle.len() <= MOST_STEPS, "that makes over {MOST_STEPS} steps; raise --penetration-step");
    Ok(cycle)
}

fn to_one_digit(value: f64) -> f64 {
    format!("{value:.0e}").parse().unwrap_or(value)
}
