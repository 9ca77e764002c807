//! From a case to its crack: the material, the loading and the load of each step.

pub mod profile;
pub mod schedule;
pub mod stress;
pub mod theory;

use std::sync::Arc;

use self::schedule::Stage;
use self::stress::build_loading;
use self::theory::Theory;
use super::elasticity::loading::Loading;
use super::problem::PennyProblem;
use crate::case::{Case, Overrides, Units, build_material, positive};
use crate::error::{Result, require};
use crate::field::{Layout, Paths, Role};
use crate::geometry::interface::{End, Prepared, Specimen};
use crate::geometry::resolution::{MOST_POINTS, choose_points};
use crate::geometry::stages::{Order, listed};
use crate::input::Reading;

/// Radii, in units of d.
const SMALLEST_RADIUS: f64 = 1e-9;
const LARGEST_RADIUS: f64 = 1e9;
/// Under a load that can let it, a crack this many times `a_max` has run away.
const RUNAWAY: f64 = 8.0;

pub fn prepare(case: &mut Case, overrides: &Overrides, readings: &mut Vec<Reading>) -> Result<Prepared> {
    let (material, toughness) = build_material(case, overrides, None, readings)?;
    let units = Units { young: case.young, toughness, length: case.length };
    let loads = Loads::new(case, overrides, &units, readings)?;
    let course = [loads.a_ini, loads.a_max];
    let most = match loads.theory {
        Theory::Exact(refinement) => refinement.most_points(),
        Theory::FirstOrder => MOST_POINTS,
    };
    let (points, resolution) = choose_points(case, &material, Layout::Rays, course, most)?;
    if let Theory::Exact(refinement) = loads.theory {
        refinement.check(points)?;
    }
    let specimen = Specimen {
        units,
        role: Role::Toughness,
        paths: Paths::rays(points),
        resolution,
        material,
        initial_position: loads.a_ini,
        initial_control: 0.0,
        starts_at_rest: true,
        controls: loads.stages.iter().map(|stage| stage.load).collect(),
        schedule: loads.stages.iter().map(|stage| stage.radius * units.length).collect(),
        end: if loads.is_strength_test { End::Strength } else { End::LastControl },
        course,
        size: loads.a_max,
    };
    Ok((specimen, Arc::new(PennyProblem(Arc::new(loads)))))
}

/// The loading with its schedule. Radii are in units of d.
pub struct Loads {
    pub loading: Arc<Loading>,
    pub theory: Theory,
    pub a_ini: f64,
    pub a_max: f64,
    pub stages: Vec<Stage>,
    /// Whether the load is a ramp that ends when the crack runs away.
    pub is_strength_test: bool,
}

impl Loads {
    /// A crack whose mean radius outgrows this has run away.
    pub fn ceiling(&self) -> f64 {
        if self.is_strength_test {
            self.a_max.max(2.0 * self.a_ini)
        } else if self.loading.is_self_similar() {
            f64::INFINITY
        } else {
            RUNAWAY * self.a_max
        }
    }

