//! A loss of the user's own, in a form that can be copied.

use std::any::{Any, type_name};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::{fmt, ptr};

use crate::loss::forward_loss;
use crate::{Float, Loss};

/// A reference to any loss, which [`AnyLoss::own`](crate::AnyLoss::own) makes.
///
/// Two are equal if they refer to the same object.
#[derive(Clone, Copy)]
pub struct Own<T> {
    // A `&'static dyn Loss<T>` would ask `T: 'static` of every type that holds an `AnyLoss<T>`.
    object: &'static (dyn Any + Sync),
    as_loss: fn(&dyn Any) -> &dyn Loss<T>,
    name: &'static str,
}

impl<T: Float> Own<T> {
    pub(crate) fn new<L: Loss<T> + Sync + RefUnwindSafe>(loss: &'static L) -> Self {
        Self {
            object: loss,
            as_loss: |object| object.downcast_ref::<L>().expect("the object was an L"),
            name: type_name::<L>(),
        }
    }
}

// The constructor asks this of the object.
impl<T> RefUnwindSafe for Own<T> {}
impl<T> UnwindSafe for Own<T> {}

impl<T> PartialEq for Own<T> {
    fn eq(&self, other: &Self) -> bool {
        let (this, that): (&dyn Any, &dyn Any) = (self.object, other.object);
        this.type_id() == that.type_id() && (size_of_val(this) == 0 || ptr::addr_eq(this, that))
    }
}

impl<T> fmt::Debug for Own<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

macro_rules! through_object {
    ($own:ident, $($call:tt)*) => {
        ($own.as_loss)($own.object).$($call)*
    };
}

impl<T: Float> Loss<T> for Own<T> {
    forward_loss!(through_object);
}
