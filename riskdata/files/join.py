"""Claims in one table and policies in another, joined on a key."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from riskdata.cells.conventions import as_text
from riskdata.errors import DataError
from riskdata.table import Joined, RowsLeftOut, Table, holds_plain_values, show_rows
from riskdata.text import fold, show, show_all
from tailquote.messages import mention

_SUFFIX = "_policy"


@dataclass(frozen=True)
class Key:
    """A column of the key, as each file names it."""

    in_claims: str
    in_policies: str


@dataclass(frozen=True, eq=False)
class _Match:
    claims: Table
    """The claims that have a policy."""
    policies: Table
    """One row for each policy."""
    positions: NDArray[np.intp]
    """The position of each claim's policy."""
    notes: list[str]
    left_out: tuple[RowsLeftOut, ...]


def add_policies(claims: Table, policies: Table, keys: Sequence[Key], *, strict: bool) -> Table:
    """A row for each claim that has a policy, with that policy's columns beside its own."""
    match = _match(claims, policies, keys, strict=strict, every_policy=False)
    claims, found = match.claims, match.policies.take(match.positions)
    own = {fold(column): column for column in claims.columns}
    names, notes = {}, match.notes
    key_columns = {policies.resolve(key.in_policies) for key in keys}
    for column in (each for each in found.columns if each not in key_columns):
        if fold(column) not in own:
            names[column] = column
        elif not _same(claims.frame[own[fold(column)]], found.frame[column]):
            names[column] = column + _SUFFIX
            while fold(names[column]) in {*own, *map(fold, found.columns)}:
                names[column] += _SUFFIX
            notes.append(
                f"Both files have {show(column)}, with different values. That of {policies.name} "
                f"is now {show(names[column])}."
            )
    joined = Joined(
        policies.name,
        claims.resolve(keys[0].in_claims),
        tuple(names.values()),
        found.row_numbers,
        policies.notation.renamed(names),
    )
    frame = claims.frame.hstack([found.frame[old].alias(new) for old, new in names.items()])
    renamed = {old: new for old, new in names.items() if old != new}
    every = match.policies
    every = replace(
        every, frame=every.frame.rename(renamed), notation=every.notation.renamed(renamed)
    )
    return replace(
        claims,
        frame=frame,
        notes=tuple(notes),
        joined=joined,
        left_out=match.left_out,
        portfolios=(every,),
    )


def claims_above(claims: Table, column: str, threshold: float) -> Table:
    amounts = claims.numbers(column)
    if (blank := np.isnan(amounts)).any():
        cells = claims.describe_cells(column, blank, "is missing")
        raise DataError(f"{cells} Such a claim can't be counted, or left out.")
    large = claims.take(amounts > threshold)
    if not len(large):
        raise DataError(f"No claim in {claims.name} is above {threshold:,.15g}.")
    note = f"Only the {len(large):,} of {len(claims):,} claims above {threshold:,.15g} count."
    return replace(large, notes=(*claims.notes, note))


def count_claims(
    claims: Table, policies: Table, keys: Sequence[Key], column: str, *, strict: bool
) -> Table:
    """A row for each policy, with or without claims, and their number in a new `column`."""
    for table in (claims, policies):
        if fold(column) in map(fold, table.columns):
            raise DataError(
                f"With {mention('policies')}, a frequency model counts each policy's rows in "
                f"{claims.name}, and {mention('target')} names that count; but {table.name} has a "
                f"column {show(column)} already. Give the count another name, or train on one "
                "file of all the policies."
            )
    match = _match(claims, policies, keys, strict=strict, every_policy=True)
    counts = np.bincount(match.positions, minlength=len(match.policies))
    policies = match.policies
    note = f"{show(column)} counts {counts.sum():,} rows of {claims.name}, even nil ones."
    key = policies.resolve(keys[0].in_policies)
    joined = Joined(
        claims.name, key, (column,), policies.row_numbers, policies.notation, match.claims
    )
    frame = policies.frame.hstack([pl.Series(column, counts)])
    notes = (*match.notes, note)
    return replace(policies, frame=frame, notes=notes, joined=joined, left_out=match.left_out)


