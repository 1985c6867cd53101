import os
import subprocess
import sys

# The thread is compiling, within a cached property of the package, when the process forks.
SCRIPT = """
import logging, multiprocessing, threading
from gpumotif.compute import samples
from gpumotif.compute.backend import CPU
from gpumotif.compute.hamming import hamming_matrix
from gpumotif.model.sequences import Sequences

def distances(_):
    return hamming_matrix(CPU, samples.words(2, 9), samples.words(2, 9))

def compare():
    assert samples.sequences().lengths.diagonal().tolist() == [0, 0]

def compare_and_hold_the_property(sequences):
    if threading.current_thread() is thread and multiprocessing.parent_process() is None:
        answer = distances(sequences)
        has_forked.wait()
        return answer
    return distances(sequences)

Sequences.lengths.func = compare_and_hold_the_property
is_compiling, has_forked = threading.Event(), threading.Event()
log = logging.getLogger("gpumotif")
log.setLevel(logging.INFO)
log.addFilter(lambda _: is_compiling.set())
thread = threading.Thread(target=compare)
thread.start()
assert is_compiling.wait(60)
child = multiprocessing.get_context("fork").Process(target=compare, daemon=True)
child.start()
has_forked.set()
child.join(60)
print(child.exitcode)
"""


def test_a_child_that_is_forked_while_a_thread_compiles_can_run_kernels(tmp_path):
    environment = os.environ | {"GPUMOTIF_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, text=True)
    assert printed == "0\n"
