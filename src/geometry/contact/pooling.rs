//! A campaign of contacts: the pull-off force and the hysteresis against σ, the mean force, and the avalanches.

use std::f64::consts::PI;

use crate::analysis::ensemble::Ensemble;
use crate::analysis::histogram::Histogram;
use crate::case::Case;
use crate::error::Result;
use crate::geometry::interface::{Pooling, Setup};
use crate::geometry::pooling::{Kept, Pooled, Rows, Run, Runs, Scalars};
use crate::lanes::range_of;
use crate::output::{Cell, Sheet, cells};
use crate::plot::campaign::{against_sigma, shown_sigmas, with_bars};
use crate::plot::{Colour, Figure, Panel, Style};

static KEPT: Kept = Kept {
    schedule: "penetration",
    settings: &["sphere_radius"],
    steps: &["force", "area", "potential_energy", "dissipated_energy"],
    events: &["area", "jump", "radiated_energy"],
    scalars: &["pull_off_force", "hysteresis", "last_penetration", "fracture_energy"],
};

pub fn label(case: &Case) -> String {
    let stiffness = if case.constant_stiffness { ", constant stiffness" } else { "" };
    format!("R = {}{stiffness}", Cell::from(case.sphere_radius.unwrap_or_default()))
}

pub struct ContactPooling;

impl Pooling for ContactPooling {
    fn kept(&self) -> &'static Kept {
        &KEPT
    }

    fn label(&self, case: &Case) -> String {
        label(case)
    }

    fn introduction(&self) -> &'static str {
        "The pull-off force is the least force of a run, and the hysteresis the area between its ways in and out. A \
         contact that is lost has ended normally, and bears no force from then on. A field counts only if all its runs \
         were completed."
    }

    fn sum_up(&self, setup: &Setup, scalars: Scalars) -> Scalars {
        [scalars, vec![("fracture_energy", setup.specimen.units.toughness)]].concat()
    }

    fn pool(&self, runs: &mut Runs) -> Result<Pooled> {
        let pools: Vec<Pool> =
            runs.sigmas.iter().map(|&sigma| Pool::of(runs, sigma)).collect::<Result<_>>()?;
        let by_sigma = pools.iter().map(|pool| {
            let [used, _] = pool.force.realizations(0);
            cells![pool.sigma, used, pool.pull_off.mean(0), pool.hysteresis.mean(0)]
        });
        let section =
            Sheet { header: vec!["σ", "runs", "pull-off force", "hysteresis"], rows: by_sigma.collect() };
        let unreached = pools.iter().filter(|pool| pool.unreached > 0).map(|pool| {
            format!(
                "at σ = {}, {} runs do not reach their pull-off force and are left out of its mean; unload further",
                pool.sigma, pool.unreached
            )
        });
        let areas = pools.iter().flat_map(|pool| pool.avalanches.rows_after(pool.sigma));
        Ok(Pooled {
            statistics: statistics(&pools, &runs.rows),
            sheets: vec![
                ("forces", forces(&pools, runs)),
                (
                    "avalanches",
                    runs.rows.sheet("sigma low_area high_area count density stderr_density", areas),
                ),
            ],
            figure: ("adhesion", figure(&pools, runs)),
            sections: vec![("The pull-off force and the hysteresis".into(), section)],
            warnings: unreached.collect(),
        })
    }
}

/// The runs at one σ.
struct Pool {
    sigma: f64,
    pull_off: Ensemble,
    hysteresis: Ensemble,
    /// At each step.
    force: Ensemble,
    /// The steps of the longest run.
    steps: usize,
    /// The complete runs that were not pulled as far as their least force.
    unreached: usize,
    avalanches: Histogram,
    /// w0, once a run has told it.
    adhesion: Option<f64>,
}

