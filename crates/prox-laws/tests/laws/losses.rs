use prox_conjugates::*;
use prox_laws::test_loss;

test_loss!(half_squared, HalfSquared);
test_loss!(logistic, Logistic);
test_loss!(hinge, Hinge);
test_loss!(absolute, Absolute);
test_loss!(quantile, Quantile::new(0.9)?);
test_loss!(huber, Huber::new(1.5)?);
test_loss!(squared_hinge, SquaredHinge);
test_loss!(epsilon_insensitive, EpsilonInsensitive::new(0.5)?);
test_loss!(epsilon_of_zero, EpsilonInsensitive::new(0.0)?);
test_loss!(exponential, Exponential);
test_loss!(neg_log, NegLog);
test_loss!(interval, Interval::new(-1.0, 0.5)?);
test_loss!(equality, Interval::new(0.0, 0.0)?);
test_loss!(half_line, Interval::new(1.0, Float::INFINITY)?);
test_loss!(chosen_at_run_time, AnyLoss::from(Huber::new(0.1)?));
