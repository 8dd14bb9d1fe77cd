"""A scenario's `generator`: variables, and perhaps y, drawn by a user's own function."""

import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sim import validation
from sim.dgp.scenario import Source
from sim.dgp.streams import digest, stream
from sim.errors import UserError
from sim.study.own_code.user_code import Target


def _as_variables(result: Any, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """The result of a user's generator, (y, X) or a dict, as float arrays by name, each checked to have `shape`."""
    if isinstance(result, tuple) and len(result) == 2:
        x = np.asarray(result[1], dtype=float)
        x = x[..., None] if x.shape == shape else x
        result = {"y": result[0], **{f"x{j + 1}": x[..., j] for j in range(x.shape[-1])}}
    if not hasattr(result, "items"):
        raise TypeError("it must return (y, X), or a dict of arrays by name")
    variables = {str(name): np.asarray(values, dtype=float) for name, values in result.items()}
    for name, values in variables.items():
        if values.shape != shape:
            raise ValueError(f"{name} has the shape {values.shape}, not {shape}")
    return variables


@dataclass(frozen=True)
class _GeneratorCall:
    """Draws a batch of variables by calling a user's generator: once if it is batched, and else once a sample."""

    target: Target
    keywords: Mapping[str, Any]
    batched: bool

    def __call__(self, rng: np.random.Generator, shape: tuple[int, int]) -> dict[str, np.ndarray]:
        arguments = {"rng": rng, "n": shape[1], **self.keywords}
        with self.target.active() as function:
            try:
                if self.batched:
                    return _as_variables(function(**arguments, size=shape[0]), shape)
                samples = [_as_variables(function(**arguments), shape[1:]) for _ in range(shape[0])]
                return {name: np.array([sample[name] for sample in samples]) for name in samples[0]}
            except MemoryError:
                raise
            except (Exception, SystemExit) as error:
                where = self.target.where
                raise UserError(f"{where}: {self.target.name} failed: {self.target.described(error)}.") from None


class UserGenerator:
    """A user's function that draws a scenario's variables, with the options from the config key `generator`."""

    def __init__(self, config: Any, where: str, folders: Sequence[Path], grid: Sequence[str]) -> None:
        self.options = validation.mapping(config, where)
        self.target = Target(self.options.pop("_target_", None), where, folders)
        self.batched = validation.flag(self.options.pop("batched", False), f"{where}.batched")
        self.edition = uuid.uuid4().hex
        self.grid_parameters = [name for name in grid if name in self.target.parameters]
        required = ["rng", "n", "size"] if self.batched else ["rng", "n"]
        if missing := [name for name in required if name not in self.target.parameters]:
            raise UserError(
                f"{where}: {self.target.name} needs a parameter '{missing[0]}'. It takes {', '.join(required)}."
            )
        self.target.check_arguments(self.options, [*required, *grid], ", ".join([*required, *grid]))

    def source(self, point: Mapping[str, Any]) -> Source:
        """The `Source` that draws from the user's generator at one point of the scenario's grid."""
        keywords = self.options | {name: point[name] for name in self.grid_parameters}
        identity = digest(self.target.name, keywords, self.batched)
        return Source(identity, _GeneratorCall(self.target, keywords, self.batched), self.edition)

    def variables(self, point: Mapping[str, Any], n: int) -> list[str]:
        """The names of the variables that the generator returns. It is run twice, to check that it uses only `rng`."""
        first, second = (self.source(point).draw(stream("trial"), (1, n)) for _ in range(2))
        if not all(np.array_equal(first[name], second.get(name, []), equal_nan=True) for name in first):
            raise UserError(f"{self.target.where}: {self.target.name} is not reproducible. Draw only from its rng.")
        return list(first)
