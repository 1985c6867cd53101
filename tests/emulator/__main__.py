"""Runs a module with the emulator for a card: python -m tests.emulator MODULE [ARGUMENT ...]"""

import runpy
import sys

from tests import emulator

emulator.install()
del sys.argv[0]
runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
