//! A campaign of straight fronts: the effective toughness against σ, and the avalanches, both past the transient.

use super::analysis::lengths_of;
use super::setup::label;
use crate::analysis::avalanches::Avalanches;
use crate::analysis::ensemble::{Ensemble, exponents};
use crate::analysis::estimate::BLOCKS;
use crate::analysis::scaling::{Exponent, Lengths, PowerLaw};
use crate::analysis::steady::{Sample, Sweep};
use crate::case::Units;
use crate::error::Result;
use crate::geometry::interface::Setup;
use crate::geometry::pooling::{self, Kept, Observed, Pooled, Pooling, Rows, Run, Runs, Scalars};
use crate::lanes::{mean, range_of};
use crate::output::{Sheet, cells};
use crate::plot::campaign::against_sigma;
use crate::plot::statistics::{distributions_by_sigma, draw_fit};
use crate::plot::{Colour, Figure, Panel, Style, in_units};
use crate::solver::Direction;

/// The values of σ in the fit of the toughening must span this ratio at least.
const LEAST_SPAN: f64 = 1.4;

pub static POOLING: Pooling = Pooling {
    kept: Kept {
        schedule: "drive",
        settings: &["mode", "nu", "structural_length"],
        steps: &[
            "effective_toughness",
            "rearmost_position",
            "foremost_position",
            "potential_energy",
            "dissipated_energy",
        ],
        events: &["area", "extent", "radiated_energy"],
        scalars: &["fracture_energy", "larkin_length", "grain_length", "correlation_length"],
    },
    introduction: "The effective toughness is averaged over each run past its transient, and then over the fields. The toughening \
         is its excess over Gc0, as a fraction. A field counts only if all its runs were completed.",
    takes_small_sigma: false,
    fields_with_errors: usize::MAX,
    more_scalars: lengths,
    pool,
};

fn lengths(setup: &Setup) -> Scalars {
    let Lengths { larkin, grain, correlation } = lengths_of(setup);
    let lengths = [("larkin_length", larkin), ("grain_length", grain), ("correlation_length", correlation)];
    lengths.map(|(key, length)| (key, length * setup.case.length)).into()
}

fn pool(runs: &mut Runs) -> Result<Pooled> {
    let pools: Vec<Pool> = runs.sigmas.iter().map(|&sigma| Pool::of(runs, sigma)).collect::<Result<_>>()?;
    let toughening = fit_toughening(&pools);
    let units =
        Units { young: runs.case.young, toughness: runs.case.gc0.unwrap_or(1.0), length: runs.case.length };
    let unfinished = pools.iter().filter(|pool| pool.in_transient > 0).map(|pool| {
        format!(
            "at σ = {}, {} fields are left out since their transient does not end, which biases any others; \
             raise `travel`",
            pool.shared.sigma, pool.in_transient
        )
    });
    Ok(Pooled {
        statistics: statistics(&pools, &runs.rows),
        sheets: sheets(&pools, &toughening, &runs.rows),
        figure: ("toughening", figure(&label(runs.case), &pools, &toughening, &units)),
        sections: sections(&pools, &toughening),
        warnings: unfinished.collect(),
    })
}

/// The runs at one σ.
struct Pool {
    /// The effective toughness of a front that advances, that of one that recedes, and Gc_eff / Gc0 − 1 of the former.
    shared: pooling::Pool<3>,
    /// The drive by which every transient of the advance had ended.
    steady_from: f64,
    /// The fields on which a transient did not end.
    in_transient: usize,
    avalanches: Avalanches,
    /// Means over the fields.
    lengths: Lengths,
    /// d.
    length: f64,
}

