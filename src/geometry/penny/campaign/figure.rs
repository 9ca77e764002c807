//! The paper's toughening figure, for one loading case of a campaign.

use crate::analysis::ensemble::Ensemble;
use crate::analysis::estimate::Estimate;
use crate::geometry::pooling::Pool;
use crate::output::Cell;
use crate::plot::campaign::{shown_sigmas, with_band, with_bars};
use crate::plot::statistics::distributions_by_sigma;
use crate::plot::{Colour, Figure, Panel, Style};

/// The statistics of one loading case. The lists hold an entry for each σ, except where they say.
#[derive(Default)]
pub struct Summary {
    pub label: String,
    /// Whether lengths are in units of d.
    pub is_scaled: bool,
    /// For each step.
    pub radii: Vec<f64>,
    /// ΔS at each step, and the strength.
    pub pools: Vec<Pool<2>>,
    pub crossovers: Vec<Estimate>,
    /// For each step, the exponents of E[ΔS] and std[ΔS], fitted up to this σ.
    pub exponents: Vec<[Estimate; 2]>,
    pub largest_fitted: f64,
    /// ΔS of a few realizations at the greatest σ.
    pub shown: Vec<Vec<f64>>,
}

impl Summary {
    /// The statistics of ΔS at each σ.
    pub fn ensembles(&self) -> impl Iterator<Item = &Ensemble> {
        self.pools.iter().map(|pool| &pool.ensembles[0])
    }

    /// The steps nearest to a tenth, a fifth, a half and the whole of the last radius.
    pub fn chosen_steps(&self) -> Vec<usize> {
        let last = self.radii.last().copied().unwrap_or_default();
        let nearest = |share: f64| {
            (0..self.radii.len()).min_by(|&i, &j| {
                (self.radii[i] - share * last).abs().total_cmp(&(self.radii[j] - share * last).abs())
            })
        };
        let mut steps: Vec<usize> = [0.1, 0.2, 0.5, 1.0].into_iter().filter_map(nearest).collect();
        steps.dedup();
        steps
    }

    fn means(&self, ensemble: &Ensemble, divisor: f64) -> Vec<[f64; 3]> {
        let point = |(step, &radius)| {
            [radius, ensemble.mean(step).value / divisor, ensemble.mean(step).error / divisor]
        };
        self.radii.iter().enumerate().map(point).collect()
    }

    fn label(&self, symbol: &str, unit: &str) -> String {
        if self.is_scaled { format!("{symbol} / {unit}") } else { symbol.to_owned() }
    }
}

pub fn toughening_figure(summary: &Summary) -> Figure {
    let mut sorted: Vec<&Ensemble> = summary.ensembles().collect();
    sorted.sort_by(|a, b| a.sigma.total_cmp(&b.sigma));
    let sigmas: Vec<f64> = summary.ensembles().map(|ensemble| ensemble.sigma).collect();
    let radius = || summary.label("reference radius", "d");
    let zero =
        || [summary.radii.first(), summary.radii.last()].into_iter().flatten().map(|&radius| [radius, 0.0]);

    let greatest = sorted.last().map_or(0.0, |ensemble| ensemble.sigma);
    let mut realizations =
        Panel::new(format!("{}, σ = {greatest}", summary.label), radius(), summary.label("ΔS", "d²"));
    for run in &summary.shown {
        realizations.draw(
            Style::Line(0.25),
            Colour::GREY,
            "",
            summary.radii.iter().zip(run).map(|(&radius, &change)| [radius, change]),
        );
    }
    realizations.draw(Style::Dashed, Colour::INK, "", zero());
    if let Some(ensemble) = sorted.last() {
        with_band(&mut realizations, Colour::RED, "mean".into(), &summary.means(ensemble, 1.0));
    }

    let mut means = Panel::new("weakening, then toughening", radius(), summary.label("E[ΔS]", "d²"));
    let mut scaled = Panel::new(
        "the mean over σ²",
        radius(),
        if summary.is_scaled { "E[ΔS] / σ²d²" } else { "E[ΔS] / σ²" },
    );
    means.draw(Style::Dashed, Colour::INK, "", zero());
    for (index, colour) in shown_sigmas(&sigmas) {
        let ensemble = &summary.pools[index].ensembles[0];
        let label = || format!("σ = {}", ensemble.sigma);
        with_band(&mut means, colour, label(), &summary.means(ensemble, 1.0));
        with_band(&mut scaled, colour, String::new(), &summary.means(ensemble, ensemble.sigma.powi(2)));
    }
    let areas = summary.pools.iter().map(|pool| (pool.sigma, &pool.avalanches));
    let sizes = distributions_by_sigma("avalanches", summary.label("area swept", "d²"), areas);

    let mut crossover = Panel::new("where toughening begins", "σ", summary.label("crossover radius", "d"));
    let points = summary
        .ensembles()
        .zip(&summary.crossovers)
        .map(|(ensemble, radius)| [ensemble.sigma, radius.value, radius.error]);
    with_bars(&mut crossover, Style::Dots(2.2), Colour::INK, String::new(), points.collect());

    let mut mean = Panel::new("filled: weakening; open: toughening", "σ", summary.label("|E[ΔS]|", "d²"))
        .logarithmic(true, true);
    let mut deviation = Panel::new("scatter", "σ", summary.label("std[ΔS]", "d²")).logarithmic(true, true);
    let steps = summary.chosen_steps();
    for (rank, &step) in steps.iter().enumerate() {
        let colour = Colour::series(rank, steps.len());
        let label = format!("radius {}", Cell::from(summary.radii[step]));
        let along = |statistic: fn(&Ensemble, usize) -> Estimate, sign: f64| -> Vec<[f64; 3]> {
            let points = sorted.iter().map(|ensemble| {
                [ensemble.sigma, sign * statistic(ensemble, step).value, statistic(ensemble, step).error]
            });
            points.filter(|point| point[0] > 0.0 && point[1] > 0.0).collect()
        };
        if rank == 0 {
            power_law(&mut mean, &along(Ensemble::mean, 1.0), 2, greatest, "∝ σ²");
            power_law(&mut deviation, &along(Ensemble::deviation, 1.0), 1, greatest, "∝ σ");
        }
        with_bars(&mut mean, Style::Dots(2.2), colour, label, along(Ensemble::mean, 1.0));
        with_bars(&mut mean, Style::Circles, colour, String::new(), along(Ensemble::mean, -1.0));
        with_bars(&mut deviation, Style::Dots(2.2), colour, String::new(), along(Ensemble::deviation, 1.0));
    }
    Figure::new(3, [realizations, means, sizes.unwrap_or(scaled), mean, deviation, crossover])
}

/// A guide line through the first of `points`.
fn power_law(panel: &mut Panel, points: &[[f64; 3]], exponent: i32, end: f64, label: &str) {
    if let Some(&[x, y, _]) = points.first() {
        panel.draw(Style::Dashed, Colour::INK, label, [[x, y], [end, y * (end / x).powi(exponent)]]);
    }
}
