//! A campaign of contacts: the pull-off force and the hysteresis against σ, the mean force, and the avalanches.

use std::f64::consts::PI;

use super::setup::label;
use crate::analysis::ensemble::Ensemble;
use crate::error::Result;
use crate::geometry::pooling::{self, Kept, Observed, Pooled, Pooling, Rows, Run, Runs};
use crate::lanes::range_of;
use crate::output::{Sheet, cells};
use crate::plot::campaign::{against_sigma, shown_sigmas};
use crate::plot::statistics::distributions_by_sigma;
use crate::plot::{Colour, Figure, Panel, Style};

pub static POOLING: Pooling = Pooling {
    kept: Kept {
        schedule: "penetration",
        settings: &["sphere_radius"],
        steps: &["force", "area", "potential_energy", "dissipated_energy"],
        events: &["area", "jump", "radiated_energy"],
        scalars: &["pull_off_force", "hysteresis", "last_penetration", "fracture_energy"],
    },
    introduction: "The pull-off force is the least force of a run, and the hysteresis the area between its ways in and out. A \
         contact that is lost has ended normally, and bears no force from then on. A field counts only if all its runs \
         were completed.",
    takes_small_sigma: false,
    fields_with_errors: usize::MAX,
    more_scalars: |_| Vec::new(),
    pool,
};

fn pool(runs: &mut Runs) -> Result<Pooled> {
    let pools: Vec<Pool> = runs.sigmas.iter().map(|&sigma| Pool::of(runs, sigma)).collect::<Result<_>>()?;
    let by_sigma = pools.iter().map(|pool| {
        let [used, _] = pool.force().realizations(0);
        cells![pool.shared.sigma, used, pool.pull_off().mean(0), pool.hysteresis().mean(0)]
    });
    let section =
        Sheet { header: vec!["σ", "runs", "pull-off force", "hysteresis"], rows: by_sigma.collect() };
    let unreached = pools.iter().filter(|pool| pool.unreached > 0).map(|pool| {
            format!(
                "at σ = {}, {} runs do not reach their pull-off force and are left out of its mean; unload further",
                pool.shared.sigma, pool.unreached
            )
        });
    Ok(Pooled {
        statistics: statistics(&pools, &runs.rows),
        sheets: vec![
            ("forces", forces(&pools, runs)),
            runs.rows.avalanches(pools.iter().map(|pool| &pool.shared)),
        ],
        figure: ("adhesion", figure(&pools, runs)),
        sections: vec![("The pull-off force and the hysteresis".into(), section)],
        warnings: unreached.collect(),
    })
}

/// The runs at one σ.
struct Pool {
    /// The pull-off force, the hysteresis, and the force at each step.
    shared: pooling::Pool<3>,
    /// The steps of the longest run.
    steps: usize,
    /// The complete runs that were not pulled as far as their least force.
    unreached: usize,
    /// w0, once a run has told it.
    adhesion: Option<f64>,
}

impl Pool {
    fn of(runs: &mut Runs, sigma: f64) -> Result<Self> {
        let planned = runs.schedule.len();
        let (mut steps, mut unreached, mut adhesion) = (0, 0, None);
        let shared = runs.pool(sigma, [1, 1, planned], |_, pair| {
            let mut areas = Vec::new();
            let values = pair.map(|run| {
                if !run.is_complete() {
                    return Default::default();
                }
                areas.extend(run.event_values("area"));
                steps = run.step_count().min(planned).max(steps);
                unreached += usize::from(pull_off_force(&run).is_none());
                adhesion = run.scalar("fracture_energy");
                let forces = run.step_values("force").into_iter().chain(std::iter::repeat(0.0)).take(planned);
                [
                    Vec::from_iter(pull_off_force(&run)),
                    Vec::from_iter(run.scalar("hysteresis")),
                    forces.collect(),
                ]
            });
            Observed { values, areas }
        })?;
        Ok(Self { shared, steps, unreached, adhesion })
    }

    fn pull_off(&self) -> &Ensemble {
        &self.shared.ensembles[0]
    }

    fn hysteresis(&self) -> &Ensemble {
        &self.shared.ensembles[1]
    }

    fn force(&self) -> &Ensemble {
        &self.shared.ensembles[2]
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
        let [used, missing] = pool.force().realizations(0);
        [
            cells![pool.shared.sigma, used],
            moments(pool.pull_off()),
            moments(pool.hysteresis()),
            cells![missing],
        ]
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
        let force = pool.force().mean(step);
        cells![pool.shared.sigma, step, runs.schedule[step], force.value, force.error]
    };
    let steps = pools.iter().flat_map(|pool| (0..pool.steps).map(move |step| (pool, step)));
    runs.rows.sheet("sigma step penetration mean_force stderr_force", steps.map(row))
}

fn figure(pools: &[Pool], runs: &Runs) -> Figure {
    let mut curves = Panel::new(label(runs.case), "penetration Δ", "mean force");
    for (index, colour) in shown_sigmas(runs.sigmas) {
        let pool = &pools[index];
        let curve = (0..pool.steps).map(|step| [runs.schedule[step], pool.force().mean(step).value]);
        curves.draw(Style::Line(1.1), colour, format!("σ = {}", pool.shared.sigma), curve);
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
    against_sigma(&mut pull_off, Colour::RED, "", pools.iter().map(|pool| pool.pull_off()));
    let mut hysteresis = Panel::new("energy lost in a cycle", "σ", "hysteresis");
    against_sigma(&mut hysteresis, Colour::RED, "", pools.iter().map(|pool| pool.hysteresis()));

    let areas = pools.iter().map(|pool| (pool.shared.sigma, &pool.shared.avalanches));
    let sizes = distributions_by_sigma("avalanches", "area swept".into(), areas);
    Figure::new(if sizes.is_some() { 2 } else { 3 }, [curves, pull_off, hysteresis].into_iter().chain(sizes))
}