    /// Also fills in the defaults of the case's schedule, and replaces its files by their numbers.
    pub fn new(
        case: &mut Case,
        overrides: &Overrides,
        units: &Units,
        readings: &mut Vec<Reading>,
    ) -> Result<Self> {
        let d = units.length;
        let ends = [case.radii.is_some(), case.forces.is_some(), case.max_force.is_some()];
        require!(
            ends.iter().filter(|given| **given).count() <= 1,
            "give only one of --radii, --forces and --max-force"
        );
        let radii = listed(&mut case.radii, "--radii", Order::PositiveAndIncreasing, readings)?;
        let forces = listed(&mut case.forces, "--forces", Order::PositiveAndIncreasing, readings)?;
        let radii: Option<Vec<f64>> = radii.map(|radii| radii.iter().map(|radius| radius / d).collect());
        let last_force = forces.as_ref().and_then(|forces| forces.last().copied()).or(case.max_force);
        let last_force = last_force.map(|force| positive(force, "the last force")).transpose()?;
        let [usual_da, usual_a_ini, usual_a_max] = ["da", "a_ini", "a_max"].map(|key| case.usual(key));
        let da = positive(*case.da.get_or_insert(usual_da), "--da")? / d;
        let given_a_max = positive(case.a_max.unwrap_or(usual_a_max), "--a-max")? / d;
        let mut a_max = radii.as_ref().map_or(given_a_max, |radii| radii[radii.len() - 1]);

        // With listed radii, zero means a crack small enough for the first load to move, as in the paper's code.
        let a_ini = match (*case.a_ini.get_or_insert(usual_a_ini), &radii) {
            (0.0, Some(radii)) => radii[0] / 100.0,
            (a_ini, _) => positive(a_ini, "--a-ini")? / d,
        };
        let smallest = radii.as_ref().map_or(a_ini, |radii| radii[0].min(a_ini));
        require!(
            smallest >= SMALLEST_RADIUS && a_max.max(a_ini) <= LARGEST_RADIUS,
            "the radii must be from {SMALLEST_RADIUS:e} d to {LARGEST_RADIUS:e} d; check \
             their unit against --length"
        );
        let largest = if last_force.is_some() { 1e6_f64.max(a_ini) } else { a_max.max(a_ini) };
        let loading = build_loading(case, overrides, units, [smallest, 2.0 * RUNAWAY * largest], readings)?;
        let reference_load = |radius: f64| {
            let load = loading.reference_load(radius);
            require!(
                load.is_normal(),
                "the stress does not open or shear a crack of radius {:e}; check the profile, \
                 or raise --a-ini",
                radius * d
            );
            Ok(load)
        };

        let radius_of = |load| schedule::radius_of(&loading, load, [smallest / 8.0, largest]);
        let stable_end = last_force.map(radius_of);
        a_max = stable_end.flatten().unwrap_or(a_max);
        // A crack under a uniform stress needs no last radius: it has run away once it has doubled.
        if a_max <= a_ini && radii.is_none() && stable_end.flatten().is_none() && loading.is_uniform() {
            a_max = 2.0 * a_ini;
        }
        require!(
            a_max > a_ini || radii.is_some(),
            "the last radius, {:e}, is not past --a-ini, {:e}; raise --a-max or the force",
            a_max * d,
            a_ini * d
        );
        let is_strength_test = match stable_end {
            Some(end) => end.is_none(),
            None => a_max > a_ini && reference_load(a_max)? <= reference_load(a_ini)?,
        };
        let stages = match (forces, radii) {
            (Some(forces), _) => {
                let griffith = reference_load(a_ini)?;
                let radius = |load: f64| match is_strength_test {
                    true => a_ini * (griffith / load).powi(2),
                    false => radius_of(load).unwrap_or(smallest / 8.0),
                };
                forces.into_iter().map(|load| Stage { radius: radius(load), load }).collect()
            }
            (None, None) if is_strength_test => {
                reference_load(a_ini)?;
                schedule::ramp(&loading, a_ini, da, last_force)?
            }
            (None, radii) => {
                require!(
                    !is_strength_test,
                    "a larger crack needs less of this load, so --radii cannot describe it; use \
                     --forces, or neither"
                );
                let radii = radii.map_or_else(|| schedule::default_radii(a_ini, a_max, da), Ok)?;
                radii
                    .into_iter()
                    .map(|radius| Ok(Stage { radius, load: reference_load(radius)? }))
                    .collect::<Result<_>>()?
            }
        };
        case.a_max = match ends.contains(&true) && !is_strength_test {
            true => None,
            false => case.a_max.or(Some(usual_a_max)),
        };
        Ok(Self {
            loading: Arc::new(loading),
            theory: Theory::of(case)?,
            a_ini,
            a_max,
            stages,
            is_strength_test,
        })
    }
}
