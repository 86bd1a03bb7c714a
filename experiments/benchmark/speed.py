"""The engine beside the baselines, instance by instance."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from gridgames.experiments.benchmark import checks
from gridgames.experiments.benchmark.baselines import NONLINEAR, solve_baseline
from gridgames.experiments.benchmark.engine import certified_cost, first_goal_only, solve_engine
from gridgames.experiments.benchmark.instances import BUILT_IN, Instance, instances
from gridgames.experiments.benchmark.isolation import measure, patience
from gridgames.experiments.benchmark.markdown import number, table, target
from gridgames.experiments.benchmark.pao_client import solve_pao
from gridgames.experiments.benchmark.records import (
    FAULT,
    NOT_APPLICABLE,
    RIGHT,
    SKIPPED,
    TIME_LIMIT,
    WRONG,
    Entry,
    Run,
    Settings,
)

_RIVALS = {"sos1": "SOS1, SCIP", "big_m": "Big-M, HiGHS", "big_m_scip": "Big-M, SCIP", "pao": "PAO"}
_ABOUT = """\
CPU seconds to prove the leader's first goal, with a baseline's time for building in brackets. The
engine's time includes building and certifying; "all goals" adds the later goals, which no baseline
solves. The speed-up is over the fastest baseline that is not wrong, with a time-out at its limit.
Big-M goes to SCIP only where HiGHS cannot take the model.

Instances are `hardening-RECOVERY-COMPENSATION` on the built-in stylized loads,
`feeder-BUSES-SETTING` (at 26 and 123 buses a generated feeder with three consumers),
`community-CONTINGENCY-INCENTIVES`, `random-SIZE-SEED`, and problem files."""


def jobs(settings: Settings) -> dict[str, Callable[[], Entry]]:
    return {each.name: partial(compete, each, settings) for each in instances(settings.problems)}


def compete(instance: Instance, settings: Settings) -> Entry:
    """Every solver's run on one instance, checked."""
    limit = settings.limit
    timed = partial(measure, repeats=settings.repeats, seconds=patience(limit))
    ours = checks.judge_engine(timed(partial(_first, instance, limit)), instance.known)
    runs, gap = {"engine": ours}, checks.gap_of(ours)
    if instance.ordered:
        proved = checks.Known(ours.status, ours.cost, 2 * gap) if ours.verdict == RIGHT else None
        runs["all_goals"] = checks.judge_engine(timed(partial(_whole, instance, limit)), proved)
    rivals = {
        name: timed(partial(_rival, name, instance, limit, gap)) for name in ("sos1", "big_m")
    }
    if rivals["big_m"].note == NONLINEAR:
        rivals["big_m_scip"] = timed(partial(_rival, "big_m_scip", instance, limit, gap))
    if settings.pao is None:
        rivals["pao"] = Run(SKIPPED)
    else:
        rivals["pao"] = solve_pao(settings.pao, instance.build(), settings.repeats, limit, gap)
    faults = []

    def certified(point: tuple[float, ...]) -> float:
        found = measure(partial(_certify, instance, point, limit), 1, patience(limit))
        if math.isnan(found.cost):
            faults.append(f"a baseline's better point could not be checked: {found.note}")
            return math.inf
        return found.cost

    runs |= {name: checks.judge_baseline(run, ours, certified) for name, run in rivals.items()}
    faults += [f"{name}: {run.note}" for name, run in runs.items() if run.verdict == FAULT]
    return Entry(instance.name, runs, figures(runs, limit), tuple(faults))


def figures(runs: dict[str, Run], limit: float) -> dict[str, float]:
    """The better baseline's seconds and the speed-up over it; nothing where no baseline counts."""

    def counted(run: Run) -> float | None:
        if run.status == TIME_LIMIT:
            return limit
        return min(run.seconds, limit) if run.verdict == RIGHT else None

    rivals = [time for name in _RIVALS if name in runs and (time := counted(runs[name]))]
    ours = counted(runs["engine"])
    return {"baseline": min(rivals), "speed_up": min(rivals) / ours} if rivals and ours else {}


def _first(instance: Instance, limit: float) -> Run:
    return solve_engine(first_goal_only(instance.build()), limit)


