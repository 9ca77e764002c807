//! The choice between the two elastic models.

use std::sync::Arc;

use crate::case::{Case, ELASTICITIES};
use crate::error::{Result, invalid, suggestion};
use crate::geometry::penny::elasticity::FirstOrderPenny;
use crate::geometry::penny::elasticity::loading::Loading;
use crate::geometry::penny::exact::{ExactPenny, Refinement};
use crate::solver::ElasticModel;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Theory {
    FirstOrder,
    Exact(Refinement),
}

impl Theory {
    /// Also writes the default refinement into the case.
    pub fn of(case: &mut Case) -> Result<Self> {
        match case.elasticity.as_str() {
            "first-order" => Ok(Self::FirstOrder),
            "exact" => Refinement::new(*case.refinement.get_or_insert(Refinement::USUAL.level() as f64))
                .map(Self::Exact),
            other => Err(invalid!(
                "--elasticity is `{other}`; it must be first-order or exact{}",
                suggestion(other, ELASTICITIES)
            )),
        }
    }

    /// A crack that outgrows `ceiling` has run away.
    pub fn model(self, loading: &Arc<Loading>, points: usize, ceiling: f64) -> ElasticModel {
        match self {
            Self::FirstOrder => {
                ElasticModel::closed_form(FirstOrderPenny::new(loading.clone(), points).with_ceiling(ceiling))
            }
            Self::Exact(refinement) => {
                ElasticModel::Iterative(Box::new(ExactPenny::new(loading, points, refinement, ceiling)))
            }
        }
    }
}
