"""A small market, a history, and ways to read a page."""

import re
from html import unescape

import numpy as np

import udfs
from pricer_xl.actions import termsheet
from pricer_xl.cells.grid import Grid, Source
from pricer_xl.cells.options import Options
from pricer_xl.readers.histories.closes import read_closes

FEW = "paths=2048"
MODEL = udfs.BS_MODEL(100, 0.03, 0.01, 0.25, None, "valuation_date=2025-02-26")
PAIR = udfs.BASKET_MODEL(
    0.5, MODEL, udfs.BS_MODEL(50, 0.03, 0.01, 0.3, None, "valuation_date=2025-02-26")
)
PHOENIX = (
    "type=phoenix; expiry=2Y; frequency=3M; coupon=2%; coupon_level=70%; memory=true; barrier=60%; "
    "notional=1m"
)


def history(names=("Close",)):
    """Five years of weekdays that end at the spots."""
    days = np.arange("2020-02-26", "2025-02-27", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    logs = np.random.default_rng(3).normal(0, 0.015, (days.size, 2)).cumsum(axis=0)
    closes = (np.exp(logs - logs[-1]) * [100, 50])[:, : len(names)].tolist()
    return [["Date", *names], *([str(day), *own] for day, own in zip(days, closes, strict=True))]


def write(path, trade, model=MODEL, closes=None, options=f"{FEW}; disclose=all"):
    options = Options.read(Grid.of(options), termsheet.OPTIONS)
    closes = closes and read_closes(Source((Grid.of(closes),)), options)
    return termsheet.write_termsheet(
        Source((Grid.of(model),)), options, Grid.of(trade), closes, path
    )


def text_of(html):
    return " ".join(unescape(re.sub("<[^>]+>", " ", html)).split())


def sections(path):
    html = path.read_text(encoding="utf-8")
    return dict(re.findall(r'<section id="(\w+)">(.*?)</section>', html, re.S))


def figures(html):
    return {text_of(a): text_of(b) for a, b in re.findall("<dt>(.*?)</dt><dd>(.*?)</dd>", html)}


def table(html):
    rows = re.findall("<tr>(.*?)</tr>", html)
    return [[text_of(cell) for cell in re.findall("<t[dh]>(.*?)</t[dh]>", row)] for row in rows]