def _whole(instance: Instance, limit: float) -> Run:
    return solve_engine(instance.build(), limit)


def _rival(name: str, instance: Instance, limit: float, gap: float) -> Run:
    return solve_baseline(name, instance.build(), limit, gap)


def _certify(instance: Instance, point: tuple[float, ...], limit: float) -> Run:
    return Run("checked", certified_cost(instance.build(), point, limit))


def report(entries: Sequence[Entry], settings: Settings) -> str:
    def cell(entry: Entry, name: str) -> str:
        run = entry.runs.get(name)
        if run is None:
            return ""
        if run.verdict == RIGHT:
            built = f" ({number(run.spent('building'))})" if name in _RIVALS else ""
            return number(run.seconds) + built
        words = {TIME_LIMIT: f"> {settings.limit:g}", NOT_APPLICABLE: "n/a"}
        return run.verdict or words.get(run.status, run.status)

    rows = [
        [
            entry.name,
            entry.runs["engine"].method,
            *(cell(entry, name) for name in ("engine", "all_goals", *_RIVALS)),
            number(entry.figures.get("speed_up", math.nan)),
        ]
        for entry in entries
    ]
    header = ["Instance", "Method", "Engine", "All goals", *_RIVALS.values(), "Speed-up"]
    parts = [_ABOUT, table(header, rows), _notes(entries), _by_set(entries), _summary(entries)]
    return "\n\n".join(filter(None, parts))


def _notes(entries: Sequence[Entry]) -> str:
    """Why each cell without a time has none."""
    where = defaultdict(list)
    for entry in entries:
        for name, label in _RIVALS.items():
            if (run := entry.runs.get(name)) and run.note:
                word = WRONG if run.verdict == WRONG else run.status.replace("_", " ")
                where[label, word, run.note].append(entry.name)
    return "\n".join(
        f"- {label}, {word} on {', '.join(names) if len(names) < 4 else f'{len(names)} instances'}"
        f": {note}"
        for (label, word, note), names in sorted(where.items())
    )


def _by_set(entries: Sequence[Entry]) -> str:
    sets = defaultdict(list)
    for entry in entries:
        if entry.figures:
            sets[entry.name.partition("-")[0]].append(entry.figures["speed_up"])
    rows = [
        [
            name,
            str(len(each)),
            *map(number, (statistics.geometric_mean(each), min(each), max(each))),
        ]
        for name, each in sets.items()
    ]
    header = ["Set", "Instances", "Speed-up, geometric mean", "Least", "Most"]
    return table(header, rows) if rows else ""


def _summary(entries: Sequence[Entry]) -> str:
    ratios = {entry.name: entry.figures["speed_up"] for entry in entries if entry.figures}
    hard = [
        ratios[entry.name]
        for entry in entries
        if entry.name.startswith(BUILT_IN) and entry.figures.get("baseline", 0.0) > 1.0
    ]
    stopped = [entry for entry in entries if entry.runs["engine"].status == TIME_LIMIT]
    # Its limit understates the engine's time, which matters where a baseline has finished.
    beaten = any(run.verdict == RIGHT for entry in stopped for run in entry.runs.values())
    lines = []
    if hard:
        mean = statistics.geometric_mean(hard)
        text = (
            f"Built-in instances on which the better baseline takes over a second ({len(hard)}): "
            f"{number(mean)} times faster in geometric mean, for a target of 10"
        )
        lines.append(target(text, mean >= 10))
    if ratios:
        worst = min(ratios, key=ratios.__getitem__)
        text = (
            f"At worst the engine takes {number(1 / ratios[worst])} times the better baseline's "
            f"time ({worst}), for a target of 1.5"
        )
        lines.append(target(text, 1 / ratios[worst] <= 1.5 and not beaten))
        slower, much = (sum(1 / ratio > bar for ratio in ratios.values()) for bar in (1, 1.5))
        lines.append(f"- Of {len(ratios)} instances it is slower on {slower}, {much} beyond 1.5.")
    if stopped:
        names = ", ".join(entry.name for entry in stopped)
        lines.append(f"- The engine meets the limit, and counts at it, on {names}.")
    return "\n".join(["Targets:", "", *lines]) if lines else ""
