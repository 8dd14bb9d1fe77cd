"""The options of tests. Each is a keyword parameter annotated with an `Option`; those that families share are here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from sim.errors import UserError, unknown
from sim.nulls.distributions import Tail as TailName
from sim.validation import is_number, is_whole, number_if_spelt

MOST_DRAWS = 1_000_000
WARP = "warp"


@dataclass(frozen=True)
class Option:
    """The meaning of one option of a test, and the rule for its values: either `choices` or the predicate `accepts`.

    `accepts` is given lists as tuples. `wanted` states its rule in words, to follow 'must be' in an error message.
    """

    meaning: str
    wanted: str = ""
    accepts: Callable[[Any], bool] | None = None
    choices: tuple[str, ...] = ()
    is_list: bool = False  # if so, a single value stands for a list of one
    holds_names: bool = False  # if so, values stay text even when they look like numbers
    unsaid: tuple[Any, ...] = ()  # values that a test's description leaves out
    belongs_to: tuple[str, str] | None = None  # another option, and the value without which this one has no effect

    @property
    def values(self) -> str:
        """The values that the option allows, in words."""
        return self.wanted or ", ".join(self.choices)

    @property
    def is_numeric(self) -> bool:
        """Whether the option takes numbers, judged from the wording of its rule."""
        return ("number" in self.wanted or "share" in self.wanted) and not self.holds_names

    def has_effect(self, options: Mapping[str, Any]) -> bool:
        """Whether this option affects the test, given the values of all the test's `options`."""
        return self.belongs_to is None or options[self.belongs_to[0]] == self.belongs_to[1]

    def checked(self, name: str, given: Any, where: str) -> Any:
        """Check the value `given` for this option, and return it in the form that tests take, or raise a `UserError`.

        Lists become tuples, and whole numbers become ints.
        """
        if self.accepts is None:
            if given not in self.choices:
                raise unknown(name, given, self.choices, where)
            return given
        if isinstance(given, list | tuple):
            value: Any = tuple(map(self._normalised, given))
        elif self.is_list and given is not None:
            value = (self._normalised(given),)
        else:
            value = self._normalised(given)
        if not self.accepts(value):
            raise UserError(f"{where}.{name} must be {self.wanted}, not {given!r}.")
        return value

    def _normalised(self, value: Any) -> Any:
        """`value` as a number if it spells one and is not a name, and as an int if that number is whole."""
        value = value if self.holds_names else number_if_spelt(value)
        return int(value) if isinstance(value, float) and value.is_integer() else value


def is_list(value: Any, of: Callable[[Any], bool]) -> bool:
    """Whether `value` is a non-empty tuple whose items all satisfy the predicate `of`."""
    return isinstance(value, tuple) and len(value) > 0 and all(map(of, value))


def is_set(value: Any, of: Callable[[Any], bool]) -> bool:
    """Whether `value` is a non-empty tuple of distinct items that all satisfy the predicate `of`."""
    return is_list(value, of) and len(set(value)) == len(value)


def is_name(value: Any) -> bool:
    return isinstance(value, str)


def optional_name(meaning: str, wanted: str) -> Option:
    """An `Option` that takes one name, or None."""
    return Option(meaning, wanted, lambda value: value is None or is_name(value), holds_names=True)


def optional_names(meaning: str, wanted: str) -> Option:
    """An `Option` that takes a list of distinct names, or None."""
    return Option(
        meaning, wanted, lambda value: value is None or is_set(value, is_name), is_list=True, holds_names=True
    )


def one_or_more_numbers(meaning: str, wanted: str) -> Option:
    """An `Option` that takes one number, or a list of them."""
    return Option(meaning, wanted, lambda value: is_number(value) or is_list(value, is_number))


def optional_lags(meaning: str) -> Option:
    """An `Option` that takes a number of lags, or None for the test's default."""
    return Option(meaning, "a whole number from 0", lambda value: value is None or is_whole(value, 0, 1e6))


def flag(meaning: str, **traits: Any) -> Option:
    """An `Option` that takes true or false. `traits` are further fields of `Option`."""
    return Option(meaning, "true or false", lambda value: isinstance(value, bool), **traits)


TAIL = Option("The tail that rejects. Two-sided is twice the smaller", choices=("upper", "lower", "two-sided"))
Tail = Annotated[TailName, TAIL]

DRAWS = Option(
    "Replace the p-value by Barnard's, (count + 1) / (draws + 1), from this many null samples in each replication. "
    "`warp` makes one in each, and pools those of a cell",
    f"a whole number up to {MOST_DRAWS:,}, or {WARP}",
    lambda value: value == WARP or is_whole(value, 0, MOST_DRAWS),
)

ABSORB = Option(
    "Variables whose effects are absorbed, in place of the scenario's; `[]` for none. `a^b` is an interaction",
    "a list of variables",
    lambda value: value in (None, ()) or is_set(value, is_name),
    is_list=True,
    holds_names=True,
)

OrderBy = Annotated[
    str | None,
    optional_name(
        "Sorts the rows, stably and anew in each replication; `-x1` descends. By default they stay as given",
        "the name of a variable, or fitted",
    ),
]

Split = Annotated[
    float,
    Option(
        "The first group of rows; for `chow` in a panel, of periods",
        "a share of the rows between 0 and 1, or a number of rows",
        lambda value: (is_number(value) and 0 < value < 1) or is_whole(value, 2, 1e9),
    ),
]

Sets = Annotated[
    str | int,
    Option(
        "Elemental sets for LTS: all, or so many random ones. `auto` takes all up to 10,000, else min(500k, 3000)",
        f"auto, all, or a whole number up to {MOST_DRAWS:,}",
        lambda value: value in ("auto", "all") or is_whole(value, 1, MOST_DRAWS),
    ),
]

_BASE_RULES = ("first", "last", "split", "split_late", "leverage")
Base = Annotated[
    str | tuple[int, ...],
    Option(
        "The k rows that give no residual. `split` takes half from each end, the odd one first, and `split_late` the "
        "odd one last; `leverage` takes the end rows with most leverage",
        f"one of {', '.join(_BASE_RULES)}, or distinct row numbers (-1 is the last row)",
        lambda value: value in _BASE_RULES or is_set(value, lambda row: is_whole(row, -1e9, 1e9) and row != 0),
    ),
]
