"""`Observer`: how a run or a check says what it is doing."""


class Observer:
    """Work is counted in units that take roughly equal time."""

    def notice(self, message: str) -> None:
        """Something that the user should know."""

    def compiling(self) -> None:
        """The wait is longer than it will be next time."""

    def started(self, description: str) -> None:
        """A new piece of work begins."""

    def planned(self, work: int) -> None:
        """There is this much more to do."""

    def advanced(self, work: int) -> None:
        """This much more is done."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
