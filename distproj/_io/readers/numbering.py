"""Numbering the matrices of one problem together.

A list of entries does not mention an unknown that has none, as a mass matrix does not mention one without mass. So
its order, and the place of each label, follow only from all the matrices.
"""

from dataclasses import replace

import numpy as np

from .source import Source


def numbered_together(sources: list[Source], *, symmetric: bool) -> list[Source]:
    """With `symmetric`, one triangle stands for both. Shapes that cannot be made to agree are left to be refused."""
    among_lists = any(source.is_headerless for source in sources)
    sources = [_reading(source, among_lists, symmetric) for source in sources]
    if labelled := [source.labels for source in sources if source.by_labels and source.labels is not None]:
        labels = np.unique(np.concatenate(labelled), axis=0)
        wider = [replace(source, labels=labels, shape=(len(labels),) * 2) for source in sources]
        wider = [new if old.by_labels else old for old, new in zip(sources, wider, strict=True)]
    elif len({source.shape for source in sources}) > 1 and (lists := [s.index_range for s in sources if s.index_range]):
        base = min(indices.start for indices in lists)
        n = max(source.index_range.stop - base if source.index_range else source.shape[0] for source in sources)
        wider = [replace(s, index_range=range(base, base + n), shape=(n, n)) if s.index_range else s for s in sources]
    else:
        return sources
    return [_noted(old, new, is_first=old is sources[0]) for old, new in zip(sources, wider, strict=True)]


def _reading(source: Source, among_lists: bool, symmetric: bool) -> Source:
    """A table that may be a list is one beside lists without a header, or where only that makes it a triangle."""
    if (listed := source.as_list) and (among_lists or (symmetric and (listed.is_halved or listed.by_labels))):
        source = listed
    return source.as_symmetric() if symmetric else source


def _noted(old: Source, new: Source, *, is_first: bool) -> Source:
    if not (lacking := new.shape[0] - old.shape[0]):
        return new
    note = f"{old.variable or 'it'} lacks {lacking} of the {new.shape[0]} unknowns, whose rows and columns are zero"
    if new.index_range and old.index_range and new.index_range.start != old.index_range.start:
        note += f", and counts from {new.index_range.start} after all, like the other list"
    if is_first:  # a mass matrix often does, but a stiffness matrix hardly
        return replace(new, warnings=(*new.warnings, f"{note}. See that the files are whole, and of one model"))
    return replace(new, notes=(*new.notes, note))
