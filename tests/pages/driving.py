"""Driving the app without a browser."""

from html import unescape

from streamlit.testing.v1 import AppTest

from tests.browser import ROOT


def start(example=None):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=240).run()
    if example:
        widget(app, "source").set_value(("example", example)).run()
    assert not app.exception
    return app


def upload(app, name, content):
    app.sidebar.file_uploader[0].set_value((name, content, "application/octet-stream")).run()
    assert not app.exception
    return app


def widget(app, name):
    """A widget's key gains a suffix whenever the app itself changes its value."""
    key = getattr(app.session_state["bound widgets"].get(name), "key", name)
    return next(node for node in app._tree if getattr(node, "key", None) == key)


def change(widget, value):
    app = widget.set_value(value).run()
    assert not app.exception


def text(app):
    return unescape(" ".join(element.proto.body for element in app.get("html")))


def workspace(app):
    return app.session_state["desk"]["workspace"]


def result(app):
    own = workspace(app)
    return own.analyser.run(own.table, own.settings)


def press(app, label):
    next(button for button in app.button if button.label.startswith(label)).click().run()
    assert not app.exception
