"""Long names that can still be told apart when a chart cuts off their ends."""

import re
from collections import defaultdict
from collections.abc import Sequence

_HEAD, _SHARED = 4, 9  # letters that are kept of a shared beginning, and the least that is cut


def abbreviated(names: Sequence[str]) -> list[str]:
    """Shorten the beginnings that names share, so that their differences come early.

    Examples:
        >>> abbreviated(["impurities after 2 weeks", "impurities after 4 weeks", "cost"])
        ['impu…2 weeks', 'impu…4 weeks', 'cost']
    """
    short = _without_shared(list(names), _HEAD)
    return short if len(set(short)) == len(set(names)) else list(names)


def _without_shared(texts: list[str], head: int) -> list[str]:
    groups = defaultdict(list)
    for i, text in enumerate(texts):
        groups[text[:_SHARED]].append(i)
    for group in groups.values():
        if len({texts[i] for i in group}) > 1:
            first, last = min(texts[i] for i in group), max(texts[i] for i in group)
            shared = first[: next(n for n in range(len(last)) if first[n : n + 1] != last[n])]
            # The word or number in which they differ stays whole, unless it is long.
            word = re.search(r"[^\s_/]{0,6}$", shared)
            cut = word.start() if word else len(shared)
            rests = _without_shared([texts[i][cut:] for i in group], 2) if cut > head else None
            for i, rest in zip(group, rests or (), strict=False):
                texts[i] = f"{shared[:head]}\N{HORIZONTAL ELLIPSIS}{rest}"
    return texts
