//! One line for one test in both float types.

/// Defines a test, with the given name, of a loss in `f64` and `f32`.
///
/// The expression is compiled once for each type, and may use `?`.
///
/// ```
/// prox_laws::test_loss!(huber, prox_conjugates::Huber::new(1.5)?);
/// ```
#[macro_export]
macro_rules! test_loss {
    ($name:ident, $loss:expr $(,)?) => {
        $crate::test_in_both_floats!($name, loss($loss));
    };
}

/// Defines a test, with the given name, of a regularizer in `f64` and `f32`.
///
/// The expression is compiled once for each type, and may use `?`.
///
/// ```
/// prox_laws::test_regularizer!(lasso, prox_regularizers::L1::new(0.5)?);
/// ```
#[macro_export]
macro_rules! test_regularizer {
    ($name:ident, $regularizer:expr $(,)?) => {
        $crate::test_in_both_floats!($name, regularizer($regularizer));
    };
}

/// Defines a test, with the given name, of the steps and solves of a loss with a regularizer in
/// `f64` and `f32`.
///
/// The expressions are compiled once for each type, and may use `?`.
///
/// ```
/// prox_laws::test_pair!(sparse_svm, prox_conjugates::Hinge, prox_regularizers::L1::new(0.5)?);
/// ```
#[macro_export]
macro_rules! test_pair {
    ($name:ident, $loss:expr, $regularizer:expr $(,)?) => {
        #[test]
        fn $name() -> ::std::result::Result<(), ::std::boxed::Box<dyn ::std::error::Error>> {
            let checker = $crate::Checker::new();
            checker.pair_in_both_floats((&$loss, &$regularizer), (&$loss, &$regularizer))?;
            ::std::result::Result::Ok(())
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! test_in_both_floats {
    ($name:ident, $check:ident($subject:expr)) => {
        #[test]
        fn $name() -> ::std::result::Result<(), ::std::boxed::Box<dyn ::std::error::Error>> {
            $crate::Checker::new().$check::<f64>(&$subject)?;
            $crate::Checker::new().$check::<f32>(&$subject)?;
            ::std::result::Result::Ok(())
        }
    };
}
