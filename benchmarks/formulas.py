"""What a formula costs beyond xlwings' own work, through its real server and converters."""

from collections.abc import Iterator

from benchmarks.measure import CAC_FILE, Row, data_file, timed
from pricer_xl.hosts.excel.safe_xlwings import xw
from pricer_xl.readers.formats.files import open_file
from tests.hosts.windows import MISSING, as_com, server


def compare() -> Iterator[Row]:
    grids = open_file(data_file("market", CAC_FILE)).grids
    cells, call = as_com(next(g.rows for g in grids if g.sheet == "Surface")), server().CallUDF
    settings = {"ndim": 2, "err_to_str": True}
    theirs = timed(lambda: xw.conversion.read(None, cells, settings))[0]
    ours = timed(lambda: call("udfs", "SSVI_VOL", (cells, 7000.0, 5.0, MISSING)), cached=True)[0]
    task = "Repeated `SSVI_VOL` on the 23×119 range, conversion included"
    yield Row(task, "xlwings' conversion alone", ours, theirs)