impl Pool {
    fn of(runs: &mut Runs, sigma: f64) -> Result<Self> {
        let planned = runs.schedule.len();
        let mut pool = Self {
            sigma,
            pull_off: Ensemble::new(sigma, 1, runs.antithetic),
            hysteresis: Ensemble::new(sigma, 1, runs.antithetic),
            force: Ensemble::new(sigma, planned, runs.antithetic),
            steps: 0,
            unreached: 0,
            avalanches: Histogram::logarithmic(),
            adhesion: None,
        };
        for field in 0..runs.fields {
            let pair = (runs.read)(sigma, field)?;
            for run in pair.iter().filter(|run| run.is_complete()) {
                run.event_values("area").into_iter().for_each(|area| pool.avalanches.add(area));
                pool.steps = pool.steps.max(run.step_count().min(planned));
                pool.unreached += usize::from(pull_off_force(run).is_none());
                pool.adhesion = run.scalar("fracture_energy");
            }
            let add = |ensemble: &mut Ensemble, values: &dyn Fn(&Run) -> Vec<f64>| {
                let [positive, negative] =
                    pair.each_ref().map(|run| if run.is_complete() { values(run) } else { Vec::new() });
                ensemble.add(&positive, &negative);
            };
            add(&mut pool.pull_off, &|run| Vec::from_iter(pull_off_force(run)));
            add(&mut pool.hysteresis, &|run| Vec::from_iter(run.scalar("hysteresis")));
            add(&mut pool.force, &|run| {
                run.step_values("force").into_iter().chain(std::iter::repeat(0.0)).take(planned).collect()
            });
        }
        Ok(pool)
    }
}

/// The least force, if the contact was lost or the force rose again after it.
fn pull_off_force(run: &Run) -> Option<f64> {
    let forces = run.step_values("force");
    let [least, _] = range_of(&forces);
    let is_at_an_end = [forces.first(), forces.last()].contains(&Some(&least));
    run.scalar("pull_off_force").filter(|_| run.scalar("last_penetration").is_some() || !is_at_an_end)
}

fn statistics(pools: &[Pool], rows: &Rows) -> Sheet {
    let moments = |ensemble: &Ensemble| {
        cells![ensemble.mean(0).value, ensemble.mean(0).error, ensemble.deviation(0).value]
    };
    let row = |pool: &Pool| {
        let [used, missing] = pool.force.realizations(0);
        [cells![pool.sigma, used], moments(&pool.pull_off), moments(&pool.hysteresis), cells![missing]]
            .concat()
    };
    rows.sheet(
        "sigma realizations mean_pull_off_force stderr_pull_off_force std_pull_off_force mean_hysteresis \
         stderr_hysteresis std_hysteresis missing",
        pools.iter().map(row),
    )
}

fn forces(pools: &[Pool], runs: &Runs) -> Sheet {
    let row = |(pool, step): (&Pool, usize)| {
        let force = pool.force.mean(step);
        cells![pool.sigma, step, runs.schedule[step], force.value, force.error]
    };
    let steps = pools.iter().flat_map(|pool| (0..pool.steps).map(move |step| (pool, step)));
    runs.rows.sheet("sigma step penetration mean_force stderr_force", steps.map(row))
}

fn figure(pools: &[Pool], runs: &Runs) -> Figure {
    let mut curves = Panel::new(label(runs.case), "penetration Δ", "mean force");
    let mut sizes = Panel::new("avalanches", "area swept", "probability density").logarithmic(true, true);
    for (index, colour) in shown_sigmas(runs.sigmas) {
        let pool = &pools[index];
        let curve = (0..pool.steps).map(|step| [runs.schedule[step], pool.force.mean(step).value]);
        curves.draw(Style::Line(1.1), colour, format!("σ = {}", pool.sigma), curve);
        with_bars(&mut sizes, Style::Dots(1.8), colour, String::new(), pool.avalanches.points());
    }

    let mut pull_off = Panel::new("pull-off", "σ", "pull-off force");
    if let Some(adhesion) = pools.iter().find_map(|pool| pool.adhesion) {
        let jkr = -1.5 * PI * adhesion * runs.case.sphere_radius.unwrap_or_default();
        pull_off.draw(
            Style::Dashed,
            Colour::GREY,
            "JKR, uniform w",
            range_of(runs.sigmas).map(|sigma| [sigma, jkr]),
        );
    }
    against_sigma(&mut pull_off, Colour::RED, "", pools.iter().map(|pool| &pool.pull_off));
    let mut hysteresis = Panel::new("energy lost in a cycle", "σ", "hysteresis");
    against_sigma(&mut hysteresis, Colour::RED, "", pools.iter().map(|pool| &pool.hysteresis));

    let has_avalanches = pools.iter().any(|pool| pool.avalanches.bins().next().is_some());
    let panels = [curves, pull_off, hysteresis].into_iter().chain(has_avalanches.then_some(sizes));
    Figure::new(if has_avalanches { 2 } else { 3 }, panels)
}
