import gc
import os
import sys
from pathlib import Path

import pytest

# Tests run side by side, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

pytest.register_assert_rewrite("helpers")


@pytest.fixture(autouse=True)
def one_thread_afterwards():
    """`estimate` gives torch more threads, which would change the sums of later tests."""
    yield
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("EEGTEACH_TEST_DATA"):
        pytest.skip("EEGTEACH_TEST_DATA does not name a folder of real third-party files")
    return Path(os.environ["EEGTEACH_TEST_DATA"]).resolve()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "real_data" in item.fixturenames:
            item.add_marker("real")


def pytest_collection_finish():
    gc.freeze()  # Or each full search for garbage goes through all that the tests imported.
