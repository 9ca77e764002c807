//! A campaign of straight fronts: the effective toughness against σ, and the avalanches, both past the transient.

use super::avalanches::Avalanches;
use super::figures::{draw_fit, draw_law, label, size_axes};
use super::scaling::{Exponent, Lengths, PowerLaw};
use super::steady::{Sample, Sweep};
use crate::analysis::ensemble::{Ensemble, exponents};
use crate::analysis::estimate::BLOCKS;
use crate::case::{Case, Units};
use crate::error::Result;
use crate::geometry::interface::{Pooling, Setup};
use crate::geometry::pooling::{Kept, Pooled, Rows, Run, Runs, Scalars};
use crate::lanes::{mean, range_of};
use crate::output::{Sheet, cells};
use crate::plot::campaign::{against_sigma, shown_sigmas};
use crate::plot::{Colour, Figure, Panel, Style};
use crate::solver::Heading;

/// The values of σ in the fit of the toughening must span this ratio at least.
const LEAST_SPAN: f64 = 1.4;

static KEPT: Kept = Kept {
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
};

pub struct StraightPooling;

impl Pooling for StraightPooling {
    fn kept(&self) -> &'static Kept {
        &KEPT
    }

    fn label(&self, case: &Case) -> String {
        label(case)
    }

    fn introduction(&self) -> &'static str {
        "The effective toughness is averaged over each run past its transient, and then over the fields. The toughening \
         is its excess over Gc0, as a fraction. A field counts only if all its runs were completed."
    }

    fn sum_up(&self, setup: &Setup, _scalars: Scalars) -> Scalars {
        let units = &setup.specimen.units;
        let Lengths { larkin, grain, correlation } = Lengths::of(setup);
        vec![
            ("fracture_energy", units.toughness),
            ("larkin_length", larkin * units.length),
            ("grain_length", grain * units.length),
            ("correlation_length", correlation * units.length),
        ]
    }

    fn pool(&self, runs: &mut Runs) -> Result<Pooled> {
        let pools: Vec<Pool> =
            runs.sigmas.iter().map(|&sigma| Pool::of(runs, sigma)).collect::<Result<_>>()?;
        let toughening = fit_toughening(&pools);
        let units = Units {
            young: runs.case.young,
            toughness: runs.case.gc0.unwrap_or(1.0),
            length: runs.case.length,
        };
        let unfinished = pools.iter().filter(|pool| pool.in_transient > 0).map(|pool| {
            format!(
                "at σ = {}, {} fields are left out since their transient does not end, which biases any others; raise \
                 `travel`",
                pool.sigma, pool.in_transient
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
}

/// The runs at one σ.
struct Pool {
    sigma: f64,
    /// The effective toughness of a front that advances, and of one that recedes.
    advancing: Ensemble,
    receding: Ensemble,
    /// Gc_eff / Gc0 − 1, advancing.
    toughening: Ensemble,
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
        let length = runs.case.length;
        let ensemble = || Ensemble::new(sigma, 1, runs.antithetic);
        let mut pool = Self {
            sigma,
            advancing: ensemble(),
            receding: ensemble(),
            toughening: ensemble(),
            steady_from: f64::NAN,
            in_transient: 0,
            avalanches: Avalanches::new(length),
            lengths: Lengths { larkin: f64::NAN, grain: f64::NAN, correlation: f64::NAN },
            length,
        };
        let mut lengths = [const { Vec::new() }; 3];
        for field in 0..runs.fields {
            let pair = (runs.read)(sigma, field)?;
            let signs = &pair[..if runs.antithetic { 2 } else { 1 }];
            pool.add(if signs.iter().all(Run::is_complete) { signs } else { &[] }, field, runs);
            for (values, key) in
                lengths.iter_mut().zip(["larkin_length", "grain_length", "correlation_length"])
            {
                values.extend(pair[0].scalar(key));
            }
        }
        let [larkin, grain, correlation] = lengths.map(|values| mean(&values) / length);
        Ok(Self { lengths: Lengths { larkin, grain, correlation }, ..pool })
    }

    /// Adds the runs on one field, or none. Both signs are averaged over the same drives, so that the part of the
    /// toughness that is linear in σ cancels.
    fn add(&mut self, signs: &[Run], field: usize, runs: &Runs) {
        let samples: Vec<Vec<Sample>> = signs.iter().map(|run| samples(run, runs.schedule)).collect();
        let later = |a: Vec<Sweep>, b: Vec<Sweep>| {
            a.into_iter().zip(b).map(|(a, b)| if a.transient > b.transient { a } else { b }).collect()
        };
        let sweeps = samples.iter().map(|samples| Sweep::all(samples, runs.case.healing)).reduce(later);
        let sweeps = sweeps.unwrap_or_default();
        self.in_transient += usize::from(sweeps.iter().any(|sweep| sweep.steady().is_empty()));
        let steady = || sweeps.iter().filter(|sweep| !sweep.steady().is_empty());

        let [advance, retreat] = [Heading::Forward, Heading::Backward]
            .map(|heading| steady().find(|sweep| sweep.heading == heading));
        let toughness = |sweep: Option<&Sweep>| {
            [0, 1].map(|sign| {
                sweep.zip(samples.get(sign)).map(|(sweep, samples)| sweep.toughness(samples).value)
            })
        };
        let add = |ensemble: &mut Ensemble, [positive, negative]: [Option<f64>; 2]| {
            ensemble.add(positive.as_slice(), negative.as_slice());
        };
        let reference = signs.first().and_then(|run| run.scalar("fracture_energy")).unwrap_or(f64::NAN);
        let advancing = toughness(advance);
        add(&mut self.advancing, advancing);
        add(&mut self.toughening, advancing.map(|value| Some(value? / reference - 1.0)));
        add(&mut self.receding, toughness(retreat));
        if let Some(sweep) = advance {
            self.steady_from = self.steady_from.max(runs.schedule[sweep.steady()[0]]);
        }
        if let Some(sweep) = steady().next() {
            signs.iter().for_each(|run| self.add_events(run, &sweep.steady()[1..], field));
        }
    }

    fn add_events(&mut self, run: &Run, counted: &[usize], field: usize) {
        let [steps, areas, extents] = ["step", "area", "extent"].map(|key| run.event_values(key));
        for (event, step) in steps.into_iter().enumerate() {
            if let Ok(place) = counted.binary_search(&(step as usize)) {
                self.avalanches.add(areas[event], extents[event], field + BLOCKS * place / counted.len());
            }
        }
    }

    fn exponents(&self) -> [Exponent; 2] {
        self.avalanches.exponents(&self.lengths, "avalanches'")
    }

    fn has_avalanches(&self) -> bool {
        self.avalanches.areas.count() > 0
    }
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
        pinned.map(|pool| &pool.toughening).filter(|ensemble| ensemble.realizations(0)[0] > 0).collect();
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
        let [used, missing] = pool.advancing.realizations(0);
        let advancing = pool.advancing.mean(0);
        let receding = pool.receding.mean(0);
        cells![
            pool.sigma,
            used,
            advancing.value,
            advancing.error,
            pool.advancing.deviation(0).value,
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
        pools.iter().flat_map(|pool| pool.exponents().map(|exponent| (pool.sigma, exponent.row())));
    let exponents = [(f64::NAN, toughening.row())].into_iter().chain(of_avalanches);
    let exponents = exponents.filter_map(|(sigma, row)| Some([cells![sigma], row?].concat()));
    let areas = pools.iter().flat_map(|pool| pool.avalanches.areas.histogram.rows_after(pool.sigma));
    let extents = pools.iter().flat_map(|pool| pool.avalanches.extents.histogram.rows_after(pool.sigma));
    vec![
        ("exponents", rows.sheet("sigma quantity value stderr low high count", exponents)),
        ("avalanches", rows.sheet("sigma low_area high_area count density stderr_density", areas)),
        ("extents", rows.sheet("sigma low_extent high_extent count density stderr_density", extents)),
    ]
}

fn sections(pools: &[Pool], toughening: &Exponent) -> Vec<(String, Sheet)> {
    let by_sigma = pools.iter().map(|pool| {
        let [used, _] = pool.advancing.realizations(0);
        let larkin = pool.lengths.larkin * pool.length;
        cells![pool.sigma, used, pool.advancing.mean(0), pool.receding.mean(0), pool.steady_from, larkin]
    });
    let with_avalanches = pools.iter().filter(|pool| pool.has_avalanches());
    let fits =
        with_avalanches.flat_map(|pool| pool.exponents().map(|exponent| cells![pool.sigma, exponent.line()]));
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
    against_sigma(&mut toughness, Colour::RED, "advancing", pools.iter().map(|pool| &pool.advancing));
    if pools.iter().any(|pool| pool.receding.realizations(0)[0] > 0) {
        against_sigma(&mut toughness, Colour::BLUE, "receding", pools.iter().map(|pool| &pool.receding));
    }

    let mut excess =
        Panel::new("toughening", "σ", "effective toughness / G_{c0} − 1").logarithmic(true, true);
    // A mean within its error of zero would only stretch the axis.
    let is_clear = |ensemble: &&Ensemble| ensemble.mean(0).value > ensemble.mean(0).error.max(0.0);
    let clear: Vec<&Ensemble> = pools.iter().map(|pool| &pool.toughening).filter(is_clear).collect();
    let points: Vec<[f64; 2]> =
        clear.iter().map(|ensemble| [ensemble.sigma, ensemble.mean(0).value]).collect();
    draw_fit(&mut excess, Colour::INK, "exponent", toughening, &points, f64::powf);
    if let Some(&[sigma, value]) = points.iter().max_by(|a, b| a[0].total_cmp(&b[0])) {
        let guide = points.iter().map(|&[other, _]| [other, value * (other / sigma).powi(2)]);
        excess.draw(Style::Dashed, Colour::GREY, "∝ σ²", guide);
    }
    against_sigma(&mut excess, Colour::RED, "", clear);

    let mut panels = vec![toughness, excess];
    let pools: Vec<&Pool> = pools.iter().filter(|pool| pool.has_avalanches()).collect();
    if !pools.is_empty() {
        let [mut areas, mut extents] = size_axes("avalanches", units);
        for (index, colour) in shown_sigmas(&pools.iter().map(|pool| pool.sigma).collect::<Vec<_>>()) {
            let Pool { sigma, avalanches, .. } = pools[index];
            draw_law(&mut areas, colour, format!("σ = {sigma}"), &avalanches.areas);
            draw_law(&mut extents, colour, String::new(), &avalanches.extents);
        }
        panels.extend([areas, extents]);
    }
    Figure::new(2, panels)
}
