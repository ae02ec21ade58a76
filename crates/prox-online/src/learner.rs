//! The one interface of both kinds of step size.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::adaptive::{Adaptive, Earlier};
use crate::chunk::{Affine, Chunk, Losses};
use crate::error::{Error, require};
use crate::pass::Pass;
use crate::scheduled::Scheduled;
use crate::settings::{Iterate, Scores, Settings};
use crate::state::{Excerpt, State};

/// The scores of a linear model while they are learnt, by one exact proximal step for each row.
///
/// Each chunk is [prepared](Self::prepare) once, and then [learnt](Self::learn) in one pass or in
/// many. Scores with losses of their own are learnt on rayon's threads, whose number changes no result.
#[derive(Clone, Debug)]
pub struct Learner {
    settings: Settings,
    method: Method,
}

#[derive(Clone, Debug)]
enum Method {
    Adaptive(Adaptive),
    Scheduled(Scheduled),
}

/// What [`Learner::restore`] needs to take a chunk back.
#[derive(Debug)]
pub struct Checkpoint(Saved);

#[derive(Debug)]
enum Saved {
    Whole(Learner),
    Part(Excerpt),
}

impl Learner {
    /// A learner that has no score yet.
    ///
    /// # Errors
    /// If a setting is out of range.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        let method = match settings.step {
            Some(first) if settings.scores != Scores::Softmax => {
                Method::Scheduled(Scheduled::new(settings, first))
            }
            _ => Method::Adaptive(Adaptive::new(settings)),
        };
        Ok(Self { settings, method })
    }

    /// A learner whose steps go on from those on `earlier` rows.
    ///
    /// # Errors
    /// If a setting is out of range, a step size is given, or the state does not suit the model.
    pub fn after(settings: Settings, earlier: Earlier<'_>) -> Result<Self, Error> {
        settings.validate()?;
        require(settings.step.is_none(), "steps of a given size start afresh")?;
        Ok(Self { settings, method: Method::Adaptive(Adaptive::after(settings, earlier)?) })
    }

    /// Looks at a chunk before the steps on it, and makes room for its columns. It adds a score at
    /// each of `starts`; `losses` must have those too.
    ///
    /// # Errors
    /// If no row has a weight, there is not enough memory, or a start overflows.
    pub fn prepare(
        &mut self,
        chunk: &Chunk<'_>,
        losses: &dyn Losses,
        starts: &[Affine],
    ) -> Result<(), Error> {
        require(chunk.counted().next().is_some(), "a chunk needs a row of positive weight")?;
        let fewest = if self.settings.scores == Scores::Softmax { 2 } else { 1 };
        require(self.scores() + starts.len() >= fewest, "each score needs a start")?;
        match &mut self.method {
            Method::Adaptive(method) => method.prepare(chunk, losses, starts),
            Method::Scheduled(method) => method.prepare(chunk, starts),
        }
    }

    /// Steps through the rows of the prepared chunk that `order` lists.
    ///
    /// The scores of softmax are one group, and any other score is a group alone. Only groups whose
    /// number `is_active` learn. Returns for each group the weighted mean of the losses that it met
    /// before its steps.
    ///
    /// # Errors
    /// If the chunk was not prepared, a listed row has no weight, a step fails, or `cancellation`
    /// is set. The steps so far are kept.
    pub fn learn(
        &mut self,
        chunk: &Chunk<'_>,
        losses: &dyn Losses,
        order: &[usize],
        is_active: &(dyn Fn(usize) -> bool + Sync),
        cancellation: Option<&AtomicBool>,
    ) -> Result<Vec<f64>, Error> {
        chunk.check_order(order)?;
        let pass = &Pass { chunk, losses, order, is_active, cancellation };
        match &mut self.method {
            Method::Adaptive(method) => method.learn(pass),
            Method::Scheduled(method) => method.learn(pass),
        }
    }

    /// The number of scores.
    pub fn scores(&self) -> usize {
        match &self.method {
            Method::Adaptive(method) => method.state.scores.len(),
            Method::Scheduled(method) => method.scores(),
        }
    }

    /// The number of columns so far.
    pub fn width(&self) -> usize {
        match &self.method {
            Method::Adaptive(method) => method.state.width(),
            Method::Scheduled(method) => method.width(),
        }
    }

    /// Puts the negative of the first score before it, as when the score of the second of two
    /// classes becomes one for each class.
    pub fn mirror_first(&mut self) {
        match &mut self.method {
            Method::Adaptive(method) => Arc::make_mut(&mut method.state).mirror_first(),
            Method::Scheduled(method) => method.mirror_first(),
        }
    }

    /// This score, in the units of the data.
    ///
    /// # Panics
    /// If there is no such score.
    pub fn model(&self, score: usize, iterate: Iterate) -> Affine {
        match &self.method {
            Method::Adaptive(method) => method.model(score, iterate),
            Method::Scheduled(method) => method.model(score, iterate),
        }
    }

    /// What the weight of this column is multiplied by before it is penalized.
    ///
    /// # Panics
    /// If there is no such column.
    pub fn penalty_unit(&self, column: usize) -> f64 {
        match &self.method {
            _ if !self.settings.standardize => 1.0,
            Method::Adaptive(method) => method.state.summary.unit(column, true),
            Method::Scheduled(method) => method.standard_unit(column),
        }
    }

    /// What a later learner can go on from. Steps of a given size keep none, but for softmax.
    ///
    /// The next chunk copies the state if it is still shared.
    pub fn state(&self) -> Option<&Arc<State>> {
        match &self.method {
            Method::Adaptive(method) => Some(&method.state),
            Method::Scheduled(_) => None,
        }
    }

    /// Lets `edit` change the columns of the [state](Self::state), if there is one.
    pub fn edit_state(&mut self, edit: impl FnOnce(&mut State)) {
        if let Method::Adaptive(method) = &mut self.method {
            method.edit_state(edit);
        }
    }

    /// Saves what `chunk` can change, unless scores are added. Where each weight has its own step
    /// size, and the chunk brings no new column, that is little more than the chunk's own columns.
    pub fn checkpoint(&self, chunk: &Chunk<'_>) -> Checkpoint {
        let part = match &self.method {
            Method::Adaptive(method) => method.excerpt(chunk),
            Method::Scheduled(_) => None,
        };
        Checkpoint(part.map_or_else(|| Saved::Whole(self.clone()), Saved::Part))
    }

    /// Goes back to before the chunk of `checkpoint`, whether its steps were finished or not.
    ///
    /// # Panics
    /// It may if the checkpoint is another learner's.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        match (checkpoint.0, &mut self.method) {
            (Saved::Whole(learner), _) => *self = learner,
            (Saved::Part(excerpt), Method::Adaptive(method)) => method.put_back(excerpt),
            (Saved::Part(_), Method::Scheduled(_)) => {}
        }
    }
}
