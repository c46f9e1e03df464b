"""Telling which parts of a stock some files hold, and so whether new files complete the loaded ones."""

from estimate.readers.headers import part_of, role
from estimate.readers.preview import Preview, TablePreview


def has_catch(found: Preview) -> bool:
    """Say whether some data hold a stock's yearly catches, or an experiment."""
    is_whole = found.is_whole_stock or found.is_experiment or not found.tables
    return is_whole or any(table.with_role("catch") and not table.has_records for table in found.tables)


def has_abundance(found: Preview) -> bool:
    """Say whether some data hold an index or an effort. Data with no tables may."""
    has_series = any(table.with_role("index", "effort") for table in found.tables)
    return has_series or found.is_experiment or not found.tables


def _is_of_series(table: TablePreview) -> bool:
    """Say whether a table's title or its headers leave no doubt that it holds no catches."""
    kinds = {role(column.name) for column in table.columns}
    is_titled_so = part_of(table.title) in ("index", "effort", "error")
    return "catch" not in kinds and (is_titled_so or kinds <= {"year", "index", "effort", "error"})


def has_only_series(found: Preview) -> bool:
    """Say whether some data are indices, efforts or their errors, and plainly no catches."""
    return bool(found.tables) and all(map(_is_of_series, found.tables))


def completes(loaded: Preview, new: Preview) -> bool:
    """Say whether new files plainly bring what the loaded ones lack."""
    is_series = has_only_series(new)
    if not has_catch(loaded):
        is_logbook = any(table.has_records for table in new.tables)
        lacks_catch = all(table.has_records or _is_of_series(table) for table in loaded.tables)
        return lacks_catch and (is_series or not (is_logbook or has_abundance(new)))
    if not has_abundance(loaded):
        return is_series or not has_catch(new)
    has_errors = any(part_of(table.title) == "error" for table in loaded.tables)
    return is_series and not has_errors and all(part_of(table.title) == "error" for table in new.tables)
