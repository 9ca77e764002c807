//! From a case to its sphere and its penetrations.

use std::f64::consts::PI;
use std::path::Path;
use std::sync::Arc;

use super::elasticity::jkr::Sphere;
use super::elasticity::profile::Profile;
use super::elasticity::rough_sphere::RoughSphere;
use super::roughness::rough_material;
use crate::case::{Case, Overrides, Units, build_material, positive, read_map, to_one_digit};
use crate::error::{Result, require};
use crate::field::{Layout, Material, Paths, Role, direction};
use crate::geometry::interface::{End, Prepared, Specimen};
use crate::geometry::resolution::{MOST_POINTS, choose_points};
use crate::geometry::stages::{MOST_STEPS, Order, evenly, listed};
use crate::geometry::stiffness::asks_for_constant_stiffness;
use crate::input::{Reading, rounded};
use crate::lanes::{mean, range_of};
use crate::output::Cell;

/// In units of d.
const SMALLEST_CONTACT: f64 = 1e-6;
const LARGEST_CONTACT: f64 = 1e9;
/// The default step is this fraction of the default depth of a cycle.
const STEP: f64 = 0.01;
/// A cycle is planned down to where a uniform material this many times as sticky as w0 would let go, or one as sticky
/// as the field's stickiest spot if that is more.
const STICKIEST: f64 = 8.0;
/// The penetration is at most this many times its scale. Deeper, adhesion is lost in the rounding of Hertz's terms.
const DEEPEST: f64 = 1e4;
/// A run starts at Δ = 0 if the surface under the contact is within this fraction of that scale from its mean plane.
const LEVEL: f64 = 0.25;
/// The mean w under the first contact is taken from this many points, on each of this many growing circles.
const SAMPLES: u32 = 1024;
const CIRCLES: u32 = 12;

/// The sphere in the solver's units, where lengths along the surface are in d and E* = w0 = 1.
#[derive(Clone)]
pub struct Indenter {
    pub sphere: Sphere,
    /// The sphere, with the axisymmetric part of any heights.
    pub profile: Arc<dyn Profile>,
    /// The penetration at which a run starts, in the user's unit.
    pub start: f64,
    /// The unit of heights and of the penetration, √(w0 d / E*), in the user's.
    pub depth: f64,
    /// The unit of the force, in the user's.
    pub force: f64,
}

impl Indenter {
    fn new(case: &mut Case, material: &Material, units: &Units) -> Result<Self> {
        let depth = unit_of_depth(case, units.toughness);
        let sphere = sphere(case, depth)?;
        let profile: Arc<dyn Profile> = match material.pattern.surface() {
            Some(surface) => Arc::new(RoughSphere::new(sphere, surface, material.pattern.scales().feature)),
            None => Arc::new(sphere),
        };
        let [_, level] = profile.first_touch();
        let step = to_one_digit(STEP * sphere.depth_scale() * depth);
        let start = if level.abs() > LEVEL * sphere.depth_scale() {
            (level * depth / step).round() * step
        } else {
            0.0
        };
        Ok(Self { sphere, profile, start, depth, force: units.energy() / depth })
    }

    /// w0 R, the scale of the force, and that times the scale of the penetration. Both are in the user's units.
    pub fn force_and_work_scales(&self) -> [f64; 2] {
        let force = self.sphere.radius * self.force;
        [force, force * self.sphere.depth_scale() * self.depth]
    }

    /// The radius of the largest contact on the way to this penetration, which is in the user's unit.
    fn largest_radius(&self, penetration: f64) -> f64 {
        self.profile.largest_radius(penetration.max(self.start) / self.depth)
    }
}

/// `depth` is the unit of heights.
fn sphere(case: &mut Case, depth: f64) -> Result<Sphere> {
    let d = case.length;
    let usual = case.usual("sphere_radius");
    let radius = positive(*case.sphere_radius.get_or_insert(usual), "--sphere-radius")?;
    let sphere = Sphere { radius: radius * depth / (d * d) };
    require!(
        (SMALLEST_CONTACT..=LARGEST_CONTACT).contains(&sphere.first_radius()),
        "the contact's radius would be {:.1e} d, outside {SMALLEST_CONTACT:e} d to {LARGEST_CONTACT:e} d; check the \
         units of --sphere-radius, --young and --gc0 against --length",
        sphere.first_radius()
    );
    Ok(sphere)
}

/// √(w0 d / E*).
pub fn unit_of_depth(case: &Case, work_of_adhesion: f64) -> f64 {
    let contact_modulus = case.young / (1.0 - case.nu * case.nu);
    (work_of_adhesion * case.length / contact_modulus).sqrt()
}

