"""Files that another program holds, as only Windows lets it."""

import threading

import pytest
import win32con
import win32file

from pricer_xl.cells.errors import PricerError
from pricer_xl.readers.formats.files import open_file
from pricer_xl.workbook.saving import save_atomically
from tests.support import write_book


def held_as_by_excel(path):
    rights = win32con.GENERIC_READ | win32con.GENERIC_WRITE
    share, existing = win32con.FILE_SHARE_READ, win32con.OPEN_EXISTING
    return win32file.CreateFile(str(path), rights, share, None, existing, 0, None)


def test_an_open_workbook_can_be_read_and_is_not_written(tmp_path):
    path = write_book(tmp_path / "book.xlsx")
    before, handle = path.read_bytes(), held_as_by_excel(path)
    assert [grid.sheet for grid in open_file(path).grids] == ["Data", "Surface"]
    with pytest.raises(PricerError, match=r"nothing was changed\. Close it"):
        save_atomically(path, b"new")
    handle.Close()
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_scanners_brief_lock_is_waited_out(tmp_path):
    path = write_book(tmp_path / "book.xlsx")
    threading.Timer(0.1, held_as_by_excel(path).Close).start()
    save_atomically(path, b"new")
    assert path.read_bytes() == b"new"
