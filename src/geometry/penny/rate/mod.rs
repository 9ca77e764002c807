//! G and the stress intensity factors along a front that the user gives.

mod fit;
mod spline;
mod trace;

use std::f64::consts::TAU;
use std::sync::Arc;

pub use trace::Points;

use self::fit::Fit;
use self::trace::Trace;
use super::elasticity::loading::Loading;
use super::exact::{Crack, Refinement, first_order_rate};
use super::problem::doubts::MOST_EXACT_ERROR;
use super::setup::stress::build_loading;
use crate::case::{Case, Overrides, Units, positive};
use crate::error::{Error, Result, invalid, require};
use crate::input::{Reading, rounded};
use crate::lanes::{extremes, mean};
use crate::output::{Cell, Sheet, cells};
use crate::plot::{Colour, Figure, Panel, Style};

/// G is solved on this many points at least, however few are asked for.
const FEWEST_POINTS: usize = 128;
/// The refinement rises until G changes by less than this fraction of its mean, in the root mean square.
const SETTLED: f64 = 2e-4;
/// The error that the iterations leave in G, as such a fraction.
const TOLERANCE: f64 = 1e-8;
/// A gap in the points is worth a warning past this many times their mean spacing, if it is also past this angle.
const WIDE_GAP: [f64; 2] = [12.0, 0.15];
/// The figure shows no more of the user's points than this.
const MOST_DOTS: usize = 4000;

/// All in the user's units.
pub struct ReleaseRate {
    /// The columns `angle radius G G_first_order K_I K_II K_III`.
    pub sheet: Sheet,
    pub figure: Figure,
    /// What was fitted and found, to print.
    pub lines: Vec<String>,
    pub warnings: Vec<String>,
    /// How the load's tables were read.
    pub readings: Vec<Reading>,
}

/// Exact G along a front in units of its mean radius, under a unit load.
struct Solution {
    rates: Vec<f64>,
    intensities: [Vec<f64>; 3],
    /// The change that the last refinement made, as a fraction of the mean G.
    error: f64,
}

impl ReleaseRate {
    /// Under the load `force`. Of the case it takes the loads, the solid, `centre`, `smoothing` and `points`.
    /// `is_measured` says whether the points may be noisy.
    pub fn new(
        points: &Points,
        case: &Case,
        overrides: &Overrides,
        force: f64,
        is_measured: bool,
    ) -> Result<Self> {
        case.check_solid()?;
        positive(force, "--force")?;
        let centre = case.centre.unwrap_or_default();
        let trace = Trace::new(points, centre)?;
        let fit = Fit::new(&trace, case.smoothing)?;
        let rows = case.points.unwrap_or(fit.natural_points());
        let radii = sample(&fit, rows)?;

        let units = Units { young: case.young, toughness: 1.0, length: mean(&radii) };
        let front: Vec<f64> = radii.iter().map(|radius| radius / units.length).collect();
        let [least, greatest] = extremes(&front);
        let mut readings = Vec::new();
        let loading =
            Arc::new(build_loading(case, overrides, &units, [least / 8.0, 2.0 * greatest], &mut readings)?);
        let first_order = first_order_rate(&loading, &front);
        let exact = Solution::new(&loading, &front)?;

        let row = |i: usize| {
            let angle = TAU * i as f64 / radii.len() as f64;
            let [rate, first_order] = [exact.rates[i], first_order[i]].map(|rate| rate * force * force);
            let [opening, sliding, tearing] =
                [0, 1, 2].map(|mode| exact.intensities[mode][i] * force * case.young.sqrt());
            cells![angle, radii[i], rate, first_order, opening, sliding, tearing]
        };
        let rows = (0..radii.len()).step_by(radii.len() / rows).map(row);
        let sheet = Sheet::new("angle radius G G_first_order K_I K_II K_III", rows);
        Ok(Self {
            figure: figure(&sheet, &trace, &fit, &radii, centre),
            lines: vec![describe_fit(&trace, &fit), describe_rates(&sheet, exact.error)],
            warnings: warnings(&trace, is_measured && fit.follows_noise(), &exact),
            sheet,
            readings,
        })
    }
}

/// The fitted radii, at a multiple of the table's `rows` that holds all their detail.
fn sample(fit: &Fit, rows: usize) -> Result<Vec<f64>> {
    let most = Refinement::USUAL.most_points();
    let natural = fit.natural_points();
    require!(
        natural <= most,
        "the front has {natural} points, over the limit of {most}; thin it, or give --smoothing"
    );
    require!((1..=most).contains(&rows), "--points is {rows}; it must be from 1 to {most}");
    let radii = fit.sample(natural.max(FEWEST_POINTS).next_multiple_of(rows));
    match radii.iter().position(|radius| radius.is_nan() || *radius <= 0.0) {
        None => Ok(radii),
        Some(i) => Err(invalid!(
            "the fitted front is not star-shaped: it reaches the centre at the angle {:.3}; give more points there, or \
             more --smoothing",
            TAU * i as f64 / radii.len() as f64
        )),
    }
}

