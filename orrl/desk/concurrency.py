"""How the desk's threads share work: each answer is worked out once, and entries go first."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")
GiveWay = Callable[[], None]  # long work calls it now and then, so that entries can go first


class lazily(Generic[Value]):
    """A `cached_property` without Python 3.11's lock, by which each instance waits for the rest."""

    def __init__(self, work_out: Callable[[Any], Value]) -> None:
        self._work_out = work_out

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        return vars(instance).setdefault(self._work_out.__name__, self._work_out(instance))


class RightOfWay:
    def __init__(self, patience: float) -> None:
        """`patience` is in seconds, so that a stream of claims starves no one."""
        self._changed, self._claims, self._patience = threading.Condition(), 0, patience

    @contextmanager
    def claimed(self) -> Iterator[None]:
        with self._changed:
            self._claims += 1
        try:
            yield
        finally:
            with self._changed:
                self._claims -= 1
                self._changed.notify_all()

    def give_way(self) -> None:
        if self._claims:
            with self._changed:
                self._changed.wait_for(lambda: not self._claims, self._patience)


class SharedAnswers:
    """Recent answers. However many screens ask for one, it is worked out once."""

    def __init__(self, size: int) -> None:
        self._answers: OrderedDict[Hashable, Future[Any]] = OrderedDict()
        self._lock, self._size = threading.Lock(), size

    def begun(self, key: Hashable) -> Future[Any] | None:
        """The answer, if anyone has begun to work it out."""
        return self._answers.get(key)

    def get(self, key: Hashable, work_out: Callable[[], Value]) -> Value:
        with self._lock:
            is_mine = key not in self._answers
            answer = self._answers.setdefault(key, Future())
            self._answers.move_to_end(key)
            if len(self._answers) > self._size:
                self._answers.popitem(last=False)
        if is_mine:
            try:
                answer.set_result(work_out())
            except BaseException as error:
                with self._lock:
                    self._answers.pop(key, None)
                answer.set_exception(error)
        return answer.result()
