use std::sync::LazyLock;

use tersedb::{BitVector, Multiset, PrefixSums, Set, SetBuilder, SetList};

use super::{Answers, last, probes};

pub fn set(set: &Set, answers: &mut Answers) {
    answers.describe(set, set.bound_bits());
    answers.walk(|| set.iter());
    answers.walk(|| set.iter().rev());
    static OTHER: LazyLock<Set> =
        LazyLock::new(|| SetBuilder::from_iter((0..64).map(|bit| 1 << bit)).build().unwrap());
    answers.walk(|| set.union(&OTHER));
    answers.walk(|| OTHER.difference(set));
    answers.agree(set.intersection(set).next(), set.select(0));
    for rank in probes(set.len()) {
        let Some(x) = set.select(rank) else { continue };
        answers.agree(set.rank(x), Some(rank));
        answers.agree(set.range(x..).next(), Some(x));
        answers.agree(set.iter().nth(rank as usize), set.range(..=x).next_back());
    }
    for x in probes(last(set.universe())) {
        answers.agree(set.contains(x), set.rank(x).is_some());
        answers.note((set.count_below(x), set.predecessor(x), set.successor(x)));
        answers.note((set.range(..=x).len(), set.range(x / 2..x).nth(2)));
    }
}

pub fn multiset(multiset: &Multiset, answers: &mut Answers) {
    answers.describe(multiset, multiset.bound_bits());
    answers.walk(|| multiset.iter());
    answers.walk(|| multiset.iter().rev());
    for position in probes(multiset.len()) {
        let Some(x) = multiset.select(position) else { continue };
        answers.agree(multiset.rank(x), Some(multiset.count_below(x)));
        answers.agree(multiset.count(x), multiset.range(x..=x).len() as u64);
    }
    for x in probes(last(multiset.universe())) {
        answers.agree(multiset.contains(x), multiset.count(x) > 0);
        answers.note((multiset.rank(x), multiset.range(x..).nth(2)));
        answers.agree(multiset.predecessor(x), multiset.range(..=x).next_back());
        answers.agree(multiset.successor(x), multiset.range(x..).next());
    }
}

pub fn prefix_sums(sums: &PrefixSums, answers: &mut Answers) {
    answers.describe(sums, sums.bound_bits());
    answers.walk(|| sums.iter());
    for index in probes(sums.len()) {
        answers.note((sums.sum(index), sums.span(index), sums.get(index)));
    }
    for x in probes(sums.total()) {
        let span = sums.search(x).and_then(|index| sums.span(index));
        answers.agree(span.is_some_and(|span| span.contains(&x)), x < sums.total());
    }
}

pub fn set_list(list: &SetList, answers: &mut Answers) {
    answers.describe(list, list.bound_bits());
    answers.note(list.member_count());
    answers.walk(|| list.iter().map(|(set, mut members)| (set, members.next())));
    for set in probes(list.len()) {
        answers.walk(|| list.members(set));
        let size = list.size(set);
        for index in [0, size / 2, size.wrapping_sub(1), size] {
            let Some(member) = list.select(set, index) else { continue };
            answers.agree(list.rank(set, member), Some(index));
        }
        for x in [0, last(list.universe()) / 2, u64::MAX] {
            answers.agree(list.contains(set, x), list.rank(set, x).is_some());
        }
    }
}

pub fn bit_vector(bits: &BitVector, answers: &mut Answers) {
    answers.describe(bits, bits.bound_bits());
    answers.walk(|| bits.iter());
    answers.walk(|| bits.ones());
    for position in probes(bits.len()) {
        answers.note((bits.get(position), bits.rank1(position), bits.rank0(position)));
    }
    for rank in probes(bits.count_ones()) {
        let found = bits.select1(rank).map(|position| bits.rank1(position));
        answers.agree(found, (rank < bits.count_ones()).then_some(rank));
    }
    for rank in probes(bits.count_zeros()) {
        let found = bits.select0(rank).map(|position| bits.rank0(position));
        answers.agree(found, (rank < bits.count_zeros()).then_some(rank));
    }
}
