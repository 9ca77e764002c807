//! Finds PETSc and MPI, checks that they suit, and generates the bindings.

use std::path::{Path, PathBuf};
use std::{env, fs, panic, process};

const INSTALL_PETSC: &str = "Install PETSc 3.18 or later with real, double-precision scalars (Debian, Ubuntu: \
    `apt install libpetsc-real-dev pkg-config`), or set PETSC_DIR, and PETSC_ARCH if it has one, to such a build.";
const UPGRADE_PETSC: &str = "varifront needs PETSc 3.18 or later, which Debian 12 and Ubuntu 24.04 have, but not \
    Ubuntu 22.04. Build a newer one and set PETSC_DIR and PETSC_ARCH to it, or use the Docker image.";
const OLDEST_PETSC: [u32; 2] = [3, 18];
const INSTALL_MPI: &str = "Install the MPI that PETSc was built with (Debian, Ubuntu: `apt install \
    libopenmpi-dev openmpi-bin`), or set MPICC to its compiler wrapper.";
const INSTALL_CLANG: &str = "Install libclang (Debian, Ubuntu: `apt install libclang-dev`), or set \
    LIBCLANG_PATH to the folder that holds it.";

const FUNCTIONS: &str = "varifront_.*\
    |Petsc(Initialize|Finalize|GetVersionNumber|PushErrorHandler|PopErrorHandler|Strreplace)\
    |PetscOptions(Create|Destroy|Push|Pop|SetValue|LeftGet|LeftRestore|HasName|InsertStringYAML)\
    |Vec(CreateSeq|Destroy|GetLocalSize|GetArray|RestoreArray|GetArrayRead|RestoreArrayRead)\
    |Mat(CreateShell|Destroy|ShellSetOperation|ShellGetContext)\
    |IS(GetLocalSize|GetIndices|RestoreIndices)|KSPGetPC|PCShell(SetApply|SetContext|GetContext|SetName)\
    |Tao(Create|Destroy|SetFromOptions|Solve|GetKSP|SetSolution|SetVariableBounds|SetHessian|GetHessian\
    |SetObjective|SetGradient|SetObjectiveAndGradient|SetConvergenceTest|DefaultConvergenceTest|GetTolerances\
    |GetConvergedReason|SetConvergedReason|GetIterationNumber|GetMaximumIterations|GetSolution)";

fn main() {
    if let Err(message) = build() {
        eprintln!("\nerror: {message}\n");
        process::exit(1);
    }
}

