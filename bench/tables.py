"""Runs the benchmarks that the manual shows, and writes their tables there. `bench/all` calls it.

A `sh` block that starts with a benchmark owns the tables below it, up to the next block or
heading. Each is replaced by the printed table that has the same first cell. Arguments name the
headings to run, and by default all are.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

PAGES = [Path("docs/benchmarks.md"), Path("docs/paper.md")]
BLOCK = re.compile(r"```sh\n((?:bench/run|python bench/).*?)```\n(.*?)(?=^#|^```|\Z)", re.S | re.M)
TABLE = re.compile(r"^\|([^|]*)\|.*\n\|---.*\n(?:\|.*\n(?!\|---))*", re.M)


def output(command: str) -> str:
    return subprocess.run(
        ["bash", "-ec", command], check=True, stdout=subprocess.PIPE
    ).stdout.decode()


def machine() -> str:
    about = Path("/proc/cpuinfo").read_text() + Path("/proc/meminfo").read_text()
    fields = dict(re.findall(r"^(.*?)\s*: *(.*)$", about, re.M))
    flags = [one for one in ("avx2", "bmi2", "avx512_vbmi2") if one in fields["flags"].split()]
    cells = [
        f"{fields['model name']}, with {', '.join(flags)}",
        str(os.cpu_count()),
        f"{int(fields['MemTotal'].split()[0]) / 1e6:.0f} GB",
        output("rustc --version").split()[1],
        sys.version.split()[0],
    ]
    return f"| Machine | Cores | Memory | Rust | Python |\n{'|---' * 5}|\n| {' | '.join(cells)} |\n"


def with_tables(text: str, printed: str) -> str:
    rows = "".join(line for line in printed.splitlines(keepends=True) if line.startswith("|"))
    tables = {table[1]: table[0] for table in TABLE.finditer(rows)}
    return TABLE.sub(lambda table: tables[table[1]], text)


def main(headings: list[str]) -> None:
    for page in PAGES:
        for index in range(len(BLOCK.findall(page.read_text()))):
            text = page.read_text()
            block = list(BLOCK.finditer(text))[index]
            heading = re.findall(r"^#+ (.*)", text[: block.start()], re.M)[-1]
            if heading in headings or not headings:
                print(f"== {heading}: {block[1]}", end="", flush=True)
                print(printed := output(block[1]), flush=True)
                text = page.read_text()
                block = list(BLOCK.finditer(text))[index]
                start, end = block.span(2)
                page.write_text(text[:start] + with_tables(block[2], printed) + text[end:])
    text = PAGES[0].read_text()
    PAGES[0].write_text(TABLE.sub(lambda own: machine() if own[1] == " Machine " else own[0], text))


if __name__ == "__main__":
    main(sys.argv[1:])
