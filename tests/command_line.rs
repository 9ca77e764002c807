//! `varifront run` as a user meets it: options, case files, messages and files.

mod common;

use common::{Ran, Scratch, max_distance};

const WEAK: &str = "--sigma 0.1 --a-max 5";

fn options_file(name: &str) -> String {
    format!("{}/petsc-options/{name}.opts", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn with_no_arguments_it_writes_a_result_a_figure_and_a_summary() {
    let scratch = Scratch::new();
    scratch.run("run").exits(0).says("Completed").omits("warning");
    assert_eq!(scratch.files(), ["result.json", "result.npz", "result.png"]);
    assert_eq!(scratch.arrays("result.npz").shape("front_position"), [222, 512]);
    assert_eq!(scratch.json("result.json")["completed"], true);
    assert!(image::load_from_memory(&scratch.read("result.png")).unwrap().width() > 2000);
}

#[test]
fn tao_view_shows_bntr_and_the_shells_and_log_view_our_events() {
    let ran = Scratch::new().run("run --a-max 0.01 --no-plot -tao_view -log_view").exits(0).omits("warning");
    let ran = ran.says("type: bntr").says("type: stcg").says("inverse of the shifted elastic Hessian");
    assert!(ran.text.matches("type: shell").count() >= 2);
    ran.says("VFEnergy").says("VFHessianMult").says("VFPrecondition");
}

#[test]
fn other_krylov_methods_and_preconditioners_give_the_same_fronts() {
    let scratch = Scratch::new();
    let fronts = scratch.solve(WEAK).fronts();
    let paper = format!("--petsc-options {}", options_file("paper"));
    for options in [
        "-tao_bnk_ksp_type gltr",
        "-tao_bnk_pc_type none",
        "-tao_bnk_pc_type none -varifront_relax false",
        &paper,
    ] {
        assert!(
            max_distance(&scratch.solve(&format!("{WEAK} {options}")).fronts(), &fronts) < 1e-4,
            "{options}"
        );
    }
    scratch
        .run(&format!("run --a-max 0.01 --no-plot --petsc-options {}", options_file("watch")))
        .exits(0)
        .says("Residual")
        .omits("warning");
}

#[test]
fn a_tolerance_of_taos_tightens_the_solution() {
    let errors = Scratch::new().solve(&format!("{WEAK} -tao_gatol 1e-10")).get("maximum_error");
    assert!(errors.iter().all(|&error| error < 1e-9));
}

#[test]
fn no_iterations_allowed_stops_the_run_and_says_why() {
    let scratch = Scratch::new();
    scratch.run("run -tao_max_it 0").exits(1).says("DIVERGED_MAXITS").says("-tao_max_it");
    assert!(!scratch.arrays("result.npz").completed());
}

#[test]
fn the_command_line_wins_over_files_and_those_over_the_environment() {
    let scratch = Scratch::new();
    scratch.write("mine.opts", "-tao_bnk_ksp_type gltr\n");
    scratch.write("case.json", r#"{"a_max": 0.002, "no_plot": true}"#);
    let run = |flags: &str| -> Ran {
        let mut command = scratch.command(&[], &format!("run -tao_view case.json {flags}"));
        command.env("PETSC_OPTIONS", "-tao_bnk_ksp_type nash").output().unwrap().into()
    };
    run("").exits(0).says("type: nash");
    run("--petsc-options mine.opts").exits(0).says("type: gltr");
    run("-options_file mine.opts").exits(0).says("type: gltr");
    run("-tao_bnk_ksp_type stcg --petsc-options mine.opts").exits(0).says("type: stcg");
}

#[test]
fn an_option_that_nothing_used_is_named() {
    Scratch::new()
        .run("run --a-max 1 --no-plot -tao_bnk_ksp_rtoll 0.1 -tao_max_it 90")
        .exits(0)
        .says("-tao_bnk_ksp_rtoll")
        .omits("-tao_max_it");
}

#[test]
fn the_stored_case_repeats_the_run() {
    let scratch = Scratch::new();
    scratch.write("radii.txt", "0.5\n1\n2\n");
    let first = scratch.solve(
        "--mode mixed --nu 0.1 --mixity 2 --seed 9 --sign -1 --radii radii.txt -tao_bnk_ksp_type gltr",
    );
    let case = first.typed::<String>("case").remove(0);
    assert!(
        case.contains("-tao_bnk_ksp_type gltr")
            && case.contains("-tao_type bntr")
            && case.contains("\"petsc\":")
    );
    std::fs::remove_file(scratch.path("radii.txt")).unwrap();
    scratch.write("again.json", case);
    assert_eq!(scratch.solve("again.json").fronts(), first.fronts());
    assert_eq!(scratch.solve("again.json --a-max 0.2 --sign 1").typed::<i64>("sign"), [1]);
}

#[test]
fn bad_input_is_named_and_nothing_is_written() {
    let scratch = Scratch::new();
    for (flags, words) in [
        ("--sigma 0.58", "--sigma below 0.5773"),
        ("--field rays:3 --sigma 1", "must stay positive"),
        ("--sigma nan", "--sigma"),
        ("--nu 0.6", "Poisson"),
        ("--sign 0", "1 or -1"),
        ("--da 0", "--da"),
        ("--da 1e-9", "over the limit"),
        ("--a-max 1e7 --da 100", "over the limit"),
        ("--a-ini 30", "--a-max"),
        ("--points 4", "--points from 8"),
        ("--field homogenous", "did you mean `homogeneous`"),
        ("--field rays:x", "rays:P"),
        ("--load gausian:1", "did you mean `gaussian`"),
        ("--pixel-size 1", "toughness maps"),
        ("-sigma 0.5", "write --sigma"),
        ("-tao_type nonsense", "nonsense"),
        ("-tao_bnk_ksp_rtol 0,1", "0,1"),
        ("--out missing/result.npz", "no folder"),
        ("--out /proc/result.npz", "cannot write"),
        ("missing.json", "cannot read"),
    ] {
        scratch.run(&format!("run {flags}")).exits(2).says(words).omits("panic");
        assert_eq!(scratch.files(), [""; 0], "{flags}");
    }
}

#[test]
fn a_coarse_or_distorted_front_is_warned_of() {
    let scratch = Scratch::new();
    scratch.run("run --points 64 --no-plot").exits(0).says("inflates the toughening").says("--points 512");
    scratch.run("run --field rays:2 --sigma 0.9 --a-max 1 --no-plot").exits(0).says("first-order theory");
}

#[test]
fn every_kth_front_is_kept_or_none() {
    let scratch = Scratch::new();
    let all = scratch.solve("--a-ini 1 --a-max 2").fronts();
    let some = scratch.solve("--a-ini 1 --a-max 2 --keep-every 4");
    assert_eq!(some.typed::<i64>("front_step"), [0, 4, 8, 10]);
    assert_eq!(some.fronts(), [0, 4, 8, 10].map(|step| &all[step * 128..][..128]).concat());
    scratch.run("run --a-ini 1 --a-max 2 --keep-every 0").exits(0);
    let none = scratch.arrays("result.npz");
    assert_eq!(
        (none.shape("front_position"), none.get("area").len(), &none.get("final_front")[..]),
        (vec![0, 128], 11, &all[1280..])
    );
}

#[test]
fn a_runaway_keeps_the_steps_before_it_and_reports_the_strength() {
    let scratch = Scratch::new();
    scratch.run("run --load uniform --mode shear --nu 0.2 --a-ini 4 --sigma 0.4").exits(1).says("strength");
    let result = scratch.arrays("result.npz");
    let (forces, strength) = (result.get("force"), result.get("runaway_load")[0]);
    assert!(
        !result.completed()
            && forces.is_sorted()
            && (1.0..1.02).contains(&(strength / forces[forces.len() - 1]))
    );
}

#[test]
fn a_case_file_named_like_the_summary_is_not_written_over() {
    let scratch = Scratch::new();
    scratch.write("a.json", r#"{"a_max": 1, "out": "a.npz", "figure": "svg"}"#);
    scratch.run("run a.json").exits(0);
    assert_eq!(scratch.files(), ["a.json", "a.npz", "a.summary.json", "a.svg"]);
    assert!(scratch.text("a.json").starts_with("{\"a_max\""));
}

#[test]
fn under_mpirun_one_rank_writes() {
    let scratch = Scratch::new();
    let ran = scratch.mpirun(3, "run --a-max 2 --no-plot").exits(0).says("varifront campaign");
    assert_eq!(ran.text.matches("Completed").count(), 1);
    assert!(scratch.arrays("result.npz").completed());
}

#[test]
fn lone_runs_side_by_side_do_not_disturb_each_other() {
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..25).for_each(|_| assert!(Scratch::new().solve("--a-max 0.002").completed())));
        }
    });
}

#[test]
fn help_version_and_completions() {
    let scratch = Scratch::new();
    scratch.run("--version").exits(0).says("PETSc 3.").says("MPI");
    scratch.run("run --help").exits(0).says("Examples:").says("--check-barriers");
    scratch.run("completions bash").exits(0).says("--a-max");
}

#[test]
#[cfg(target_os = "linux")]
fn an_output_name_that_is_not_utf8_leaves_the_other_flags_in_force() {
    use std::os::unix::ffi::OsStrExt;

    let (scratch, name) = (Scratch::new(), std::ffi::OsStr::from_bytes(b"caf\xe9.npz"));
    Ran::from(scratch.command(&[], "run --a-max 1 --no-plot --out").arg(name).output().unwrap()).exits(0);
    let result = scratch.path("").join(name);
    assert!(result.exists());
    assert!(!result.with_extension("png").exists());
}
