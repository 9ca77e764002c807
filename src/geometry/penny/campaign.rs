//! A campaign of penny cracks: the statistics of ΔS, the avalanches, and the strength.

pub mod figure;

use self::figure::{Summary, toughening_figure};
use super::problem::doubts::{IN_PASSING, MOST_EXACT_ERROR, MOST_FIRST_ORDER_ERROR};
use crate::analysis::ensemble::{Ensemble, exponents};
use crate::error::Result;
use crate::geometry::pooling::{Kept, Observed, Pooled, Pooling, Rows, Run, Runs};
use crate::lanes::mean;
use crate::output::{Cell, Sheet, cells};

/// The realizations that the figure shows, at the greatest σ.
const SHOWN: usize = 30;
/// The error in G is measured on the runs of this many fields, at each σ.
const SAMPLED_FIELDS: usize = 3;

pub static POOLING: Pooling = Pooling {
    kept: Kept {
        schedule: "reference_radius",
        settings: &["mode", "nu"],
        steps: &["delta_area", "potential_energy", "dissipated_energy"],
        events: &["area", "radiated_energy", "seismic_moment"],
        scalars: &["first_order_error", "exact_error", "largest_first_order_error"],
    },
    introduction: "ΔS is the crack's area less that in a uniform material under the same load: positive is weakening, negative \
         toughening. A field counts at a step only if all its runs reached that step.",
    takes_small_sigma: true,
    fields_with_errors: SAMPLED_FIELDS,
    more_scalars: |_| Vec::new(),
    pool,
};

fn pool(runs: &mut Runs) -> Result<Pooled> {
    let mut summary = Summary {
        label: runs.case.mode_label(),
        radii: runs.schedule.to_vec(),
        is_scaled: runs.case.length == 1.0,
        ..Summary::default()
    };
    let mut strengths = Vec::new();
    let mut sampled = vec![Vec::new(); runs.sigmas.len()];
    for (&sigma, sampled) in runs.sigmas.iter().zip(&mut sampled) {
        strengths.extend(gather(runs, sigma, &mut summary, sampled)?);
    }
    fit_exponents(&mut summary, runs.small_sigma);

    let header = "sigma realizations mean_strength stderr_strength std_strength";
    let mut sections = sections(&summary);
    sections.push(("Strength".into(), Sheet::new(header, strengths.clone())));
    let mut sheets = sheets(&summary, &runs.rows);
    sheets.push(("strength", runs.rows.sheet(header, strengths)));

    let (errors, warning) = mean_errors(runs, &sampled);
    let header = "sigma runs first_order_error exact_error largest_first_order_error";
    sections.push(("The mean error in G / Gc0".into(), Sheet::new(header, errors.clone())));
    sheets.push(("elasticity", runs.rows.sheet(header, errors)));
    Ok(Pooled {
        statistics: statistics(&summary, &runs.rows),
        sheets,
        figure: ("toughening", toughening_figure(&summary)),
        sections,
        warnings: Vec::from_iter(warning),
    })
}

/// Adds the runs at one σ to the summary, and the first few to `sampled`. Returns the row of their strength, if they ran away.
fn gather(
    runs: &mut Runs,
    sigma: f64,
    summary: &mut Summary,
    sampled: &mut Vec<Run>,
) -> Result<Option<Vec<Cell>>> {
    let is_greatest = runs.sigmas.iter().all(|&other| other <= sigma);
    let pool = runs.pool(sigma, [runs.schedule.len(), 1], |field, pair| {
        let values =
            pair.each_ref().map(|run| [run.step_values("delta_area"), Vec::from_iter(run.runaway_load)]);
        let areas = pair.iter().flat_map(|run| run.event_values("area")).collect();
        if is_greatest && summary.shown.len() < SHOWN {
            summary.shown.push(values[0][0].clone());
        }
        if field < SAMPLED_FIELDS {
            sampled.extend(pair.map(|run| Run { steps: Vec::new(), events: Vec::new(), ..run }));
        }
        Observed { values, areas }
    })?;
    let [changes, strengths] = &pool.ensembles;
    summary.crossovers.push(changes.crossover(runs.schedule));
    let ([used, _], strength) = (strengths.realizations(0), strengths.mean(0));
    let row =
        (used > 0).then(|| cells![sigma, used, strength.value, strength.error, strengths.deviation(0).value]);
    summary.pools.push(pool);
    Ok(row)
}

