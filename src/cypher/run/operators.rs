//! The operators that take their operands as values.

use std::cmp::Ordering;

use crate::cypher::datum::Datum;
use crate::cypher::fault::{Flow, Halt};
use crate::cypher::parse::syntax::Operator;

#[cold]
pub(super) fn overflow() -> Halt {
    Halt::new("the result does not fit a signed 64-bit integer")
}

#[cold]
pub(super) fn wrong_sort(wanted: &str, found: &Datum) -> Halt {
    Halt::new(format!("expected {wanted}, but this is {}", found.sort().0))
}

#[inline]
pub(super) fn truth(datum: &Datum) -> Flow<Option<bool>> {
    match *datum {
        Datum::Bool(truth) => Ok(Some(truth)),
        Datum::Null => Ok(None),
        _ => Err(wrong_sort("a boolean", datum)),
    }
}

pub(super) fn integer(datum: &Datum) -> Flow<i64> {
    if let Datum::Int(number) = *datum { Ok(number) } else { Err(wrong_sort("an integer", datum)) }
}

pub(super) fn list(datum: &Datum) -> Flow<&[Datum]> {
    if let Datum::List(items) = datum { Ok(&items.all) } else { Err(wrong_sort("a list", datum)) }
}

#[inline]
pub(super) fn binary(operator: Operator, a: &Datum, b: &Datum) -> Flow<Datum> {
    let order = |holds: fn(Ordering) -> bool| a.compare(b).map(|order| order.is_some_and(holds));
    let texts = |holds: fn(&str, &str) -> bool| a.text().zip(b.text()).map(|(a, b)| holds(a, b));
    Ok(Datum::from(match operator {
        Operator::Equal => a.equals(b),
        Operator::NotEqual => a.equals(b).map(|is_equal| !is_equal),
        Operator::Less => order(Ordering::is_lt),
        Operator::AtMost => order(Ordering::is_le),
        Operator::Greater => order(Ordering::is_gt),
        Operator::AtLeast => order(Ordering::is_ge),
        Operator::StartsWith => texts(|a, b| a.starts_with(b)),
        Operator::EndsWith => texts(|a, b| a.ends_with(b)),
        Operator::Contains => texts(|a, b| a.contains(b)),
        Operator::In => match b {
            Datum::List(items) => items.contains(a),
            Datum::Null => None,
            _ => return Err(wrong_sort("a list after IN", b)),
        },
        _ => return arithmetic(operator, a, b),
    }))
}

fn arithmetic(operator: Operator, a: &Datum, b: &Datum) -> Flow<Datum> {
    use Operator::{Add, Divide, Multiply, Power, Remainder, Subtract};
    let whole = match (operator, a, b) {
        (_, Datum::Null, _) | (_, _, Datum::Null) => return Ok(Datum::Null),
        (Divide | Remainder, Datum::Int(_), Datum::Int(0)) => {
            return Err(Halt::new("an integer cannot be divided by zero"));
        }
        (Add, Datum::Int(a), Datum::Int(b)) => a.checked_add(*b),
        (Subtract, Datum::Int(a), Datum::Int(b)) => a.checked_sub(*b),
        (Multiply, Datum::Int(a), Datum::Int(b)) => a.checked_mul(*b),
        (Divide, Datum::Int(a), Datum::Int(b)) => a.checked_div(*b),
        (Remainder, Datum::Int(a), Datum::Int(b)) => Some(a.wrapping_rem(*b)),
        (Add, Datum::List(_), _) | (Add, _, Datum::List(_)) => {
            let [a, b] = [a, b].map(|one| {
                if let Datum::List(items) = one {
                    &items.all[..]
                } else {
                    std::slice::from_ref(one)
                }
            });
            return Ok(Datum::list([a, b].concat()));
        }
        (Add, Datum::Text(_), Datum::Text(_) | Datum::Int(_) | Datum::Float(_))
        | (Add, Datum::Int(_) | Datum::Float(_), Datum::Text(_)) => {
            return Ok(Datum::Text(
                format!("{}{}", a.scalar().unwrap_or_default(), b.scalar().unwrap_or_default())
                    .into(),
            ));
        }
        _ => {
            let refusal = || {
                Halt::new(format!("this cannot be computed from {} and {}", a.sort().0, b.sort().0))
            };
            let (a, b) = a.float().zip(b.float()).ok_or_else(refusal)?;
            return Ok(Datum::Float(match operator {
                Add => a + b,
                Subtract => a - b,
                Multiply => a * b,
                Divide => a / b,
                Power => a.powf(b),
                _ => a % b,
            }));
        }
    };
    whole.map(Datum::Int).ok_or_else(overflow)
}

pub(super) fn negate(datum: &Datum) -> Flow<Datum> {
    match *datum {
        Datum::Null => Ok(Datum::Null),
        Datum::Int(number) => number.checked_neg().map(Datum::Int).ok_or_else(overflow),
        _ => datum
            .float()
            .map(|number| Datum::Float(-number))
            .ok_or_else(|| wrong_sort("a number", datum)),
    }
}

/// A negative one counts from the end.
fn place(at: &Datum, len: usize) -> Flow<i64> {
    integer(at).map(|at| if at < 0 { at + len as i64 } else { at })
}

pub(super) fn item(all: &[Datum], at: &Datum) -> Flow<Datum> {
    Ok(usize::try_from(place(at, all.len())?)
        .ok()
        .and_then(|at| all.get(at))
        .cloned()
        .unwrap_or_default())
}

pub(super) fn slice(all: &Datum, start: &Datum, end: &Datum) -> Flow<Datum> {
    if [all, start, end].into_iter().any(Datum::is_null) {
        return Ok(Datum::Null);
    }
    let all = list(all)?;
    let clamped = |at| place(at, all.len()).map(|at| at.clamp(0, all.len() as i64) as usize);
    Ok(Datum::list(all.get(clamped(start)?..clamped(end)?).unwrap_or_default().to_vec()))
}
