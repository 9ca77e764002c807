//! The functions that TAO calls back, which hand over to a [`Problem`].
//!
//! PETSc calls each with live handles and with the [`Context`] that was registered, under the lock that
//! `Tao::solve` holds. That is the contract of every `unsafe` block here.

use std::any::Any;
use std::ffi::c_void;
use std::panic::{self, AssertUnwindSafe};
use std::{mem, ptr, slice};

use super::event::Event;
use super::locale::in_host_locale;
use super::problem::{Problem, Verdict};
use super::vector::Values;
use super::{call, ffi};
use crate::error::{Error, Result};

/// `PETSC_ERR_USER`.
const FAILED: ffi::PetscErrorCode = 83;

/// How TAO has a Hessian computed.
type ComputeHessian =
    unsafe extern "C" fn(ffi::Tao, ffi::Vec, ffi::Mat, ffi::Mat, *mut c_void) -> ffi::PetscErrorCode;

pub struct Context {
    /// TAO's own Hessian by finite differences, if the options ask for one.
    pub differences: Option<ComputeHessian>,
    problem: Option<*mut dyn Problem>,
    /// The points off their bounds, which a reduced vector holds.
    free: Vec<usize>,
    full_input: Vec<f64>,
    full_output: Vec<f64>,
    may_iterate: bool,
    verdict: Verdict,
    error: Option<Error>,
    panic: Option<Box<dyn Any + Send>>,
    energy: Event,
    product: Event,
    preconditioner: Event,
}

impl Context {
    pub fn new(len: usize, may_iterate: bool) -> Result<Self> {
        Ok(Self {
            differences: None,
            problem: None,
            free: Vec::with_capacity(len),
            full_input: vec![0.0; len],
            full_output: vec![0.0; len],
            may_iterate,
            verdict: Verdict::Continue,
            error: None,
            panic: None,
            energy: Event::register(c"VFEnergy")?,
            product: Event::register(c"VFHessianMult")?,
            preconditioner: Event::register(c"VFPrecondition")?,
        })
    }

    pub fn begin(&mut self, problem: *mut dyn Problem) {
        self.problem = Some(problem);
        self.verdict = Verdict::Continue;
    }

    /// Lets go of the problem, and raises on the Rust side whatever went wrong in a callback.
    pub fn end(&mut self) -> Result<Verdict> {
        self.problem = None;
        if let Some(payload) = self.panic.take() {
            panic::resume_unwind(payload);
        }
        self.error.take().map_or(Ok(self.verdict), Err)
    }

    unsafe fn objective(&self, problem: &mut dyn Problem, x: ffi::Vec) -> Result<f64> {
        // SAFETY: see the module's contract.
        let x = unsafe { Values::<false>::of(x)? };
        self.energy.span_locked(|| in_host_locale(|| problem.objective(&x)))
    }

    /// Applies a full-length operator to vectors that may hold the free points only.
    unsafe fn apply(
        &mut self,
        x: ffi::Vec,
        y: ffi::Vec,
        operator: impl FnOnce(&[f64], &mut [f64]),
    ) -> Result<()> {
        // SAFETY: see the module's contract.
        let x = unsafe { Values::<false>::of(x)? };
        // SAFETY: the same; PETSc never passes one vector as both.
        let mut y = unsafe { Values::<true>::of(y)? };
        if x.len() == self.full_input.len() {
            in_host_locale(|| operator(&x, &mut y));
        } else {
            self.full_input.fill(0.0);
            self.free.iter().zip(x.iter()).for_each(|(&i, &value)| self.full_input[i] = value);
            in_host_locale(|| operator(&self.full_input, &mut self.full_output));
            self.free.iter().zip(y.iter_mut()).for_each(|(&i, value)| *value = self.full_output[i]);
        }
        Ok(())
    }
}

/// Runs `work`, and keeps an error or a panic from crossing into C.
unsafe fn guarded(
    data: *mut c_void,
    work: impl FnOnce(&mut Context, &mut dyn Problem) -> Result<()>,
) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract.
    let Some(context) = (unsafe { data.cast::<Context>().as_mut() }) else { return FAILED };
    let Some(problem) = context.problem else { return FAILED };
    // SAFETY: `Tao::solve` lent the problem for this solve.
    match panic::catch_unwind(AssertUnwindSafe(|| work(context, unsafe { &mut *problem }))) {
        Ok(Ok(())) => return 0,
        Ok(Err(error)) => context.error = Some(error),
        Err(payload) => context.panic = Some(payload),
    }
    FAILED
}

pub unsafe extern "C" fn objective(
    _: ffi::Tao,
    x: ffi::Vec,
    f: *mut f64,
    data: *mut c_void,
) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract.
    unsafe { guarded(data, |context, problem| context.objective(problem, x).map(|value| *f = value)) }
}

pub unsafe extern "C" fn gradient(
    tao: ffi::Tao,
    x: ffi::Vec,
    g: ffi::Vec,
    data: *mut c_void,
) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract.
    unsafe { both(tao, x, &mut 0.0, g, data) }
}

pub unsafe extern "C" fn both(
    _: ffi::Tao,
    x: ffi::Vec,
    f: *mut f64,
    g: ffi::Vec,
    data: *mut c_void,
) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract.
    unsafe {
        guarded(data, |context, problem| {
            *f = context.objective(problem, x)?;
            let mut g = Values::<true>::of(g)?;
            in_host_locale(|| problem.gradient(&mut g));
            Ok(())
        })
    }
}

