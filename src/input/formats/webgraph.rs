//! WebGraph's BV format. Each list copies blocks of an earlier one, and adds intervals and single gaps.
//!
//! The crate `webgraph` trusts its input, so this decodes the lists itself, from the bits that `dsi-bitstream` reads.

use std::collections::{HashMap, VecDeque};
use std::fs;
use std::io::{self, BufReader, Read};

use dsi_bitstream::prelude::{BE, BitRead, BufBitReader, Endianness, LE, WordAdapter};

use crate::error::{IoContext, Result, quoted};
use crate::input::bytes::{Part, bad_input, read_error};
use crate::input::edges::EdgeSink;
use crate::input::reading::Reading;

const WINDOW_LIMIT: u64 = 1 << 16;
/// The most neighbours that the lists of the window hold together.
const HELD_LIMIT: u64 = 1 << 28;

#[derive(Clone, Copy)]
enum BitCode {
    Unary,
    Gamma,
    Delta,
    Zeta(u64),
}

struct Properties {
    nodes: u64,
    arcs: u64,
    window: u64,
    shortest_interval: u64,
    is_little_endian: bool,
    codes: [BitCode; 6],
}

/// What each of the codes is for, in their order.
const FIELDS: [&str; 6] =
    ["OUTDEGREES", "REFERENCES", "BLOCK_COUNT", "BLOCKS", "INTERVALS", "RESIDUALS"];

fn properties(text: &str) -> Result<Properties, String> {
    let lines =
        text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once('='));
    let all: HashMap<_, _> = lines.map(|(key, value)| (key.trim(), value.trim())).collect();
    let get = |key| all.get(key).copied().unwrap_or_default();
    let number = |key| get(key).parse::<u64>().map_err(|_| format!("they lack {key}"));
    if !get("graphclass").ends_with(".BVGraph") || number("version").unwrap_or(0) > 1 {
        return Err(format!(
            "only BVGraph up to version 1 is read, not {}",
            quoted(get("graphclass").as_bytes())
        ));
    }
    let zeta = |k| {
        Some(k)
            .filter(|k| (1..=16).contains(k))
            .map(BitCode::Zeta)
            .ok_or("zetak is not from 1 to 16")
    };
    let k = number("zetak").unwrap_or(3);
    let mut codes =
        [BitCode::Gamma, BitCode::Unary, BitCode::Gamma, BitCode::Gamma, BitCode::Gamma, zeta(k)?];
    for flag in get("compressionflags")
        .split('|')
        .map(str::trim)
        .filter(|flag| !flag.is_empty() && !flag.starts_with("OFFSETS"))
    {
        let unknown = || format!("the flag {} is not read", quoted(flag.as_bytes()));
        let (field, code) = flag.rsplit_once('_').ok_or_else(unknown)?;
        codes[FIELDS.iter().position(|&known| known == field).ok_or_else(unknown)?] = match code {
            "UNARY" => BitCode::Unary,
            "GAMMA" => BitCode::Gamma,
            "DELTA" => BitCode::Delta,
            _ => zeta(code.strip_prefix("ZETA").ok_or_else(unknown)?.parse().unwrap_or(k))?,
        };
    }
    // Only webgraph-rs states the byte order, and it has one code for blocks and their count.
    if all.contains_key("endianness") && !get("compressionflags").contains("BLOCK_COUNT") {
        codes[2] = codes[3];
    }
    let window = Some(number("windowsize")?)
        .filter(|&window| window <= WINDOW_LIMIT)
        .ok_or("the limit is a window of 2^16")?;
    let (nodes, arcs, is_little_endian) =
        (number("nodes")?, number("arcs")?, get("endianness") == "little");
    Ok(Properties {
        nodes,
        arcs,
        window,
        shortest_interval: number("minintervallength")?,
        is_little_endian,
        codes,
    })
}

pub(super) fn read(reading: &mut Reading, part: Part, edges: &mut EdgeSink) -> Result<()> {
    let (path, beside) = (&part.path, part.path.with_extension("properties"));
    if !beside.is_file() {
        return Err(bad_input(path, "WebGraph's `.graph` needs its `.properties` beside it"));
    }
    let text = fs::read(&beside).context("read", &beside)?;
    let about = properties(&String::from_utf8_lossy(&text))
        .map_err(|why| bad_input(&beside, format!("these properties cannot be used: {why}")))?;
    reading.note(path, "read as WebGraph's BV format, with ids from 0");
    // The bits are read a word at a time, and the file may end within one.
    let words = WordAdapter::<u32, _>::new(BufReader::with_capacity(
        1 << 16,
        part.stream.chain(&[0; 3][..]),
    ));
    let mut add = |source, targets: &[u64]| {
        targets.iter().try_for_each(|&target| edges.add_numbered([source, target], None, false))
    };
    let found = match about.is_little_endian {
        false => decode(BvDecoder::new(BufBitReader::<BE, _>::new(words), &about), &mut add),
        true => decode(BvDecoder::new(BufBitReader::<LE, _>::new(words), &about), &mut add),
    };
    let arcs = found?.map_err(|(node, cause)| match cause.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData => {
            bad_input(path, format!("the WebGraph file is cut short or damaged at node {node}, or its properties are another's"))
        }
        _ => read_error(path, cause),
    })?;
    reading.summary.records += arcs;
    reading.check_count(path, "arcs", arcs, about.arcs)?;
    edges.declare_nodes(reading, path, 0, [about.nodes; 2])
}

