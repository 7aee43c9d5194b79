"""The DataFrames and Series of pandas as rows of cells. pandas itself is never imported."""

from typing import Any


def frame_rows(frame: Any) -> tuple[list[Any], list[list[Any]]]:
    """Return the bare values of a frame, and its table with the headers and the index."""
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    is_series = not hasattr(frame, "columns")
    titles = [frame.name] if is_series else list(frame.columns)
    rows = [[value] for value in values] if is_series else values
    heads = [list(level) for level in zip(*map(_levels, titles), strict=True)]
    if titles in ([None], list(range(len(titles)))):
        heads = []
    if _numbers_the_rows(frame.index, titles):
        return values, [*heads, *rows]
    corner = [[None] * frame.index.nlevels for _ in heads[1:]] + [list(frame.index.names)]
    header = [left + right for left, right in zip(corner, heads, strict=False)]
    return values, header + [
        [*_levels(key), *row] for key, row in zip(frame.index, rows, strict=True)
    ]


def _levels(key: Any) -> tuple[Any, ...]:
    return key if isinstance(key, tuple) else (key,)


def _numbers_the_rows(index: Any, titles: list[Any]) -> bool:
    """Tell whether a frame's index only numbers its rows.

    An unnamed index of whole numbers may also be strikes or years, if the headers are too.
    """
    if any(index.names) or index.dtype.kind not in "iu":
        return False
    worded = all(isinstance(title, str) and not title[:1].isdigit() for title in titles)
    return list(index) == list(range(len(index))) or (worded and len(titles) > 1)