/// A row for each σ with the mean errors in G of its `sampled` runs, and the warning if they are too large.
fn mean_errors(runs: &Runs, sampled: &[Vec<Run>]) -> (Vec<Vec<Cell>>, Option<String>) {
    let mut rows = Vec::new();
    let mut doubtful = Vec::new();
    let is_exact = runs.case.elasticity == "exact";
    for (&sigma, sampled) in runs.sigmas.iter().zip(sampled) {
        let values = |key| sampled.iter().filter_map(|run| run.scalar(key)).collect::<Vec<f64>>();
        let count = values("first_order_error").len();
        let [first_order, exact, largest] =
            ["first_order_error", "exact_error", "largest_first_order_error"].map(|key| mean(&values(key)));
        if count > 0 {
            rows.push(cells![sigma, count, first_order, exact, largest]);
        }
        let (error, most) = match is_exact {
            true => (exact, MOST_EXACT_ERROR),
            false if largest > IN_PASSING * MOST_FIRST_ORDER_ERROR => (largest, MOST_FIRST_ORDER_ERROR),
            false => (first_order, MOST_FIRST_ORDER_ERROR),
        };
        if error > most {
            doubtful.push(format!("{} Gc0 at σ = {sigma}", Cell::from(error)));
        }
    }
    let remedy = if is_exact { "raise `refinement`" } else { "set `elasticity` to exact" };
    let warning =
        format!("G is wrong by up to {}, in the root mean square; {remedy}", doubtful.join(" and "));
    (rows, (!doubtful.is_empty()).then_some(warning))
}

/// Fits the values of σ up to `small_sigma`, and two at least.
fn fit_exponents(summary: &mut Summary, small_sigma: f64) {
    let mut small: Vec<&Ensemble> =
        summary.pools.iter().map(|pool| &pool.ensembles[0]).filter(|ensemble| ensemble.sigma > 0.0).collect();
    small.sort_by(|a, b| a.sigma.total_cmp(&b.sigma));
    small.truncate(small.partition_point(|ensemble| ensemble.sigma <= small_sigma).max(2));
    summary.largest_fitted = small.last().map_or(f64::NAN, |ensemble| ensemble.sigma);
    summary.exponents = (0..summary.radii.len()).map(|step| exponents(&small, step)).collect();
}

fn statistics(summary: &Summary, rows: &Rows) -> Sheet {
    let steps = summary.radii.len();
    let row = |(ensemble, step): (&Ensemble, usize)| {
        let [used, missing] = ensemble.realizations(step);
        let mean = ensemble.mean(step);
        let deviation = ensemble.deviation(step);
        let radius = summary.radii[step];
        cells![
            ensemble.sigma,
            radius,
            used,
            mean.value,
            mean.error,
            deviation.value,
            deviation.error,
            missing
        ]
    };
    let mut sheet = rows.sheet(
        "sigma reference_radius realizations mean_delta_area stderr_delta_area std_delta_area \
         stderr_std_delta_area missing",
        summary.ensembles().flat_map(|ensemble| (0..steps).map(move |step| (ensemble, step))).map(row),
    );
    sheet.header.push("step");
    sheet.rows.iter_mut().zip((0..steps).cycle()).for_each(|(row, step)| row.push(step.into()));
    sheet
}

fn sheets(summary: &Summary, rows: &Rows) -> Vec<(&'static str, Sheet)> {
    let sigmas = || summary.ensembles().map(|ensemble| ensemble.sigma);
    let exponents = summary.radii.iter().zip(&summary.exponents).map(|(&radius, [mean, deviation])| {
        cells![radius, mean.value, mean.error, deviation.value, deviation.error, summary.largest_fitted]
    });
    let crossovers =
        sigmas().zip(&summary.crossovers).map(|(sigma, radius)| cells![sigma, radius.value, radius.error]);
    vec![
        (
            "exponents",
            rows.sheet(
                "reference_radius mean_exponent stderr_mean_exponent std_exponent stderr_std_exponent largest_sigma",
                exponents,
            ),
        ),
        ("crossover", rows.sheet("sigma crossover_radius stderr_crossover_radius", crossovers)),
        rows.avalanches(&summary.pools),
    ]
}

fn sections(summary: &Summary) -> Vec<(String, Sheet)> {
    let last = summary.radii.len().saturating_sub(1);
    let by_sigma = summary.ensembles().zip(&summary.crossovers).map(|(ensemble, &crossover)| {
        cells![
            ensemble.sigma,
            ensemble.realizations(last)[0],
            ensemble.mean(last),
            ensemble.deviation(last),
            crossover
        ]
    });
    let by_radius = summary.chosen_steps().into_iter().map(|step| {
        let [mean, deviation] = summary.exponents[step];
        cells![summary.radii[step], mean, deviation]
    });
    let last_radius = Cell::from(summary.radii.get(last).copied().unwrap_or(f64::NAN));
    vec![
        (
            format!("At the last radius, {last_radius}, and the radius where weakening turns to toughening"),
            Sheet::new("σ runs E[ΔS] std[ΔS] crossover", by_sigma),
        ),
        (
            format!("Exponents in σ, up to σ = {}", Cell::from(summary.largest_fitted)),
            Sheet::new("radius E[ΔS] std[ΔS]", by_radius),
        ),
    ]
}