fn build() -> Result<(), String> {
    for input in ["build.rs", "src/petsc/shim.h", "src/petsc/shim.c"] {
        println!("cargo:rerun-if-changed={input}");
    }
    for variable in ["PETSC_DIR", "PETSC_ARCH", "MPICC"] {
        println!("cargo:rerun-if-env-changed={variable}");
    }
    // For the tests of these checks.
    println!("cargo:rustc-env=VARIFRONT_BUILD_SCRIPT={}", env::current_exe().unwrap_or_default().display());
    let petsc = find_petsc()?;
    let mut includes = petsc.include_paths.clone();
    check_version(&petsc)?;
    check_scalars(&includes)?;
    let mpi = build_probe_mpi::probe().map_err(|_| format!("MPI was not found. {INSTALL_MPI}"))?;
    includes.extend(mpi.include_paths);
    if !includes
        .iter()
        .map(PathBuf::as_path)
        .chain([Path::new("/usr/include")])
        .any(|d| d.join("mpi.h").exists())
    {
        return Err(format!("The header mpi.h was not found. {INSTALL_MPI}"));
    }
    generate_bindings(&includes)?;
    cc::Build::new()
        .file("src/petsc/shim.c")
        .includes(&includes)
        .warnings(false)
        .try_compile("varifront_shim")
        .map_err(|error| {
            format!("PETSc's headers do not compile: {error}. Install a C compiler. {INSTALL_MPI}")
        })?;

    // After the shim, which needs them. The run path lets an installed binary start without LD_LIBRARY_PATH.
    for folder in petsc.link_paths.iter().chain(&mpi.lib_paths) {
        println!("cargo:rustc-link-search=native={}", folder.display());
        println!("cargo:rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
    for library in petsc.libs.iter().chain(&mpi.libs) {
        println!("cargo:rustc-link-lib={library}");
    }
    Ok(())
}

/// Asks pkg-config, about the installation under `PETSC_DIR` if that is set.
fn find_petsc() -> Result<pkg_config::Library, String> {
    let mut config = pkg_config::Config::new();
    config.cargo_metadata(false);
    let library = match env::var_os("PETSC_DIR").filter(|dir| !dir.is_empty()) {
        Some(dir) => {
            let root = Path::new(&dir).join(env::var_os("PETSC_ARCH").unwrap_or_default());
            let file = ["PETSc.pc", "petsc.pc"]
                .map(|name| root.join("lib/pkgconfig").join(name))
                .into_iter()
                .find(|file| file.exists())
                .ok_or_else(|| {
                    let root = root.display();
                    format!(
                        "PETSC_DIR and PETSC_ARCH lead to {root}, which has no \
                     lib/pkgconfig/PETSc.pc. {INSTALL_PETSC}"
                    )
                })?;
            config.probe(&file.to_string_lossy())
        }
        None => config.probe("PETSc").or_else(|_| config.probe("petsc")),
    };
    library.map_err(|_| format!("pkg-config did not find PETSc. {INSTALL_PETSC}"))
}

/// The headers decide, since they are what is compiled; without them, pkg-config's word does.
fn check_version(petsc: &pkg_config::Library) -> Result<(), String> {
    let header = read_header(&petsc.include_paths, "petscversion.h").unwrap_or_default();
    let parts = ["MAJOR", "MINOR", "SUBMINOR"].map(|part| defined(&header, &format!("PETSC_VERSION_{part}")));
    let parts: Option<Vec<&str>> = parts.into_iter().collect();
    let version = parts.map_or_else(|| petsc.version.clone(), |parts| parts.join("."));
    let numbers: Vec<u32> = version.split('.').map_while(|part| part.parse().ok()).collect();
    if numbers[..] < OLDEST_PETSC[..] {
        return Err(format!("PETSc {version} is too old. {UPGRADE_PETSC}"));
    }
    Ok(())
}

fn read_header(includes: &[PathBuf], name: &str) -> Option<String> {
    includes.iter().find_map(|folder| fs::read_to_string(folder.join(name)).ok())
}

/// The value that a header gives to the macro `name`, which is empty if it has none.
fn defined<'a>(header: &'a str, name: &str) -> Option<&'a str> {
    header.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.by_ref().take(2).eq(["#define", name]).then(|| words.next().unwrap_or_default())
    })
}

fn check_scalars(includes: &[PathBuf]) -> Result<(), String> {
    let configuration = read_header(includes, "petscconf.h")
        .ok_or_else(|| format!("PETSc's header petscconf.h was not found. {INSTALL_PETSC}"))?;
    let defines = |name: &str| defined(&configuration, name).is_some();
    if defines("PETSC_USE_COMPLEX") {
        Err(format!("This PETSc has complex scalars. {INSTALL_PETSC}"))
    } else if !defines("PETSC_USE_REAL_DOUBLE") {
        Err(format!("This PETSc is not in double precision. {INSTALL_PETSC}"))
    } else if defines("PETSC_HAVE_MPIUNI") {
        Err(format!("This PETSc was built without MPI. {INSTALL_PETSC}"))
    } else {
        Ok(())
    }
}

fn generate_bindings(includes: &[PathBuf]) -> Result<(), String> {
    // bindgen reports a missing libclang by panicking.
    panic::set_hook(Box::new(|_| {}));
    let clang = panic::catch_unwind(bindgen::clang_version);
    drop(panic::take_hook());
    clang.map_err(|_| format!("libclang was not found. {INSTALL_CLANG}"))?;

    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    bindgen::Builder::default()
        .header("src/petsc/shim.h")
        .clang_args(includes.iter().map(|folder| format!("-I{}", folder.display())))
        .allowlist_function(FUNCTIONS)
        .allowlist_var("TaoConvergedReasons")
        .allowlist_type("MatReuse")
        .prepend_enum_name(false)
        .generate_comments(false)
        .layout_tests(false)
        .generate()
        .map_err(|error| format!("PETSc's headers could not be read: {error}. {INSTALL_CLANG}"))?
        .write_to_file(out.join("petsc.rs"))
        .map_err(|error| format!("The bindings could not be written: {error}"))
}
