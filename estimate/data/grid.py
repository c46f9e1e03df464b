"""From bytes to rows of cells: encodings, separators and workbooks."""

import codecs
import csv
import io
import re
from dataclasses import dataclass

from estimate.data import limits
from estimate.data.cells import Cell, is_missing, is_number, tidy, to_time
from estimate.data.headers import role
from estimate.data.reading import Reading
from estimate.data.workbook import is_workbook, sheets
from estimate.errors import InputError, unknown

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "blanks"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Grid:
    source: str  # what messages call it
    rows: list[list[Cell]]
    separator: str = ""
    notes: tuple[str, ...] = ()
    sheet: str = ""


def _guess_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    if re.search(rb"[\x80-\xff]{4}", head):  # not a Latin script
        from charset_normalizer import from_bytes

        if best := from_bytes(raw[:100_000]).best():
            return best.encoding

    # Detectors cannot tell the Western code pages apart on a few accents; the headers can.
    def known_words(encoding: str) -> int:
        text = head.decode(encoding, "replace")
        headers = sum(bool(role(word)) for word in re.findall(r"\w{3,}", text))
        return headers + len(re.findall("[0-9]\u00a0[0-9]", text))

    return max(("cp1252", "mac-roman", "cp850"), key=known_words)


def decode(raw: bytes, source: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be inferred."""
    chosen = encoding or _guess_encoding(raw)
    try:
        text = raw.decode(chosen, "strict" if encoding else "replace")
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{source} cannot be read as {chosen} ({error}). Change --encoding.") from None
    if re.search("[\x00-\x08]", text.rstrip("\x00")):
        raise InputError(f"{source} is not text or a workbook. Save it as CSV or xlsx, or set --encoding.")
    notes = () if encoding or chosen == "utf-8" else (f"Read as {chosen}; --encoding sets another.",)
    return re.sub("\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x00\x1a")), notes


def _split(text: str, separator: str) -> list[list[Cell]]:
    if separator == " ":
        word = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^)\]]*[)\]])?)')
        return [[tidy(a or b) for a, b in word.findall(line)] for line in text.split("\n")]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [[tidy(cell) for cell in row] for row in reader]


def _guess_separator(text: str) -> str:
    lines = [line for line in text[:200_000].split("\n")[:300] if not line.startswith("#")]
    sample = "\n".join(line for line in lines if re.search(r"\d", line))
    scores = {}
    for separator in list(SEPARATORS)[:-1]:
        rows = _split(sample, separator)
        clean = [sum(is_number(c) or is_missing(c) or to_time(c) is not None for c in row) for row in rows]
        if sum(count >= 2 for count in clean) > len(rows) / 3:
            scores[separator] = sum(clean) / sum(map(len, rows))
    best = max(scores, key=scores.__getitem__, default=" ")
    if (
        best == ","
    ):  # between blanks, the commas may be decimal marks: then every cell is a number as it stands
        cells = [cell for row in _split(sample, " ") for cell in row[1:]]
        whole = [cell for cell in cells if is_number(cell) or is_missing(cell)]
        headed = any("," not in line and len(line.split()) > 2 and role(line.split()[0]) for line in lines)
        return " " if headed and len(whole) > 0.9 * len(cells) > 0 else best
    return best


def _widen_headers(rows: list[list[Cell]], text: str) -> None:
    """In columns lined up with blanks, a header's own words are only one blank apart."""
    width = max((len(row) for row in rows[:300] if row and is_number(row[-1])), default=0)
    for position, line in enumerate(text[:200_000].split("\n")[:100]):
        parts = re.split(r"\s{2,}|\t", line.strip())
        if len(parts) == width < len(rows[position]):
            rows[position] = [tidy(part) for part in parts]


def _header_separator(text: str) -> str:
    """For a table of words, whose cells cannot show it."""
    lines = (line for line in text[:200_000].split("\n") if not line.startswith("#"))
    header = next((line for line in lines if re.search("stock", line, re.IGNORECASE)), "")
    return next((separator for separator in "\t;,|" if separator in header), " ")


def text_grid(text: str, source: str, notes: tuple[str, ...], numeric: bool = True) -> Grid:
    declared = re.match(r'"?sep=(.)"?\s*\n', text)
    try:
        separator = (
            declared[1]
            if declared and declared[1] in SEPARATORS
            else (_guess_separator if numeric else _header_separator)(text)
        )
        if text.count(separator) > limits.CELLS and separator != " ":
            raise InputError(f"{source} has more than {limits.CELLS:,} cells. Split it.")
        rows = _split(text, separator)
    except csv.Error as error:
        raise InputError(f"{source} is not a table ({error}). Look for a quote that never closes.") from None
    if separator == " ":
        _widen_headers(rows, text)
    if separator != ",":
        notes += (f"Columns are separated by {SEPARATORS[separator]}.",)
    return Grid(source, rows, separator, notes)


def grids(raw: bytes, source: str, reading: Reading, numeric: bool = True) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook."""
    if not is_workbook(raw):
        if reading.sheet:
            raise InputError(f"{source} is text and has no sheets. Leave out --sheet.")
        text, notes = decode(raw, source, reading.encoding)
        return [text_grid(text, source, notes, numeric)]
    if reading.encoding:
        raise InputError(f"{source} is a workbook, which states its own encoding. Leave out --encoding.")
    found = sheets(raw, source)
    if reading.sheet and reading.sheet not in found:
        raise unknown("sheet", reading.sheet, found)
    return [
        Grid(
            f"{source}, sheet '{name}'",
            [[tidy(cell) for cell in row] for row in rows],
            notes=(f"Read from sheet '{name}'; --sheet chooses another.",) if len(found) > 1 else (),
            sheet=name,
        )
        for name, rows in found.items()
        if reading.sheet in (None, name)
    ]
