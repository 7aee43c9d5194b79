"""Draw the README's picture with LibreOffice and Poppler: python tools/render_desk.py"""

import subprocess
import tempfile
from pathlib import Path

from pricer_xl.readers.formats.package import Package

ROOT = Path(__file__).parent.parent
_ONE_PAGE = 'pdf:calc_pdf_Export:{"SinglePageSheets":{"type":"boolean","value":"true"}}'


def without_formulas(data: bytes) -> bytes:
    """The cached values alone, so that no add-in is needed."""
    package = Package(data)
    for part in package.related("xl/workbook.xml", "worksheet"):
        for formula in package.edit(part).findall(".//{*}f"):
            formula.getparent().remove(formula)
    return package.to_bytes()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder, "desk.xlsx")
        book.write_bytes(without_formulas((ROOT / "workbooks" / "desk.xlsx").read_bytes()))
        profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
        subprocess.run(
            ["soffice", profile, "--headless", "--convert-to", _ONE_PAGE, book],
            cwd=folder,
            check=True,
        )
        picture = [
            "-png",
            "-r",
            "100",
            "-singlefile",
            book.with_suffix(".pdf"),
            ROOT / "docs" / "desk",
        ]
        subprocess.run(["pdftoppm", *picture], check=True)
