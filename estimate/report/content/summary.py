"""The short view of an assessment, for a terminal or a notebook. It has 200 words at most."""

from collections.abc import Iterable, Sequence

from estimate.common.mentions import worded
from estimate.common.words import counted
from estimate.report.content import catch_only
from estimate.report.content.sheet import MOST_RESERVATIONS, Sheet
from estimate.report.document import Block, Bullets, Paragraph, Section

MOST_WORDS = 200
SPARE_WORDS = 12  # for the two labels, and the sentence that counts what is left out


def _words(texts: Iterable[str]) -> int:
    """Count words as a shell shows them, where an option and its value are two."""
    return sum(len(worded(text).split()) for text in texts)


def _texts(block: Block) -> list[str]:
    """Return the lines that a paragraph or a list prints."""
    if isinstance(block, Bullets):
        return [f"- {item}" for item in block.items]
    return [block.text] if isinstance(block, Paragraph) else []


def _room(heading: str, blocks: Sequence[Block]) -> int:
    """Count the words that are left for reservations and notes."""
    return MOST_WORDS - SPARE_WORDS - _words([heading, *(text for block in blocks for text in _texts(block))])


def within_limit(
    heading: str,
    blocks: Sequence[Block],
    reservations: Sequence[str],
    first_notes: Sequence[str],
    further_notes: Sequence[str] = (),
) -> Section:
    """Follow the blocks with as many reservations and notes as there is room for, and count the others.

    The gravest reservation has the first claim on the room. The `first_notes` come next, since they say if
    an option had no effect, or if a prior alone gives the status.
    """
    room = _room(heading, blocks)
    gravest = list(reservations[:MOST_RESERVATIONS])
    notes = [*first_notes, *further_notes]
    kept = set()
    for text in (*gravest[:1], *first_notes, *gravest[1:], *further_notes):
        if (size := _words([f"- {text}"])) <= room:
            kept.add(text)
            room -= size
    shown_reservations = [text for text in reservations if text in kept]
    shown_notes = [text for text in notes if text in kept]
    left_out = [
        counted(len(every) - len(shown), f"more {kind}")
        for kind, every, shown in (
            ("reservation", reservations, shown_reservations),
            ("note", notes, shown_notes),
        )
        if len(every) > len(shown)
    ]
    return Section(
        "",
        *blocks,
        Paragraph("Reservations:" if shown_reservations else ""),
        Bullets(shown_reservations),
        Paragraph("Notes:" if shown_notes and shown_reservations else ""),
        Bullets(shown_notes),
        Paragraph(f"The report has {' and '.join(left_out)}." if left_out else ""),
    )


def of_stock(sheet: Sheet, heading: str) -> Section:
    """Give the sheet's own sentences, without its figure and its table. `heading` is printed above them.

    Where they would leave no room for the gravest reservation, those that can best be spared are left out.
    """
    why = Paragraph(sheet.why)
    change = Paragraph(sheet.change)
    advice: list[Block] = [sheet.lead, why, change]
    blocks = (
        [sheet.verdict, *advice]
        if sheet.is_rejected
        else [sheet.impact, *advice, *sheet.status, sheet.verdict]
    )
    reservations = [reservation.brief for reservation in sheet.reservations]
    for spared in (*sheet.status[:1], why, change, *sheet.status[1:]):
        if _room(heading, blocks) >= _words(f"- {text}" for text in reservations[:1]):
            break
        blocks = [block for block in blocks if block is not spared]
    first_notes = [*catch_only.findings(sheet.fit)[:1], *sheet.notes_on_settings]
    further_notes = [note for note in sheet.further_notes if note not in first_notes]
    return within_limit(heading, blocks, reservations, first_notes, further_notes)
