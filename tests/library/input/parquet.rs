//! Parquet files, written here column by column.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{
    ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use super::reader::{cause, gives, stops, text};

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

#[test]
fn dates_times_and_wide_decimals_are_exact() -> Result<()> {
    let schema = "required int32 day (DATE); required int64 at (TIMESTAMP(MILLIS, true)); \
                  required fixed_len_byte_array(20) wide (DECIMAL(45, 0));";
    let bytes = file(schema, |group| {
        column::<Int32Type>(group, &[19_753], None)?;
        column::<Int64Type>(group, &[1500], None)?;
        let two_to_the_128 = [&[0, 0, 0, 1][..], &[0; 16]].concat();
        column::<FixedLenByteArrayType>(group, &[two_to_the_128.into()], None)
    })?;
    gives(text(&bytes), "2024-01-31>1970-01-01 00:00:01.500");
    gives(
        text(&bytes).target("wide").weight("at"),
        "2024-01-31>340282366920938463463374607431768211456>1500",
    );
    stops(text(&bytes).weight("wide"), "does not fit");
    Ok(())
}

#[test]
fn lists_of_a_row_go_together() -> Result<()> {
    let schema = "required int32 src; optional group out (LIST) { repeated group list { \
                  required group element { required int32 dst; optional int32 km; } } }";
    let bytes = file(schema, |group| {
        column::<Int32Type>(group, &[1, 4, 5], None)?;
        for (values, levels) in [([2, 3], [2, 2, 1, 0]), ([7, 8], [3, 3, 1, 0])] {
            let mut column = group.next_column()?.expect("the schema has another column");
            column.typed::<Int32Type>().write_batch(&values, Some(&levels), Some(&[0, 1, 0, 0]))?;
            column.close()?;
        }
        Ok(())
    })?;
    gives(text(&bytes).weight("out.km"), "1>2>7 1>3>8").with_nodes(5);
    Ok(())
}

#[test]
fn a_column_without_a_role_may_be_a_bomb() -> Result<()> {
    let schema =
        parse_message_type("message m { required int32 a; required int32 b; required binary c; }")?;
    let properties =
        WriterProperties::builder().set_compression(Compression::ZSTD(Default::default())).build();
    let mut bytes = Vec::new();
    let mut writer = SerializedFileWriter::new(&mut bytes, schema.into(), properties.into())?;
    let mut group = writer.next_row_group()?;
    column::<Int32Type>(&mut group, &[1], None)?;
    column::<Int32Type>(&mut group, &[2], None)?;
    column::<ByteArrayType>(&mut group, &[vec![b'x'; 70 << 20].into()], None)?;
    group.close().and_then(|_| writer.close())?;
    gives(text(&bytes), "1>2");
    stops(text(&bytes).label("c"), "the limit is 250 times");
    Ok(())
}