/// The number of arcs, or else the node at which the file failed.
fn decode<E: Endianness>(
    mut decoder: BvDecoder<E, impl BitRead<E, Error = io::Error>>,
    add: &mut dyn FnMut(u64, &[u64]) -> Result<()>,
) -> Result<Result<u64, (u64, io::Error)>> {
    for node in 0..decoder.about.nodes {
        match decoder.next_list(node) {
            Ok(list) => add(node, list)?,
            Err(cause) => return Ok(Err((node, cause))),
        }
    }
    Ok(Ok(decoder.arcs))
}

struct BvDecoder<'a, E, B> {
    bits: B,
    about: &'a Properties,
    /// The latest list comes first.
    window: VecDeque<Vec<u64>>,
    held: u64,
    arcs: u64,
    order: std::marker::PhantomData<E>,
}

fn sound<T>(value: Option<T>) -> io::Result<T> {
    value.ok_or_else(|| io::ErrorKind::InvalidData.into())
}

impl<'a, E: Endianness, B: BitRead<E, Error = io::Error>> BvDecoder<'a, E, B> {
    fn new(bits: B, about: &'a Properties) -> Self {
        Self {
            bits,
            about,
            window: VecDeque::new(),
            held: 0,
            arcs: 0,
            order: std::marker::PhantomData,
        }
    }

    /// A number below 2^62, so that a few of them add up without overflow.
    fn number(&mut self, code: BitCode) -> io::Result<u64> {
        let (len, k) = match code {
            BitCode::Unary => return self.bits.read_unary(),
            BitCode::Gamma => (self.bits.read_unary()?, 1),
            BitCode::Delta => (self.number(BitCode::Gamma)?, 1),
            BitCode::Zeta(k) => (self.bits.read_unary()?, k),
        };
        let low = sound(len.checked_mul(k).filter(|&low| low < 62 - k))?;
        let first = self.bits.read_bits((low + k - 1) as usize)?;
        Ok(if first < 1 << low {
            first + (1 << low)
        } else {
            first << 1 | self.bits.read_bits(1)?
        } - 1)
    }

    /// The first of some ids is a distance from the node, with its sign in its lowest bit. Later ones are gaps.
    fn next_id(&mut self, code: BitCode, node: u64, after: Option<u64>) -> io::Result<u64> {
        let number = self.number(code)?;
        let id = match after {
            Some(last) => last.checked_add(number + 1),
            None if number & 1 == 0 => node.checked_add(number / 2),
            None => node.checked_sub(number / 2 + 1),
        };
        sound(id.filter(|&id| id < self.about.nodes))
    }

    fn next_list(&mut self, node: u64) -> io::Result<&[u64]> {
        let &Properties { nodes, arcs, window, shortest_interval, codes, .. } = self.about;
        let [degrees, references, block_counts, blocks, intervals, residuals] = codes;
        let degree = sound(
            Some(self.number(degrees)?).filter(|&degree| degree <= nodes.min(arcs - self.arcs)),
        )?;
        let mut list = Vec::new();
        if self.window.len() as u64 > window {
            self.held -= self.window.pop_back().map_or(0, |oldest| oldest.len() as u64);
        }
        (self.held, self.arcs) = (self.held + degree, self.arcs + degree);
        if self.held > HELD_LIMIT || list.try_reserve_exact(degree as usize).is_err() {
            return Err(io::Error::other(format!(
                "node {node} claims {degree} neighbours, past the memory or the limit of 2^28 in a window"
            )));
        }
        let left = |list: &Vec<u64>| sound(degree.checked_sub(list.len() as u64));
        if degree > 0
            && window > 0
            && let back @ 1.. = self.number(references)?
        {
            let model =
                sound(Some(back as usize - 1).filter(|_| back <= self.window.len() as u64))?;
            let (count, mut start) = (self.number(block_counts)?, 0);
            // Blocks are copied and passed over in turns, and the last is the rest.
            for block in 0..=count {
                let len = if block < count {
                    Some(self.number(blocks)? + u64::from(block > 0))
                } else {
                    None
                };
                let rest = &self.window[model][start..];
                let part = sound(len.map_or(Some(rest), |len| rest.get(..len.try_into().ok()?)))?;
                list.extend(part.iter().filter(|_| block % 2 == 0));
                start += part.len();
            }
        }
        if left(&list)? > 0 && shortest_interval > 0 {
            let mut after = None;
            for _ in 0..self.number(intervals)? {
                let (start, len) = (
                    self.next_id(intervals, node, after)?,
                    self.number(intervals)?.saturating_add(shortest_interval),
                );
                let room = left(&list)?.min(nodes - start);
                list.extend(start..start + sound(Some(len).filter(|&len| len <= room))?);
                after = Some(start + len);
            }
        }
        let mut after = None;
        for _ in 0..left(&list)? {
            after = Some(self.next_id(residuals, node, after)?);
            list.extend(after);
        }
        list.sort_unstable();
        self.window.push_front(list);
        Ok(&self.window[0])
    }
}
