//! PETSc's options, as its own programs take them, and what they write.

mod common;

use std::process::Command;

use common::{Ran, Scratch};

const RUN: &str = "run --a-max 0.002 --no-plot";
const PLAN: &str = r#"{"case": {"a_max": 3, "da": 0.5, "points": 64}, "sigmas": [0.3], "fields": 2}"#;
const CAMPAIGN: &str = "campaign plan.json --out study --figure svg";
const CONVERGE: &str =
    "converge --a-max 0.002 --da-values 0.001 --points-values 32 --trust-values 0.001 --figure svg";

fn with_variable(scratch: &Scratch, name: &str, value: &str, line: &str) -> Ran {
    scratch.command(&[], line).env(name, value).output().unwrap().into()
}

/// Checks by `-tao_view` that a run used GLTR, with a limit of 77 Newton steps, and found no option unused.
#[track_caller]
fn assert_gltr_and_77(ran: Ran) {
    ran.exits(0).says("type: gltr").says("aximum iterations=77").omits("warning");
}

#[test]
fn files_prefixes_and_yaml_are_read_from_left_to_right() {
    let scratch = Scratch::new();
    for (name, text) in [
        ("gltr.opts", "-tao_bnk_ksp_type gltr\n"),
        ("77.opts", "-tao_bnk_ksp_max_it 77\n"),
        ("both.opts", "-options_file gltr.opts\n-options_file 77.opts\n"),
        ("bare.opts", "-type gltr\n-prefix_push max_\n-it 77\n-prefix_pop\n"),
        ("prefixed.opts", "-prefix_push tao_bnk_ksp_\n-options_file bare.opts\n-prefix_pop\n-tao_max_it 9\n"),
        ("both.yaml", "tao:\n  bnk_ksp:\n    type: gltr\n    max_it: 77\n"),
        ("unmarked", "tao_bnk_ksp: {type: gltr, max_it: 77}\n"),
        ("marked", "---\ntao_bnk_ksp: {type: gltr, max_it: 77}\n"),
        ("both.json", r#"{"tao_bnk_ksp_type": "gltr", "tao_bnk_ksp_max_it": 77}"#),
        ("alias.opts", "alias -krylov -tao_bnk_ksp_type\n"),
    ] {
        scratch.write(name, text);
    }
    for options in [
        "-options_file gltr.opts -options_file 77.opts",
        "-OPTIONS_FILE both.opts",
        "-tao_bnk_ksp_type nash -options_file both.opts",
        "-prefix_push tao_bnk_ -ksp_type gltr -prefix_pop -prefix_push tao_ -bnk_ksp_max_it 77 -prefix_pop",
        "--petsc-options prefixed.opts",
        "--petsc-options both.yaml",
        "-options_file_yaml unmarked",
        "-options_file unmarked:yaml",
        "-options_file marked",
        "-options_file both.json",
        "-options_string_yaml 'tao_bnk_ksp:\n  type: gltr\n  max_it: 77'",
        "-prefix_push tao_bnk_ksp_ -options_string_yaml '{type: gltr, max_it: 77}' -prefix_pop",
        "--petsc-options alias.opts -krylov gltr -options_file '${NUMBER}.opts'",
    ] {
        assert_gltr_and_77(with_variable(&scratch, "NUMBER", "77", &format!("{RUN} -tao_view {options}")));
        // The result records what they came to, and needs none of the files.
        let case = scratch.json("result.json")["case"]["petsc_args"].to_string();
        assert!(
            case.contains("-tao_bnk_ksp_type gltr")
                && !case.contains("-options_")
                && !case.contains("-prefix")
        );
    }
    let line = format!("{RUN} -tao_view");
    assert_gltr_and_77(with_variable(&scratch, "PETSC_OPTIONS", "-options_file prefixed.opts", &line));
    assert_gltr_and_77(with_variable(&scratch, "PETSC_OPTIONS_YAML", &scratch.text("both.yaml"), &line));
    scratch.write(".petscrc", "alias -krylov -tao_bnk_ksp_type\n-options_file 77.opts\n");
    assert_gltr_and_77(scratch.run(&format!("{line} -krylov gltr")));
    scratch.run(&format!("{line} -skip_petscrc")).exits(0).omits("iterations=77").omits("warning");
}

#[test]
fn our_switches_and_petscs_start_up_options_work_from_yaml_too() {
    let scratch = Scratch::new();
    scratch.write("mine.yaml", "varifront:\n  relax: false\nlog_view: ':log.txt'\n");
    let paper = scratch.solve("--a-max 3 -varifront_relax false").get("iteration_counts");
    assert_ne!(scratch.solve("--a-max 3").get("iteration_counts"), paper);
    assert_eq!(scratch.solve("--a-max 3 -options_file_yaml mine.yaml").get("iteration_counts"), paper);
    assert!(scratch.text("log.txt").contains("VFEnergy"));
}

#[test]
fn options_that_cannot_work_are_refused_by_name_and_nothing_is_written() {
    let scratch = Scratch::new();
    scratch.write("self.opts", "-options_file self.opts\n-options_file self.opts\n");
    scratch.write("self.yaml", "$$: !include self.yaml\n");
    scratch.write("help.opts", "-help intro\n");
    let files = scratch.files();
    for (options, words) in [
        ("-tao_fd_gradient", "-tao_fd_gradient cannot be used"),
        ("-tao_type lmvm", "a method with bounds"),
        ("-tao_type ipm", "a method with bounds"),
        ("-options_file help.opts", "varifront run -help"),
        ("-options_file", "-options_file needs a value"),
        ("-options_file self.opts", "includes itself"),
        ("-options_file self.yaml", "!include"),
        ("-options_file_yaml missing.yaml", "missing.yaml"),
        ("-options_string_yaml 'tao: [1'", "YAML"),
        ("-prefix_pop", "no -prefix_push"),
        ("-log_view :missing/log.txt", "-log_view cannot write missing/log.txt"),
        ("-log_view ascii:missing/log.xml:ascii_xml", "-log_view cannot write missing/log.xml"),
        ("-log_view :/dev/full", "-log_view cannot write /dev/full"),
        ("-log_view :.", "-log_view cannot write"),
        ("-log_view :result.npz", "over result.npz"),
        ("-info missing/info", "-info cannot write"),
        ("-tao_view :missing/view.txt", "-tao_view cannot write"),
    ] {
        scratch.run(&format!("{RUN} {options}")).exits(2).says(words);
        assert_eq!(scratch.files(), files, "{options}");
    }
    with_variable(&scratch, "PETSC_OPTIONS", "-help", RUN).exits(2).says("varifront run -help");
    with_variable(&scratch, "PETSC_OPTIONS", "-fp_trap", &format!("{RUN} -fp_trap false")).exits(0);
}

#[test]
fn help_and_version_in_petscs_spelling_run_nothing() {
    let scratch = Scratch::new();
    scratch.write("result.npz", "precious");
    for (line, words) in [
        ("run -help", "-tao_bnk_ksp_rtol <"),
        ("run --sigma 0.5 -HELP -log_view :result.txt", "--check-barriers"),
        ("run -help -tao_type bncg", "-tao_bncg_"),
        ("run -help intro", "--check-barriers"),
        ("run -h", "--check-barriers"),
        ("run -version", "PETSc 3."),
        ("-version", "PETSc 3."),
        ("-help", "campaign"),
        ("field -help", "--density"),
        ("validate -help", "-varifront_relax"),
        ("converge -help", "--da-values"),
        ("campaign -help", "--dry-run"),
        ("compat -help", "-user_pc"),
    ] {
        scratch.run(line).exits(0).says(words);
        assert_eq!(scratch.files(), ["result.npz"], "{line}");
        assert_eq!(scratch.text("result.npz"), "precious");
    }
}

#[test]
fn a_log_on_a_full_disk_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    let ran = scratch.run_with_little_room(0, "campaign plan.json --dry-run -log_view :log.txt");
    ran.exits(1).says("log.txt is empty");
}

