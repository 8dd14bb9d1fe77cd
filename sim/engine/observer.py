"""`Observer`: how a run or a check says what it is doing."""


class Observer:
    """A receiver of notices and progress, which ignores them; subclasses show them.

    Work is counted in units that take roughly equal time.
    """

    def notice(self, message: str) -> None:
        """Report something that the user should know."""

    def compiling(self) -> None:
        """Report that kernels are being compiled, so that the wait is longer than it will be next time."""

    def started(self, description: str) -> None:
        """Report that a new piece of work begins."""

    def planned(self, work: int) -> None:
        """Report that there are `work` more units of work to do."""

    def advanced(self, work: int) -> None:
        """Report that `work` more units of work are done."""


def counted(count: int, noun: str) -> str:
    """A count with its noun in the singular or plural, such as "1 cell" or "1,200 cells"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
