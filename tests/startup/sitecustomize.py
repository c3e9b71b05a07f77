"""Python runs this as each of the tests' subprocesses starts, Ray's workers among them.

Importing PyTorch and RLlib makes so many objects that looking through them for garbage takes a
quarter of the import's time, and much of the time to exit.
"""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