#[test]
fn each_rank_writes_logs_of_its_own() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    scratch.mpirun(2, &format!("{CAMPAIGN} -log_view :log.csv:ascii_csv -tao_view :view")).exits(0);
    for name in ["log.csv", "log.csv.1", "view", "view.1"] {
        assert!(scratch.text(name).contains("Tao"), "{name}");
    }
    // Of a run's ranks, only the one that works has a log.
    scratch.mpirun(2, &format!("{RUN} -log_view :run.txt")).exits(0);
    let logs: Vec<String> = scratch.files().into_iter().filter(|name| name.starts_with("run.txt")).collect();
    assert!(logs.len() == 1 && scratch.text(&logs[0]).contains("VFEnergy"));
}

#[test]
fn only_the_options_that_nothing_read_are_left() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    for command in [RUN, CONVERGE, CAMPAIGN] {
        let line =
            format!("{command} -options_left -varifront_flow false -tao_max_it 90 -info info -tao_typo");
        let ran = scratch.run(&line).exits(0).says("one unused database option").says("name:-tao_typo");
        let warnings: Vec<&str> =
            ran.text.lines().filter(|line| line.starts_with("warning: unused")).collect();
        assert!(warnings.len() == 1 && warnings[0].matches(" -").count() == 1, "{}", ran.text);
    }
}

