//! A TAO solver for a problem with lower bounds, a shell Hessian and a shell preconditioner.

use std::ffi::CStr;
use std::mem::{self, ManuallyDrop};
use std::ptr;

use super::callbacks::{self, Context};
use super::options::{Database, Options};
use super::vector::Vector;
use super::{call, ffi, runtime};
use crate::error::Result;

/// TAO takes a bound at least this large for no bound.
const NO_BOUND: f64 = f64::MAX / 4.0;

/// Options that PETSc reads only as it ends.
const READ_AT_EXIT: [&str; 7] = [
    "-options_left",
    "-options_view",
    "-log_view",
    "-malloc_",
    "-memory_view",
    "-citations",
    "-objects_dump",
];

/// A minimisation, on full-length vectors whatever the active set.
pub trait Problem {
    /// The objective at `x`. TAO often asks twice for one point, so remember the last.
    fn objective(&mut self, x: &[f64]) -> Result<f64>;
    /// The gradient at the point of the last `objective`.
    fn gradient(&self, out: &mut [f64]);
    /// Fixes the Hessian and the preconditioner at the point of the last `objective`.
    fn linearize(&mut self);
    fn multiply(&mut self, direction: &[f64], out: &mut [f64]);
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]);
    /// Judges the point of the last `objective`, which is TAO's iterate.
    fn judge(&mut self, iteration: usize) -> Verdict;
}

/// What a problem makes of an iterate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Continue,
    Converged,
    Abandon,
}

/// How a solve ended.
#[derive(Debug)]
pub struct Outcome {
    /// `Continue` if TAO gave up by itself.
    pub verdict: Verdict,
    /// TAO's name for it.
    pub reason: String,
    pub iterations: usize,
}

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

impl Tao {
    /// A solver of `len` unknowns, configured by `options` alone. PETSc must have been started.
    pub fn new(len: usize, options: &Options) -> Result<Self> {
        // Recent versions of PETSc refuse a limit of zero, so the convergence test enforces that one.
        let (mut options, may_iterate) = (options.clone(), options.get("-tao_max_it") != Some("0"));
        options.retain(|name| may_iterate || name != "-tao_max_it");
        let _lock = runtime::lock();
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
        let Handles { tao, hessian, solution, lower, upper, database, context } = &mut handles;
        // SAFETY: the lock is held; the vectors and the context outlive the solver, which `drop` frees first.
        database.apply(|| unsafe {
            let data = context.cast();
            *hessian = callbacks::shell(len, *context)?;
            call!(TaoCreate(ffi::varifront_comm_self(), tao))?;
            call!(TaoSetSolution(*tao, solution.0))?;
            call!(TaoSetVariableBounds(*tao, lower.0, upper.0))?;
            call!(TaoSetObjective(*tao, Some(callbacks::objective), data))?;
            call!(TaoSetGradient(*tao, ptr::null_mut(), Some(callbacks::gradient), data))?;
            call!(TaoSetObjectiveAndGradient(*tao, ptr::null_mut(), Some(callbacks::both), data))?;
            call!(TaoSetHessian(*tao, *hessian, *hessian, Some(callbacks::hessian), data))?;
            call!(TaoSetFromOptions(*tao))?;
            call!(TaoSetConvergenceTest(*tao, Some(callbacks::convergence), data))?;
            let (mut ksp, mut pc) = (ptr::null_mut(), ptr::null_mut());
            call!(TaoGetKSP(*tao, &mut ksp))?;
            if !ksp.is_null() {
                // These do nothing when the options chose another preconditioner than `shell`.
                call!(KSPGetPC(ksp, &mut pc))?;
                call!(PCShellSetContext(pc, data))?;
                call!(PCShellSetApply(pc, Some(callbacks::precondition)))?;
                call!(PCShellSetName(pc, c"inverse of the shifted elastic Hessian".as_ptr()))?;
            }
            Ok(())
        })?;
        Ok(Self(ManuallyDrop::new(handles)))
    }

    /// Minimises from `x`, subject to `x ≥ lower`, and leaves the last iterate in `x`.
    pub fn solve(&mut self, problem: &mut dyn Problem, x: &mut [f64], lower: &[f64]) -> Result<Outcome> {
        let _lock = runtime::lock();
        let handles = &mut *self.0;
        handles.solution.values()?.copy_from_slice(x);
        handles.lower.values()?.copy_from_slice(lower);
        let (tao, context) = (handles.tao, handles.context);
        let (mut reason, mut iterations) = (0, 0);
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

    /// The options that neither this solver nor PETSc's start-up has read.
    pub fn unused_options(&self) -> Result<Options> {
        let runtime = runtime::lock();
        let mut unused = self.0.database.unread()?;
        unused.retain(|name| {
            !READ_AT_EXIT.iter().any(|late| name.starts_with(late))
                && !runtime.iter().flat_map(|runtime| &runtime.consumed).any(|used| used == name)
        });
        Ok(unused)
    }
}

impl Drop for Tao {
    fn drop(&mut self) {
        // Once PETSc has ended, its objects can only be leaked.
        if let Some(_running) = &*runtime::lock() {
            // SAFETY: the handles are not used again, and the lock is held.
            unsafe { ManuallyDrop::drop(&mut self.0) };
        }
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
        runtime::start(&Options::default())?;
        let words = format!(
            "-tao_type bntr -tao_bnk_pc_type shell -tao_bnk_init_type constant -tao_bnk_ksp_max_it 1 \
             -tao_gatol 0 -tao_grtol 0 {extra}"
        );
        let mut tao = Tao::new(4, &Options::from_words(words.split_whitespace().map(String::from))?)?;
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