impl Pool {
    fn of(runs: &mut Runs, sigma: f64) -> Result<Self> {
        let (length, heals, drives) = (runs.case.length, runs.case.healing, runs.schedule);
        let signs = if runs.antithetic { 2 } else { 1 };
        let mut avalanches = Avalanches::new(length);
        let (mut steady_from, mut in_transient) = (f64::NAN, 0);
        let mut lengths = [const { Vec::new() }; 3];
        let shared = runs.pool(sigma, [1; 3], |field, pair| {
            for (values, key) in
                lengths.iter_mut().zip(["larkin_length", "grain_length", "correlation_length"])
            {
                values.extend(pair[0].scalar(key));
            }
            let pair = if pair[..signs].iter().all(Run::is_complete) { &pair[..signs] } else { &[] };
            let samples: Vec<Vec<Sample>> = pair.iter().map(|run| samples(run, drives)).collect();
            let mut sweeps = common_sweeps(&samples, heals);
            in_transient += usize::from(sweeps.iter().any(|sweep| sweep.steady().is_empty()));
            sweeps.retain(|sweep| !sweep.steady().is_empty());
            let [advance, retreat] = [Direction::Forward, Direction::Backward]
                .map(|direction| sweeps.iter().find(|sweep| sweep.direction == direction));
            steady_from = steady_from.max(advance.map_or(f64::NAN, |sweep| drives[sweep.steady()[0]]));

            let reference = pair.first().and_then(|run| run.scalar("fracture_energy")).unwrap_or(f64::NAN);
            let values = [0, 1].map(|sign| {
                let [advancing, receding] =
                    [advance, retreat].map(|sweep| Some(sweep?.toughness(samples.get(sign)?).value));
                [advancing, receding, advancing.map(|value| value / reference - 1.0)].map(Vec::from_iter)
            });
            let counted = sweeps.first().map_or(&[][..], |sweep| &sweep.steady()[1..]);
            Observed {
                values,
                areas: pair.iter().flat_map(|run| add_events(&mut avalanches, run, counted, field)).collect(),
            }
        })?;
        let [larkin, grain, correlation] = lengths.map(|values| mean(&values) / length);
        Ok(Self {
            shared,
            steady_from,
            in_transient,
            avalanches,
            lengths: Lengths { larkin, grain, correlation },
            length,
        })
    }

    fn advancing(&self) -> &Ensemble {
        &self.shared.ensembles[0]
    }

    fn receding(&self) -> &Ensemble {
        &self.shared.ensembles[1]
    }

    fn toughening(&self) -> &Ensemble {
        &self.shared.ensembles[2]
    }

    fn exponents(&self) -> [Exponent; 2] {
        self.avalanches.exponents(&self.lengths, "avalanches'")
    }

    fn has_avalanches(&self) -> bool {
        self.avalanches.areas.count() > 0
    }
}

/// The sweeps of the runs on one field, each with the later of their transients. Both signs are then averaged over the same
/// drives, so that the part of the toughness that is linear in σ cancels.
fn common_sweeps(samples: &[Vec<Sample>], heals: bool) -> Vec<Sweep> {
    let later = |a: Vec<Sweep>, b: Vec<Sweep>| {
        a.into_iter().zip(b).map(|(a, b)| if a.transient > b.transient { a } else { b }).collect()
    };
    samples.iter().map(|samples| Sweep::all(samples, heals)).reduce(later).unwrap_or_default()
}

/// Adds the events of a run's `counted` steps, and returns their areas.
fn add_events(avalanches: &mut Avalanches, run: &Run, counted: &[usize], field: usize) -> Vec<f64> {
    let [steps, areas, extents] = ["step", "area", "extent"].map(|key| run.event_values(key));
    let add = |(event, step): (usize, f64)| {
        let place = counted.binary_search(&(step as usize)).ok()?;
        avalanches.add(areas[event], extents[event], field + BLOCKS * place / counted.len());
        Some(areas[event])
    };
    steps.into_iter().enumerate().filter_map(add).collect()
}

fn samples(run: &Run, drives: &[f64]) -> Vec<Sample> {
    let [toughness, rearmost, foremost] =
        ["effective_toughness", "rearmost_position", "foremost_position"].map(|key| run.step_values(key));
    let sample = |i: usize| Sample {
        drive: drives[i],
        toughness: toughness[i],
        rearmost: rearmost[i],
        foremost: foremost[i],
    };
    (0..run.step_count().min(drives.len())).map(sample).collect()
}

/// The exponent of the toughening in σ, over the values at which the front is pinned within its correlation length.
fn fit_toughening(pools: &[Pool]) -> Exponent {
    let pinned = pools.iter().filter(|pool| pool.lengths.shortest() <= pool.lengths.correlation);
    let fitted: Vec<&Ensemble> =
        pinned.map(|pool| pool.toughening()).filter(|ensemble| ensemble.realizations(0)[0] > 0).collect();
    let range = range_of(fitted.iter().map(|ensemble| &ensemble.sigma));
    let [exponent, _] = exponents(&fitted, 0);
    let fit = if fitted.len() < 2 || range[1] < LEAST_SPAN * range[0] {
        Err("the front is pinned over too short a range of σ; add to `sigmas`, or raise `structural_length`"
            .into())
    } else if exponent.value.is_nan() {
        Err("it changes sign; raise `fields`".into())
    } else {
        Ok(PowerLaw { exponent, range, count: fitted.len() })
    };
    let words = "the exponent of the toughening in σ".into();
    Exponent { key: "toughening_exponent", words, variable: "values of σ", unit: 1.0, fit }
}

