//! From a case to the strip of material that a straight front crosses, and to its drives.

pub mod layers;

use std::sync::Arc;

use self::layers::Layers;
use super::elasticity::HalfPlane;
use super::elasticity::bending::line_stiffness;
use super::elasticity::current::MOST_INCREMENT;
use crate::case::{Case, Overrides, STIFFNESSES, Units, build_material, positive};
use crate::error::{Result, require};
use crate::field::{Layout, Material, Paths, Role};
use crate::geometry::interface::{End, Prepared, Specimen};
use crate::geometry::resolution::{MOST_POINTS, choose_points};
use crate::geometry::stages::{Order, evenly, listed};
use crate::geometry::stiffness::asks_for_constant_stiffness;
use crate::input::Reading;
use crate::lanes::range_of;
use crate::output::Cell;

// Limits, in units of d.
const SHORTEST: f64 = 1e-6;
const LONGEST: f64 = 1e9;
/// The start and the drives must be within this many features of the origin, or rounding would blur the field.
const FARTHEST: f64 = 1e6;
/// By default, no more than this share of a map is left free at either end.
const MOST_MARGIN: f64 = 0.25;
/// This share of a map at its end may be a frame or an artefact, so by default the drive is not raised to push into it.
const RIM: f64 = 0.1;

pub fn prepare(case: &mut Case, overrides: &Overrides, readings: &mut Vec<Reading>) -> Result<Prepared> {
    let d = case.length;
    refuse_what_makes_no_sense(case, overrides)?;
    let usual = case.usual("structural_length");
    let structural_length = length(*case.structural_length.get_or_insert(usual), "--structural-length", d)?;
    let width = case.width.map(|width| length(width, "--width", d)).transpose()?;
    let period = width.unwrap_or(case.usual("width") / d);
    let (mut material, toughness) = build_material(case, overrides, Some(period), readings)?;
    require!(
        material.pattern.knots().is_none(),
        "a ray table holds the field along rays only; give a straight front the field's own file, NAME_f.npz"
    );
    let width = fit_width(case, width, &mut material, overrides)?;
    case.width.get_or_insert(width * d);

    let has_constant_stiffness =
        asks_for_constant_stiffness(case)?.unwrap_or(material.pattern.pixel().is_none());
    case.stiffness = Some(STIFFNESSES[usize::from(!has_constant_stiffness)].into());
    case.constant_stiffness = false;
    let line_stiffness = line_stiffness(case);
    let mut crack =
        HalfPlane { width, start: 0.0, structural_length, line_stiffness, has_constant_stiffness };

    let layers = Layers::of(&material, &crack);
    let (start, drives) = drives(case, &material, &crack, layers.as_ref(), readings)?;
    crack.start = start / d;
    let [least, greatest] = range_of(drives.iter().chain(&[start])).map(|drive| drive / d);
    let feature = material.pattern.scales().feature;
    require!(
        least.abs().max(greatest.abs()) <= (FARTHEST * feature).min(LONGEST),
        "the drive goes over {:e} from the origin; check its unit against --length",
        (FARTHEST * feature).min(LONGEST) * d
    );
    let layout = Layout::Parallel { width, start: crack.start };
    let course = [if case.healing { least } else { crack.start }, greatest];
    let crossed = layers.map_or(course, |layers| layers.course(crack.start, [least, greatest], case.healing));
    let (count, resolution) = choose_points(case, &material, layout, crossed, MOST_POINTS)?;
    // Where G grows exponentially with the drive, a first drive that is far from the start is reached in increments.
    let farthest =
        if has_constant_stiffness { f64::INFINITY } else { MOST_INCREMENT * structural_length * d };
    let specimen = Specimen {
        units: Units { young: case.young, toughness, length: d },
        material,
        role: Role::Toughness,
        paths: Paths { layout, count, are_two_way: case.healing },
        resolution,
        initial_position: crack.start,
        initial_control: drives[0].clamp(start - farthest, start + farthest),
        starts_at_rest: false,
        schedule: drives.clone().into(),
        controls: drives.into(),
        end: End::LastControl,
        course: [course[0], greatest.min(crossed[1].max(crack.start))],
        size: crack.size(),
    };
    Ok((specimen, Arc::new(crack)))
}

pub fn label(case: &Case) -> String {
    let angle = case.shear_angle.map_or_else(String::new, |angle| format!(", at {angle}°"));
    format!("{}{angle}, ℓ = {}", case.mode_label(), Cell::from(case.structural_length.unwrap_or_default()))
}

fn refuse_what_makes_no_sense(case: &Case, overrides: &Overrides) -> Result<()> {
    require!(
        overrides.normal.is_none() && overrides.shear.is_none(),
        "a stress profile loads a penny crack; a straight front has only its drive"
    );
    require!(
        overrides.pattern.is_some() || !case.field.starts_with("rays:"),
        "rays leave the centre of a round front; for a straight one use --field stripes-across:WAVELENGTH"
    );
    let angle = case.shear_angle.unwrap_or_default();
    require!(angle.abs() <= 360.0, "--shear-angle is {angle}; it must be from -360 to 360 degrees");
    Ok(())
}

