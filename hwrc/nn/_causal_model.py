"""Scores texts with a causal language model of the transformers library."""

from collections.abc import Sequence

import torch
import transformers

from hwrc._runtime.threads import ForkSafeLock
from hwrc.nn._devices import torch_device

_CONTEXT_TOKENS = 40
_CHARACTERS_A_TOKEN = 8  # Few are longer, so no more of the context than this is tokenised.
_PROBE = "Dear Anna,\n", ["the letter came today", "the latter came to day", "a letter"]


class CausalModel:
    """`name` is a folder, or a model on the Hugging Face hub. No code of the model's own is run."""

    def __init__(self, name: str, device: str) -> None:
        self._device, self._lock = torch_device(device), ForkSafeLock()
        transformers.logging.disable_progress_bar()  # type: ignore[no-untyped-call]
        try:
            self._tokenizer = transformers.AutoTokenizer.from_pretrained(
                name, trust_remote_code=False
            )
            self._model: torch.nn.Module = transformers.AutoModelForCausalLM.from_pretrained(
                name, dtype=torch.float32, trust_remote_code=False
            )
        except (OSError, ValueError) as error:
            cause = str(error).partition("\n")[0]
            raise ValueError(f"{name}: no causal language model can be loaded: {cause}") from None
        self._model.to(self._device).eval()
        known = self._tokenizer.bos_token_id, self._tokenizer.eos_token_id
        self._start = next((token for token in known if token is not None), 0)
        self._positions = getattr(self._model.config, "max_position_embeddings", None)
        self._takes_trees = self._scores_trees_rightly()

    def log_probabilities(self, context: str, texts: Sequence[str]) -> list[float]:
        """Each text is taken for the line that follows `context`."""
        with self._lock:
            paths = self._paths(context, texts)
            if self._positions and max(map(len, paths)) > self._positions:
                return [0.0] * len(texts)  # The model cannot tell them apart.
            return self._of_tree(paths) if self._takes_trees else list(map(self._of_path, paths))

    def _paths(self, context: str, texts: Sequence[str]) -> list[list[int]]:
        # A sentence runs on over a line's end, and the model has seldom seen a break there.
        before = " ".join(context[-_CONTEXT_TOKENS * _CHARACTERS_A_TOKEN :].split())
        gap = " " if before else ""
        pieces = [before, *(gap + text for text in texts)]
        first, *others = self._tokenizer(pieces, add_special_tokens=False)["input_ids"]
        return [[self._start, *first[-_CONTEXT_TOKENS:], *own] for own in others]

    def _scores_trees_rightly(self) -> bool:
        """A recurrent model ignores a mask or refuses it, and so takes one text at a time."""
        paths = self._paths(*_PROBE)
        try:
            found = self._of_tree(paths)
        except (RuntimeError, TypeError, ValueError, IndexError):
            return False
        return all(
            abs(a - self._of_path(path)) < 0.01 for a, path in zip(found, paths, strict=True)
        )

    @torch.inference_mode()
    def _of_path(self, path: list[int]) -> float:
        tokens = torch.tensor([path], device=self._device)
        logs = self._model(input_ids=tokens).logits[0, :-1].log_softmax(1)
        return float(logs.gather(1, tokens[0, 1:, None]).sum())

    @torch.inference_mode()
    def _of_tree(self, paths: list[list[int]]) -> list[float]:
        """Texts share the tokens that they begin with, and each token sees only its own path."""
        nodes: dict[tuple[int, int], int] = {}  # A parent and a token give a node's place.
        routes = []
        for path in paths:
            route = [-1]
            for token in path:
                route.append(nodes.setdefault((route[-1], token), len(nodes)))
            routes.append(route[1:])
        parents, tokens = torch.tensor(list(nodes), device=self._device).T
        sees = torch.eye(len(nodes), dtype=torch.bool)
        for node, (parent, _) in list(enumerate(nodes))[1:]:
            sees[node] |= sees[parent]
        sees = sees.to(self._device)
        mask = torch.where(sees, 0, torch.finfo(torch.float32).min)[None, None]
        logits = self._model(
            input_ids=tokens[None], attention_mask=mask, position_ids=sees.sum(1)[None] - 1
        ).logits[0]
        logs = logits[parents, tokens] - logits.logsumexp(1)[parents]
        return [float(logs[route[1:]].sum()) for route in routes]
