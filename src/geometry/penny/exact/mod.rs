//! Exact elasticity: the whole elastic problem of a flat, star-shaped crack, with values on its front only.
//!
//! Write the slip of a face as r^(−1/2) W(ln r, θ). The elastic operator is then diagonal in the Fourier variables
//! (q, n) of (ln r, θ), and a front b(θ) = ln a(θ) only shifts W, which is a phase. `docs/exact.md` has the method.
//!
//! | files | their job |
//! |---|---|
//! | `basis`, `symbol`, `phases`, `tail`, `stiffness` | the elastic operator |
//! | `circle`, `remainder`, `knots` | the load, through the slip of circular cracks |
//! | `preconditioner`, `correction`, `slip`, `crack` | the solve, and what follows from the slip |
//! | `hessian`, `secants`, `slope_limit`, `model` | what the solver needs to grow a crack |
//! | `refinement`, `accuracy` | the one setting, and the measuring of errors |
//! | `rows`, `transform`, `outline` | functions of the angle |

mod accuracy;
mod basis;
mod circle;
mod correction;
mod crack;
mod hessian;
mod knots;
mod model;
mod outline;
mod phases;
mod preconditioner;
mod quadratic;
mod refinement;
mod remainder;
mod rows;
mod secants;
mod slip;
mod slope_limit;
mod stiffness;
mod symbol;
mod tail;
mod transform;

#[cfg(test)]
mod tests;

pub use accuracy::{discretisation_error, first_order_error, first_order_rate};
pub use crack::Crack;
pub use model::ExactPenny;
pub use refinement::Refinement;
