//! A campaign's report: one HTML page that needs no other file.

use super::folder::Folder;
use super::plan::LoadingCase;
use crate::geometry::Pooled;
use crate::output::{Cell, Sheet};
use crate::plot::escape;

pub const TITLE: &str = "<title>varifront campaign</title>";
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

impl Report {
    pub fn new(folder: &Folder) -> Self {
        let plan = &folder.plan;
        let [done, failed, pending] = folder.counts();
        let signs = if plan.antithetic { ", each with both signs" } else { "" };
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\"><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width\">\
             {TITLE}<style>{STYLE}</style>\n<h1>varifront campaign</h1>\n\
             <p>{done} of {} runs are complete: {} fields{signs}, at {} values of σ. They took {} core-hours.</p>\n\
             <p>{} Errors are one standard error.</p>\n",
            plan.runs(),
            plan.fields,
            plan.sigma_count(),
            Cell::from(folder.core_hours()),
            escape(plan.pooling().introduction)
        );
        if failed + pending > 0 {
            page += &format!(
                "<p class=\"missing\">{failed} runs failed and {pending} have not been run. The column \
                 <code>missing</code> of statistics.csv counts the runs that are left out.</p>\n"
            );
        }
        for warning in &folder.warnings {
            page += &format!("<p class=\"missing\">{}</p>\n", escape(warning));
        }
        Self(page)
    }

    pub fn add(&mut self, mode: &LoadingCase, pooled: &Pooled) {
        self.0 += &format!("<h2>{}</h2>\n", escape(&mode.label()));
        for warning in &pooled.warnings {
            self.0 += &format!("<p class=\"missing\">{}</p>\n", escape(warning));
        }
        self.0 += &pooled.figure.1.to_svg();
        for (heading, sheet) in pooled.sections.iter().filter(|(_, sheet)| !sheet.rows.is_empty()) {
            self.0 += &format!("<h3>{}</h3>\n{}", escape(heading), table(sheet, usize::MAX));
        }
        let case = format!("{:#}", serde_json::Value::Object(mode.case.to_json()));
        let case: Vec<String> = case.lines().map(escape).collect();
        self.0 += &format!("<details><summary>The case</summary><pre>{}</pre></details>\n", case.join("\n"));
    }

    pub fn add_failures(&mut self, failures: &Sheet) {
        if !failures.rows.is_empty() {
            self.0 += "<h2>Failed runs</h2>\n<p>failures.csv lists them all.</p>\n";
            self.0 += &table(failures, MOST_FAILURES);
        }
    }

    pub fn finish(self) -> String {
        self.0 + "</html>\n"
    }
}
