"""The rows that cannot be used, gathered so that one reply tells of them all."""

from firstmover.game.errors import InputError

LISTED = 5


class BadRows:
    """The first fault of each row."""

    def __init__(self) -> None:
        self._faults: dict[int, tuple[str, str]] = {}

    def __contains__(self, number: int) -> bool:
        return number in self._faults

    def __len__(self) -> int:
        return len(self._faults)

    def add(self, number: int, place: str, problem: str) -> None:
        """`problem` follows the place, and ends in its mend after a semicolon."""
        self._faults.setdefault(number, (place, problem))

    def refusal(self, rows: int) -> InputError:
        """The first fault, the next few, and how many of the table's `rows` have one."""
        place, _ = self._faults[min(self._faults)]
        return InputError(
            place,
            f"{self._listed().removeprefix(f'{place}: ')} In all, {len(self):,} of {rows:,} rows"
            " cannot be used; to leave out such rows, set the option incomplete=skip",
        )

    def note(self) -> str:
        """What was left out, for the report."""
        rows = f"{len(self):,} rows" if len(self) > 1 else "1 row"
        return f"Left out {rows} that cannot be used, from {self._listed()}"

    def _listed(self) -> str:
        """The first few faults as sentences, with each mend said once."""
        sentences, mends = list[str](), set[str]()
        for number in sorted(self._faults)[:LISTED]:
            place, problem = self._faults[number]
            fault, _, mend = problem.rpartition("; ")
            said = fault if fault and mend in mends else problem
            mends.add(mend)
            start = place[0].upper() + place[1:] if sentences else place
            sentences.append(f"{start}: {said}{'' if said.endswith('?') else '.'}")
        return " ".join(sentences)