impl Solution {
    fn new(loading: &Arc<Loading>, front: &[f64]) -> Result<Self> {
        let solve = |refinement: Refinement, tolerance: f64| {
            crate::interrupt::check()?;
            let mut crack = Crack::new(loading, front.len(), refinement);
            let rates = crack.release_rate(front, tolerance).map_err(|error| match error {
                Error::NoEquilibrium(_) => invalid!("the front is too rough to solve; give more --smoothing"),
                other => other,
            })?;
            Ok::<_, Error>(Self { rates, intensities: crack.intensities(front), error: f64::INFINITY })
        };
        let mut refinement = Refinement::USUAL;
        let mut solution = solve(refinement, 0.0)?;
        let scale = mean(&solution.rates);
        require!(
            scale > 0.0,
            "the stress neither opens nor shears this crack; check the profile, and its unit of length"
        );
        loop {
            refinement = refinement.finer();
            let mut finer = solve(refinement, TOLERANCE * scale)?;
            finer.error =
                root_mean_square(finer.rates.iter().zip(&solution.rates).map(|(a, b)| a - b)) / scale;
            solution = finer;
            if solution.error <= SETTLED || !refinement.can_be_checked(front.len()) {
                return Ok(solution);
            }
        }
    }
}

fn root_mean_square(values: impl Iterator<Item = f64>) -> f64 {
    mean(&values.map(|value| value * value).collect::<Vec<_>>()).sqrt()
}

fn describe_fit(trace: &Trace, fit: &Fit) -> String {
    let count = trace.polar.len();
    let Fit::Smooth { width, .. } = fit else {
        return format!("the front goes through all {count} points, at even angles");
    };
    format!(
        "fitted {count} points with --smoothing {}, which removes waves shorter than {}; they lie {} from it, in the root \
         mean square",
        Cell::from(width * trace.mean_radius),
        Cell::from(TAU * width * trace.mean_radius),
        Cell::from(root_mean_square(fit.misfits(trace).into_iter().map(|[_, misfit]| misfit)))
    )
}

fn describe_rates(sheet: &Sheet, error: f64) -> String {
    let rates: Vec<f64> = sheet.columns(["G"]).map(|[rate]| rate).collect();
    let [least, greatest] = extremes(&rates).map(Cell::from);
    let difference =
        root_mean_square(sheet.columns(["G", "G_first_order"]).map(|[exact, first]| first - exact));
    format!(
        "G from {least} to {greatest}, mean {}; of that mean, first order is wrong by {:.2}% and the exact G by under \
         {error:.0e}, in the root mean square",
        Cell::from(mean(&rates)),
        100.0 * difference / mean(&rates)
    )
}

fn warnings(trace: &Trace, follows_noise: bool, exact: &Solution) -> Vec<String> {
    let mut warnings = Vec::new();
    let spacing = TAU / trace.polar.len() as f64;
    let [gap, start] = trace.gap;
    if gap > (WIDE_GAP[0] * spacing).max(WIDE_GAP[1]) {
        warnings.push(format!(
            "no point lies between the angles {start:.3} and {:.3}, so the front and its G are only a guess there",
            start + gap
        ));
    }
    if follows_noise {
        warnings.push(format!(
            "the points look noisy, and G magnifies noise; try --smoothing {}",
            rounded(3.0 * spacing * trace.mean_radius)
        ));
    }
    if exact.error > MOST_EXACT_ERROR {
        warnings.push(format!(
            "the front is so steep or so rough that G may be wrong by {:.1e} of its mean; give more --smoothing or \
             --points, or move --centre",
            exact.error
        ));
    }
    if exact.intensities[0].iter().any(|opening| *opening < 0.0) {
        warnings.push(
            "K_I is negative on a part of the front, where the faces would touch; that is not modelled"
                .into(),
        );
    }
    warnings
}

fn figure(sheet: &Sheet, trace: &Trace, fit: &Fit, radii: &[f64], centre: [f64; 2]) -> Figure {
    let thinning = trace.polar.len().div_ceil(MOST_DOTS);
    let place =
        |[angle, radius]: [f64; 2]| [centre[0] + radius * angle.cos(), centre[1] + radius * angle.sin()];
    let fitted =
        (0..=radii.len()).map(|i| place([TAU * i as f64 / radii.len() as f64, radii[i % radii.len()]]));
    let half = 1.1 * extremes(radii)[1];
    let mut front = Panel::new("front", "z", "x").window(centre.map(|middle| [middle - half, middle + half]));
    front.draw(
        Style::Dots(1.2),
        Colour::GREY,
        "points",
        trace.polar.iter().step_by(thinning).copied().map(place),
    );
    front.draw(Style::Line(0.9), Colour::RED, "fitted", fitted);
    front.draw(Style::Dots(1.8), Colour::INK, "", [centre]);

    let mut misfits = Panel::new("points outside the fitted front", "angle θ", "distance along the ray");
    misfits.draw(Style::Dots(1.0), Colour::GREY, "", fit.misfits(trace).into_iter().step_by(thinning));

    let mut rates = Panel::new("energy release rate", "angle θ", "G");
    rates.draw(Style::Dashed, Colour::INK, "first order", sheet.columns(["angle", "G_first_order"]));
    rates.draw(Style::Line(1.1), Colour::RED, "exact", sheet.columns(["angle", "G"]));

    let mut intensities = Panel::new("stress intensity factors", "angle θ", "K");
    for (index, (column, label)) in
        [("K_I", "mode I"), ("K_II", "mode II"), ("K_III", "mode III")].into_iter().enumerate()
    {
        intensities.draw(Style::Line(1.1), Colour::series(index, 3), label, sheet.columns(["angle", column]));
    }
    Figure::new(2, [front, rates, misfits, intensities])
}
