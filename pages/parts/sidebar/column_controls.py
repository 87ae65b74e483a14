"""The likelihood and its columns. The pickers are built from what each likelihood declares."""

from functools import partial
from itertools import combinations

import streamlit as st

from cbd_core.data.units import MEASUREMENTS, guess
from cbd_core.data.units.entries import Layout, Per, Role
from cbd_core.data.units.matching import layouts_with, only_supplied_estimates
from cbd_core.data.units.profiles import profiles_of
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.constraints.general.formulas import variable_names
from pages.parts.shared.columns import numeric_columns
from pages.parts.shared.widgets import column_setting, for_coordinate, pick_column
from pages.parts.shared.workspace import UNCHOSEN, bound, workspace

SUPPLIED_ONLY = "own"


def dimension(settings: Settings) -> int:
    layout = current_layout(settings)
    values = settings.columns.get(layout.roles[0].name, ()) if layout else settings.own.columns
    return max(len(values), 1)


def current_layout(settings: Settings) -> Layout | None:
    if settings.likelihood not in MEASUREMENTS:
        return None
    measurement = MEASUREMENTS[settings.likelihood]
    if settings.grouping.by:
        grouped = measurement.layout_for_rows(bool(settings.grouping.arm)) or measurement.by_arm
        return grouped[0] if grouped else None
    return (layouts_with(measurement, settings.columns) or measurement.layouts)[0]


def likelihood_control() -> None:
    settings = workspace().settings
    grouped = bool(settings.grouping.by)
    titles = {k: f.title for k, f in MEASUREMENTS.items() if not grouped or f.grouped or f.by_arm}
    if not grouped:
        titles[SUPPLIED_ONLY] = "Shrunken estimates only"
    current = SUPPLIED_ONLY if only_supplied_estimates(settings) else settings.likelihood
    st.selectbox(
        "What was measured",
        list(titles),
        format_func=titles.__getitem__,
        placeholder="Choose",
        help="The likelihood: how noise gets between each unit's true value and its data.",
        **bound("likelihood", current if current in titles else None, choose_likelihood),
    )


def choose_likelihood(name: str | None, values: tuple = ()) -> None:
    """Columns are guessed afresh; those that cannot be are left for the user to choose."""
    work = workspace()
    previous = values or work.settings.columns.get("value", ())[:1]
    measure = previous[0] if previous and name and work.settings.confirmed else None
    if work.settings.grouping.by and name == "normal" and set(previous) <= set(numeric_columns()):
        values = previous  # any outcome has a mean, so there is no need to guess another
    work.forget_model()
    work.set("grouping.success", work.settings.grouping.success if values else None)
    if name not in MEASUREMENTS or not MEASUREMENTS[name].is_counted:
        work.set("noise", {"dispersion": None, "marks": {}})
    if name == SUPPLIED_ONLY:
        work.guess(likelihood=None, columns={}, own={"columns": [UNCHOSEN]})
        return
    if name is not None and not MEASUREMENTS[name].by_arm:
        work.set("grouping.arm", None)
    # The measure stays, if this likelihood has a reading of it.
    is_kept = not values and measure and work.guess(measure=measure, likelihood=name)
    columns = {"value": values} if values else {}
    if not is_kept and not work.guess(measure=None, likelihood=name, columns=columns):
        work.set("likelihood", name or ("table2x2" if work.settings.grouping.arm else "normal"))
        layout = current_layout(work.settings.changed(columns={}))
        assert layout is not None
        _use_layout(layout, {"value": previous})


def _use_layout(layout: Layout, known: dict) -> None:
    count = max(len(known.get(layout.roles[0].name, ())), 1)
    columns = {
        role.name: known.get(role.name) or ([] if role.optional else [UNCHOSEN] * count)
        for role in layout.roles
    }
    workspace().guess(columns=columns)


def _switch_layout(old: Layout, new: Layout) -> None:
    """A column carries over where the two layouts differ only in what it is called."""
    columns = dict(workspace().settings.columns)
    if old.scale != new.scale:
        workspace().forget_model()
    if {old.roles[0].name, new.roles[0].name} <= {"value", "ratio", "r", "z_score"}:
        columns[new.roles[0].name] = columns.get(old.roles[0].name, ())
    if new.is_contrast:
        columns = {role: entries[:1] for role, entries in columns.items()}
    if (
        len(old.roles) == len(new.roles)
        and old.scale == new.scale
        and all(
            before == after or before.number_allowed == after.number_allowed
            for before, after in zip(old.roles, new.roles, strict=True)
        )
    ):
        pairs = zip(old.roles, new.roles, strict=True)
        columns = {after.name: columns.get(before.name, ()) for before, after in pairs}
        lead, profiles = new.roles[0].name, profiles_of(workspace().table)
        named = [profiles[name] for name in columns[lead] if name in profiles]
        if old.roles[0].name == "value" != lead and any(column.counts for column in named):
            columns[lead] = ()  # successes are no percentages
    _use_layout(new, columns)


