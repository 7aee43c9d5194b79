"""Run the comparisons and print two Markdown tables: python -m benchmarks [TOPIC ...]"""

import importlib
import sys

from benchmarks.measure import OWN, RACES, CannotRunError, machine

TOPICS = (
    "implied_vol",
    "americans",
    "pde",
    "surface",
    "heston",
    "heston_pde",
    "paths",
    "slv",
    "variance",
    "scripts",
    "book",
    "cluster",
    "risk",
    "live_book",
    "formulas",
    "python_api",
    "waiting",
    "com_hop",
)


def main(topics: list[str]) -> int:
    if unknown := set(topics) - set(TOPICS):
        print(f"No topic {', '.join(unknown)}. Use {', '.join(TOPICS)}.", file=sys.stderr)
        return 2
    rows = []
    for topic in topics or TOPICS:
        try:
            for row in importlib.import_module(f"benchmarks.{topic}").compare():
                rows.append(row)
                print(row, file=sys.stderr, flush=True)
        except CannotRunError as error:
            print(f"{topic} is skipped: {error}", file=sys.stderr)
    print(machine(), "", RACES, *(row for row in rows if row.is_race), sep="\n")
    print("", OWN, *(row for row in rows if not row.is_race), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
