"""Reading two columns of numbers from a file, as people save them."""

from __future__ import annotations

import csv
import re
from difflib import get_close_matches
from pathlib import Path

from slframe._errors import InputError
from slframe._problem.text import read_text

MOST_ROWS = 200_000
_MOST_BYTES = 100 * 10**6
_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_COMMENT = re.compile(r"\s*(?:#|%|!|//|```)")
_NO_VALUE = re.compile(r"[+-]?(?:nan|inf|infinity|n/?a|null|\*+)?", re.IGNORECASE)
_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u200b": ""})

_FULL_WIDTH = {0xFF00 + code: chr(0x20 + code) for code in range(1, 0x5F)}

_Row = tuple[int, list[str]]  # the line number and the cells


def read_columns(path: Path, x: str | int | None, y: str | int | None) -> list[list[float]]:
    """Two columns, chosen by name or by number from 1. A table of two needs no choice."""
    text = read_text(path, _MOST_BYTES)
    try:
        return parse_columns(text, x, y)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_columns(text: str, x: str | int | None, y: str | int | None) -> list[list[float]]:
    """The same, from the text of the file."""
    lines = [
        (n, line)
        for n, line in enumerate(text.translate(_TIDY | _FULL_WIDTH).split("\n"), 1)
        if line.strip(' \t,;"')
    ]
    if len(lines) > MOST_ROWS + 100:
        raise InputError(f"a table may have at most {MOST_ROWS:,} rows; thin it out")
    plain = [(n, re.split(r"(?:^|\s)#", line)[0]) for n, line in lines if not _COMMENT.match(line)]
    separator = _separator([line for _, line in plain[-200:]])
    rows = [(n, _cells(line, separator)) for n, line in plain]
    first = next(
        (
            i
            for i, (_, cells) in enumerate(rows)
            if _starts_data(cells, rows[i + 1 : i + 2], separator)
        ),
        None,
    )
    if first is None:
        raise InputError("found no row with two numbers; give x and y as two columns")
    above = [
        _cells(line.lstrip("#%!/ "), separator)
        for n, line in lines[: first + 100]
        if n < rows[first][0]
    ]
    data = [row for row in rows[first:] if row[1] not in above]  # a header may be repeated
    used = sorted({at for _, cells in data for at, cell in enumerate(cells) if cell})
    if (x is None or y is None) and len(used) > 2:
        raise InputError(
            f"it has {len(used)} columns (split at {separator!r}); choose two with x and y, "
            "by name or by number from 1"
        )
    if len(used) < 2:
        raise InputError("found no row with two numbers; give x and y as two columns")
    places = [None if name is None else _column(name, above) for name in (x, y)]
    spare = [at for at in used if at not in places]
    chosen = [spare.pop(0) if at is None else at for at in places]
    if chosen[0] == chosen[1]:
        raise InputError("x and y name the same column; choose two")
    _check_marks(data, chosen, separator)
    return [[_value(line, cells, at) for line, cells in data] for at in chosen]


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _starts_data(cells: list[str], following: list[_Row], separator: str) -> bool:
    """Whether a row is data, even faulty data, and no title or header."""
    filled = [cell for cell in cells if cell]
    if _numbers(cells) == len(filled) >= 2:
        return True
    after = following[0][1] if following else cells
    if _numbers(after) < 2 or not _numbers(cells):
        return False
    like_a_title = separator == " " and not (_numbers(cells[:1]) or _NO_VALUE.fullmatch(cells[0]))
    return _numbers(cells) >= _numbers(after) or (len(cells) == len(after) and not like_a_title)


def _separator(lines: list[str]) -> str:
    """The first separator that splits the most lines into two numbers or more."""
    return max(";\t| ,", key=lambda mark: sum(_is_split(line, mark) for line in lines))


def _is_split(line: str, separator: str) -> bool:
    cells = _cells(line, separator)
    stray = separator == " " and any(cell.strip(",") != cell for cell in cells)
    return _numbers(cells) >= 2 and not stray


def _column(name: str | int, headers: list[list[str]]) -> int:
    if isinstance(name, int) and not isinstance(name, bool) and name >= 1:
        return name - 1
    wanted = str(name).strip()
    for plain in (str, str.lower, lambda cell: re.split(r"\s*[(\[]", cell.lower())[0]):
        for header in reversed(headers):
            found = [at for at, cell in enumerate(header) if plain(cell) == plain(wanted)]
            if len(found) > 1:
                raise InputError(f"several columns are named {wanted!r}; choose by number from 1")
            if found and len(header) > 1:
                return found[0]
    names = [cell for header in headers for cell in header if cell]
    nearest = get_close_matches(wanted, names, n=1)
    remedy = f"did you mean {nearest[0]!r}?" if nearest else "choose by number from 1"
    raise InputError(f"no column is named {wanted!r}; {remedy}")


def _check_marks(data: list[_Row], chosen: list[int], separator: str) -> None:
    """Refuse where a comma or a point might group thousands."""
    cells = [(line, row[at]) for line, row in data for at in chosen if at < len(row)]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    unclear = commas and (
        any("." in cell for _, cell in cells) or all(_GROUPED.fullmatch(cell) for _, cell in commas)
    )
    if unclear:
        line, cell = commas[0]
        raise InputError(
            f"line {line}: the comma in {cell!r} may mark decimals or thousands; "
            "save with decimal points and no thousands separators"
        )
    widths = [max((at for at, cell in enumerate(row) if cell), default=0) for _, row in data]
    if separator in ", " and min(widths) < max(widths):
        line = data[widths.index(min(widths) if widths[0] == max(widths) else max(widths))][0]
        raise InputError(
            f"line {line} has another number of columns than line {data[0][0]}; fill any gaps, "
            "and use no decimal commas or thousands separators with this layout"
        )


def _value(line: int, cells: list[str], at: int) -> float:
    cell = cells[at] if at < len(cells) else ""
    if not _NUMBER.fullmatch(cell):
        found = f"{cell[:30]!r} is not a number" if cell else "the value is missing"
        raise InputError(
            f"line {line}, column {at + 1}: {found}; correct the row or put # before it"
        )
    return float(cell.replace(",", ".").lower().replace("d", "e"))
