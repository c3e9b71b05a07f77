"""Ways to choose the next case: rules and trained networks, behind one protocol."""

from orrl.policies.base import Policy, play
from orrl.policies.file import load_policy_file
from orrl.policies.network import LearnedPolicy
from orrl.policies.registry import load_policy
from orrl.policies.rules import every_rule, rule_names
