//! The program under `mpirun`, and under what other launchers put in the environment.

mod common;

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use common::{Ran, Scratch, signal, wait_until};

const RUN: &str = "run --a-max 0.5 --no-plot";
const PLAN: &str = r#"{"case": {"a_max": 3, "da": 0.5, "points": 64}, "sigmas": [0.3], "fields": 2}"#;
const CAMPAIGN: &str = "campaign plan.json --out study --figure svg";
const SLURM_STEP: &str = "SLURM_JOBID=1 SLURM_NODELIST=localhost SLURM_STEP_ID=0";

fn with_variables(scratch: &Scratch, variables: &str, line: &str) -> Ran {
    let variables = variables.split_whitespace().map(|variable| variable.split_once('=').unwrap());
    scratch.command(&[], line).envs(variables).output().unwrap().into()
}

/// Runs a shell script on each rank. `$0` is the program.
fn script(scratch: &Scratch, ranks: usize, script: &str) -> Ran {
    scratch.command(&["mpirun", "-n", &ranks.to_string(), "sh", "-c", script], "").output().unwrap().into()
}

#[test]
fn a_run_works_whatever_launcher_the_environment_speaks_of() {
    let expected = Scratch::new().solve("--a-max 0.5").fronts();
    for variables in [
        SLURM_STEP,
        &format!("{SLURM_STEP} SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2 PMI_FD=99 PMI_RANK=1 PMI_SIZE=2"),
        "SLURM_JOBID=1 SLURM_NODELIST=localhost SLURM_PROCID=0 SLURM_NTASKS=8",
        "FLUX_JOB_ID=1 FLUX_TASK_RANK=0 FLUX_JOB_SIZE=1",
        "JSM_JSRUN_PORT=1 JSM_NAMESPACE_RANK=0 JSM_NAMESPACE_SIZE=1",
        "ALPS_APP_ID=1 ALPS_APP_PE=0",
        "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2 OMPI_MCA_ess=pmi PMIX_RANK=0 PMIX_NAMESPACE=gone",
    ] {
        let scratch = Scratch::new();
        with_variables(&scratch, variables, RUN).exits(0).omits("warning");
        assert_eq!(scratch.files(), ["result.json", "result.npz"], "{variables}");
        assert_eq!(scratch.arrays("result.npz").fronts(), expected, "{variables}");
    }
}

#[test]
fn every_command_for_one_process_works_in_a_step_of_slurms() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    for line in [
        CAMPAIGN,
        "campaign plan.json --dry-run",
        "converge --a-max 1 --da-values 0.5 --points-values 32 --trust-values 0.2 --figure svg",
        "run -help",
    ] {
        with_variables(&scratch, &format!("{SLURM_STEP} SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1"), line)
            .exits(0);
    }
}

#[test]
fn commands_follow_each_other_under_one_mpirun() {
    for ranks in [1, 2] {
        let scratch = Scratch::new();
        scratch.write("plan.json", PLAN);
        // A rank that leaves a run to another goes on only when the result is there.
        let commands = format!(
            "$0 {RUN} && test -f result.npz && $0 {RUN} --seed 2 && $0 campaign plan.json --dry-run && $0 {CAMPAIGN}"
        );
        let ran = script(&scratch, ranks, &commands).exits(0).says(&format!("; {ranks} ranks"));
        assert_eq!(ran.text.matches("Completed").count(), 2, "{}", ran.text);
        assert_eq!(ran.text.matches("core-hours").count(), 1);
        assert_eq!(scratch.json("result.json")["case"]["seed"], 2);
        assert_eq!(scratch.files(), ["plan.json", "result.json", "result.npz", "study"]);
    }
}

#[test]
fn ranks_with_results_of_their_own_all_run() {
    let scratch = Scratch::new();
    script(&scratch, 2, &format!("$0 {RUN} --out rank$OMPI_COMM_WORLD_RANK")).exits(0).omits("warning");
    assert_eq!(scratch.files(), ["rank0.json", "rank0.npz", "rank1.json", "rank1.npz"]);
}

