//! The figures of `validate`, `converge` and `analyze`.

use std::f64::consts::PI;

use super::fronts::load_label;
use super::{Colour, Figure, Panel, Style, in_units};
use crate::case::{Setup, Units};
use crate::lanes::mean;
use crate::store::{Cell, Sheet};
use crate::studies::converge::Trial;
use crate::studies::examine::Examination;
use crate::studies::validate::{RAYS, RINGS, Validation};

const CURVE: Style = Style::Line(1.1);

pub fn validation_figure(validation: &Validation) -> Figure {
    let against_nu = |title: &str, label: &str, column: &str| {
        let mut panel = Panel::new(title, "ν", label);
        panel.draw(
            Style::Dashed,
            Colour::RED,
            "first order",
            validation.shear.columns(["nu", &format!("first_order_{column}")]),
        );
        panel.draw(Style::Dots(2.0), Colour::INK, "varifront", validation.shear.columns(["nu", column]));
        panel
    };
    let mut rays = Panel::new("rays, shear at ν = 0", "Δ", "amplitude of cos pθ / a_{0}");
    for (index, p) in RAYS.into_iter().enumerate() {
        let curve = |column| {
            validation
                .rays
                .columns(["p", "delta", column])
                .filter(|row| row[0] == f64::from(p))
                .map(|row| [row[1], row[2]])
        };
        let colour = Colour::series(index, RAYS.len());
        rays.draw(Style::Dashed, colour, "", curve("first_order_amplitude"));
        rays.draw(Style::Dots(2.0), colour, format!("p = {p}"), curve("amplitude"));
    }
    let mut energies = Panel::new("exact energies", "distortion", "relative error").logarithmic(true, true);
    for (index, (column, label)) in
        [("off_centre", "circle off centre"), ("irwin", "ellipse, tension"), ("kassir_sih", "ellipse, shear")]
            .into_iter()
            .enumerate()
    {
        joined(
            &mut energies,
            Colour::series(index, 3),
            label,
            validation.energies.columns(["distortion", column]).collect(),
        );
    }
    let mut rings = Panel::new("rings", "reference radius / d", "radius / d");
    let equilibria = (1..2600).map(|i| f64::from(i) / 200.0).map(|a| [a * RINGS.toughness(a).cbrt(), a]);
    rings.draw(Style::Line(0.7), Colour::GREY, "G = Gc", equilibria);
    rings.draw(
        Style::Dots(1.1),
        Colour::INK,
        "varifront",
        validation.rings.iter().map(|step| [step.reference_radius, mean(&step.front)]),
    );
    let jumps = validation.rings.iter().flat_map(|step| &step.events).flat_map(|event| {
        let radius = event.critical_load.powf(2.0 / 3.0) / PI;
        [[radius, event.radius], [radius, event.radius + event.jump], [f64::NAN; 2]]
    });
    rings.draw(CURVE, Colour::RED, "located jumps", jumps);
    let mean = against_nu("uniform material, shear", "mean / a_{0} − 1", "mean");
    Figure::new(
        3,
        [
            mean,
            against_nu("uniform material, shear", "amplitude of cos 2θ / a_{0}", "amplitude"),
            rays,
            energies,
            rings,
        ],
    )
}

/// Dots joined by a line.
pub(super) fn joined(panel: &mut Panel, colour: Colour, label: &str, points: Vec<[f64; 2]>) {
    panel.draw(Style::Line(0.8), colour, "", points.clone());
    panel.draw(Style::Dots(2.0), colour, label, points);
}

pub fn convergence_figure(trials: &[Trial], units: &Units) -> Figure {
    let row = |group: &[Trial]| {
        let name = group[0].parameter;
        let mut history = Panel::new(
            format!("varying {name}"),
            in_units("reference radius", units, "d"),
            in_units("ΔS", units, "d²"),
        );
        for (index, trial) in group.iter().enumerate() {
            history.draw(
                Style::Line(0.8),
                Colour::series(index, group.len()),
                Cell::from(trial.value).to_string(),
                trial.history.clone(),
            );
        }
        let mut error = Panel::new("against the finest", name, in_units("mean error of ΔS", units, "d²"))
            .logarithmic(true, true);
        joined(&mut error, Colour::INK, "", group.iter().map(|trial| [trial.value, trial.error]).collect());
        let mut time = Panel::new("cost", name, "seconds").logarithmic(true, true);
        joined(&mut time, Colour::INK, "", group.iter().map(|trial| [trial.value, trial.seconds]).collect());
        [history, error, time]
    };
    Figure::new(3, trials.chunk_by(|a, b| a.parameter == b.parameter).flat_map(row))
}

