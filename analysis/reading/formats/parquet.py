"""The cells of a Parquet file, as text."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd

from analysis.reading import limits
from analysis.reading.formats.header import column_names
from analysis.reading.formats.workbooks.book import text_of
from analysis.reading.table import Table, listed
from twin.errors import InputError


def is_parquet(raw: bytes) -> bool:
    return raw.startswith(b"PAR1") and raw.endswith(b"PAR1")


def parquet_cells(table: Table, raw: bytes) -> pd.DataFrame:
    """Rows count from 1."""
    try:
        import pyarrow as arrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f'{table.source} is Parquet, which needs pyarrow: pip install pyarrow, or the extra ".[parquet]"'
        ) from None
    try:
        schema, sizes = parquet.read_schema(BytesIO(raw)), parquet.read_metadata(BytesIO(raw))
        flat = [field.name for field in schema if not arrow.types.is_nested(field.type)]
        limits.check_cells(table.source, sizes.num_rows * len(flat))
        unpacked = sum(sizes.row_group(group).total_byte_size for group in range(sizes.num_row_groups))
        limits.check_bytes(table.source, unpacked, limits.MAX_UNPACKED_BYTES, "unpacks to")
        file = parquet.ParquetFile(BytesIO(raw), read_dictionary=flat)
        texts = [_texts(arrow, file.read([name], use_threads=False).column(0)) for name in flat]
    except InputError:
        raise
    except (arrow.ArrowException, OSError, ValueError):
        raise InputError(f"{table.source} cannot be opened as a Parquet file: it is damaged") from None
    table.note("Read as Parquet.")
    if nested := [name for name in schema.names if name not in flat]:
        table.note(f"Left out {listed(nested)}, whose cells are lists or records.")
    header = column_names(["" if name.startswith("__index_level_") else name for name in flat])
    return pd.DataFrame(
        dict(zip(header, texts, strict=True)), pd.RangeIndex(1, sizes.num_rows + 1), dtype=object
    )


def _texts(arrow: Any, column: Any) -> np.ndarray:
    parts = [np.array([], dtype=object)]
    for chunk in column.chunks:
        coded = chunk.dictionary_encode()
        values = coded.dictionary
        if arrow.types.is_floating(values.type) or arrow.types.is_decimal(values.type):
            # By way of text, so that a float32's 0.1 stays 0.1.
            found = [float(text) for text in values.cast(arrow.string()).to_pylist()]
            texts = ["" if number != number else text_of(number) for number in found]
        else:
            written = values if arrow.types.is_binary(values.type) else values.cast(arrow.string())
            texts = [
                text_of((raw or b"").decode(errors="replace"))
                for raw in written.cast(arrow.binary()).to_pylist()
            ]
        codes = coded.indices.cast(arrow.int64()).fill_null(len(texts)).to_numpy()
        parts.append(np.array([*texts, ""], dtype=object)[codes])
    return np.concatenate(parts)
