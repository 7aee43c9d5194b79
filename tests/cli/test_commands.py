import errno
import json
import os
import subprocess
import sys

import openpyxl
import pytest

import udfs
from pricer_xl.cli.output import csv_field
from pricer_xl.trades.catalogue import SCRIPTS
from tests.support import write_book

COMMAND = (sys.executable, "-m", "pricer_xl")
TRADE = ("--lower", "4500", "--upper", "120%", "--expiry", "2030-12-20")


def test_price_as_json(cli, book, rows):
    code, out, _ = cli("price", book, *TRADE, "--set", "sticky=strike", "--json")
    result = json.loads(out)
    assert code == 0
    assert {"price", "delta", "gamma", "replication", "warnings"} <= set(result)
    expected = udfs.PDE_CALLSPREAD(rows, 4500, 6000, "2030-12-20", "sticky=strike; output=delta")
    assert result["delta"] == pytest.approx(expected, rel=1e-7)


def test_warnings_go_to_stderr(cli, cac_file):
    terms = ("--lower", "7226.98", "--upper", "9756.423", "--expiry", "2030-11-12")
    code, out, err = cli("price", cac_file, *terms)
    assert code == 0
    assert "warning" not in out
    assert "14.302% of spot" in out
    assert "warning: [stated_dividend] The sheet states a dividend" in err


def test_call_prints_a_number_or_csv(cli, book):
    assert float(cli("call", "bs_price", 0.2, 100, 100, 1, -0.01, "", -1).out) == udfs.BS_PRICE(
        0.2, 100, 100, 1, -0.01, 0, "put"
    )
    lines = cli("call", "SURFACE_FORWARD", f"@{book}", f"@{book}!Surface!A2:A4").out.split()
    expected = [row[2].value for row in openpyxl.load_workbook(book)["Surface"][2:4]]
    assert list(map(float, lines)) == pytest.approx(expected)


def test_a_printed_table_reads_back(cli, book, tmp_path):
    (tmp_path / "t.csv").write_text(cli("call", "SSVI_FIT", f"@{book}").out, encoding="utf-8")
    vols = [
        cli("call", "SSVI_VOL", f"@{path}", 4000, "1Y").out for path in (book, tmp_path / "t.csv")
    ]
    assert vols[0] == vols[1] != ""


def test_recalibrate_to_another_file(cli, book, tmp_path):
    before, out = book.read_bytes(), tmp_path / "out.xlsx"
    assert cli("recalibrate", book, "-o", out, "--set", "form=global").code == 0
    assert book.read_bytes() == before
    frozen = cli("call", "SSVI_VOL", f"@{out}!SSVI_Params", 4000, 1).out
    assert frozen == cli("call", "SSVI_VOL", f"@{book}", 4000, 1, "form=global").out


def test_demo_leaves_a_workbook_and_never_overwrites_a_changed_one(
    cli, desk, tmp_path, monkeypatch
):
    monkeypatch.setattr("pricer_xl.actions.demo.desk_workbook", lambda _: desk.read_bytes())
    code, out, _ = cli("demo", "--out", tmp_path)
    (path,) = tmp_path.glob("*.xlsx")
    assert code == 0
    assert all(word in out for word in ("price", "delta", "synthetic", path.name))
    assert "SSVI_Params" in openpyxl.load_workbook(path, read_only=True).defined_names
    path.write_bytes(b"my work")
    cli("demo", "--out", tmp_path)
    assert path.read_bytes() == b"my work"


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (("price", "nowhere.xlsx", *TRADE), "was not found"),
        (("price", "{}", *TRADE[:4]), "Missing option '--expiry'"),
        (("price", "{}", *TRADE[:5], "2020-01-01"), "--expiry: expired"),
        (("price", "{}", "--lower", "7000", *TRADE[2:]), "swap them"),
        (("price", "{}", *TRADE, "--set", "sheme=explicit"), "Did you mean scheme?"),
        (("call", "IMPLVOL", "200", "100", "100", "1", "0"), "arbitrage bounds"),
        (("call", "SSVI_VOL", "@{}!Surfase", "1", "1"), "Did you mean Surface?"),
        (("call", "BS_PRICE", "0.2"), "do not fit BS_PRICE("),
    ],
)
def test_a_mistake_is_one_line_and_exit_code_2(cli, book, words, reason):
    code, out, err = cli(*(word.format(book) for word in words))
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert reason in err


def test_the_report_is_offline_and_keeps_text_as_text(cli, rows, tmp_path):
    rows[2][9] = None
    book = write_book(tmp_path / "a&b.xlsx", **{"<img src=x>": rows})
    assert cli("report", book, "-o", tmp_path / "r.html").code == 0
    head, _, body = (tmp_path / "r.html").read_text(encoding="utf-8").rpartition("</head>")
    assert "default-src 'none'" in head
    assert body.count("Plotly.newPlot") >= 8
    assert "&lt;img src=x&gt;!J3" in body
    assert "<img" not in body
    assert "must end in .html" in cli("report", book, "-o", book).err


def test_text_in_a_csv_is_no_formula(cli, rows, tmp_path):
    book = write_book(tmp_path / "b.xlsx", **{"=cmd": rows})
    assert ",'=cmd!F2" in cli("call", "MARKET_QUOTES", f"@{book}").out


@pytest.mark.parametrize("text", ["=1+1", "\t=1+1", "\r=1+1", " @SUM(A1)", "\n-2+3", "＝1+1"])
def test_a_carried_cell_stays_text(text):
    assert csv_field(text) == f"'{text}"


@pytest.mark.parametrize("name", SCRIPTS)
def test_help_prints_the_script_of_a_type(cli, name):
    code, out, _ = cli("call", "PRICER_HELP", name)
    assert (code, len(out.splitlines())) == (0, len(SCRIPTS[name]))


def test_a_full_disk_is_named(cli, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("pricer_xl.cli.main.print_rows", full)
    code, _, err = cli("call", "PRICER_HELP")
    assert (code, err.strip()) == (2, "error: The output: No space left on device.")


def test_check_lists_the_cac_butterflies(cli, cac_file):
    found = json.loads(cli("check", cac_file, "--json", "--set", "forwards=quoted").out)
    assert (found["butterfly"], found["calendar"], found["valuation_date"]) == (61, 0, "2025-02-26")
    assert found["violations"][0]["cell"].startswith("Surface!")
    assert "61 butterfly" in cli("check", cac_file, "--set", "forwards=quoted").out


def test_a_name_with_brackets_is_not_a_pattern(book, tmp_path):
    named = book.rename(tmp_path / "cac[1].xlsx")
    write_book(tmp_path / "cac1.xlsx", Other=[["nothing"]])
    run = subprocess.run([*COMMAND, "check", named.name], cwd=tmp_path, capture_output=True)
    assert (run.returncode, b"SuperDerivatives" in run.stdout) == (0, True), run.stderr


@pytest.mark.parametrize("words", [("call", "PRICER_HELP"), ("--version",)])
def test_a_reader_that_has_gone_is_no_error(words):
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*COMMAND, *words], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (0, b"")


def test_a_package_that_cannot_be_imported_is_one_line_with_a_cure(tmp_path):
    (tmp_path / "typer.py").write_text("raise OSError('[WinError 1260] Blocked')", "ascii")
    run = subprocess.run([*COMMAND, "--version"], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "Ask your administrator" in run.stderr


def test_a_path_may_be_pasted_with_its_quotation_marks(book):
    assert udfs.SURFACE_FORWARD(f'"{book}"', 1) == udfs.SURFACE_FORWARD(str(book), 1) > 0
