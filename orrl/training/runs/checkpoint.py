"""All that resuming needs, in one file, so that its parts can never be out of step. No pickle."""

import json
from pathlib import Path
from typing import NamedTuple

import safetensors.torch
import torch
from safetensors import SafetensorError, safe_open

from orrl.errors import InputError
from orrl.files import write_atomically
from orrl.training.ppo.algorithm import StockPPO
from orrl.training.runs.record import RunRecord, parse_record

CHECKPOINT_FILE = "checkpoint.safetensors"


class Checkpoint(NamedTuple):
    record: RunRecord
    tensors: dict[str, torch.Tensor]

    def restore(self, algorithm: StockPPO) -> None:
        learner = algorithm.learner
        module, adam = algorithm.network, learner.adam.state_dict()
        module.load_state_dict(
            {name: self.tensors[f"module/{name}"] for name in module.state_dict()}
        )
        for name, tensor in self.tensors.items():
            if name.startswith("adam/"):
                _, parameter, moment = name.split("/")
                adam["state"].setdefault(int(parameter), {})[moment] = tensor.clone()
        learner.adam.load_state_dict(adam)
        earlier = (name for name in module.state_dict() if f"earlier/{name}" in self.tensors)
        algorithm.earlier_weights = {n: self.tensors[f"earlier/{n}"].numpy() for n in earlier}
        torch.set_rng_state(self.tensors["random"])


def save_checkpoint(folder: Path, record: RunRecord, algorithm: StockPPO) -> None:
    tensors = {"random": torch.get_rng_state()}
    tensors |= {f"module/{name}": value for name, value in algorithm.network.state_dict().items()}
    tensors |= {f"earlier/{n}": torch.tensor(v) for n, v in algorithm.earlier_weights.items()}
    for parameter, moments in algorithm.learner.adam.state_dict()["state"].items():
        tensors |= {f"adam/{parameter}/{name}": value for name, value in moments.items()}
    # Cloned, because safetensors refuses weights that a network shares between layers.
    stored = {name: tensor.cpu().contiguous().clone() for name, tensor in tensors.items()}
    write_atomically(
        folder / CHECKPOINT_FILE,
        safetensors.torch.save(stored, {"record": record.model_dump_json()}),
    )


def load_checkpoint(folder: Path) -> Checkpoint | None:
    path = folder / CHECKPOINT_FILE
    if not path.exists():
        return None
    try:
        with safe_open(path, "pt") as file:
            record = json.loads((file.metadata() or {})["record"])
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, KeyError, ValueError):
        raise InputError(
            f"{path}: damaged. Restore it from a copy, or train into another --out."
        ) from None
    return Checkpoint(parse_record(record, path), tensors)