fn statistics(pools: &[Pool], rows: &Rows) -> Sheet {
    let row = |pool: &Pool| {
        let [used, missing] = pool.advancing().realizations(0);
        let advancing = pool.advancing().mean(0);
        let receding = pool.receding().mean(0);
        cells![
            pool.shared.sigma,
            used,
            advancing.value,
            advancing.error,
            pool.advancing().deviation(0).value,
            receding.value,
            receding.error,
            pool.steady_from,
            pool.lengths.larkin * pool.length,
            missing
        ]
    };
    rows.sheet(
        "sigma realizations mean_effective_toughness stderr_effective_toughness std_effective_toughness \
         mean_receding_toughness stderr_receding_toughness steady_from larkin_length missing",
        pools.iter().map(row),
    )
}

fn sheets(pools: &[Pool], toughening: &Exponent, rows: &Rows) -> Vec<(&'static str, Sheet)> {
    let of_avalanches =
        pools.iter().flat_map(|pool| pool.exponents().map(|exponent| (pool.shared.sigma, exponent.row())));
    let exponents = [(f64::NAN, toughening.row())].into_iter().chain(of_avalanches);
    let exponents = exponents.filter_map(|(sigma, row)| Some([cells![sigma], row?].concat()));
    let extents =
        pools.iter().flat_map(|pool| pool.avalanches.extents.histogram.rows_after(pool.shared.sigma));
    vec![
        ("exponents", rows.sheet("sigma quantity value stderr low high count", exponents)),
        rows.avalanches(pools.iter().map(|pool| &pool.shared)),
        ("extents", rows.sheet("sigma low_extent high_extent count density stderr_density", extents)),
    ]
}

fn sections(pools: &[Pool], toughening: &Exponent) -> Vec<(String, Sheet)> {
    let by_sigma = pools.iter().map(|pool| {
        let [used, _] = pool.advancing().realizations(0);
        let larkin = pool.lengths.larkin * pool.length;
        cells![
            pool.shared.sigma,
            used,
            pool.advancing().mean(0),
            pool.receding().mean(0),
            pool.steady_from,
            larkin
        ]
    });
    let with_avalanches = pools.iter().filter(|pool| pool.has_avalanches());
    let fits = with_avalanches
        .flat_map(|pool| pool.exponents().map(|exponent| cells![pool.shared.sigma, exponent.line()]));
    let header = vec!["σ", "runs", "advancing", "receding", "steady from the drive", "Larkin length"];
    vec![
        ("The effective toughness".into(), Sheet { header, rows: by_sigma.collect() }),
        (
            "Exponents".into(),
            Sheet::new("σ fit", [cells![f64::NAN, toughening.line()]].into_iter().chain(fits)),
        ),
    ]
}

fn figure(title: &str, pools: &[Pool], toughening: &Exponent, units: &Units) -> Figure {
    let mut toughness = Panel::new(title, "σ", "effective toughness");
    against_sigma(&mut toughness, Colour::RED, "advancing", pools.iter().map(|pool| pool.advancing()));
    if pools.iter().any(|pool| pool.receding().realizations(0)[0] > 0) {
        against_sigma(&mut toughness, Colour::BLUE, "receding", pools.iter().map(|pool| pool.receding()));
    }

    let mut excess =
        Panel::new("toughening", "σ", "effective toughness / G_{c0} − 1").logarithmic(true, true);
    // A mean within its error of zero would only stretch the axis.
    let is_clear = |ensemble: &&Ensemble| ensemble.mean(0).value > ensemble.mean(0).error.max(0.0);
    let clear: Vec<&Ensemble> = pools.iter().map(|pool| pool.toughening()).filter(is_clear).collect();
    let points: Vec<[f64; 2]> =
        clear.iter().map(|ensemble| [ensemble.sigma, ensemble.mean(0).value]).collect();
    draw_fit(&mut excess, Colour::INK, "exponent", toughening, &points, f64::powf);
    if let Some(&[sigma, value]) = points.iter().max_by(|a, b| a[0].total_cmp(&b[0])) {
        let guide = points.iter().map(|&[other, _]| [other, value * (other / sigma).powi(2)]);
        excess.draw(Style::Dashed, Colour::GREY, "∝ σ²", guide);
    }
    against_sigma(&mut excess, Colour::RED, "", clear);

    let areas = pools.iter().map(|pool| (pool.shared.sigma, &pool.shared.avalanches));
    let extents = pools.iter().map(|pool| (pool.shared.sigma, &pool.avalanches.extents.histogram));
    let areas = distributions_by_sigma("areas of the avalanches", in_units("area swept", units, "d²"), areas);
    let extents =
        distributions_by_sigma("extents of the avalanches", in_units("extent", units, "d"), extents);
    Figure::new(2, [toughness, excess].into_iter().chain(areas).chain(extents))
}
