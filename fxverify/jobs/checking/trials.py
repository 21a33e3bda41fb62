"""Witnesses as calls of the user's own function: an input, and the faulty outputs that it ends in."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from fxverify.judgement.assessment import Assessment
from fxverify.judgement.cycles.orbits import orbits_of
from fxverify.judgement.verdict import Fault, Witness
from fxverify.machine.interpreter import Interpreter
from fxverify.machine.runner import Runner
from fxverify.model.code import Code, Site
from fxverify.model.filter import origin
from fxverify.model.linear.model import input_range
from fxverify.model.realization import Realization

_SHOWN, _AFTERMATH, _SILENCE, _WORK = 32, 512, 1 << 16, 1 << 22


class Trial(NamedTuple):
    """Samples are raw. The fault shows if the last outputs are `faulty`."""

    fault: Fault
    site: Site
    runs: tuple[tuple[int, int], ...]  # the input as (value, how many samples)
    faulty: tuple[int, ...]  # empty if the output cannot show it
    proper: int  # what the last output should be
    assignments: tuple[tuple[str, int], ...] = ()  # to make first, if no input was found that leads there


def trials_of(one: Assessment) -> Iterator[Trial]:
    code, started = origin(one.case.filter).code, one.started or one.realization
    if not (code and started and started.arithmetic.is_fixed):
        return
    for fault, witness in one.witnesses.items():
        if fault in (Fault.OVERFLOW, Fault.OUTPUT_CLIPPING):
            yield _overflow(code, witness)
        elif fault is not Fault.ERROR and (trial := _cycle(code, started, witness)):
            yield trial


def _overflow(code: Code, witness: Witness) -> Trial:
    """Runs on until the output differs from that of words which hold every value."""
    realization, runs = witness.realization, [*witness.runs]
    samples = np.repeat(*zip(*runs, strict=True))
    runner = Runner(realization)
    runner.process(samples[:-1])
    roomy = [
        replace(stage, steps=tuple(step._replace(bits=step.bits + 256, limits=None) for step in stage.steps))
        for stage in realization.stages
    ]
    real, ideal = (
        Interpreter(each, runner.state) for each in (realization, replace(realization, stages=tuple(roomy)))
    )
    assert witness.node is not None
    site = code.sites[witness.stage][witness.node]
    for waited in range(_AFTERMATH):
        sample = 0 if waited else int(samples[-1])
        if (got := real.step(sample)) != (proper := ideal.step(sample)):
            return _raw(Trial(witness.fault, site, (*runs, (0, waited)), (got,), proper), realization)
    return _raw(Trial(witness.fault, site, tuple(runs), (), 0), realization)


def _cycle(code: Code, started: Realization, witness: Witness) -> Trial | None:
    stage = started.stages[witness.stage]
    site = code.sites[witness.stage][stage.graph.output if witness.node is None else witness.node]
    if (burst := _burst_before(started, witness.fault)) is not None:
        runner, assignments = Runner(started), []
        runner.process(np.concatenate([burst, np.zeros(2 * _SILENCE, np.int64)]))
        runs = [*((value, len([*run])) for value, run in groupby(burst.tolist())), (0, 2 * _SILENCE)]
    else:
        runner, runs = Runner(started, witness.state), []
        held = [
            (sites[delay], value, begins)
            for each, sites, state in zip(started.stages, code.sites, witness.state, strict=True)
            for delay, value, begins in zip(each.graph.delays, state, each.initial, strict=True)
        ]
        if any(value != begins and not each.holders for each, value, begins in held):
            return None
        assignments = [(name, value + each.offset) for each, value, _ in held for name in each.holders]
    faulty = runner.process(np.zeros(_SHOWN, np.int64)).tolist()
    trial = Trial(
        witness.fault, site, (*runs, (0, _SHOWN)), tuple(faulty), 0, tuple(dict(assignments).items())
    )
    return _raw(trial, started) if any(faulty) else None


def _burst_before(started: Realization, fault: Fault) -> np.ndarray | None:
    """The step, square wave or noise after which silence ends in the loudest cycle of this kind."""
    low, high = input_range(started.incoming, started.arithmetic.input_peak)
    rng, orbits, bursts, states = np.random.default_rng(0), orbits_of(started), [], []
    for shift in (0, 1, 2, 4, 7):
        rails = np.array([high >> shift, low >> shift])
        bursts += [np.full(length, rail) for rail in rails for length in (1, 40, 2000)]
        bursts += [np.repeat(rng.choice(rails, 24), hold) for hold in (1, 2, 5, 20, 100)]
    for burst in bursts:
        runner = Runner(started)
        runner.process(burst)
        states.append([value for row in runner.state for value in row])
    ends = orbits.follow(orbits.pack(states), _SILENCE, _WORK)
    runs = ends.limit_cycles() if fault is Fault.LIMIT_CYCLE else ends.oscillations()
    best = int(ends.ranked(runs)[0]) if len(runs) else None
    return bursts[best] if best is not None and ends.amplitudes[best] else None


def _raw(trial: Trial, realization: Realization) -> Trial:
    taken, given = realization.input, realization.output
    assert taken
    assert given
    return trial._replace(
        runs=tuple((int(value) + taken.offset, count) for value, count in trial.runs if count),
        faulty=tuple(value + given.offset for value in trial.faulty),
        proper=trial.proper + given.offset,
    )
