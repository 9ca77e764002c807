//! `varifront campaign`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Status, complain, progress, say, unfinished, warn};
use crate::campaign::{
    Campaign, Folder, Loss, Plan, Task, declare_summary, estimate, first_rank_where, from_first_rank, lead,
    rank_and_size, serve, summarise, warnings_of_runs, watched,
};
use crate::case::{Case, gather_options};
use crate::error::{Result, invalid};
use crate::output::{Cell, Files};
use crate::petsc::{self, Launch, Options};
use crate::plot::{FigureFormat, StudyFolder};
use crate::simulation::Simulation;

const EXAMPLES: &str = r#"A plan:
  {"case": {"a_max": 20, "da": 0.25, "points": 512},
   "modes": [{"mode": "tensile"}, {"mode": "shear", "nu": 0.2}],
   "sigmas": [0.1, 0.5], "fields": 120, "first_seed": 1, "antithetic": true}
Without "sigmas" each field runs as it is, such as a measured map.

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
    /// Stop when a rank has given no sign of life for this long. A long run gives signs all the while
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u64).range(3..))]
    rank_timeout: u64,
    /// A PETSc options file. Single-dash options go anywhere, and override it
    #[arg(long, value_name = "FILE")]
    petsc_options: Option<PathBuf>,
    /// The figures' format
    #[arg(long, value_name = "FORMAT", default_value = "png")]
    figure: FigureFormat,
}

pub fn run(arguments: Arguments, petsc_args: &str) -> Result<Status> {
    match &arguments.out {
        Some(out) if !arguments.dry_run => {
            petsc::join_ranks()?;
            watched(arguments.rank_timeout, give_up, || run_on_all_ranks(&arguments, out, petsc_args))
        }
        _ if Launch::among_several().is_some_and(|launch| launch.rank > 0) => Ok(Status::Complete),
        _ => {
            let stored = arguments.out.as_deref().and_then(Folder::stored_plan);
            let campaign = read(&arguments, petsc_args, stored.as_ref())?;
            let mut files = campaign.files()?;
            files.extend(
                arguments
                    .out
                    .iter()
                    .flat_map(|out| Folder::read(out))
                    .map(|folder| folder.inputs())
                    .next()
                    .unwrap_or_default(),
            );
            files.check()?;
            warn(arguments.retry_failed.then_some("--retry-failed has no effect with --dry-run"));
            introduce(&campaign)?;
            dry_run(&campaign)
        }
    }
}

fn read(arguments: &Arguments, petsc_args: &str, stored: Option<&Plan>) -> Result<Campaign> {
    // The files are read once, here, and not once for each mode: one may be a pipe.
    let options = gather_options(&Case::of_options(arguments.petsc_options.clone(), petsc_args))?;
    Campaign::read(&arguments.plan, &Case::default().with_only(&options)?, stored)
}

/// Fails unless the campaign can go into `out` and destroy nothing. It writes nothing.
fn check_folder(campaign: &Campaign, out: &Path, format: FigureFormat) -> Result<(Files, StudyFolder)> {
    let mut plan = campaign.plan.clone();
    Folder::continue_with(out, &mut plan)?;
    let mut files = campaign.files()?;
    Folder::declare_files(out, &plan, &mut files);
    let study = declare_summary(out, &plan, format, &mut files)?;
    files.check().map(|()| (files, study))
}

fn run_on_all_ranks(arguments: &Arguments, out: &Path, petsc_args: &str) -> Result<Status> {
    let [rank, _] = rank_and_size();
    let stored = (rank == 0).then(|| serde_json::to_vec(&Folder::stored_plan(out)).unwrap_or_default());
    let stored: Option<Plan> =
        serde_json::from_slice(&from_first_rank(stored.unwrap_or_default())).unwrap_or_default();
    // A launcher may not pass the environment on to other nodes. As in any PETSc program, rank 0's counts.
    let campaign = if rank == 0 {
        let campaign = read(arguments, petsc_args, stored.as_ref());
        from_first_rank(Options::ambient_as_read());
        campaign
    } else {
        Options::adopt_ambient(&from_first_rank(Vec::new()));
        read(arguments, petsc_args, stored.as_ref())
    };
    let prepared = campaign.and_then(|mut campaign| {
        if rank > 0 {
            return try_out(&campaign, false).map(|_| (campaign, None));
        }
        let (files, study) = check_folder(&campaign, out, arguments.figure)?;
        introduce(&campaign)?;
        files.prepare(Some(out))?;
        let folder = Folder::lock(out, &mut campaign.plan)?;
        Ok((campaign, Some((folder, study))))
    });
    // Every rank must learn of a fault, or the others would wait for ever; one of them names it.
    match (first_rank_where(prepared.is_err()), prepared) {
        (None, Ok((campaign, Some((folder, study))))) => {
            Ok(conduct(&campaign, folder, &study, arguments).unwrap_or_else(unfinished))
        }
        (None, Ok((mut campaign, None))) => {
            serve(&mut campaign, out);
            Ok(Status::Complete)
        }
        (Some(first), Err(error)) if first == rank => Err(error),
        _ => Ok(Status::BadInput),
    }
}

/// Ends this rank at once. Each finished run is in the log already, and ending MPI would wait for the lost rank.
fn give_up(loss: Loss) -> ! {
    if let Loss::Silent(rank) = loss {
        complain(format_args!(
            "rank {rank} gives no sign of life; it may have run out of memory, or lost its node. The finished runs \
             are safe: repeat the command to resume, with a longer --rank-timeout if it was only held up"
        ));
    }
    // SAFETY: it ends the process, and runs nothing more.
    unsafe { libc::_exit(Status::StoppedEarly as i32) }
}

/// Says how each file was read, once however many modes read it, and what the user should know before the work.
fn introduce(campaign: &Campaign) -> Result<()> {
    let mut said = HashSet::new();
    for reading in campaign.setups.iter().flat_map(|setup| &setup.readings) {
        if said.insert(reading.to_string()) {
            println!("{reading}");
        }
    }
    warn(&try_out(campaign, true)?);
    Ok(())
}

/// Builds each loading case's solver, which checks the PETSc options. Returns the warnings, if they are `wanted`.
fn try_out(campaign: &Campaign, wanted: bool) -> Result<Vec<String>> {
    let plan = &campaign.plan;
    let mut warnings = campaign.warnings.clone();
    for mode in 0..plan.modes.len() {
        let sigma = plan.sigmas_of(mode).iter().copied().fold(0.0, f64::max);
        let mut simulation =
            Simulation::from_setup(campaign.setup(Task { mode, sigma, seed: plan.first_seed, sign: 1 })?)?;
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
    let modes = plan.modes.len();
    let sigmas = plan.sigma_count();
    let signs = plan.signs().len();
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

fn conduct(
    campaign: &Campaign,
    mut folder: Folder,
    study: &StudyFolder,
    arguments: &Arguments,
) -> Result<Status> {
    warn(&folder.warnings);
    let [done, failed, _] = folder.counts();
    let [_, ranks] = rank_and_size();
    say(format_args!(
        "{} runs, of which {} are recorded; {ranks} ranks",
        campaign.plan.runs(),
        done + failed
    ));
    let progress = lead(campaign, &mut folder, arguments.retry_failed, &mut progress::campaign_observer())
        .map_err(|error| {
            invalid!(
                "{error}. The finished runs are safe: make room or remove the cause, then repeat the command"
            )
        })?;
    warn(warnings_of_runs(&mut folder)?);
    warn(summarise(&mut folder, study)?);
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
