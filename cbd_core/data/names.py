"""Finding the column or the sheet that a user means."""

import difflib
import unicodedata
from collections.abc import Sequence

from cbd_core.errors import InputError
from cbd_core.wording import joined, quoted


def find_name(name: str, names: Sequence[str], kind: str) -> str:
    """An exact match, else the only one that differs in letter case or padding alone."""
    if name in names:
        return name
    wanted = _loose(name)
    same = [known for known in names if _loose(known) == wanted]
    if len(same) == 1:
        return same[0]
    if same:
        raise InputError(
            f"The {kind} {quoted(name)} could be {joined(same, 'or')}. Type one exactly."
        )
    by_key = {_loose(known): known for known in names}
    near = [by_key[key] for key in difflib.get_close_matches(wanted, by_key)]
    hint = f" Did you mean {joined(near, 'or')}?" if near else ""
    choices = joined(names, most=20)
    raise InputError(f"There is no {kind} {quoted(name)}.{hint} Choose from {choices}.")


def _loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
