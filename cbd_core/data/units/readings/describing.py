"""A reading of a table in its own words, and as the flags that ask for it."""

import shlex
from typing import Any

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Entries
from cbd_core.data.units.matching import filled
from cbd_core.data.units.measurements import ROLES
from cbd_core.data.units.readings.search import Candidate
from cbd_core.wording import listed

KINDS = {"ratio": " (a ratio)", "r": " (a correlation)", "z_score": " (a z-score)"}
# How each role is joined to what comes before it. The others are left unsaid.
LINKS = {
    "trials": "out of {}",
    "failures": "against {}",
    "exposure": "relative to {}",
    "ci_lower": "with its interval",
    "size": "from {}",
    "control_successes": "against {}",
    "control_mean": "against {}",
    "control_events": "against {}",
    **dict.fromkeys(("se", "log_se"), "with {} as its standard error"),
    **{
        role: f"with {{}} as its {ROLES[role].words}"
        for role in ("variance", "precision", "margin", "sd", "statistic", "p_value")
    },
}


def subject(table: Table, found: Candidate, brief: bool = False) -> str:
    """As in "deaths out of admissions". A `brief` one leaves out the noise that is stated."""
    table, lead = table.on_sheet(found.sheet), found.layout.roles[0].name

    def spelt(entries: Entries) -> str:
        return listed([table.title(e) if isinstance(e, str) else f"{e:,.10g}" for e in entries])

    text, grouping = spelt(found.leads) + " together" * (len(found.leads) > 1), found.grouping
    text += f" = {grouping.success}" if grouping.success else ""
    text += KINDS.get(lead, "")
    for role, entries in filled(found.columns).items():
        link = LINKS.get(role, "")
        if link and not (link.startswith(("with", "from")) and brief):
            text += f" {link.format(spelt(entries))}"
    if lead == "rate" and "per" in found.columns:
        text += f", per {spelt(found.columns['per'])}"
    if not brief and (level := found.columns.get("ci_level")) and not isinstance(level[0], str):
        text += f" ({level[0] * (100 if level[0] < 1 else 1):g}%)"
    if len(found.columns) == 1 and lead == "value" and not grouping.by:
        kinds = {"exponential": "waiting times", "geometric": "runs of failures"}
        text += f" as {kinds.get(found.likelihood, 'plain counts')}"
    if frequency := found.more.get("frequency"):
        text += f", with {frequency} as the number of units"
    if arm := grouping.arm:
        text += f", {arm.treated} against {arm.control},"
    text += f" for each {spelt(grouping.by)}" if grouping.by else ""
    return f"{text}, on the sheet {found.sheet}" if found.sheet else text


def flags(found: Candidate) -> str:
    """Ready to paste into a shell."""
    words: list[Any] = ["--sheet", found.sheet] if found.sheet else []
    words += ["--likelihood", found.likelihood]
    if joint := found.layout.joint:
        words += [f"--{joint.name.replace('_', '-')}"]
        words += [found.columns[role.name][0] for role in found.layout.roles]
    else:
        for role, entries in found.columns.items():
            words += [word for entry in entries for word in (f"--{role.replace('_', '-')}", entry)]
    if found.likelihood == "poisson" and "exposure" not in found.columns:
        words += ["--exposure", 1]
    if frequency := found.more.get("frequency"):
        words += ["--frequency", frequency]
    words += [word for name in found.grouping.by for word in ("--group-by", name)]
    if found.grouping.success:
        words += ["--success", found.grouping.success]
    if arm := found.grouping.arm:
        words += ["--arm", arm.column, arm.treated, arm.control]
    for mark in found.more.get("noise", {}).get("marks", {}).items():
        words += ["--suppressed", *mark]
    return shlex.join(word if isinstance(word, str) else f"{word:.15g}" for word in words)