/// Each figure of an analysis, with the name of its table.
pub fn analysis_figures(examination: &Examination, setup: &Setup) -> [(&'static str, Figure); 5] {
    let (units, load) = (&setup.units, load_label(setup.case.mode));
    let radius = || in_units("reference radius", units, "d");
    let energy = |symbol| in_units(symbol, units, "G_{c0} d²");
    let increment = |column: &str, title: &str, label: String, logarithmic: bool| {
        let mut panel = Panel::new(title, load, label).logarithmic(false, logarithmic);
        // The geometric start would stretch a logarithmic axis over many empty decades.
        let rows = || {
            examination
                .increments
                .columns(["force", column, "unstable", "area"])
                .filter(|row| row[3] > 1e-2 * units.area() || !logarithmic)
        };
        for (flag, colour, name) in [(0.0, Colour::GREY, "stable"), (1.0, Colour::RED, "unstable")] {
            panel.draw(
                Style::Dots(1.2),
                colour,
                name,
                rows().filter(|row| row[2] == flag).map(|row| [row[0], row[1]]),
            );
        }
        panel
    };
    let increments = [
        increment("potential_energy", "potential energy", energy("ΔΠ_{pot}"), false),
        increment("dissipated_energy", "dissipation", energy("ΔΠ_{dis}"), true),
        increment("radiated_energy", "radiated energy", energy("E_{r}"), true),
        increment("moment", "moment", "ΔM_{0}".into(), false),
    ];

    let mut area = Panel::new("area", load, in_units("S", units, "d²"));
    area.draw(
        Style::Dashed,
        Colour::INK,
        "uniform material",
        examination.delta_area.columns(["force", "homogeneous_area"]),
    );
    area.draw(CURVE, Colour::RED, "this material", examination.delta_area.columns(["force", "area"]));
    let mut change = curve(
        "weakening above zero, toughening below",
        radius(),
        in_units("ΔS", units, "d²"),
        &examination.delta_area,
        ["reference_radius", "delta_area"],
    );
    change.draw(
        Style::Dashed,
        Colour::INK,
        "",
        examination.delta_area.columns(["reference_radius"]).map(|[r]| [r, 0.0]),
    );

    let label = in_units("G_{c}", units, "G_{c0}");
    let sampled = curve(
        "mean toughness along the front",
        radius(),
        label,
        &examination.toughness,
        ["reference_radius", "sampled_toughness"],
    );
    let mut laws = Panel::new("over the last quarter of the growth", "G_{c} / G_{c0}", "probability density");
    laws.draw(CURVE, Colour::GREY, "in the material", examination.laws[1].outline());
    laws.draw(CURVE, Colour::RED, "on the front", examination.laws[0].outline());

    let (wavenumber, density) = (
        if units.length == 1.0 { "wavenumber q d" } else { "wavenumber q" },
        in_units("spectral density", units, "d³"),
    );
    let roughness = curve(
        "roughness of the front",
        wavenumber.into(),
        density,
        &examination.roughness,
        ["wavenumber", "spectral_density"],
    );

    let title = if examination.has_events { "avalanches" } else { "unstable steps" };
    let mut sizes =
        Panel::new(title, in_units("area swept", units, "d²"), "probability density").logarithmic(true, true);
    sizes.error_bars(Colour::RED, examination.avalanches.points());
    sizes.draw(
        Style::Dots(2.2),
        Colour::RED,
        "",
        examination.avalanches.points().into_iter().map(|[x, y, _]| [x, y]),
    );
    [
        ("increments", Figure::new(2, increments)),
        ("delta_area", Figure::new(2, [area, change])),
        ("toughness", Figure::new(2, [sampled, laws])),
        ("roughness", Figure::new(1, [roughness.logarithmic(true, true)])),
        ("avalanches", Figure::new(1, [sizes])),
    ]
}

fn curve(title: &str, x: String, y: String, sheet: &Sheet, columns: [&str; 2]) -> Panel {
    let mut panel = Panel::new(title, x, y);
    panel.draw(Style::Line(0.8), Colour::RED, "", sheet.columns(columns));
    panel
}
