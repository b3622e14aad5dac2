//! Tests: the worked examples of `docs/elias-fano.md` show the bits that the writers write.

use super::partitions::Partitions;
use super::pieces_writer;
use crate::bits::Bits;
use crate::options::BuildOptions;
use crate::section::draft;
use crate::spill::Tape;

fn values() -> Tape<u64> {
    vec![3, 4, 7, 13, 14, 15, 21, 43].into()
}

/// Checks the line `name` under `heading` against `bytes`, from bit `at` on.
fn assert_shown(heading: &str, name: &str, bytes: &[u8], at: u64) {
    let (_, section) = include_str!("../../docs/elias-fano.md").split_once(heading).unwrap();
    let shown = section.lines().find_map(|line| line.strip_prefix(name)).unwrap().replace(' ', "");
    let bits = (at..).take(shown.len()).map(|at| Bits(bytes).narrow(at, 1).to_string());
    assert_eq!(String::from_iter(bits), shown, "{heading}, {name}");
}

#[test]
fn the_example_of_pieces_is_what_is_written() {
    let options = BuildOptions::new();
    let sections =
        draft(&options, |out| pieces_writer::try_write(out, &values(), true, &options)).unwrap();
    for (name, codec) in [("upper", "upper-bits"), ("lows", "low-bits")] {
        assert_shown("## Pieces", name, &sections.get(name, &[codec]).unwrap().bytes, 0);
    }
}

#[test]
fn the_example_of_partitions_is_what_is_written() {
    let options = BuildOptions::new();
    let sections =
        draft(&options, |out| Partitions::write(out, &values(), true, &options)).unwrap();
    let data = sections.get("data", &["elias-fano"]).unwrap().bytes;
    // A word of zeros comes first, and two more bits make the 14 of the lows end on a byte.
    assert_shown("## Partitions", "lows", &data, 66);
    assert_shown("## Partitions", "upper", &data, 80);
}
