//! What a launcher (`mpirun`, `srun`, `flux run`, …) says about this process through the environment.

use std::env;

/// The variables in which a launcher gives the rank of a task, and the number of tasks if it does. `mpirun` may
/// run inside a step of Slurm's, so the first launcher that has set either is the one that counts.
const LAUNCHERS: [(&str, Option<&str>); 9] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("FLUX_TASK_RANK", Some("FLUX_JOB_SIZE")),
    ("JSM_NAMESPACE_RANK", Some("JSM_NAMESPACE_SIZE")),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
    (SLURM_RANK, Some("SLURM_STEP_NUM_TASKS")),
    ("PMIX_RANK", None),
];

const SLURM_RANK: &str = "SLURM_PROCID";
/// Slurm numbers its own steps, such as a batch script and the shell of `salloc`, from here up.
const SLURM_OWN_STEPS: usize = 0xffff_fff0;

/// Those of these that are set have the same values on all the tasks of one launch, and others on the next.
const IDENTIFIERS: [&str; 11] = [
    "OMPI_MCA_orte_precondition_transports",
    "PMIX_NAMESPACE",
    "PMI_JOBID",
    "PMI_KVSNAME",
    "FLUX_JOB_ID",
    "PALS_APID",
    "ALPS_APP_ID",
    "SLURM_JOB_ID",
    "SLURM_JOBID",
    "SLURM_STEP_ID",
    "SLURM_RESTART_COUNT",
];

/// How the variables start by which an MPI library finds its launcher.
const PREFIXES: [&str; 14] = [
    "OMPI_",
    "ORTE_",
    "PRTE_",
    "PMIX_",
    "PMI_",
    "SLURM_",
    "FLUX_",
    "JSM_",
    "ALPS_",
    "PALS_",
    "HYDRA_",
    "HYDI_",
    "MPIRUN_",
    "MV2_COMM_",
];
/// Those among them that describe the installation instead.
const INSTALLATION_PREFIXES: [&str; 4] = ["OMPI_MCA_mca_", "OMPI_MCA_opal_", "PMIX_MCA_", "PMIX_INSTALL_"];

/// This process as one task of a launcher's.
#[derive(Clone, Debug)]
pub struct Launch {
    pub rank: usize,
    /// The number of tasks, with the variable that gave it, if the launcher says.
    pub tasks: Option<(usize, &'static str)>,
    /// What tells this launch from others, if anything does.
    pub identifier: Option<String>,
}

impl Launch {
    /// The launch of this process, unless it is certainly the only task.
    pub fn among_several() -> Option<Self> {
        let launch = LAUNCHERS.into_iter().find_map(|(rank, tasks)| Self::by(rank, tasks))?;
        let is_single = launch.rank == 0 && launch.tasks.is_some_and(|(tasks, _)| tasks <= 1);
        (!is_single).then_some(launch)
    }

    fn by(rank_variable: &str, tasks_variable: Option<&'static str>) -> Option<Self> {
        let count = |variable: &'static str| Some((number(variable)?, variable));
        let rank = number(rank_variable);
        let mut tasks = tasks_variable.and_then(count);
        if rank_variable == SLURM_RANK && tasks.is_none() {
            // A batch script has a rank and a count too, but it runs once.
            if !is_slurm_step() && rank.unwrap_or(0) == 0 {
                return None;
            }
            tasks = count("SLURM_NTASKS").or_else(|| count("SLURM_NPROCS"));
        }
        if rank.is_none() && tasks.is_none() {
            return None;
        }
        let values: Vec<String> = IDENTIFIERS.iter().filter_map(|name| env::var(name).ok()).collect();
        let identifier = (!values.is_empty()).then(|| values.join("/"));
        Some(Self { rank: rank.unwrap_or(0), tasks, identifier })
    }

    /// The number of tasks that there are at least.
    pub fn fewest_tasks(&self) -> usize {
        self.tasks.map_or(0, |(tasks, _)| tasks).max(self.rank + 1)
    }
}

/// Whether an MPI library could take the variable `name` for word from a launcher.
pub fn is_launcher_variable(name: &str) -> bool {
    let starts_with_any = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    starts_with_any(&PREFIXES) && !starts_with_any(&INSTALLATION_PREFIXES)
}

fn is_slurm_step() -> bool {
    number("SLURM_STEP_ID").or_else(|| number("SLURM_STEPID")).is_some_and(|step| step < SLURM_OWN_STEPS)
}

fn number(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.trim().parse::<u32>().ok().map(|number| number as usize)
}