def _match(
    claims: Table, policies: Table, keys: Sequence[Key], *, strict: bool, every_policy: bool
) -> _Match:
    notes = [f"{table.name}: {note}" for table in (claims, policies) for note in table.notes]
    columns = [claims.resolve(key.in_claims) for key in keys]
    policy_columns = [policies.resolve(key.in_policies) for key in keys]
    written, parts = _key_parts(claims, columns), _key_parts(policies, policy_columns)
    respelt = [_respelt(own, theirs) for own, theirs in zip(written, parts, strict=True)]
    wanted, offered = _keys(respelt), _keys(parts)
    if count := ((wanted != _keys(written)) & wanted.is_in(offered.implode())).sum():
        notes.append(f"Keys matched as numbers, whatever their leading zeros or '.0': {count:,}.")

    repeated = (offered.is_not_null() & ~offered.is_first_distinct()).to_numpy()
    if repeated.any():
        _refuse_conflicts(policies, policy_columns, offered, offered if every_policy else wanted)
        notes.append(
            f"Rows of {policies.name} left out as they repeat a key: {repeated.sum():,} "
            f"(rows {show_rows(policies.row_numbers[repeated])})."
        )
        policies, offered = policies.take(~repeated), offered.filter(~repeated)

    places = offered.to_frame("key").with_row_index("place")
    found = wanted.to_frame("key").join(places, on="key", how="left", maintain_order="left")
    unmatched, left_out = found["place"].is_null().to_numpy(), []
    if unmatched.any():
        hint = _hint(wanted.filter(unmatched), offered)
        first = claims.describe_cells(columns[0], unmatched, f"is not in {policies.name}")
        if unmatched.all():
            advice = hint or f" Check {mention('key')}."
            raise DataError(f"No claim has a policy. {first}{advice}")
        if strict:
            raise DataError(f"{first}{hint} {mention('strict')} refuses it.")
        left_out = [
            RowsLeftOut(columns[0], f"not in {policies.name}", claims.row_numbers[unmatched])
        ]
        notes.append(left_out[0].note + hint)
    positions = found["place"].drop_nulls().to_numpy().astype(np.intp)
    claimed = len(np.unique(positions))
    notes.append(
        f"Joined {len(positions):,} claims to {claimed:,} of the {len(policies):,} policies of "
        f"{policies.name}, on {show_all(columns)}."
    )
    return _Match(claims.take(~unmatched), policies, positions, notes, tuple(left_out))


def _key_parts(table: Table, columns: Sequence[str]) -> list[pl.Series]:
    """The folded text of each column, with null where it is missing."""
    parts, missing = [], table.notation.missing_levels
    for column in columns:
        texts, index = table.distinct(column)
        folded = (None if text in missing else text for text in map(fold, texts))
        parts.append(pl.Series(folded, dtype=pl.String).gather(index))
    return parts


def _keys(parts: Sequence[pl.Series]) -> pl.Series:
    """One text for each row, or null if a part of its key is missing."""
    return pl.select(pl.concat_str(parts, separator="\0")).to_series()


def _as_number(keys: pl.Series) -> pl.Series:
    """Keys as whole numbers, or null: 9950 for 09950 and 9950.0. 9.000 may be nine thousand."""
    return keys.str.extract(r"^0*([0-9]+)(?:[.,]00?)?$")


def _respelt(wanted: pl.Series, offered: pl.Series) -> pl.Series:
    """The claims' keys as the policies spell them, where only one policy has that number."""
    spellings = offered.drop_nulls().unique()
    is_exact = wanted.is_in(spellings.implode())
    if is_exact.all():
        return wanted
    known = pl.DataFrame({"spelling": spellings, "number": _as_number(spellings)}).drop_nulls()
    known = known.filter(pl.col("number").is_unique())
    found = _as_number(wanted).to_frame("number")
    found = found.join(known, on="number", how="left", maintain_order="left")
    return wanted.zip_with(is_exact | found["spelling"].is_null(), found["spelling"])


def _refuse_conflicts(
    policies: Table, columns: Sequence[str], offered: pl.Series, needed: pl.Series
) -> None:
    """Refuse policy rows that share a key and differ in another column.

    Taking either could give a claim the factors of another year or vehicle.
    """
    rows = (offered.is_duplicated() & offered.is_in(needed.drop_nulls().implode())).fill_null(False)
    twins, keys = policies.take(rows.to_numpy()), offered.filter(rows)
    for cells in twins.frame:
        if cells.name in columns or not holds_plain_values(cells):
            continue
        pairs = pl.DataFrame({"key": keys, "cell": as_text(cells)})
        differs = pairs.select(pl.col("cell").n_unique().over("key") > 1).to_series()
        if differs.any():
            first = int(differs.arg_true()[0])
            key = [twins.text(column, first) for column in columns]
            places = twins.row_numbers[(keys == keys[first]).to_numpy()]
            raise DataError(
                f"{policies.name} has the duplicate key {show_all(key)} in rows "
                f"{show_rows(places)}, which differ in {show(cells.name)}. Keys like it: "
                f"{keys.filter(differs).n_unique():,}. Keep one row for each key, or add the "
                f"column that tells them apart, as in {mention('key', ['policy', 'year'])}."
            )


def _hint(unmatched: pl.Series, offered: pl.Series) -> str:
    if count := _as_number(unmatched).is_in(_as_number(offered).drop_nulls().implode()).sum():
        return f" But for leading zeros, {count:,} would match more than one policy."
    return ""


def _same(these: pl.Series, those: pl.Series) -> bool:
    is_plain = holds_plain_values(these) and holds_plain_values(those)
    return is_plain and as_text(these).equals(as_text(those))
