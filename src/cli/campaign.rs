//! `varifront campaign`.

use std::path::PathBuf;

use clap::Args;

use super::{Status, complain, progress, say, unfinished, warn};
use crate::campaign::{Campaign, Folder, estimate, first_rank_where, lead, rank_and_size, serve, summarise};
use crate::case::{Case, gather_options};
use crate::error::{Result, invalid};
use crate::petsc;
use crate::plot::FigureFormat;
use crate::simulation::Simulation;
use crate::store::Cell;

const EXAMPLES: &str = r#"A plan:
  {"case": {"a_max": 20, "da": 0.25, "points": 512},
   "modes": [{"mode": "tensile"}, {"mode": "shear", "nu": 0.2}],
   "sigmas": [0.1, 0.5], "fields": 120, "first_seed": 1, "antithetic": true}

Examples:
  varifront campaign plan.json --dry-run
  mpirun -n 8 varifront campaign plan.json --out study      the same command resumes, or extends"#;

/// Run many realizations, under mpirun or not, and compute their statistics
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[arg(value_name = "PLAN.json")]
    plan: PathBuf,
    /// The campaign's folder
    #[arg(long, value_name = "DIR", required_unless_present = "dry_run")]
    out: Option<PathBuf>,
    /// Count the runs, and estimate their core-hours and disk from a few; write nothing
    #[arg(long)]
    dry_run: bool,
    /// Try the failed runs again
    #[arg(long)]
    retry_failed: bool,
    /// A PETSc options file. Single-dash options go anywhere, and override it
    #[arg(long, value_name = "FILE")]
    petsc_options: Option<PathBuf>,
    /// The figures' format
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
}

pub fn run(arguments: Arguments, petsc_args: &str) -> Result<Status> {
    let petsc = Case {
        petsc_options: arguments.petsc_options.clone(),
        petsc_args: petsc_args.into(),
        ..Case::default()
    };
    let campaign = Campaign::read(&arguments.plan, &petsc);
    petsc::start(&campaign.as_ref().map_or_else(
        |_| gather_options(&petsc).unwrap_or_default(),
        |campaign| campaign.setups[0].options.clone(),
    ))?;
    let rank = rank_and_size()[0];
    let prepared = campaign.and_then(|mut campaign| {
        let warnings = try_out(&campaign, rank == 0)?;
        warn(&warnings);
        let out = arguments.out.as_ref().filter(|_| rank == 0 && !arguments.dry_run);
        let folder = out.map(|out| Folder::lock(out, &mut campaign.plan)).transpose()?;
        Ok((campaign, folder))
    });
    // Every rank must learn of a fault, or the others would wait for ever; one of them names it.
    let (mut campaign, folder) = match (first_rank_where(prepared.is_err()), prepared) {
        (None, Ok(prepared)) => prepared,
        (Some(first), Err(error)) if first == rank => return Err(error),
        _ => return Ok(Status::BadInput),
    };
    match (folder, &arguments.out) {
        (Some(folder), _) => Ok(conduct(&campaign, folder, &arguments).unwrap_or_else(unfinished)),
        (None, _) if rank == 0 => dry_run(&campaign),
        (None, Some(out)) if !arguments.dry_run => {
            serve(&mut campaign, out);
            Ok(Status::Complete)
        }
        (None, _) => Ok(Status::Complete),
    }
}

/// Builds each loading case's solver, which checks the PETSc options. Returns the warnings, if they are `wanted`.
fn try_out(campaign: &Campaign, wanted: bool) -> Result<Vec<String>> {
    let sigma = campaign.plan.sigmas.iter().copied().fold(0.0, f64::max);
    let mut warnings = Vec::new();
    for setup in &campaign.setups {
        let mut simulation =
            Simulation::from_setup(setup.realization(sigma, 1, campaign.plan.first_seed)?)?;
        if wanted {
            warnings.extend_from_slice(simulation.warnings());
            // Some options are read only in a solve. A failure here is recorded when its run comes.
            let _ = simulation.step();
            warnings.extend(
                simulation
                    .unused_options()?
                    .iter()
                    .map(|name| format!("unused PETSc option {name}; check its spelling")),
            );
        }
    }
    warnings.sort();
    warnings.dedup();
    Ok(warnings)
}

fn dry_run(campaign: &Campaign) -> Result<Status> {
    let plan = &campaign.plan;
    let (modes, sigmas, signs) = (plan.modes.len(), plan.sigmas.len(), plan.signs().len());
    println!(
        "{} runs: {modes} loading cases × {sigmas} values of σ × {} fields × {signs} signs",
        plan.runs(),
        plan.fields
    );
    let estimate = estimate(campaign)?;
    println!(
        "about {} core-hours and {} of disk, from {} runs timed here",
        Cell::from(estimate.core_hours),
        indicatif::DecimalBytes(estimate.bytes as u64),
        estimate.sampled_runs
    );
    Ok(Status::Complete)
}

fn conduct(campaign: &Campaign, mut folder: Folder, arguments: &Arguments) -> Result<Status> {
    let ([done, failed, _], ranks) = (folder.counts(), rank_and_size()[1]);
    say(format_args!(
        "{} runs, of which {} are recorded; {ranks} ranks",
        campaign.plan.runs(),
        done + failed
    ));
    let progress = lead(campaign, &mut folder, arguments.retry_failed, &mut progress::campaign_observer())
        .map_err(|error| {
            invalid!("{error}. The finished runs are safe: make room, then repeat the command")
        })?;
    summarise(&mut folder, arguments.figure)?;
    let [done, failed, _] = folder.counts();
    println!(
        "{done} of {} runs are complete; {} took {:.1} s on {ranks} ranks",
        campaign.plan.runs(),
        progress.runs,
        progress.seconds
    );
    println!("  wrote statistics.csv and report.html in {}", folder.path.display());
    if failed > 0 {
        complain(format_args!(
            "{failed} runs failed; failures.csv has the command that repeats each, and \
             --retry-failed tries them again"
        ));
    }
    Ok(if failed == 0 { Status::Complete } else { Status::StoppedEarly })
}
