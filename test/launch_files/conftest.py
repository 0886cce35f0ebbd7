import importlib.util

import pytest


class _Skipped(pytest.File):
    def collect(self):
        pytest.skip("upstream launch_testing is not installed; test/builds checks the same")


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makemodule(module_path, parent):
    # The top-level folder `launch` imports as an empty package, so that name proves nothing.
    if importlib.util.find_spec("launch_testing") is None:
        return _Skipped.from_parent(parent, path=module_path)
