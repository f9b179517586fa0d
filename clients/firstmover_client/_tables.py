"""Tables on their way to and from the server."""

import shutil
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame


def copy_to(source: IO[bytes], path: Path) -> Path:
    source.seek(0)
    with path.open("wb") as target:
        shutil.copyfileobj(source, target)
    return path


def require_pandas() -> None:
    if find_spec("pandas") is None:
        raise ImportError(
            "DataFrames need pandas; run `pip install pandas`, or save CSV with client.export"
        )


def read_frame(text: bytes) -> "DataFrame":
    import pandas

    return pandas.read_csv(BytesIO(text), float_precision="round_trip")
