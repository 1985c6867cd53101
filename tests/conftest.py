import contextlib
import os
import threading

import pytest

from gpumotif.compute.backend import CPU
from gpumotif.model.wording import log
from tests import emulator

# With a GPU the same tests run on it. Without one, a missing CuPy or compiler fails them.
_NEEDS_NO_EMULATOR = emulator.has_real_gpu() or os.environ.get("GPUMOTIF_TEST_CPU_ONLY")
DRIVER = None if _NEEDS_NO_EMULATOR else emulator.install()


@pytest.fixture(params=["cpu", "cuda"])
def device(request):
    return request.param


@pytest.fixture
def gpu():
    from gpumotif.run.devices import open_gpu

    return open_gpu(0)


@pytest.fixture
def large_gpu(monkeypatch):
    """Commands get it too. Emulated, it has 100 multiprocessors, and CuPy's pool hands out used memory."""
    import cupy

    from gpumotif.compute.gpu.device import Gpu

    if DRIVER:
        monkeypatch.setattr(DRIVER, "multiprocessors", 100)
        monkeypatch.setattr(DRIVER, "free_bytes", 1 << 28)
    allocator, card = cupy.cuda.get_allocator(), Gpu(0)
    monkeypatch.setattr("gpumotif.run.devices.open_gpu", lambda _index: card)
    cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc)
    yield card
    cupy.cuda.set_allocator(allocator)
    cupy.get_default_memory_pool().free_all_blocks()


@pytest.fixture
def backend(device, request):
    return CPU if device == "cpu" else request.getfixturevalue("gpu")


@pytest.fixture(autouse=True)
def _show_faults(monkeypatch):
    monkeypatch.setitem(os.environ, "GPUMOTIF_DEBUG", "1")


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run a command in this process. Returns its status, output and error output."""
    from gpumotif.cli.main import run

    for setting in (
        "handlers",
        "level",
        "propagate",
    ):  # commands set these; put them back afterwards
        monkeypatch.setattr(log, setting, getattr(log, setting))

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return invoke


@pytest.fixture
def piped():
    """From bytes to a path that gives them once, as the shell's <(...) does."""
    with contextlib.ExitStack() as stack:

        def pipe(data):
            reading, writing = os.pipe()
            stack.callback(os.close, reading)

            def write():
                with contextlib.suppress(BrokenPipeError), open(writing, "wb") as file:
                    file.write(data)

            threading.Thread(target=write, daemon=True).start()
            return f"/dev/fd/{reading}"

        yield pipe


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """A test that takes a card from a fixture needs no marker of its own."""
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        has_card = {"gpu", "large_gpu"} & set(item.fixturenames) or parameters.get(
            "device"
        ) == "cuda"
        if has_card and not item.get_closest_marker("emulator"):
            item.add_marker(pytest.mark.card)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if reporter and reporter.stats.get("skipped") and os.environ.get("CI"):
        reporter.write_line("CI allows no skipped tests")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_make_parametrize_id(val):
    """Compressed bytes can hold the time, and parallel workers must agree on every test's name."""
    return f"{len(val)} bytes" if isinstance(val, bytes) else None
