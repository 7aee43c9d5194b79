"""Build pricer_xl.xlam from the installed xlwings' template, with no Excel."""

import hashlib
import struct
import tempfile
import zipfile
import zlib
from datetime import date
from importlib.metadata import distribution, version
from pathlib import Path

from lxml import etree
from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.vba import compress, decompress

from pricer_xl.cells.grid import Area
from pricer_xl.home import NAME
from pricer_xl.hosts.excel import modules
from pricer_xl.hosts.excel.ribbon import ribbon_xml
from pricer_xl.readers.formats.package import Package
from pricer_xl.workbook.interface import ResultSheet
from pricer_xl.workbook.sheet_xml import StyleSheet, fill_sheet

PROJECT = "PricerXL"
# The interpreter is in the user's file, so that one add-in serves every user and can be signed.
SETTINGS = {"Use UDF Server": "True", "ADD_WORKBOOK_TO_PYTHONPATH": "False"}


def edition() -> str:
    """Names all that goes into the add-in, so that one left from before an upgrade is noticed."""
    texts = [*modules.our_modules().values(), modules.written_module("ThisWorkbook.cls")]
    content = "".join([version("xlwings"), *texts]).encode() + ribbon_xml()
    return f"pricer-xl {hashlib.sha256(content).hexdigest()[:12]}"


def fault_in(addin: Path) -> str:
    """Say what is wrong with an installed add-in, as the end of a sentence; "" if nothing is."""
    try:
        found = Package(addin.read_bytes()).read("docProps/core.xml").findtext("{*}subject")
    except (OSError, zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError, LookupError):
        return "is missing or damaged"
    return "" if found == edition() else "is of another version"


def build() -> bytes:
    package = Package(_with_our_vba())
    package.parts["xl/vbaProject.bin"] = _renamed_project(package.parts["xl/vbaProject.bin"])
    package.parts["customUI/customUI.xml"] = ribbon_xml()
    book = package.edit("xl/workbook.xml")
    book.find("{*}sheets/{*}sheet").set("name", f"{NAME}.conf")
    for node in book.findall("{*}AlternateContent"):  # the template's folder on its author's disk
        book.remove(node)
    rows = [list(pair) for pair in SETTINGS.items()]
    settings = ResultSheet("", "", Area(0, 0, 1, 1), rows, [], [32, 10])
    styles = StyleSheet(package.read("xl/styles.xml"))
    fill_sheet(package.edit("xl/worksheets/sheet1.xml"), settings, styles, date.min)
    properties = package.edit("docProps/core.xml")
    texts = dict.fromkeys(("title", "creator", "lastModifiedBy"), "pricer-xl")
    for name, text in (texts | {"subject": edition()}).items():
        properties.find(f"{{*}}{name}").text = text
    return package.to_bytes()


def _with_our_vba() -> bytes:
    template = distribution("xlwings").locate_file("xlwings/quickstart_addin_ribbon.xlam")
    with tempfile.TemporaryDirectory() as folder, ExcelFile(str(template)) as addin:
        project = addin.vba_project()
        addin.set_module(
            "xlwings", _windows_lines(modules.xlwings_module(addin.get_module("xlwings")))
        )
        addin.set_module("ThisWorkbook", _windows_lines(modules.written_module("ThisWorkbook.cls")))
        for name in ("RibbonMyAddin", "Dictionary"):
            project.delete_module(name)
        for name, text in modules.our_modules().items():
            project.add_module(name, _windows_lines(text))
        addin.remove_reference("MSForms")
        path = Path(folder, "addin.xlam")
        addin.save(path)
        return path.read_bytes()


def _windows_lines(text: str) -> str:
    return text.replace("\n", "\r\n")


def _renamed_project(binary: bytes) -> bytes:
    """Give the VBA project our name in place of the template's.

    The name stands in two streams, and pyOpenVBA writes it to neither.
    """

    def record(name: str) -> bytes:
        return struct.pack("<HI", 4, len(name)) + name.encode()

    file = CFB.from_bytes(binary)
    directory = decompress(file.get_stream_in_storage("VBA", "dir"))
    directory = directory.replace(record("MyAddin"), record(PROJECT), 1)
    file.write_stream_in_storage("VBA", "dir", compress(directory))
    text = file.get_stream("PROJECT").replace(b'Name="MyAddin"', f'Name="{PROJECT}"'.encode())
    # pyOpenVBA leaves blank lines among the windows, where the grammar in MS-OVBA allows none.
    head, title, windows = text.partition(b"[Workspace]\r\n")
    lines = [line + b"\r\n" for line in windows.splitlines() if line]
    file.write_stream("PROJECT", b"".join([head, title, *lines]))
    return file.to_bytes()
