//! The flags for penalties that only `prox train` has, and for their automatic choice.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use prox_fit::{CrossValidation, Options, Penalty, Status, Trained};

use super::folds::Folds;
use crate::failure::{Usage, warn};
use crate::figures::{counted, significant};
use crate::loss::{Objective, Strength};
use crate::plot;
use crate::summary::line;

#[derive(Args)]
#[command(next_help_heading = "Objective")]
pub(super) struct Penalties {
    /// Adds X times the sum of sqrt(size)·|w| over groups, which drops text columns whole; or "auto"
    #[arg(long, value_name = "X", default_value = "0", allow_hyphen_values = true)]
    group_l2: Strength,
    /// For softmax: each group of --group-l2 spans all classes, which then keep the same columns
    #[arg(long)]
    joint: bool,
    /// Keeps every weight at 0 or above; the intercept stays free
    #[arg(long)]
    nonnegative: bool,
    /// Penalizes the weights of standardized columns; the model stays in the data's units
    #[arg(long)]
    standardize: bool,
    #[command(flatten)]
    pub(super) folds: Folds,
    /// Draws the held-out loss and the number of weights against the penalty
    #[arg(long, value_name = "OUT.svg", value_parser = plot::path())]
    pub(super) plot: Option<PathBuf>,
}

impl Penalties {
    fn strengths(&self, objective: &Objective) -> [(&'static str, Penalty, Strength); 3] {
        [
            ("l1", Penalty::L1, objective.l1),
            ("l2", Penalty::L2, objective.l2),
            ("group-l2", Penalty::GroupL2, self.group_l2),
        ]
    }

    /// The penalties that are chosen automatically, as in `l1` or `l1 = l2`.
    pub(super) fn automatic(&self, objective: &Objective) -> String {
        let all = self.strengths(objective).into_iter();
        let automatic = all.filter(|&(.., strength)| strength == Strength::Auto);
        automatic.map(|(name, ..)| name).collect::<Vec<_>>().join(" = ")
    }

    pub(super) fn set(&self, objective: &Objective, options: &mut Options) -> Result<(), Usage> {
        let strengths = self.strengths(objective);
        // Several automatic penalties share one value, which multiplies a 1 in each.
        [options.l1, options.l2, options.group_l2] =
            strengths.map(|(.., strength)| strength.fixed().unwrap_or(1.0));
        (options.nonnegative, options.standardize) = (self.nonnegative, self.standardize);
        options.joint = self.joint;
        if self.joint && !options.loss.joins_classes() {
            return Err(Usage("--joint needs --loss softmax".into()));
        }
        self.folds.set(options);
        let (automatic, fixed): (Vec<_>, Vec<_>) =
            strengths.into_iter().partition(|&(.., strength)| strength == Strength::Auto);
        let flag = self.folds.given().or(self.plot.as_ref().map(|_| "--plot"));
        options.auto = match (automatic.as_slice(), fixed.as_slice()) {
            ([], _) => match flag {
                Some(flag) => {
                    return Err(Usage(format!("{flag} needs --l1, --l2 or --group-l2 to be auto")));
                }
                None => None,
            },
            (&[(_, penalty, _)], _) => Some(penalty),
            (_, [(name, _, strength)]) if strength.fixed() != Some(0.0) => {
                return Err(Usage(format!(
                    "two auto penalties share one value, and then --{name} must be auto or 0"
                )));
            }
            _ => Some(Penalty::All),
        };
        Ok(())
    }

    /// The summary's line on the choice of the automatic penalties.
    pub(super) fn summarize(
        &self,
        out: &mut dyn Write,
        objective: &Objective,
        search: &CrossValidation,
    ) -> io::Result<()> {
        let chosen = search.chosen();
        let text = format!(
            "{} {} by {}; held-out loss {} ± {}",
            self.automatic(objective),
            significant(chosen.value, 8),
            self.folds.describe(search),
            significant(chosen.loss, 6),
            significant(chosen.standard_error, 2),
        );
        line(out, "chosen", text)
    }
}

/// Warns of a choice at an end of its range, or of a given penalty that leaves no weight.
pub(super) fn warn_of_strength(named: &str, trained: &Trained, options: &Options) {
    let Some(search) = &trained.cross_validation else {
        return trained.emptying_factor.map_or((), |factor| warn_of_emptiness(factor, options));
    };
    let chosen =
        format!("cross-validation chose {named} {}", significant(search.chosen().value, 3));
    if search.best == 0 {
        let mut weights = trained.model.linear().outputs().iter().flat_map(|own| own.weights());
        let leaves =
            if weights.all(|&own| own == 0.0) { "no weight" } else { "little of any weight" };
        let cause = match search.least {
            _ if trained.emptying_factor.is_some()
                && search.candidates.iter().all(|own| own.nonzeros == 0) =>
            {
                "the other penalties leave none by themselves; give less of them"
            }
            0 => "the features do not seem to predict the target",
            _ => "--rule min keeps more, but gains less than a standard error",
        };
        warn(format!("{chosen}, the upper end of the range, which leaves {leaves}: {cause}"));
    } else if search.best + 1 == search.candidates.len() {
        warn(format!(
            "{chosen}, the lower end of the range: these data seem to need little or no penalty"
        ));
    }
    let unsure = search.candidates.iter().filter(|own| own.status == Status::NotConverged).count();
    if unsure > 0 {
        warn(format!(
            "some folds were not converged at {} of the cross-validation, so the choice may be off",
            counted(unsure, "value")
        ));
    }
}

fn warn_of_emptiness(factor: f64, options: &Options) {
    let flags = |factor: f64| {
        let given = [("--l1", options.l1), ("--group-l2", options.group_l2)].into_iter();
        let given = given.filter(|&(_, value)| value > 0.0);
        let flags = given.map(|(flag, value)| format!("{flag} {}", significant(factor * value, 6)));
        flags.collect::<Vec<_>>().join(" ")
    };
    warn(format!(
        "{} leaves no weight, and so does any penalty from {} on; give less, or auto",
        flags(1.0),
        flags(factor)
    ));
}
