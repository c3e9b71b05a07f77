"""Python runs this as each of the tests' subprocesses starts, Ray's workers among them."""

import atexit
import gc
import inspect

# Importing PyTorch and RLlib makes so many objects that looking through them for garbage takes a
# quarter of the import's time, and much of the time to exit.
gc.set_threshold(100_000)
atexit.register(gc.freeze)

# Each of RLlib's connectors calls inspect.stack(), which searches every module for each frame
# whose file it does not know. These come from `python -c` and `python -m`.
inspect.modulesbyfile.update({"<string>": "__main__", "<frozen runpy>": "runpy"})
