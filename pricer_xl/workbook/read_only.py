"""A workbook in a format that is read and never written: .xls, .xlsb or .ods."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from pricer_xl.readers.formats.files import SavedSheets, contents_of
from pricer_xl.workbook.interface import Formula, ResultSheet, Workbook


class ReadOnlyWorkbook(SavedSheets, Workbook):
    def __init__(self, path: Path) -> None:
        super().__init__(contents_of(path))
        self._path = path

    @property
    def title(self) -> str:
        return self._path.name

    def sheet_names(self) -> Sequence[str]:
        return [grid.sheet or "" for grid in self.grids()]

    def is_protected(self, sheet: str | None) -> bool:
        return True

    def write(self, results: Sequence[ResultSheet]) -> None:
        raise NotImplementedError

    def formulas(self, sheets: Collection[str] | None = None) -> Sequence[Formula]:
        return []

    def enter(self, formulas: Iterable[Formula]) -> list[Formula]:
        return list(formulas)
