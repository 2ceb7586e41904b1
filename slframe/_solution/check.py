"""The finding of one validator."""

from collections.abc import Iterable

import attrs


def _as_indices(indices: Iterable[int]) -> tuple[int, ...]:
    return tuple(int(index) for index in indices)


@attrs.frozen
class Check:
    """A validator's name, the indices of the eigenvalues that failed it, and what it saw."""

    name: str
    failed: tuple[int, ...] = attrs.field(default=(), converter=_as_indices)
    detail: str = ""

    @property
    def passed(self) -> bool:
        """Whether no eigenvalue failed."""
        return not self.failed
