//! NumPy's `.npy` and `.npz`: an array of edges, a dense matrix, or one of SciPy's sparse ones.

use std::path::Path;

use super::typed;
use crate::error::{Result, quoted};
use crate::input::bytes::zip::Zip;
use crate::input::bytes::{Content, Part, Seekable, bad_input, read_error};
use crate::input::edges::{CellRules, EdgeSink, TableAbout};
use crate::input::options::Options;
use crate::input::reading::Reading;
use crate::input::rows::fields::Fields;
use crate::input::rows::npy::{NpyArray, NpyItems, NpyTable};
use crate::input::rows::typed::{Cell, SAMPLE_COLUMNS};

/// PyTorch Geometric's name for a row of sources above a row of targets.
const EDGE_INDEX: &str = "edge_index";
const RULES: CellRules = CellRules { has_lone_nodes: false, takes_nan: false };

pub(super) fn read(reading: &mut Reading, mut part: Part, edges: &mut EdgeSink) -> Result<()> {
    let (file, path) = (part.seekable(&reading.options)?, &part.path);
    if part.content != Content::Npz {
        let is_index =
            path.file_name().is_some_and(|name| name.to_string_lossy().contains(EDGE_INDEX));
        return read_array(reading, path, NpyArray::open(path, file)?, is_index, edges);
    }
    let options = reading.options.clone();
    let arrays = Npz {
        zip: Zip::open(file).map_err(|cause| read_error(path, cause))?,
        path,
        options: &options,
    };
    // The benchmarks of graph networks keep their matrix under such a prefix, beside the features.
    if let Some(prefix) = ["", "adj_", "adj_matrix."].into_iter().find(|prefix| {
        arrays.has(&format!("{prefix}shape")) && arrays.has(&format!("{prefix}data"))
    }) {
        return read_sparse(reading, &arrays, prefix, edges);
    }
    if arrays.has(EDGE_INDEX) {
        reading.note(path, "only the array edge_index is read (`Input::member` picks another)");
        return read_array(reading, path, arrays.get(EDGE_INDEX)?, true, edges);
    }
    let names =
        arrays.zip.paths.iter().map(|name| name.trim_end_matches(".npy")).take(SAMPLE_COLUMNS);
    let columns =
        names.clone().map(|name| Ok((arrays.get(name)?, 0, 1))).collect::<Result<Vec<_>>>()?;
    let len = columns[0].0.len();
    if !columns.iter().all(|(array, ..)| array.shape == [len]) {
        let names = Vec::from_iter(names.map(|name| quoted(name.as_bytes()))).join(", ");
        return Err(bad_input(
            path,
            format!("the arrays are no table; `Input::member` picks one of {names}"),
        ));
    }
    let about = TableAbout { path, how: "read as NumPy's arrays" };
    typed::read(
        reading,
        about,
        &part.partition,
        &mut NpyTable { names: names.collect(), columns, len },
        edges,
    )
}

fn read_array(
    reading: &mut Reading,
    path: &Path,
    array: NpyArray,
    is_index: bool,
    edges: &mut EdgeSink,
) -> Result<()> {
    let &[rows, columns] = &array.shape[..] else {
        return Err(bad_input(
            path,
            "an array of edges has two dimensions, as (2, n) and (n, 2) have",
        ));
    };
    let asks_for_table = reading.options.source.is_some() || reading.options.target.is_some();
    let mut diagonal = array.items(0, rows.min(3) + 1);
    let mut is_hollow =
        || (0..3).all(|_| diagonal.next().is_ok_and(|cell| !as_number(&cell).is_normal()));
    if rows == columns
        && !asks_for_table
        && !b"SU".contains(&array.kind)
        && (rows > 3 || (rows == 3 && is_hollow()))
    {
        reading.note(
            path,
            "read as an adjacency matrix, with ids from 0 (`Input::source` reads rows as edges)",
        );
        let mut items = array.items(0, 1);
        for at in 0..array.len() {
            let (value, place) = (items.next()?, [at / rows, at % rows]);
            if edges.is_edge(as_number(&value), true) {
                let place = if array.is_fortran { [place[1], place[0]] } else { place };
                add_entry(
                    reading,
                    path,
                    (place, at),
                    Some(&value).filter(|_| array.kind != b'b'),
                    edges,
                )?;
            }
        }
        edges.give_notes_on(reading, path);
        return edges.declare_nodes(reading, path, 0, [rows; 2]);
    }
    let is_transposed = (is_index && rows == 2)
        || (2..=3).contains(&rows)
            && (columns > 3 || columns == 1 || (columns > rows && !asks_for_table));
    if [rows, columns] == [2, 2] && !is_index && !asks_for_table {
        reading.warn(path, "each row is read as an edge; if they are sources and targets, call the array edge_index");
    }
    let (len, width) = if is_transposed { (columns, rows) } else { (rows, columns) };
    let column = |at| {
        if is_transposed != array.is_fortran {
            (array.clone(), at * len, 1)
        } else {
            (array.clone(), at, width)
        }
    };
    let columns: Vec<_> = (0..width.min(SAMPLE_COLUMNS as u64)).map(column).collect();
    let how = if is_transposed {
        "read as a NumPy array, transposed, so that each of its columns is an edge"
    } else {
        "read as a NumPy array, each row an edge"
    };
    let names = Fields::from_iter(columns.iter().map(|_| ""));
    typed::read(
        reading,
        TableAbout { path, how },
        &Vec::new(),
        &mut NpyTable { names, columns, len },
        edges,
    )
}

