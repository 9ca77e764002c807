//! A campaign's report: one HTML page that needs no other file.

use super::folder::Folder;
use super::plan::LoadingCase;
use super::statistics::Tables;
use crate::analysis::ensemble::Estimate;
use crate::plot::campaign::Summary;
use crate::plot::{Figure, escape};
use crate::store::{Cell, Sheet, cells};

const MOST_FAILURES: usize = 50;
const STYLE: &str = "body{font:15px/1.5 system-ui,sans-serif;color:#1b1f2a;max-width:68rem;margin:2rem auto;padding:0 1rem}\
    svg{width:100%;height:auto}table{border-collapse:collapse;margin:1rem 0;font-variant-numeric:tabular-nums}\
    td,th{border-bottom:1px solid #d5d8de;padding:.25rem .9rem;text-align:left}\
    pre{background:#f4f5f7;padding:1rem;overflow:auto}\
    .missing{background:#fdf0d5;padding:.6rem 1rem}";

pub struct Report(String);

fn table(sheet: &Sheet, most: usize) -> String {
    let header: String = sheet.header.iter().map(|name| format!("<th>{}</th>", escape(name))).collect();
    let cell = |cell: &Cell| format!("<td>{}</td>", escape(&cell.to_string()));
    let rows: String = sheet
        .rows
        .iter()
        .take(most)
        .map(|row| format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>()))
        .collect();
    format!("<table><tr>{header}</tr>\n{rows}</table>\n")
}

fn with_error(Estimate { value, error }: Estimate) -> String {
    if value.is_nan() || !error.is_normal() {
        return Cell::from(value).to_string();
    }
    match 1 - error.log10().floor() as i32 {
        decimals @ ..=6 => format!("{value:.0$} ± {error:.0$}", decimals.max(0) as usize),
        _ => format!("{} ± {error:.1e}", Cell::from(value)),
    }
}

impl Report {
    pub fn new(folder: &Folder) -> Self {
        let (plan, [done, failed, pending]) = (&folder.plan, folder.counts());
        let signs = if plan.antithetic { ", each with both signs" } else { "" };
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width\">\
             <title>varifront campaign</title><style>{STYLE}</style>\n<h1>varifront campaign</h1>\n\
             <p>{done} of {} runs are complete: {} fields{signs}, at {} values of σ. They took {} core-hours.</p>\n\
             <p>ΔS is the crack's area less that in a uniform material under the same load: \
             positive is weakening, negative toughening. Errors are one standard error.</p>\n",
            plan.runs(),
            plan.fields,
            plan.sigmas.len(),
            Cell::from(folder.core_seconds / 3600.0)
        );
        if failed + pending > 0 {
            page += &format!(
                "<p class=\"missing\">{failed} runs failed and {pending} have not been run. \
                 A field counts at a step only if all its \
                 runs reached that step; the column <code>missing</code> of statistics.csv gives the rest.</p>\n"
            );
        }
        Self(page)
    }

    pub fn add(&mut self, mode: &LoadingCase, summary: &Summary, figure: &Figure) {
        let last = summary.radii.len().saturating_sub(1);
        let by_sigma = summary.ensembles.iter().zip(&summary.crossovers).map(|(ensemble, &crossover)| {
            let [mean, deviation, crossover] =
                [ensemble.mean(last), ensemble.deviation(last), crossover].map(with_error);
            cells![ensemble.sigma, ensemble.realizations(last)[0], mean, deviation, crossover]
        });
        let by_radius = summary.chosen_steps().into_iter().map(|step| {
            let [mean, deviation] = summary.exponents[step].map(with_error);
            cells![summary.radii[step], mean, deviation]
        });
        self.0 += &format!(
            "<h2>{}</h2>\n{}<h3>At the last radius, {}, and the radius where weakening turns to toughening</h3>\n{}\
             <h3>Exponents in σ, up to σ = {}</h3>\n{}<details><summary>The case</summary><pre>{}</pre></details>\n",
            escape(&summary.label),
            figure.to_svg(),
            Cell::from(summary.radii.get(last).copied().unwrap_or(f64::NAN)),
            table(&Sheet::new("σ runs E[ΔS] std[ΔS] crossover", by_sigma), usize::MAX),
            Cell::from(summary.largest_fitted),
            table(&Sheet::new("radius E[ΔS] std[ΔS]", by_radius), usize::MAX),
            format!("{:#}", serde_json::Value::Object(mode.case.to_json()))
                .lines()
                .map(escape)
                .collect::<Vec<_>>()
                .join("\n"),
        );
    }

    pub fn finish(mut self, tables: &Tables) -> String {
        if !tables.strength.rows.is_empty() {
            self.0 += &format!("<h2>Strength</h2>\n{}", table(&tables.strength, usize::MAX));
        }
        if !tables.failures.rows.is_empty() {
            self.0 += &format!(
                "<h2>Failed runs</h2>\n<p>failures.csv lists them all.</p>\n{}",
                table(&tables.failures, MOST_FAILURES)
            );
        }
        self.0 + "</html>\n"
    }
}
