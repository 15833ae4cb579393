"""The last step for labels: mending rare spellings, and applying the rules for relabelling."""

from collections import defaultdict

from edgeemg.data.repetitions import respellings
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.file_signals import Files
from edgeemg.loading.files.discovery import Source
from edgeemg.loading.relabel import Rules, new_names, parse_rules, renamed
from edgeemg.loading.signals import Signal
from edgeemg.text import listing, natural_key


def final_tags(source: Source) -> dict[str, str]:
    """A selection sees the label in a file's name as it is after relabelling."""
    tags = dict(source.tags)
    if source.options.relabel and (label := tags.pop("label", None)):
        names, _ = new_names(parse_rules(source.options.relabel), [label])
        tags |= {"label": new} if (new := names.get(label, label)) else {}
    return tags


def is_dropped(source: Source) -> bool:
    return "label" in source.tags and "label" not in final_tags(source)


def with_final_labels(files: Files, sources: list[Source], strict: bool) -> list[Signal]:
    """The signals, without those whose labels were all dropped.

    A rule that covers no label is most likely a slip: an error if ``strict``, else a warning.
    """
    # Each dataset.toml has rules of its own.
    groups: dict[tuple[tuple[str, str], ...], list[Signal]] = defaultdict(list)
    for source, signals in files:
        groups[tuple(parse_rules(source.options.relabel).items())] += signals
    everything = [signal for _, signals in files for signal in signals]
    labels, labelled = _labels(everything), {id(own) for own in everything if own.spans}
    unread = {source.tags["label"]: None for source in sources if "label" in source.tags}
    names = {r: _names(dict(r), _labels(own) | unread, strict) for r, own in groups.items()}
    fixes = _respellings(everything, {old: n for own in names.values() for old, n in own.items()})
    for rules, signals in groups.items():
        final = {rare: names[rules].get(usual, usual) for rare, usual in fixes.items()}
        for signal in signals:
            signal.spans = renamed(signal.spans, final | names[rules])
    if labels and not any(signal.spans for signal in everything):
        raise InputError(f"The relabelling drops every label: {listing(labels)}. Keep some.")
    return [signal for signal in everything if signal.spans or id(signal) not in labelled]


def _labels(signals: list[Signal]) -> dict[str, None]:
    return dict.fromkeys(span.label for signal in signals for span in signal.spans)


def _names(rules: Rules, labels: dict[str, None], strict: bool) -> Rules:
    names, unused = new_names(rules, labels)
    if unused:
        known = listing(sorted(labels, key=natural_key), 30) or "none"
        problem = (
            f"The relabelling names {listing(map(repr, unused))}, which the files that were read "
            f"do not have. Their labels are: {known}."
        )
        if strict:
            raise InputError(f"{problem} Name only those, in quotes if they have spaces or commas.")
        log.warning(problem)
    return names


def _respellings(signals: list[Signal], names: Rules) -> Rules:
    """Spellings that the rules merge, or all name, need neither a guess nor a warning."""
    twins = defaultdict(list)
    for label in _labels(signals):
        twins[label.casefold().rstrip(". ")].append(label)
    settled = {
        label
        for own in twins.values()
        if len(own) > 1
        if names.keys() >= set(own) or len({names.get(label, label) for label in own}) == 1
        for label in own
    }
    return respellings([s for signal in signals for s in signal.spans if s.label not in settled])
