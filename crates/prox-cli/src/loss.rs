//! The flags that choose a loss and its penalties.

use std::str::FromStr;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use prox_fit::Loss;

use crate::failure::Usage;

/// Reads the name of a loss, and gives it its default parameter.
pub(crate) fn by_name() -> impl TypedValueParser<Value = Loss> {
    let names = Loss::ALL.iter().map(|loss| PossibleValue::new(loss.name()).help(loss.summary()));
    PossibleValuesParser::new(names).try_map(|name| Loss::from_name(&name).ok_or("no such loss"))
}

/// The weight of a penalty.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Strength {
    Fixed(f64),
    Auto,
}

impl Strength {
    pub(crate) fn fixed(self) -> Option<f64> {
        if let Self::Fixed(value) = self { Some(value) } else { None }
    }
}

impl FromStr for Strength {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        text.parse().map(Self::Fixed).map_err(|_| "give a number, or \"auto\"")
    }
}

#[derive(Args)]
#[command(next_help_heading = "Objective")]
pub(crate) struct Objective {
    /// Adds X times the sum of |w|, which sets weak weights to zero; train also takes "auto"
    #[arg(long, value_name = "X", default_value = "0", allow_hyphen_values = true)]
    pub(crate) l1: Strength,
    /// Adds X times the sum of w^2/2; train also takes "auto"
    #[arg(long, value_name = "X", default_value = "0", allow_hyphen_values = true)]
    pub(crate) l2: Strength,
    /// Fits no intercept
    #[arg(long)]
    pub(crate) no_intercept: bool,
    /// For the quantile loss: the fraction of targets to leave below the score [default: 0.5]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    quantile: Option<f64>,
    /// For the Huber loss: the error at which it turns linear [default: 1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    delta: Option<f64>,
    /// For the epsilon-insensitive loss: the error that costs nothing [default: 0.1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    epsilon: Option<f64>,
    /// For the Tweedie loss: the variance goes as the mean to this power, between 1 and 2 [default: 1.5]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    power: Option<f64>,
    /// For the negative binomial loss: the variance is mean + THETA·mean^2 [default: 1]
    #[arg(long, value_name = "THETA", allow_hyphen_values = true)]
    dispersion: Option<f64>,
}

impl Objective {
    /// Each parameter that a flag gives, by name.
    fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let flags = [
            ("quantile", self.quantile),
            ("delta", self.delta),
            ("epsilon", self.epsilon),
            ("power", self.power),
            ("dispersion", self.dispersion),
        ];
        flags.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }

    /// `loss` with the parameter that a flag gives it.
    pub(crate) fn loss(&self, loss: Loss) -> Result<Loss, Usage> {
        self.parameters().try_fold(loss, |loss, (name, value)| {
            let takes_it = |loss: &Loss| loss.parameter().is_some_and(|(own, _)| own == name);
            if takes_it(&loss) {
                return Ok(loss.with_parameter(value));
            }
            let owners: Vec<_> =
                Loss::ALL.iter().copied().filter(takes_it).map(Loss::name).collect();
            Err(Usage(format!("--{name} needs --loss {}", owners.join(" or "))))
        })
    }

    /// `loss`, with the parameter of `earlier` if that is of the same kind and no flag gives one.
    pub(crate) fn continued(&self, loss: Loss, earlier: Loss) -> Loss {
        let is_given = self.parameters().next().is_some();
        if !is_given && loss.name() == earlier.name() { earlier } else { loss }
    }
}

/// The loss in words, and those of the named penalties that are not 0.
pub(crate) fn with_penalties(loss: Loss, penalties: &[(&str, f64)]) -> String {
    let penalties = penalties.iter().filter(|(_, weight)| *weight > 0.0);
    penalties.fold(describe(loss), |text, (name, weight)| format!("{text}, {name} {weight:?}"))
}

/// The loss as `--loss` spells it, with its parameter.
pub(crate) fn describe(loss: Loss) -> String {
    match (loss.name(), loss.parameter()) {
        (name, Some((parameter, value))) if parameter == name => format!("{name} loss at {value}"),
        (name, Some((parameter, value))) => format!("{name} loss with {parameter} {value:?}"),
        (name, None) => format!("{name} loss"),
    }
}
