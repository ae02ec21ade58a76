//! The list of the named losses. Each is defined in a file of `prox-families`.

use std::fmt;

use prox_data::Target;
use prox_families::{self as families, Coupling, Definition, Family, Parameter};
use serde::de::{self, IgnoredAny, MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::dataset::{Dataset, Output, check_class_count};
use crate::error::{Error, RowFault, check_option};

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
        self.target() == Target::Label
    }

    /// Whether a model gives [`probabilities`](crate::LinearModel::probabilities).
    pub fn has_probabilities(self) -> bool {
        self.definition().has_probabilities
    }

    /// Whether the prediction is `eᶻ`, so that an exposure multiplies it.
    pub fn has_log_link(self) -> bool {
        self.validate().is_ok() && self.family().mean(1.0) == 1.0_f64.exp()
    }

    /// Whether the loss is one of all classes' scores together, as softmax is. Otherwise each
    /// class stands against the rest.
    pub fn joins_classes(self) -> bool {
        self.definition().coupling == Coupling::Classes
    }

    /// Whether the score has the units of the target.
    pub(crate) fn is_of_residual(self) -> bool {
        self.target() == Target::Number
    }

    /// The loss must have been validated.
    pub(crate) fn family(self) -> Box<dyn Family> {
        let value = self.parameter().map_or(0.0, |(_, value)| value);
        (self.definition().family)(value).expect("the loss was validated")
    }

    /// The number of scores of a model with this many classes, or with 0 in a regression.
    pub(crate) fn outputs(self, classes: usize) -> usize {
        if classes > 2 || self.joins_classes() { classes } else { 1 }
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
        let (family, is_classification) = (self.family(), self.is_classification());
        match (self, data.survival()) {
            (Self::Cox, None) => Err(Error::Unsupported("the Cox loss needs times and events")),
            (Self::Cox, _) => Ok(()),
            (_, Some(_)) => Err(Error::Unsupported("survival times need the Cox loss")),
            _ if is_classification && data.target_count() > 1 => {
                Err(Error::Unsupported("several targets need a regression loss"))
            }
            _ => Ok(()),
        }?;
        if is_classification && data.has_classes() {
            return Ok(());
        }
        let mut negative = None;
        let of_row =
            |i| (0..data.target_count()).map(move |k| (i, data.target(i, Output::Number(k))));
        for (row, y) in (0..data.len()).flat_map(of_row) {
            family.check_target(y).map_err(|fault| RowFault::of_target(fault, y).at(row))?;
            if is_classification && y <= 0.0 && *negative.get_or_insert(y) != y {
                return Err(RowFault::AmbiguousClass.at(row));
            }
        }
        Ok(())
    }

    /// An offset that is added to the score of every class would favour none of them. A model may
    /// have `known` classes beside those of the rows.
    pub(crate) fn check_offsets(self, data: &Dataset<'_>, known: usize) -> Result<(), Error> {
        if data.rows.has_score_offsets()
            && self.is_classification()
            && self.outputs(data.class_count().max(known).max(2)) > 1
        {
            return Err(Error::Unsupported(
                "an offset or exposure needs a model of one score, not one for each class",
            ));
        }
        Ok(())
    }

    /// Checks that there is something to learn, and returns the number of classes, or 0.
    pub(crate) fn check_trainable(self, data: &Dataset<'_>) -> Result<usize, Error> {
        self.check_targets(data)?;
        self.check_offsets(data, 0)?;
        let first = data.counted().next().ok_or(Error::Empty)?;
        if !self.is_classification() {
            Ok(0)
        } else if data.counted().all(|i| data.class(i) == data.class(first)) {
            Err(Error::OneClass)
        } else {
            check_class_count(data.class_count())
        }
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
