import pytest


@pytest.fixture(autouse=True)
def all_folders_are_quick(quick_folders):
    pass
