//! Why a regularizer cannot be evaluated.

pub enum Error {
    /// An argument is beyond the regularizer's float type.
    Overflow,
    /// This method returned NaN, or a point that is not finite.
    Regularizer { method: &'static str },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
