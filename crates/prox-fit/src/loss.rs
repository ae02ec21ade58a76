//! The list of the named losses. Each is defined in a file of `prox-families`.

use std::fmt;

use prox_data::Target;
use prox_families::{self as families, Coupling, Definition, Family, Link, Outcome, Parameter};
use prox_online::Scores;
use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::dataset::Dataset;
use crate::error::{Error, check_option};

/// Declares [`Loss`] from a list of `Variant(parameter: type = default) => definition`.
macro_rules! losses {
    ($($(#[$doc:meta])* $variant:ident $(($value:ident: $type:ty = $default:expr))?
        => $definition:expr,)*) => {
        /// The cost of the score `z` for the target `y`. A class is `y = ±1`.
        ///
        /// ```
        /// use prox_fit::Loss;
        ///
        /// let loss = Loss::from_name("quantile").unwrap().with_parameter(0.9);
        /// assert_eq!(loss, Loss::Quantile(0.9));
        /// assert_eq!((loss.name(), loss.parameter()), ("quantile", Some(("quantile", 0.9))));
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Loss {
            $($(#[$doc])* $variant $(($type))?,)*
            /// Cox's negative log partial likelihood, for a [`Dataset::from_survival`]. It predicts `z`,
            /// the log hazard ratio. It is no sum over the rows, so it has no steps and no partitions.
            Cox,
        }

        impl Loss {
            /// Every loss of a single row, which is all but `Cox`, with its default parameter. Later releases may add more.
            pub const ALL: &[Self] = &[$(Self::$variant $(($default))?),*];

            pub(crate) fn definition(self) -> &'static Definition {
                match self {
                    $(Self::$variant { .. } => &$definition,)*
                    Self::Cox => &families::COX,
                }
            }

            fn parameter_mut(&mut self) -> Option<&mut f64> {
                match self {
                    $($(Self::$variant($value) => Some($value),)?)*
                    _ => None,
                }
            }
        }
    };
}

losses! {
    /// `(z − y)²/2`.
    Squared => families::SQUARED,
    /// `ln(1 + e^(−yz))`.
    Logistic => families::LOGISTIC,
    /// `max(0, 1 − yz)`.
    Hinge => families::HINGE,
    /// `|z − y|`.
    Absolute => families::ABSOLUTE,
    /// `max(p(y − z), (1 − p)(z − y))` for `0 < p < 1`, whose best `z` is the `p`-quantile of `y`.
    Quantile(p: f64 = 0.5) => families::QUANTILE,
    /// `(z − y)²/2` up to `|z − y| = δ > 0`, and `δ(|z − y| − δ/2)` beyond.
    Huber(delta: f64 = 1.0) => families::HUBER,
    /// `max(0, 1 − yz)²/2`.
    SquaredHinge => families::SQUARED_HINGE,
    /// `max(0, |z − y| − ε)` for `ε ≥ 0`.
    EpsilonInsensitive(epsilon: f64 = 0.1) => families::EPSILON_INSENSITIVE,
    /// `eᶻ − yz` for counts `y ≥ 0`. It predicts `eᶻ`.
    Poisson => families::POISSON,
    /// `ln(1 + eᶻ) − yz` for fractions `0 ≤ y ≤ 1`, whose numbers of trials are the sample weights.
    /// It predicts the probability `1/(1 + e⁻ᶻ)`.
    Binomial => families::BINOMIAL,
    /// `ye⁻ᶻ + z` for amounts `y > 0`. It predicts `eᶻ`.
    Gamma => families::GAMMA,
    /// `ln Σ exp(zₖ) − z_y`, with a score for each class: multinomial logistic regression.
    Softmax => families::SOFTMAX,
    /// `y·e^((1−p)z)/(p − 1) + e^((2−p)z)/(2 − p)` for amounts `y ≥ 0` and a power `1 < p < 2`. It
    /// predicts the mean `μ = eᶻ`, and the variance is in proportion to `μᵖ`.
    Tweedie(power: f64 = 1.5) => families::TWEEDIE,
    /// `(y + 1/θ)·ln(1 + θeᶻ) − yz` for counts `y ≥ 0` and a dispersion `θ > 0`. It predicts the mean
    /// `μ = eᶻ`, and the variance is `μ + θμ²`.
    NegativeBinomial(dispersion: f64 = 1.0) => families::NEGATIVE_BINOMIAL,
}

impl Loss {
    /// The loss that has this [`name`](Self::name), with its default parameter.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().chain([Self::Cox]).find(|loss| loss.name() == name)
    }

    /// The name in a model file and in the command, such as `squared-hinge`.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// What the loss is for, and its formula, in one line of ASCII.
    pub fn summary(self) -> &'static str {
        self.definition().summary
    }

    /// The name and the value of the parameter, if there is one, such as `delta`.
    pub fn parameter(mut self) -> Option<(&'static str, f64)> {
        Some((self.definition().parameter.as_ref()?.name, *self.parameter_mut()?))
    }

    /// The same loss with this parameter. One that has no parameter stays as it is.
    #[must_use]
    pub fn with_parameter(mut self, value: f64) -> Self {
        if let Some(parameter) = self.parameter_mut() {
            *parameter = value;
        }
        self
    }

    /// How a [`prox_data::Reader`] must read the targets for this loss.
    pub fn target(self) -> Target {
        self.definition().target
    }

    /// Whether the targets are classes.
    pub fn is_classification(self) -> bool {
        self.definition().outcome() == Outcome::Classes
    }

    /// Whether a model gives [`probabilities`](crate::LinearModel::probabilities).
    pub fn has_probabilities(self) -> bool {
        self.definition().link.has_probabilities()
    }

    /// Whether the prediction is `eᶻ`, so that an exposure multiplies it.
    pub fn has_log_link(self) -> bool {
        self.definition().link == Link::Log
    }

    /// Whether `e` to the power of a weight is a factor: on the prediction, the odds or the hazard.
    pub fn has_factors(self) -> bool {
        self.definition().link != Link::Identity
    }

    /// Whether a model can have an intercept. That of [`Cox`](Self::Cox) is always 0.
    pub fn has_intercept(self) -> bool {
        self.definition().link.has_intercept()
    }

    /// Whether the loss is one of all classes' scores together, as softmax is. Otherwise each
    /// class stands against the rest.
    pub fn joins_classes(self) -> bool {
        self.definition().joins_classes()
    }

    /// Whether the score has the units of the target.
    pub(crate) fn is_of_residual(self) -> bool {
        self.target() == Target::Number
    }

    /// What the scores are to the incremental method, if it serves this loss.
    pub(crate) fn learner_scores(self) -> Option<Scores> {
        match self.definition().coupling {
            Coupling::None if self.is_of_residual() => Some(Scores::Residuals),
            Coupling::None => Some(Scores::Unitless),
            Coupling::Classes => Some(Scores::Softmax),
            Coupling::Rows => None,
        }
    }

    /// The loss must have been validated.
    pub(crate) fn family(self) -> Box<dyn Family> {
        let value = self.parameter().map_or(0.0, |(_, value)| value);
        (self.definition().family)(value).expect("the loss was validated")
    }

    pub(crate) fn validate(mut self) -> Result<(), Error> {
        let Definition { parameter, family, .. } = self.definition();
        match (parameter, self.parameter_mut()) {
            (Some(Parameter { name, expected }), Some(&mut value)) => {
                check_option(name, value, family(value).is_ok(), expected)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn check_targets(self, data: &Dataset<'_>) -> Result<(), Error> {
        Ok(self.definition().check_targets(&*self.family(), &data.response)?)
    }
}

/// A map of the name and the parameter: `{"name": "huber", "delta": 1.5}`.
impl Serialize for Loss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let parameter = self.parameter();
        let mut map = serializer.serialize_map(Some(1 + usize::from(parameter.is_some())))?;
        map.serialize_entry("name", self.name())?;
        if let Some((name, value)) = parameter {
            map.serialize_entry(name, &value)?;
        }
        map.end()
    }
}

impl<'de> Deserialize<'de> for Loss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Fields)
    }
}

struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Loss;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the name and the parameter of a loss")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Loss, A::Error> {
        let (mut name, mut parameters) = (None::<String>, Vec::<(String, f64)>::new());
        while let Some(key) = map.next_key::<String>()? {
            if key == "name" {
                name = Some(map.next_value()?);
            } else if Loss::ALL.iter().filter_map(|loss| loss.parameter()).any(|own| own.0 == key) {
                parameters.push((key, map.next_value()?));
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        let name = name.ok_or_else(|| de::Error::missing_field("name"))?;
        let unknown = || de::Error::custom(format_args!("unknown variant `{name}` of a loss"));
        let loss = Loss::from_name(&name).ok_or_else(unknown)?;
        let Some((own, _)) = loss.parameter() else { return Ok(loss) };
        let given = parameters.iter().find(|(key, _)| key == own);
        Ok(loss.with_parameter(given.ok_or_else(|| de::Error::missing_field(own))?.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_loss_is_restored_from_its_name_and_parameter() {
        for &default in Loss::ALL {
            assert_eq!(
                (Loss::from_name(default.name()), default.validate()),
                (Some(default), Ok(()))
            );
            let loss = default.with_parameter(0.25);
            assert_eq!(
                serde_json::from_str(&serde_json::to_string(&loss).unwrap()).ok(),
                Some(loss)
            );
        }
    }
}
