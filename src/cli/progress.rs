//! Progress: a bar on a terminal, and elsewhere nothing, or a line now and then.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const LINE_EVERY: Duration = Duration::from_secs(30);

/// A bar that is hidden unless the standard error is a terminal.
pub fn bar(done: usize, total: usize, unit: &str) -> ProgressBar {
    let template = format!("{{bar:32}} {{pos}}/{{len}} {unit}  {{msg}}  {{eta}} left");
    let style = ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total as u64)
        .with_position(done as u64)
        .with_style(style)
        .with_finish(indicatif::ProgressFinish::AndClear)
}

pub fn time_left(done: usize, seconds: f64, remaining: usize) -> HumanDuration {
    HumanDuration(Duration::try_from_secs_f64(seconds / done as f64 * remaining as f64).unwrap_or_default())
}

/// Follows a campaign. Under `mpirun` the output is no terminal, and usually ends in a log.
pub fn campaign_observer() -> impl FnMut(usize, usize) {
    let (bar, started, mut printed) =
        (bar(0, 0, "runs"), Instant::now(), Instant::now() - LINE_EVERY + Duration::from_secs(5));
    move |done, total| {
        bar.set_length(total as u64);
        bar.set_position(done as u64);
        if done > 0 && printed.elapsed() > LINE_EVERY && !std::io::stderr().is_terminal() {
            printed = Instant::now();
            super::say(format_args!(
                "{done}/{total} runs, about {} left",
                time_left(done, started.elapsed().as_secs_f64(), total - done)
            ));
        }
    }
}
