"""The policy file: safetensors weights, with what they were trained for as metadata."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError, safe_open

from orrl.errors import InputError
from orrl.files import write_atomically
from orrl.imports import described
from orrl.policies.case_network import CasePolicy
from orrl.policies.each_room import EachRoom
from orrl.policies.hooks import Hook
from orrl.policies.network import LearnedPolicy, OwnNetworkPolicy, Sight
from orrl.scenario import Scenario, parse_scenario
from orrl.views import DEFAULT_VIEW, FEATURE_VERSION

# Version 2 adds a researcher's own network, version 3 a view other than the paper's, and version 4
# what `_PLAIN` lists. A file is written in the lowest version that holds it.
FORMAT_VERSION = 4
_PLAIN: dict[str, Any] = {"shared": True, "plan": True, "features": None, "feature_count": 0}
_NETWORKS = {kind.view_name: kind for kind in (LearnedPolicy, CasePolicy)}
MAX_POLICY_MB = 200
POLICY_FILE = "policy.safetensors"


class Misfit(InputError):
    """A sound policy, made for another suite."""


class NetworkMaker(Protocol):
    """A class that the user has named. The file's own word for it is never imported."""

    @property
    def name(self) -> str: ...

    def build(self, seen: Any, model_config: dict[str, Any]) -> Any: ...

    def policy(
        self,
        weights: dict[str, np.ndarray],
        scenario: Scenario,
        network: dict[str, Any],
        sight: Sight,
    ) -> OwnNetworkPolicy: ...


class OwnCode(NamedTuple):
    """All that a user has named for this command."""

    network: NetworkMaker | None = None
    features: Hook | None = None
    reward: Hook | None = None

    @property
    def hooks(self) -> list[Hook]:
        return [hook for hook in (self.features, self.reward) if hook]


NO_CODE = OwnCode()


def _checksum(weights: dict[str, np.ndarray]) -> str:
    return hashlib.sha256(b"".join(weights[name].tobytes() for name in sorted(weights))).hexdigest()


def _probe(policy: LearnedPolicy) -> np.ndarray:
    """Its logits for one made-up observation."""
    if isinstance(policy, EachRoom):
        return np.mean([_probe(room) for room in policy.rooms], axis=0)
    size = policy.view.size + policy.sight.feature_count
    return policy.logits(np.cos(np.arange(size, dtype=np.float32))[None])


def save_policy(policy: LearnedPolicy, path: Path) -> None:
    metadata = {
        "format_version": "1",
        "feature_version": str(FEATURE_VERSION),
        "scenario": policy.scenario.model_dump_json(exclude_defaults=True),
        "training": json.dumps(policy.training),
        "sha256": _checksum(policy.weights),
    }
    if isinstance(policy, OwnNetworkPolicy):
        network = policy.network | {"probe": _probe(policy).tolist()}
        metadata |= {"format_version": "2", "network": json.dumps(network)}
    if policy.view_name != DEFAULT_VIEW:
        metadata |= {"format_version": "3", "view": policy.view_name}
    plan, features, count = policy.sight
    form: dict[str, Any] = {"shared": not isinstance(policy, EachRoom), "plan": plan}
    if (form := form | {"features": features and features.name, "feature_count": count}) != _PLAIN:
        form["probe"] = features and features.probe(policy.scenario)
        metadata |= {"format_version": "4", "form": json.dumps(form)}
    write_atomically(path, safetensors.numpy.save(policy.weights, metadata))