def _entries(role: Role, count: int) -> list:
    """One entry for each picker of this role."""
    needed = role.per.entries(count)
    entries = list(workspace().settings.columns.get(role.name, ())) or [UNCHOSEN]
    return (entries * needed)[:needed]


def _set_entry(layout: Layout, role: Role, position: int, count: int, entry: str | None) -> None:
    work = workspace()
    entries = _entries(role, count)
    entries[position] = entry or UNCHOSEN
    if role.optional and entry is None:
        entries = []
    columns = {**work.settings.columns, role.name: entries}
    if role is layout.roles[0]:
        work.set("display", {"reference": [], "axis_labels": [], "better": None})
        work.set("grouping.success", None)
        columns |= _companions(layout, position, count, entry)
    work.guess(columns=columns, confirmed=True)


def _companions(layout: Layout, position: int, count: int, value: str | None) -> dict[str, list]:
    """A newly chosen value column brings its own standard error or exposure, if one is found."""
    work, first = workspace(), layout.roles[0].name
    try:
        found = guess(
            work.table, work.settings.changed(columns={first: [value or UNCHOSEN]})
        ).columns
    except InputError:
        return {}
    changed = {}
    for role in layout.roles[1:]:
        entries = _entries(role, count)
        if (
            role.per is Per.COORDINATE
            and found.get(role.name)
            and isinstance(entries[position], str)
        ):
            entries[position] = found[role.name][0]
            changed[role.name] = entries
    return changed


def _resize(layout: Layout, count: int, wanted: int) -> None:
    work, columns = workspace(), {}
    for role in layout.roles:
        given = role.per is Per.COORDINATE and bool(work.settings.columns.get(role.name))
        columns[role.name] = [*_entries(role, count), UNCHOSEN][:wanted] if given else []
    work.forget_model()
    work.guess(columns=columns)


def _role_picker(layout: Layout, role: Role, position: int, count: int, label: str) -> None:
    entry = _entries(role, count)[position]
    options = {"accept_new_options": True, "help": "A column, or type one number for all rows."}
    pick_column(
        label,
        f"column {role.name} {position}",
        entry if isinstance(entry, str) else f"{entry:.15g}",
        numeric_columns(),
        partial(_set_entry, layout, role, position, count),
        blank="none" if role.optional else "choose",
        **(options if role.number_allowed else {}),
    )


def column_controls() -> None:
    work = workspace()
    settings, layout = work.settings, current_layout(work.settings)
    if layout is not None:
        _layout_controls(layout, dimension(settings))
    if not settings.grouping.by:
        help = "The column that names each unit."
        column_setting("Names", "label", work.table.columns, help)
    help = "For a tally, in which a row says that so many units had these data."
    column_setting("Units per row", "frequency", numeric_columns(), help)


def _layout_controls(layout: Layout, count: int) -> None:
    settings = workspace().settings
    measurement = MEASUREMENTS[settings.likelihood or ""]
    if len(measurement.layouts) > 1 and not settings.grouping.by:
        layouts = {option.title: option for option in measurement.layouts}
        choice = bound("form", layout.title, lambda title: _switch_layout(layout, layouts[title]))
        st.selectbox("Given as", list(layouts), **choice)
    for j in range(count):
        for role in layout.roles:
            if role.per is Per.COORDINATE:
                _role_picker(layout, role, j, count, for_coordinate(role.title, j, count))
    pairs = [" and ".join(pair) for pair in combinations(variable_names(count), 2)]
    for role in layout.roles:
        for position, pair in enumerate(pairs if role.per is Per.PAIR else ()):
            _role_picker(layout, role, position, count, f"{role.title} ({pair})")
    with st.container(horizontal=True):
        if count < measurement.most_coordinates(layout):
            help = "Denoise two to five quantities of each unit together."
            st.button(
                "Add a coordinate", on_click=_resize, args=(layout, count, count + 1), help=help
            )
        if count > 1:
            st.button("Remove the last", on_click=_resize, args=(layout, count, count - 1))
