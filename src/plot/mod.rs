//! Pictures. A figure is drawn once, as SVG, and PNG and PDF are made from that, so all three look alike.

mod axis;
pub mod campaign;
pub mod field;
mod figure;
mod movie;
mod ownership;
mod render;
pub mod statistics;
mod study_folder;
mod svg;

pub use figure::{Colour, Figure, Panel, Style};
pub use movie::{Movie, Scene};
pub use ownership::FigureBeside;
pub use render::FigureFormat;
pub use study_folder::StudyFolder;
pub use svg::escape;

use crate::case::Units;

/// What a figure's axes are measured in.
pub fn in_units(symbol: &str, units: &Units, scaled_by: &str) -> String {
    if units.length == 1.0 && units.toughness == 1.0 && !scaled_by.is_empty() {
        format!("{symbol} / {scaled_by}")
    } else {
        symbol.to_owned()
    }
}
