"""A desk's advice: worked out once for all screens, and kept steady from one moment to the next."""

from collections import deque
from collections.abc import Iterator
from itertools import chain

from orrl.desk.advice.look_ahead import Earlier, Judge, Thinking
from orrl.desk.advice.model import AdviceModel, advice_model
from orrl.desk.advice.picture import USUAL_FETCH_MINUTES, Picture
from orrl.desk.advice.turns import Advice
from orrl.desk.concurrency import RightOfWay, SharedAnswers
from orrl.desk.history.events import Recommendation
from orrl.desk.log.day_log import Log
from orrl.policies import Policy
from orrl.policies.look_ahead import base_of
from orrl.policies.shipped import GENERAL, shipped_policy
from orrl.sim import DaySource

REMEMBERED = 32
RECENT_MINUTES = 10


class Adviser:
    def __init__(
        self, source: DaySource, policy: Policy, thinking: Thinking | None, entering: RightOfWay
    ) -> None:
        self._source, self._policy, self.thinking = source, policy, thinking
        self._entering, self.advising = entering, RightOfWay(patience=0.5)
        self._stand_in = shipped_policy(GENERAL, None) if thinking and thinking.decides else None
        self._models, self._answers = SharedAnswers(16), SharedAnswers(REMEMBERED)
        self._pictures, self.fetch_minutes = SharedAnswers(4), float(USUAL_FETCH_MINUTES)
        self._given: deque[tuple[Log, Advice]] = deque(maxlen=REMEMBERED)

    def model_for(self, log: Log) -> AdviceModel:
        scenario, seed = log.clock.scenario, self.thinking.seed if self.thinking else 0
        return self._models.get(
            id(scenario), lambda: advice_model(scenario, self._source, self._policy, seed)
        )

    def give_way(self) -> None:
        """For a forecast to call now and then."""
        self.advising.give_way()
        self._entering.give_way()

    def advice(self, log: Log, now: float) -> Advice:
        def work_out() -> Advice:
            model, judge = self.model_for(log), None
            if self.thinking:
                earlier = self._earlier(log, now)
                judge = Judge(self.thinking, model.futures, earlier, self._entering.give_way)
            with self.advising.claimed():
                made = Advice(log.state(now), model.suite, model.policy, now, judge, self._stand_in)
                made.recommendations  # noqa: B018
            self._given.append((log, made))
            return made

        return self._answers.get((log.key, now), work_out)

    def picture(self, log: Log, now: float) -> Picture:
        def work_out() -> Picture:
            advice, futures = self.advice(log, now), self.model_for(log).futures
            with self.advising.claimed():
                return Picture(advice, futures, self._entering.give_way, self.fetch_minutes)

        return self._pictures.get((log.key, now), work_out)

    def _last_given(self, log: Log, now: float, seen: int) -> Advice | None:
        """The latest advice since which nothing has happened, up to entry number `seen`."""
        for then, advice in reversed(list(self._given)):
            count, is_alike = (
                len(then.entries),
                (then.clock.day, then.elsewhere) == (log.clock.day, log.elsewhere),
            )
            if is_alike and count <= seen and advice.now <= now:
                came_due = (e for e in log.entries[:count] if advice.now < e.minute <= now)
                since = chain(log.entries[count:seen], came_due if advice.now < now else ())
                if all(entry.followed or entry.event.kind == "ticked" for entry in since):
                    return advice
        return None

    def _earlier(self, log: Log, now: float) -> Earlier:
        advice, state = self._last_given(log, now, len(log.entries)), log.state(now)
        ends = [*state.away.values(), *(case.held_until or 0 for case in state.cases.values())]
        if advice is None or any(advice.now < end <= now for end in ends):
            recent = next(self._recent(log, now), None)
            return Earlier(recent.choices) if recent else Earlier()
        return Earlier(advice.choices, True, advice.live.slot == log.clock.slot(now))

    def quick(self, log: Log, now: float) -> Advice:
        """Without looking ahead, and so in a few milliseconds. Its choices are made when read."""
        model = self.model_for(log)
        policy = model.policy and base_of(model.policy)
        return Advice(log.state(now), model.suite, policy, now, stand_in=self._stand_in)

    def as_shown(self, log: Log, now: float, seen: int | None) -> list[Recommendation] | None:
        """What a screen showed at that time, if any asked."""
        seen = len(log.entries) if seen is None else min(seen, len(log.entries))
        advice, state = self._last_given(log, now, seen), log.state(now)
        if advice is None or not advice.is_shown or log.clock.slot(now) - advice.live.slot > 1:
            return None
        names = state.room_names
        busy = {names[room] for room in range(len(names)) if state.occupant(room)}
        return [made for made in advice.recommendations if made.room not in busy]

    def _recent(self, log: Log, minute: float) -> Iterator[Advice]:
        for then, advice in reversed(list(self._given)):
            if then.clock.day == log.clock.day and 0 <= minute - advice.now <= RECENT_MINUTES:
                yield advice

    def recently_shown(self, log: Log, minute: float) -> Advice | None:
        """Whatever has happened since, if a screen had advice shortly before that time."""
        return next((advice for advice in self._recent(log, minute) if advice.is_shown), None)
