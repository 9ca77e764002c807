//! Nothing is lost to a signal, a kill, a full disk or a failed run.

mod common;

use std::process::{Child, Stdio};

use common::{Arrays, Ran, Scratch, max_distance, signal, wait_until};

const CASE: &str = "--sigma 0.5 --mode shear --nu 0.2 --a-max 40 --stability";

/// Starts the case, and returns once it has saved some steps.
fn start(scratch: &Scratch, flags: &str) -> Child {
    let mut command = scratch.command(&[], &format!("run {CASE} --no-plot --out run.npz {flags}"));
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| scratch.size("run.partial") > 300_000);
    child
}

fn assert_same_run(found: &Arrays, expected: &Arrays) {
    assert!(found.completed());
    assert!(max_distance(&found.fronts(), &expected.fronts()) < 1e-4);
    assert!(max_distance(&found.get("delta_area"), &expected.get("delta_area")) < 1e-3);
    assert_eq!(found.typed::<bool>("unstable"), expected.typed::<bool>("unstable"));
}

#[test]
fn a_signal_leaves_a_valid_result_that_resumes_to_the_same_fronts() {
    let whole = Scratch::new().solve(CASE);
    for number in [libc::SIGINT, libc::SIGTERM] {
        let scratch = Scratch::new();
        let child = start(&scratch, "");
        signal(child.id(), number);
        Ran::from(child.wait_with_output().unwrap()).exits(1).says("--resume");
        let part = scratch.arrays("run.npz");
        assert!(
            !part.completed() && part.fronts().len() > 30_000 && whole.fronts().starts_with(&part.fronts())
        );
        scratch.run("run --resume --out run.npz --no-plot").exits(0);
        assert_same_run(&scratch.arrays("run.npz"), &whole);
        assert_eq!(scratch.files(), ["run.json", "run.npz"]);
    }
}

#[test]
fn a_killed_run_resumes_to_the_same_fronts() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, "--keep-every 3");
    signal(child.id(), libc::SIGSTOP);
    scratch.run("run --a-max 1 --out run.npz").exits(2).says("another varifront");
    child.kill().unwrap();
    child.wait().unwrap();
    scratch
        .run(&format!("run {CASE} --resume --out run.npz --seed 2"))
        .exits(2)
        .says("`seed` was 1 and is now 2");
    scratch.run(&format!("run {CASE} --resume --out run.npz --no-plot")).exits(0);
    assert_same_run(&scratch.arrays("run.npz"), &scratch.solve(&format!("{CASE} --keep-every 3")));
}

#[test]
fn a_fresh_run_sets_an_unfinished_one_aside() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, "");
    child.kill().unwrap();
    child.wait().unwrap();
    scratch.run("run --a-max 1 --no-plot --out run.npz").exits(0).says("--resume --out run.abandoned.npz");
    scratch.run("run --resume --no-plot --out run.abandoned.npz").exits(0);
    assert_same_run(&scratch.arrays("run.abandoned.npz"), &scratch.solve(CASE));
}

#[test]
fn a_run_that_filled_the_disk_resumes_to_the_same_fronts() {
    let scratch = Scratch::new();
    let line = format!("run {CASE} --no-plot --out run.npz");
    scratch.run_with_little_room(1000, &line).exits(1).says("cannot write").says("--resume");
    scratch.run(&format!("{line} --resume")).exits(0).omits("afresh");
    assert_same_run(&scratch.arrays("run.npz"), &scratch.solve(CASE));
}

#[test]
fn a_finished_run_extends_to_a_larger_radius() {
    let scratch = Scratch::new();
    for keep in [0, 1, 7] {
        let flags = format!("--sigma 0.5 --points 256 --stability --events --keep-every {keep}");
        let whole = scratch.solve(&format!("{flags} --a-max 12"));
        scratch.solve(&format!("{flags} --a-max 8"));
        let extended = scratch.solve("--resume --a-max 12");
        assert_same_run(&extended, &whole);
        assert!(max_distance(&extended.get("event_critical_load"), &whole.get("event_critical_load")) < 1e-4);
    }
    scratch.run("run --resume --out solved.npz --a-max 5").exits(2).says("already past");
}

#[test]
fn a_failed_run_leaves_an_earlier_result_as_it_is() {
    let scratch = Scratch::new();
    scratch.run("run --a-max 2").exits(0);
    let earlier = ["result.npz", "result.png", "result.json"].map(|name| scratch.read(name));
    scratch.run("run --a-max 3 --seed 2 -tao_max_it 0").exits(1).says("result.stopped.npz");
    scratch.run("run --sigma 9").exits(2);
    scratch.run_with_little_room(20, "run --a-max 3").exits(1);
    assert!(["result.npz", "result.png", "result.json"].map(|name| scratch.read(name)) == earlier);
    assert!(!scratch.arrays("result.stopped.npz").completed());
}