#[test]
fn a_task_that_comes_late_leaves_the_result_alone_but_the_next_step_does_not() {
    let scratch = Scratch::new();
    let task = |step: u32, rank: u32| {
        let variables =
            format!("SLURM_JOBID=1 SLURM_STEP_ID={step} SLURM_STEP_NUM_TASKS=2 SLURM_PROCID={rank}");
        with_variables(&scratch, &variables, RUN).exits(0)
    };
    task(0, 0).says("Completed");
    task(0, 1).omits("Completed").says("rank 0 alone writes result.npz");
    task(1, 1).says("Completed");
    assert_eq!(scratch.files(), ["result.json", "result.npz"]);
}

#[test]
fn a_campaign_is_refused_when_its_tasks_cannot_find_each_other() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    for variables in [
        "PMI_SIZE=2",
        "PMI_SIZE=2 PMI_RANK=1",
        &format!("{SLURM_STEP} SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2"),
        &format!("{SLURM_STEP} SLURM_NTASKS=2"),
        "SLURM_PROCID=1 SLURM_NTASKS=2",
        "OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=0",
        "MV2_COMM_WORLD_SIZE=4",
        "FLUX_JOB_ID=1 FLUX_JOB_SIZE=2 FLUX_TASK_RANK=0",
        "PALS_RANKID=3",
        "PMIX_RANK=1",
    ] {
        with_variables(&scratch, variables, CAMPAIGN).exits(2).says("srun --mpi=pmix").says("mpirun");
        assert_eq!(scratch.files(), ["plan.json"], "{variables}");
    }
    // A batch script is one process, whatever the size of its job.
    with_variables(
        &scratch,
        "SLURM_JOBID=1 SLURM_NODELIST=localhost SLURM_PROCID=0 SLURM_NTASKS=8",
        CAMPAIGN,
    )
    .exits(0)
    .says("4 of 4");
}

#[test]
fn when_a_rank_dies_and_the_launcher_lets_the_others_live_they_stop_and_say_so() {
    for victim in [1, 0] {
        let scratch = Scratch::new();
        scratch.write("plan.json", PLAN.replace("\"fields\": 2", "\"fields\": 100000"));
        // The shell outlives its rank, and hides its death from mpirun.
        let wrapper = "r=$OMPI_COMM_WORLD_RANK; \"$@\" 2> said$r & echo $! > id$r; wait $!; echo $? > status$r; \
                       until [ -s status0 ] && [ -s status1 ]; do sleep 0.1; done";
        let launcher = ["mpirun", "--timeout", "100", "-n", "2", "sh", "-c", wrapper, "-"];
        let mut command = scratch.command(&launcher, &format!("{CAMPAIGN} --rank-timeout 3"));
        let mut mpirun = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        wait_until(|| scratch.size("study/runs.log") > 2000);
        signal(scratch.text(&format!("id{victim}")).trim().parse().unwrap(), libc::SIGKILL);
        mpirun.wait().unwrap();

        let survivor = 1 - victim;
        assert_eq!(scratch.text(&format!("status{survivor}")), "1\n");
        assert!(
            scratch
                .text(&format!("said{survivor}"))
                .contains(&format!("rank {victim} gives no sign of life"))
        );
        let status = scratch.run("status study").exits(0).says("not running");
        assert!(!status.text.starts_with("0 of"));
    }
}

#[test]
fn the_slurm_script_asks_for_pmix_and_for_the_end_of_all_tasks_when_one_fails() {
    let scratch = Scratch::new();
    scratch.write("srun", "#!/bin/sh\necho \"$@\"\n");
    std::fs::set_permissions(scratch.path("srun"), std::fs::Permissions::from_mode(0o755)).unwrap();
    let output = Command::new("bash")
        .args([concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/campaign.slurm"), "plan.json", "study", "-info"])
        .env("PATH", format!("{}:/usr/bin:/bin", scratch.path("").display()))
        .output();
    Ran::from(output.unwrap())
        .exits(0)
        .says("--mpi=pmix --kill-on-bad-exit=1 varifront campaign plan.json --out study -info");
}