def load_policy_file(
    path: Path, scenario: Scenario | None = None, own: OwnCode = NO_CODE
) -> LearnedPolicy:
    """Load a file or a run's policy, checking that it is whole and that it fits `scenario`."""
    if path.is_dir():
        path /= POLICY_FILE
    if not path.is_file():
        raise InputError(f"{path}: no such policy file. Check the path.")
    if path.stat().st_size > MAX_POLICY_MB * 1_000_000:
        raise InputError(f"{path}: over the limit of {MAX_POLICY_MB} MB for a policy file.")
    try:
        with safe_open(path, "numpy") as file:
            metadata = file.metadata() or {}
            weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        newer = (
            int(metadata["format_version"]) > FORMAT_VERSION
            or int(metadata["feature_version"]) > FEATURE_VERSION
        )
        form = _PLAIN if newer else _PLAIN | json.loads(metadata.get("form", "{}"))
        sight = Sight(
            form["plan"], own.features if form["features"] else None, form["feature_count"]
        )
        policy, network = (None, None) if newer else _checked(weights, metadata, form, sight)
    except (SafetensorError, OSError, KeyError, TypeError, ValueError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: damaged, or not an orrl policy ({reason}). Copy it again, or train a new one."
        ) from None
    if policy is None:
        raise InputError(f"{path}: written by a newer orrl. Upgrade to load it.")
    if form["features"]:
        _require_features(form, own.features, policy.scenario, path)
    if scenario is not None:
        require_same_shape(policy, scenario, path)
    return policy if network is None else _in_own_network(policy, network, own.network, path)


def _require_features(
    form: dict[str, Any], given: Hook | None, scenario: Scenario, path: Path
) -> None:
    if given is None:
        fault = "A file never makes orrl import code"
    elif (before := form.get("probe")) is None:
        fault = "" if given.name == form["features"] else f"That is not '{given.name}'"
    else:
        is_same = given.still_gives(before, scenario)
        fault = "" if is_same else f"The function '{given.name}' gives other values"
    if fault:
        raise InputError(
            f"{path}: trained with the features {form['features']!r:.200}. {fault}, so give them "
            "again as they were, with features= or --features package.module:name."
        )


def _checked(
    weights: dict[str, np.ndarray], metadata: dict[str, str], form: dict[str, Any], sight: Sight
) -> tuple[LearnedPolicy, dict[str, Any] | None]:
    if _checksum(weights) != metadata["sha256"]:
        raise ValueError("the weights do not match their checksum")
    scenario = parse_scenario(json.loads(metadata["scenario"]))
    kind = _NETWORKS[metadata.get("view", DEFAULT_VIEW)]
    policy = kind(weights, scenario, json.loads(metadata["training"]), sight=sight)
    policy = policy if form["shared"] else EachRoom.of(policy)
    if "network" in metadata:
        stored = json.loads(metadata["network"])
        keys = "class", "model_config", "impatience", "probe"
        return policy, {key: stored[key] for key in keys} | {"view": policy.view_name}
    logits = _probe(policy)
    if logits.shape != (1, policy.view.action_count) or not np.isfinite(logits).all():
        raise ValueError("the weights do not make a working network")
    return policy, None


def _in_own_network(
    stored: LearnedPolicy, network: dict[str, Any], own: NetworkMaker | None, path: Path
) -> OwnNetworkPolicy:
    trained = f"{path}: trained with the network {network['class']!r:.200}"
    if own is None:
        raise InputError(
            f"{trained}. A file never makes orrl import code, so name that class again, with "
            "--module package.module:Class or module=."
        )
    try:
        policy = own.policy(stored.weights, stored.scenario, network, stored.sight)
        same = np.allclose(_probe(policy), network["probe"], rtol=1e-3, atol=1e-3)
    except Exception as error:
        raise InputError(
            f"{trained}, and its weights do not fit {own.name}: {described(error):.400}"
        ) from error
    if not same:
        raise InputError(
            f"{trained}, and {own.name} scores actions differently with the same weights. Name "
            "the class as it was in training."
        )
    policy.training = stored.training
    return policy


def require_same_shape(policy: LearnedPolicy, scenario: Scenario, source: object) -> None:
    if not policy.fits_any_suite:
        require_alike(policy.scenario, scenario, source)


def require_alike(trained: Scenario, scenario: Scenario, source: object) -> None:
    """As the paper's view needs them to be."""
    for what, had, has in (
        ("types", list(trained.types), list(scenario.types)),
        ("rooms", trained.room_count, scenario.room_count),
        (
            "hospital features",
            not trained.cases_are_interchangeable,
            not scenario.cases_are_interchangeable,
        ),
        ("slots", trained.slots, scenario.slots),
    ):
        if had != has:
            raise Misfit(
                f"{source}: trained on '{trained.name}' ({what}: {had}), but '{scenario.name}' has "
                f"another shape ({what}: {has}). Use --policy general, which works in any suite, "
                "or train a policy for it with orrl train --view cases."
            )
