//! What an aggregate keeps of one group.

use super::budget::{Budget, MemoryReservation};
use super::operators::{overflow, wrong_sort};
use super::rows::{RowSet, size_of_row};
use crate::cypher::check::functions::Aggregator;
use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, Halt};

pub(super) enum Accumulator<'a> {
    /// The count, the sum of the integers, and that of the floats if there are any.
    Total(u64, i128, Option<f64>),
    Best(Datum),
    /// With the second argument.
    All(Vec<Datum>, Datum),
    Distinct(Box<RowSet<'a>>, Datum),
}

impl<'a> Accumulator<'a> {
    pub fn new(aggregator: Aggregator, is_distinct: bool, budget: &'a Budget) -> Self {
        match aggregator {
            Aggregator::Min | Aggregator::Max => Self::Best(Datum::Null),
            _ if is_distinct => Self::Distinct(RowSet::new(1, budget).into(), Datum::Null),
            Aggregator::Count | Aggregator::Sum | Aggregator::Avg => Self::Total(0, 0, None),
            _ => Self::All(Vec::new(), Datum::Null),
        }
    }

    pub fn set_argument(&mut self, argument: Datum) {
        if let Self::All(_, own) | Self::Distinct(_, own) = self {
            *own = argument;
        }
    }

    #[inline]
    pub fn add(
        &mut self,
        aggregator: Aggregator,
        value: &Datum,
        times: u64,
        charge: &mut MemoryReservation<'_>,
    ) -> Flow {
        match (self, value) {
            (_, Datum::Null) => {}
            (Self::Total(count, whole, floats), value) => {
                *count = count.checked_add(times).ok_or_else(overflow)?;
                match value {
                    _ if aggregator == Aggregator::Count => {}
                    &Datum::Int(number) => *whole += i128::from(number) * i128::from(times),
                    other => *floats = Some(floats.unwrap_or(0.0) + number(other)? * times as f64),
                }
            }
            (Self::Best(best), value) => {
                if best.is_null()
                    || if aggregator == Aggregator::Min {
                        value.order(best).is_lt()
                    } else {
                        value.order(best).is_gt()
                    }
                {
                    charge.add(value.size().saturating_sub(best.size()))?;
                    *best = value.clone();
                }
            }
            (Self::All(all, _), value) => {
                let times = usize::try_from(times).unwrap_or(usize::MAX);
                charge.add(size_of_row(std::slice::from_ref(value)).saturating_mul(times))?;
                all.extend(std::iter::repeat_n(value.clone(), times));
            }
            (Self::Distinct(set, _), value) => {
                // A small set is below what its own charge reports.
                if set.add(std::slice::from_ref(value))? && set.rows.len() < 200 {
                    charge.add(100 + value.size().min(1 << 14))?;
                }
            }
        }
        Ok(())
    }

    /// Takes in what was kept of later rows.
    pub fn merge(
        &mut self,
        aggregator: Aggregator,
        later: Self,
        charge: &mut MemoryReservation<'_>,
    ) -> Flow {
        match (&mut *self, later) {
            (Self::Total(count, whole, floats), Self::Total(more, other, rest)) => {
                *count = count.checked_add(more).ok_or_else(overflow)?;
                (*whole, *floats) =
                    (*whole + other, rest.map(|rest| floats.unwrap_or(0.0) + rest).or(*floats));
                Ok(())
            }
            (_, Self::Best(value)) => self.add(aggregator, &value, 1, charge),
            (_, Self::All(all, argument)) => {
                self.set_argument(argument);
                all.into_iter().try_for_each(|value| self.add(aggregator, &value, 1, charge))
            }
            (_, Self::Distinct(set, argument)) => {
                self.set_argument(argument);
                set.rows.iter().try_for_each(|row| self.add(aggregator, &row[0], 1, charge))
            }
            (_, Self::Total(..)) => Ok(()),
        }
    }

    pub fn finish(self, aggregator: Aggregator, budget: &'a Budget) -> Flow<Datum> {
        Ok(match (self, aggregator) {
            (Self::Distinct(set, _), Aggregator::Count) => Datum::Int(set.rows.len() as i64),
            (distinct @ Self::Distinct(..), _) => {
                let mut plain = Self::new(aggregator, false, budget);
                plain.merge(aggregator, distinct, &mut budget.charge())?;
                return plain.finish(aggregator, budget);
            }
            (Self::Best(best), _) => best,
            (Self::Total(count, ..), Aggregator::Count) => {
                Datum::Int(count.try_into().map_err(|_| overflow())?)
            }
            (Self::Total(_, whole, None), Aggregator::Sum) => {
                Datum::Int(whole.try_into().map_err(|_| overflow())?)
            }
            (Self::Total(_, whole, Some(floats)), Aggregator::Sum) => {
                Datum::Float(whole as f64 + floats)
            }
            (Self::Total(0, ..), _) => Datum::Null,
            (Self::Total(count, whole, floats), _) => {
                Datum::Float((whole as f64 + floats.unwrap_or(0.0)) / count as f64)
            }
            (Self::All(all, _), Aggregator::Deviation(is_sample)) => {
                let (all, len) =
                    (all.iter().map(number).collect::<Flow<Vec<_>>>()?, all.len() as f64);
                let mean = all.iter().sum::<f64>() / len;
                let squares: f64 = all.iter().map(|one| (one - mean).powi(2)).sum();
                Datum::Float(if len < 2.0 {
                    0.0
                } else {
                    (squares / (len - f64::from(is_sample))).sqrt()
                })
            }
            (Self::All(all, share), Aggregator::Percentile(is_continuous)) => {
                percentile(all, &share, is_continuous)?
            }
            (Self::All(all, _), _) => Datum::list(all),
        })
    }
}

fn number(datum: &Datum) -> Flow<f64> {
    datum.float().ok_or_else(|| wrong_sort("a number", datum))
}

fn percentile(mut all: Vec<Datum>, share: &Datum, is_continuous: bool) -> Flow<Datum> {
    let Some(last) = all.len().checked_sub(1) else { return Ok(Datum::Null) };
    let share = share
        .float()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| Halt::new("a percentile must be a number from 0 to 1"))?;
    all.iter().try_for_each(|one| number(one).map(drop))?;
    let mut nth =
        |at: f64| all.select_nth_unstable_by((at as usize).min(last), Datum::order).1.clone();
    if !is_continuous {
        return Ok(nth((share * (last + 1) as f64).ceil() - 1.0));
    }
    let place = share * last as f64;
    let (below, above) = (number(&nth(place.floor()))?, number(&nth(place.ceil()))?);
    Ok(Datum::Float(if below == above { below } else { below + place.fract() * (above - below) }))
}