fn as_number(cell: &Cell) -> f64 {
    match *cell {
        Cell::Int(value) => value as f64,
        Cell::Float(value) => value,
        _ => 1.0,
    }
}

fn add_entry(
    reading: &mut Reading,
    path: &Path,
    (place, at): ([u64; 2], u64),
    value: Option<&Cell>,
    edges: &mut EdgeSink,
) -> Result<()> {
    let ends = place.map(|id| Cell::Int(id.into()));
    let outcome = edges.add_cells([Some(&ends[0]), Some(&ends[1]), None, value, None], RULES);
    edges.record_at(reading, path, ("entry", at + 1), outcome)
}

struct Npz<'a> {
    zip: Zip,
    path: &'a Path,
    options: &'a Options,
}

impl Npz<'_> {
    fn has(&self, name: &str) -> bool {
        self.zip.has(&format!("{name}.npy"))
    }

    fn get(&self, name: &str) -> Result<NpyArray> {
        let index = self.zip.paths.iter().position(|path| path.trim_end_matches(".npy") == name);
        let index = index.ok_or_else(|| {
            bad_input(self.path, format!("the sparse matrix lacks its array {name}"))
        })?;
        let stream =
            self.zip.read(index..index + 1).map_err(|cause| read_error(self.path, cause))?;
        NpyArray::open(self.path, Seekable::copy_of(stream, self.path, self.options)?)
    }

    /// The next item, if it is a number from 0 to `most`.
    fn index(&self, items: &mut NpyItems, most: Option<u64>) -> Result<u64> {
        let index =
            if let Cell::Int(index) = items.next()? { u64::try_from(index).ok() } else { None };
        index.filter(|&index| Some(index) <= most).ok_or_else(|| {
            bad_input(self.path, "the sparse matrix is damaged: an index is out of range")
        })
    }
}

fn read_sparse(
    reading: &mut Reading,
    arrays: &Npz,
    prefix: &str,
    edges: &mut EdgeSink,
) -> Result<()> {
    let (path, get) = (arrays.path, |name: &str| arrays.get(&format!("{prefix}{name}")));
    if [&reading.options.source, &reading.options.target].iter().any(|column| column.is_some()) {
        return Err(bad_input(
            path,
            "`Input::source` and `Input::target` pick columns of a table, and a sparse matrix has none to pick",
        ));
    }
    let format = if arrays.has(&format!("{prefix}format")) {
        get("format")?.items(0, 1).next()?.sample()
    } else {
        b"csr".to_vec()
    };
    let (shape, values) = (get("shape")?, get("data")?);
    if shape.shape != [2] || !matches!(&format[..], b"csr" | b"csc" | b"coo") {
        return Err(bad_input(
            path,
            format!(
                "a sparse matrix is read in two dimensions and as csr, csc or coo, not {}; use `tocsr`",
                quoted(&format)
            ),
        ));
    }
    let mut sizes = shape.items(0, 1);
    let sizes =
        [arrays.index(&mut sizes, Some(u64::MAX))?, arrays.index(&mut sizes, Some(u64::MAX))?];
    reading.note(path, "read as SciPy's sparse matrix, with ids from 0");
    if sizes[0] != sizes[1] {
        edges.note_two_sides(reading, path);
    }
    let (count, has_weights, mut values) = (values.len(), values.kind != b'b', values.items(0, 1));
    if has_weights {
        edges.add_up_entries(reading, path, false);
    }
    let mut add = |place, at| {
        let value = values.next()?;
        if !has_weights && as_number(&value) == 0.0 {
            reading.warn(path, "a stored False is read as no edge");
            return Ok(());
        }
        edges.is_edge(as_number(&value), false);
        add_entry(reading, path, (place, at), Some(&value).filter(|_| has_weights), edges)
    };
    let last = sizes.map(|size| size.checked_sub(1));
    if format == b"coo" {
        let (mut rows, mut columns) = (get("row")?.items(0, 1), get("col")?.items(0, 1));
        (0..count).try_for_each(|at| {
            add([arrays.index(&mut rows, last[0])?, arrays.index(&mut columns, last[1])?], at)
        })?;
    } else {
        let (major, starts, mut indexes) =
            (usize::from(format == b"csc"), get("indptr")?, get("indices")?.items(0, 1));
        let (mut ends, mut at) = (starts.items(0, 1), 0);
        arrays.index(
            &mut ends,
            Some(0).filter(|_| starts.len().checked_sub(1) == Some(sizes[major])),
        )?;
        for list in 0..sizes[major] {
            let end = arrays.index(&mut ends, Some(count))?;
            if end < at {
                return Err(bad_input(path, "the sparse matrix is damaged: its rows overlap"));
            }
            for at in std::mem::replace(&mut at, end)..end {
                let other = arrays.index(&mut indexes, last[1 - major])?;
                add(if major == 0 { [list, other] } else { [other, list] }, at)?;
            }
        }
    }
    edges.declare_nodes(reading, path, 0, sizes)
}