pub unsafe extern "C" fn hessian(
    tao: ffi::Tao,
    x: ffi::Vec,
    matrix: ffi::Mat,
    _: ffi::Mat,
    data: *mut c_void,
) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract. The differences call back for gradients, so they run outside `guarded`.
    unsafe {
        let differences = data.cast::<Context>().as_ref().and_then(|context| context.differences);
        match differences.map_or(0, |compute| compute(tao, x, matrix, matrix, ptr::null_mut())) {
            0 => guarded(data, |context, problem| {
                context.objective(problem, x).map(|_| in_host_locale(|| problem.linearize()))
            }),
            failure => failure,
        }
    }
}

/// The problem judges the iterate. TAO's own test adds its limits, and any tolerance that is set: these can
/// tighten the problem's verdict but not loosen it.
pub unsafe extern "C" fn convergence(tao: ffi::Tao, data: *mut c_void) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract.
    unsafe {
        guarded(data, |context, problem| {
            let mut x = ptr::null_mut();
            let mut iteration = 0;
            let mut most = 0;
            let mut reason = 0;
            call!(TaoGetSolution(tao, &mut x))?;
            call!(TaoGetIterationNumber(tao, &mut iteration))?;
            call!(TaoGetMaximumIterations(tao, &mut most))?;
            call!(TaoDefaultConvergenceTest(tao, ptr::null_mut()))?;
            call!(TaoGetConvergedReason(tao, &mut reason))?;
            context.objective(problem, x)?;
            let tolerances_met = reason > 0 || !has_tolerance(tao)?;
            context.verdict = match in_host_locale(|| problem.judge(iteration as usize)) {
                Verdict::Converged if !tolerances_met => Verdict::Continue,
                verdict => verdict,
            };
            let reason = match context.verdict {
                Verdict::Converged => ffi::TAO_CONVERGED_USER,
                Verdict::Abandon => ffi::TAO_DIVERGED_USER,
                Verdict::Continue if reason < 0 => reason,
                Verdict::Continue if iteration >= most || !context.may_iterate => ffi::TAO_DIVERGED_MAXITS,
                Verdict::Continue => ffi::TAO_CONTINUE_ITERATING,
            };
            call!(TaoSetConvergedReason(tao, reason))
        })
    }
}

/// Whether `-tao_gatol`, `-tao_grtol` or `-tao_gttol` asks for anything.
unsafe fn has_tolerance(tao: ffi::Tao) -> Result<bool> {
    let mut absolute = 0.0;
    let mut relative = 0.0;
    let mut reduction = 0.0;
    // SAFETY: see the module's contract.
    unsafe { call!(TaoGetTolerances(tao, &mut absolute, &mut relative, &mut reduction))? };
    Ok(absolute.max(relative).max(reduction) > 0.0)
}

pub unsafe extern "C" fn precondition(pc: ffi::PC, x: ffi::Vec, y: ffi::Vec) -> ffi::PetscErrorCode {
    let mut data: *mut c_void = ptr::null_mut();
    // SAFETY: see the module's contract.
    unsafe {
        ffi::PCShellGetContext(pc, (&raw mut data).cast());
        guarded(data, |context, problem| {
            context.preconditioner.span_locked(|| context.apply(x, y, |x, y| problem.precondition(x, y)))
        })
    }
}

unsafe fn context_of(matrix: ffi::Mat) -> *mut c_void {
    let mut data: *mut c_void = ptr::null_mut();
    // SAFETY: see the module's contract. On failure the pointer stays null, which `guarded` refuses.
    unsafe { ffi::MatShellGetContext(matrix, (&raw mut data).cast()) };
    data
}

unsafe extern "C" fn multiply(matrix: ffi::Mat, x: ffi::Vec, y: ffi::Vec) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract.
    unsafe {
        guarded(context_of(matrix), |context, problem| {
            context.product.span_locked(|| context.apply(x, y, |x, y| problem.multiply(x, y)))
        })
    }
}

/// Restricts the Hessian to the free points. Without it PETSc builds scatters at every Newton step, and the
/// preconditioner would not learn which points its shorter vectors hold.
unsafe extern "C" fn restrict(
    matrix: ffi::Mat,
    rows: ffi::IS,
    _columns: ffi::IS,
    _: ffi::MatReuse,
    reduced: *mut ffi::Mat,
) -> ffi::PetscErrorCode {
    // SAFETY: see the module's contract; PETSc lends `len` indices until the restore.
    unsafe {
        let data = context_of(matrix);
        guarded(data, |context, _| {
            let mut len = 0;
            let mut indices = ptr::null();
            call!(ISGetLocalSize(rows, &mut len))?;
            call!(ISGetIndices(rows, &mut indices))?;
            context.free.clear();
            if len > 0 {
                context.free.extend(slice::from_raw_parts(indices, len as usize).iter().map(|&i| i as usize));
            }
            call!(ISRestoreIndices(rows, &mut indices))?;
            shell(len as usize, data.cast()).map(|shell| *reduced = shell)
        })
    }
}

/// A matrix of order `len` whose products the context's problem computes.
///
/// # Safety
/// The lock is held, and `context` outlives the matrix.
#[allow(clippy::missing_transmute_annotations, reason = "the target type depends on PETSc's version")]
pub unsafe fn shell(len: usize, context: *mut Context) -> Result<ffi::Mat> {
    let len = len as ffi::PetscInt;
    let mut matrix = ptr::null_mut();
    // SAFETY: PETSc takes every operation as a pointer of one type, and calls it with its true signature.
    unsafe {
        call!(MatCreateShell(ffi::varifront_comm_self(), len, len, len, len, context.cast(), &mut matrix))?;
        call!(MatShellSetOperation(matrix, ffi::MATOP_MULT, mem::transmute(multiply as *const ())))?;
        call!(MatShellSetOperation(
            matrix,
            ffi::MATOP_CREATE_SUBMATRIX,
            mem::transmute(restrict as *const ())
        ))?;
    }
    Ok(matrix)
}