/// A setting in units of d.
fn length(value: f64, flag: &str, d: f64) -> Result<f64> {
    let length = positive(value, flag)? / d;
    require!(
        (SHORTEST..=LONGEST).contains(&length),
        "{flag} is {length:e} d; it must be from {SHORTEST:e} d to {LONGEST:e} d, so check its unit against --length"
    );
    Ok(length)
}

/// The width, which a map must fill. Mirrors the material if the case asks for that, unless that is done already.
fn fit_width(case: &Case, given: Option<f64>, material: &mut Material, overrides: &Overrides) -> Result<f64> {
    let is_to_mirror = case.mirror && overrides.material.is_none();
    let copies = if is_to_mirror { 2.0 } else { 1.0 };
    let widest = material.pattern.window().map(|[[low, high], _]| copies * 2.0 * high.min(-low));
    let width = given.or(widest).unwrap_or(case.usual("width") / case.length);
    require!(
        widest.is_none_or(|widest| width <= widest * (1.0 + 1e-9)),
        "--width is {}, but the map fills only {} about its centre; lower it{}",
        width * case.length,
        widest.unwrap_or_default() * case.length,
        if case.mirror { "" } else { ", or double the map with --mirror" }
    );
    if is_to_mirror {
        *material = material.mirrored(width);
    }
    Ok(width)
}

/// The start and the drives, in the user's units.
fn drives(
    case: &mut Case,
    material: &Material,
    crack: &HalfPlane,
    layers: Option<&Layers>,
    readings: &mut Vec<Reading>,
) -> Result<(f64, Vec<f64>)> {
    let d = case.length;
    let [usual_da, usual_travel] = ["da", "travel"].map(|key| case.usual(key));
    let da = positive(*case.da.get_or_insert(usual_da), "--da")?;
    let map = material.pattern.window().map(|[_, ends]| ends.map(|end| end * d));
    let margins = margins(case, material, crack).map(|margin| margin * d);
    let usual = map.map(|[low, high]| {
        let [behind, ahead] = margins.map(|margin| margin.min(MOST_MARGIN * (high - low)));
        [low + behind, high - ahead]
    });
    let start = *case.start.get_or_insert(usual.map_or(0.0, |[first, _]| first));
    require!(start.is_finite(), "--start is {start}; it must be a finite number");
    if let Some([low, high]) = map {
        require!(
            material.pattern.extent([0.0, start / d], [0.0, -1.0]) > 0.0 && (low..high).contains(&start),
            "--start is {start}, which is not inside the map: it runs from x = {low} to {high}, with 0 at its centre"
        );
    }

    // The last drive by default, and the one that would take the front off the map.
    let ends = map.zip(usual).zip(layers).map(|(([low, high], [_, last]), layers)| {
        if crack.has_constant_stiffness {
            return [last, high];
        }
        let holding = |end: f64| layers.holding_drives([start / d, end / d]).map(|drive| drive * d);
        let [by_mean, by_least] = holding(high);
        let [before_the_rim, _] = holding(high - RIM * (high - low));
        let held = by_least - material.pattern.scales().feature * d / 2.0;
        [held.max(by_mean - MOST_MARGIN * (high - low)).min(before_the_rim.max(last)), by_mean.max(high)]
    });

    let drives = match listed(&mut case.drives, "--drives", Order::Any, readings)? {
        Some(drives) => {
            require!(case.travel.is_none(), "give only one of --travel and --drives");
            drives
        }
        None => {
            let allowed = ends.map(|[last, _]| ((last - start) / da).floor() * da);
            require!(
                case.travel.is_some() || allowed.is_none_or(|allowed| allowed > 0.0),
                "the map leaves no room for a step of {da} past the start; set --length to the size of its features, or \
                 lower --da, --start or --structural-length"
            );
            let travel = positive(*case.travel.get_or_insert(allowed.unwrap_or(usual_travel)), "--travel")?;
            evenly(start, start + travel, da, "--da")?
        }
    };
    if let Some(([low, high], [_, limit])) = map.zip(ends) {
        let [least, greatest] = range_of(&drives);
        let flag = if case.drives.is_some() { "--drives" } else { "--travel" };
        require!(
            greatest < limit,
            "the drive goes to x = {greatest}, past the map's end at {high}; shorten {flag}, or lower --start"
        );
        require!(
            least > low || !case.healing,
            "the drive goes back to x = {least}, past the map's end at {low}; raise the least of {flag}"
        );
    }
    Ok((start, drives))
}

/// How far the front may lag behind the start, and how far it may run ahead of the drive. Its foremost point has no
/// greater a G than a flat front would have there, so the weakest toughness bounds the lead, and likewise the strongest
/// bounds the lag.
fn margins(case: &Case, material: &Material, crack: &HalfPlane) -> [f64; 2] {
    let [weakest, strongest] = material.range().unwrap_or([1.0; 2]);
    let lag = if case.healing { crack.lag(strongest).max(0.0) } else { 0.0 };
    let lead = (-crack.lag(weakest)).max(0.0);
    [lag, lead].map(|margin| margin + material.pattern.scales().feature / 2.0)
}
