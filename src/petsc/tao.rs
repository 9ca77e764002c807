//! A TAO solver for a problem with lower bounds, a shell Hessian and a shell preconditioner.

use std::ffi::CStr;
use std::mem::{self, ManuallyDrop};
use std::ptr;

use super::callbacks::{self, Context};
use super::database::Database;
use super::options::Options;
use super::problem::{Outcome, Problem};
use super::runtime::Running;
use super::vector::Vector;
use super::{call, ffi, outputs};
use crate::error::Result;

/// TAO takes a bound at least this large for no bound.
const NO_BOUND: f64 = f64::MAX / 4.0;

/// A TAO solver on `PETSC_COMM_SELF`.
pub struct Tao(ManuallyDrop<Handles>);

struct Handles {
    tao: ffi::Tao,
    hessian: ffi::Mat,
    solution: Vector,
    lower: Vector,
    upper: Vector,
    database: Database,
    /// A leaked box that the callbacks reach through PETSc.
    context: *mut Context,
}

// SAFETY: the handles belong to no thread, and are only used under the lock.
unsafe impl Send for Tao {}
// SAFETY: the same holds for the methods that take a shared reference.
unsafe impl Sync for Tao {}

impl Tao {
    /// A solver of `len` unknowns, configured by `options` alone. PETSc must have been started.
    pub fn new(len: usize, options: &Options) -> Result<Self> {
        // Recent versions of PETSc refuse a limit of zero, so the convergence test enforces that one.
        let may_iterate = options.get("-tao_max_it") != Some("0");
        let mut options = outputs::for_this_rank(options);
        options.retain(|name| may_iterate || name != "-tao_max_it");
        // A quasi-Newton method has a Hessian of its own, which is also its preconditioner.
        let is_quasi_newton = options.get("-tao_type").is_some_and(|method| method.starts_with("bqnk"));
        if is_quasi_newton && options.get("-tao_bnk_pc_type") == Some("shell") {
            options.set("-tao_bnk_pc_type", Some("lmvm".into()));
        }
        let _petsc = Running::enter()?;
        let mut handles = Handles {
            tao: ptr::null_mut(),
            hessian: ptr::null_mut(),
            solution: Vector::zeros(len)?,
            lower: Vector::zeros(len)?,
            upper: Vector::zeros(len)?,
            database: Database::new(&options)?,
            context: Box::into_raw(Box::new(Context::new(len, may_iterate)?)),
        };
        handles.upper.values()?.fill(NO_BOUND);
        handles.create_solver(len)?;
        Ok(Self(ManuallyDrop::new(handles)))
    }

