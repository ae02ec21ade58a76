//! The likelihood of each coupling.

use prox_datafits::Ties;

use crate::cox::PartialLikelihood;
use crate::definition::Coupling;
use crate::error::Error;
use crate::likelihood::Likelihood;
use crate::softmax::Multinomial;
use crate::terms::Terms;

impl Coupling {
    /// Joins the `terms` of a family that has this coupling.
    ///
    /// # Errors
    /// If they define no likelihood, as survival times with no event do.
    pub fn likelihood<'a>(
        self,
        terms: Terms<'a>,
        ties: Ties,
    ) -> Result<Box<dyn Likelihood + 'a>, Error> {
        Ok(match self {
            Self::None => Box::new(terms),
            Self::Classes => Box::new(Multinomial(terms)),
            Self::Rows => Box::new(PartialLikelihood::new(terms, ties)?),
        })
    }
}
