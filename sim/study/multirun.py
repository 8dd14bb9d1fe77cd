"""Hydra's multirun: expands a request with swept values, such as seed=1,2,3, into a request for each run."""

from dataclasses import replace

from sim.errors import UserError
from sim.study.hydra.compose import Request, compose, hydra_block
from sim.study.hydra.overrides import as_override_value, key_of, sweep
from sim.study.study import read_study


def _swept_by_the_config(request: Request, *, asked: bool) -> list[str] | None:
    """The overrides that hydra.sweeper.params adds to a multirun, or None if the request is a single run."""
    block = hydra_block(replace(request, overrides=sweep(request.overrides)[0], notes=[]))
    if not (asked or block.sweeps):
        return None
    params = block.settings.get("sweeper.params") or {}
    if not isinstance(params, dict):
        raise UserError("hydra.sweeper.params must hold lines such as 'seed: 1,2,3'.")
    given = set(map(key_of, request.overrides))
    return [
        f"{key}={value if isinstance(value, str) else as_override_value(value)}"
        for key, value in params.items()
        if key_of(key) not in given
    ]


def runs(request: Request, *, asked: bool) -> list[Request] | None:
    """A request for each combination of the swept values, all checked in advance; or None for a single run.

    `asked` says whether --multirun was given. Runs that would share an output folder get numbered subfolders.
    """
    swept = _swept_by_the_config(request, asked=asked)
    if swept is None:
        return None
    combinations = enumerate(sweep([*swept, *request.overrides]))
    requests = [replace(request, overrides=chosen, job_number=number, notes=[]) for number, chosen in combinations]
    outs = [read_study(compose(run), run.folders).out for run in requests]
    for number, out in enumerate(outs):
        if out is not None and outs.count(out) > 1:
            others = [override for override in requests[number].overrides if key_of(override) != "hydra.sweep.dir"]
            overrides = [*others, f"out={as_override_value(out / str(number))}"]
            requests[number] = replace(requests[number], overrides=overrides)
    return requests
