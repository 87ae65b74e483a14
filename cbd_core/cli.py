import sys

from cbd_core.examples import APP_FOLDER


def main() -> None:
    from streamlit.web import cli

    cli.main(["run", str(APP_FOLDER / "app.py"), *sys.argv[1:]], prog_name="cbd")
