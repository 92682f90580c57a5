"""A panel in plain words."""

from collections import Counter

from lpts.api.panels.fitted import FittedPanel
from lpts.automatic.summary import WIDTH, label, paragraph
from lpts.results.fit import Fit
from lpts.results.summary import Summary

# Only the most common models and notes are listed.
_LISTED = 5


def summarize(panel: FittedPanel) -> Summary:
    source, groups = panel.source, panel.groups
    found = {"Series": f"{len(source.series) - len(source.totals):,}"}
    if source.hierarchy:
        counts = source.hierarchy.levels[source.hierarchy.count :].value_counts(sort=False)
        found["Totals"] = "; ".join(f"{level}: {count:,}" for level, count in counts.items())
    if panel.request.may_pool:
        pool = panel.request.pool
        found["Pooled"] = pool.describe() if pool else "nothing, as the series gain nothing by it"
    if panel.failures:
        name, cause = next(iter(panel.failures.items()))
        found["Failed"] = f"{len(panel.failures):,}, first {name!r}: {cause}"
    lines = [f"Panel of {len(source.table.rows):,} rows", "=" * WIDTH]
    for topic, words in found.items():
        lines += paragraph(f"{topic}:".ljust(12), words)

    models = Counter(
        each.model._name if isinstance(each.model, Fit) else label(each.model, number)
        for each in groups
        for number in range(len(each.ids))
    )
    notes = Counter(note for each in groups for own in each.notes for note in own)
    for title, counter in {"model": models, "note": notes}.items():
        lines += ["-" * WIDTH, f"{'series':>8}  {title}"] * bool(counter)
        for words, count in counter.most_common(_LISTED):
            lines += paragraph(f"{count:>8,}  ", words)
    return Summary("\n".join([*lines, "=" * WIDTH]))
