//! The closures against the plain evaluator.
