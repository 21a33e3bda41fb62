"""A CamillaDSP configuration: the filters that its pipeline puts one channel through."""

import math
import re
from typing import Any

from fxverify.ground.errors import InputError, unknown_name
from fxverify.ground.wording import counted
from fxverify.model.filter import Filter, Section
from fxverify.sources.readers.cascade import check_count, remarked, scaled, warned
from fxverify.sources.readers.document import Document
from fxverify.sources.readers.layouts.camilladsp_filters import sections_of
from fxverify.sources.readers.undecided import Undecided

_FILTERS = re.compile(r"^[ \t{]*\"?filters\"?[ \t]*:", re.MULTILINE)
_TYPE = re.compile(r"\btype\"?[ \t]*:[ \t]*[\"']?(?:Biquad|BiquadCombo|Conv|DiffEq|Gain)\b")
# What shapes the level or the timing, but is no part of a linear filter's arithmetic.
_LEFT_OUT = ("Volume", "Loudness", "Delay", "Dither", "Limiter")
_Chain = tuple[str, ...]


def recognizes(document: Document) -> bool:
    return bool(_FILTERS.search(document.text) and _TYPE.search(document.text))


def read(document: Document) -> Filter:
    import yaml

    if document.options.feedback_sign:
        raise InputError("CamillaDSP has its own signs. Leave --feedback-sign out.")
    try:
        return _filter(yaml.safe_load(document.text), document)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        start = f"line {mark.line + 1}: this" if mark else "The file"
        raise InputError(
            f"{start} is not valid YAML ({getattr(error, 'problem', None) or 'unreadable'})."
        ) from None
    except InputError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"This is not laid out like a CamillaDSP configuration ({error!r:.80}).") from error


def _filter(config: dict[str, Any], document: Document) -> Filter:
    options = document.options
    filters = {str(name): each for name, each in config["filters"].items()}
    stated = (config.get("devices") or {}).get("samplerate")
    fs = options.fs or (float(stated) if stated else None)
    warnings: list[str] = []
    chain, what = _chain(config, filters, options.array, warnings)
    sections: list[Section] = []
    gain = 1.0
    for name in chain:
        if name not in filters:
            raise unknown_name("filter", name, filters)
        kind, parameters = filters[name].get("type"), filters[name].get("parameters") or {}
        if kind == "Gain":
            level = float(parameters["gain"])
            gain *= level if parameters.get("scale") == "linear" else 10 ** (level / 20)
            gain *= 0 if parameters.get("mute") else -1 if parameters.get("inverted") else 1
        elif kind in _LEFT_OUT:
            warnings.append(f"The {kind} '{name}' is left out.")
        else:
            try:
                sections += sections_of(kind, parameters, fs)
            except InputError as error:
                raise InputError(f"Filter '{name}': {error}") from None
        check_count(len(sections))
    if not sections:
        raise InputError(f"There is no biquad or FIR in {what}.")
    designed = f" at {fs:g} Hz" if fs else ""
    note = (
        f"Read as a CamillaDSP configuration, {what}: {counted(len(sections), 'section')}{designed}, with "
        "SciPy's signs."
    )
    result = warned(Filter(tuple(sections), fs=float(stated) if stated else fs, notes=(note,)), warnings)
    if not math.isclose(gain, 1):
        result = scaled(result, [gain], "the Gain filters", options.gain_position)
    unused = [name for name in filters if name not in chain]
    return (
        remarked(result, f"Not used: {', '.join(unused[:8])}{', ...' * (len(unused) > 8)}.")
        if unused
        else result
    )


def _chain(
    config: dict[str, Any], filters: dict[str, Any], wanted: str | None, warnings: list[str]
) -> tuple[_Chain, str]:
    if wanted and (wanted in filters or not wanted.isdigit()):
        return tuple(name.strip() for name in wanted.split(",")), f"the filters {wanted}"
    if not config.get("pipeline") and not wanted:
        return tuple(filters), "every filter in its order, since there is no pipeline"
    chains = {channel: chain for channel, chain in _channels(config, warnings).items() if chain}
    if wanted and int(wanted) not in chains:
        raise unknown_name("filtered channel", wanted, map(str, chains))
    if not wanted and len(set(chains.values())) > 1:
        raise Undecided(
            "The channels have different filters. Choose a channel, or list filters by name:",
            [{"array": str(channel)} for channel in sorted(chains)],
        )
    channel = int(wanted or min(chains, default=0))
    chain = chains.get(channel, ())
    if "" in chain:
        raise InputError(
            f"Channel {channel} is a mix of filtered channels. List the filters by name with --array."
        )
    return chain, f"channel {channel} ({', '.join(chain[:12])})"


def _channels(config: dict[str, Any], warnings: list[str]) -> dict[int, _Chain]:
    """The filters on the way to each output. An empty name stands for a mix of different ways."""
    count = ((config.get("devices") or {}).get("capture") or {}).get("channels") or 2
    chains: dict[int, _Chain] = dict.fromkeys(range(min(int(count), 256)), ())
    for step in (step for step in config.get("pipeline") or () if not step.get("bypassed")):
        if step["type"] == "Filter":
            listed = [step["channel"]] if "channel" in step else step.get("channels")
            for channel in [*chains] if listed is None else map(int, listed):
                chains[channel] = chains.get(channel, ()) + tuple(map(str, step["names"]))
                check_count(len(chains[channel]) // 2)
        elif step["type"] == "Mixer":
            mixed = {}
            for output in (
                each for each in config["mixers"][step["name"]]["mapping"] if not each.get("mute")
            ):
                sources = [source for source in output["sources"] if not source.get("mute")]
                ways = {chains.get(source["channel"], ()) for source in sources}
                mixed[int(output["dest"])] = ways.pop() if len(ways) == 1 else ("",) * bool(ways)
                unity = all(
                    source.get("gain") in (None, int(source.get("scale") == "linear")) for source in sources
                )
                doubt = f"The gains of the mixer '{step['name']}' are left out. Give them with --gain."
                if (
                    len(sources) > 1 or not unity or any(s.get("inverted") for s in sources)
                ) and doubt not in warnings:
                    warnings.append(doubt)
            chains = mixed
        else:
            warnings.append(f"The {step['type']} '{step.get('name')}' is left out.")
    return chains
