//! Parquet files, written here column by column.

use std::sync::Arc;

use parquet::data_type::{ByteArrayType, DataType, DoubleType, Int32Type, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::reader::{cause, gives, stops, text};

type Group<'a, 'b> = SerializedRowGroupWriter<'a, &'b mut Vec<u8>>;

fn file(schema: &str, fill: impl FnOnce(&mut Group) -> Result<()>) -> Result<Vec<u8>> {
    let (schema, mut bytes) =
        (parse_message_type(&format!("message m {{ {schema} }}"))?, Vec::new());
    let mut writer = SerializedFileWriter::new(&mut bytes, Arc::new(schema), Arc::default())?;
    let mut group = writer.next_row_group()?;
    fill(&mut group)?;
    group.close()?;
    writer.close()?;
    Ok(bytes)
}

fn column<T: DataType>(group: &mut Group, values: &[T::T], levels: Option<&[i16]>) -> Result<()> {
    let mut column = group.next_column()?.expect("the schema has another column");
    column.typed::<T>().write_batch(values, levels, None)?;
    column.close()
}

#[test]
fn columns_are_read_by_name_and_by_type() -> Result<()> {
    let schema = "required binary type (UTF8); required int64 dst (UINT_64); \
                  required double src; required int32 weight (DECIMAL(5, 2));";
    let bytes = file(schema, |group| {
        column::<ByteArrayType>(group, &["knows".into()], None)?;
        column::<Int64Type>(group, &[-1], None)?;
        column::<DoubleType>(group, &[3.0], None)?;
        column::<Int32Type>(group, &[-125], None)
    })?;
    gives(text(&bytes), "3>18446744073709551615>knows>-1.25");
    let cut = || text(&bytes[..bytes.len() - 9]);
    stops(cut(), "cut short");
    stops(cut(), &cause::<ParquetError>(cut()));
    Ok(())
}

#[test]
fn a_null_end_is_a_bad_row() -> Result<()> {
    let bytes = file("required int32 a; optional int32 b;", |group| {
        column::<Int32Type>(group, &[1, 2, 3], None)?;
        column::<Int32Type>(group, &[7, 9], Some(&[1, 0, 1]))
    })?;
    stops(text(&bytes), "row 2: the target is null");
    gives(text(&bytes).skip_bad_lines(true), "1>7 3>9");
    Ok(())
}