    /// Minimises from `x`, subject to `x ≥ lower`, and leaves the last iterate in `x`.
    pub fn solve(&mut self, problem: &mut dyn Problem, x: &mut [f64], lower: &[f64]) -> Result<Outcome> {
        let _petsc = Running::enter()?;
        let handles = &mut *self.0;
        handles.solution.values()?.copy_from_slice(x);
        handles.lower.values()?.copy_from_slice(lower);
        let tao = handles.tao;
        let context = handles.context;
        let mut reason = 0;
        let mut iterations = 0;
        // SAFETY: the lock is held. The context holds `problem`, its lifetime erased, only during `TaoSolve`.
        // `TaoConvergedReasons` points into an array that is indexed by the reason, of either sign.
        let outcome = unsafe {
            (*context).begin(mem::transmute::<&mut dyn Problem, *mut (dyn Problem + 'static)>(problem));
            let solved = handles.database.apply(|| call!(TaoSolve(tao)));
            let verdict = (*context).end()?;
            solved?;
            call!(TaoGetConvergedReason(tao, &mut reason))?;
            call!(TaoGetIterationNumber(tao, &mut iterations))?;
            let reason = CStr::from_ptr(*ffi::TaoConvergedReasons.offset(reason as isize));
            Outcome {
                verdict,
                reason: reason.to_string_lossy().into_owned(),
                iterations: iterations as usize,
            }
        };
        x.copy_from_slice(&handles.solution.values()?);
        Ok(outcome)
    }

    /// The options that neither this solver has read, nor PETSc as it starts and ends.
    pub fn unused_options(&self) -> Result<Options> {
        let petsc = Running::enter()?;
        let mut unused = self.0.database.unread()?;
        unused.retain(|name| !petsc.has_taken(name));
        Ok(unused)
    }
}

impl Drop for Tao {
    fn drop(&mut self) {
        // Once PETSc has ended, its objects can only be leaked.
        let Ok(petsc) = Running::enter() else { return };
        if let Ok(read) = self.0.database.read() {
            // It only serves the report of `-options_left`.
            let _ = petsc.mark_as_read(&read);
        }
        // SAFETY: the handles are not used again, and the lock is held.
        unsafe { ManuallyDrop::drop(&mut self.0) };
    }
}

impl Handles {
    /// Needs the lock.
    fn create_solver(&mut self, len: usize) -> Result<()> {
        let data = self.context.cast();
        // SAFETY: the vectors and the context outlive the solver, which `drop` frees first.
        self.database.apply(|| unsafe {
            self.hessian = callbacks::shell(len, self.context)?;
            call!(TaoCreate(ffi::varifront_comm_self(), &mut self.tao))?;
            let tao = self.tao;
            call!(TaoSetSolution(tao, self.solution.0))?;
            call!(TaoSetVariableBounds(tao, self.lower.0, self.upper.0))?;
            call!(TaoSetObjective(tao, Some(callbacks::objective), data))?;
            call!(TaoSetGradient(tao, ptr::null_mut(), Some(callbacks::gradient), data))?;
            call!(TaoSetObjectiveAndGradient(tao, ptr::null_mut(), Some(callbacks::both), data))?;
            call!(TaoSetHessian(tao, self.hessian, self.hessian, Some(callbacks::hessian), data))?;
            call!(TaoSetFromOptions(tao))?;
            let mut chosen = ptr::null_mut();
            let mut compute = None;
            call!(TaoGetHessian(tao, &mut chosen, ptr::null_mut(), &mut compute, ptr::null_mut()))?;
            if chosen != self.hessian {
                // `-tao_mf_hessian` or `-tao_fd_hessian` has replaced ours. It stays as the matrix behind the
                // preconditioner, through which that learns of the free points.
                (*self.context).differences = compute;
                call!(TaoSetHessian(tao, chosen, self.hessian, Some(callbacks::hessian), data))?;
            }
            call!(TaoSetConvergenceTest(tao, Some(callbacks::convergence), data))?;
            let mut krylov = ptr::null_mut();
            call!(TaoGetKSP(tao, &mut krylov))?;
            if !krylov.is_null() {
                let mut preconditioner = ptr::null_mut();
                call!(KSPGetPC(krylov, &mut preconditioner))?;
                // These do nothing when the options chose another preconditioner than `shell`.
                call!(PCShellSetContext(preconditioner, data))?;
                call!(PCShellSetApply(preconditioner, Some(callbacks::precondition)))?;
                call!(PCShellSetName(preconditioner, c"inverse of the shifted elastic Hessian".as_ptr()))?;
            }
            Ok(())
        })
    }
}

impl Drop for Handles {
    fn drop(&mut self) {
        // SAFETY: the handles are ours, or null, and nothing refers to the context once they are gone.
        unsafe {
            ffi::TaoDestroy(&mut self.tao);
            ffi::MatDestroy(&mut self.hessian);
            drop(Box::from_raw(self.context));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::petsc::{Verdict, start};

    /// ½ Σ (i + 1)(x_i − target_i)², or a failure.
    struct Bowl {
        target: [f64; 4],
        x: Vec<f64>,
        fail: fn() -> Result<()>,
    }

    impl Problem for Bowl {
        fn objective(&mut self, x: &[f64]) -> Result<f64> {
            (self.fail)()?;
            self.x = x.to_vec();
            Ok((0..4).map(|i| (i + 1) as f64 * (x[i] - self.target[i]).powi(2) / 2.0).sum())
        }
        fn gradient(&self, out: &mut [f64]) {
            (0..4).for_each(|i| out[i] = (i + 1) as f64 * (self.x[i] - self.target[i]));
        }
        fn linearize(&mut self) {}
        fn multiply(&mut self, direction: &[f64], out: &mut [f64]) {
            (0..4).for_each(|i| out[i] = (i + 1) as f64 * direction[i]);
        }
        fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
            (0..4).for_each(|i| out[i] = residual[i] / (i + 1) as f64);
        }
        fn judge(&mut self, iteration: usize) -> Verdict {
            if iteration == 1 { Verdict::Converged } else { Verdict::Continue }
        }
    }

    fn solve(extra: &str, fail: fn() -> Result<()>) -> Result<([f64; 4], Options)> {
        start(&Options::default(), &Options::default())?;
        let words = format!(
            "-tao_type bntr -tao_bnk_pc_type shell -tao_bnk_init_type constant -tao_bnk_ksp_max_it 1 \
             -tao_gatol 0 -tao_grtol 0 {extra}"
        );
        let words: Vec<&str> = words.split_whitespace().collect();
        let mut options = Options::default();
        words.chunks(2).for_each(|pair| options.set(pair[0], Some(pair[1].to_owned())));
        let mut tao = Tao::new(4, &options)?;
        let mut x = [0.0; 4];
        tao.solve(&mut Bowl { target: [1.0, -2.0, 3.0, 4.0], x: vec![], fail }, &mut x, &[0.0; 4])?;
        Ok((x, tao.unused_options()?))
    }

    #[test]
    fn one_exactly_preconditioned_iteration_solves_a_bounded_bowl() {
        let (x, unused) = solve("-tao_typo 3", || Ok(())).unwrap();
        assert!(crate::lanes::max_distance(&x, &[1.0, 0.0, 3.0, 4.0]) < 1e-12, "{x:?}");
        assert_eq!(unused.names().collect::<Vec<_>>(), ["-tao_typo"]);
    }

    #[test]
    fn errors_and_panics_cross_petsc_intact() {
        let error = solve("-tao_bnk_ksp_type nonsense", || Ok(())).unwrap_err();
        assert!(matches!(&error, Error::Petsc { message, .. } if message.contains("nonsense")), "{error}");
        assert!(matches!(solve("", || Err(Error::FieldEdge)), Err(Error::FieldEdge)));
        let panic = std::panic::catch_unwind(|| solve("", || panic!("from the objective"))).unwrap_err();
        assert_eq!(panic.downcast_ref::<&str>(), Some(&"from the objective"));
    }
}
