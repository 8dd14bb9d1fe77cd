"""Which of a model's dummies are fixed effects, which are seldom read one by one, and which are an event's levels."""

from dataclasses import replace

import numpy as np

from sim.formula.ordering import Panel
from sim.sample.sample import Sample

# A factor with more dummies than this is taken for fixed effects.
_MANY_LEVELS = 12


def dummies_of(groups: Panel | None, sample: Sample) -> list[str]:
    """The model's factors that are dummies of these groups: about one for each group, and each zero outside it."""
    if groups is None:
        return []
    fewest = max(2, len(np.unique(groups.units)) - 1)
    return [
        source
        for source, columns in sample.columns_by_source.items()
        if len(columns) >= fewest
        and all(np.ptp(groups.units[sample.x[j] != 0]) == 0 for j in columns if sample.x[j].any())
    ]


def fixed_effects(sample: Sample) -> set[str]:
    """The factors whose dummies are taken as fixed effects: those with many levels, or one for each cluster or unit.

    One whose base level the user chose is there to be read, unless it is of those groups. The set is empty if the model
    has nothing else.
    """
    structure, by_source = sample.structure, sample.columns_by_source
    found = {name for name, columns in by_source.items() if len(columns) > _MANY_LEVELS and name not in sample.based}
    found.update(dummies_of(structure.clusters, sample), dummies_of(structure.panel, sample))
    found.update(set(dummies_of(structure.second_clusters, sample)) - sample.based.keys())
    return found if len(found) + sample.constant < len(by_source) else set()


def with_bases_left_out(sample: Sample, kept: np.ndarray) -> Sample:
    """The sample with each chosen base level's column last in its term, if another column of that term is aliased.

    In an interaction, formulaic codes every level. Least squares then leaves out the last, which should be the base.
    `kept` says which columns are not aliased.
    """
    order = np.arange(len(sample.terms))
    for source, term in sample.based.items():
        columns = sample.columns_by_source.get(source, [])
        if not kept[columns].all():
            order[columns] = sorted(columns, key=lambda j: term.levels.get(sample.terms[j]) in term.bases)
    if (np.diff(order) > 0).all():
        return sample
    return replace(sample, terms=[sample.terms[j] for j in order], x=sample.x[order])