#[test]
fn every_command_lays_the_sources_in_one_order() {
    let scratch = Scratch::new();
    // Source k sets the options k and above, so that each option shows one source winning over all the weaker.
    let names =
        ["-ksp_max_it", "-ksp_rtol", "-ksp_atol", "-ksp_divtol"].map(|name| name.replace('-', "-tao_bnk_"));
    let source = |k: usize| {
        let values = [format!("7{k}"), format!("0.1{k}5"), format!("1.{k}5e-40"), format!("900{k}")];
        (k..4).map(|i| format!("{} {} ", names[i], values[i])).collect::<String>()
    };
    scratch.write("case.opts", source(1));
    scratch.write("flag.opts", source(3));
    let case = format!(r#"{{"a_max": 0.002, "petsc_options": "case.opts", "petsc_args": "{}"}}"#, source(2));
    scratch.write("case.json", &case);
    scratch.write("plan.json", format!(r#"{{"case": {case}, "sigmas": [0.3], "fields": 1}}"#));
    for command in [&format!("{RUN} case.json"), &format!("{CONVERGE} case.json"), CAMPAIGN] {
        with_variable(
            &scratch,
            "PETSC_OPTIONS",
            &source(0),
            &format!("{command} --petsc-options flag.opts -tao_view"),
        )
        .exits(0)
        .says("iterations=70")
        .says("relative=0.115, absolute=1.25e-40, divergence=9003");
    }
    scratch.write("flag.opts", "-tao_type from_the_file\n");
    let validate = |line| with_variable(&scratch, "PETSC_OPTIONS", "-tao_type ambient", line).exits(2);
    validate("validate --petsc-options flag.opts").says("from_the_file");
    validate("validate -tao_type last --petsc-options flag.opts").says("`last`");
}

#[test]
fn a_case_files_options_outrank_those_of_the_run_that_is_resumed() {
    let scratch = Scratch::new();
    scratch.write("case.json", r#"{"a_max": 1, "no_plot": true, "petsc_options": "mine.opts"}"#);
    scratch.write("mine.opts", "-tao_max_it 0\n");
    scratch.run("run case.json").exits(1);
    scratch.write("mine.opts", "-tao_max_it 50\n");
    scratch.run("run case.json --resume").exits(0);
}

#[test]
fn a_campaign_remembers_the_options_of_its_environment() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    with_variable(&scratch, "PETSC_OPTIONS", "-varifront_relax false", CAMPAIGN).exits(0);
    assert!(scratch.text("study/case0.json").contains("-varifront_relax false"));
    scratch.write("plan.json", PLAN.replace("2}", "3}"));
    scratch.run(CAMPAIGN).exits(2).says("-varifront_relax was false and is now true");

    // What counts is the solver, not where its options come from.
    scratch.write(".petscrc", "-varifront_relax false\n-tao_bnk_ksp_type gltr\n-options_left 0\n");
    scratch.run(CAMPAIGN).exits(2).says("-tao_bnk_ksp_type was stcg and is now gltr");
    scratch.run(&format!("{CAMPAIGN} -tao_bnk_ksp_type stcg")).exits(0).says("of which 4 are recorded");
}

#[test]
fn the_environment_of_rank_0_counts_on_every_rank() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    let wrapper =
        "[ $OMPI_COMM_WORLD_RANK = 0 ] && export PETSC_OPTIONS='-tao_bnk_ksp_type gltr'; exec \"$@\"";
    let launcher = ["mpirun", "-n", "2", "sh", "-c", wrapper, "-"];
    Ran::from(scratch.command(&launcher, &format!("{CAMPAIGN} -tao_view :view")).output().unwrap()).exits(0);
    assert!(scratch.text("view").contains("type: gltr") && scratch.text("view.1").contains("type: gltr"));
}

#[test]
fn an_old_petsc_stops_the_build_and_names_a_mend_that_works() {
    let scratch = Scratch::new();
    std::fs::create_dir_all(scratch.path("lib/pkgconfig")).unwrap();
    let folder = scratch.path("").display().to_string();
    scratch.write(
        "petscversion.h",
        "#define PETSC_VERSION_MAJOR 3\n#define PETSC_VERSION_MINOR      15\n#define PETSC_VERSION_SUBMINOR 5\n",
    );
    // The headers count, even if pkg-config's file is of another installation.
    for version in ["3.15.5", "3.20.0"] {
        let description = format!("Name: PETSc\nDescription: old\nVersion: {version}\nCflags: -I{folder}\n");
        scratch.write("lib/pkgconfig/PETSc.pc", description);
        let mut build = Command::new(env!("VARIFRONT_BUILD_SCRIPT"));
        build.env("PETSC_DIR", &folder).env_remove("PETSC_ARCH").envs([("HOST", "this"), ("TARGET", "this")]);
        Ran::from(build.output().unwrap()).exits(1).says("PETSc 3.15.5 is too old").omits("apt install");
    }
}

#[test]
fn every_documented_option_gives_the_same_fronts_in_every_geometry() {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/solver.md")).unwrap();
    let table = page.split_once("| option | effect |").unwrap().1.split_once("\n\n").unwrap().0;
    let mut options = Vec::new();
    for row in table.lines().skip(2) {
        let [names, effect] =
            [1, 2].map(|cell| row.split('|').nth(cell).unwrap().split('`').skip(1).step_by(2));
        for name in names {
            let value = match name {
                "-tao_type" => {
                    options.extend(
                        effect
                            .clone()
                            .filter(|word| word.starts_with('b'))
                            .map(|method| format!("{name} {method}")),
                    );
                    continue;
                }
                "-tao_bnk_ksp_rtol" => "1e-3",
                "-tao_max_it" => "900",
                "-tao_gatol" | "-tao_grtol" | "-tao_gttol" => "0.5",
                "-tao_trust0" | "-tao_bnk_max_radius" => "0.5",
                _ => "",
            };
            options.push(format!("{name} {value}"));
        }
    }
    assert!(options.len() > 25);
    let scratch = Scratch::new();
    for case in [
        "--a-ini 2 --a-max 3 --da 0.5",
        "--geometry straight --width 8 --structural-length 2 --travel 1 --da 0.5",
        "--geometry contact --sphere-radius 4 --max-penetration 1 --penetration-step 1",
    ] {
        let case = format!("{case} --sigma 0.2 --points 32");
        let expected = scratch.solve(&case).fronts();
        for option in &options {
            scratch.run(&format!("run {case} --no-plot {option}")).exits(0).omits("unused");
            assert!(
                common::max_distance(&scratch.arrays("result.npz").fronts(), &expected) < 1e-3,
                "{case} {option}"
            );
        }
    }
}

#[test]
fn a_hessian_by_differences_takes_as_few_iterations_on_a_pinned_front() {
    let scratch = Scratch::new();
    let iterations = |option: &str| -> f64 {
        scratch
            .solve(&format!("--a-ini 3 --a-max 6 --sigma 0.5 --points 64 {option}"))
            .get("iteration_counts")
            .iter()
            .sum()
    };
    let exact = iterations("");
    assert!(["-tao_mf_hessian", "-tao_fd_hessian"].map(iterations).iter().all(|&count| count <= 1.2 * exact));
}

#[test]
fn a_monitor_takes_a_plain_file_or_a_viewer() {
    for value in ["log.txt", ":log.txt", "ascii:log.txt"] {
        let scratch = Scratch::new();
        scratch.run(&format!("{RUN} -tao_monitor {value}")).exits(0);
        assert_eq!(scratch.files(), ["log.txt", "result.json", "result.npz"]);
        assert!(scratch.text("log.txt").contains("Function value"));
    }
    let scratch = Scratch::new();
    scratch.run(&format!("{RUN} -tao_monitor true")).exits(0).says("Function value");
    scratch.run(&format!("{RUN} -tao_monitor false")).exits(0).omits("Function value");
    assert_eq!(scratch.files(), ["result.json", "result.npz"]);
}

#[test]
fn options_that_version_0_1_ran_with_draw_a_warning_at_most() {
    let scratch = Scratch::new();
    let expected = scratch.solve("--a-max 0.002").fronts();
    scratch.write("plain.yml", "# Not YAML\n-tao_bnk_ksp_type stcg\n");
    let check = |ran: Ran, words: &str| {
        ran.exits(0).says(words);
        assert_eq!(scratch.arrays("result.npz").fronts(), expected);
    };
    for (options, words) in [
        ("-fp_trap", "-fp_trap is ignored"),
        ("-tao_test_gradient", "-tao_test_gradient is ignored"),
        ("-mpi_linear_solver_server", "each rank solves alone"),
        ("-log_view log.txt", "-log_view :FILE"),
        ("-log_view :log.txt:ascii_matlab", "no format"),
        ("-tao_view :view.npz --petsc-options plain.yml", "Completed"),
    ] {
        check(scratch.run(&format!("{RUN} {options}")), words);
    }
    scratch.refuses(&format!("{RUN} -tao_view :solved.npz"), "over solved.npz");
    check(
        with_variable(&scratch, "PETSC_OPTIONS", "-a 1 2 -tao_monitor", RUN).says("Function value"),
        "`2` is not",
    );
    scratch.write(".petscrc", "-a.b 1\n-title it's\n-tao_monitor\n");
    check(scratch.run(RUN).says("Function value"), "in .petscrc, `-a.b` is not");
}
