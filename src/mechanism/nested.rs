//! A mechanism's sizes as its parameters. Where it has another mechanism inside it, its own come first.

use super::{Mechanism, Parameter};
use crate::units::Dim;

type Sizes<'a> = Vec<(&'static str, Dim, &'a mut f64)>;

pub fn listed(own: Sizes) -> impl Iterator<Item = Parameter> {
    own.into_iter().map(|(key, dim, value)| Parameter { key: key.to_owned(), dim, value: *value })
}

/// Those of `inner`, which stands in the table `[mechanism.TABLE]`.
pub fn parameters(table: &str, inner: &dyn Mechanism) -> Vec<Parameter> {
    inner.parameters().into_iter().map(|own| Parameter { key: format!("{table}.{}", own.key), ..own }).collect()
}

/// Sets `own` from the first of the `values`, and returns the rest.
pub fn assign<'v>(own: Sizes, values: &'v [f64]) -> &'v [f64] {
    let (first, rest) = values.split_at(own.len());
    own.into_iter().zip(first).for_each(|((_, _, size), value)| *size = *value);
    rest
}
