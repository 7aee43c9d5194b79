"""pricer-xl addin ..."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pricer_xl.cells.errors import PricerError
from pricer_xl.cli.output import echo, tell
from pricer_xl.cli.overwriting import Overwrite, require_replaceable

app = typer.Typer(help="Build, install and check the spreadsheet add-in.", rich_markup_mode=None)


class Host(StrEnum):
    EXCEL = "excel"
    LIBREOFFICE = "libreoffice"


HostOption = Annotated[Host, typer.Option(help="The spreadsheet.")]
Profile = Annotated[Path | None, typer.Option(help="LibreOffice's profile, if not the usual one.")]


@app.command()
def build(
    out: Annotated[Path, typer.Option("--out", "-o")] = Path("pricer_xl.xlam"),
    overwrite: Overwrite = False,
) -> None:
    """Write the Excel add-in to a file."""
    from pricer_xl.hosts.excel import builder
    from pricer_xl.workbook.saving import save_atomically

    if out.suffix.lower() != ".xlam":
        raise PricerError(f"{out.name} must end in .xlam, or Excel will not load it.")
    require_replaceable(out, overwrite)
    save_atomically(out, builder.build())
    echo(out)


@app.command()
def install(host: HostOption = Host.EXCEL, profile: Profile = None) -> None:
    """Install for this user. Safe to repeat."""
    from pricer_xl.actions.warm import prepare
    from pricer_xl.hosts.excel import installer as excel
    from pricer_xl.hosts.libreoffice import installer as libreoffice

    done = excel.install() if host == Host.EXCEL else libreoffice.install(profile)
    prepare(tell)
    echo(done)


@app.command()
def uninstall(host: HostOption = Host.EXCEL, profile: Profile = None) -> None:
    """Remove what install added."""
    from pricer_xl.hosts.excel import installer as excel
    from pricer_xl.hosts.libreoffice import installer as libreoffice

    echo(excel.uninstall() if host == Host.EXCEL else libreoffice.uninstall(profile))


@app.command()
def doctor(host: HostOption = Host.EXCEL, profile: Profile = None) -> None:
    """Check the installation. Exit code 1 on a fault."""
    from pricer_xl.hosts.doctor import examine, summary

    findings = examine(host, profile)
    echo(summary(findings))
    raise typer.Exit(0 if all(finding.good for finding in findings) else 1)
