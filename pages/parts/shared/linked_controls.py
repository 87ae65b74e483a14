"""Controls whose only state is the URL, so that any view can be linked to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import streamlit as st

from pages.parts.shared.workspace import bound


@dataclass(frozen=True)
class Control:
    name: str  # in the URL
    label: str
    options: Mapping[str, str]  # what is shown, by its spelling in the URL
    default: str
    kind: Literal["menu", "slider", "switch", "tabs"] = "menu"

    def _linked(self) -> str | None:
        text = st.query_params.get(self.name, self.default)
        if text in self.options:
            return text
        try:
            return next((key for key in self.options if float(key) == float(text)), None)
        except ValueError:
            return None

    @property
    def is_misspelt(self) -> bool:
        return self._linked() is None

    @property
    def value(self) -> str:
        return self._linked() or self.default

    def save(self, value: str | None) -> None:
        if value is not None:
            st.query_params[self.name] = value

    def draw(self) -> str:
        key = f"{self.name} {self.kind}"
        if self.kind == "switch":
            st.toggle(self.label, **bound(key, self.value == "1", lambda on: self.save(f"{on:d}")))
            return self.value
        shared: dict[str, Any] = {"format_func": self.options.get}
        shared |= bound(key, self.value, self.save)
        if self.kind == "slider":
            st.select_slider(self.label, list(self.options), **shared)
        elif self.kind == "tabs":
            st.segmented_control(
                self.label,
                list(self.options),
                required=True,
                label_visibility="collapsed",
                **shared,
            )
        else:
            st.selectbox(self.label, list(self.options), **shared)
        return self.value


def slider(name: str, label: str, values: Any, default: float, shown: str = "{:g}") -> Control:
    options = {f"{value:g}": shown.format(value) for value in values}
    return Control(name, label, options, f"{default:g}", "slider")
