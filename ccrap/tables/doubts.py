"""Warnings about spreads, levels, averages and costs that may have been missed or mistaken."""

from collections.abc import Iterator, Sequence

from ccrap.tables.named import NamedProblem, asked_and_uncertain
from ccrap.tables.reading import ResourceReading

_EVEN_ODDS = 0.5


def doubts(
    problem: NamedProblem,
    uses: Sequence[ResourceReading],
    spare: Sequence[str],
    unread: Sequence[str],
) -> Iterator[str]:
    """The warnings, given the ignored columns of numbers in the requests and the resources."""
    for use, capacity in zip(uses, problem.capacity):
        if use.average is not None and capacity > 0:
            yield (
                f"{use.resource} has a capacity and an average, which add up: it may use "
                f"{capacity:g}, plus {use.average:g} for each request served; for two separate "
                "limits, make two resources"
            )
    for use, asked, uncertain, psi in zip(uses, *asked_and_uncertain(problem), problem.psi):
        name, confidence = use.resource, use.levels.get("confidence", 1.0)
        if use.unlimited:
            continue
        limit = "capacity" if use.average is None else "its limit"
        advice = f'name it with --column "{name}_std=HEADER"'
        if asked and not uncertain:
            cause = f"if a column holds its spread, {advice}"
            cause = f"{use.spread_column} is 0 throughout" if use.spread_column else cause
            yield f"{name} has a level but no spread, so it counts as certain; {cause}"
        if uncertain and not asked:
            yield (
                f"{name} has a spread but no level, so only its mean use is kept within {limit}; "
                "give it a confidence, or name your column with --column confidence=HEADER"
            )
        if confidence < _EVEN_ODDS:
            yield (
                f"{name} has a confidence of {confidence:g}, which is the chance of staying "
                f"within {limit}; {1 - confidence:g} may be meant"
            )
        elif psi < 0:
            yield f"{name} has a level that gives a negative buffer: mean use may exceed {limit}"
    certain = [use.resource for use in uses if not (use.spread_column or use.unlimited)]
    if certain and spare:
        yield (
            f"ignored columns of the requests hold numbers ({', '.join(spare)}); if one is the "
            f'spread of {" or ".join(certain)}, name it with --column "{certain[0]}_std=HEADER"'
        )
    if unread:
        yield (
            f"ignored columns of the resources hold numbers ({', '.join(unread)}); if one is a "
            "level, a capacity or an average, name it, as in --column confidence=HEADER"
        )


def doubts_of_costs(problem: NamedProblem) -> Iterator[str]:
    """The warnings for costs that would make a policy decide as nobody means it to."""
    if problem.money == "cost":
        if problem.revenue.max() > 0 and problem.revenue.min() >= 0:
            yield "no cost is above 0, so each counts as a gain; write costs without a minus sign"
        elif not problem.required.any():
            yield (
                "no request is required, so every one that has a cost will be declined; add a "
                "required column, or serve them all with --serve-all (in Python, serve_all=True)"
            )
