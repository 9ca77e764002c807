//! The figures of a penny crack's analysis.

use crate::analysis::histogram::Histogram;
use crate::case::Mode;
use crate::geometry::interface::Setup;
use crate::history::Step;
use crate::output::Sheet;
use crate::plot::statistics::distributions;
use crate::plot::{Colour, Figure, Panel, Style, in_units};

const CURVE: Style = Style::Line(1.1);

fn load_label(mode: Mode) -> &'static str {
    if mode == Mode::Shear { "load Q" } else { "load P" }
}

/// The tables of an analysis.
pub struct Examination {
    pub increments: Sheet,
    pub delta_area: Sheet,
    pub toughness: Sheet,
    /// The distributions of Gc / Gc0 on the later fronts and, if the field is at hand, in the material.
    pub laws: [Histogram; 2],
    pub roughness: Sheet,
    pub avalanches: Histogram,
}

/// Each figure of an analysis, with the name of its table.
pub fn analysis_figures(
    examination: &Examination,
    setup: &Setup,
    steps: &[Step],
) -> [(&'static str, Figure); 5] {
    let units = &setup.specimen.units;
    let load = load_label(setup.case.mode);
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

    let area = setup.problem.curve(setup, steps).panel(steps).titled("area");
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

    let title = if setup.case.events { "avalanches" } else { "unstable steps" };
    let areas = [(Colour::RED, String::new(), &examination.avalanches)];
    let sizes = distributions(title, in_units("area swept", units, "d²"), areas);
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
