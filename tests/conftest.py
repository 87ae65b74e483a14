import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def studies():
    """The folder with the paper's data, which has no licence and so is not in the repository."""
    folder = Path(os.environ.get("CBD_STUDIES", ROOT.parent / "shared" / "studies"))
    if not (folder / "marketing.csv").exists():
        pytest.skip("the paper's data is not distributed with the project; set CBD_STUDIES")
    return folder