pub fn prepare(case: &mut Case, overrides: &Overrides, readings: &mut Vec<Reading>) -> Result<Prepared> {
    require!(
        overrides.normal.is_none() && overrides.shear.is_none(),
        "a stress profile loads a penny crack; a contact has only its penetration"
    );
    // Only the older of the two settings is stored, so that a stored case can still be changed by it.
    case.constant_stiffness = asks_for_constant_stiffness(case)?.unwrap_or(false);
    case.stiffness = None;
    let (material, toughness) = surface(case, overrides, readings)?;
    let units = Units { young: case.young, toughness, length: case.length };
    let indenter = Indenter::new(case, &material, &units)?;
    let Indenter { sphere, depth, start, .. } = indenter;
    let require_values = |radius: f64| {
        (0..4).try_for_each(|i| material.pattern.require_values([0.0; 2], direction(i, 4), radius))
    };
    let scale = local_scale(case, &material, sphere.first_radius());
    let first_radius = scale * sphere.first_radius();
    // A missing value on an axis would pass for the end of the field.
    require_values(first_radius)?;
    require!(
        first_radius < material.inner_extent(),
        "the contact starts with a radius of {:.4e}, but the field ends {:.4e} from its centre; use a larger field or \
         a smaller --sphere-radius",
        first_radius * units.length,
        material.inner_extent() * units.length
    );
    if let Some(reading) = readings.last_mut().filter(|_| start != 0.0) {
        reading.note(format!(
            "under the contact it lies {} {} its mean plane, so the run starts at the penetration {}",
            rounded(start.abs()),
            if start > 0.0 { "below" } else { "above" },
            rounded(start)
        ));
    }
    let penetrations = penetrations(case, &indenter, &material, readings)?;
    let [_, deepest] = range_of(&penetrations);
    require!(
        deepest - start <= DEEPEST * sphere.depth_scale() * depth,
        "a penetration of {deepest} is over the limit of {:.3e}, {DEEPEST:e} times that of adhesion; check its unit",
        DEEPEST * sphere.depth_scale() * depth
    );
    let largest = scale * indenter.largest_radius(deepest / (scale * scale));
    require_values(largest)?;
    let (points, resolution) = choose_points(case, &material, Layout::Rays, [0.0, largest], MOST_POINTS)?;
    let specimen = Specimen {
        units,
        role: Role::Adhesion,
        paths: Paths { are_two_way: true, ..Paths::rays(points) },
        resolution,
        material,
        initial_position: first_radius,
        initial_control: start,
        starts_at_rest: false,
        schedule: penetrations.clone().into(),
        controls: penetrations.into(),
        end: End::Release,
        course: [0.0, largest],
        size: largest,
    };
    Ok((specimen, Arc::new(indenter)))
}

pub fn label(case: &Case) -> String {
    let stiffness = if case.constant_stiffness { ", constant stiffness" } else { "" };
    format!("R = {}{stiffness}", Cell::from(case.sphere_radius.unwrap_or_default()))
}

/// (w/w0)^⅓, by which JKR's radii scale, with w the mean under the first contact. It is 1 unless w0 is the mean of a
/// map, most of which the contact may never touch. `first_radius` is that for w0.
fn local_scale(case: &Case, material: &Material, first_radius: f64) -> f64 {
    let is_mean_of_a_map = material.pattern.pixel().is_some()
        && (case.gc0, case.sigma, case.older_sampling) == (None, None, None)
        && case.heights.is_none();
    if !is_mean_of_a_map {
        return 1.0;
    }
    let mean_within = |radius: f64| {
        // A sunflower's spiral covers the disc evenly.
        let point = |i: u32| {
            let (sin, cos) = libm::sincos(f64::from(i) * PI * (3.0 - 5_f64.sqrt()));
            [cos, sin]
                .map(|component| component * radius * ((f64::from(i) + 0.5) / f64::from(SAMPLES)).sqrt())
        };
        1.0 + material.amplitude * mean(&material.pattern.probe(&(0..SAMPLES).map(point).collect::<Vec<_>>()))
    };
    // The contact grows from its centre.
    (0..CIRCLES).fold(0.0, |scale: f64, _| mean_within(scale * first_radius).cbrt())
}

/// The material and w0, from the case's field or from its heights.
fn surface(case: &mut Case, overrides: &Overrides, readings: &mut Vec<Reading>) -> Result<(Material, f64)> {
    let Some(name) = case.heights.clone().filter(|_| overrides.material.is_none()) else {
        return build_material(case, overrides, None, readings);
    };
    require!(
        overrides.pattern.is_none(),
        "--field has no meaning beside --heights, which gives the whole field; remove it"
    );
    case.field = "homogeneous".into();
    let path = Path::new(&name);
    let work_of_adhesion = positive(case.gc0.unwrap_or(1.0), "--gc0")?;
    let depth = unit_of_depth(case, work_of_adhesion);
    let contact_radius = sphere(case, depth)?.first_radius();
    let (material, reading) = rough_material(read_map(path, case)?, case, depth, contact_radius)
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
    let start = indenter.start;
    let deepest = *case.max_penetration.get_or_insert(start + to_one_digit(scale));
    let least = start.min(0.0);
    require!(
        deepest >= least && deepest.is_finite(),
        "--max-penetration is {deepest}; it must be {least} or more"
    );
    let step =
        positive(*case.penetration_step.get_or_insert(to_one_digit(STEP * scale)), "--penetration-step")?;

    // The way out retraces the penetrations of the way in, so that their forces can be compared.
    let mut cycle = evenly(start, deepest.max(start), step, "--penetration-step")?;
    cycle.extend(cycle.clone().into_iter().rev().skip(1));
    // The w that stands for heights has no stated range, and never passes 2 w0.
    let stickiest = material.range().map_or(STICKIEST, |[_, most]| most.max(STICKIEST));
    let surely_lost =
        indenter.profile.surely_lost(indenter.largest_radius(deepest), stickiest) * indenter.depth;
    let end = start + ((surely_lost - start) / step).floor().min(-1.0) * step;
    cycle.extend(evenly(start, end, step, "--penetration-step")?.into_iter().skip(1));
    require!(cycle.len() <= MOST_STEPS, "that makes over {MOST_STEPS} steps; raise --penetration-step");
    Ok(cycle)
}
